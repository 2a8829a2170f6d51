"""The paths of a chain that stay within two budgets.

Weighing the costs settles nearly every edge. For the rest, each state gets the front of the pairs of costs
that nothing beats, cut to those that the weighing cannot rule out.
"""

from collections.abc import Sequence
from functools import cached_property
from random import Random

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, Array
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.sums.paths import Layer
from fdc.engines.embedded.sums.tradeoff import Costs, Weighing, balance, edges_of, first_within

_MOST_POINTS = 15_000_000
_MOST_POINTS_AT_ONCE = 1_500_000
_FEW_DOUBTS = 6

Front = tuple[Array, Array]
"""For each point `state * width + first cost`, ascending; and the second cost."""


class Fronts:
    def __init__(
        self, layers: Sequence[Layer], costs: Sequence[Costs], budgets: Sequence[int], stop: Stop
    ) -> None:
        """There are one or two costs, each with its budget."""
        self._layers = layers
        self._costs = [*costs, [np.zeros(len(layer.edges), np.int64) for layer in layers]][:2]
        self._budgets = (*budgets, 0)[:2]
        self._width = budgets[0] + 1
        self._stop = stop
        self._edges = edges_of(layers, *self._costs)
        self._single = len(costs) == 1
        self._bound: Weighing | None = None

    def path(self, rng: Random | None) -> list[int] | None:
        """The edges of one path within the budgets."""
        witness = next((weighing for weighing in self._weighings if self._fits(weighing.best)), None)
        if witness:
            positions = witness.walk(self._budgets[0], self._budgets[1], rng)
        elif self._hopeless(self._weighings[0].best) or not len(self._reached[-1][0]):
            return None
        else:
            positions = self._trace(rng)
        return [int(layer.edges[at]) for layer, at in zip(self._layers, positions, strict=True)]

    def viable(self) -> list[Array]:
        """For each layer, which edges lie on a path within the budgets."""
        viable, doubts = [], []
        for at, ways in enumerate(zip(*(weighing.through for weighing in self._weighings), strict=True)):
            keep = [any(map(self._fits, each)) for each in zip(*ways, strict=True)]
            doubts += [
                (at, edge) for edge, way in enumerate(ways[0]) if not (keep[edge] or self._hopeless(way))
            ]
            viable.append(np.array(keep, bool))
        if len(doubts) > _FEW_DOUBTS:
            return self._viable_by_fronts()
        for at, edge in doubts:
            # An edge that is far off the balance gets a weighing of its own.
            first = list(self._costs[0])
            first[at] = np.where(np.arange(len(first[at])) == edge, first[at], self._width)
            viable[at][edge] = (
                Fronts(self._layers, [first, self._costs[1]], self._budgets, self._stop).path(None)
                is not None
            )
        return viable

    def least_second(self) -> int:
        """The least second cost of a path within the first budget, whatever the second. There must be one."""
        self._bound, affordable, _ = balance(self._edges, first_within(self._budgets[0]), self._stop)
        self._budgets = self._budgets[0], affordable.best[2]
        return affordable.best[2] if affordable is self._bound else int(self._reached[-1][1].min())

    @cached_property
    def _weighings(self) -> tuple[Weighing, ...]:
        if self._single:
            return (Weighing(self._edges, 1, 0, self._stop),)
        first, second = self._budgets
        return balance(self._edges, lambda a, b: a * (second + 1) <= b * (first + 1), self._stop)

    def _fits(self, way: tuple[int, int, int]) -> bool:
        return way[1] <= self._budgets[0] and way[2] <= self._budgets[1]

    def _hopeless(self, way: tuple[int, int, int]) -> bool:
        return way[0] > self._weighings[0].score(*self._budgets)

    @cached_property
    def _reached(self) -> list[Front]:
        """The fronts before each layer and after the last."""
        if (max(self._budgets) + 1) * (max(layer.after for layer in self._layers) + 1) > LARGEST:
            raise Unfit
        bound = self._bound or self._weighings[0]
        x, y = map(float, bound.weights)
        # The margin covers the rounding of floats, so that no point is ever dropped wrongly.
        most = bound.score(*self._budgets) * (1 + 1e-9)
        fronts, size = [_start()], 0
        for at, layer in enumerate(self._layers):
            self._stop.check()
            edges, first, second = self._extend(fronts[-1], at, layer.sources)
            onward = np.array([bound.onward[at + 1][target][0] for target in layer.targets.tolist()], float)
            keep = (first * x + second * y + onward[edges] <= most).nonzero()[0]
            fronts.append(self._best(layer.targets, edges[keep], first[keep], second[keep]))
            size += len(fronts[-1][0])
            if size > _MOST_POINTS:
                raise Unfit
        return fronts

    def _viable_by_fronts(self) -> list[Array]:
        viable, rest = [], _start()
        for at, layer in reversed(list(enumerate(self._layers))):
            self._stop.check()
            edges, first, second = self._extend(rest, at, layer.targets)
            fits = self._afford(self._reached[at], layer.sources[edges], first, second).nonzero()[0]
            viable.append(np.zeros(len(layer.edges), bool))
            viable[-1][edges[fits]] = True
            rest = self._best(layer.sources, edges[fits], first[fits], second[fits])
        return viable[::-1]

    def _trace(self, rng: Random | None) -> list[int]:
        state, first, second, path = 0, 0, 0, []
        for at, layer in reversed(list(enumerate(self._layers))):
            firsts, seconds = first + self._costs[0][at], second + self._costs[1][at]
            fits = (layer.targets == state) & self._afford(self._reached[at], layer.sources, firsts, seconds)
            edge = int(rng.choice(fits.nonzero()[0]) if rng else fits.argmax())
            state, first, second = layer.sources[edge], firsts[edge], seconds[edge]
            path.append(edge)
        return path[::-1]

    def _extend(self, front: Front, at: int, states: Array) -> tuple[Array, Array, Array]:
        """Each point along each edge at its state, as long as it stays within the budgets."""
        keys, seconds = front
        bases = states.astype(np.int64) * self._width
        starts = keys.searchsorted(bases)
        sizes = np.maximum(keys.searchsorted(bases + (self._width - self._costs[0][at])) - starts, 0)
        if sizes.sum() > _MOST_POINTS_AT_ONCE:
            raise Unfit
        edges = np.arange(len(states)).repeat(sizes)
        points = np.arange(len(edges)) + (starts + sizes - sizes.cumsum()).repeat(sizes)
        first = keys[points] + (self._costs[0][at] - bases).repeat(sizes)
        second = seconds[points] + self._costs[1][at].repeat(sizes)
        within = (second <= self._budgets[1]).nonzero()[0]
        return edges[within], first[within], second[within]

    def _best(self, states: Array, edges: Array, first: Array, second: Array) -> Front:
        states = states.astype(np.int64)[edges]
        keys = states * self._width + first
        order = keys.argsort(kind="stable")
        # Each state's points are lowered below those of the one before, so one running minimum serves all.
        lowered = (second - states * (self._budgets[1] + 1))[order]
        better = np.ones(len(order), bool)
        better[1:] = lowered[1:] < np.minimum.accumulate(lowered)[:-1]
        order = order[better]
        keys = keys[order]
        last = np.ones(len(keys), bool)
        last[:-1] = keys[:-1] != keys[1:]
        return keys[last], second[order[last]]

    def _afford(self, front: Front, states: Array, first: Array, second: Array) -> Array:
        """Whether each state has a point that leaves room for the given costs."""
        keys, seconds = front
        if not len(keys):
            return np.zeros(len(states), bool)
        bases = states.astype(np.int64) * self._width
        points = keys.searchsorted(bases + (self._width - first)) - 1
        fits: Array = (points >= 0) & (keys[points] >= bases) & (seconds[points] + second <= self._budgets[1])
        return fits


def _start() -> Front:
    return np.zeros(1, np.int64), np.zeros(1, np.int64)
