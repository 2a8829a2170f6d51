"""The plain ways to compute valid domains, against which the embedded engine is measured."""

import time

from pysat.solvers import Minisat22

import fdc
from fdc.core.intset import TRUE
from fdc.emitters.cnf import Cnf
from fdc.model.tree import Limits
from fdc.pipeline import lower

_KEPT_MODELS = 2000


class SatLoops:
    """One incremental MiniSat over the whole of a Boolean model, in which feature `i` is variable `i + 1`."""

    def __init__(self, model: fdc.Model) -> None:
        problem = lower(model)
        cnf = Cnf(problem.domains, 10**6)
        self.features = [cnf.literal(problem.variable(item.index)) for item in model.items]
        for constraint in problem.constraints:
            cnf.require(constraint.term)
        self.solver = Minisat22(bootstrap_with=cnf.clauses)
        self.models: list[frozenset[int]] = []
        self.impossible: set[int] = set()

    def textbook(self, limits: Limits) -> set[int]:
        """One call for each value that no model has shown yet. Returns the valid literals."""
        assumptions = _assumptions(limits)
        seen: set[int] = set()
        for literal in (sign * feature for feature in self.features for sign in (1, -1)):
            if literal not in seen and self.solver.solve([*assumptions, literal]):
                seen.update(self.solver.get_model()[: len(self.features)])
        return seen

    def tuned(self, limits: Limits) -> set[int]:
        """Adds unit propagation, keeps the earlier models that fit, and steers toward unseen values."""
        assumptions = _assumptions(limits)
        self.models = [model for model in self.models[-_KEPT_MODELS:] if model.issuperset(assumptions)]
        seen = set().union(*self.models)
        unseen = {sign * feature for feature in self.features for sign in (1, -1)} - seen - self.impossible
        unseen -= {-literal for literal in self.solver.propagate(assumptions)[1]}
        steered = False
        while unseen:
            if not steered:
                self.solver.set_phases(list(unseen))
            literal = unseen.pop()
            steered = not self.solver.solve([*assumptions, literal])
            if not steered:
                self.models.append(frozenset(self.solver.get_model()[: len(self.features)]))
                seen |= self.models[-1]
                unseen -= self.models[-1]
            elif not assumptions:
                self.impossible.add(literal)
        return seen


def _assumptions(limits: Limits) -> list[int]:
    return [index + 1 if values == TRUE else -index - 1 for index, values in limits.items()]


def one_cpsat_call_each(model: fdc.Model, limits: Limits) -> tuple[float, int]:
    """The time to try each feature with a call of its own, and how many turn out impossible."""
    from ortools.sat.python import cp_model

    from fdc.engines.embedded.parts import limited
    from fdc.engines.embedded.search.cpmodel import CpTranslation

    problem = lower(model)
    translation = CpTranslation(limited(dict(enumerate(problem.domains)), limits))
    for constraint in problem.constraints:
        translation.require(constraint.term)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    start, impossible = time.perf_counter(), 0
    for feature in model.features:
        trial = translation.model.clone()
        trial.add(translation.variables[feature.index] == 1)
        impossible += solver.solve(trial) == cp_model.INFEASIBLE
    return time.perf_counter() - start, impossible
