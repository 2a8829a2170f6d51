"""Three ways to follow limited totals along a chain. Each finds exactly the edges of the allowed paths.

`Fronts`   one or two totals, each limited on one side: only the costs that nothing beats matter
`Bitsets`  one total with any allowed values: a bit for each cost
`Grid`     the same beside one total limited on one side: for each cost, the least cost of the other
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random
from typing import Any

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, Array
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.paths import Layer, Total

MOST_BYTES = 300_000_000
MOST_COSTS = 30_000_000


class Reach(ABC):
    def __init__(self, layers: Sequence[Layer], totals: Sequence[Total], stop: Stop) -> None:
        self.layers = layers
        self.totals = totals
        self.stop = stop

    @abstractmethod
    def _forward(self) -> Iterator[tuple[Any, int]]:
        """What reaches the states before each layer and after the last, with its size in bytes."""

    @abstractmethod
    def _completes(self, reached: Any, state: int, spent: Sequence[int]) -> bool:
        """Whether a path to the state makes an allowed whole with the costs spent after it."""

    @abstractmethod
    def viable(self) -> list[Array]:
        """For each layer, which edges lie on an allowed path."""

    @cached_property
    def _reached(self) -> list[Any]:
        tables, size = [], 0
        for table, more in self._forward():
            self.stop.check()
            tables.append(table)
            size += more
            if size > MOST_BYTES:
                raise Unfit
        return tables

    def path(self, rng: Random | None) -> list[int] | None:
        """The edges of one allowed path, found from its end."""
        state, spent = 0, [0] * len(self.totals)
        if not self._completes(self._reached[-1], state, spent):
            return None
        path = []
        for at, layer in reversed(list(enumerate(self.layers))):
            edges = (layer.targets == state).nonzero()[0].tolist()
            if rng:
                rng.shuffle(edges)
            for edge in edges:
                more = [
                    cost + int(total.axis.costs[at][edge])
                    for cost, total in zip(spent, self.totals, strict=True)
                ]
                if self._completes(self._reached[at], int(layer.sources[edge]), more):
                    state, spent = int(layer.sources[edge]), more
                    path.append(int(layer.edges[edge]))
                    break
        return path[::-1]

    def _edges(self, at: int) -> Iterator[tuple[int, ...]]:
        layer = self.layers[at]
        costs = (total.axis.costs[at].tolist() for total in self.totals)
        for position, edge in enumerate(
            zip(layer.sources.tolist(), layer.targets.tolist(), *costs, strict=True)
        ):
            if not position % 16:
                self.stop.check()
            yield edge


class Fronts(Reach):
    """A table is two arrays over its points: `state * width + first cost`, ascending, and the second cost."""

    def __init__(self, layers: Sequence[Layer], totals: Sequence[Total], stop: Stop) -> None:
        super().__init__(layers, totals, stop)
        self._budgets = [*(total.budget for total in totals), 0, 0][:2]
        self._width = self._budgets[0] + 1
        if (max(self._budgets) + 1) * (max(layer.after for layer in layers) + 1) > LARGEST:
            raise Unfit
        nothing = [np.zeros(len(layer.edges), np.int64) for layer in layers]
        self._costs = [*(total.axis.costs for total in totals), nothing, nothing][:2]

    def _forward(self) -> Iterator[tuple[Any, int]]:
        table = np.zeros(1, np.int64), np.zeros(1, np.int64)
        yield table, 0
        for at, layer in enumerate(self.layers):
            table = self._best(layer.targets, *self._extend(table, at, layer.sources))
            yield table, 2 * table[0].nbytes

    def _completes(self, reached: Any, state: int, spent: Sequence[int]) -> bool:
        first, second, *_ = (*spent, 0, 0)
        return first <= self._budgets[0] and bool(self._fit(reached, np.array([state]), first, second)[0])

    def viable(self) -> list[Array]:
        viable = []
        rest = np.zeros(1, np.int64), np.zeros(1, np.int64)
        for at, layer in reversed(list(enumerate(self.layers))):
            self.stop.check()
            edges, first, second = self._extend(rest, at, layer.targets)
            # A way on that no way here can afford is dropped, which keeps these fronts short.
            fits = self._fit(self._reached[at], layer.sources[edges], first, second).nonzero()[0]
            viable.append(np.zeros(len(layer.edges), bool))
            viable[-1][edges[fits]] = True
            rest = self._best(layer.sources, edges[fits], first[fits], second[fits])
        return viable[::-1]

    def _extend(self, table: tuple[Array, Array], at: int, states: Array) -> tuple[Array, Array, Array]:
        """Each point of the table along each edge at its state, as long as it stays within the budgets."""
        keys, seconds = table
        bases = states.astype(np.int64) * self._width
        starts = keys.searchsorted(bases)
        sizes = np.maximum(keys.searchsorted(bases + (self._width - self._costs[0][at])) - starts, 0)
        if sizes.sum() > MOST_BYTES // 64:
            raise Unfit
        edges = np.arange(len(states)).repeat(sizes)
        points = np.arange(len(edges)) + (starts + sizes - sizes.cumsum()).repeat(sizes)
        first = keys[points] + (self._costs[0][at] - bases).repeat(sizes)
        second = seconds[points] + self._costs[1][at].repeat(sizes)
        within = second <= self._budgets[1]
        return (edges, first, second) if within.all() else (edges[within], first[within], second[within])

    def _best(self, states: Array, edges: Array, first: Array, second: Array) -> tuple[Array, Array]:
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

    def _fit(self, table: tuple[Array, Array], states: Array, first: Any, second: Any) -> Array:
        keys, seconds = table
        if not len(keys):
            return np.zeros(len(states), bool)
        bases = states.astype(np.int64) * self._width
        points = keys.searchsorted(bases + (self._width - first)) - 1
        fits: Array = (points >= 0) & (keys[points] >= bases) & (seconds[points] + second <= self._budgets[1])
        return fits


class Listing(Reach):
    """A way that knows every cost of its first total, and so can list that total's values."""

    def __init__(self, layers: Sequence[Layer], totals: Sequence[Total], stop: Stop) -> None:
        super().__init__(layers, totals, stop)
        self._size = totals[0].budget + 1
        if self._size > MOST_COSTS or self._bytes() * max(layer.after for layer in layers) > MOST_BYTES:
            raise Unfit

    @abstractmethod
    def _bytes(self) -> int:
        """The size of one state's table."""

    @abstractmethod
    def _marks(self, table: Any) -> Array: ...

    @property
    def work(self) -> int:
        """About how many bytes `values` goes through."""
        return self._bytes() * sum(len(layer.edges) for layer in self.layers)

    def values(self) -> IntSet:
        last, _ = deque(self._forward(), maxlen=1)[0]
        return self.totals[0].as_set(self._marks(last[0]))


class Bitsets(Listing):
    def _bytes(self) -> int:
        return self._size // 8

    @cached_property
    def _wanted(self) -> int:
        return int.from_bytes(np.packbits(self.totals[0].wanted, bitorder="little").tobytes(), "little")

    def _marks(self, table: Any) -> Array:
        data = np.frombuffer(table.to_bytes(self._size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(data, count=self._size, bitorder="little").view(bool)

    def _forward(self) -> Iterator[tuple[Any, int]]:
        table, window = [1], (1 << self._size) - 1
        yield table, 0
        for at, layer in enumerate(self.layers):
            later = [0] * layer.after
            for source, target, cost in self._edges(at):
                if cost < self._size:
                    bits = table[source] << cost if cost else table[source]
                    later[target] = later[target] | bits if later[target] else bits
            table = [bits & window if bits.bit_length() > self._size else bits for bits in later]
            yield table, sum(bits.bit_length() for bits in table) // 8

    def _completes(self, reached: Any, state: int, spent: Sequence[int]) -> bool:
        return bool(reached[state] & self._wanted >> spent[0])

    def viable(self) -> list[Array]:
        viable = []
        rest = [self._wanted]
        for at, layer in reversed(list(enumerate(self.layers))):
            earlier, keep = [0] * layer.before, []
            for source, target, cost in self._edges(at):
                bits = self._reached[at][source] & rest[target] >> cost
                earlier[source] |= bits
                keep.append(bool(bits))
            viable.append(np.array(keep, bool))
            rest = earlier
        return viable[::-1]


class Grid(Listing):
    """A table has, for each cost of the first total, the least cost of the second, or more than its budget."""

    @cached_property
    def _dtype(self) -> Any:
        return next(kind for kind in (np.int16, np.int32, np.int64) if 2 * self._over <= np.iinfo(kind).max)

    @cached_property
    def _over(self) -> int:
        return self.totals[1].budget + 1

    def _bytes(self) -> int:
        return int(self._size * np.dtype(self._dtype).itemsize)

    def _marks(self, table: Any) -> Array:
        marks: Array = table < self._over
        return marks

    def _forward(self) -> Iterator[tuple[Any, int]]:
        table = np.zeros((1, 1), self._dtype)
        yield table, 0
        for at, layer in enumerate(self.layers):
            length = min(table.shape[1] + int(self.totals[0].axis.costs[at].max()), self._size)
            later = np.full((layer.after, length), self._over, self._dtype)
            for source, target, cost, other in self._edges(at):
                if cost < length and other < self._over:
                    row = table[source, : length - cost]
                    into = later[target, cost : cost + len(row)]
                    np.minimum(into, row + other if other else row, out=into)
            table = later
            yield table, table.nbytes

    def _completes(self, reached: Any, state: int, spent: Sequence[int]) -> bool:
        wanted = self.totals[0].wanted[spent[0] :][: reached.shape[1]]
        return bool((wanted & (reached[state, : len(wanted)] < self._over - spent[1])).any())

    def viable(self) -> list[Array]:
        viable = []
        # Backward, a table has what is left of the second budget: a path may come with less than that.
        rest = np.where(self.totals[0].wanted, self._over, 0).astype(self._dtype)[None]
        for at, layer in reversed(list(enumerate(self.layers))):
            reached = self._reached[at]
            earlier, keep = np.zeros(reached.shape, self._dtype), []
            for source, target, cost, other in self._edges(at):
                left = rest[target, cost : cost + reached.shape[1]] - min(other, self._over)
                into = earlier[source, : len(left)]
                np.maximum(into, left, out=into)
                keep.append(bool((reached[source, : len(left)] < left).any()))
            viable.append(np.array(keep, bool))
            rest = earlier
        return viable[::-1]


def following(layers: Sequence[Layer], limited: Sequence[Total], stop: Stop) -> Reach:
    """The cheapest way that can follow these totals."""
    if len(limited) <= 2 and all(total.one_sided for total in limited):
        return Fronts(layers, limited, stop)
    first, *others = sorted(limited, key=lambda total: total.one_sided)
    return listing(layers, first, others, stop)


def listing(layers: Sequence[Layer], total: Total, others: Sequence[Total], stop: Stop) -> Listing:
    """The way to list one total's values while the `others` are limited."""
    if not others:
        return Bitsets(layers, [total], stop)
    if len(others) == 1 and others[0].one_sided:
        return Grid(layers, [total, *others], stop)
    raise Unfit
