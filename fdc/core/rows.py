"""The rows of a table, as data."""

from collections.abc import Iterable, Sequence

from fdc.core.intset import IntSet

Cells = tuple[IntSet, ...]


class Rows:
    """A tuple of integers matches a row if each lies in its cell. Rows may overlap."""

    __slots__ = ("_hash", "cells")

    def __init__(self, cells: Iterable[Cells]) -> None:
        self.cells = tuple(cells)
        self._hash = hash(self.cells)

    def matches(self, values: Sequence[int]) -> bool:
        return any(all(map(IntSet.__contains__, row, values)) for row in self.cells)

    def meeting(self, domains: Sequence[IntSet]) -> list[Cells]:
        """The rows that some tuple of the domains matches."""
        rows = list(self.cells)
        for at, domain in enumerate(domains):
            dead = {cell for cell in {row[at] for row in rows} if not cell & domain}
            if dead:
                rows = [row for row in rows if row[at] not in dead]
        return rows

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self._hash == other._hash and self.cells == other.cells

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"<{len(self.cells)} rows>"


def column(rows: Iterable[Cells], at: int) -> IntSet:
    """Every value that some row has in one column."""
    return IntSet.of_runs(run for cell in {row[at] for row in rows} for run in cell.runs)
