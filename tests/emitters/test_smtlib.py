"""z3 finds in the SMT-LIB text the products that the evaluator does."""

import pytest

import fdc
from tests.emitters.pricing import z3_products
from tests.engines.minizinc.test_brute_force import DIVISIONS
from tests.oracle import brute_force, random_model


def test_random_models():
    for seed in range(60):
        model = random_model(seed)
        assert z3_products(model) == sorted(brute_force(model)), seed


@pytest.mark.parametrize(
    "text",
    [
        DIVISIONS,
        "root feature R { int X in [0..3]; constraint X > 5; }",
        r'root feature "and" { group oneOf { feature "a|b"; feature a_b; feature "x\\; y"; feature "9"; } }',
        'root feature R { int "mod" in [0..2]; int "item.mod" in [0..1]; bool "true"; bool "fdc-max"; }',
    ],
    ids=["divisions", "void", "quoting", "reserved"],
)
def test_hard_cases(text):
    model = fdc.loads(text)
    assert z3_products(model) == sorted(brute_force(model))


def test_numbers_have_no_limit():
    model = fdc.loads(f"root feature R {{ int X in [{10**20}..{10**20 + 1}]; int Y is X * X / 7; }}")
    assert z3_products(model) == [(1, x, x * x // 7) for x in (10**20, 10**20 + 1)]
