"""The forms in which the costs of many partial solutions are held at once.

A *tally* maps each cost that some of the solutions have to a value: true for `Bits`, the least cost in
another total for `Least`, the number of solutions for `Counts`. Costs beyond a budget are dropped.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from random import Random
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_set
from fdc.engines.embedded.graph.axes import Total, Weighing
from fdc.engines.embedded.graph.rules import marks, mask_of, positions
from fdc.engines.embedded.method import OverBudget

MOST_BITS = 50_000_000
_MOST_POINTS = 1_500_000
_MOST_RUNS = 1_000_000
_AT_ONCE = 400_000
_NEVER = 2**61

T = TypeVar("T")


class Tally(ABC, Generic[T]):
    """`work` is how much it may do, in about nanoseconds."""

    one: T
    """Of the one solution that costs nothing."""
    keys: Array
    values: Array
    """Each edge's own cost and value."""
    both: np.ufunc
    """The value of two solutions taken together."""

    def __init__(self, work: int, stop: Stop) -> None:
        self.renew(work, stop)

    def renew(self, work: int, stop: Stop) -> None:
        self.work, self.stop, self._unchecked = work, stop, 0

    def spend(self, work: int) -> None:
        self.work -= work
        self._unchecked += work
        if self._unchecked > 200_000:
            self._unchecked = 0
            self.stop.check()
        if self.work < 0:
            raise OverBudget("following every value of its totals takes too long")

    @abstractmethod
    def of(self, edges: list[int]) -> T: ...

    @abstractmethod
    def plus(self, tallies: list[T]) -> T:
        """The solutions of any one."""

    @abstractmethod
    def times(self, long: T, short: T) -> T:
        """A solution of each, taken together."""

    @abstractmethod
    def size(self, tally: T) -> int:
        """What it costs as the `short` one."""

    @abstractmethod
    def bytes(self, tally: T) -> int: ...

    @abstractmethod
    def allowed(self, tally: T) -> T:
        """Of whole solutions, those whose totals are allowed."""

    @abstractmethod
    def items(self, tally: T) -> tuple[Array, Array]:
        """The costs in ascending order, and their values."""

    @abstractmethod
    def at(self, tally: T, keys: Array) -> Array: ...

    @abstractmethod
    def choose(self, values: Array, rng: Random) -> int:
        """The position of a value that a solution should go on with."""

    def weight(self, tally: T) -> int:
        """Zero if it has no solution. For `Counts`, their number."""
        return self.size(tally)

    def completes(self, rest: T, own: T) -> bool:
        """Whether more solutions in `rest` would plainly give no weight to more of those in `own`."""
        return False


class Bits(Tally[int]):
    def __init__(self, total: Total, work: int, stop: Stop) -> None:
        super().__init__(work, stop)
        self.one, self.both = 1, np.logical_and
        self.keys, self.values = total.axis.costs, np.ones(len(total.axis.costs), bool)
        self._total, self._costs, self._length = total, self.keys.tolist(), total.budget + 1
        self._window = (1 << self._length) - 1
        self._runs: dict[int, list[tuple[int, int]]] = {}

    def of(self, edges: list[int]) -> int:
        costs = [cost for edge in edges if (cost := self._costs[edge]) < self._length]
        if len(costs) < 30:
            return self.plus([1 << cost for cost in costs])
        marked = np.zeros(max(costs) + 1, bool)
        marked[costs] = True
        return mask_of(marked)

    def plus(self, tallies: list[int]) -> int:
        found = 0
        for tally in tallies:
            found |= tally
        return found

    def times(self, long: int, short: int) -> int:
        if short == 1 or long == 1:
            return long if short == 1 else short
        runs = self._runs.get(short)
        if runs is None:
            runs = _runs(short)
            if short.bit_length() < 200_000:
                self._runs[short] = runs
        found, cost = 0, 300 + (long.bit_length() + short.bit_length()) // 10
        self.spend(cost * len(runs))
        for start, end in runs:
            smeared, width = long, 1
            while width < end - start:
                smeared |= smeared << min(width, end - start - width)
                width *= 2
            found |= smeared << start
            if cost > 5000:
                self.stop.check()
        return found & self._window if found.bit_length() > self._length else found

    def size(self, tally: int) -> int:
        return (tally ^ tally << 1).bit_count() // 2

    def bytes(self, tally: int) -> int:
        return tally.bit_length() // 7

    def allowed(self, tally: int) -> int:
        return tally if self._total.one_sided else tally & self._wanted

    def weight(self, tally: int) -> int:
        return bool(tally)

    def completes(self, rest: int, own: int) -> bool:
        return own.bit_count() < 100 and all(rest << cost & self._wanted for cost in positions(own))

    def items(self, tally: int) -> tuple[Array, Array]:
        keys = marks(tally, tally.bit_length()).nonzero()[0]
        return keys, np.ones(len(keys), bool)

    def at(self, tally: int, keys: Array) -> Array:
        marked: Array = marks(tally, tally.bit_length() + 1)[np.clip(keys, -1, tally.bit_length())]
        return marked

    def choose(self, values: Array, rng: Random) -> int:
        return int(rng.choice(values.nonzero()[0]))

    def as_set(self, tally: int) -> IntSet:
        axis = self._total.axis
        if (tally.bit_count() if axis.step > 1 else self.size(tally)) > _MOST_RUNS:
            raise OverBudget("a total has too many values to list")
        if axis.step > 1:
            return as_set(axis.value_of(self.items(tally)[0])[:: axis.sign])
        ends = axis.value_of(self.items(tally ^ tally << 1)[0].reshape(-1, 2) - [0, 1])
        return IntSet(tuple(map(tuple, ends[:: axis.sign, :: axis.sign].tolist())))

    @cached_property
    def _wanted(self) -> int:
        wanted, axis = np.zeros(self._length, bool), self._total.axis
        for run in self._total.allowed.runs:
            near, far = run[:: axis.sign]
            wanted[axis.cost_of(near - axis.sign) + 1 : axis.cost_of(far) + 1] = True
        return mask_of(wanted)


def _runs(mask: int) -> list[tuple[int, int]]:
    changes = positions(mask ^ mask << 1)
    return list(zip(changes[::2], changes[1::2], strict=True))


class Points(NamedTuple):
    keys: Array
    values: Array
    offset: int = 0
    """The sum of the edges' `Weighing.offsets`, which is the same for all solutions in one tally."""


class Sparse(Tally[Points]):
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
        self._price = 8 if values.dtype == object else 1

    def of(self, edges: list[int]) -> Points:
        return self._merged(self.keys[edges], self.values[edges], self._offset(edges[0]))

    def plus(self, tallies: list[Points]) -> Points:
        if len(tallies) == 1:
            return tallies[0]
        keys, values, offsets = zip(*tallies, strict=True)
        return self._merged(np.concatenate(keys), np.concatenate(values), offsets[0])

    def times(self, long: Points, short: Points) -> Points:
        offset, size = long.offset + short.offset, len(long.keys)
        found = Points(long.keys[:0], long.values[:0], offset)
        if not size or not len(short.keys):
            return found
        span = int(long.keys[-1] - long.keys[0] + short.keys[-1] - short.keys[0]) + 1
        if size > 500 and len(short.keys) > 1 and span < min(4 * size, 2 * _MOST_POINTS):
            return self._dense(long, short, span)
        step = max(_AT_ONCE // self._price // size, 1)
        for at in range(0, len(short.keys), step):
            keys = (short.keys[at : at + step, None] + long.keys).ravel()
            some = self._merged(
                keys, self.both(short.values[at : at + step, None], long.values).ravel(), offset
            )
            found = self.plus([found, some]) if at else some
        return found

    def size(self, tally: Points) -> int:
        return len(tally.keys)

    def bytes(self, tally: Points) -> int:
        return len(tally.keys) * (8 + 8 * self._price) + 300

    def allowed(self, tally: Points) -> Points:
        keys, values, offset = tally
        for total, shift, mask in self._fields:
            if not total.one_sided:
                wanted = total.wants(keys >> shift & mask)
                keys, values = keys[wanted], values[wanted]
        return Points(keys, values, offset)

    def items(self, tally: Points) -> tuple[Array, Array]:
        return tally.keys, tally.values

    def at(self, tally: Points, keys: Array) -> Array:
        if not len(tally.keys):
            return np.full(len(keys), self.zero, self.values.dtype)
        places = np.minimum(tally.keys.searchsorted(keys), len(tally.keys) - 1)
        return np.where(tally.keys[places] == keys, tally.values[places], self.zero)

    def as_set(self, tally: Points) -> IntSet:
        """The values of the first total."""
        total, _, mask = self._fields[0]
        costs = tally.keys if len(self._fields) == 1 else np.unique(tally.keys & mask)
        return as_set(total.axis.value_of(costs)[:: total.axis.sign])

    def _dense(self, long: Points, short: Points, span: int) -> Points:
        spread = np.full(long.keys[-1] - long.keys[0] + 1, self.zero, long.values.dtype)
        spread[long.keys - long.keys[0]] = long.values
        values = np.full(span, self.zero, spread.dtype)
        for start, value in zip((short.keys - short.keys[0]).tolist(), short.values.tolist(), strict=True):
            self.spend(3000 + 2 * self._price**2 * len(spread))
            into = values[start : start + len(spread)]
            self.either(into, spread if value == self.one.values[0] else self.both(spread, value), out=into)
        self.spend(15 * self._price * span)
        keys = (values != self.zero).nonzero()[0]
        return self._final(
            *self._cut(keys + long.keys[0] + short.keys[0], values[keys], long.offset + short.offset)
        )

    def _merged(self, keys: Array, values: Array, offset: int) -> Points:
        self.spend(20_000 + 25 * self._price * len(keys))
        keys, values, offset = self._cut(keys, values, offset)
        if len(keys) > 1:
            order = keys.argsort(kind="stable")
            keys = keys[order]
            firsts = np.concatenate([[True], keys[1:] != keys[:-1]]).nonzero()[0]
            keys, values = keys[firsts], self.either.reduceat(values[order], firsts)
        return self._final(keys, values, offset)

    def _cut(self, keys: Array, values: Array, offset: int) -> Points:
        keep = self._affordable(keys, values, offset)
        for total, shift, mask in self._fields:
            keep = keep & ((keys >> shift & mask if len(self._fields) > 1 else keys) <= total.budget)
        return Points(keys[keep], values[keep], offset)

    def _final(self, keys: Array, values: Array, offset: int) -> Points:
        if len(keys) > _MOST_POINTS:
            raise OverBudget("its totals have too many combinations of values")
        return Points(keys, values, offset)

    def _offset(self, edge: int) -> int:
        return 0

    def _affordable(self, keys: Array, values: Array, offset: int) -> Any:
        return True


class Least(Sparse):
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
        super().__init__(totals, other.axis.costs if other else totals[0].axis.costs * 0, 0, work, stop)
        self.both, self.either, self.zero = np.add, np.minimum, _NEVER
        self._budget = other.budget if other else 0
        self._weighing, self._front = weighing, front
        self._slack = weighing.slack(totals[0].budget, self._budget) if weighing else 0

    def choose(self, values: Array, rng: Random) -> int:
        return int(rng.choice((values == values.min()).nonzero()[0]))

    def _offset(self, edge: int) -> int:
        return int(self._weighing.offsets[edge]) if self._weighing else 0

    def _affordable(self, keys: Array, values: Array, offset: int) -> Any:
        if not self._weighing:
            return values <= self._budget
        scores = self._weighing.x * keys + self._weighing.y * values
        return (values <= self._budget) & (scores <= self._slack + offset)

    def _final(self, keys: Array, values: Array, offset: int) -> Points:
        if self._front and len(keys) > 1:
            better = np.concatenate([[True], values[1:] < np.minimum.accumulate(values)[:-1]])
            keys, values = keys[better], values[better]
        return super()._final(keys, values, offset)


class Counts(Sparse):
    def __init__(self, totals: Sequence[Total], ways: Array, work: int, stop: Stop) -> None:
        """`ways` is for each edge how many solutions it stands for."""
        super().__init__(totals, ways, 1, work, stop)
        self.both, self.either, self.zero = np.multiply, np.add, 0

    def weight(self, tally: Points) -> int:
        return int(tally.values.sum())

    def choose(self, values: Array, rng: Random) -> int:
        sums = list(accumulate(values.tolist()))
        return bisect_right(sums, rng.randrange(sums[-1]))
