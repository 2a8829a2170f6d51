"""Brings constraints within the integers that a solver holds, since it may answer wrongly beyond them.

Only the parts of a problem that overflow are touched. They are simplified, then their large products are
split, and if that is not enough their ranges are cut. Every solution of the result is one of the original.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from fdc.analysis.fitting import Sizes, cut_to_fit, magnitude
from fdc.analysis.intervals import Box
from fdc.analysis.simplify import Simplifier
from fdc.analysis.splitting import Splitter
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.ir.terms import Term, variables

LARGEST = 2_147_483_646
"""The greatest size of an integer in Gecode."""
LARGEST_IN_CHUFFED = 500_000_000
LARGEST_IN_MINIZINC = 2**62


@dataclass
class Fitted:
    """A variable with one value may still be too large, but then no constraint mentions it."""

    domains: dict[int, IntSet]
    constraints: list[Term]
    cut: set[int] = field(default_factory=set)
    """The variables of the parts that were cut. Any of them may have lost values."""
    oversized: dict[int, Term] = field(default_factory=dict)
    """The constraints that overflowed before the cut, by position, as they hold without it."""
    misfit: int | None = None
    """A variable that no cut brought within range. If there is one, the result must not be solved."""


def size(domain: IntSet) -> int:
    return max(-domain.low, domain.high)


def fit(
    domains: Mapping[int, IntSet],
    constraints: Sequence[Term],
    largest: int = LARGEST,
    only: Collection[int] | None = None,
    check: Callable[[], None] = lambda: None,
) -> Fitted:
    """With `only`, just those variables may be cut. `check` may raise to stop."""
    fitted = Fitted(dict(domains), list(constraints))
    sizes, simplify, split = Sizes(domains), Simplifier(domains), Splitter(domains, largest)
    for position, term in enumerate(constraints):
        if sizes(term) > largest:
            check()
            term = fitted.constraints[position] = split(simplify(term))
            if sizes(term) > largest:
                fitted.oversized[position] = term
    if not fitted.oversized and max(map(size, domains.values()), default=0) <= largest:
        return fitted

    def smallest(box: Box, terms: Sequence[Term]) -> list[Term]:
        check()
        return list(map(Splitter(box, largest, equations=False), map(Simplifier(box), terms)))

    scopes = [[i for i in variables(term) if domains[i].only is None] for term in fitted.constraints]
    linking = [position for position, scope in enumerate(scopes) if scope]
    free = [index for index, domain in domains.items() if domain.only is None]
    for members, links in connected(free, [scopes[position] for position in linking]):
        positions = [linking[link] for link in links]
        oversized = [position for position in positions if position in fitted.oversized]
        widest = max(members, key=lambda index: size(domains[index]))
        if size(domains[widest]) <= largest and not oversized:
            continue
        fitted.cut.update(members)
        cuttable = members if only is None else [index for index in members if index in only]
        smaller = None
        if cuttable:
            own = {index: domains[index] for index in members}
            part = [simplify(fitted.constraints[position]) for position in positions]
            smaller = cut_to_fit(own, part, largest, cuttable, lambda b, ts: magnitude(b, smallest(b, ts)))
        if smaller is None:
            fitted.misfit = widest
            continue
        fitted.domains.update(smaller)
        for position, term in zip(
            oversized, smallest(smaller, [fitted.oversized[p] for p in oversized]), strict=True
        ):
            fitted.constraints[position] = term
    return fitted
