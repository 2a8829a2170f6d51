"""Tallies in which each cost has a number: the least cost in another total, or how many solutions have it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_set
from fdc.engines.embedded.graph.axes import Total, Weighing
from fdc.engines.embedded.graph.tallies import Tally
from fdc.engines.embedded.method import OverBudget

_MOST_POINTS = 600_000
_LONGEST_ROW = 8_000_000
_SHORTEST_ROW = 300
_GAPS = 12
"""A row may be this many times as long as the points that it replaces."""
_AT_ONCE = 300_000
_BLOCK = 1024


class Points(NamedTuple):
    """Ascending costs and their values. As a *row*, it has a value for every cost from the one key on."""

    keys: Array
    values: Array
    offset: int = 0
    """The sum of the edges' `Weighing.offsets`, which is the same for all solutions in one tally."""

    @property
    def is_row(self) -> bool:
        return len(self.keys) < len(self.values)

    @property
    def end(self) -> int:
        return int(self.keys[-1]) + (len(self.values) if self.is_row else 1)


class Numbered(Tally[Points]):
    """The costs in several totals are packed into one key."""

    either: np.ufunc
    zero: int
    """The value of a cost that no solution has."""

    def __init__(self, totals: Sequence[Total], values: Array, unit: int, work: int, stop: Stop) -> None:
        super().__init__(work, stop)
        self.keys, self.values = np.zeros(len(values), np.int64), values
        self.one = Points(np.zeros(1, np.int64), np.full(1, unit, values.dtype))
        self._fields: list[tuple[Total, int, int]] = []
        shift = 0
        for total in totals:
            width = (2 * total.budget + 2).bit_length()
            if shift + width > 61:
                raise OverBudget("too many totals are limited")
            self.keys += np.minimum(total.axis.costs, total.budget + 1) << shift
            self._fields.append((total, shift, (1 << width) - 1))
            shift += width
        self._rows = len(totals) == 1
        self._price = 60 if values.dtype == object else values.itemsize // 4
        """Of one operation on a value, in about nanoseconds."""

    def of(self, edges: list[int]) -> Points:
        return self._merged(self.keys[edges], self.values[edges], self._offset(edges[0]))

    def plus(self, tallies: list[Points]) -> Points:
        tallies = [tally for tally in tallies if len(tally.keys)] or tallies[:1]
        if len(tallies) == 1:
            return tallies[0]
        start, offset = min(int(tally.keys[0]) for tally in tallies), tallies[0].offset
        row = self._new_row(start, max(tally.end for tally in tallies), sum(map(self.size, tallies)))
        if row is None:
            keys, values = zip(*map(self.items, tallies), strict=True)
            return self._merged(np.concatenate(keys), np.concatenate(values), offset)
        for tally in tallies:
            self.spend(5000 + self._price * len(tally.values))
            at = slice(tally.keys[0] - start, tally.end - start) if tally.is_row else tally.keys - start
            row[at] = self.either(row[at], tally.values)
        return Points(np.array([start]), row, offset)

    def times(self, long: Points, short: Points) -> Points:
        offset, (shifts, factors) = long.offset + short.offset, self.items(short)
        found = Points(shifts[:0], factors[:0], offset)
        if not len(long.keys) or not len(shifts):
            return found
        start = int(long.keys[0] + shifts[0])
        row = self._new_row(start, long.end + int(shifts[-1]), self.size(long))
        if row is not None:
            spread = long.values
            if not long.is_row:
                spread = np.full(long.end - long.keys[0], self.zero, row.dtype)
                spread[long.keys - long.keys[0]] = long.values
            for shift, factor in zip((shifts - shifts[0]).tolist(), factors.tolist(), strict=True):
                self.spend(3000 + self._price * len(spread))
                into = row[shift : shift + len(spread)]
                some = spread[: len(into)]
                self.either(into, some if factor == self.one.values[0] else self.both(some, factor), out=into)
            return self._trimmed(start, row, offset)
        keys, values = self.items(long)
        step = max(_AT_ONCE // (1 + self._price // 10) // max(len(keys), 1), 1)
        for at in range(0, len(shifts), step):
            sums = (shifts[at : at + step, None] + keys).ravel()
            found = self.plus(
                [found, self._merged(sums, self.both(factors[at : at + step, None], values).ravel(), offset)]
            )
        return found

    def size(self, tally: Points) -> int:
        return len(tally.values)

    def bytes(self, tally: Points) -> int:
        return tally.keys.nbytes + len(tally.values) * 4 * min(self._price, 14) + 300

    def allowed(self, tally: Points) -> Points:
        keys, values = self.items(tally)
        for total, shift, mask in self._fields:
            if not total.one_sided:
                wanted = total.wants(keys >> shift & mask)
                keys, values = keys[wanted], values[wanted]
        return Points(keys, values, tally.offset)

    def items(self, tally: Points) -> tuple[Array, Array]:
        if not tally.is_row:
            return tally.keys, tally.values
        self.spend((5 + self._price) * len(tally.values))
        places = (tally.values != self.zero).nonzero()[0]
        return places + tally.keys[0], tally.values[places]

    def at(self, tally: Points, keys: Array) -> Array:
        if not len(tally.keys):
            return np.full(len(keys), self.zero, self.values.dtype)
        places = keys - tally.keys[0] if tally.is_row else tally.keys.searchsorted(keys)
        inside = np.clip(places, 0, len(tally.values) - 1)
        found = inside == places if tally.is_row else tally.keys[inside] == keys
        return np.where(found, tally.values[inside], self.zero)

    def as_set(self, tally: Points) -> IntSet:
        """The values of the first total, from what is `allowed`."""
        total, _, mask = self._fields[0]
        costs = tally.keys if len(self._fields) == 1 else np.unique(tally.keys & mask)
        return as_set(total.axis.value_of(costs)[:: total.axis.sign])

    def _new_row(self, start: int, end: int, points: int) -> Array | None:
        """An empty row for the costs from `start` to before `end`, if that is better than so many points."""
        length = min(end, self._fields[0][0].budget + 1) - start
        longest = min(_GAPS * points, _LONGEST_ROW // (1 + self._price // 10))
        if not self._rows or points < _SHORTEST_ROW or not 1 < length <= longest:
            return None
        return np.full(length, self.zero, self.values.dtype)

    def _trimmed(self, start: int, row: Array, offset: int) -> Points:
        """Without the blocks at its ends that hold nothing of use."""

        def idle(at: int) -> bool:
            values = row[at : at + _BLOCK]
            keys = np.arange(start + at, start + at + len(values))
            return not (self._affordable(keys, values, offset) & (values != self.zero)).any()

        first, last = 0, (len(row) - 1) // _BLOCK * _BLOCK
        while first < last - _BLOCK and idle(first):
            first += _BLOCK
        while first < last - _BLOCK and idle(last):
            last -= _BLOCK
        return Points(np.array([start + first]), row[first : last + _BLOCK], offset)

    def _merged(self, keys: Array, values: Array, offset: int) -> Points:
        self.spend(20_000 + (25 + 3 * self._price) * len(keys))
        keep = self._affordable(keys, values, offset)
        for total, shift, mask in self._fields:
            keep = keep & ((keys >> shift & mask if len(self._fields) > 1 else keys) <= total.budget)
        keys, values = keys[keep], values[keep]
        if len(keys) > 1:
            order = keys.argsort(kind="stable")
            keys = keys[order]
            firsts = np.concatenate([[True], keys[1:] != keys[:-1]]).nonzero()[0]
            keys, values = self._unbeaten(keys[firsts], self.either.reduceat(values[order], firsts))
        if len(keys) > _MOST_POINTS:
            raise OverBudget("its totals have too many combinations of values")
        return Points(keys, values, offset)

    def _offset(self, edge: int) -> int:
        return 0

    def _affordable(self, keys: Array, values: Array, offset: int) -> Any:
        return True

    def _unbeaten(self, keys: Array, values: Array) -> tuple[Array, Array]:
        return keys, values


class Least(Numbered):
    """Follows `totals` exactly, and `other`, which is limited on one side, by its least cost.

    With one total, a `weighing` of the two drops what cannot meet both budgets, and `front` also drops what
    another solution beats in both.
    """

    def __init__(
        self,
        totals: Sequence[Total],
        other: Total | None,
        weighing: Weighing | None,
        front: bool,
        work: int,
        stop: Stop,
    ) -> None:
        self.both, self.either, self.zero = np.add, np.minimum, other.budget + 1 if other else 1
        costs = np.minimum(other.axis.costs, self.zero) if other else totals[0].axis.costs * 0
        super().__init__(totals, costs.astype(np.int32 if self.zero < 2**30 else np.int64), 0, work, stop)
        self._weighing, self._front, self._rows = weighing, front, self._rows and not front
        self._slack = weighing.slack(totals[0].budget, self.zero - 1) if weighing else 0

    def chances(self, values: Array) -> Array:
        least: Array = values == values.min()
        return least

    def _offset(self, edge: int) -> int:
        return int(self._weighing.offsets[edge]) if self._weighing else 0

    def _affordable(self, keys: Array, values: Array, offset: int) -> Any:
        if not self._weighing:
            return values < self.zero
        scores = self._weighing.x * keys + self._weighing.y * values.astype(np.int64)
        return (values < self.zero) & (scores <= self._slack + offset)

    def _unbeaten(self, keys: Array, values: Array) -> tuple[Array, Array]:
        if not self._front:
            return keys, values
        better = np.concatenate([[True], values[1:] < np.minimum.accumulate(values)[:-1]])
        return keys[better], values[better]


class Counts(Numbered):
    def __init__(self, totals: Sequence[Total], ways: Array, work: int, stop: Stop) -> None:
        """`ways` is for each edge how many solutions it stands for."""
        super().__init__(totals, ways, 1, work, stop)
        self.both, self.either, self.zero = np.multiply, np.add, 0

    def weight(self, tally: Points) -> int:
        return int(tally.values.sum())
