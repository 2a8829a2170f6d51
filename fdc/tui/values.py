"""What a state says about one item, in signs and words. The value that means absent is never among them."""

from itertools import islice
from typing import NamedTuple

from rich.style import Style
from rich.text import Text

from fdc.core.intset import FALSE, IntSet
from fdc.model.tree import Attribute, Feature, Group, Item
from fdc.session.display import currency_in_state, values_text, with_unit
from fdc.session.state import State
from fdc.tui.look import CROSS, DECIDED, FOLLOWS, GREY, NOTICE, PLAIN, Part, joined, line, styled

_MOST_MEMBERS = 30


class Standing(NamedTuple):
    sign: str
    style: Style
    word: str


STANDINGS = {
    "decided": Standing("*", DECIDED, "your decision"),
    "consequence": Standing("=", FOLLOWS, "follows"),
    "incomplete": Standing("?", NOTICE, "one value so far"),
    "open": Standing(" ", PLAIN, "open"),
    "impossible": Standing(CROSS, GREY, "impossible"),
    "missing": Standing("!", NOTICE, "must be answered"),
}


def known(state: State, item: Item) -> IntSet:
    return item.present(state.known[item.index])


def possible(state: State, item: Item) -> IntSet:
    return item.present(state.possible[item.index])


def pending(state: State, item: Item) -> bool:
    """Whether some value is neither found nor ruled out."""
    return known(state, item) != possible(state, item)


def has_lowest(state: State, item: Item) -> bool:
    left = possible(state, item)
    return bool(left) and left.low in state.known[item.index]


def label(item: Item) -> str:
    """The instances of a repeated feature share a label, so each keeps its number."""
    if not item.look.label:
        return item.name
    _, bracket, number = item.name.rpartition("[")
    return item.look.label + (f" [{number}" if bracket and number.endswith("]") else "")


def path(item: Item) -> str:
    """A name that tells the item from the others, for lists outside the tree."""
    if not item.look.label:
        return item.key
    owner = item.parent if item.parent and item.parent.parent else None
    return f"{label(owner)}: {label(item)}" if owner else label(item)


def member(item: Item, raw: int) -> str:
    return (item.member_looks and item.member_looks[raw].label) or item.show(raw)


def standing(state: State, item: Item) -> Standing:
    mark = state.mark(item)
    if mark == "incomplete" and not item.question:
        mark = "open"
    impossible = mark == "consequence" and isinstance(item, Feature) and state.possible[item.index] == FALSE
    return STANDINGS["impossible" if impossible else mark]


def recedes(state: State, item: Item) -> bool:
    """Whether this is an attribute of a feature that is out of the product."""
    return isinstance(item, Attribute) and state.possible[item.parent.index] == FALSE


def box(state: State, item: Item, suggested: bool) -> str:
    """The check box of a Boolean; a round one in a group that takes a single member."""
    value = possible(state, item).only
    single = isinstance(item, Feature) and item.group is not None and item.group.high == 1
    if value is None:
        inside = "·" if pending(state, item) else "~" if suggested else " "
    else:
        inside = "-" if not value else "•" if single else "✓"
    return f"({inside})" if single else f"[{inside}]"


def domain(state: State, item: Item, most: int = 6) -> Text:
    """The values found, then in grey and with a question mark those not found yet."""
    found, left = known(state, item), possible(state, item)
    style = standing(state, item).style
    if isinstance(item, Feature):
        return line(_selection(state, item))
    if not left:
        return line(("absent", GREY))
    if left.only is not None or (item.numeric and found == left):
        return line((amount(state, item, left, most), style))
    if item.numeric and not (item.question and found):
        # What lies between the ends of a computed number comes last, and nobody waits for it.
        return bounds(state, item)
    unchecked = left - found
    if item.numeric:
        # Gaps between the values found so far may yet close.
        many = len(found.runs) > most
        text = (
            f"{ends(state, item, found)} ({found.size:,} found)" if many else amount(state, item, found, most)
        )
        return line((text, style), (f"  more in {ends(state, item, unchecked)}?", GREY))
    values: list[Part] = [(member(item, raw), style) for raw in islice(found, _MOST_MEMBERS)]
    values += [(f"{member(item, raw)}?", GREY) for raw in islice(unchecked, _MOST_MEMBERS)]
    text = f"{'up to ' * bool(unchecked)}{left.size:,} choices: " if left.size > _MOST_MEMBERS else ""
    return line((text, GREY), joined(values, (", ", GREY)))


def ruled_out(state: State, item: Item) -> Text:
    """The members that an enum has lost, unless its own decision is the cause."""
    if not item.members or item in state.decided:
        return line()
    lost = IntSet.between(0, len(item.members) - 1) - state.possible[item.index]
    return joined(((CROSS + member(item, raw), GREY) for raw in islice(lost, _MOST_MEMBERS)), " ")


def bounds(state: State, item: Item) -> Text:
    """The ends of a number's domain: its lowest value as soon as that is exact, and in grey before."""
    found, left = state.known[item.index], possible(state, item)
    if not (item.numeric and left):
        return domain(state, item)
    style = standing(state, item).style
    if left.only is not None or (left.low in found and left.high in found):
        return line((ends(state, item, left), style))
    if left.low in found:
        return line((f"from {amount(state, item, IntSet.single(left.low))}", style))
    return line((f"{ends(state, item, left)}?", GREY))


def amount(state: State, item: Item, values: IntSet, most: int = 6) -> str:
    """Values with their unit or currency."""
    if item.members and values.only is not None:
        return with_unit(item, member(item, values.low), None)
    return values_text(item, values, most, currency_in_state(item, state))


def ends(state: State, item: Item, values: IntSet) -> str:
    """The value that means absent may lie between them, and makes no gap."""
    text = "..".join(map(item.show, dict.fromkeys((values.low, values.high))))
    return with_unit(item, text, currency_in_state(item, state))


def labelled(state: State, item: Item) -> Text:
    """An item with its values, for lists outside the tree."""
    sign, style, _ = standing(state, item)
    text = line((sign, style), " ", path(item), "  ", domain(state, item))
    return styled(text, GREY) if recedes(state, item) else text


def group_words(group: Group) -> str:
    size, low = len(group.members), group.low
    if group.high is None or group.high >= size > 1:
        return f"any of {size}" if not low else f"at least {low} of {size}"
    if low == group.high:
        return f"{'one' if low == 1 else low} of {size}"
    return f"{low} to {group.high} of {size}" if low else f"at most {group.high} of {size}"


def _selection(state: State, feature: Feature) -> tuple[str, Style]:
    mark, style = state.mark(feature), standing(state, feature).style
    selected = state.possible[feature.index].only
    if mark == "decided":
        return "selected" if selected else "excluded", style
    if mark == "consequence":
        return "required" if selected else "impossible", style
    if mark == "incomplete":
        return "only yes so far" if state.known[feature.index].only else "only no so far", style
    return ("not known yet", GREY) if state.open(feature) else ("open", style)
