"""Fits a problem into a solver's integer range, since solvers give wrong answers when they overflow."""

from collections.abc import Sequence

from fdc.analysis.intervals import Box, Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.intset import IntSet
from fdc.ir.terms import Term, subterms, variables


def magnitude(domains: Box, terms: Sequence[Term]) -> int:
    """A bound on the size of every number met in computing the terms, partial sums included."""
    bounds = Intervals(domains)
    largest = 1
    for term in subterms(terms):
        if term.is_bool:
            continue
        low, high = bounds(term)
        largest = max(largest, -low, high)
        if term.op == "sum":
            sizes = (
                abs(w) * max(1, *map(abs, bounds(arg)))
                for w, arg in zip(term.value[0], term.args, strict=True)
            )
            largest = max(largest, sum(sizes) + abs(term.value[1]))
        elif term.op == "lookup":
            largest = max(largest, *map(abs, term.value))
        elif term.op == "div" and term.value != "trunc":
            largest = max(largest, sum(max(map(abs, bounds(arg))) for arg in term.args))
    return largest


def cut_to_fit(
    domains: dict[int, IntSet], constraints: Sequence[Term], largest: int
) -> dict[int, IntSet] | None:
    """Smaller domains, around zero, in which no number exceeds `largest`; None if none are found.

    A solution within them is a solution. That there is none within them proves nothing.
    """
    scopes = [variables(constraint) for constraint in constraints]
    radius = largest
    while radius:
        cut = {}
        for index, domain in domains.items():
            centre = domain.closest(0)
            cut[index] = domain & IntSet.between(centre - radius, centre + radius)
        try:
            narrow(cut, constraints, scopes)
        except Contradiction:
            return None
        if magnitude(cut, constraints) <= largest and all(
            max(-d.low, d.high) <= largest for d in cut.values()
        ):
            return cut
        radius //= 2
    return None
