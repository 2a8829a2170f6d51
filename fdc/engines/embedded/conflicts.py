"""Finds which of a set of rules clash with some limits, in one solver call: each rule gets a switch."""

from collections.abc import Sequence
from contextlib import suppress

from fdc.analysis.fitting import magnitude
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Stop
from fdc.engines.embedded.parts import limited
from fdc.engines.embedded.sat.method import SatSolver, encoding_budget
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.model.tree import Limits

_CURVED = frozenset({"mul", "div", "mod", "min", "max", "abs"})


class Cores:
    """Rules without numbers share one SAT solver. CP-SAT is asked only when they are not the reason."""

    def __init__(self, relaxed: Problem) -> None:
        self._problem = relaxed
        self._solver: SatSolver | None = None
        self._switches: dict[int, int] = {}
        self._literals: dict[int, dict[int, int]] = {}

    def find(self, limits: Limits, rules: Sequence[int], stop: Stop) -> Sequence[int] | None:
        if any(not self._problem.domains[index] & values for index, values in limits.items()):
            return []
        solver = self._solver or self._encode(stop)
        switches = {self._switches[rule]: rule for rule in rules if rule in self._switches}
        decided = [
            -literal
            for index, allowed in limits.items()
            for value, literal in self._literals.get(index, {}).items()
            if value not in allowed
        ]
        if not solver.solve([*decided, *switches], stop):
            return [switches[literal] for literal in solver.native.get_core() if literal in switches]
        return None if len(switches) == len(rules) else self._with_numbers(limits, rules, stop)

    def _encode(self, stop: Stop) -> SatSolver:
        problem = self._problem
        small = [item.index for item in problem.model.items if not item.numeric]
        values = sum(problem.domains[index].size for index in small)
        cnf = Cnf(problem.domains, encoding_budget(len(problem.constraints)) + values)
        self._literals = {index: cnf.values(problem.variable(index)) for index in small}
        self._switches = {}
        plain = len(small) == len(problem.domains)
        for at, (term, rule) in enumerate(problem.constraints):
            if not at % 512 or rule.kind == "table":
                stop.check()
            if plain or all(index in self._literals for index in t.variables(term)):
                switch = cnf.fresh()
                try:
                    cnf.require(term, [-switch])
                    self._switches[at] = switch
                except TooLarge:
                    cnf.clauses.append([-switch])
        self._solver = SatSolver(cnf, stop)
        return self._solver

    def _with_numbers(self, limits: Limits, rules: Sequence[int], stop: Stop) -> Sequence[int] | None:
        from fdc.engines.embedded.search.cpmodel import LARGEST, CpTranslation
        from fdc.engines.embedded.search.cpsat import solve

        terms = [self._problem.constraints[rule].term for rule in rules]
        parts = t.subterms(terms)
        used = {term.value for term in parts if term.op == "var"}
        domains: dict[int, IntSet] = limited(
            {index: self._problem.domains[index] for index in sorted(used)}, limits
        )
        if magnitude(domains, terms) > LARGEST or any(term.op in _CURVED for term in parts):
            raise NoAnswer("without their ranges, these numbers are too wide to leave rules out")
        # Switches slow CP-SAT down a lot, so they are only worth a short try on many rules.
        for switched in (True, False) if len(rules) == len(self._problem.constraints) else (False,):
            translation = CpTranslation(domains)
            switches: dict[int, int] = {}
            for rule, term in zip(rules, terms, strict=True):
                given = (translation.model.new_bool_var(""),) if switched else ()
                translation.require(term, given)
                translation.model.add_assumptions(given)
                switches.update((switch.index, rule) for switch in given)
            with suppress(NoAnswer):
                solver, found = solve(
                    translation.model, Stop(0.2 if switched else 2, stop), cp_model_presolve=not switched
                )
                core = solver.sufficient_assumptions_for_infeasibility() if switched and not found else None
                return None if found else rules if core is None else [switches[index] for index in core]
        raise NoAnswer("these rules are too hard without their ranges")
