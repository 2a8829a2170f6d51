"""What the line session says to people. It takes states and explanations, and asks the solver nothing."""

from collections.abc import Callable

from fdc.core.text import plural, printable
from fdc.model.tree import Feature, Item
from fdc.session import display
from fdc.session.explain import Explanation
from fdc.session.state import State

COMMANDS = {
    "set DECISION": "make a decision whose name looks like a command",
    "choose DECISION": "decide, in place of the other choice in a oneOf group",
    "retract NAME": "take back the decisions on a name",
    "undo": "take back the last step",
    "redo": "make it again",
    "show [NAME]": "the valid values of everything, or of one feature or attribute",
    "decisions": "your decisions so far",
    "why NAME|DECISION": "why something is impossible or forced, and the ways out",
    "repair [N]": "take way N out of the last refusal, and make the decision",
    "suggest": "the product that you would get now, and what each choice does to its price",
    "complete": "decide all the rest: the defaults, then the lowest price, then few features",
    "minimize NAME": "the product with the least value of a number",
    "maximize NAME": "the product with the greatest",
    "accept": "decide all the rest as in the product just shown",
    "save FILE": "save your decisions",
    "load FILE": "replace them by saved ones, of fdc, FeatureIDE or flamapy",
    "export FILE": "write the finished product as .json, .csv or .xml",
    "quote [FILE]": "show the quote, or write it as .pdf, .html, .csv or .json",
    "help": "this list",
    "quit": "leave",
}
_DECISIONS = "Type a decision: Band | not Band | Color = Red | Width in [80..120] | Price <= 900"

_MOST_CHANGES = 25
_MOST_AT_START = 60


def help_text() -> str:
    table = display.columns([[f"  {usage}", meaning] for usage, meaning in COMMANDS.items()])
    return f"{_DECISIONS}\nOr a command:\n{table}\n{display.LEGEND}"


def greeting(state: State, footer: Callable[[State], list[str]]) -> str:
    model = state.model
    if state.status == "void":
        return ""
    size = f"{plural(len(model.features), 'feature')}, {plural(len(model.attributes), 'attribute')}"
    lines = [f"{printable(model.root.label)}: {size}."]
    if len(model.items) <= _MOST_AT_START:
        lines += [display.domains_text(state), display.LEGEND]
    else:
        lines += [
            display.domains_text(state, _members(state, model.root)[:_MOST_AT_START]),
            "'show NAME' opens a feature.",
        ]
    return "\n".join([*lines, *footer(state), "Type a decision, or 'help'."])


def changes(before: State, after: State) -> list[str]:
    """If there are too many, the decided items and the numbers are kept."""
    own = before.decided ^ after.decided
    changed = sorted(
        (item for item in {*after.changes(before), *own} if not after.absent(item)),
        key=lambda item: (not item.numeric and item not in own, item.index),
    )
    shown = sorted(changed[:_MOST_CHANGES], key=lambda item: item.index)
    lines = [display.domains_text(after, shown) or "Nothing else changed."]
    if len(changed) > len(shown):
        lines.append(f"  ... and {len(changed) - len(shown):,} more; 'show' lists everything.")
    return lines


def item_text(state: State, item: Item) -> str:
    items = _members(state, item)
    totals = {attribute.totals: attribute for attribute in state.model.attributes if attribute.totals}
    words = display.data_words(state, item, totals) if isinstance(item, Feature) else ()
    data = (f"{name} = {text}" for name, text in words)
    notes = (f"  {printable(note)}" for note in (item.description, *data) if note)
    return "\n".join([display.domains_text(state, items, most=6 if len(items) > 1 else 40), *notes])


def with_repair_hint(explanation: Explanation) -> str:
    hint = "\n'repair N' does so and makes the decision." if explanation.repairs else ""
    return display.explanation_text(explanation) + hint


def progress(state: State) -> list[str]:
    if state.complete:
        return ["The product is finished."] if state.decisions and state.product() else []
    if state.ready and not state.error:
        return ["Every choice is exact; some computed numbers are not fully checked."]
    cause = state.error or (
        "still computing; 'show' has the latest" if state.running else "the rest has too many values to check"
    )
    return [f"Incomplete: {display.progress_text(state)}; {printable(cause)}."]


def _members(state: State, item: Item) -> list[Item]:
    below = [*item.attributes, *item.children] if isinstance(item, Feature) else []
    return [item, *sorted((each for each in below if not state.absent(each)), key=lambda each: each.index)]
