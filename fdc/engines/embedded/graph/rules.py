"""Rules over many-valued variables, in the form that branching works on.

Every value of every variable is one bit, and a set of values is a *mask*. A clause is a mask of which a
solution has at least one value. A row is a mask that holds all of a solution's values in its table's columns.
Variable 0 has the one value 0, so the mask 1 is true and the mask 0 is false.
"""

from collections import Counter
from collections.abc import Iterator
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from fdc.engines.embedded.columns import Array

Work = Iterator[int]
"""Work that can be put aside. It yields what it has spent since it last did, in about microseconds."""


def positions(mask: int) -> list[int]:
    """The bits that are set, in ascending order."""
    if mask.bit_count() > 24:
        found: list[int] = marks(mask, mask.bit_length()).nonzero()[0].tolist()
        return found
    found = []
    while mask:
        found.append(mask.bit_length() - 1)
        mask ^= 1 << found[-1]
    return found[::-1]


def marks(mask: int, size: int) -> Array:
    data = np.frombuffer(mask.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(data, count=size, bitorder="little").view(bool)


def mask_of(marked: Array) -> int:
    return int.from_bytes(np.packbits(marked, bitorder="little").tobytes(), "little")


class Remains(NamedTuple):
    """What is left of a table once some values are gone."""

    supported: int
    """The values that are in a row that is left."""
    rows: int
    """A bit for each of those rows."""
    open: int
    """The values of the columns in which the rows differ; none if the table can no longer fail."""
    variables: list[int]
    """Those columns."""
    shape: frozenset[int]
    """The rows over those columns. Equal shapes have equal solutions."""


class Table:
    def __init__(self, spans: dict[int, int]) -> None:
        """`spans` has all values of each of its variables."""
        self.spans = spans
        self.scope = reduce(or_, spans.values())
        self.rows: list[int] = []
        self.having: dict[int, int] = {}
        """For each value, a bit for each row that has it."""
        self._meeting: dict[int, int] = {}

    def fill(self, rows: list[int]) -> Work:
        """Take the rows, of which those that differ in one column become one."""
        cost = 1 + self.scope.bit_length() // 2000
        for span in sorted(self.spans.values(), key=int.bit_count, reverse=True):
            merged: dict[int, int] = {}
            others = self.scope ^ span
            for start in range(0, len(rows), 1000):
                for row in rows[start : start + 1000]:
                    merged[row & others] = merged.get(row & others, 0) | row
                yield min(len(rows), 1000) * cost // 3
            rows = list(merged.values())
        self.rows = rows
        cells: dict[int, int] = {}
        for at, row in enumerate(rows):
            for span in self.spans.values():
                cells[row & span] = cells.get(row & span, 0) | 1 << at
            yield len(self.spans) * (cost + at // 2000)
        for cell, holders in cells.items():
            for value in positions(cell):
                self.having[value] = self.having.get(value, 0) | holders
            yield cell.bit_count() * (1 + len(rows) // 2000) // 3 + cost

    def remains(self, alive: int) -> Remains:
        live = (1 << len(self.rows)) - 1
        for span in self.spans.values():
            values = alive & span
            if values != span:
                if values not in self._meeting:
                    self._meeting[values] = reduce(or_, [self.having.get(v, 0) for v in positions(values)])
                live &= self._meeting[values]
        rows = [self.rows[at] & alive for at in positions(live)]
        supported = reduce(or_, rows, 0)
        differing = 0 if not rows or supported in rows else supported ^ reduce(and_, rows)
        variables = [variable for variable, span in self.spans.items() if differing & span]
        if len(variables) < 2:
            return Remains(supported, live, 0, [], frozenset())
        still = supported & reduce(or_, map(self.spans.__getitem__, variables))
        return Remains(supported, live, still, variables, frozenset([row & still for row in rows]))


class Rules:
    def __init__(self) -> None:
        self.spans = [1]
        """For each variable, the mask of all its values."""
        self.starts = [0]
        """For each variable, its first value."""
        self.owner = [0]
        """For each value, its variable."""
        self.clauses: dict[int, None] = {}
        self.charges: dict[int, Counter[int]] = {}
        """Clauses that may be broken, each with what that adds to each total."""
        self.tables: list[Table] = []

    def variable(self, size: int) -> int:
        self.starts.append(len(self.owner))
        self.spans.append((1 << size) - 1 << len(self.owner))
        self.owner += [len(self.spans) - 1] * size
        return len(self.spans) - 1

    def variable_of(self, mask: int) -> int:
        """That of the mask's highest value."""
        return self.owner[mask.bit_length() - 1] if mask else 0

    def opposite(self, literal: int) -> int:
        """A *literal* is a mask within one variable."""
        return self.spans[self.variable_of(literal)] ^ literal

    def literals(self, clause: int) -> list[int]:
        found = []
        while clause:
            found.append(clause & self.spans[self.owner[clause.bit_length() - 1]])
            clause ^= found[-1]
        return found
