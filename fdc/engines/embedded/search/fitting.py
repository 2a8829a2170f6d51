"""Makes a part small enough for CP-SAT: in its numbers, and in the formulas that it has to see."""

from collections.abc import Collection, Iterable

from fdc.analysis.fitting import magnitude
from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.analysis.simplify import Simplifier
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.parts import Part, limited
from fdc.engines.embedded.search.cpmodel import LARGEST
from fdc.ir import terms as t
from fdc.model.tree import Limits


def fits(part: Part) -> bool:
    ends = (max(-domain.low, domain.high) for domain in part.domains.values())
    return max(ends, default=0) <= LARGEST and magnitude(part.domains, part.constraints) <= 16 * LARGEST


def narrowed(part: Part, limits: Limits, stop: Stop) -> Part | None:
    """The same variables and solutions within the limits, or None if there plainly are none."""
    box = limited(part.domains, limits)
    if not all(box.values()):
        return None
    try:
        narrow(box, part.constraints, check=stop.check)
    except Contradiction:
        return None
    return Part(box, list(map(Simplifier(box), part.constraints)))


def beyond(values: IntSet, value: int, above: bool) -> IntSet:
    return values and values & (
        IntSet.between(value + 1, values.high) if above else IntSet.between(values.low, value - 1)
    )


class Formulas:
    """Tells which of a part's formulas can matter to a question. The others can be computed afterwards."""

    def __init__(self, part: Part) -> None:
        self._part, bounds = part, Intervals(part.domains)
        formulas = {index: each.args[1] for index, each in part.definitions.items()}
        self._scopes = {index: t.variables(formula) for index, formula in formulas.items()}
        bounded = [i for i, formula in formulas.items() if not bounds.values(formula) <= part.domains[i]]
        self._always: frozenset[int] = frozenset()
        self._always = self.needed([*bounded, *(v.value for v in t.subterms(part.checks) if v.op == "var")])

    def needed(self, named: Iterable[int]) -> frozenset[int]:
        """The computed variables on which a constraint or a named variable depends."""
        needed, pending = set(self._always), list(named)
        while pending:
            index = pending.pop()
            if index in self._scopes and index not in needed:
                needed.add(index)
                pending += self._scopes[index]
        return frozenset(needed)

    def only(self, needed: Collection[int]) -> Part:
        part = self._part
        domains = {i: d for i, d in part.domains.items() if i in needed or i not in part.definitions}
        return Part(domains, [*part.checks, *(each for i, each in part.definitions.items() if i in needed)])
