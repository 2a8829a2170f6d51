"""The method for arithmetic: the part is tabulated once, and each step is two passes over the tables."""

from collections.abc import Collection
from random import Random

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.lookups import with_lookups
from fdc.engines.embedded.method import Method, Values
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.population import Population
from fdc.engines.embedded.table.census import TablePopulation
from fdc.engines.embedded.table.jointree import JoinTree, Masks
from fdc.engines.embedded.table.tabulate import Tabulator
from fdc.engines.progress import Progress
from fdc.model.tree import Limits


class TableMethod(Method):
    def __init__(self, part: Part, stop: Stop) -> None:
        self._tree = JoinTree(Tabulator(with_lookups(part), stop).nodes())
        self._last: tuple[Limits, Masks] = {}, {}

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        alive = self._alive(limits, stop)
        return self._tree.solution(alive, rng) if self._tree.solvable(alive) else None

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        progress.settle(self.valid(limits, stop))
        return []

    def valid(self, limits: Limits, stop: Stop) -> list[tuple[int, IntSet]]:
        return self._tree.down(self._alive(limits, stop), stop)

    def population(self, limits: Limits, wanted: Collection[int], stop: Stop) -> Population:
        return TablePopulation(self._tree, self._alive(limits, stop), stop)

    def _alive(self, limits: Limits, stop: Stop) -> Masks:
        if limits != self._last[0]:
            self._last = dict(limits), self._tree.up(limits, stop)
        return self._last[1]
