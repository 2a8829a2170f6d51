"""Which pairs of values a changing sample has lost, and what each product alone contributes.

Only pairs that at most one product shows matter. They are found again whenever a product changes, since a
count for every pair would take gigabytes on a large model.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fdc.engines.base import Stop
from fdc.engines.embedded.sat.formula import Flags, Numbers
from fdc.engines.embedded.sat.witnesses import Batch, column_of, put

_WEIGHTS = 2**22
_WORDS_AT_ONCE = 2**16


class Ledger:
    def __init__(self, batch: Batch, size: int, rng: Generator, stop: Stop) -> None:
        """`batch` has a row for each value and a column for each of `size` products."""
        self._shown: Batch = batch.T.copy()
        self._size, self._stop = size, stop
        self._frequencies = np.bitwise_count(batch).sum(axis=1, dtype=np.int32)
        # Pairs share a table of weights by a hash. A collision only misjudges a move.
        self._hashes = rng.integers(_WEIGHTS, size=len(batch))
        self._weights = np.ones(_WEIGHTS, np.float32)
        self.lost: Numbers = np.zeros((3, 0), np.int64)
        """A column for each lost pair: its two values, and the mark of the change that lost it."""
        self.stakes = np.zeros((len(batch), size), np.float32)
        """For each value and product, the weight of that value's pairs which no other product shows."""
        everything = np.ones(len(batch), bool)
        self._account(everything, everything, None, 1)

    def weights(self) -> NDArray[np.float32]:
        """Of the lost pairs."""
        return self._weights[self._keys(self.lost[0], self.lost[1])]

    def insist(self, at: int) -> None:
        """Make one of the lost pairs weigh more."""
        self._weights[self._keys(*self.lost[:2, at])] += 1

    def replace(self, column: int, new: Flags, mark: int) -> None:
        old = column_of(self._shown.T, column)
        put(self._shown.T, column, np.zeros_like(old))
        self._frequencies -= old
        pairs = self._account(old & ~new, old, column, 1)
        self._account(new & ~old, new, column, -1)
        lost = np.hstack([self.lost, np.vstack([pairs, np.full(pairs.shape[1], mark)])])
        self.lost = lost[:, ~(new[lost[0]] & new[lost[1]])]
        self._frequencies += new
        put(self._shown.T, column, new)

    def drop(self, column: int, mark: int) -> None:
        """Take out a product. The last one takes its place."""
        nothing = np.zeros(len(self.stakes), bool)
        self.replace(column, nothing, mark)
        last = self._size = self._size - 1
        put(self._shown.T, column, column_of(self._shown.T, last))
        put(self._shown.T, last, nothing)
        self.stakes[:, column] = self.stakes[:, last]
        self._shown = self._shown[: (last + 63) // 64]

    def _account(self, changed: Flags, among: Flags, column: int | None, sign: int) -> Numbers:
        """Move the stakes for the pairs that a product loses, or with a `sign` of -1 gains.

        Its column must be empty. Returns those of the pairs that no product shows.
        """
        unshown = [self.lost[:2, :0]]
        for pairs in self._scarce(changed, among, column is None):
            common = self._shown.take(pairs[0], axis=1) & self._shown.take(pairs[1], axis=1)
            bit = common.max(axis=0)
            alone = bit == 0
            owners = np.where(alone, column or 0, 64 * common.argmax(axis=0) + np.bitwise_count(bit - 1))
            weights = self._weights[self._keys(*pairs)] * np.where(alone, np.float32(-sign), np.float32(sign))
            for places in pairs * self.stakes.shape[1] + owners:
                np.add.at(self.stakes.reshape(-1), places, weights)
            unshown.append(pairs[:, alone])
        return np.hstack(unshown)

    def _scarce(self, changed: Flags, among: Flags, shown_only: bool) -> Iterator[Numbers]:
        """Once each, the pairs of a changed value and one among the others that at most one product shows."""
        # Two values that are each in most products share several.
        rare = (2 * self._frequencies <= self._size + 1) | (len(self._shown) == 1)
        first = changed & rare
        for some, others in ((first, among), (changed & ~rare, among & rare & ~changed)):
            (rows,), (columns,) = some.nonzero(), others.nonzero()
            if not len(rows):
                continue
            theirs = self._shown.take(columns, axis=1)[:, None, :]
            step = _WORDS_AT_ONCE // (theirs.size + 1) + 1
            found = []
            for start in range(0, len(rows), step):
                self._stop.check()
                counts = np.bitwise_count(self._shown[:, rows[start : start + step], None] & theirs)
                counts = counts.sum(axis=0, dtype=np.uint16)
                found.append(np.flatnonzero(counts == 1 if shown_only else counts < 2) + start * len(columns))
            row, at = np.divmod(np.concatenate(found), len(columns))
            pairs = np.array([rows[row], columns[at]])
            yield pairs[:, ~first[pairs[1]] | (pairs[0] <= pairs[1])]

    def _keys(self, first: Numbers, second: Numbers) -> Numbers:
        return (self._hashes[first] + self._hashes[second]) & (_WEIGHTS - 1)
