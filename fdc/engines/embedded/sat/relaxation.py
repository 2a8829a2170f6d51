"""As much of some constraints as fits in clauses. What the clauses rule out, the constraints do too."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from fdc.core.intset import IntSet
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Stop
from fdc.engines.embedded.sat.encoding import encoding_budget
from fdc.engines.embedded.sat.method import SatSolver
from fdc.ir import terms as t
from fdc.ir.terms import Term

_FEW_VALUES = 256


class Relaxation:
    def __init__(
        self, domains: Mapping[int, IntSet], wanted: Iterable[Term], constraints: Sequence[Term], stop: Stop
    ) -> None:
        """The `wanted` variables are encoded whatever their size."""
        terms = t.subterms(constraints)
        small = [term for term in terms if term.op == "var" and domains[term.value].size <= _FEW_VALUES]
        variables = dict.fromkeys([*wanted, *small])
        budget = sum(domains[variable.value].size for variable in variables) + encoding_budget(len(terms))
        self.cnf = cnf = Cnf(domains, budget)
        self.never = cnf.literal(t.FALSE)
        self.values = {
            variable.value: {v: on for v, on in cnf.values(variable).items() if v in domains[variable.value]}
            for variable in variables
        }
        """For each encoded variable, the literal of each value."""
        left = len(constraints)
        for constraint in constraints:
            stop.check()
            if self._encodes(constraint):
                with suppress(TooLarge):
                    cnf.require(constraint)
                    left -= 1
        self.exact = not left
        self.solver = SatSolver(cnf, stop)

    def allows(self, term: Term, stop: Stop) -> bool | None:
        """Whether the clauses have a model in which the term holds. None if that is not quick to say."""
        literals, before = None, len(self.cnf.clauses)
        if self._encodes(term):
            with suppress(TooLarge):
                literals = [self.cnf.literal(each) for each in (term.args if term.op == "and" else [term])]
        self.solver.native.append_formula(self.cnf.clauses[before:])
        return None if literals is None else self.solver.attempt(literals, stop)

    def _encodes(self, term: Term) -> bool:
        return all(index in self.values for index in t.variables(term))
