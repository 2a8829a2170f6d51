"""What each key does in the tree, and the help that says so. One table gives both."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fdc.model.decisions import exactly
from fdc.model.tree import Item
from fdc.session.guiding import replaced
from fdc.tui import files, panels, steps, values
from fdc.tui.dialogs import Notice
from fdc.tui.editors import DecisionPrompt, NumberEditor
from fdc.tui.lists import Changes, Decisions, Search
from fdc.tui.look import BOLD, GREY, KEY, NOTICE, SUGGESTED, Hint, line
from fdc.tui.members import EnumEditor
from fdc.tui.optimum import optimise
from fdc.tui.quoting import QuoteView
from fdc.tui.workspace import Workspace, name_of

Action = Callable[[Workspace], object]


class Keys(NamedTuple):
    label: str
    meaning: str
    actions: dict[tuple[str, ...], Action]


def press(space: Workspace, key: str) -> None:
    item = space.item
    if item and item.numeric and len(key) == 1 and key in "0123456789<>=":
        space.open(NumberEditor(space, item, key))
    elif key in _ACTIONS:
        _ACTIONS[key](space)


def hints(space: Workspace) -> list[Hint]:
    """The keys that matter most at the cursor."""
    item, state = space.item, space.state
    found = []
    if item and item.type != "bool":
        found.append(Hint("Enter", "edit", "enter"))
    elif item and state.mark(item) != "consequence":
        found += [Hint("y", "yes"), Hint("n", "no")]
    elif item and replaced(state.decisions, exactly(item, 1)):
        found.append(Hint("y", "switch to it"))
    if space.outline.children(space.outline.node):
        found.append(
            Hint("Enter", "fold" if space.outline.node in space.outline.unfolded else "unfold", "enter")
        )
    if item:
        found.append(Hint("x", "retract") if item in state.decided else Hint("w", "why"))
    found += [Hint("p", "quote")] * bool(space.model.price)
    found += [Hint("/", "search"), Hint("u", "undo"), Hint("s", "save")]
    found += [Hint("c", "complete") if space.undecided else Hint("e", "export"), Hint("d", "decisions")]
    found += [Hint("Tab", "next open", "tab"), Hint("m", "minimise")][: 1 + bool(space.totals)]
    return [*found, Hint("?", "help"), Hint("q", "quit")]


def _on_item(action: Callable[[Workspace, Item], object]) -> Action:
    return lambda space: action(space, space.item) if space.item else space.outline.toggle()


def _set(space: Workspace, item: Item, on: bool | None = None) -> None:
    if item.type == "bool":
        steps.switch(space, item, on)
    else:
        space.open(NumberEditor(space, item) if item.numeric else EnumEditor(space, item))


def _enter(space: Workspace, item: Item) -> None:
    if space.outline.children(item):
        space.outline.toggle()
    else:
        _set(space, item)


def _next_open(space: Workspace, backwards: bool) -> None:
    state = space.state

    def is_open(item: Item) -> bool:
        return not state.absent(item) and values.possible(state, item).only is None

    def is_choice(item: Item) -> bool:
        return is_open(item) and item.question and not values.recedes(state, item)

    find = partial(space.outline.find, backwards=backwards)
    if item := find(is_choice) or find(is_open):
        space.outline.reveal(item)
    else:
        space.say("Nothing is open.")


def _pin(space: Workspace, item: Item) -> None:
    if item is space.model.price:
        space.say("The price always stays in view.")
    elif item in space.totals:
        space.totals.remove(item)
    else:
        space.totals.insert(0, item)


def _details(space: Workspace) -> None:
    node = space.outline.node
    place = line((f"Declared at {node.span}", GREY))
    space.open(Notice(panels.title_of(node), [*panels.details(space, node), place]))


def _warnings(space: Workspace) -> None:
    space.open(Notice("Warnings", [line(text) for text in space.warnings or ["There are none."]]))


def _escape(space: Workspace) -> None:
    if space.jobs.pending:
        space.jobs.cancel()
    else:
        space.say("Nothing is running. q quits.")


def _help(space: Workspace) -> None:
    signs = [
        (f"{sign} {word}".ljust(24), style)
        for sign, style, word in values.STANDINGS.values()
        if word != "open"
    ]
    lines = [
        line(*signs[:3]),
        line(signs[3], ("7? not found yet".ljust(24), GREY), ("» just changed", NOTICE)),
        line(signs[4], ("~ suggested for now".ljust(24), SUGGESTED), ("+9.90", BOLD), " moves the price so"),
        line("[✓] in   [-] out   [ ] open   [·] being computed   ( ) one of a group"),
        line("[~] in for now   ƒ computed by the model"),
    ]
    for title, section in _TABLE.items():
        lines += [line(), line((title, BOLD))]
        lines += [line((f"{keys.label:<17}", KEY), keys.meaning) for keys in section]
    space.open(Notice("Help", lines))


_TABLE = {
    "Decide": [
        Keys("Space", "select a feature, or take that back; edit a value", {(" ",): _on_item(_set)}),
        Keys("y  n", "yes: in the product; no: out of it", {
            ("y", "Y"): _on_item(partial(_set, on=True)),
            ("n", "N"): _on_item(partial(_set, on=False)),
        }),
        Keys("Enter", "edit a value, fold or unfold a branch, toggle a leaf", {("enter",): _on_item(_enter)}),
        Keys("x  Del", "retract the decisions on this item", {
            ("x", "delete", "backspace"): _on_item(steps.retract),
        }),
        Keys("u  r", "undo, redo", {
            ("u",): partial(steps.travel, back=True),
            ("r", "ctrl+r", "ctrl+y"): partial(steps.travel, back=False),
        }),
        Keys("w", "why is it so, and what would change it?", {
            ("w",): _on_item(lambda space, item: steps.why(space, name_of(item))),
        }),
        Keys(":", "type any decision", {(":",): lambda space: space.open(DecisionPrompt(space))}),
        Keys("c", "complete: the defaults, the lowest price, few features", {("c",): steps.complete}),
        Keys("m  M", "minimise, maximise a number", {
            ("m",): partial(optimise, maximise=False),
            ("M",): partial(optimise, maximise=True),
        }),
        Keys("Esc", "cancel what the solver was asked", {("escape",): _escape}),
    ],
    "Move": [
        Keys("↑ ↓  k j", "up, down; PgUp and PgDn by the page", {
            ("up", "k"): lambda space: space.outline.move(-1),
            ("down", "j"): lambda space: space.outline.move(1),
            ("pageup", "ctrl+b", "ctrl+u"): lambda space: space.outline.move(-space.page),
            ("pagedown", "ctrl+f", "ctrl+d"): lambda space: space.outline.move(space.page),
        }),
        Keys("← →  h l", "fold or go to the parent; unfold or go in", {
            ("left", "h"): lambda space: space.outline.outwards(),
            ("right", "l"): lambda space: space.outline.inwards(),
        }),
        Keys("Home End  g G", "the first row, the last", {
            ("home", "g"): lambda space: space.outline.move(-len(space.outline.rows)),
            ("end", "G"): lambda space: space.outline.move(len(space.outline.rows)),
        }),
        Keys("+  -", "unfold every branch, fold them", {
            ("+", "*"): lambda space: space.outline.unfold_all(),
            ("-",): lambda space: space.outline.fold_all(),
        }),
        Keys("Tab  Shift-Tab", "the next open choice, the one before", {
            ("tab",): partial(_next_open, backwards=False),
            ("shift+tab",): partial(_next_open, backwards=True),
        }),
        Keys("/", "search; / and Enter again go to the next result", {
            ("/",): lambda space: space.open(Search(space)),
        }),
    ],
    "Look": [
        Keys("d", "your decisions, to retract any one", {("d",): lambda space: space.open(Decisions(space))}),
        Keys("v", "what the last step changed", {("v",): lambda space: space.open(Changes(space))}),
        Keys("i", "all the details of this item", {("i",): _details}),
        Keys("t", "keep this item in view with the totals, or stop", {("t",): _on_item(_pin)}),
        Keys("!", "warnings about the model and the solver", {("!",): _warnings}),
        Keys("?", "this help", {("?", "f1"): _help}),
    ],
    "Files": [
        Keys("s  o", "save your decisions, open saved ones", {
            ("s", "S", "ctrl+s"): files.save,
            ("o",): files.load,
        }),
        Keys("e", "export the finished product", {("e",): files.export}),
        Keys("p", "show the quote, and write it to a file", {
            ("p",): lambda space: space.open(QuoteView(space)),
        }),
        Keys("q", "quit", {("q", "Q", "ctrl+q"): files.leave}),
    ],
}  # fmt: skip

_ACTIONS = {
    key: action
    for section in _TABLE.values()
    for keys in section
    for names, action in keys.actions.items()
    for key in names
}
