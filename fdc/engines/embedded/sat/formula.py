"""Clauses in flat arrays, so that millions of them need no Python object each.

An array by literal has `2 * size + 1` rows, and takes a negative literal as a negative index.
"""

from array import array
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from fdc.emitters.cnf import Cnf

Flags = NDArray[np.bool_]
"""By literal. Those of a model say which literals are true."""
Numbers = NDArray[np.signedinteger]

T = TypeVar("T", bound=np.generic)

_CHUNK = 20_000


class Formula:
    def __init__(self, size: int, literals: "array[int]") -> None:
        """Each clause in `literals` ends in 0."""
        self.size = size
        self._literals = np.frombuffer(literals, np.int32)
        self._starts = np.concatenate([[0], np.flatnonzero(self._literals == 0) + 1])

    @classmethod
    def of(cls, cnf: Cnf) -> "Formula":
        return cls(cnf.size or 1, array("i", chain.from_iterable((*clause, 0) for clause in cnf.clauses)))

    def __len__(self) -> int:
        return len(self._starts) - 1

    def flags(self, literals: Numbers | list[int]) -> Flags:
        flags = np.zeros(2 * self.size + 1, bool)
        flags[literals] = True
        return flags

    def chunks(self) -> Iterator[list[list[int]]]:
        """The clauses as lists, some at a time."""
        for first in range(0, len(self), _CHUNK):
            starts = self._starts[first : first + _CHUNK + 1]
            literals = self._literals[starts[0] : starts[-1]].tolist()
            yield [literals[start : end - 1] for start, end in pairwise((starts - starts[0]).tolist())]

    def having(self, literals: Numbers) -> Numbers:
        """The positions of the clauses that have one of the literals."""
        starts, clauses = self._occurrences
        begin = starts[literals + self.size]
        found = clauses[_ranges(begin, starts[literals + self.size + 1] - begin)[0]]
        if 16 * len(found) < len(self):
            return distinct(found)
        marked = np.zeros(len(self), bool)
        marked[found] = True
        return np.flatnonzero(marked)

    def gather(self, positions: Numbers) -> tuple[Numbers, Numbers]:
        """The literals of some clauses, none of them empty, and where each clause starts among them."""
        begin = self._starts[positions]
        places, offsets = _ranges(begin, self._starts[positions + 1] - begin - 1)
        return self._literals[places], offsets

    @cached_property
    def opponents(self) -> Numbers:
        """By literal: how many clauses have its negation, and so may break when it is made true."""
        return opposite(np.roll(np.diff(self._occurrences[0]), -self.size))

    @cached_property
    def _occurrences(self) -> tuple[Numbers, Numbers]:
        keys = self._literals.astype(np.int64) << 32
        keys += np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self._starts))
        keys.sort()
        starts = np.searchsorted(keys, np.arange(-self.size, self.size + 2, dtype=np.int64) << 32)
        return starts, keys.astype(np.int32)


def opposite(by_literal: NDArray[T]) -> NDArray[T]:
    """For each literal, the entry of its negation."""
    return np.concatenate([by_literal[:1], by_literal[:0:-1]])


def distinct(numbers: Numbers) -> Numbers:
    """`np.unique` takes ten times as long."""
    ordered = np.sort(numbers)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def _ranges(begin: Numbers, lengths: Numbers) -> tuple[Numbers, Numbers]:
    """Ranges one after another, and where each starts."""
    offsets = lengths.cumsum() - lengths
    places = np.repeat(begin - offsets, lengths)
    return places + np.arange(len(places)), offsets
