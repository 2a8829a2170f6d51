"""Each method on its own, and all together, against brute force."""

import itertools
import random
from contextlib import closing
from functools import cache

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.engines import open_engine
from fdc.engines.base import Stop
from fdc.engines.embedded import policy
from fdc.engines.embedded.bracket import method as bracket
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.choice import METHODS
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.engines.embedded.graph.method import GraphMethod
from fdc.engines.embedded.sat import method as sat
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.table.method import TableMethod
from fdc.engines.progress import Progress
from fdc.model.evaluate import broken_rules, evaluate
from fdc.pipeline import lower
from tests.catalogue import catalogue
from tests.oracle import brute_force, random_model, valid_domains, within
from tests.solvers import use_solver

FORCED = {
    "sat": [SatMethod],
    "table": [TableMethod],
    "graph": [GraphMethod],
    "bracket": [BracketMethod],
    "search": [],
    "all": METHODS,
}
USES = [
    "",
    "",
    "decimal(2) Gross is Price * 1.19;",
    "constraint Weight mod 3 != 1;",
    "constraint O0 -> Weight <= 14;",
    "constraint Price > 0.2 -> G0 and not O1;",
    "constraint sum(selectedDescendants.Mass) + count(O1, O2) <= 20;",
    "enum Off in {No = 0, Some = 10}; decimal(2) Net is Price * (100 - Off) / 100;",
    "int Third is 2 * count(O0, O3, O5) - 3 * count(O1, O4) + count(O6);",
]


class Audited(Progress):
    """Checks every intermediate state."""

    def __init__(self, domains, valid):
        self.valid = None
        super().__init__(domains)
        self.valid = valid

    def __setattr__(self, name, value):
        if name == "version" and self.valid:
            for known, valid, possible in zip(self.known, self.valid, self.possible, strict=True):
                assert known <= valid <= possible
        super().__setattr__(name, value)


def random_limits(limits, problem, products, rng):
    """The limits after one more decision or retraction."""
    if limits and rng.random() < 0.3:
        return dict(rng.sample(list(limits.items()), len(limits) - 1))
    items = problem.model.items
    item = rng.choice(problem.model.attributes or items) if rng.random() < 0.6 else rng.choice(items)
    domain = problem.domains[item.index]
    a, b = sorted(rng.choice(products)[item.index] if products else 0 for _ in range(2))
    options = [(domain.low, a), (b, domain.high), (domain.low, b), (a, b), (a, a), (a + 1, a + 1)]
    values = domain - IntSet.single(a) if rng.random() < 0.1 else IntSet.between(*rng.choice(options))
    return {**limits, item.index: values}


def agree(model, products, methods, seed, steps):
    problem, rng, stop = lower(model), random.Random(seed), Stop()
    engine = EmbeddedEngine(problem, methods)
    limits = {}
    for step in range(steps):
        wanted = random_limits(limits, problem, products, rng) if step else {}
        left = within(products, wanted)
        found = engine.find(wanted, stop)
        assert (tuple(found) in left) if left else found is None, seed
        if not left:
            continue
        limits, valid = wanted, valid_domains(model, left)
        progress = Audited(problem.domains, valid)
        progress.focus = rng.randrange(len(valid))
        engine.domains(limits, progress, stop)
        assert progress.known == valid == progress.possible, seed
        for number in rng.sample(model.attributes, min(1, len(model.attributes))):
            maximise = rng.random() < 0.5
            best = engine.optimise(limits, number.index, maximise, stop)
            assert best.proved and tuple(best.product) in left, seed
            assert best.product[number.index] == (
                valid[number.index].high if maximise else valid[number.index].low
            )
    if left := within(products, limits):
        variants = [random_limits(limits, problem, products, rng) for _ in range(8)]
        index = rng.choice(model.attributes or model.items).index
        least = [min((p[index] for p in within(products, each)), default=None) for each in variants]
        assert sorted(engine.least(variants, index, stop)) == list(enumerate(least)), seed
        features = [feature.index for feature in model.features]
        lean = engine.find(limits, stop, lean=True)
        assert tuple(lean) in left
        assert not any({i for i in features if p[i]} < {i for i in features if lean[i]} for p in left), seed
        with closing(engine.products(limits, stop, rng.choice([None, seed]))) as listed:
            some = [tuple(product) for product in itertools.islice(listed, 25)]
        assert len(set(some)) == len(some) == min(len(left), 25) and set(some) <= set(left), seed
    return engine, limits


def used(engine):
    return {type(solver.choice.method) for solver in engine._solvers}


@pytest.mark.parametrize("method", ["sat", "table", "search", "all"])
def test_random_models(method):
    seen = set()
    for seed in range(120):
        model = random_model(seed)
        seen |= used(agree(model, brute_force(model), FORCED[method], seed, 6)[0])
    assert set(FORCED[method][:1]) <= seen


@pytest.mark.parametrize("variant", ["sat", "sat, flipping", "table"])
def test_random_logic(variant, monkeypatch):
    method = variant.split(",")[0]
    if "flipping" in variant:
        monkeypatch.setattr(sat, "_STALLED", 0)
    for seed in range(80):
        model = random_model(seed, arithmetic=False, features=11)
        agree(model, brute_force(model), FORCED[method], seed, 12)


@cache
def small_catalogue(seed):
    """The model and its products, with the numbers computed rather than tried."""
    rng = random.Random(seed)
    step = rng.choice([1, 1, 5])
    text = catalogue(
        rng.randint(8, 10), seed, rng.randint(2, 4), 0.25, (-5 * step, 20), (0, 8), rng.choice(USES)
    )
    model = fdc.loads(text.replace("Mass = ", f"Mass = {step} * "))
    products = [()]
    for item in model.items:
        if getattr(item, "derived", False):
            formula = item.clauses[0].test.args[1]
            products = [(*p, int(evaluate(formula, p) * 10**item.places)) for p in products]
        else:
            parent = item.parent.index if item.parent and not item.members else None
            products = [(*p, raw) for p in products for raw in (0, 1) if parent is None or raw <= p[parent]]
    return model, [product for product in products if not broken_rules(model, product)]


@pytest.mark.parametrize("method", ["table", "search", "all"])
def test_catalogues_with_limited_totals(method):
    for seed in range(6):
        agree(*small_catalogue(seed), FORCED[method], seed, 8)


def test_random_models_whose_prices_are_dropped_for_the_questions(monkeypatch):
    monkeypatch.setattr(policy, "MANY_VARIABLES", 0)
    monkeypatch.setattr(sat, "encoding_budget", lambda terms: 10)
    for seed in range(60):
        model = random_model(seed)
        agree(model, brute_force(model), [SatMethod], seed, 6)


def test_each_method_agrees_with_gecode_beyond_brute_force(monkeypatch):
    use_solver("gecode", monkeypatch)
    monkeypatch.setattr(bracket, "_CLUSTER", 1)
    monkeypatch.setattr(sat, "encoding_budget", lambda terms: 10**6)
    problem, rng, stop = lower(fdc.loads(catalogue(24, 3, 4, 0.2, (0, 4), (0, 3)))), random.Random(3), Stop()
    engines, limits = {name: EmbeddedEngine(problem, methods) for name, methods in FORCED.items()}, {}
    products = list(itertools.islice(engines["all"].products({}, stop, 0), 10))
    with closing(open_engine(problem, "gecode")) as gecode:
        for _ in range(6):
            wanted = random_limits(limits, problem, products, rng)
            theirs = Progress(problem.domains)
            gecode.domains(wanted, theirs, stop)
            for name, ours in engines.items():
                assert ours.feasible(wanted, stop) != theirs.void, name
                if not theirs.void:
                    limits, progress = wanted, Audited(problem.domains, theirs.known)
                    ours.domains(limits, progress, stop)
                    assert progress.known == theirs.possible == progress.possible, name
    assert all(set(FORCED[name][:1]) <= used(ours) for name, ours in engines.items() if name != "all")
