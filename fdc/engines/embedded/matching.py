"""Finds the rows of a table that match many tuples at once, in memory that is linear in the table."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdc.core.intset import IntSet
from fdc.core.rows import Rows

Array = NDArray[Any]

_FAR = 2**62
_PAIRS = 2_000_000
"""Of a tuple and a row, at one time."""


class _Column:
    """The ends of the cells' runs cut the integers into segments, whose values all match the same rows."""

    def __init__(self, cells: Sequence[IntSet]) -> None:
        numbers = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        distinct = [cell & IntSet.between(-_FAR, _FAR) for cell in numbers]
        self.cell = np.array([numbers[cell] for cell in cells])
        self.example = np.array([cell.closest(0) if cell else 0 for cell in distinct], np.int64)[self.cell]
        runs = np.array([(low, high + 1) for cell in distinct for low, high in cell.runs], np.int64)
        self._edges = np.unique(runs)
        self.segments = len(self._edges) + 1
        self.runs = self.segment(runs.reshape(-1, 2))
        self.sizes = np.array([len(cell.runs) for cell in distinct])
        owners = np.arange(len(distinct)).repeat(self.sizes)
        self.masks: Array | None = None
        """In a short table: for each segment, a bit for each row that it matches."""
        self._keys = (self.runs + owners[:, None] * self.segments).ravel()
        if len(cells) < 64:
            rows = np.arange(len(cells))
            self.masks = (self.holds(rows, np.arange(self.segments)[:, None]) << rows).sum(1)

    def segment(self, values: Array) -> Array:
        return self._edges.searchsorted(values, "right")

    def holds(self, rows: Array, segments: Array) -> Array:
        return np.asarray(
            np.searchsorted(self._keys, self.cell[rows] * self.segments + segments, "right") & 1, bool
        )


class Matcher:
    def __init__(self, rows: Rows) -> None:
        self._columns = [_Column(cells) for cells in zip(*rows.cells, strict=True)]
        first = self._columns[0]
        owners, runs = spread((first.sizes.cumsum() - first.sizes)[first.cell], first.sizes[first.cell])
        starts, ends = first.runs[runs].T
        at, segments = spread(starts, ends - starts)
        self._rows = owners[at][np.argsort(segments, kind="stable")]
        self._sizes = np.bincount(segments, minlength=first.segments)
        self._starts = self._sizes.cumsum() - self._sizes

    def first(self, values: Sequence[Any]) -> Array:
        """For each tuple, the first row whose leading cells match it, or -1."""
        if self._columns[0].masks is not None:
            return _lowest_bit(self._mask(values))
        columns = np.broadcast_arrays(*map(np.atleast_1d, values))
        found = np.full(len(columns[0]), -1)
        size = max(_PAIRS // int(self._sizes.max(initial=1) or 1), 1)
        for start in range(0, len(found), size):
            leading, *others = (
                column.segment(own[start : start + size].astype(np.int64))
                for column, own in zip(self._columns, columns, strict=False)
            )
            tuples, at = spread(self._starts[leading], self._sizes[leading])
            rows = self._rows[at]
            for column, segments in zip(self._columns[1:], others, strict=False):
                kept = column.holds(rows, segments[tuples])
                tuples, rows = tuples[kept], rows[kept]
            leads = np.flatnonzero(np.diff(tuples, prepend=-1))
            found[start + tuples[leads]] = rows[leads]
        return found

    def fitted(self, values: Sequence[Any]) -> Array:
        """The last of these leading values if it fits the others, else one that does."""
        last = self._columns[len(values) - 1]
        if last.masks is None:
            rows, fits = self.first(values[:-1]), self.first(values) >= 0
        else:
            mask = self._mask(values[:-1])
            rows, fits = _lowest_bit(mask), mask & last.masks[last.segment(values[-1])] != 0
        return np.asarray(np.where(fits, values[-1], last.example[rows]))

    def _mask(self, values: Sequence[Any]) -> Array:
        mask: Any = -1
        for column, own in zip(self._columns, values, strict=False):
            assert column.masks is not None
            mask = mask & column.masks[column.segment(own)]
        return np.atleast_1d(mask)


def _lowest_bit(masks: Array) -> Array:
    return np.where(masks == 0, -1, np.bitwise_count((masks & -masks) - 1).astype(np.int64))


@lru_cache(maxsize=256)
def matcher(rows: Rows) -> Matcher:
    return Matcher(rows)


def spread(starts: Array, sizes: Array) -> tuple[Array, Array]:
    """Every position of some ranges, each beside the number of its range."""
    owners = np.arange(len(sizes)).repeat(sizes)
    return owners, np.arange(len(owners)) + (starts - sizes.cumsum() + sizes)[owners]
