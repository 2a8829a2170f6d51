"""Turns Boolean formulas into clauses.

A formula is a list of clauses, so `[]` is true and `[0]` is false. Every helper variable is defined by an
equivalence, which keeps the number of solutions.
"""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from fdc.engines.embedded.graph.rules import Rules

Formula = list[int]

_LONGEST_CLAUSE = 24
"""Branching walks a clause of n variables n times, so a longer one becomes a tree of short ones."""
_CHUNK = 8


class Logic:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._names: dict[int, int] = {}

    def require(self, formula: Formula) -> None:
        for clause in formula:
            literals = self._shortened(clause)
            if literals != [1]:
                self._rules.clauses[reduce(or_, literals, 0)] = None

    def all_of(self, formulas: Iterable[Formula]) -> Formula:
        spans, variable_of = self._rules.spans, self._rules.variable_of
        units: dict[int, int] = {}
        longer = []
        for formula in formulas:
            for clause in formula:
                variable = variable_of(clause)
                if clause & spans[variable] == clause:
                    units[variable] = units.get(variable, clause) & clause
                else:
                    longer.append(clause)
        if not all(units.values()):
            return [0]
        return [unit for variable, unit in units.items() if unit != spans[variable]] + longer

    def any_of(self, formulas: list[Formula]) -> Formula:
        """The longest formula is multiplied out, and the others are named."""
        if not all(formulas):
            return []
        *others, longest = sorted(formulas, key=len)
        rest = reduce(or_, [each[0] if len(each) == 1 else self.literal(each) for each in others], 0)
        return [clause | rest for clause in longest]

    def literal(self, formula: Formula) -> int:
        """The literal that holds exactly when the formula does."""
        if len(formula) == 1:
            return self._named(formula[0])
        opposite = self._rules.opposite
        return opposite(self._named(reduce(or_, [opposite(self._named(clause)) for clause in formula], 0)))

    def _named(self, clause: int) -> int:
        if clause not in self._names:
            rules, literals = self._rules, self._shortened(clause)
            if len(literals) < 2:
                return literals[0] if literals else 0
            false = 1 << rules.starts[rules.variable(2)]
            rules.clauses[reduce(or_, literals, false)] = None
            rules.clauses.update((rules.opposite(literal) | false << 1, None) for literal in literals)
            self._names[clause] = false << 1
        return self._names[clause]

    def _shortened(self, clause: int) -> list[int]:
        """The literals of an equivalent clause that is not too long; just true if it always holds."""
        literals = self._rules.literals(clause)
        if not all(map(self._rules.opposite, literals)):
            return [1]
        while len(literals) > _LONGEST_CLAUSE:
            chunks = [literals[at : at + _CHUNK] for at in range(0, len(literals), _CHUNK)]
            literals = [self._named(reduce(or_, chunk)) for chunk in chunks]
        return literals
