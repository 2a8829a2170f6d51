"""The search method against brute force, on models shaped like price models."""

import itertools
import random

import numpy as np
import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.core.rows import Rows
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.engines.embedded.matching import Matcher
from fdc.engines.embedded.search import cpmodel, method, slices, walk
from fdc.model.evaluate import broken_rules, evaluate
from tests.engines.embedded.test_methods import agree
from tests.oracle import brute_force, random_model
from tests.resolve.test_random_shops import check as check_shop
from tests.support import model_of


def price_model(seed):
    """A band table, a multiplied and rounded price, a price break, and instances under a capacity."""
    rng = random.Random(seed)
    band, rates = rng.randint(2, 5), [rng.randint(5, 30) / 10 for _ in range(3)]
    rule = rng.choice(["Spare <= Size", "Spare >= Size - 5", "Spare = Size mod 3", "Extra -> Spare = 1"])
    return fdc.loads(f"""root feature R {{
      int Size in [1..8]; int Spare in [0..2]; enum Kind in {{A, B}}; decimal(1) Rate in [0..5];
      table (Kind, Size, Rate) {{
        allow (A, [1..{band}], {rates[0]}); allow (A, [{band + 1}..8], {rates[1]});
        allow (B, {{2, 4..7}}, {rates[2]});
      }}
      feature Extra : optional;
      feature Slot [{rng.randint(0, 1)}..2] {{ int Load in [1..2]; }}
      constraint {rule};
      constraint {rng.choice(["true", "Slot[1].Load = 1", "Slot[2].Load = 2"])};
      constraint sum(selectedChildren.Load) <= {rng.randint(1, 3)} + Spare;
      int Off is if Size >= {rng.randint(3, 7)} then {rng.choice([10, 40])} else 0;
      decimal(1) Price is (Size * Rate + sum(selectedChildren.Load) + count(Extra)) * (100 - Off) / 100;
    }}""")


def products_of(model):
    """Every question is tried with every value, and the other numbers are computed."""
    rates = {
        cells[2].low for rule in model.rules if rule.kind == "table" for cells in rule.expr.value.rows.cells
    }
    ranges = {"Size": range(1, 9), "Spare": range(3), "Load": (1, 2), "Rate": rates, "R": (1,)}
    found = []
    for raws in itertools.product(*(ranges.get(i.name, (0, 1)) if i.question else (0,) for i in model.items)):
        product = list(raws)
        for item in model.attributes:
            if not item.question:
                product[item.index] = int(evaluate(item.clauses[0].test.args[1], product) * 10**item.places)
        if not broken_rules(model, product):
            found.append(tuple(product))
    return found


@pytest.mark.parametrize("seed", range(8))
def test_price_models(seed, monkeypatch):
    # Every number counts as wide, so that it is swept; or as too wide for that, so that it is stretched.
    monkeypatch.setattr(walk, "FEW_VALUES", 2)
    monkeypatch.setattr(method, "FEW_VALUES", 2)
    monkeypatch.setattr(walk, "_BATCH", 12 if seed % 2 else 1000)
    monkeypatch.setattr(walk, "_SWEPT", 1 if seed % 3 == 0 else 100)
    model = price_model(seed)
    agree(model, products_of(model), [], seed, 10)


def test_lookups_are_sliced(monkeypatch):
    monkeypatch.setattr(slices, "LONG", 1)
    monkeypatch.setattr(cpmodel, "_SHORT_LIST", 1)
    models = [random_model(seed) for seed in range(120)]
    sliced = [model for model in models if any(item.members for item in model.items)]
    for seed, model in enumerate(sliced):
        agree(model, brute_force(model), [], seed, 5)
    assert len(sliced) > 20


@pytest.mark.parametrize("size", [1, 5, 63, 64, 300])
def test_rows_are_matched_as_the_plain_table_matches_them(size):
    rng = random.Random(size)

    def cell():
        low = rng.randint(-9, 9)
        return rng.choice([IntSet.single(low), IntSet.of((low, low + 3)), IntSet.between(low, 10**30)])

    rows = Rows(tuple(cell() for _ in range(3)) for _ in range(size))
    tuples = [[rng.randint(-10, 10) for _ in range(3)] for _ in range(400)]
    matcher, columns = Matcher(rows), list(np.array(tuples).T)
    first = [
        next((at for at, row in enumerate(rows.cells) if Rows([row]).matches(each)), -1) for each in tuples
    ]
    assert matcher.first(columns).tolist() == first
    for each, fitted, row in zip(
        tuples, matcher.fitted(columns).tolist(), matcher.first(columns[:2]), strict=True
    ):
        assert row < 0 or rows.matches([*each[:2], fitted])
        assert fitted == each[2] or not rows.matches(each)


def test_random_shops_with_parts_and_tables(monkeypatch):
    monkeypatch.setattr(EmbeddedEngine.__init__, "__defaults__", ((),))
    monkeypatch.setattr(walk, "FEW_VALUES", 2)
    for seed in range(100, 125):
        check_shop(seed, "embedded")


def test_an_instance_keeps_its_own_domain_when_values_are_exchanged(monkeypatch):
    monkeypatch.setattr(EmbeddedEngine.__init__, "__defaults__", ((),))
    model = model_of(
        "feature Box [3..3] { int Size in [1..9]; } constraint Box[1].Size in {2, 5};"
        "int Price is Box[1].Size * Box[2].Size + Box[3].Size;"
    )
    with fdc.Session(model, "embedded") as session:
        prices = session.domains().known[model.by_key["Price"].index]
    assert set(prices) == {a * b + c for a in (2, 5) for b in range(1, 10) for c in range(1, 10)}
