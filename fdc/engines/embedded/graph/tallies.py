"""How the costs of many partial solutions are held at once, and the simplest form of that: a set of bits.

A *tally* maps each cost that some of the solutions have to a value: true for `Bits`, the least cost in
another total for `Least`, the number of solutions for `Counts`. Costs beyond a budget are dropped.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_set
from fdc.engines.embedded.graph.axes import Total
from fdc.engines.embedded.graph.rules import marks, mask_of, positions
from fdc.engines.embedded.method import OverBudget

MOST_BITS = 50_000_000
_MOST_RUNS = 1_000_000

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

    def chances(self, values: Array) -> Array:
        """For each value, the weight with which a draw goes on with it."""
        return values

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
