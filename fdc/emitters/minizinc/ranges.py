"""Brings constraints within the integers that a solver holds, since it may answer wrongly beyond them.

Only the parts of a problem that overflow are touched. They are simplified, and if that is not enough their
ranges are cut. Every solution of the result is a solution of the original.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from fdc.analysis.fitting import cut_to_fit, magnitude
from fdc.analysis.simplify import Simplifier
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.ir.terms import Term, variables

LARGEST = 2_147_483_646
"""The greatest size of an integer in Gecode."""


@dataclass
class Fitted:
    """A variable with one value may still be too large, but then no constraint mentions it."""

    domains: dict[int, IntSet]
    constraints: list[Term]
    cut: set[int] = field(default_factory=set)
    """The variables of the parts that were cut. Any of them may have lost values."""
    oversized: list[int] = field(default_factory=list)
    """The positions of the constraints that overflowed before the cut."""
    misfit: int | None = None
    """A variable that no cut brought within range. If there is one, the result must not be solved."""


def size(domain: IntSet) -> int:
    return max(-domain.low, domain.high)


def fit(domains: Mapping[int, IntSet], constraints: Sequence[Term], largest: int = LARGEST) -> Fitted:
    fitted = Fitted(dict(domains), list(constraints))
    if max(map(size, domains.values()), default=0) <= largest and magnitude(domains, constraints) <= largest:
        return fitted
    simplify = Simplifier(domains)
    for position, term in enumerate(constraints):
        if magnitude(domains, [term]) > largest:
            term = fitted.constraints[position] = simplify(term)
            if magnitude(domains, [term]) > largest:
                fitted.oversized.append(position)
    scopes = [[i for i in variables(term) if domains[i].only is None] for term in fitted.constraints]
    linking = [position for position, scope in enumerate(scopes) if scope]
    free = [index for index, domain in domains.items() if domain.only is None]
    oversized = set(fitted.oversized)
    for members, links in connected(free, [scopes[position] for position in linking]):
        positions = [linking[link] for link in links]
        widest = max(members, key=lambda index: size(domains[index]))
        if size(domains[widest]) <= largest and oversized.isdisjoint(positions):
            continue
        part = [simplify(fitted.constraints[position]) for position in positions]
        smaller = cut_to_fit({index: domains[index] for index in members}, part, largest)
        fitted.cut.update(members)
        if smaller is None:
            fitted.misfit = widest
        else:
            fitted.domains.update(smaller)
    return fitted
