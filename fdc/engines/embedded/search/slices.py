"""Shows CP-SAT a long catalogue a slice at a time, since its time grows with the square of the rows.

Narrowing usually strikes most slices before they are built.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

from fdc.core.errors import Interrupted
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Values
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.search.cpsat import Prover
from fdc.engines.embedded.search.fitting import beyond, narrowed
from fdc.model.limits import together
from fdc.model.tree import Limits

LONG = 200


def long_variable(part: Part) -> int | None:
    """A variable with many values, by which a long list or table is looked up."""
    for term in part.terms:
        if term.op == "lookup" or (term.op == "table" and len(term.value.cells) > 5 * LONG):
            for arg in term.args:
                if arg.op == "var" and part.domains[arg.value].size > LONG:
                    return int(arg.value)
    return None


class SlicedProver:
    """Answers as `Prover` does."""

    def __init__(self, part: Part) -> None:
        self._part = part

    def find(self, limits: Limits, hints: Values, stop: Stop, varied: bool = False) -> Values | None:
        found = (prover.find({}, hints, stop, varied) for prover in _slices(self._part, limits, stop))
        return next(filter(None, found), None)

    def find_any(
        self, limits: Limits, wishes: Sequence[Limits], stop: Stop, briefly: bool = False
    ) -> Values | None:
        both = (together(limits, wish) for wish in wishes)
        return next(filter(None, (self.find(each, {}, stop) for each in both if each is not None)), None)

    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> tuple[Values | None, bool]:
        better, best = {index: self._part.domains[index], **limits}, None
        try:
            for prover in _slices(self._part, better, stop):
                solution, proved = prover.optimise({}, index, maximise, stop)
                best = solution or best
                if not proved:
                    return best, False
                if solution:
                    better[index] = beyond(better[index], solution[index], maximise)
        except Interrupted:
            if best is None:
                raise
            return best, False
        return best, True


def _slices(whole: Part, limits: Limits, stop: Stop) -> Iterator[Prover]:
    """The limits may tighten between slices."""
    part = narrowed(whole, limits, stop)
    if part is None:
        return
    index = long_variable(part)
    if index is None:
        yield Prover(part, stop)
        return
    domain = part.domains[index]
    middle = (
        next(islice(domain, domain.size // 2, None))
        if len(domain.runs) > 1
        else (domain.low + domain.high + 1) // 2
    )
    for half in (IntSet.between(domain.low, middle - 1), IntSet.between(middle, domain.high)):
        yield from _slices(Part(part.domains | {index: domain & half}, part.constraints), limits, stop)
