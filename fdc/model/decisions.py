"""Decisions: each limits the raw values of one item."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from fdc.core.intset import BOTH, TRUE, IntSet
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
    """The decision that gives an item one value."""
    if isinstance(item, Feature):
        text = item.spelling if raw else f"not {item.spelling}"
    else:
        text = f"{item.spelling} = {quoted(item.members[raw]) if item.members else item.show(raw)}"
    return Decision(item, IntSet.single(raw), text)


def combined(earlier: Sequence[Decision], later: Iterable[Decision]) -> tuple[Decision, ...]:
    """The decisions that stand after making the `later` ones in order."""
    standing = dict(enumerate(earlier))
    places: dict[Item, list[int]] = {}
    for at, decision in standing.items():
        places.setdefault(decision.item, []).append(at)
    for at, decision in enumerate(later, len(earlier)):
        own = places.setdefault(decision.item, [])
        for replaced in [place for place in own if not standing[place].survives(decision)]:
            del standing[replaced]
            own.remove(replaced)
        standing[at] = decision
        own.append(at)
    return tuple(standing.values())


def limits_of(decisions: Iterable[Decision]) -> dict[int, IntSet]:
    limits: dict[int, IntSet] = {}
    for decision in decisions:
        index = decision.item.index
        limits[index] = limits[index] & decision.values if index in limits else decision.values
    return limits


def all_values(item: Item) -> IntSet:
    """Every raw value of the item's type."""
    if item.numeric:
        return IntSet.between(-_BEYOND, _BEYOND)
    return IntSet.between(0, len(item.members) - 1) if item.members else BOTH


def values_between(item: Item, low: Number | None, high: Number | None) -> IntSet:
    """The raw values of a number or an enum whose number lies in a range. None is no bound."""
    if item.members:
        numbers = enumerate(item.numbers)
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
    varying = any(
        part.op in ("ref", "value", "among", "same", "faulty") for arg in args[1:] for part in arg.walk()
    )
    if varying or args[0].op not in ("ref", "value"):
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
