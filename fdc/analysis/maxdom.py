"""Lets a model's own bounds beat MAXDOM, which is only the range of a number that nothing else bounds."""

from collections.abc import Sequence

from fdc.core.intset import IntSet
from fdc.core.limits import MAXDOM_HIGH
from fdc.ir.problem import Constraint
from fdc.lowering import scaling
from fdc.model.expr import OPEN, apply, const
from fdc.model.tree import Attribute

FAR = 10**30
"""By how much the analysis stretches MAXDOM to see what the other rules imply."""
_OWN = 10**30


def is_own(domain: IntSet) -> bool:
    """Whether both bounds come from those rules, and not from the stretched MAXDOM."""
    return max(-domain.low, domain.high) < _OWN


def widened(constraint: Constraint, domains: Sequence[IntSet]) -> Constraint:
    """A MAXDOM constraint that leaves room for `domains`, which the other rules imply. Its rule is changed.

    An end that nothing bounds moves only if the other end has passed it.
    """
    rule, number = constraint.rule, constraint.rule.subject
    assert isinstance(number, Attribute)
    test = rule.expr.args[1] if rule.expr.op == "implies" else rule.expr
    domain, ends = domains[number.index], test.args[1].args
    old = [None if end is OPEN else int(end.value * 10**number.places) for end in ends]
    new = [_end(old[0], -1, -domain.low, -domain.high), _end(old[1], 1, domain.high, domain.low)]
    if new == old:
        return constraint
    bounds = apply("range", *(OPEN if raw is None else const(number.number(raw)) for raw in new))
    test.args = (test.args[0], bounds)
    least, most = ("*" if raw is None else number.show(raw) for raw in new)
    rule.wording = f"{number.key} has no range of its own, so it lies in {least}..{most}"
    return Constraint(scaling.condition(rule.expr), rule)


def _end(raw: int | None, sign: int, outer: int, inner: int) -> int | None:
    """`outer` and `inner` are the implied bounds, multiplied by the end's sign."""
    if raw is None:
        return None
    if outer < _OWN:
        return sign * max(sign * raw, outer)
    return sign * (inner + MAXDOM_HIGH) if sign * raw < inner < _OWN else raw
