"""Decisions: each limits the raw values of one item.

In a part, a decision that gives an attribute its value leaves out the absent one, and so selects the feature.
Limits, sets, exceptions and defaults include it.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from fdc.core.intset import BOTH, FALSE, TRUE, IntSet
from fdc.core.limits import MAX_NUMBER
from fdc.model.evaluate import Undefined, evaluate
from fdc.model.expr import COMPARISONS, OPEN, Expr, Number
from fdc.model.names import quoted
from fdc.model.tree import Feature, Item

Kind = Literal["exact", "lower", "upper", "except"]

_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
_BEYOND = MAX_NUMBER**2


@dataclass(frozen=True)
class Decision:
    """`text` reads back as the same decision, and names the item by its whole key."""

    item: Item
    values: IntSet
    text: str
    kind: Kind = "exact"

    def survives(self, later: "Decision") -> bool:
        """Whether this one stays when `later` is made: only limits and exceptions combine."""
        if self.item is not later.item:
            return True
        if "exact" in (self.kind, later.kind):
            return False
        return self.kind != later.kind or (self.kind == "except" and self.values != later.values)


def exactly(item: Item, raw: int) -> Decision:
    """The decision that gives an item one value. For the absent value, it leaves the feature out."""
    if raw == item.absent and item.parent:
        return exactly(item.parent, 0)
    if isinstance(item, Feature):
        text = item.spelling if raw else f"not {item.spelling}"
    else:
        text = f"{item.spelling} = {quoted(item.members[raw]) if item.members else item.written(raw)}"
    return Decision(item, IntSet.single(raw), text)


def decision_text(item: Item, values: IntSet, exact: bool) -> str:
    """Text that reads as the decision for these values. An `exact` single value selects its feature."""

    def written(raw: int) -> str:
        return (
            "*" if abs(raw) == _BEYOND else quoted(item.members[raw]) if item.members else item.written(raw)
        )

    name, others = item.spelling, all_values(item) - values
    if not item.numeric:
        values, others = item.present(values), item.present(others)
    if values.only is not None and (exact or item.binary):
        return (
            exactly(item, values.only).text
            if isinstance(item, Feature)
            else f"{name} = {written(values.only)}"
        )
    if others.only is not None:
        return f"{name} != {written(others.only)}"
    if not item.numeric:
        return f"{name} in {{{', '.join(map(written, values))}}}"
    if len(values.runs) == 1 and (values.low == -_BEYOND) != (values.high == _BEYOND):
        return (
            f"{name} >= {written(values.low)}"
            if values.high == _BEYOND
            else f"{name} <= {written(values.high)}"
        )
    runs = [written(low) if low == high else f"{written(low)}..{written(high)}" for low, high in values.runs]
    return f"{name} in {{{', '.join(runs)}}}"


def combined(earlier: Sequence[Decision], later: Iterable[Decision]) -> tuple[Decision, ...]:
    """The decisions that stand after making the `later` ones in order.

    Leaving a feature out takes back the decisions on what the parts at or below it hold.
    """
    standing: dict[int, Decision] = {}
    places: dict[Item, list[int]] = {}
    below: dict[Item, list[int]] = {}
    for at, decision in enumerate([*earlier, *later]):
        item = decision.item
        own = places.setdefault(item, [])
        if at >= len(earlier):
            replaced = [
                place for place in own if place in standing and not standing[place].survives(decision)
            ]
            for place in replaced + (below.pop(item, []) if decision.values == FALSE else []):
                standing.pop(place, None)
            own[:] = [place for place in own if place in standing]
        standing[at] = decision
        own.append(at)
        above = item.parent if item.parent and item.parent.part else None
        while above:
            below.setdefault(above, []).append(at)
            above = above.parent
    return tuple(standing.values())


def or_absent(item: Item, values: IntSet) -> IntSet:
    """The values of a limit, a set, an exception or a default: these hold while the item is absent."""
    return values if item.absent is None else values | IntSet.single(item.absent)


def limits_of(decisions: Iterable[Decision]) -> dict[int, IntSet]:
    limits: dict[int, IntSet] = {}
    for decision in decisions:
        index = decision.item.index
        limits[index] = limits[index] & decision.values if index in limits else decision.values
    return limits


def all_values(item: Item) -> IntSet:
    """Every raw value of the item's type, the absent one too."""
    if item.numeric:
        return IntSet.between(-_BEYOND, _BEYOND)
    return or_absent(item, IntSet.between(0, len(item.members) - 1) if item.members else BOTH)


def values_between(item: Item, low: Number | None, high: Number | None) -> IntSet:
    """The raw values of a number or an enum whose number lies in a range. None is no bound."""
    if item.members:
        numbers = enumerate(item.numbers[: len(item.members)])
        return IntSet.of(
            raw for raw, n in numbers if (low is None or low <= n) and (high is None or n <= high)
        )
    scale = 10**item.places
    return IntSet.between(
        -_BEYOND if low is None else math.ceil(low * scale),
        _BEYOND if high is None else math.floor(high * scale),
    )


def values_where(item: Item, op: str, number: Number) -> IntSet:
    """The raw values for which `item op number` holds."""
    opposite = {"ne": "eq", "lt": "ge", "gt": "le"}.get(op)
    if opposite:
        return all_values(item) - values_where(item, opposite, number)
    return values_between(item, None if op == "le" else number, None if op == "ge" else number)


def varies(expr: Expr) -> bool:
    return any(part.op in ("ref", "value", "among", "same", "faulty") for part in expr.walk())


def limit_of(expr: Expr) -> tuple[Item, IntSet] | None:
    """The item and values that a Boolean stands for, if it has the form of a decision."""
    op, args = expr.op, expr.args
    if op == "ref":
        return expr.value, TRUE
    if op == "among":
        return expr.value[0], IntSet.of(expr.value[1])
    if op == "not" or (op == "iff" and args[1].op == "const"):
        inner = limit_of(args[0])
        negated = op == "not" or not args[1].value
        return (inner[0], all_values(inner[0]) - inner[1]) if inner and negated else inner
    if op != "in" and op not in COMPARISONS:
        return None
    if op != "in" and args[1].op in ("ref", "value"):
        op, args = _MIRRORED.get(op, op), args[::-1]
    if args[0].op not in ("ref", "value") or any(arg.op != "const" and varies(arg) for arg in args[1:]):
        return None
    item = args[0].value
    try:
        if op != "in":
            return item, values_where(item, op, evaluate(args[1], ()))
        ranges = [arg.args if arg.op == "range" else (arg, arg) for arg in args[1:]]
        ends = [[None if end is OPEN else evaluate(end, ()) for end in pair] for pair in ranges]
    except Undefined:
        return None
    return item, IntSet.of_runs(run for low, high in ends for run in values_between(item, low, high).runs)
