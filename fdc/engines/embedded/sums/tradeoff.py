"""Shortest paths through a chain when two costs are weighed against each other.

A best path for some weighing is a witness, and its score is a bound on all paths. The right weighing makes
both so good that little is left for an exact search.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.sums.paths import Layer

Costs = Sequence[Array]
Edge = tuple[int, int, int, int]
"""Source, target and the two costs."""
Way = tuple[int, int, int]
"""The score of a path, and its two costs."""


class Weighing:
    """Scores a path as `first_weight * first cost + second_weight * second cost`."""

    def __init__(
        self, edges: Sequence[Sequence[Edge]], first_weight: int, second_weight: int, stop: Stop
    ) -> None:
        self.edges = edges
        self.weights = first_weight, second_weight
        self._stop = stop
        self.onward = self._sweep(backward=True)
        """For the states before each layer and after the last: the best way to the end."""
        self.best = self.onward[0][0]

    def score(self, first: int, second: int) -> int:
        return self.weights[0] * first + self.weights[1] * second

    @cached_property
    def through(self) -> list[list[Way]]:
        """For each edge, the best whole path that takes it."""
        ways = []
        for layer, before, after in zip(
            self.edges, self._sweep(backward=False), self.onward[1:], strict=False
        ):
            costs = [(before[s][1] + a + after[t][1], before[s][2] + b + after[t][2]) for s, t, a, b in layer]
            ways.append([(self.score(a, b), a, b) for a, b in costs])
        return ways

    def walk(self, first_budget: int, second_budget: int, rng: Random | None) -> list[int]:
        """The positions of the edges of a path within budgets that `best` meets."""
        state, path = 0, []
        for layer, after in zip(self.edges, self.onward[1:], strict=True):
            affordable = [
                at
                for at, (source, target, a, b) in enumerate(layer)
                if source == state
                and a + after[target][1] <= first_budget
                and b + after[target][2] <= second_budget
            ]
            path.append(rng.choice(affordable) if rng else affordable[0])
            _, state, a, b = layer[path[-1]]
            first_budget, second_budget = first_budget - a, second_budget - b
        return path

    def _sweep(self, backward: bool) -> list[dict[int, Way]]:
        x, y = self.weights
        tables = [{0: (0, 0, 0)}]
        for at, layer in enumerate(reversed(self.edges) if backward else self.edges):
            if not at % 32 or len(layer) > 1000:
                self._stop.check()
            known = tables[-1]
            table: dict[int, Way] = {}
            for source, target, a, b in layer:
                start, end = (target, source) if backward else (source, target)
                score, first, second = known[start]
                way = (score + x * a + y * b, first + a, second + b)
                if end not in table or way < table[end]:
                    table[end] = way
            tables.append(table)
        return tables[::-1] if backward else tables


def edges_of(layers: Sequence[Layer], first: Costs, second: Costs) -> list[list[Edge]]:
    """Every edge must lie on a path from the start to the end."""
    return [
        list(zip(layer.sources.tolist(), layer.targets.tolist(), a.tolist(), b.tolist(), strict=True))
        for layer, a, b in zip(layers, first, second, strict=True)
    ]


def first_within(budget: int) -> Callable[[int, int], bool]:
    return lambda first, _: first <= budget


def balance(
    edges: Sequence[Sequence[Edge]], early: Callable[[int, int], bool], stop: Stop
) -> tuple[Weighing, ...]:
    """The weighing at which the best path stops being `early`; then the two around it, the early one first.

    Going from the path with the least first cost to that with the least second, `early` may change only once.
    """
    left, right = Weighing(edges, 1, 0, stop), Weighing(edges, 0, 1, stop)
    if not early(*left.best[1:]) or early(*right.best[1:]):
        return (right,) * 3 if early(*right.best[1:]) else (left,) * 3
    while True:
        middle = Weighing(edges, left.best[2] - right.best[2], right.best[1] - left.best[1], stop)
        if middle.best[0] == middle.score(*left.best[1:]):
            return middle, left, right
        left, right = (middle, right) if early(*middle.best[1:]) else (left, middle)
