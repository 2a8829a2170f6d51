"""Models of a CNF, kept from step to step and changed all at once.

For each literal, one integer has a bit for each model in which the literal is true. Lists by literal use
negative indices for negative literals.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fdc.engines.base import Stop

_RECENT = 256
_MOST_ROUNDS = 12


class Batch(NamedTuple):
    """Some models: a bit for each, and for each variable from the first those in which it is true."""

    everyone: int
    true: list[int]


def batch_of(models: Sequence[bytes]) -> Batch:
    """`models` have a byte for each variable."""
    matrix = np.frombuffer(b"".join(models), np.uint8).reshape(len(models), -1)
    packed = np.packbits(matrix.T, axis=1, bitorder="little")
    data, width = packed.tobytes(), packed.shape[1]
    true = [int.from_bytes(data[at : at + width], "little") for at in range(0, len(data), width)]
    return Batch((1 << len(models)) - 1, true)


class Witnesses:
    """Holds the models of the first step for good, and the most recent others."""

    def __init__(self, size: int, clauses: Sequence[Sequence[int]]) -> None:
        self._clauses = clauses
        self._occurrences: list[list[int]] = [[] for _ in range(2 * size + 1)]
        for position, clause in enumerate(clauses):
            for literal in clause:
                self._occurrences[literal].append(position)
        self._lasting = self._turn = self._everyone = 0
        self._true = [0] * (2 * size + 1)

    def __bool__(self) -> bool:
        return bool(self._everyone)

    def add(self, batches: Sequence[Batch]) -> None:
        first = not self._everyone
        for members, columns in batches:
            if first:
                start = self._lasting
                self._lasting += members.bit_length()
            else:
                members &= (1 << _RECENT) - 1
                self._turn = 0 if self._turn + members.bit_length() > _RECENT else self._turn
                start = self._lasting + self._turn
                self._turn += members.bit_length()
            everyone = self._everyone = self._everyone | members << start
            true, others = self._true, everyone ^ members << start
            for variable, column in enumerate(columns, 1):
                true[variable] = bits = true[variable] & others | (column & members) << start
                true[-variable] = bits ^ everyone

    def repaired(self, forced: Iterable[int], reference: Sequence[int], stop: Stop) -> list[int]:
        """For each literal, the stored models that have it after being changed to have the forced literals.

        `reference` is a model that has them. A clause that breaks is mended with one of its literals from
        the reference, so each model moves toward the reference only as far as it must, and ends as a model.
        """
        true, everyone = self._true.copy(), self._everyone
        occurrences, clauses = self._occurrences, self._clauses
        doubtful: set[int] = set()
        for literal in forced:
            if true[-literal]:
                true[literal], true[-literal] = everyone, 0
                doubtful.update(occurrences[-literal])
        while doubtful:
            stop.check()
            positions, doubtful = doubtful, set()
            for position in positions:
                satisfied = 0
                for literal in clauses[position]:
                    satisfied |= true[literal]
                if satisfied != everyone:
                    mend = next(lit for lit in clauses[position] if reference[abs(lit) - 1] == lit)
                    true[-mend] &= satisfied
                    true[mend] = true[-mend] ^ everyone
                    doubtful.update(occurrences[-mend])
        return true

    def variants(self, model: Sequence[int], wanted: Sequence[int], forced: set[int], stop: Stop) -> Batch:
        """Copies of a model, each with one wanted literal flipped on, as far as more flips can mend them.

        No copy flips a variable twice or against the forced literals. One that stays broken is left out.
        """
        everyone = alive = (1 << len(wanted)) - 1
        true = [0] * len(self._true)
        for literal in model:
            true[literal] = everyone
        doubtful: set[int] = set()

        def flip(literal: int, copies: int) -> None:
            true[literal] |= copies
            true[-literal] ^= copies
            doubtful.update(self._occurrences[-literal])

        for at, literal in enumerate(wanted):
            flip(literal, 1 << at)
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            positions = sorted(doubtful)
            doubtful.clear()
            for position in positions:
                if not position % 64:
                    stop.check()
                clause, satisfied = self._clauses[position], 0
                for literal in clause:
                    satisfied |= true[literal]
                broken = alive & ~satisfied
                if broken:
                    unflipped = (lit for lit in clause if model[abs(lit) - 1] != lit and -lit not in forced)
                    if rounds_left and (mend := next(unflipped, 0)):
                        flip(mend, broken)
                    else:
                        alive ^= broken
        return Batch(alive, true[1 : len(model) + 1])
