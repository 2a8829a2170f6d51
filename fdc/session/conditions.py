"""Whether a condition of the model can hold, or must hold, within some limits.

Most conditions are a few limits in disguise, which the engine takes as they are. Any other gets a sibling
engine that has it as one more rule.
"""

from contextlib import closing
from functools import cache

from fdc.core.intset import EMPTY, IntSet
from fdc.engines.base import Engine, Stop
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import variables
from fdc.lowering.scaling import condition
from fdc.model.decisions import all_values, limit_of
from fdc.model.evaluate import evaluate
from fdc.model.expr import Expr, apply
from fdc.model.limits import together
from fdc.model.tree import Limits, Product, Rule

_MOST_CASES = 8
_MOST_TRIED = 10_000


class Conditions:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._problem = engine.problem
        self.cases = cache(self._split)

    def example(self, expr: Expr, wanted: bool, limits: Limits, stop: Stop) -> Product | None:
        """A product within the limits in which the condition is as `wanted`."""
        cases = self.cases(expr, wanted)
        if cases is None:
            return self._search(expr if wanted else apply("not", expr), limits, stop)
        for case in cases:
            both = together(limits, case)
            if both is not None and (product := self._engine.find(both, stop)) is not None:
                return product
        return None

    def forced(self, expr: Expr, limits: Limits, witness: Product, stop: Stop) -> bool:
        """Whether it holds in every product within the limits. `witness` is one of them."""
        return bool(evaluate(expr, witness)) and self.example(expr, False, limits, stop) is None

    def _split(self, expr: Expr, wanted: bool) -> list[Limits] | None:
        """Limits of which one holds exactly when the condition is as `wanted`, if there are few."""
        if expr.op == "not":
            return self._split(expr.args[0], not wanted)
        if expr.op not in ("and", "or"):
            return self._single(expr, wanted)
        every = (expr.op == "and") == wanted
        cases: list[Limits] = [{}] if every else []
        for arg in expr.args:
            more = self._split(arg, wanted)
            if more is None:
                return None
            joined = (together(one, other) for one in cases for other in more)
            cases = [case for case in joined if case is not None] if every else cases + more
            if len(cases) > _MOST_CASES:
                return None
        return cases

    def _single(self, expr: Expr, wanted: bool) -> list[Limits] | None:
        scope = list(variables(condition(expr)))
        if len(scope) != 1:
            return None
        index = scope[0]
        # Members that the analysis has ruled out are kept, so that a case can be explained.
        item = self._problem.model.items[index]
        domain = self._problem.domains[index] | (EMPTY if item.numeric else all_values(item))
        if (limit := limit_of(expr)) and limit[0].absent is None:
            true = limit[1]
        elif domain.size <= _MOST_TRIED:
            product = [values.low for values in self._problem.domains]
            found = []
            for product[index] in domain:
                if evaluate(expr, product):
                    found.append(product[index])
            true = IntSet.of(found)
        else:
            return None
        return [{index: true if wanted else domain - true}]

    def _search(self, expr: Expr, limits: Limits, stop: Stop) -> Product | None:
        problem, term = self._problem, condition(expr)
        if all(index in limits and limits[index].only is not None for index in variables(term)):
            product = self._engine.find(limits, stop)
            return product if product is not None and evaluate(expr, product) else None
        rule = Rule(len(problem.constraints), "constraint", expr, problem.model.root.span, wording="asked")
        constraints = [*problem.constraints, Constraint(term, rule)]
        larger = Problem(problem.model, problem.domains, constraints, void=problem.void)
        with closing(self._engine.sibling(larger)) as engine:
            return engine.find(limits, stop)
