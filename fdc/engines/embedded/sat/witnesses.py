"""Models of a CNF, kept from step to step and changed all at once.

A batch is a matrix of bits, with a row for each literal and a column for each model. A column that holds no
model has no bit set.
"""

import numpy as np
from numpy.typing import NDArray

from fdc.engines.base import Stop
from fdc.engines.embedded.sat.formula import Flags, Formula, Numbers, distinct, opposite

Batch = NDArray[np.uint64]

_RECENT_WORDS = 2
_MOST_ROUNDS = 30
_MOST_WORDS = 2**24
_WORDS_AT_ONCE = 2**16
_BARRED = 2**30


def put(batch: Batch, column: int, model: Flags) -> None:
    word, bit = batch[:, column // 64], np.uint64(column % 64)
    word[:] = word & ~(np.uint64(1) << bit) | model.astype(np.uint64) << bit


def column_of(batch: Batch, column: int) -> Flags:
    return (batch[:, column // 64] & np.uint64(1 << column % 64)).astype(bool)


def shown_by(batch: Batch) -> Flags:
    """The literals that some model has."""
    shown: Flags = _either(batch) != 0
    return shown


class Witnesses:
    """Holds the most recent models, and those of the first step, both as they were and as last repaired."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._true: Batch = np.zeros((2 * formula.size + 1, _RECENT_WORDS), np.uint64)
        self._first: list[Batch] = []
        self._kept = False
        self._turn = 0
        self._forced: Numbers = np.zeros(0, np.int32)
        self.worn = False
        """Whether the models were repaired for literals that are no longer forced."""

    def __bool__(self) -> bool:
        return self._kept

    def add(self, model: Flags) -> None:
        put(self._true, self._turn, model)
        self._turn = (self._turn + 1) % (64 * _RECENT_WORDS)
        if not self._turn:
            self._store(self._true[:, :_RECENT_WORDS].copy())

    def keep(self) -> None:
        """End the first step."""
        if not self._kept:
            self._first = [np.hstack([*self._first, self._true[:, : (self._turn + 63) // 64]])]
            self._true = np.hstack([np.zeros_like(self._true), *self._first])
            self._kept, self._turn = True, 0

    def repair(self, forced: Numbers, reference: Flags, stop: Stop, afresh: bool = False) -> Flags:
        """`force` the models, and return all the literals that they then have."""
        afresh &= self._kept
        true = np.hstack([self._true[:, :_RECENT_WORDS], *self._first]) if afresh else self._true.copy()
        force(self._formula, true, forced, reference, stop)
        self.worn = not afresh and (self.worn or not self._formula.flags(forced)[self._forced].all())
        self._true, self._forced = true, forced
        return shown_by(true) | reference

    def variants(self, model: Flags, wanted: Numbers, forced: Flags, stop: Stop) -> Batch:
        """Copies of a model, each with one wanted literal flipped on, as far as more flips can mend them.

        No copy flips a variable twice or against the forced literals. One that stays broken is left out.
        """
        copies = np.arange(len(wanted))
        bits = np.uint64(1) << (copies % 64).astype(np.uint64)
        alive = np.bitwise_or.reduceat(bits, copies[::64])
        true: Batch = np.where(model[:, None], alive, np.uint64(0))
        true[wanted, copies // 64] |= bits
        true[-wanted, copies // 64] &= ~bits
        costs = np.where(model | opposite(forced), _BARRED, 0)
        changed, rounds = wanted, 0
        while len(changed) and alive.any():
            rounds += 1
            if rounds == _MOST_ROUNDS:
                costs[:] = _BARRED
            changed = _mend(self._formula, true, changed, alive, costs, stop)
        true &= alive
        self._store(true)
        return true

    def _store(self, batch: Batch) -> None:
        if not self._kept and sum(each.size for each in self._first) < _MOST_WORDS:
            self._first.append(batch)


def force(formula: Formula, true: Batch, forced: Numbers, reference: Flags, stop: Stop) -> Numbers:
    """Change the models to have the forced literals. Returns the literals that any of them gained.

    `reference` is a model that has them. A clause that breaks is mended with one of its literals from the
    reference, so each model moves toward the reference only as far as it must, and ends as a model.
    """
    everyone = true[1] | true[-1]
    gained = [forced[shown_by(true[-forced])]]
    true[forced], true[-forced] = everyone, 0
    if len(gained[0]):
        costs = np.where(reference, formula.opponents, _BARRED)
        while len(gained[-1]):
            gained.append(_mend(formula, true, gained[-1], everyone, costs, stop))
    return distinct(np.concatenate(gained))


def _mend(
    formula: Formula, true: Batch, changed: Numbers, alive: Batch, costs: Numbers, stop: Stop
) -> Numbers:
    """Mend each clause that the changed literals broke with its first cheapest literal, and return those.

    A model with a broken clause whose literals are all barred is taken out of `alive`.
    """
    doubtful, size = formula.having(-changed), _WORDS_AT_ONCE // len(alive) + 1
    flipped = [changed[:0]]
    for first in range(0, len(doubtful), size):
        stop.check()
        positions = doubtful[first : first + size]
        literals, offsets = formula.gather(positions)
        broken = alive & ~np.bitwise_or.reduceat(true.take(literals, axis=0), offsets)
        (which,) = _either(broken).nonzero()
        if not len(which):
            continue
        literals, offsets = formula.gather(positions[which])
        best = np.minimum.reduceat(costs[literals].astype(np.int64) << 32 | np.arange(len(literals)), offsets)
        mends = np.where(best >> 32 < _BARRED, literals[best & 0xFFFFFFFF], 0)
        order, each = mends.argsort(), distinct(mends)
        bits = np.bitwise_or.reduceat(broken[which[order]], np.searchsorted(mends[order], each))
        alive &= ~np.bitwise_or.reduce(bits[each == 0])
        each, bits = each[each != 0], bits[each != 0]
        true[each] |= bits
        true[-each] &= ~bits
        flipped.append(each)
    return distinct(np.concatenate(flipped))


def _either(batch: Batch) -> Batch:
    """The union of each row's words. Along short rows, numpy's own reduction is ten times as slow."""
    wide = batch.shape[1] > 16 or len(batch) < 64
    union: Batch = np.bitwise_or.reduce(batch if wide else batch.T.copy(), axis=int(wide))
    return union
