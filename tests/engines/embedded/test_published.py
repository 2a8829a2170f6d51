"""The embedded engine on published models, against independently computed answers."""

import json
import random

import pytest

import fdc
from fdc.model.evaluate import broken_rules
from fdc.session.saved import raw_values


@pytest.mark.parametrize(
    ("name", "core", "dead"),
    [
        ("pc-richmond.xml", 9, 0),
        ("e-shop.xml", 28, 0),
        ("financial.uvl", 22, 0),
        ("busybox.dimacs", 23, 18),
        ("ecos.xml", 1, 35),
        ("automotive01.uvl", 100, 195),
        ("linux.uvl", 146, 310),
        ("automotive02.uvl", 1777, 10),
    ],
)
def test_core_and_dead_features_and_a_finished_product(shared_models, name, core, dead):
    model = fdc.load(shared_models / "public" / name)
    with fdc.Session(model, "embedded") as session:
        found = session.check()
        assert (len(found.core), len(found.dead)) == (core, dead)
        assert not broken_rules(model, raw_values(model, session.complete()))


@pytest.mark.parametrize(
    ("name", "start", "digits"),
    [
        ("pc-richmond.xml", "3326549945784326553600", 22),
        ("e-shop.xml", "22602043046884916411967340980576977518099169280000", 50),
        ("financial.uvl", "97451212554676", 14),
        ("busybox.uvl", "2061138519", 202),
        ("ecos.uvl", "4974682257", 126),
        ("automotive01.uvl", "5278539219", 211),
        ("automotive02.uvl", "1650527263", 1535),
    ],
)
def test_counts(shared_models, name, start, digits):
    with fdc.Session(fdc.load(shared_models / "public" / name), "embedded", eager=False) as session:
        count = str(session.count())
    assert count.startswith(start) and len(count) == digits


def test_the_megane(shared_models):
    with fdc.Session(fdc.load(shared_models / "cars" / "megane.fdf.xz"), "embedded") as session:
        assert session.count() == 2835456006272
        for case in map(
            json.loads, (shared_models / "cars" / "megane.expected.jsonl").read_text().splitlines()
        ):
            session.replace(case["decisions"])
            assert session.domains().as_dict()["domains"] == case["domains"]


def test_the_priced_renault(shared_models):
    model = fdc.load(shared_models / "cars" / "renault-big-priced.fdf.xz")
    with fdc.Session(model, "embedded") as session:
        prices = session.domains().known[model.by_key["Price"].index]
        assert (prices.size, prices.low, prices.high) == (8463, 5528, 14006)
        assert session.count() == 24566537954855761920000
        session.decide("Price in [80..80.05]")
        assert not broken_rules(model, raw_values(model, session.complete()))


def test_every_price_of_the_pc(shared_models):
    prices = json.loads((shared_models / "public" / "pc-richmond.TotalPrice.json").read_text())
    with fdc.Session(fdc.load(shared_models / "public" / "pc-richmond.xml"), "embedded") as session:
        assert session.domains().as_dict()["domains"]["TotalPrice"] == prices
        ends = [best("TotalPrice").products[0]["TotalPrice"] for best in (session.minimize, session.maximize)]
        assert ends == ["841.9", "15282.7"]
        for budget, impossible in ((1200, 35), (1000, 91)):
            session.decide(f"TotalPrice <= {budget}")
            assert list(session.domains().as_dict()["domains"].values()).count([False]) == impossible


def test_what_a_long_session_reuses_changes_no_answer(shared_models):
    model, rng = fdc.load(shared_models / "public" / "automotive01.uvl"), random.Random(0)
    with fdc.Session(model, "embedded") as session:
        for step in range(60):
            state = session.domains()
            if step % 20 == 19:
                with fdc.Session(model, "embedded", eager=False) as fresh:
                    fresh.replace(session.decisions)
                    assert fresh.domains().known == state.known
            if step % 4 == 3:
                session.retract(rng.choice(state.decisions).item.spelling)
            else:
                item = rng.choice([item for item in model.items if state.mark(item) == "open"])
                session.decide(rng.choice(["", "not "]) + item.spelling)
