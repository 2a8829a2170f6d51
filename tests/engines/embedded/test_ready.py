"""Ready states on price models, and the failing cases that stand for whole kinds."""

import random

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.model.decisions import limits_of
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.quotes import NAMES, QUOTES, disagreements, expected, script, take
from tests.support import model_of


def ready_states(name):
    price, steps = script(name)
    with fdc.Session(fdc.load(QUOTES / f"{name}.fdf"), "embedded") as session:
        session.focus(price)
        for step in [None, *steps]:
            if step:
                take(session, step)
            state = session.domains(60, until="ready")
            session.pause()
            assert state.ready, step
            yield state


@pytest.mark.parametrize("name", [name for name in NAMES if expected(name)])
def test_a_customers_session_gives_the_expected_answers(name):
    for state, line in zip(ready_states(name), expected(name), strict=True):
        assert not disagreements(state, line), line["step"]


@pytest.mark.parametrize("name", NAMES)
def test_values_at_the_edges_are_decided_alike_by_a_new_engine(name):
    rng = random.Random(0)
    for state in list(ready_states(name))[2::4]:
        problem, limits = lower(state.model), limits_of(state.decisions)
        edges = [
            (item.index, value)
            for item in state.model.items
            if item.question and item.index not in limits
            for low, high in state.known[item.index].runs
            for value in (low - 1, low, high, high + 1)
            if value in problem.domains[item.index] and problem.domains[item.index] != state.known[item.index]
        ]
        for index, value in rng.sample(edges, min(len(edges), 5)):
            product = EmbeddedEngine(problem, []).find({**limits, index: IntSet.single(value)}, Stop(60))
            assert (product is not None) == (value in state.known[index])
            assert product is None or not broken_rules(state.model, product)


@pytest.mark.parametrize("formula", ["max(A, B)", "min(A, B)", "abs(A - B)"])
def test_a_listing_repeats_no_product(formula):
    with fdc.Session(
        model_of(f"int A in [0..3]; int B in [0..3]; int M is {formula};"), "embedded"
    ) as session:
        products = session.solve(None).products
    assert len(products) == len({tuple(product.values()) for product in products}) == 16
