"""Numbers the distinct rows of some columns, in stretches short enough to obey a stop."""

from collections.abc import Iterable

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, Array

_SORTED_AT_ONCE = 200_000


def distinct_rows(columns: Iterable[Array], rows: int, stop: Stop) -> tuple[Array, Array]:
    """A number for each row, the same for equal rows and ascending with them; and one row for each number."""
    key = np.zeros(rows, np.int64)
    span = 1
    for column in columns:
        stop.check()
        low, high = (0, 1) if column.dtype == bool or not rows else (int(column.min()), int(column.max()))
        if span * (high - low + 1) > 2 * LARGEST:
            key, first = _numbered(key, span, stop)
            span = len(first)
            if span * (high - low + 1) > 2 * LARGEST:
                column, first = _numbered(column.astype(np.int64) - low, high - low + 1, stop)
                low, high = 0, len(first) - 1
            key = key.astype(np.int64)
        key *= high - low + 1
        key += column
        if low:
            key -= low
        span *= high - low + 1
    return _numbered(key, span, stop)


def _numbered(key: Array, span: int, stop: Stop) -> tuple[Array, Array]:
    stop.check()
    if span <= min(4 * len(key) + 4096, 20 * _SORTED_AT_ONCE):
        row = np.full(span, -1, np.int32)
        row[key] = np.arange(len(key), dtype=np.int32)
        stop.check()
        present = row >= 0
        return (np.cumsum(present, dtype=np.int32) - 1)[key], row[present]
    numbers, firsts, used = np.empty(len(key), np.int32), [np.zeros(0, np.int64)], 0
    # A sample's quantiles cut the keys into ranges, which are sorted one at a time.
    sample = np.sort(key[:: len(key) // 1000 + 1])
    cuts = sample[:: len(sample) // (len(key) // _SORTED_AT_ONCE + 1) + 1][1:].tolist()
    for low, end in zip([0, *cuts], [*cuts, span], strict=True):
        stop.check()
        rows = ((key >= low) & (key < end)).nonzero()[0]
        rows = rows[key[rows].argsort()]
        fresh = np.diff(key[rows], prepend=-1) != 0
        numbers[rows] = fresh.cumsum() + (used - 1)
        firsts.append(rows[fresh])
        used += len(firsts[-1])
    return numbers, np.concatenate(firsts)
