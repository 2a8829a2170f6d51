"""The method for long totals, such as the price of hundreds of options.

The totals are cut out of the part. What feeds them becomes a chain whose edges carry subtotals. What uses a
total, such as a tax or a rule on it, is tabulated over the total's values. Where the two sides share a few
variables, each combination of their values is a case of its own.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import product
from random import Random
from typing import NamedTuple

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Method, Unfit, Values
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.sums import following
from fdc.engines.embedded.sums.chain import build_chain
from fdc.engines.embedded.sums.cut import cut, long_sums, outermost_sums
from fdc.engines.embedded.sums.following import Paths
from fdc.engines.embedded.sums.paths import Layer, count_paths, without_dead_ends
from fdc.engines.embedded.table.jointree import Masks
from fdc.engines.progress import Progress
from fdc.model.tree import Limits


class _Case(NamedTuple):
    limits: Limits
    alive: Masks
    paths: Paths


class SumsMethod(Method):
    def __init__(self, part: Part, stop: Stop) -> None:
        self._part = part
        for totals in filter(None, dict.fromkeys((long_sums(part), outermost_sums(part)))):
            with suppress(Unfit):
                sides = cut(part, totals, stop)
                self._chain = build_chain(sides.feeding, [use.total for use in sides.uses], stop)
                break
        else:
            raise Unfit
        self._uses, self._shared = sides.uses, sides.shared
        self._layers = {}
        for node, weights in self._chain.weights.items():
            before, sources = node.children[0]
            self._layers[node] = Layer(
                sources, node.targets, weights, np.arange(len(sources)), before.states, node.states
            )

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        for case in self._cases(limits, stop, rng):
            path = case.paths.path(rng)
            if path is None:
                continue
            edges = dict(zip(self._chain.weights, path, strict=True))
            values = self._chain.tree.solution(case.alive, rng, edges)
            sums = np.sum([weights[edges[node]] for node, weights in self._chain.weights.items()], axis=0)
            for use, amount in zip(self._uses, sums.tolist(), strict=True):
                values[use.index] = amount + use.total.value[1]
                if use.table:
                    own = use.own(case.limits) | {use.index: IntSet.single(values[use.index])}
                    values |= use.table.find(own, stop, rng) or {}
            return {index: values[index] for index in self._part.domains}
        return None

    def choices(self, limits: Limits, stop: Stop) -> dict[int, IntSet]:
        """The valid domains of the variables that feed the totals; nothing if there is no solution."""
        return self._choices(self._viable_cases(limits, stop), stop)

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        try:
            cases = self._viable_cases(limits, stop)
        except Unfit:
            return list(self._part.domains)
        valid = self._choices(cases, stop)
        progress.settle(valid.items())
        left = [index for index in self._part.domains if index not in valid]
        left = self._list_totals(cases, progress, stop, left, following.QUICK_WORK)
        for at, own in self._wanted_uses(left, progress):
            with suppress(Unfit):
                ends = [(case, case.paths.end(at, False), case.paths.end(at, True)) for case in cases]
                progress.found(
                    self._used(at, own, [(case, IntSet.of((low, high))) for case, low, high in ends], stop)
                )
                progress.restrict(
                    self._used(at, own, [(case, IntSet.between(low, high)) for case, low, high in ends], stop)
                )
        return left

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        with suppress(Unfit):
            left = self._list_totals(self._viable_cases(limits, stop), progress, stop, left, None)
        return left

    def extreme(self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop) -> int:
        at = next((at for at, use in enumerate(self._uses) if use.index == index), None)
        if at is None:
            return super().extreme(limits, index, maximise, scratch, stop)
        return (max if maximise else min)(
            case.paths.end(at, maximise) for case in self._viable_cases(limits, stop)
        )

    def count(self, limits: Limits, stop: Stop) -> int:
        for use in self._uses:
            # A use that has choices of its own would count a path more than once.
            computed = use.part.definitions
            if use.index in computed or not set(use.part.domains) <= {use.index, *self._shared, *computed}:
                raise Unfit
        found = 0
        for case in self._cases(limits, stop):
            ways = self._chain.tree.edge_counts(case.alive, stop, self._chain.weights)
            found += count_paths(
                case.paths.layers, [ways[node] for node in self._chain.weights], case.paths.limited, stop
            )
        return found

    def _cases(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Iterator[_Case]:
        """The cases in which there is a path, and each total by itself can meet its limits."""
        domains = self._part.domains
        combinations = list(
            product(*(domains[index] & limits.get(index, domains[index]) for index in self._shared))
        )
        if rng:
            rng.shuffle(combinations)
        constants = [use.total.value[1] for use in self._uses]
        for combination in combinations:
            fixed = {**limits, **dict(zip(self._shared, map(IntSet.single, combination), strict=True))}
            alive = self._chain.tree.up(fixed, stop)
            if self._chain.tree.solvable(alive):
                layers = [
                    layer.only(alive[node]) if node in alive else layer
                    for node, layer in self._layers.items()
                ]
                allowed = [use.valid(fixed, stop)[use.index] for use in self._uses]
                paths = Paths(without_dead_ends(layers), constants, allowed, stop)
                if not paths.hopeless:
                    yield _Case(fixed, alive, paths)

    def _viable_cases(self, limits: Limits, stop: Stop) -> list[_Case]:
        """The cases that have solutions, each with only the edges of its solutions."""
        cases = []
        for fixed, alive, paths in self._cases(limits, stop):
            viable = paths.viable()
            if viable is None:
                continue
            for node, layer in zip(self._layers, viable.layers, strict=True) if viable is not paths else ():
                alive[node] = np.zeros(len(node.targets), bool)
                alive[node][layer.edges] = True
            cases.append(_Case(fixed, alive, viable))
        return cases

    def _choices(self, cases: list[_Case], stop: Stop) -> dict[int, IntSet]:
        return _union(dict(self._chain.tree.down(case.alive, stop)) for case in cases)

    def _wanted_uses(self, left: list[int], progress: Progress) -> list[tuple[int, list[int]]]:
        """Each use that has variables among those left, with them; the one in focus first."""
        uses = [
            (at, [index for index in left if index in use.part.domains]) for at, use in enumerate(self._uses)
        ]
        return sorted((use for use in uses if use[1]), key=lambda use: progress.focus not in use[1])

    def _used(
        self, at: int, own: list[int], totals: list[tuple[_Case, IntSet]], stop: Stop
    ) -> list[tuple[int, IntSet]]:
        """The values of a use's variables when its total has, in each case, the given values."""
        use = self._uses[at]
        valid = _union(use.valid({**case.limits, use.index: values}, stop) for case, values in totals)
        return [(index, valid[index]) for index in own]

    def _list_totals(
        self, cases: list[_Case], progress: Progress, stop: Stop, left: list[int], most_work: int | None
    ) -> list[int]:
        for at, own in self._wanted_uses(left, progress):
            with suppress(Unfit):
                listings = [(case, case.paths.listing(at)) for case in cases]
                if most_work is None or sum(listing.work for _, listing in listings) <= most_work:
                    progress.settle(
                        self._used(at, own, [(case, each.values()) for case, each in listings], stop)
                    )
                    left = [index for index in left if index not in own]
        return left


def _union(cases: Iterable[dict[int, IntSet]]) -> dict[int, IntSet]:
    union: dict[int, IntSet] = {}
    for domains in cases:
        union |= {index: union[index] | values for index, values in domains.items()} if union else domains
    return union
