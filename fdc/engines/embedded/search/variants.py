"""Guesses the least value of a number under many similar sets of limits, by local search on all at once.

A guess is the value of a solution, so it is never too low. CP-SAT then proves all the guesses in one call.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, contained
from fdc.engines.embedded.search.walk import Solutions, some_of
from fdc.model.tree import Limits

NONE = 2**62
"""The guess while no solution is known."""

_KEPT = 1000
_STARTS = 16
_OWN_STARTS = 4
_GRAFTS = 60
_CELLS = 12_000_000
_ROUNDS = 8
_VALUES = 12


class Guesses:
    def __init__(self, solutions: Solutions, variants: Sequence[Limits], index: int) -> None:
        self._solutions, self._circuit = solutions, solutions.circuit
        self._target = self._circuit.row[index]
        self.least = np.full(len(variants), NONE)
        self._best = np.zeros((len(self._circuit.row), len(variants)), np.int64)
        self._begun = np.zeros(len(variants), bool)
        having: defaultdict[tuple[int, IntSet], list[int]] = defaultdict(list)
        for at, limits in enumerate(variants):
            for limit in limits.items():
                having[limit].append(at)
        self._limits = sorted(having, key=lambda limit: -len(having[limit]))
        self._having = np.zeros((len(having), len(variants)), bool)
        for row, limit in zip(self._having, self._limits, strict=True):
            row[having[limit]] = True
        self._keys = [
            min(each.items(), key=lambda limit: len(having[limit]), default=None) for each in variants
        ]
        domains = self._circuit.part.domains
        # What nearly every variant fixes is not worth moving.
        fixed = {i for (i, only), has in having.items() if only.size == 1 and len(has) > 0.75 * len(variants)}
        moves = [
            (self._circuit.row[i], value)
            for i in self._circuit.inputs
            if i not in fixed
            for value in some_of(domains[i], _VALUES, solutions.random).tolist()
            if value or self._circuit.row[i] not in solutions.moves.alternatives
        ]
        self._moves = np.array(moves, np.int64).reshape(-1, 2)

    def improve(self, pending: Array, starts: Array, stop: Stop) -> None:
        """Bring the `starts` within each pending variant's limits, and descend from the best."""
        matrix = np.tile(starts.take(np.arange(_STARTS) % starts.shape[1], 1), len(pending))
        first = ~self._begun[pending]
        self._begun[pending] = True
        for at in np.flatnonzero(first).tolist():
            for place, own in enumerate(self._known_for(self._keys[pending[at]])):
                matrix[:, _STARTS * (at + 1) - 1 - place] = own
        self._impose(matrix, pending)
        if instances := self._solutions.instances:
            places = np.arange(matrix.shape[1]) % _STARTS
            instances.mix(
                matrix,
                np.flatnonzero((places > 2) & (places < _STARTS - _OWN_STARTS)),
                self._solutions.random,
                True,
            )
            self._impose(matrix, pending)
        # A start that does not fit is still a place from which one move may.
        unknown = (self.least[pending] == NONE) & first
        self._best[:, pending[unknown]] = matrix[:, ::_STARTS][:, unknown]
        moving = pending[self._judge(matrix, pending, stop) | unknown]
        donors = np.concatenate([starts, self._best[:, self.least < NONE]], 1)
        for _ in range(_ROUNDS if len(self._moves) else 0):
            if not len(moving):
                return
            width = min(len(self._moves), max(_CELLS // self._circuit.size // len(moving), 8))
            matrix = self._best[:, moving].repeat(width, 1)
            order = self._solutions.random.permutation(len(self._moves))
            rows, values = self._moves[
                np.resize(order if width < len(order) else np.sort(order), matrix.shape[1])
            ].T
            self._solutions.moves.make(matrix, rows, np.arange(len(rows)), values)
            self._solutions.moves.fill_groups(matrix, self._solutions.random)
            if grafts := self._solutions.grafts:
                grafted = self._best[:, moving].repeat(_GRAFTS, 1)
                grafts.graft(grafted, donors, self._solutions.random)
                blocks = [each.reshape(len(each), len(moving), -1) for each in (matrix, grafted)]
                matrix = np.concatenate(blocks, 2).reshape(len(matrix), -1)
            moving = moving[self._judge(matrix, moving, stop)]

    def keep(self, variant: int, best: Array | None = None) -> int | None:
        """Remember a variant's proved best for the next step, and return its value."""
        if best is None and self.least[variant] == NONE:
            return None
        best = self._best[:, variant].copy() if best is None else best
        optima = self._solutions.optima
        optima[self._keys[variant]] = best
        if len(optima) > _KEPT:
            del optima[next(iter(optima))]
        return int(best[self._target])

    def _known_for(self, limit: tuple[int, IntSet] | None) -> list[Array]:
        """The last optimum under a limit, and the cheapest other solutions within it."""
        stored = self._solutions.stored(dict([limit] if limit else []))
        cheapest = stored.T[np.argsort(stored[self._target])[: _OWN_STARTS - 1]]
        return [*cheapest, *([self._solutions.optima[limit]] if limit in self._solutions.optima else [])]

    def _impose(self, matrix: Array, variants: Array) -> None:
        """The rarest limits come last, since they are what sets a variant apart."""
        width = matrix.shape[1] // len(variants)
        for (index, values), own in self._among(variants):
            self._solutions.impose(matrix, index, values, own.repeat(width))
        self._solutions.moves.fill_groups(matrix, self._solutions.random)

    def _among(self, variants: Array) -> list[tuple[tuple[int, IntSet], Array]]:
        """The limits that some of the variants have, each with those variants."""
        having = self._having[:, variants]
        return [(self._limits[at], having[at]) for at in np.flatnonzero(having.any(1)).tolist()]

    def _judge(self, matrix: Array, variants: Array, stop: Stop) -> Array:
        """Keep the best of each variant's block of columns. Returns which variants have gained."""
        valid = self._circuit.evaluate(matrix, {}, stop).reshape(len(variants), -1)
        for (index, values), own in self._among(variants):
            valid[own] &= contained(matrix[self._circuit.row[index]].reshape(valid.shape)[own], values)
        costs = np.where(valid, matrix[self._target].reshape(valid.shape), NONE)
        gained: Array = costs.min(1) < self.least[variants]
        columns = (costs.argmin(1) + np.arange(len(variants)) * valid.shape[1])[gained]
        self.least[variants[gained]] = matrix[self._target, columns]
        self._best[:, variants[gained]] = matrix[:, columns]
        return gained
