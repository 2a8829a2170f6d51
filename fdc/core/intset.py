"""Immutable sets of integers, held as sorted, merged, inclusive runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from operator import itemgetter

Run = tuple[int, int]

# With this many times as many runs as another set, a set is searched and sliced instead of walked.
_MANY_RUNS = 8
_LOW, _HIGH = itemgetter(0), itemgetter(1)


class IntSet:
    __slots__ = ("_hash", "_size", "runs")
    _hash: int
    _size: int

    def __init__(self, runs: tuple[Run, ...] = ()) -> None:
        """`runs` must already be sorted and merged; the class methods take anything."""
        self.runs = runs

    @classmethod
    def between(cls, low: int, high: int) -> "IntSet":
        return cls(((low, high),)) if low <= high else EMPTY

    @classmethod
    def single(cls, value: int) -> "IntSet":
        return FALSE if value == 0 else TRUE if value == 1 else cls(((value, value),))

    @classmethod
    def of(cls, values: Iterable[int]) -> "IntSet":
        return cls.of_runs((value, value) for value in values)

    @classmethod
    def of_runs(cls, runs: Iterable[Run]) -> "IntSet":
        merged: list[Run] = []
        for low, high in sorted(runs):
            if low > high:
                continue
            if not merged or low > merged[-1][1] + 1:
                merged.append((low, high))
            elif high > merged[-1][1]:
                merged[-1] = (merged[-1][0], high)
        return cls(tuple(merged))

    @property
    def low(self) -> int:
        return self.runs[0][0]

    @property
    def high(self) -> int:
        return self.runs[-1][1]

    @property
    def size(self) -> int:
        runs = self.runs
        if len(runs) == 1:
            return runs[0][1] - runs[0][0] + 1
        if not hasattr(self, "_size"):
            self._size = sum([high - low for low, high in runs]) + len(runs)
        return self._size

    @property
    def only(self) -> int | None:
        """The value, if there is exactly one."""
        runs = self.runs
        return runs[0][0] if runs and runs[0][0] == runs[-1][1] else None

    def closest(self, value: int) -> int:
        """The member nearest to `value`."""
        at = bisect_right(self.runs, value, key=_LOW)
        near = [min(max(value, low), high) for low, high in self.runs[max(at - 1, 0) : at + 1]]
        return min(near, key=lambda member: abs(member - value))

    def least_from(self, value: int) -> int:
        """The least member that is not below `value`. There must be one."""
        return max(value, self.runs[bisect_left(self.runs, value, key=_HIGH)][0])

    def meets(self, other: "IntSet") -> bool:
        """Whether the two have a member in common."""
        few, many = (self.runs, other.runs) if len(self.runs) <= len(other.runs) else (other.runs, self.runs)
        for low, high in few:
            at = bisect_right(many, high, key=_LOW)
            if at and low <= many[at - 1][1]:
                return True
        return False

    def __contains__(self, value: int) -> bool:
        at = bisect_right(self.runs, value, key=_LOW)
        return at > 0 and value <= self.runs[at - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.runs:
            yield from range(low, high + 1)

    def __bool__(self) -> bool:
        return bool(self.runs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IntSet) and self.runs == other.runs

    def __hash__(self) -> int:
        if len(self.runs) < _MANY_RUNS:
            return hash(self.runs)
        if not hasattr(self, "_hash"):
            self._hash = hash(self.runs)
        return self._hash

    def __le__(self, other: "IntSet") -> bool:
        ours, theirs = self.runs, other.runs
        if self is other or not ours:
            return True
        if not theirs or ours[0][0] < theirs[0][0] or theirs[-1][1] < ours[-1][1]:
            return False
        return len(theirs) == 1 or (self & other).runs == ours

    def __or__(self, other: "IntSet") -> "IntSet":
        if not other.runs or self.runs == other.runs:
            return self
        if not self.runs:
            return other
        few, many = (self.runs, other.runs) if len(self.runs) <= len(other.runs) else (other.runs, self.runs)
        if len(many) <= _MANY_RUNS * len(few):
            return IntSet.of_runs(few + many)
        merged = list(many)
        for low, high in few:
            first, last = bisect_left(merged, low - 1, key=_HIGH), bisect_right(merged, high + 1, key=_LOW)
            if first < last:
                low, high = min(low, merged[first][0]), max(high, merged[last - 1][1])
            merged[first:last] = [(low, high)]
        return IntSet(tuple(merged))

    def __and__(self, other: "IntSet") -> "IntSet":
        ours, theirs = self.runs, other.runs
        if not ours or not theirs:
            return EMPTY
        if self is other or (len(theirs) == 1 and theirs[0][0] <= ours[0][0] and ours[-1][1] <= theirs[0][1]):
            return self
        if len(ours) == 1 and ours[0][0] <= theirs[0][0] and theirs[-1][1] <= ours[0][1]:
            return other
        if len(ours) > len(theirs):
            ours, theirs = theirs, ours
        if len(theirs) > _MANY_RUNS * len(ours):
            return IntSet(tuple(chain.from_iterable([_clipped(theirs, *run) for run in ours])))
        if ours == theirs:
            return self
        common = []
        rest = iter(theirs)
        least, most = next(rest)
        with suppress(StopIteration):
            for low, high in ours:
                while least <= high:
                    if low <= most:
                        common.append((low if low > least else least, high if high < most else most))
                    if high < most:
                        break
                    least, most = next(rest)
        return IntSet(tuple(common))

    def __sub__(self, other: "IntSet") -> "IntSet":
        if not self.runs or self.runs == other.runs:
            return EMPTY
        if not other.runs:
            return self
        gaps = []
        start = self.low
        for low, high in _clipped(other.runs, start, self.high):
            if start < low:
                gaps.append((start, low - 1))
            start = high + 1
        if start <= self.high:
            gaps.append((start, self.high))
        return self & IntSet(tuple(gaps))

    def __repr__(self) -> str:
        return "{" + ", ".join(str(a) if a == b else f"{a}..{b}" for a, b in self.runs) + "}"


def _clipped(runs: tuple[Run, ...], low: int, high: int) -> list[Run]:
    """What lies from `low` to `high`, found without looking at each run."""
    first, last = bisect_left(runs, low, key=_HIGH), bisect_right(runs, high, key=_LOW)
    inside = list(runs[first:last])
    if inside:
        inside[0] = (max(inside[0][0], low), inside[0][1])
        inside[-1] = (inside[-1][0], min(inside[-1][1], high))
    return inside


EMPTY = IntSet()
FALSE = IntSet(((0, 0),))
TRUE = IntSet(((1, 1),))
BOTH = IntSet(((0, 1),))
