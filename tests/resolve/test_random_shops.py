"""Parts, catalogues, types, tables and quantifiers mean what an independent brute force says."""

from fractions import Fraction

import pytest

import fdc
from fdc.model.evaluate import broken_rules
from tests.resolve.generator import ShopModel
from tests.solvers import use_solver


def raw(item, value):
    if value is None:
        return item.absent
    return item.members.index(value) if item.members else int(value * 10**item.places)


def check(seed, solver):
    shop = ShopModel(seed)
    model, products = fdc.loads(shop.text), shop.products()
    for product in products[:: len(products) // 20 + 1]:
        assert broken_rules(model, [raw(item, product[item.key]) for item in model.items]) == [], shop.text
    with fdc.Session(model, solver) as session:
        assert session.count() == len(products), shop.text
        text, key, passes = shop.decision()
        left = [product for product in products if passes(product[key])]
        if left:
            session.decide(text)
            assert session.count() == len(left), (shop.text, text)
            products = left
        elif products:
            with pytest.raises(fdc.Conflict):
                session.decide(text)
        if not products:
            return
        state = session.domains().as_dict()
        assert state["complete"]
        for item in model.items:
            held = {product[item.key] for product in products} - {None}
            assert values_in(item, state["domains"][item.key]) == held, (shop.text, text, item.key)
        totals = [product["Total"] for product in products]
        for best, expected in ((session.minimize, min), (session.maximize, max)):
            assert Fraction(best("Total").products[0]["Total"]) == expected(totals), (shop.text, text)


def values_in(item, domain):
    if not item.numeric:
        return set(domain)
    scale = 10**item.places
    runs = [[int(Fraction(end) * scale) for end in run] for run in domain]
    return {Fraction(step, scale) for low, high in runs for step in range(low, high + 1)}


@pytest.mark.parametrize("seed", range(60))
def test_the_embedded_engine(seed):
    check(seed, "embedded")


@pytest.mark.parametrize("seed", range(60, 64))
def test_gecode(seed, monkeypatch):
    check(seed, use_solver("gecode", monkeypatch))
