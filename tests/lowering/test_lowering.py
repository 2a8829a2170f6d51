"""The analysis, the integer terms and the clauses all mean what the evaluator says."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pysat.solvers import Minisat22

from fdc.core.intset import IntSet
from fdc.emitters.cnf import Cnf
from fdc.ir import terms
from fdc.model.decisions import all_values
from fdc.model.evaluate import evaluate
from fdc.pipeline import lower
from tests.oracle import RAW, brute_force, random_model, valid_domains
from tests.support import model_of


@pytest.mark.parametrize("batch", range(4))
def test_terms_agree_with_the_evaluator(batch):
    for seed in range(batch * 100, batch * 100 + 100):
        model, rng = random_model(seed), random.Random(seed)
        problem = lower(model)
        for _ in range(20):
            values = [rng.choice(RAW if item.numeric else list(all_values(item))) for item in model.items]
            constants = {
                problem.variable(item.index): (terms.truth if item.type == "bool" else terms.const)(raw)
                for item, raw in zip(model.items, values, strict=True)
            }
            for term, rule in problem.constraints:
                assert terms.substitute(term, constants).value == evaluate(rule.expr, values), (
                    seed,
                    rule.text,
                )


@pytest.mark.parametrize("batch", range(4))
def test_the_analysis_keeps_every_value_and_the_clauses_every_product(batch):
    for seed in range(batch * 100, batch * 100 + 100):
        model = random_model(seed)
        problem, products = lower(model), brute_force(model)
        if problem.void:
            assert not products, seed
            continue
        for valid, domain in zip(valid_domains(model, products), problem.domains, strict=True):
            assert valid <= domain, seed
        cnf = Cnf(problem.domains, 10**6)
        literals = [cnf.values(problem.variable(item.index)) for item in model.items]
        for constraint in problem.constraints:
            cnf.require(constraint.term)
        with Minisat22(bootstrap_with=cnf.clauses) as solver:
            solver.add_clause([cnf.size, -cnf.size])
            solutions = [set(solution) for solution in solver.enum_models()]
        found = [
            tuple(next(v for v, lit in each.items() if lit in s) for each in literals) for s in solutions
        ]
        assert sorted(found) == sorted(products), seed


def test_threads_that_build_equal_terms_get_the_same_ones():
    def build(_):
        return [terms.mul(terms.var(10**9 + n), terms.var(n)) for n in range(20_000)]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            first, *others = pool.map(build, range(4))
    finally:
        sys.setswitchinterval(interval)
    assert sum(one is not other for built in others for one, other in zip(first, built, strict=True)) == 0


def test_nested_choices_are_lowered_once_each():
    number = "1"
    for _ in range(40):
        number = f"(if X in {{{number}}} then 1 else 2)"
    model = model_of(f"int X in [0..3]; constraint X = {number};")
    assert lower(model).domains[1] <= IntSet.between(1, 2)
