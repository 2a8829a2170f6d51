"""Immutable sets of integers, held as sorted, merged, inclusive runs."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import chain
from operator import itemgetter

Run = tuple[int, int]


class IntSet:
    __slots__ = ("runs",)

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
        return sum(high - low + 1 for low, high in self.runs)

    @property
    def only(self) -> int | None:
        """The value, if there is exactly one."""
        runs = self.runs
        return runs[0][0] if runs and runs[0][0] == runs[-1][1] else None

    def closest(self, value: int) -> int:
        """The member nearest to `value`."""
        at = bisect_right(self.runs, value, key=itemgetter(0))
        near = [min(max(value, low), high) for low, high in self.runs[max(at - 1, 0) : at + 1]]
        return min(near, key=lambda member: abs(member - value))

    def least_from(self, value: int) -> int:
        """The least member that is not below `value`. There must be one."""
        return max(value, self.runs[bisect_left(self.runs, value, key=itemgetter(1))][0])

    def meets(self, other: "IntSet") -> bool:
        """Whether the two have a member in common."""
        few, many = (self.runs, other.runs) if len(self.runs) <= len(other.runs) else (other.runs, self.runs)
        for low, high in few:
            at = bisect_right(many, high, key=itemgetter(0))
            if at and low <= many[at - 1][1]:
                return True
        return False

    def __contains__(self, value: int) -> bool:
        at = bisect_right(self.runs, value, key=itemgetter(0))
        return at > 0 and value <= self.runs[at - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.runs:
            yield from range(low, high + 1)

    def __bool__(self) -> bool:
        return bool(self.runs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, IntSet) and self.runs == other.runs

    def __hash__(self) -> int:
        return hash(self.runs)

    def __le__(self, other: "IntSet") -> bool:
        ours, theirs = self.runs, other.runs
        if self is other or not ours:
            return True
        if not theirs or ours[0][0] < theirs[0][0] or theirs[-1][1] < ours[-1][1]:
            return False
        return (self & other).runs == ours

    def __or__(self, other: "IntSet") -> "IntSet":
        if self is other or not other.runs:
            return self
        return IntSet.of_runs(self.runs + other.runs) if self.runs else other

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
        if len(theirs) > 8 * len(ours):
            return IntSet(tuple(chain.from_iterable(_clipped(theirs, *run) for run in ours)))
        if ours == theirs:
            return self
        common = []
        i = j = 0
        while i < len(ours) and j < len(theirs):
            low, high = max(ours[i][0], theirs[j][0]), min(ours[i][1], theirs[j][1])
            if low <= high:
                common.append((low, high))
            if ours[i][1] < theirs[j][1]:
                i += 1
            else:
                j += 1
        return IntSet(tuple(common))

    def __sub__(self, other: "IntSet") -> "IntSet":
        if not self.runs or self.runs == other.runs:
            return EMPTY
        if not other.runs:
            return self
        gaps = []
        start = self.low
        for low, high in other.runs:
            if start < low:
                gaps.append((start, low - 1))
            start = max(start, high + 1)
        if start <= self.high:
            gaps.append((start, self.high))
        return self & IntSet(tuple(gaps))

    def __repr__(self) -> str:
        return "{" + ", ".join(str(a) if a == b else f"{a}..{b}" for a, b in self.runs) + "}"


def _clipped(runs: tuple[Run, ...], low: int, high: int) -> list[Run]:
    """What lies from `low` to `high`, found without looking at each run."""
    first, last = bisect_left(runs, low, key=itemgetter(1)), bisect_right(runs, high, key=itemgetter(0))
    inside = list(runs[first:last])
    if inside:
        inside[0] = (max(inside[0][0], low), inside[0][1])
        inside[-1] = (inside[-1][0], min(inside[-1][1], high))
    return inside


EMPTY = IntSet()
FALSE = IntSet(((0, 0),))
TRUE = IntSet(((1, 1),))
BOTH = IntSet(((0, 1),))
