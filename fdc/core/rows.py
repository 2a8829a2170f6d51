"""The rows of a table, as data.

Questions are put to each distinct cell of a column once, since a long table has few of them.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

from fdc.core.intset import IntSet, Run

Cells = tuple[IntSet, ...]


class _Column(NamedTuple):
    distinct: dict[int, IntSet]
    codes: Sequence[int]
    """Each row's key in `distinct`."""


class Rows:
    """A tuple of integers matches a row if each lies in its cell. Rows may overlap."""

    def __init__(self, cells: Iterable[Cells]) -> None:
        self.cells = tuple(cells)
        self._last: tuple[tuple[IntSet | None, ...], Rows] | None = None

    @cached_property
    def _coded(self) -> list[_Column]:
        coded = []
        for cells in zip(*self.cells, strict=True):
            keys: dict[tuple[Run, ...], int] = {}
            codes = [keys.setdefault(cell.runs, len(keys)) for cell in cells]
            coded.append(_Column(dict(zip(codes, cells, strict=True)), codes))
        return coded

    @cached_property
    def columns(self) -> Cells:
        """For each column, every value that some row has in it."""
        return tuple(_union(each.distinct.values()) for each in self._coded)

    def matches(self, values: Sequence[int]) -> bool:
        return any(all(map(IntSet.__contains__, row, values)) for row in self.cells)

    def within(self, domains: Sequence[IntSet | None]) -> "Rows":
        """The rows that some tuple of the domains matches. None stands for all values."""
        asked, last = tuple(domains), self._last
        if last and last[0] == asked:
            return last[1]
        alive: Sequence[int] = range(len(self.cells))
        for (distinct, codes), values, domain in zip(self._coded, self.columns, domains, strict=False):
            if domain is not None and not (values <= domain and all(distinct.values())):
                own = [codes[row] for row in alive]
                met = {code for code in set(own) if distinct[code].meets(domain)}
                alive = list(compress(alive, map(met.__contains__, own)))
        if len(alive) == len(self.cells):
            return self
        rows = self._picked(alive, range(len(asked)))
        self._last = asked, rows
        return rows

    def only(self, places: Sequence[int]) -> "Rows":
        """The distinct rows of some of the columns."""
        if not (self.cells and places):
            return Rows([()] * bool(self.cells))
        codes = zip(*(self._coded[at].codes for at in places), strict=True)
        return self._picked(list({key: row for row, key in enumerate(codes)}.values()), places)

    def _picked(self, rows: Sequence[int], places: Sequence[int]) -> "Rows":
        coded, cells = [], []
        for at in places if rows else ():
            distinct, codes = self._coded[at]
            codes = [codes[row] for row in rows]
            cells.append([distinct[code] for code in codes])
            coded.append(_Column(dict(zip(codes, cells[-1], strict=True)), codes))
        picked = Rows(zip(*cells, strict=True))
        picked._coded = coded
        return picked

    def ignores(self, at: int, domain: IntSet) -> bool:
        """Whether every row takes the whole domain in one column."""
        return not self.cells or all(domain <= cell for cell in self._coded[at].distinct.values())

    def covers(self, domains: Sequence[IntSet]) -> bool:
        """Whether one row matches every tuple of the domains."""
        alive: Sequence[int] = range(len(self.cells))
        for (distinct, codes), domain in zip(self._coded, domains, strict=False):
            whole = {code for code, cell in distinct.items() if domain <= cell}
            if not whole:
                return False
            alive = [row for row in alive if codes[row] in whole]
        return bool(alive)

    def avoiding(self, domains: Sequence[IntSet]) -> list[IntSet]:
        """The domains without the values with which one row matches every tuple."""
        partial: list[list[int]] = [[] for _ in self.cells]
        for at, (distinct, codes) in enumerate(self._coded):
            short = {code for code, cell in distinct.items() if not domains[at] <= cell}
            for places in compress(partial, map(short.__contains__, codes)):
                places.append(at)
        rows = [(row, places[0]) for row, places in zip(self.cells, partial, strict=True) if len(places) == 1]
        return [
            domain - _union(row[at] for row, place in rows if place == at)
            for at, domain in enumerate(domains)
        ]

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(tuple([cell.runs for cell in row]) for row in self.cells))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows) and self._hash == other._hash and self.cells == other.cells

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"<{len(self.cells)} rows>"


def _union(cells: Iterable[IntSet]) -> IntSet:
    return IntSet.of_runs([run for cell in cells for run in cell.runs])
