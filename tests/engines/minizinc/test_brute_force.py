"""The compiled model and every method of the engine agree with brute force on random models."""

import random
from itertools import islice

import pytest

import fdc
from fdc.analysis.relaxing import only_rules, relaxed
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.minizinc import rounds
from fdc.engines.minizinc.engine import MiniZincEngine
from fdc.engines.minizinc.stretching import Stretcher
from fdc.engines.progress import Progress
from fdc.pipeline import lower
from tests.engines.minizinc.running import shown, solutions
from tests.oracle import brute_force, random_decision, random_model, valid_domains, within
from tests.solvers import use_solver

DIVISIONS = """root feature Sums {
  int A in [-6..7]; int B in [-3..3];
  int Quotient in [-6..12] is if B = 0 then 9 else A / B;
  int Rest in [-6..12] is if B = 0 then 9 else A mod B;
  int Down in [-6..12] is floor(A / (B + 0.5) / 3);
  int Up in [-6..12] is ceil(A / (B + 0.5) / 3);
  int Near in [-6..12] is A / (B + 0.5) / 4;
  int Negated in [-6..12] is 3 - 2 * ((A + 6) / 4) * (if B > 0 then 1 else 0);
  int Square in [-6..12] is A * A / 5 - (A + 6) mod 4;
  bool Gap is A in {3, 5};
  bool Defined is A / B = A / B + 0 * (A mod B);
}"""


def check_compiled(model, solver, folder):
    expected = sorted(shown(model, product) for product in brute_force(model))
    assert sorted(solutions(fdc.to_minizinc(model), solver, folder)) == expected


def check_engine(seed, solver):
    model, rng = random_model(seed), random.Random(seed)
    engine = MiniZincEngine(lower(model), solver)
    limits = {}
    for item in rng.sample(model.items, seed % 2):
        limits[item.index] = IntSet.between(rng.randint(-2, 1), 10**40)
    products = within(brute_force(model), limits)

    progress = Progress(engine.problem.domains)
    engine.domains(limits, progress, Stop())
    assert progress.known == progress.possible == valid_domains(model, products)
    assert progress.void == (not products)
    assert sorted(engine.products(limits, Stop(), rng.choice([None, seed]))) == sorted(products)

    lean = engine.find(limits, Stop(), lean=True)
    index, maximise = rng.choice(model.attributes).index, rng.random() < 0.5
    best = engine.optimise(limits, index, maximise, Stop())
    if not products:
        assert lean is None and best is None
        return
    selections = {p: {f.index for f in model.features if p[f.index]} for p in products}
    assert not any(selection < selections[lean] for selection in selections.values())
    assert best.proved and best.product in products
    assert best.product[index] == (max if maximise else min)(product[index] for product in products)


@pytest.mark.parametrize("solver", ["gecode", "chuffed"])
def test_every_division_with_every_sign(solver, monkeypatch, tmp_path):
    check_compiled(fdc.loads(DIVISIONS), use_solver(solver, monkeypatch), tmp_path)


@pytest.mark.parametrize(("solver", "seeds"), [("gecode", range(50)), ("chuffed", range(50, 53))])
def test_the_compiled_model_has_one_solution_for_each_product(solver, seeds, monkeypatch, tmp_path):
    use_solver(solver, monkeypatch)
    for seed in seeds:
        check_compiled(random_model(seed), solver, tmp_path)


@pytest.mark.parametrize(("solver", "seeds"), [("gecode", range(12)), ("chuffed", [21])])
def test_the_engine(solver, seeds, monkeypatch):
    use_solver(solver, monkeypatch)
    for seed in seeds:
        # Small models would otherwise be listed whole, and never meet the rounds.
        monkeypatch.setattr(rounds, "_LISTABLE", 1 if seed % 3 == 0 else 3000)
        monkeypatch.setattr(rounds, "_FEW", 2)
        check_engine(seed, solver)


@pytest.mark.parametrize(("solver", "seeds"), [("gecode", range(100, 110)), ("chuffed", [110])])
def test_sequences_of_decisions(solver, seeds, monkeypatch):
    use_solver(solver, monkeypatch)
    for seed in seeds:
        model, rng = random_model(seed), random.Random(seed)
        products, decided = brute_force(model), set()
        if not products:
            continue
        with fdc.Session(model, solver=solver) as session:
            for _ in range(3):
                text = random_decision(model, rng)
                decision = session.reader.decision(text)
                if decision.item in decided:
                    continue
                left = within(products, {decision.item.index: decision.values})
                if left:
                    session.decide(text)
                    decided.add(decision.item)
                    products = left
                else:
                    with pytest.raises(fdc.Conflict):
                        session.decide(text)
                valid = valid_domains(model, products)
                expected = {item.key: item.json_set(valid[item.index]) for item in model.items}
                answer = session.domains().as_dict()
                assert (answer["domains"], answer["complete"]) == (expected, True), (seed, text)


def test_siblings_solve_subsets_of_the_rules(monkeypatch):
    solver = use_solver("gecode", monkeypatch)
    for seed in range(200, 215):
        model, rng = random_model(seed), random.Random(seed)
        engine = MiniZincEngine(lower(model), solver)
        # The ranges stay, since brute force tries only the values in them.
        rules = [rule for rule in model.rules if rule.kind == "range" or rng.random() < 0.7]
        problem = only_rules(relaxed(engine.problem), [rule.index for rule in rules], {})
        feasible = problem is not None and engine.sibling(problem).feasible({}, Stop())
        assert feasible == bool(brute_force(model, rules)), seed


def test_seeded_products_are_varied_and_repeatable(monkeypatch):
    model = fdc.loads("root feature R { int A in [0..999]; int B in [0..999]; constraint A + B > 10; }")
    engine = MiniZincEngine(lower(model), use_solver("gecode", monkeypatch))
    first, again, other = (list(islice(engine.products({}, Stop(), seed), 20)) for seed in (1, 1, 2))
    assert first == again != other
    assert min(len({product[index] for product in first}) for index in (1, 2)) > 15


def test_a_solver_that_cannot_list_solutions(monkeypatch):
    use_solver("chuffed", monkeypatch)
    model = fdc.loads("root feature R { feature F : optional; int A in [1..2]; constraint F -> A > 1; }")
    engine = MiniZincEngine(lower(model), "highs")
    assert "-a" not in engine.solver.flags
    progress = Progress(engine.problem.domains)
    engine.domains({}, progress, Stop())
    assert progress.known == progress.possible == valid_domains(model, brute_force(model))
    assert sorted(engine.products({}, Stop())) == sorted(brute_force(model))


def test_stretching_a_solution_shows_only_valid_values():
    shown_values = 0
    for seed in range(250):
        model = random_model(seed)
        problem, products = lower(model), brute_force(model)
        stretcher = Stretcher(model.items, [each.term for each in problem.constraints], problem.domains)
        for product in products[:: len(products) // 3 + 1]:
            solution = dict(enumerate(map(IntSet.single, product)))
            for item, valid in zip(model.items, valid_domains(model, products), strict=True):
                if item.question:
                    values = stretcher.values(solution, item.index, problem.domains[item.index])
                    assert values <= valid, seed
                    shown_values += values.size - 1
    assert shown_values > 1000
