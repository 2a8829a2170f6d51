"""Models of a CNF, kept from step to step and repaired all at once to fit new assumptions.

For each literal, one integer has a bit for each stored model in which the literal is true.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from fdc.engines.base import Stop

_RECENT = 256


class Witnesses:
    """Holds the first batch of models for good, and the most recent others. Lists by literal use negative indices."""

    def __init__(self, size: int, clauses: Sequence[Sequence[int]]) -> None:
        self._size = size
        self._clauses = clauses
        self._occurrences: list[list[int]] = [[] for _ in range(2 * size + 1)]
        for position, clause in enumerate(clauses):
            for literal in clause:
                self._occurrences[literal].append(position)
        self._lasting = 0
        self._turn = 0
        self._everyone = 0
        self._true = [0] * (2 * size + 1)

    def __bool__(self) -> bool:
        return bool(self._everyone)

    def add(self, models: Sequence[bytes]) -> None:
        """`models` have a byte for each variable."""
        if not self._everyone:
            self._lasting, start = len(models), 0
        else:
            models = models[:_RECENT]
            self._turn = 0 if self._turn + len(models) > _RECENT else self._turn
            start = self._lasting + self._turn
            self._turn += len(models)
        matrix = np.frombuffer(b"".join(models), np.uint8).reshape(len(models), self._size)
        packed = np.packbits(matrix.T, axis=1, bitorder="little")
        data, width = packed.tobytes(), packed.shape[1]
        slots = (1 << len(models)) - 1 << start
        everyone = self._everyone = self._everyone | slots
        true, others = self._true, everyone ^ slots
        for variable, at in enumerate(range(0, len(data), width), 1):
            true[variable] = bits = (
                true[variable] & others | int.from_bytes(data[at : at + width], "little") << start
            )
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
                    mend = next(
                        literal for literal in clauses[position] if reference[abs(literal) - 1] == literal
                    )
                    true[-mend] &= satisfied
                    true[mend] = true[-mend] ^ everyone
                    doubtful.update(occurrences[-mend])
        return true
