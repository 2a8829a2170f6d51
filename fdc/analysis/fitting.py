"""Fits a problem into a solver's integer range, since solvers give wrong answers when they overflow."""

from collections.abc import Callable, Collection, Sequence

from fdc.analysis.intervals import Box, Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.intset import IntSet
from fdc.ir.terms import Term, addends, variables


class Sizes:
    """For any term, a bound on the size of every number met in computing it, partial sums included."""

    def __init__(self, box: Box) -> None:
        self.bounds = Intervals(box)
        self._memo: dict[Term, int] = {}

    def __call__(self, term: Term) -> int:
        size = self._memo.get(term)
        if size is None:
            size = self._memo[term] = max([1 if term.is_bool else self._own(term), *map(self, term.args)])
        return size

    def _own(self, term: Term) -> int:
        if term.op == "sum":
            parts, constant = addends(term)
            return sum(abs(weight) * self._value(arg) for weight, arg in parts) + abs(constant)
        if term.op == "lookup":
            return max(1, *map(abs, term.value))
        if term.op == "div" and term.value != "trunc":
            return sum(map(self._value, term.args))
        return self._value(term)

    def _value(self, term: Term) -> int:
        low, high = self.bounds(term)
        return max(1, -low, high)


def magnitude(domains: Box, terms: Sequence[Term]) -> int:
    """The greatest of the terms' `Sizes`."""
    return max(map(Sizes(domains), terms), default=1)


def cut_to_fit(
    domains: dict[int, IntSet],
    constraints: Sequence[Term],
    largest: int,
    only: Collection[int] | None = None,
    measure: Callable[[Box, Sequence[Term]], int] = magnitude,
) -> dict[int, IntSet] | None:
    """Smaller domains, around zero, in which no number exceeds `largest`; None if none are found.

    A solution within them is a solution. That there is none within them proves nothing. With `only`, just
    those variables are cut, and the others lose what follows from that.
    """
    scopes = [variables(constraint) for constraint in constraints]
    radius = largest
    while radius:
        cut = domains.copy()
        for index in domains if only is None else only:
            centre = domains[index].closest(0)
            cut[index] &= IntSet.between(centre - radius, centre + radius)
        try:
            narrow(cut, constraints, scopes)
        except Contradiction:
            return None
        if all(max(-d.low, d.high) <= largest for d in cut.values()) and measure(cut, constraints) <= largest:
            return cut
        radius //= 2
    return None
