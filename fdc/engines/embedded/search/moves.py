"""Changes the inputs of many assignments at once, keeping the feature tree in order."""

import numpy as np

from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.matching import spread
from fdc.engines.embedded.parts import exclusive
from fdc.engines.embedded.search.circuit import Circuit
from fdc.ir.terms import Term

_LONGEST = 200
"""The most Booleans that one move sets."""

Literal = tuple[int, int]
"""A Boolean's row, and 0 or 1."""


class Moves:
    """A move gives one input a value. A Boolean takes along what it implies, such as its parent."""

    def __init__(self, circuit: Circuit) -> None:
        self._rows = {index: circuit.row[index] for index in circuit.inputs}
        self._implied: dict[Literal, list[Literal]] = {}
        self._groups: list[tuple[int | None, Array]] = []
        """Members of which one is needed, and the parent that needs it."""
        self.alternatives: set[int] = set()
        """The rows of which choosing one leaves out others."""
        for check in circuit.part.checks:
            self._learn(check)
        patches = [self._closure((row, value)) for row in self._rows.values() for value in (0, 1)]
        self._sizes = np.array([len(patch) for patch in patches], np.int64)
        self._starts = self._sizes.cumsum() - self._sizes
        self._patches = np.array([each for patch in patches for each in patch], np.int64).reshape(-1, 2)

    def make(self, matrix: Array, rows: Array, columns: Array, values: Array) -> None:
        """At most one move in each column."""
        patches = 2 * rows + (values != 0)
        moves, at = spread(self._starts[patches], self._sizes[patches])
        matrix[self._patches[at, 0], columns[moves]] = self._patches[at, 1]
        matrix[rows, columns] = values

    def fill_groups(self, matrix: Array, random: np.random.Generator) -> None:
        """Give a random member to each group that needs one."""
        for parent, members in self._groups:
            empty = ~matrix[members].any(0)
            columns = np.flatnonzero(empty if parent is None else empty & (matrix[parent] == 1))
            if len(columns):
                rows = members[random.integers(len(members), size=len(columns))]
                self.make(matrix, rows, columns, np.ones(len(columns), np.int64))

    def _learn(self, check: Term) -> None:
        rivals = self._literals(exclusive(check))
        self.alternatives.update(row for row, _ in rivals)
        for one in rivals[:_LONGEST]:
            self._implied.setdefault(one, []).extend(_negated(other) for other in rivals if other != one)
        if check.op == "or" or (rivals and check.op == "eq"):
            self._group(None, rivals or self._literals(check.args))
        if check.op not in ("implies", "iff"):
            return
        for given, needed in (check.args, check.args[::-1]) if check.op == "iff" else (check.args,):
            for one in self._literals(given.args if given.op == "or" else (given,)):
                for other in self._literals((needed,)):
                    self._implied.setdefault(one, []).append(other)
                    self._implied.setdefault(_negated(other), []).append(_negated(one))
                if needed.op == "or" and one[1]:
                    self._group(one[0], self._literals(needed.args))

    def _group(self, parent: int | None, members: list[Literal]) -> None:
        if members and all(value for _, value in members):
            self._groups.append((parent, np.array([row for row, _ in members])))

    def _literals(self, terms: tuple[Term, ...]) -> list[Literal]:
        signed = ((term.args[0], 0) if term.op == "not" else (term, 1) for term in terms)
        return [(self._rows[v.value], sign) for v, sign in signed if v.op == "var" and v.value in self._rows]

    def _closure(self, start: Literal) -> list[Literal]:
        found = [start]
        seen = {start[0]}
        for literal in found:
            for other in self._implied.get(literal, ()):
                if other[0] not in seen and len(found) < _LONGEST:
                    seen.add(other[0])
                    found.append(other)
        return found[1:]


def _negated(literal: Literal) -> Literal:
    return literal[0], 1 - literal[1]
