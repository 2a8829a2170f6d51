"""The method for long totals, such as the price of hundreds of options.

The totals are cut out of the part. What feeds them becomes a chain whose edges carry subtotals. What uses a
total, such as a tax or a rule on it, is tabulated over the total's values. Where the two sides share a few
variables, each combination of their values is a case of its own.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from random import Random

import numpy as np

from fdc.core.intset import EMPTY, IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.chain import build_chain
from fdc.engines.embedded.cut import cut, long_sums, outermost_sums
from fdc.engines.embedded.jointree import Masks
from fdc.engines.embedded.method import Method, Unfit, Values
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.paths import Layer, Total, count_paths, without_dead_ends
from fdc.engines.embedded.reach import following, listing
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

_QUICK_WORK = 8 * 10**9


@dataclass
class _Case:
    limits: Limits
    alive: Masks
    layers: list[Layer]
    totals: list[Total]

    @property
    def limited(self) -> list[Total]:
        return [total for total in self.totals if total.limited]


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
        self._open_cases: list[_Case] | None = None
        """The cases of the last call of `domains`, for `refine`."""

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        for case in self._cases(limits, stop, rng):
            path = (
                following(case.layers, case.limited, stop).path(rng)
                if case.limited
                else self._any_path(case, rng)
            )
            if path is None:
                continue
            edges = dict(zip(self._chain.weights, path, strict=True))
            values = self._chain.tree.solution(case.alive, rng, edges)
            sums = sum(weights[edges[node]] for node, weights in self._chain.weights.items())
            for use, amount in zip(self._uses, np.asarray(sums).tolist(), strict=True):
                values[use.index] = amount + use.total.value[1]
                if use.table:
                    own = use.own(case.limits) | {use.index: IntSet.single(values[use.index])}
                    values |= use.table.find(own, stop, rng) or {}
            return {index: values[index] for index in self._part.domains}
        return None

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        valid: dict[int, IntSet] = {}
        cases = []
        try:
            for case in self._cases(limits, stop):
                alive = case.alive
                if case.limited:
                    viable = following(case.layers, case.limited, stop).viable()
                    if not viable[0].any():
                        continue
                    case.layers = [layer.only(keep) for layer, keep in zip(case.layers, viable, strict=True)]
                    case.totals = self._totals(case.layers, [total.allowed for total in case.totals])
                    alive = alive.copy()
                    for node, layer in zip(self._chain.weights, case.layers, strict=True):
                        alive[node] = np.zeros(len(node.targets), bool)
                        alive[node][layer.edges] = True
                cases.append(case)
                for index, values in self._chain.tree.down(alive, stop):
                    valid[index] = valid[index] | values if index in valid else values
        except Unfit:
            self._open_cases = None
            return list(self._part.domains)
        progress.settle(valid.items())
        self._open_cases = cases
        return self._list_totals(
            progress, stop, [i for i in self._part.domains if i not in valid], _QUICK_WORK
        )

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        return self._list_totals(progress, stop, left, math.inf)

    def count(self, limits: Limits, stop: Stop) -> int:
        found = 0
        for use in self._uses:
            # A use that has choices of its own would count a path more than once.
            if (
                not set(use.part.domains) <= {use.index, *self._shared, *use.part.definitions}
                or use.index in use.part.definitions
            ):
                raise Unfit
        for case in self._cases(limits, stop):
            ways = self._chain.tree.edge_counts(case.alive, stop, self._chain.weights)
            found += count_paths(
                case.layers, [ways[node] for node in self._chain.weights], case.limited, stop
            )
        return found

    def _list_totals(self, progress: Progress, stop: Stop, left: list[int], most_work: float) -> list[int]:
        cases = self._open_cases
        if cases is None:
            return left
        for at, use in sorted(
            enumerate(self._uses), key=lambda pair: progress.focus not in pair[1].part.domains
        ):
            own = [index for index in left if index in use.part.domains]
            if not own:
                continue
            try:
                ways = [
                    listing(c.layers, c.totals[at], [o for o in c.limited if o is not c.totals[at]], stop)
                    for c in cases
                ]
                if sum(way.work for way in ways) > most_work:
                    raise Unfit
            except Unfit:
                if use.index >= 0:
                    progress.restrict(
                        [(use.index, IntSet.of_runs(r for c in cases for r in c.totals[at].allowed.runs))]
                    )
                continue
            valid = dict.fromkeys(own, EMPTY)
            for case, way in zip(cases, ways, strict=True):
                values = use.valid({**case.limits, use.index: way.values()}, stop)
                valid = {index: known | values[index] for index, known in valid.items()}
            progress.settle(valid.items())
            left = [index for index in left if index not in valid]
        return left

    def _cases(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Iterator[_Case]:
        """The cases in which there is a path, and each total by itself can meet its limits."""
        choices = [
            self._part.domains[index] & limits.get(index, self._part.domains[index]) for index in self._shared
        ]
        combinations = list(product(*choices))
        if rng:
            rng.shuffle(combinations)
        for combination in combinations:
            fixed = {**limits, **dict(zip(self._shared, map(IntSet.single, combination), strict=True))}
            alive = self._chain.tree.up(fixed, stop)
            if not self._chain.tree.solvable(alive):
                continue
            layers = without_dead_ends(
                [layer.only(alive[node]) if node in alive else layer for node, layer in self._layers.items()]
            )
            totals = self._totals(layers, [use.valid(fixed, stop)[use.index] for use in self._uses])
            if all(total.allowed for total in totals):
                yield _Case(fixed, alive, layers, totals)

    def _totals(self, layers: Sequence[Layer], allowed: Sequence[IntSet]) -> list[Total]:
        return [Total(layers, at, use.total.value[1], allowed[at]) for at, use in enumerate(self._uses)]

    def _any_path(self, case: _Case, rng: Random | None) -> list[int]:
        state, path = 0, []
        for layer in case.layers:
            edges = (layer.sources == state).nonzero()[0]
            edge = rng.choice(edges) if rng else edges[0]
            state = layer.targets[edge]
            path.append(int(layer.edges[edge]))
        return path
