"""Follows every value of one total along a chain, whatever values are allowed.

`Bitsets` keeps a bit for each cost. `Grid` does it beside a second total that is limited on one side, by
keeping for each cost the least cost of that other.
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
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.sums.paths import Layer, Total

MOST_BYTES = 300_000_000
MOST_COSTS = 50_000_000


class Listing(ABC):
    """A table says, for each state between two layers, which costs reach it."""

    def __init__(self, layers: Sequence[Layer], totals: Sequence[Total], stop: Stop) -> None:
        self._layers = layers
        self._totals = totals
        self._stop = stop
        self._size = totals[0].budget + 1
        states = [len(set(layer.targets.tolist())) for layer in layers]
        if self._size > MOST_COSTS or 2 * self._bytes() * max(states) > MOST_BYTES:
            raise Unfit
        busy = [len(layer.edges) for layer in layers if len(layer.edges) > 1]
        self.work = self._bytes() * sum(busy)
        """About how many bytes one pass goes through."""
        self._storage = self._bytes() * sum(
            n for n, layer in zip(states, layers, strict=True) if len(layer.edges) > 1
        )

    def values(self) -> IntSet:
        return self._totals[0].as_set(self._marks(deque(self._forward(), maxlen=1)[0].get(0)))

    def path(self, rng: Random | None) -> list[int] | None:
        """The edges of one allowed path, found from its end."""
        state, spent = 0, [0] * len(self._totals)
        path: list[int] = []
        for at, layer in reversed(list(enumerate(self._layers))):
            edges = [(position, edge) for position, edge in enumerate(self._edges(at)) if edge[1] == state]
            if rng:
                rng.shuffle(edges)
            for position, (source, _, *costs) in edges:
                more = [before + cost for before, cost in zip(spent, costs, strict=True)]
                forced = len(edges) == 1 and path
                if forced or (
                    source in self._reached[at] and self._completes(self._reached[at][source], more)
                ):
                    state, spent = source, more
                    path.append(int(layer.edges[position]))
                    break
            else:
                return None
        return path[::-1]

    @abstractmethod
    def viable(self) -> list[Array]:
        """For each layer, which edges lie on an allowed path."""

    @abstractmethod
    def _bytes(self) -> int:
        """The size of one state's entry."""

    @abstractmethod
    def _forward(self) -> Iterator[dict[int, Any]]:
        """The tables before each layer and after the last."""

    @abstractmethod
    def _marks(self, entry: Any) -> Array:
        """The costs in an entry, which may be None, as an array of Booleans."""

    @abstractmethod
    def _completes(self, entry: Any, spent: Sequence[int]) -> bool:
        """Whether an entry makes an allowed whole with the costs spent after it."""

    @cached_property
    def _reached(self) -> list[dict[int, Any]]:
        if self._storage > MOST_BYTES:
            raise Unfit
        return list(self._forward())

    def _edges(self, at: int) -> Iterator[tuple[int, ...]]:
        layer = self._layers[at]
        costs = (total.axis.costs[at].tolist() for total in self._totals)
        for position, edge in enumerate(
            zip(layer.sources.tolist(), layer.targets.tolist(), *costs, strict=True)
        ):
            if not position % 16 or self._size > 1_000_000:
                self._stop.check()
            yield edge


class Bitsets(Listing):
    def viable(self) -> list[Array]:
        viable = []
        rest = {0: self._wanted}
        for at in reversed(range(len(self._layers))):
            earlier: dict[int, int] = {}
            keep = []
            for source, target, cost in self._edges(at):
                bits = self._reached[at].get(source, 0) & rest.get(target, 0) >> cost
                earlier[source] = earlier.get(source, 0) | bits
                keep.append(bool(bits))
            viable.append(np.array(keep, bool))
            rest = earlier
        return viable[::-1]

    @cached_property
    def _wanted(self) -> int:
        return int.from_bytes(np.packbits(self._totals[0].wanted, bitorder="little").tobytes(), "little")

    def _bytes(self) -> int:
        return self._size // 8

    def _forward(self) -> Iterator[dict[int, Any]]:
        table, window = {0: 1}, (1 << self._size) - 1
        yield table
        for at in range(len(self._layers)):
            later: dict[int, int] = {}
            for source, target, cost in self._edges(at):
                if cost < self._size and source in table:
                    bits = table[source] << cost if cost else table[source]
                    later[target] = later[target] | bits if target in later else bits
            table = {
                state: bits & window if bits.bit_length() > self._size else bits
                for state, bits in later.items()
            }
            yield table

    def _marks(self, entry: Any) -> Array:
        data = np.frombuffer((entry or 0).to_bytes(self._size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(data, count=self._size, bitorder="little").view(bool)

    def _completes(self, entry: Any, spent: Sequence[int]) -> bool:
        return bool(entry & self._wanted >> spent[0])


class Grid(Listing):
    """A cost that cannot be reached within the second budget has the second cost `_over`."""

    def viable(self) -> list[Array]:
        viable = []
        # Backward, an entry has what is left of the second budget: a path may come with less than that.
        rest = {0: np.where(self._totals[0].wanted, self._over, 0).astype(self._dtype)}
        for at in reversed(range(len(self._layers))):
            reached = self._reached[at]
            earlier = {state: np.zeros_like(entry) for state, entry in reached.items()}
            keep = []
            for source, target, cost, other in self._edges(at):
                if source in reached and target in rest and other < self._over:
                    left = rest[target][cost : cost + len(reached[source])] - other
                    into = earlier[source][: len(left)]
                    np.maximum(into, left, out=into)
                    keep.append(bool((reached[source][: len(left)] < left).any()))
                else:
                    keep.append(False)
            viable.append(np.array(keep, bool))
            rest = earlier
        return viable[::-1]

    @cached_property
    def _over(self) -> int:
        return self._totals[1].budget + 1

    @cached_property
    def _dtype(self) -> Any:
        return next((kind for kind in (np.int16, np.int32) if 2 * self._over <= np.iinfo(kind).max), np.int64)

    def _bytes(self) -> int:
        return int(self._size * np.dtype(self._dtype).itemsize)

    def _forward(self) -> Iterator[dict[int, Any]]:
        table = {0: np.zeros(1, self._dtype)}
        yield table
        for at, layer in enumerate(self._layers):
            if len(layer.edges) == 1 and table:
                # The only way on costs nothing, since costs are measured against the best way.
                table = {int(layer.targets[0]): table[int(layer.sources[0])]}
                yield table
                continue
            longest = max(map(len, table.values()), default=0) + int(self._totals[0].axis.costs[at].max())
            length = min(longest, self._size)
            later: dict[int, Array] = {}
            for source, target, cost, other in self._edges(at):
                if cost < length and other < self._over and source in table:
                    if target not in later:
                        later[target] = np.full(length, self._over, self._dtype)
                    entry = table[source][: length - cost]
                    into = later[target][cost : cost + len(entry)]
                    np.minimum(into, entry + other if other else entry, out=into)
            table = later
            yield table

    def _marks(self, entry: Any) -> Array:
        marks: Array = np.zeros(0, bool) if entry is None else entry < self._over
        return marks

    def _completes(self, entry: Any, spent: Sequence[int]) -> bool:
        wanted = self._totals[0].wanted[spent[0] :][: len(entry)]
        return spent[1] < self._over and bool((wanted & (entry[: len(wanted)] < self._over - spent[1])).any())


def listing(layers: Sequence[Layer], total: Total, others: Sequence[Total], stop: Stop) -> Listing:
    """The way to list one total's values while the `others` are limited."""
    if not others:
        return Bitsets(layers, [total], stop)
    if len(others) == 1 and others[0].one_sided:
        return Grid(layers, [total, *others], stop)
    raise Unfit
