"""Turns the rows of a table into MiniZinc data whose size follows the rows, and not the ranges in them.

A column with ranges is read in *bands*: stretches of values that no cell tells apart, each of which is
represented by its least value.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from fdc.core.intset import IntSet
from fdc.core.rows import Cells, Rows
from fdc.emitters.minizinc.literals import set_literal
from fdc.emitters.minizinc.names import comment
from fdc.model.tree import Item

_FEW_TUPLES = 2000
_TUPLES_PER_ROW = 4
_FEW_VALUES = 16
_WIDEST_EXPLAINED = 60


class Data(NamedTuple):
    values: list[IntSet]
    """What each column can be: its domain, or the starts of its bands."""
    rows: list[Cells]
    """Clipped to the columns' bounds. Only the `values` in a cell count."""
    tuples: list[tuple[int, ...]] | None
    """The rows multiplied out, unless that would make many more of them."""

    @property
    def is_small(self) -> bool:
        """Whether `table` can be negated. For most solvers MiniZinc then lists every combination."""
        return len(self.values) <= 5 and math.prod(values.size for values in self.values) <= _FEW_TUPLES

    def tuple_lines(self, items: Sequence[Item | None]) -> str:
        """The array of the tuples. `items` has those of the columns that are items."""
        tuples = self.tuples or []
        lines = [", ".join(map(str, row)) for row in tuples]
        return _array(lines, items, ([IntSet.single(raw) for raw in row] for row in tuples))

    def cell_lines(self, items: Sequence[Item | None]) -> str:
        texts = {cell: set_literal(cell) for cell in {cell for row in self.rows for cell in row}}
        return _array([", ".join(map(texts.__getitem__, row)) for row in self.rows], items, self.rows)


def _array(lines: list[str], items: Sequence[Item | None], rows: Iterable[Sequence[IntSet]]) -> str:
    """Where raw values would puzzle, each line also has the row as the model says it."""
    known = [item for item in items if item]
    if len(known) == len(items) and any(item.type != "int" for item in known):
        width = max(map(len, lines))
        for at, row in enumerate(rows if width <= _WIDEST_EXPLAINED else ()):
            cells = (item.show_set(cell) for item, cell in zip(known, row, strict=True))
            lines[at] = f"{lines[at]:{width}}  % {comment('; '.join(cells))}"
    return "\n  [| " + "\n   | ".join(lines) + "\n   |]"


def data_of(rows: Rows, domains: Sequence[IntSet], bandable: Sequence[bool]) -> Data:
    live = rows.within(domains).cells
    values, clipped, picks = [], [], []
    for at, domain in enumerate(domains):
        cells = dict.fromkeys(row[at] for row in live)
        edges = {edge for cell in cells for low, high in cell.runs for edge in (low, high + 1)}
        starts = {domain.low}
        starts.update(domain.least_from(edge) for edge in edges if domain.low < edge <= domain.high)
        banded = bandable[at] and domain.size > max(_FEW_VALUES, 2 * len(starts))
        values.append(IntSet.of(starts) if banded else domain)
        clipped.append({cell: cell & IntSet.between(domain.low, domain.high) for cell in cells})
        picks.append({cell: cell & values[-1] for cell in cells})
    sizes = [{cell: picked.size for cell, picked in column.items()} for column in picks]
    count = sum(math.prod(map(dict.__getitem__, sizes, row)) for row in live)
    tuples = None
    if count <= max(_FEW_TUPLES, _TUPLES_PER_ROW * len(live)):
        each = (product(*map(dict.__getitem__, picks, row)) for row in live)
        tuples = list(dict.fromkeys(entry for entries in each for entry in entries))
    return Data(values, [tuple(map(dict.__getitem__, clipped, row)) for row in live], tuples)
