"""The graph method on its own against brute force, and its compiling a little at a time."""

import itertools
import re

import pytest

import fdc
from fdc.core.errors import Interrupted
from fdc.engines.base import Stop
from fdc.engines.embedded import lookups
from fdc.engines.embedded.graph import branching, encoding, graph, logic, points, separation, sums, totals
from fdc.engines.embedded.graph import method as graph_method
from fdc.engines.embedded.graph.method import Compilation, GraphMethod
from fdc.engines.embedded.method import OverBudget
from fdc.engines.embedded.parts import parts_of
from fdc.engines.progress import Progress
from fdc.model.evaluate import broken_rules, evaluate
from fdc.pipeline import lower
from tests.catalogue import car, catalogue, price_list
from tests.engines.embedded.test_methods import agree, small_catalogue, used
from tests.oracle import brute_force, random_model
from tests.support import model_of, pigeons

VARIANTS = {
    "as it is": [],
    "every sum a total": [(separation, "WIDE_SUM", 1), (separation, "LONG_SUM", 3)],
    "short clauses, subtotals, stretches and turns": [
        (logic, "_LONGEST_CLAUSE", 2),
        (logic, "_CHUNK", 2),
        (encoding, "_ROWS_AT_ONCE", 1),
        (encoding, "_MANY_CLAUSES", 1),
        (encoding, "FEW_VALUES", 1),
        (separation, "WIDE_SUM", 10**9),
        (lookups, "_FEW_ROWS", 1),
        (branching, "_FIRST_TURN", 1),
        (branching, "_STEPS_AT_ONCE", 5),
    ],
    "totals the slow way": [
        (separation, "WIDE_SUM", 1),
        (totals, "QUICK", -1),
        (graph_method, "QUICK", -1),
        (totals, "_NEIGHBOURHOODS", (1, 3)),
        (totals, "MOST_BITS", 0),
        (sums, "_SHORT", 0),
        (points, "_SHORTEST_ROW", 3),
        (points, "_BLOCK", 2),
    ],
}


@pytest.fixture(params=VARIANTS)
def variant(request, monkeypatch):
    for module, name, value in VARIANTS[request.param]:
        monkeypatch.setattr(module, name, value)
    return list(VARIANTS).index(request.param)


def check(model, products, seed, steps):
    """Whether the graph took every part, of which a model without products asks only some."""
    return used(agree(model, products, [GraphMethod], seed, steps)[0]) <= {GraphMethod} or not products


def test_random_models(variant):
    for seed in range(variant * 50, variant * 50 + 50):
        model = random_model(seed)
        assert check(model, brute_force(model), seed, 5), seed


def test_random_logic(variant):
    for seed in range(variant * 20, variant * 20 + 20):
        model = random_model(seed, arithmetic=False, features=11)
        assert check(model, brute_force(model), seed, 8), seed


def test_catalogues_with_limited_totals(variant):
    for seed in range(16):
        assert check(*small_catalogue(seed), seed + variant, 8), seed


def test_cars_with_tables_and_conditional_prices(variant):
    for seed in range(variant * 12, variant * 12 + 12):
        assert check(*small_car(seed), seed, 8), seed


@pytest.mark.parametrize(
    "rule", ["", "constraint Left.Sum <= 7;", "constraint Left.Sum + 2 * Right.Sum >= 9;"]
)
def test_subtotals_are_totals_of_their_own(rule, monkeypatch):
    monkeypatch.setattr(separation, "WIDE_SUM", 1)
    model = model_of(
        "feature Left : optional { feature A : optional; feature B : optional; int N in [0..2];"
        "  int Sum is 3 * count(A) + 4 * count(B) + 2 * N + 1; }"
        "feature Right { feature C : optional; feature D : optional { excludes A; }"
        "  int Sum is 5 * count(C) - 2 * count(D); }"
        f"int Total is (if Left then Left.Sum else 2) + Right.Sum; {rule}"
    )
    products = brute_force(model, numbers=range(-2, 20))
    for seed in range(6):
        assert check(model, products, seed, 6), seed
    assert len(GraphMethod(only_part(model)[1], Stop()).compiled.uses) >= 3


def small_car(seed):
    model = fdc.loads(car(versions=5, options=4, tables=3, rows=5, prices=6, seed=seed))
    *questions, price = model.items
    formula = price.clauses[0].test.args[1]
    choices = itertools.product(*(range(max(len(item.members), 2)) for item in questions))
    products = [(*choice, int(evaluate(formula, choice))) for choice in choices if choice[0]]
    return model, [product for product in products if not broken_rules(model, product)]


def only_part(model):
    problem = lower(model)
    return problem, max(parts_of(problem, Stop()).parts, key=lambda part: len(part.domains))


def test_compiling_keeps_its_work_when_it_pauses_or_is_stopped():
    problem, part = only_part(fdc.loads(catalogue(120, 1, rules=0.15)))
    whole, pieces, cancelled = Compilation(part), Compilation(part), Stop()
    expected = whole.advance(Stop())
    cancelled.cancel()
    pauses = 1
    assert pieces.advance(Stop(), 1) is None
    with pytest.raises(Interrupted):
        pieces.advance(cancelled)
    while not (found := pieces.advance(Stop(), 1)):
        pauses += 1
    assert pauses > 3 and pieces.spent == whole.spent
    answers = [Progress(problem.domains), Progress(problem.domains)]
    for method, progress in zip((expected, found), answers, strict=True):
        assert method.domains({}, progress, Stop()) == []
    assert answers[0].known == answers[1].known


def test_a_graph_that_outgrows_its_memory_is_refused_for_good(monkeypatch):
    monkeypatch.setattr(graph, "MOST_BYTES", 100_000)
    compilation = Compilation(only_part(model_of(pigeons(12)))[1])
    for _ in range(2):
        with pytest.raises(OverBudget, match="needs more than"):
            compilation.advance(Stop())


def test_wide_arithmetic_is_refused_before_any_table_is_filled():
    compilation = Compilation(only_part(model_of("int A in [1..900]; int B in [1..900]; int C is A * B;"))[1])
    with pytest.raises(OverBudget, match="rows"):
        compilation.advance(Stop())
    assert compilation.spent < 1


def test_a_long_price_list_needs_no_branching():
    text = price_list(300)
    products = [(1, *map(int, row)) for row in re.findall(r"\(S(\d+), C(\d), (\d+)\)", text)]
    model = fdc.loads(text)
    assert len(products) == 300 and check(model, products, 0, 4)
    assert GraphMethod(only_part(model)[1], Stop()).compiled.graph.size < 310
