"""Makes a `Table` of the rows that a modeller wrote, and finds the rows that contradict each other.

A long table has few different cells, so it is held by columns, each cell as a position in a list of sets.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise, repeat
from typing import Any, NamedTuple, TypeVar

from fdc.core.diagnostics import Span
from fdc.core.intset import IntSet
from fdc.core.rows import Rows
from fdc.model.tree import Item, Row, Table

T = TypeVar("T", bound=Hashable)


class Coded(NamedTuple):
    """A column. The cell of row `r` is `sets[codes[r]]`, and no two `sets` are equal."""

    codes: Sequence[int]
    sets: list[IntSet]

    @classmethod
    def of(cls, cells: Sequence[T], values: Callable[[T], IntSet]) -> "Coded":
        """`values` is asked once about each different cell."""
        sets: dict[IntSet, int] = {}
        codes = {cell: sets.setdefault(values(cell), len(sets)) for cell in dict.fromkeys(cells)}
        return cls(list(map(codes.__getitem__, cells)), list(sets))

    def __and__(self, other: "Coded") -> "Coded":
        pairs = list(zip(self.codes, other.codes, strict=True))
        return Coded.of(pairs, lambda pair: self.sets[pair[0]] & other.sets[pair[1]])


class _Written(Sequence[Row]):
    def __init__(self, columns: Sequence[Coded], span: Callable[[int], Span]) -> None:
        self._columns = columns
        self._span = span

    def __len__(self) -> int:
        return len(self._columns[0].codes)

    def __getitem__(self, at: Any) -> Any:
        row = range(len(self))[at]
        if isinstance(row, range):
            return [self[each] for each in row]
        return Row(tuple([sets[codes[row]] for codes, sets in self._columns]), self._span(row))


def table_of(columns: dict[Item, Coded], span: Callable[[int], Span], gives: int = 0) -> Table:
    """`span` gives the place of a row by its number."""
    written = list(columns.values())
    merged = zip(*(map(sets.__getitem__, codes) for codes, sets in _merged(written)), strict=True)
    return Table(tuple(columns), Rows(row for row in merged if all(row)), _Written(written, span), gives)


def _merged(columns: Sequence[Coded]) -> list[Coded]:
    """Joins the rows that differ in one column, until none do."""
    columns = list(columns)
    at, idle = len(columns), 0
    while idle < len(columns) and len(columns[0].codes) > 1:
        at = (at - 1) % len(columns)
        codes, sets = columns[at]
        others = [column.codes for column in columns[:at] + columns[at + 1 :]]
        groups: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for key, code in zip(zip(*others, strict=True) if others else repeat(()), codes, strict=False):
            groups[key].append(code)
        if len(groups) == len(codes):
            idle += 1
            continue
        idle = 1
        rest = iter(zip(*groups, strict=True))
        joined = Coded.of(list(map(tuple, groups.values())), _union_in(sets))
        columns = [joined if to == at else Coded(next(rest), each.sets) for to, each in enumerate(columns)]
    return columns


def _union_in(sets: list[IntSet]) -> Callable[[tuple[int, ...]], IntSet]:
    return lambda codes: IntSet.of_runs([run for code in codes for run in sets[code].runs])


def contradictions(inputs: Sequence[Coded], results: Sequence[Hashable]) -> Iterator[tuple[int, int]]:
    """An earlier and a later row that match one input, and have different results."""
    apart = [_are_disjoint(column.sets) for column in inputs]
    keys = [column.codes for column, disjoint in zip(inputs, apart, strict=True) if disjoint]
    overlapping = [column for column, disjoint in zip(inputs, apart, strict=True) if not disjoint]
    groups: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    for row in range(len(results)):
        if all(sets[codes[row]] for codes, sets in inputs):
            groups[tuple([codes[row] for codes in keys])].append(row)
    for rows in groups.values():
        if len(rows) == 1:
            continue
        meeting = [_meeting([sets[codes[row]] for row in rows]) for codes, sets in overlapping]
        alike: defaultdict[Hashable, int] = defaultdict(int)
        for at, row in enumerate(rows):
            rivals = ((1 << at) - 1) & ~alike[results[row]]
            alike[results[row]] |= 1 << at
            for masks in meeting:
                rivals &= masks[at]
            if rivals:
                yield rows[rivals.bit_length() - 1], row


def _are_disjoint(sets: Iterable[IntSet]) -> bool:
    runs = sorted(run for each in sets for run in each.runs)
    return all(before[1] < after[0] for before, after in pairwise(runs))


def _meeting(cells: list[IntSet]) -> list[int]:
    """For each cell, the cells with which it shares a value, as bits."""
    owners: defaultdict[IntSet, int] = defaultdict(int)
    for at, cell in enumerate(cells):
        owners[cell] |= 1 << at
    met = dict.fromkeys(owners, 0)
    open_until: list[tuple[int, IntSet]] = []
    runs = [(low, high, each) for each in owners for low, high in each.runs]
    for low, high, cell in sorted(runs, key=lambda run: run[0]):
        open_until = [*(each for each in open_until if each[0] >= low), (high, cell)]
        for _, other in open_until:
            met[cell] |= owners[other]
            met[other] |= owners[cell]
    return [met[cell] for cell in cells]
