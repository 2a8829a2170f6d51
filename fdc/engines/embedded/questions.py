"""Single questions about one part: its chosen method answers where it can, and `search` elsewhere."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING

from fdc.core.errors import Interrupted
from fdc.core.intset import FALSE, IntSet
from fdc.core.text import plural, printable
from fdc.engines.base import Stop
from fdc.engines.embedded.choice import Choice, Methods, log, name_of
from fdc.engines.embedded.method import Method, Unfit, Values
from fdc.engines.embedded.parts import Part
from fdc.engines.progress import Progress
from fdc.model.limits import fits, inside
from fdc.model.tree import Limits, Model

if TYPE_CHECKING:
    from fdc.engines.embedded.search.method import Search

_BATCH = 4


class PartSolver:
    def __init__(self, part: Part, methods: Methods, model: Model | None = None) -> None:
        self.part, self.methods, self._model = part, methods, model
        first = f" of {printable(model.items[min(part.domains)].key)}" if model else ""
        self.name = f"the part{first} ({plural(len(part.domains), 'variable')})"
        self.choice = Choice(part, methods, self.name)
        self._solutions: dict[bool, tuple[Limits, Values | None]] = {}
        """The last answer without limits, and the last with."""
        self._narrow_search: tuple[Limits, Search] | None = None

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        for asked, solution in () if rng else self._solutions.values():
            if solution is None and inside(limits, asked):
                return None
            if solution and fits(solution, limits):
                return solution
        try:
            # Which method answers must not depend on the clock, if a seed is to repeat its products.
            method = self.choice.at_last(stop) if rng else self.choice.soon(stop)
            solution = _fitting(method).find(limits, stop, rng)
        except Unfit:
            solution = self.search(limits, stop).find(limits, stop, rng)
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
                if pending and pending[0] not in _fitting(self.choice.method).domains(limits, scratch, stop):
                    pending = [index for index in pending if 0 in scratch.possible[index]]
            smaller, size = None, len(pending)
            if pending and not self.choice.method:
                smaller = self.search(limits, stop).find_any(limits, dict.fromkeys(pending, FALSE), stop)
            while pending and self.choice.method and not smaller:
                smaller = self.find({**limits, **dict.fromkeys(pending[-size:], FALSE)}, stop)
                if not smaller and size == 1:
                    pending.pop()
                size = max(size // 2, 1)
            if not smaller:
                break
            solution = smaller
        return solution

    def optimise(
        self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop
    ) -> tuple[Values, bool] | None:
        best = self.find(limits, stop)
        if best is None:
            return None
        try:
            with suppress(Unfit):
                end = _fitting(self.choice.method).extreme(limits, index, maximise, scratch, stop)
                domain = self.part.domains[index]
                domain &= limits.get(index, domain)
                beyond = IntSet.between(end, domain.high) if maximise else IntSet.between(domain.low, end)
                solution = self.find({**limits, index: domain & beyond}, stop)
                assert solution is not None
                return solution, True
            found = self.search(limits, stop).optimise(limits, index, maximise, stop)
        except Interrupted:
            return best, False
        worse = found is None or (
            found[0][index] < best[index] if maximise else found[0][index] > best[index]
        )
        return (best, False) if worse else found

    def least(
        self, variants: Sequence[Limits], index: int, stop: Stop
    ) -> Iterator[tuple[int, int | None]] | None:
        """As `Engine.least`, if answering all at once is quicker than one by one."""
        if len(variants) < _BATCH or self.choice.soon(stop) or not self._whole_search:
            return None
        return self._whole_search.least(variants, index, stop)

    def search(self, limits: Limits, stop: Stop) -> "Search":
        from fdc.engines.embedded.search.method import search_within

        if self._whole_search:
            return self._whole_search
        if not self._narrow_search or self._narrow_search[0] != limits:
            self._narrow_search = dict(limits), search_within(self.part, limits, stop, self._model)
        return self._narrow_search[1]

    @cached_property
    def _whole_search(self) -> "Search | None":
        from fdc.engines.embedded.search.method import search_of

        method = self.choice.method
        log.info(
            "%s: search takes what %s leaves", self.name, name_of(type(method)) if method else "propagation"
        )
        return search_of(self.part, self._model)


def _fitting(method: Method | None) -> Method:
    if method is None:
        raise Unfit
    return method
