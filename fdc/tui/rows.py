"""One line of the tree: the signs, the fold, the box, the name and the values. Its cost is bounded."""

from collections.abc import Iterator
from itertools import islice

from rich.text import Text

from fdc.core.intset import TRUE
from fdc.model.tree import Feature, Group, Item
from fdc.session.display import data_words
from fdc.session.state import State
from fdc.tui import offers, values
from fdc.tui.look import BOLD, GREY, NOTICE, Part, fitted, joined, line, styled
from fdc.tui.outline import Node, whole_group
from fdc.tui.workspace import Workspace

GUTTER, FOLD, BOX, INDENT = 3, 2, 4, 2

_MOST_PICKS = 4
_MOST_VISITS = 400
_ROOM_FOR_VALUES = 16


def tree_line(space: Workspace, node: Node, indent: int, column: int, width: int) -> Text:
    """The values start at `column`, or after a name that is longer."""
    state, outline = space.state, space.outline
    unfolded = node in outline.unfolded
    fold = " " * indent + ("▾ " if unfolded else "▸ " if outline.children(node) else "  ")
    if isinstance(node, Group):
        return line(" " * GUTTER, fold, (f"<{values.group_words(node)}>", NOTICE))
    sign, style, _ = offers.standing(space, node)
    box = (
        f"{values.box(state, node, offers.suggested(space, node) == 1)} "
        if node.type == "bool"
        else " " * BOX
        if node.question
        else "  ƒ "
    )
    left = line(
        (sign, style),
        ("»" if node in space.changes else " ", NOTICE),
        " ",
        fold,
        (box + values.label(node), style),
    )
    left = fitted(left, max(column, min(left.cell_len, width - _ROOM_FOR_VALUES)))
    right = _feature(space, node, unfolded) if isinstance(node, Feature) else _attribute(space, node)
    description = (" ".join(node.description[:200].split()), GREY)
    text = line(left, "  ", joined([*right, line(("(hidden)" * node.look.hidden, GREY)), line(description)]))
    return styled(text, GREY) if values.recedes(state, node) or node.look.hidden else text


def _feature(space: Workspace, feature: Feature, unfolded: bool) -> list[Part]:
    state, group = space.state, whole_group(feature)
    status = values.domain(state, feature)
    parts: list[Part] = [] if status.plain == "open" else [status]
    parts.append(styled(offers.switch_figures(space, feature), BOLD))
    # Beside the figures, a feature's own price would read as one of them. The details have it.
    data = () if space.model.price else data_words(state, feature, space.data_totals)
    shown = (
        text if name in space.data_totals and len(space.data_totals) == 1 else f"{name} {text}"
        for name, text in data
        if name in space.data_totals or space.model.format == "fdf"
    )
    parts += [line((text, values.standing(state, feature).style)) for text in islice(shown, 4)]
    picks = (
        [] if unfolded else [values.label(pick) for pick in islice(_picks(state, feature), _MOST_PICKS + 1)]
    )
    if picks:
        parts.append("→ " + ", ".join(picks[:_MOST_PICKS]) + ", …" * (len(picks) > _MOST_PICKS))
    elif group and 1 in state.possible[feature.index]:
        parts.append((f"<{values.group_words(group)}>", NOTICE))
    return parts


def _attribute(space: Workspace, item: Item) -> list[Part]:
    state = space.state
    limits = [d.text for d in state.decisions if d.item is item] if item in state.decided else []
    asked = "" if values.possible(state, item).only is not None else ", ".join(
        text.removeprefix(f"{item.spelling} ") for text in limits
    )  # fmt: skip
    idle = f"({values.label(item.parent)} is out)" if item.parent and values.recedes(state, item) else ""
    shown = offers.options(space, item)
    if item.type == "bool" and values.known(state, item).only is not None:
        shown = joined([shown, styled(offers.switch_figures(space, item), BOLD)])
    return [shown, asked and f"({asked})", values.ruled_out(state, item), idle]


def _picks(state: State, feature: Feature) -> Iterator[Feature]:
    """What is chosen inside a folded feature: the innermost selected features that are not mandatory."""
    pending, visits = [feature], 0
    while pending and visits < _MOST_VISITS and state.possible[feature.index] == TRUE:
        inner = pending.pop()
        visits += len(inner.children)
        selected = [child for child in inner.children if state.possible[child.index] == TRUE]
        if inner is not feature and not inner.mandatory and all(child.mandatory for child in selected):
            yield inner
        pending += reversed(selected)
