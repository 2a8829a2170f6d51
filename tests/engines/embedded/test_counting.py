"""Counts, counts of each value and uniform samples against brute force, with each way forced."""

import itertools
import math
import random
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import pytest

import fdc
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded import population
from fdc.engines.embedded.counting import EmbeddedCensus, ganak, piece
from fdc.engines.embedded.counting import census as counting
from fdc.engines.embedded.graph import census as graph_census
from fdc.engines.embedded.graph import encoding, points, separation, sums
from fdc.engines.embedded.graph.method import GraphMethod
from fdc.engines.embedded.table import census as table_census
from fdc.engines.embedded.table.method import TableMethod
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.catalogue import catalogue
from tests.engines.embedded.test_graph import small_car
from tests.engines.embedded.test_methods import random_limits, small_catalogue
from tests.oracle import brute_force, random_model, within
from tests.support import model_of, pigeons

CASES = Path(__file__).parent / "cases"
WAYS = {
    "graph": ([GraphMethod], [(encoding, "FEW_VALUES", 2)]),
    "graph with totals": (
        [GraphMethod],
        [(separation, "WIDE_SUM", 1), (sums, "_SHORT", 0), (points, "_SHORTEST_ROW", 3)],
    ),
    "graph with totals, never drawing twice": (
        [GraphMethod],
        [(separation, "WIDE_SUM", 1), (graph_census, "_MOST_TRIES", 0)],
    ),
    "graph under the decisions": ([GraphMethod], [(counting, "BRIEF_EFFORT", 0)]),
    "table": ([TableMethod], [(table_census, "_AT_ONCE", 3), (piece, "is_logic", lambda terms: False)]),
    "ganak, rejection and listing": (
        [],
        [(counting, "_TRIES_FOR_ONE", 20), (counting, "_BATCH", 100), (piece, "_FEW_FEATURES", 1)],
    ),
    "listing": ([], [(ganak, "installed", lambda: False), (counting, "_TRIES_FOR_ONE", 0)]),
}


@contextmanager
def ganak_in_this_process(job):
    yield lambda: ganak.count(job)


@pytest.fixture(params=WAYS)
def methods(request, monkeypatch):
    monkeypatch.setattr(ganak, "counting", ganak_in_this_process)
    for module, name, value in WAYS[request.param][1]:
        monkeypatch.setattr(module, name, value)
    return WAYS[request.param][0]


def assert_uniform(sample, products):
    """Every variable has each value about as often as it should; so has the whole, if products are few."""
    assert set(sample) <= set(products)
    for key in [lambda p: p, *(lambda p, i=i: p[i] for i in range(len(products[0])))]:
        drawn = Counter(map(key, sample))
        for value, number in Counter(map(key, products)).items():
            expected = len(sample) * number / len(products)
            assert abs(drawn[value] - expected) <= 5 * math.sqrt(expected) + 4


def check(model, products, methods, seed, draws=150):
    problem, rng, stop = lower(model), random.Random(seed), Stop()
    census, limits = EmbeddedCensus(problem, methods), {}
    for _ in range(3):
        left = within(products, limits)
        assert census.count(limits, False, stop) == len(left), seed
        selections = {tuple(product[feature.index] for feature in model.features) for product in left}
        assert census.count(limits, True, stop) == len(selections), seed
        choices = [item.index for item in model.items if not item.numeric]
        assert census.each(limits, stop) == {i: Counter(product[i] for product in left) for i in choices}, (
            seed
        )
        sample = census.sample(limits, draws, seed, stop)
        assert len(sample) == (draws if left else 0), seed
        if left:
            assert_uniform(sample, left)
        last, limits = limits, random_limits(limits if left else {}, problem, products, rng)
    assert EmbeddedCensus(problem, methods).sample(last, draws, seed, stop) == sample, seed


def test_random_models(methods):
    for seed in range(40 if methods else 10):
        model = random_model(seed)
        check(model, brute_force(model), methods, seed)


def test_random_logic(methods):
    for seed in range(12 if methods else 3):
        model = random_model(seed, arithmetic=False, features=11)
        check(model, brute_force(model), methods, seed)


def test_catalogues_and_cars_with_limited_totals(methods):
    for seed in range(9 if methods else 1):
        check(*small_catalogue(seed), methods, seed, 60)
    for seed in range(3 if methods else 0):
        check(*small_car(seed), methods, seed, 60)


@pytest.mark.parametrize(
    "rule",
    ["max(A, B) + A + B = 9", "min(A, B, 3) * 2 + abs(A - B) <= 5", "abs(A) = max(B, 1) or min(A, 0) = B"],
)
def test_min_max_and_abs(methods, rule):
    model = model_of(f"int A in [-4..6]; int B in [-3..6]; feature F : optional {{ requires {rule}; }}")
    check(model, brute_force(model), methods, 0, 1500)


def test_large_ranges_are_counted_and_drawn_without_listing_them():
    model = model_of(
        "int Loose in [0..1000000000]; int Width in [1..900000000]; decimal(2) Area is Width * 0.5;"
        "feature Wide : optional { requires Width > 600000000; }"
    )
    census, width, stop = EmbeddedCensus(lower(model)), model.by_key["Width"].index, Stop()
    assert census.count({}, False, stop) == 1_000_000_001 * 1_200_000_000
    limits = {width: IntSet.between(500_000_001, 800_000_000)}
    assert census.each(limits, stop)[model.by_key["Wide"].index] == {
        0: 1_000_000_001 * 300_000_000,
        1: 1_000_000_001 * 200_000_000,
    }
    sample = census.sample(limits, 2000, 1, stop)
    assert not any(broken_rules(model, product) for product in sample[:50])
    hundreds = Counter((product[width] - 1) // 100_000_000 for product in sample)
    assert [hundreds[n] for n in (5, 6, 7)] == pytest.approx([400, 800, 800], abs=90)


def test_a_budget_on_a_product_of_wide_numbers_is_sampled_by_rejection():
    model = model_of("int A in [1..5000]; int B in [1..5000]; int Price is A * B;")
    a, price = model.by_key["A"].index, model.by_key["Price"].index
    sample = EmbeddedCensus(lower(model)).sample({price: IntSet.between(0, 10**6)}, 2000, 0, Stop())
    assert all(product[price] <= 10**6 and not broken_rules(model, product) for product in sample)
    ways = [min(10**6 // value, 5000) for value in range(1, 5001)]
    assert sum(product[a] <= 500 for product in sample) == pytest.approx(
        2000 * sum(ways[:500]) / sum(ways), abs=90
    )


def test_numbers_beyond_64_bits_are_computed_exactly():
    model = model_of("int A in [1..1000000000]; int Cube in [0..1000000000000000000000000000] is A * A * A;")
    for _, a, cube in EmbeddedCensus(lower(model)).sample({}, 20, 0, Stop()):
        assert cube == a**3


def test_a_tie_in_the_leading_bits_is_drawn_exactly():
    class Tying(random.Random):
        def randbytes(self, size):
            return (2**32 // 3).to_bytes(4, "little") * (size // 4)

    # A third lies a third of the way through the fractions with these leading bits.
    assert population.weighted([1, 2], 3000, Tying(0)).count(0) == pytest.approx(1000, abs=110)


def test_a_budget_over_many_options_agrees_with_a_knapsack():
    model = fdc.loads(catalogue(200, 2, rules=0, price=(0, 60)))
    ways = Counter([0])
    for group in model.root.children:
        costs = [int(100 * option.data["Cost"]) for option in group.children]
        choices = [*costs, *(map(sum, itertools.combinations(costs, 2)) if group.groups[0].high == 2 else ())]
        later = Counter()
        for (total, number), cost in itertools.product(ways.items(), choices + [0] * (not group.mandatory)):
            later[total + cost] += number
        ways = later
    price, census = model.by_key["Price"].index, EmbeddedCensus(lower(model))
    limits = {price: IntSet.between(0, 500)}
    assert census.count(limits, False, Stop()) == sum(n for total, n in ways.items() if total <= 500) > 2**62
    assert all(product[price] <= 500 for product in census.sample(limits, 10, 0, Stop()))


@pytest.mark.parametrize(
    ("name", "features", "expected"), [("count-with-max", False, 1001), ("count-features", True, 1180)]
)
def test_cases_that_were_wrong_or_slow(name, features, expected):
    assert EmbeddedCensus(lower(fdc.load(CASES / f"{name}.fdf"))).count({}, features, Stop()) == expected


def test_one_part_with_more_than_4300_digits():
    wide = "".join(f"int N{n} in [1..1000000000]; constraint N{n} > 1 or Off;" for n in range(500))
    census = EmbeddedCensus(lower(model_of(f"feature Off : optional; {wide}")))
    assert census.count({}, False, Stop()) == 10**4500 + (10**9 - 1) ** 500


def test_ganak_passes_on_a_count_of_more_than_4300_digits():
    with ganak.counting(ganak.Job(15_000, [[1, 2]], None)) as result:
        while (found := result()) is None:
            pass
    assert found == 3 * 2**14_998


def test_what_cannot_be_done_is_refused_and_never_guessed(monkeypatch):
    monkeypatch.setattr(piece, "_MOST_LISTED", 100)
    monkeypatch.setattr(ganak, "installed", lambda: False)
    model = model_of("group someOf { feature A; feature B; feature C; feature D; feature E; }")
    census = EmbeddedCensus(lower(model), [])
    with pytest.raises(NoAnswer, match=r"fdc\[ganak\]"):
        census.count({}, False, Stop())
    with pytest.raises(NoAnswer, match="cannot count each value"):
        census.each({}, Stop())
    with pytest.raises(NoAnswer, match="cannot draw a uniform sample"):
        census.sample({}, 1, 0, Stop())


def test_a_stop_ends_ganak(monkeypatch):
    children, popen = [], ganak.subprocess.Popen

    def recorded(*arguments, **options):
        children.append(popen(*arguments, **options))
        stop.cancel()
        return children[-1]

    monkeypatch.setattr(ganak.subprocess, "Popen", recorded)
    stop = Stop()
    with pytest.raises(Interrupted):
        EmbeddedCensus(lower(model_of(pigeons(12))), []).count({}, False, stop)
    assert children and all(child.poll() is not None for child in children)
