"""What a state says about one item, in signs and words."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from rich.style import Style
from rich.text import Text

from fdc.core.intset import FALSE, IntSet
from fdc.model.tree import Attribute, Data, Feature, Group, Item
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
}


def standing(state: State, item: Item) -> Standing:
    mark = state.mark(item)
    impossible = mark == "consequence" and isinstance(item, Feature) and state.possible[item.index] == FALSE
    return STANDINGS["impossible" if impossible else mark]


def recedes(state: State, item: Item) -> bool:
    """Whether this is an attribute of a feature that is out of the product."""
    return isinstance(item, Attribute) and state.possible[item.parent.index] == FALSE


def box(state: State, item: Item) -> str:
    """The check box of a Boolean; a round one in a group that takes a single member."""
    value = state.possible[item.index].only
    single = isinstance(item, Feature) and item.group is not None and item.group.high == 1
    if value is None:
        inside = "·" if state.open(item) else " "
    else:
        inside = "-" if not value else "•" if single else "✓"
    return f"({inside})" if single else f"[{inside}]"


def domain(state: State, item: Item, most: int = 6) -> Text:
    """The values found, then in grey and with a question mark those not found yet."""
    known, pending = state.known[item.index], state.open(item)
    style = standing(state, item).style
    only = state.possible[item.index].only
    if isinstance(item, Feature):
        return line(_selection(state, item))
    if only is not None:
        return line((amount(item, IntSet.single(only)), style))
    if item.numeric:
        if not pending:
            return line((amount(item, known, most), style))
        if not known:
            return line((f"{_ends(item, pending)}?", GREY))
        # Gaps between the values found so far may yet close.
        many = len(known.runs) > most
        found = f"{_ends(item, known)} ({known.size:,} found)" if many else amount(item, known, most)
        return line((found, style), (f"  more in {_ends(item, pending)}?", GREY))
    values: list[Part] = [(item.show(raw), style) for raw in islice(known, _MOST_MEMBERS)]
    values += [(f"{item.show(raw)}?", GREY) for raw in islice(pending, _MOST_MEMBERS)]
    return joined(values, (", ", GREY))


def ruled_out(state: State, item: Item) -> Text:
    """The members that an enum has lost, unless its own decision is the cause."""
    if not item.members or item in state.decided:
        return line()
    lost = IntSet.between(0, len(item.members) - 1) - state.possible[item.index]
    return joined(((CROSS + item.show(raw), GREY) for raw in islice(lost, _MOST_MEMBERS)), " ")


def bounds(state: State, item: Item) -> Text:
    """The ends of a number's domain, in grey while either may still move."""
    known, possible = state.known[item.index], state.possible[item.index]
    if not (item.numeric and possible):
        return domain(state, item)
    text = f"{_ends(item, possible)} {unit(item)}".rstrip()
    if possible.only is not None or (possible.low in known and possible.high in known):
        return line((text, standing(state, item).style))
    return line((f"{text}?", GREY))


def amount(item: Item, values: IntSet, most: int = 6) -> str:
    numbers, gap, summary = item.show_set(values, most).partition(" (")
    return f"{numbers} {unit(item)}".rstrip() + gap + summary


def unit(item: Item) -> str:
    return item.unit if isinstance(item, Attribute) else ""


def labelled(state: State, item: Item) -> Text:
    """An item by its whole key, for lists outside the tree."""
    sign, style, _ = standing(state, item)
    text = line((sign, style), " ", item.key, "  ", domain(state, item))
    return styled(text, GREY) if recedes(state, item) else text


def group_words(group: Group) -> str:
    size, low = len(group.members), group.low
    if group.high is None or group.high >= size > 1:
        return f"any of {size}" if not low else f"at least {low} of {size}"
    if low == group.high:
        return f"{'one' if low == 1 else low} of {size}"
    return f"{low} to {group.high} of {size}" if low else f"at most {group.high} of {size}"


def data_words(feature: Feature, totals: dict[str, Attribute]) -> Iterator[tuple[str, str]]:
    """Each constant's name and value. One that has a total is written as the total is."""
    for name, value in feature.data.items():
        total = totals.get(name)
        if total and not isinstance(value, str | bool):
            yield name, amount(total, IntSet.single(int(value * 10**total.places)))
        else:
            yield name, _data(value)


def _data(value: Data) -> str:
    if isinstance(value, Fraction):
        return f"{Decimal(value.numerator) / value.denominator:f}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _ends(item: Item, values: IntSet) -> str:
    return item.show_set(IntSet.between(values.low, values.high))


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
