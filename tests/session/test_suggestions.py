"""Suggestions, price changes and quotes, against brute force and the kiosk's known answers."""

import json
import random
from fractions import Fraction

import pytest

import fdc
from fdc.engines.base import Stop
from fdc.model.decisions import exactly, limits_of
from fdc.model.evaluate import evaluate
from fdc.session.changes import options
from tests.conftest import ROOT
from tests.oracle import brute_force, random_decision, within
from tests.session.shops import random_shop
from tests.solvers import use_solver
from tests.support import model_of

KIOSK = ROOT / "tests" / "models" / "shop" / "kiosk.fdf"


def cheapest(model, products):
    """The products that the defaults and then the price leave."""
    for default in model.defaults:
        if default.condition is None or all(evaluate(default.condition, p) for p in products):
            products = within(products, {default.item.index: default.values}) or products
    lowest = min(product[model.price.index] for product in products)
    return [product for product in products if product[model.price.index] == lowest]


def check_suggestion(session, products):
    model = session.model
    left = within(products, limits_of(session.state.decisions))
    found, best = session.suggest(changes=True), cheapest(model, left)
    (product,) = [product for product in best if model.json(product) == found.product]
    selected = lambda p: {feature for feature in model.features if p[feature.index]}  # noqa: E731
    assert not any(selected(other) < selected(product) for other in best)
    assert found.notes == [n.text for n in model.notes if all(evaluate(n.condition, p) for p in left)]
    assert found.missing == [
        item.key
        for item in model.items
        if item.look.required
        and product[item.parent.index]
        and len({p[item.index] for p in left if p[item.parent.index]}) > 1
    ]
    assert found.changes_complete
    before = session.decisions
    for item, raw in options(session.engine.problem):
        figure = found.changes.get(item.key, {}).get(item.written(raw))
        try:
            session.choose(exactly(item, raw).text)
        except fdc.Conflict:
            assert figure is None
            continue
        after = cheapest(model, within(products, limits_of(session.state.decisions)))
        assert after[0][model.price.index] == found.price + figure
        session.replace(before)
    return found


@pytest.mark.parametrize(
    ("solver", "models"), [("embedded", 30), pytest.param("gecode", 1, marks=pytest.mark.slow)]
)
def test_random_shops_agree_with_brute_force(solver, models, monkeypatch):
    use_solver(solver, monkeypatch)
    for seed in range(models):
        model, rng = random_shop(seed), random.Random(seed)
        products = brute_force(model, numbers=range(-8, 18))
        with fdc.Session(model, solver, eager=False) as session:
            if not products:
                assert session.suggest().status == "void"
                continue
            for _ in range(3 if solver == "embedded" else 1):
                texts = [random_decision(model, rng) for _ in range(2)]
                session.restore([*session.decisions, *texts])
                if rng.random() < 0.5:
                    session.domains()
                found = check_suggestion(session, products)
            with fdc.Session(model, solver, eager=False) as fresh:
                fresh.replace(session.decisions)
                assert fresh.suggest().product == found.product
            if found.missing:
                with pytest.raises(fdc.Unanswered, match=found.missing[0]):
                    session.complete()
            else:
                assert session.complete() == found.product
                assert [model.json(p) for p in within(products, limits_of(session.state.decisions))] == [
                    found.product
                ]


@pytest.fixture
def kiosk():
    with fdc.Session(fdc.load(KIOSK), "embedded", eager=False) as session:
        yield session


def test_the_kiosks_known_prices_and_changes(kiosk):
    for line in KIOSK.with_suffix(".expected.jsonl").read_text().splitlines():
        expected = json.loads(line)
        kiosk.replace(expected["decisions"])
        found = kiosk.suggest(changes=True)
        assert (found.price, found.changes) == (expected["price"], expected["changes"])
        assert kiosk.decisions == [kiosk.reader.decision(text).text for text in expected["decisions"]]


def test_the_price_moves_by_exactly_the_figure(kiosk):
    rng = random.Random(1)
    for _ in range(30):
        before = kiosk.suggest(changes=True)
        key = rng.choice(list(before.changes))
        value, figure = rng.choice(list(before.changes[key].items()))
        kiosk.choose(f"{key} = {value}")
        assert Fraction(kiosk.suggest().price) == Fraction(before.price) + Fraction(figure)


def test_figures_arrive_one_by_one_and_resume_after_a_stop(kiosk):
    stop, sizes = Stop(), []

    def each(suggestion):
        sizes.append(sum(map(len, suggestion.changes.values())))
        if sizes[-1] == 3:
            stop.cancel()

    partial = kiosk.suggest(changes=True, each=each, timeout=stop)
    assert sizes[:4] == [0, 1, 2, 3] and not partial.changes_complete
    sizes.clear()
    assert kiosk.suggest(changes=True, each=each).changes_complete
    assert sizes[0] == 3 and sizes[-1] == 24


def test_required_answers_are_never_assumed(kiosk):
    kiosk.decide("Quantity >= 10")
    found = kiosk.suggest()
    assert (found.missing, found.notes) == (["Quantity", "Place"], ["Ten or more are delivered in two lots."])
    for refused in (kiosk.complete, kiosk.quote, lambda: kiosk.adopt(found.product)):
        with pytest.raises(fdc.Unanswered, match="Quantity and Place"):
            refused()
    assert kiosk.decisions == ["Quantity >= 10"]
    assert kiosk.quote(estimate=True).missing == found.missing
    kiosk.replace(["Quantity >= 20", "Heater"])
    assert kiosk.suggest().missing == []


def test_a_quote_lists_choices_lines_and_totals_without_the_hidden(kiosk):
    kiosk.replace(["Quantity = 6", "Place = Outdoor", 'Paper = "80 mm"'])
    quote = kiosk.quote().as_dict()
    assert (quote["price"], quote["currency"], quote["model"]) == ("14759.44", "EUR", kiosk.model.digest)
    assert [choice["key"] for choice in quote["choices"]] == [
        *("Quantity", "Place", "Height", "Display[1]", "Display[1].Model", "Display[1].Touch"),
        *("Printer", "Printer.Paper", "Heater"),
    ]
    assert [(line["label"], line["code"], line["amount"]) for line in quote["lines"]] == [
        ("Housing", "", "1092.00"),
        ("Display 1", "P-21B", "745.00"),
        ("Printer", "", "264.90"),
        ("Heater", "", "145.00"),
    ]
    assert [total["key"] for total in quote["totals"]] == ["Single", "Saving", "Net", "Total"]


def test_no_secret_is_assumed_or_listed():
    body = """
      feature Gift : optional { requires Coupon = VIP; }
      feature Wrap : optional;
      default Gift;
      @secret enum Coupon in {VIP = 5, None = 0};
      default Coupon = None;
      @price int Total is 10 - Coupon + (if Wrap then 2 else 0);"""
    with fdc.Session(model_of(body), "embedded") as session:
        found = session.suggest(changes=True)
        assert (found.price, found.changes) == (10, {"Gift": {"false": 0}, "Wrap": {"false": 0, "true": 2}})
        session.decide("Coupon = VIP")
        assert session.suggest().product["Gift"] is True


def test_an_absent_price_counts_as_nothing():
    model = fdc.loads("root part R { feature A : optional { @price int Cost in [3..4]; } }")
    with fdc.Session(model, "embedded") as session:
        found = session.suggest(changes=True)
        assert found.price is None
        assert found.changes == {"A": {"false": 0, "true": 3}, "A.Cost": {"3": 3, "4": 4}}
