"""Answers questions about one part: by the first method that fits, and by CP-SAT for what it leaves."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache
from random import Random
from typing import TYPE_CHECKING

from fdc.core.errors import Interrupted
from fdc.core.intset import FALSE, IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.method import FEW_VALUES, Method, Unfit, Values, searchable
from fdc.engines.embedded.parts import Part, Split, limited, split
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.sums.cut import long_sums
from fdc.engines.embedded.sums.method import SumsMethod
from fdc.engines.embedded.table.method import TableMethod
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

if TYPE_CHECKING:
    from fdc.engines.embedded.search.cpsat import CpSat

Methods = Sequence[type[Method]]
METHODS: Methods = (SatMethod, TableMethod, SumsMethod, BracketMethod)

_SHRUNK = 0.8


def prepare(part: Part, methods: Methods, stop: Stop) -> Method | None:
    """The rule: SAT for logic and small domains; else tables, unless there is a long total; else sums."""
    order = (SatMethod, SumsMethod, BracketMethod, TableMethod) if long_sums(part) else METHODS
    for method in dict.fromkeys((*order, *methods)):
        if method in methods:
            with suppress(Unfit):
                return method(part, stop)
    return None


class PartSolver:
    def __init__(self, part: Part, methods: Methods) -> None:
        self.part = part
        self._methods = methods
        self._prepared: list[Method | None] = []
        self._solutions: dict[bool, tuple[Limits, Values | None]] = {}
        self._valid: dict[bool, tuple[Limits, list[IntSet]]] = {}
        """Like `_solutions`: the last answer without limits and the last with."""
        self._smaller: dict[object, PartSolver] = {}

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        for asked, solution in () if rng else self._solutions.values():
            if solution is None and all(index in limits and limits[index] <= asked[index] for index in asked):
                return None
            if solution and all(solution[index] in values for index, values in limits.items()):
                return solution
        try:
            solution = self._method(stop).find(limits, stop, rng)
        except Unfit:
            solution = self._fallback(limits, stop).find(rng)
        self._solutions[bool(limits)] = limits, solution
        return solution

    def lean(self, limits: Limits, features: Collection[int], scratch: Progress, stop: Stop) -> Values | None:
        """A solution from which no features can be dropped."""
        self._solutions.clear()
        solution = self.find(limits, stop)
        pending = [index for index in self.part.domains if index in features]
        while solution:
            limits = {**limits, **{index: FALSE for index in pending if not solution[index]}}
            pending = [index for index in pending if solution[index] and 0 in limits.get(index, FALSE)]
            with suppress(Unfit):
                if pending and pending[0] not in self._method(stop).domains(limits, scratch, stop):
                    pending = [index for index in pending if 0 in scratch.possible[index]]
            smaller, size = None, len(pending)
            while pending and not smaller:
                smaller = self.find({**limits, **dict.fromkeys(pending[-size:], FALSE)}, stop)
                if not smaller and size == 1:
                    pending.pop()
                size = max(size // 2, 1)
            if not smaller:
                break
            solution = smaller
        return solution

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> Iterator[None]:
        """Settle the part, which must have a solution. Yields before the slow search inside large ranges."""
        indices = self.part.domains
        asked, valid = self._valid.get(bool(limits), (None, []))
        if asked == limits:
            progress.settle(zip(indices, valid, strict=True))
            return
        if progress.unsettled(indices):
            yield from self._compute(limits, progress, stop)
        if not progress.unsettled(indices):
            self._valid[bool(limits)] = limits, [progress.known[index] for index in indices]

    def optimise(
        self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop
    ) -> tuple[Values, bool] | None:
        best = self.find(limits, stop)
        if best is None:
            return None
        try:
            with suppress(Unfit):
                end = self._method(stop).extreme(limits, index, maximise, scratch, stop)
                domain = self.part.domains[index]
                domain &= limits.get(index, domain)
                beyond = IntSet.between(end, domain.high) if maximise else IntSet.between(domain.low, end)
                solution = self.find({**limits, index: domain & beyond}, stop)
                assert solution is not None
                return solution, True
            found = self._fallback(limits, stop).optimise(index, maximise)
        except Interrupted:
            return best, False
        worse = found is None or (
            found[0][index] < best[index] if maximise else found[0][index] > best[index]
        )
        return (best, False) if worse else found

    def _method(self, stop: Stop) -> Method:
        if not self._prepared:
            self._prepared.append(prepare(self.part, self._methods, stop))
        if self._prepared[0] is None:
            raise Unfit
        return self._prepared[0]

    def _fallback(self, limits: Limits, stop: Stop) -> "CpSat":
        from fdc.engines.embedded.search.cpsat import CpSat

        return CpSat(self.part, limits, stop)

    def _compute(self, limits: Limits, progress: Progress, stop: Stop) -> Iterator[None]:
        method = None
        left = list(self.part.domains)
        with suppress(Unfit):
            method = self._method(stop)
            left = method.domains(limits, progress, stop)
        # What the decisions leave of a part may be small enough for an exact method.
        undecided = sum(progress.possible[index].only is None for index in self.part.domains)
        shrunk = bool(limits and self._methods) and (
            method is None or (not method.exact and undecided < _SHRUNK * len(self.part.domains))
        )
        if shrunk and not (method and all(progress.possible[index].size > FEW_VALUES for index in left)):
            yield from self._remainder(limits, progress, stop)
            return
        if not method and self._methods and (computed := self.part.unrestricted(left)):
            yield from self._delegate(self.part.without(computed, stop), progress, stop)
            left = computed
        fallback = cache(lambda: self._fallback(limits, stop))
        if not all(progress.outlined(index) for index in left):
            fallback().outline(left, progress)
        yield
        left = method.refine(limits, progress, stop, left) if method else left
        if shrunk and left:
            yield from self._remainder(limits, progress, stop)
        elif searchable(left, progress):
            fallback().fill(left, progress)

    def _remainder(self, limits: Limits, progress: Progress, stop: Stop) -> Iterator[None]:
        proved = {
            i: progress.possible[i] for i, domain in self.part.domains.items() if domain.size <= FEW_VALUES
        }
        domains = limited(limited(self.part.domains, limits), proved)
        return self._delegate(split(domains, self.part.constraints, stop), progress, stop)

    def _delegate(self, pieces: Split | None, progress: Progress, stop: Stop) -> Iterator[None]:
        assert pieces is not None
        progress.settle(pieces.loose.items())
        methods = [method for method in self._methods if method.exact]
        keys = {(tuple(part.domains.items()), tuple(part.constraints)): part for part in pieces.parts}
        self._smaller = {
            key: self._smaller.get(key) or PartSolver(part, methods) for key, part in keys.items()
        }
        yield from in_turns([solver.domains({}, progress, stop) for solver in self._smaller.values()])


def in_turns(jobs: list[Iterator[None]]) -> Iterator[None]:
    """Run each job up to its next pause, then pause, so that all quick work comes before any slow work."""
    while jobs := [job for job in jobs if next(job, False) is None]:
        yield
