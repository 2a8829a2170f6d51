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
from fdc.engines.embedded import counting
from fdc.engines.embedded.bracket import method as bracket
from fdc.engines.embedded.bracket.guide import guide
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.choice import METHODS
from fdc.engines.embedded.counting import count
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.engines.embedded.parts import split
from fdc.engines.embedded.sat import method as sat
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.sums import chain, cut, following
from fdc.engines.embedded.sums.method import SumsMethod
from fdc.engines.embedded.table.method import TableMethod
from fdc.engines.progress import Progress
from fdc.ir.terms import variables
from fdc.model.evaluate import broken_rules, evaluate
from fdc.pipeline import lower
from tests.catalogue import catalogue
from tests.oracle import brute_force, random_model, valid_domains, within
from tests.solvers import use_solver
from tests.support import model_of

FORCED = {
    "sat": [SatMethod],
    "table": [TableMethod],
    "sums": [SumsMethod],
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


@pytest.mark.parametrize("method", ["sat", "table", "sums", "search", "all"])
def test_random_models(method):
    seen = set()
    for seed in range(40 if method in ("search", "sums") else 120):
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


@pytest.mark.parametrize(
    "variant", ["sums", "sums, listed late", "bracket", "bracket, aimed", "table", "search"]
)
def test_catalogues_with_limited_totals(variant, monkeypatch):
    monkeypatch.setattr(cut, "LONG_SUM", 3)
    if "aimed" in variant:
        monkeypatch.setattr(bracket, "_MOST_ROUNDS", 0)
        monkeypatch.setattr(bracket, "_WORTH_A_CHAIN", 1)
        monkeypatch.setattr(bracket, "_AIMED_CLUSTER", 2)
    if "bracket" in variant:
        monkeypatch.setattr(bracket, "_CLUSTER", 1)
        monkeypatch.setattr(chain, "_SMALL_PIECE", 1)
    if "late" in variant:
        monkeypatch.setattr(following, "QUICK_WORK", -1)
        monkeypatch.setattr(following, "_CORE_SIZES", (1, 3))
    method = variant.split(",")[0]
    fitted = 0
    seeds = range(16 if method in ("sums", "bracket") else 6)
    for seed in seeds:
        model, products = small_catalogue(seed)
        engine, _ = agree(model, products, FORCED[method], seed, 8)
        fitted += set(FORCED[method]) <= used(engine)
    assert fitted >= len(seeds) / 2


@pytest.mark.parametrize("seed", range(3))
def test_an_entangled_catalogue_under_tight_limits_agrees_with_the_exact_chain(seed, monkeypatch):
    monkeypatch.setattr(bracket, "_CLUSTER", 2)
    monkeypatch.setattr(bracket, "_AIMED_CLUSTER", 3)
    model = fdc.loads(catalogue(80, seed, 4, 0.25, (0, 30), (0, 30)))
    problem, stop = lower(model), Stop()
    price, weight = model.by_key["Price"].index, model.by_key["Weight"].index
    exact, ours = EmbeddedEngine(problem, [SumsMethod]), EmbeddedEngine(problem, [BracketMethod])
    limits = {price: IntSet.between(0, exact.optimise({}, price, False, stop).product[price] + 50)}
    limits[weight] = IntSet.between(0, exact.optimise(limits, weight, False, stop).product[weight] + 20)
    valid = Progress(problem.domains)
    exact.domains(limits, valid, stop)
    progress = Audited(problem.domains, valid.known)
    ours.domains(limits, progress, stop)
    assert progress.known == valid.known == progress.possible
    assert (used(exact), used(ours)) == ({SumsMethod}, {BracketMethod})


def test_the_guide_names_the_rule_that_a_budget_presses_on():
    model = model_of(
        "group oneOf { feature Cheap; feature Dear; } feature Adapter : optional; feature Extra : optional;"
        "constraint Cheap -> Adapter; constraint Extra -> Dear;"
        "int Price is 10 * count(Cheap) + 50 * count(Dear) + 5 * count(Adapter) + 7 * count(Extra);"
    )
    problem, index = lower(model), {key: item.index for key, item in model.by_key.items()}
    terms = [constraint.term for constraint in problem.constraints]
    (part,) = split(dict(enumerate(problem.domains)), terms, Stop()).parts
    advice = guide(part, {index["Price"]: IntSet.between(0, 20)}, Stop())
    assert advice.values[index["Price"]] == pytest.approx(15)
    pressed = [set(variables(rule)) for rule in advice.costs]
    assert {index["Cheap"], index["Adapter"]} in pressed
    assert {index["Extra"], index["Dear"]} not in pressed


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


def check_counts(model, products, seed):
    problem, rng = lower(model), random.Random(seed)
    limits = random_limits(random_limits({}, problem, products, rng), problem, products, rng)
    left = within(products, limits)
    assert count(problem, limits, False, Stop()) == len(left), seed
    selections = {tuple(product[feature.index] for feature in model.features) for product in left}
    assert count(problem, limits, True, Stop()) == len(selections), seed


def test_counts_of_random_models():
    for seed in range(50):
        model = random_model(seed)
        check_counts(model, brute_force(model), seed)


def test_counts_by_ganak(monkeypatch):
    monkeypatch.setattr(counting, "_CELLS_FOR_LOGIC", 0)
    for seed in range(15):
        model = random_model(seed, arithmetic=False, features=11)
        check_counts(model, brute_force(model), seed)


def test_counts_of_catalogues(monkeypatch):
    monkeypatch.setattr(cut, "LONG_SUM", 3)
    for seed in range(16):
        check_counts(*small_catalogue(seed), seed)
