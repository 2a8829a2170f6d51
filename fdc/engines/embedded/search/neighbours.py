"""Stretches one solution into many by changing a few free variables and computing the rest.

It only ever adds values, and each comes from an assignment on which every constraint was evaluated.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_array, as_set, compute, contained
from fdc.engines.embedded.method import Values
from fdc.engines.embedded.parts import Part, exclusive
from fdc.engines.progress import Progress
from fdc.ir import terms as t

_CELLS = 4_000_000
_MOST_ROWS = 100_000
_LISTABLE = 2_000_000
"""Single values of a larger range are not worth listing."""
_MOVES = 3


class Neighbours:
    def __init__(self, part: Part, stop: Stop) -> None:
        self._part = part
        self._stop = stop
        self._random = np.random.default_rng(0)
        self._free = [index for index in part.domains if index not in part.definitions]
        self._row = {index: at for at, index in enumerate(self._free)}
        self._choices = [_sample(part.domains[index]) for index in self._free]
        self._groups = [
            np.array(rows)
            for check in part.checks
            if (
                rows := [
                    self._row[arg.value]
                    for arg in exclusive(check)
                    if arg.op == "var" and arg.value in self._row
                ]
            )
        ]
        self._formulas = {definition.args[0]: definition.args[1] for definition in part.definitions.values()}
        self._terms = t.subterms(
            [*(term for pair in self._formulas.items() for term in pair[::-1]), *part.checks]
        )
        self._bases: deque[Array] = deque(maxlen=4)

    def note(self, solution: Values, wanted: Sequence[int], progress: Progress) -> None:
        """Record a solution, and the whole stretch over which each large free number could move in it."""
        progress.found([(index, IntSet.single(solution[index])) for index in progress.unsettled(wanted)])
        self._bases.append(np.array([solution[index] for index in self._free], np.int64))
        for index in progress.unsettled(wanted):
            if index in self._row and self._part.domains[index].size > _MOST_ROWS:
                progress.found([(index, self._stretch(solution, index))])

    def explore(self, wanted: Sequence[int], progress: Progress) -> bool:
        """Try one batch of assignments near the last solution. Returns whether it found open values."""
        unsettled = [
            index for index in progress.unsettled(wanted) if progress.possible[index].size <= _LISTABLE
        ]
        if not (self._bases and unsettled and self._free):
            return False
        opened = {index: progress.open(index) for index in unsettled}
        matrix = self._candidates(opened)
        columns, valid = self._evaluate(matrix)
        news = []
        fruitful = np.zeros(matrix.shape[1], bool)
        for index in unsettled:
            fresh = valid & contained(columns[index], opened[index])
            if fresh.any():
                news.append((index, as_set(np.unique(columns[index][fresh]))))
                fruitful |= fresh
        if not news:
            self._bases.pop()
            return bool(self._bases)
        progress.found(news)
        if any(progress.open(index).size > 1 for index, _ in news):
            # Walking on from a new value finds the ones beyond it.
            self._bases.append(matrix[:, self._random.choice(fruitful.nonzero()[0])].copy())
        return True

    def _candidates(self, opened: dict[int, IntSet]) -> Array:
        """A column for each assignment. The first try an open value each; the rest make random moves."""
        random, sizes = self._random, np.array([len(choices) for choices in self._choices])
        width = int(min(max(_CELLS // len(self._terms), 256), _MOST_ROWS, 64 * sizes.sum()))
        aims = [(self._row[index], _sample(values)) for index, values in opened.items() if index in self._row]
        rows = np.concatenate([np.zeros(0, np.int64), *(np.full(len(values), row) for row, values in aims)])
        values = np.concatenate([np.zeros(0, np.int64), *(values for _, values in aims)])
        picked = random.permutation(len(rows))[:width]
        matrix = self._bases[-1][:, None].repeat(width, 1)
        self._move(matrix, rows[picked], np.arange(len(picked)), values[picked])
        flat, starts = np.concatenate(self._choices), sizes.cumsum() - sizes
        odds = np.log2(sizes + 1)
        for move in range(_MOVES):
            columns = np.arange(len(picked) + move * (width - len(picked)) // (2 * _MOVES), width)
            rows = random.choice(len(sizes), len(columns), p=odds / odds.sum())
            self._move(matrix, rows, columns, flat[starts[rows] + random.integers(sizes[rows])])
        return matrix

    def _move(self, matrix: Array, rows: Array, columns: Array, values: Array) -> None:
        """Choosing an alternative drops the others of its group."""
        chosen = np.zeros(matrix.shape, bool)
        chosen[rows, columns] = values == 1
        for group in self._groups:
            matrix[np.ix_(group, chosen[group].any(0).nonzero()[0])] = 0
        matrix[rows, columns] = values

    def _evaluate(self, matrix: Array) -> tuple[dict[int, Array], Array]:
        domains = self._part.domains
        columns = dict(zip(self._free, matrix, strict=True))
        valid = np.ones(matrix.shape[1], bool)
        for group in self._groups:
            for row in group:
                if domains[self._free[row]].low:
                    valid &= matrix[row] == 1
        results: dict[t.Term, Any] = {}
        for at, term in enumerate(self._terms):
            if not at % 16:
                self._stop.check()
            if term in self._formulas:
                column = np.broadcast_to(results[self._formulas[term]], len(valid)).astype(np.int64)
                fits = contained(column, domains[term.value])
                valid &= fits
                columns[term.value] = np.where(fits, column, domains[term.value].low)
            if term.op == "var":
                results[term] = columns[term.value].astype(bool) if term.is_bool else columns[term.value]
            elif term.op == "const":
                results[term] = term.value
            else:
                results[term] = compute(term, [results[arg] for arg in term.args], np.int64)
        for check in self._part.checks:
            valid &= np.asarray(results[check], bool)
        return columns, valid

    def _stretch(self, solution: Values, index: int) -> IntSet:
        """The widest interval around a value on which interval arithmetic shows every constraint to hold."""
        domain, start = self._part.domains[index], solution[index]

        def holds(low: int, high: int) -> bool:
            self._stop.check()
            box = {other: IntSet.single(value) for other, value in solution.items()}
            box[index] = IntSet.between(low, high)
            bounds = Intervals(box)
            for computed, definition in self._part.definitions.items():
                box[computed] = bounds.values(definition.args[1])
                if not box[computed] <= self._part.domains[computed]:
                    return False
            return all(bounds(check)[0] for check in self._part.checks)

        ends = []
        for far in (domain.low, domain.high):
            near = far if holds(*sorted((start, far))) else start
            while abs(far - near) > 1:
                middle = (near + far) // 2
                near, far = (middle, far) if holds(*sorted((start, middle))) else (near, middle)
            ends.append(near)
        return domain & IntSet.between(*ends)


def _sample(values: IntSet) -> Array:
    """The values, or of very many those at the ends and around zero."""
    if values.size > _MOST_ROWS:
        reach = _MOST_ROWS // 8
        values &= IntSet.of_runs(
            (at - reach, at + reach) for at in (values.low, values.closest(0), values.high)
        )
    return as_array(values)
