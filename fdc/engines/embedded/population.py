"""The solutions of one part within some limits, as something to count and to draw from."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from random import Random

import numpy as np

from fdc.analysis.fitting import magnitude
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, compute, contained
from fdc.engines.embedded.method import Values
from fdc.engines.embedded.parts import Part
from fdc.ir import terms as t
from fdc.ir.terms import Term

Columns = dict[int, list[int]]
"""Each variable's values in some solutions."""
Shares = dict[int, Counter[int]]
"""For some variables, how many solutions have each value."""


class Population(ABC):
    count: int

    @abstractmethod
    def each(self, wanted: Collection[int], stop: Stop) -> Shares:
        """There must be a solution. May raise `Unfit`."""

    @abstractmethod
    def sample(self, size: int, rng: Random, stop: Stop) -> Columns:
        """Independent draws of equal probability. There must be a solution. May raise `Unfit`."""


class Listed(Population):
    def __init__(self, indices: Iterable[int], solutions: Iterable[Values]) -> None:
        self._indices = list(indices)
        self._rows = sorted(tuple(map(solution.__getitem__, self._indices)) for solution in solutions)
        self.count = len(self._rows)

    def each(self, wanted: Collection[int], stop: Stop) -> Shares:
        return {
            i: Counter(row[at] for row in self._rows) for at, i in enumerate(self._indices) if i in wanted
        }

    def sample(self, size: int, rng: Random, stop: Stop) -> Columns:
        rows = [rng.choice(self._rows) for _ in range(size)]
        return {index: [row[at] for row in rows] for at, index in enumerate(self._indices)}


def draws(values: IntSet, size: int, rng: Random) -> list[int]:
    """Each of the values is equally likely."""
    if values.only is not None:
        return [values.only] * size
    runs = [values.runs[at] for at in weighted([high - low + 1 for low, high in values.runs], size, rng)]
    return [rng.randint(low, high) for low, high in runs]


def weighted(weights: Sequence[int], size: int, rng: Random) -> list[int]:
    """Positions, each with a probability exactly in proportion to its weight."""
    if len(weights) == 1:
        return [0] * size
    sums = np.array(weights, object).cumsum()
    total = int(sums[-1])
    # The first 32 bits of a random fraction settle nearly every draw. A tie draws the rest.
    bounds = ((sums << 32) // total).astype(np.int64)
    leading = np.frombuffer(rng.randbytes(4 * size), "<u4")
    places = bounds.searchsorted(leading)
    for at in (bounds[places] == leading).nonzero()[0]:
        places[at] = sums.searchsorted(int(leading[at]) * total + rng.randrange(total) >> 32, "right")
    found: list[int] = places.tolist()
    return found


def completed(part: Part, columns: Columns, size: int, stop: Stop, judge: bool = False) -> list[bool]:
    """Add the part's computed variables that are missing. With `judge`, say which rows are solutions."""
    missing = {index: each.args[1] for index, each in part.definitions.items() if index not in columns}
    checks = part.checks if judge else []
    if magnitude(part.domains, [*missing.values(), *checks]) > LARGEST:
        return _completed_exactly(part, columns, missing, checks, size, stop)
    results: dict[Term, object] = {}

    def column(term: Term) -> object:
        if term not in results:
            stop.check()
            if term.op == "var":
                results[term] = np.array(columns[term.value], bool if term.is_bool else np.int64)
            else:
                args = [column(arg) for arg in term.args]
                results[term] = compute(term, args, np.int64) if args else term.value
        return results[term]

    valid = np.ones(size, bool)
    for index, formula in missing.items():
        values = np.broadcast_to(np.asarray(column(formula), np.int64), size)
        fits = contained(values, part.domains[index])
        valid &= fits
        # A row that is ruled out is still computed with, so it must not hold an impossible value.
        columns[index] = np.where(fits, values, part.domains[index].low).tolist()
    for check in checks:
        valid &= np.asarray(column(check), bool)
    found: list[bool] = valid.tolist()
    return found


def _completed_exactly(
    part: Part, columns: Columns, missing: dict[int, Term], checks: list[Term], size: int, stop: Stop
) -> list[bool]:
    """One row at a time, for numbers beyond 64 bits."""

    def constant(index: int, value: int) -> Term:
        return t.truth(value) if part.variables[index].is_bool else t.const(value)

    given = [index for index in part.variables if index not in missing]
    columns.update((index, []) for index in missing)
    valid = []
    for row in range(size):
        stop.check()
        known = {part.variables[index]: constant(index, columns[index][row]) for index in given}
        fits = True
        for index, formula in missing.items():
            value = t.substitute(formula, known).value
            fits &= value in part.domains[index]
            columns[index].append(value if fits else part.domains[index].low)
            known[part.variables[index]] = constant(index, columns[index][-1])
        valid.append(fits and all(t.substitute(check, known).value for check in checks))
    return valid
