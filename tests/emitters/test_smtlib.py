"""z3 finds in the SMT-LIB text the products that the evaluator does."""

import pytest
import z3

import fdc
from fdc.emitters.smtlib import write_smtlib
from fdc.pipeline import lower
from tests.engines.minizinc.test_brute_force import DIVISIONS
from tests.oracle import brute_force, random_model


def z3_products(model, fixed=None):
    """Every model of the text as raw values. `fixed` gives some of them, by index."""
    text = write_smtlib(lower(model))
    declared = [line.split(" ;")[0] for line in text.splitlines() if line.startswith("(declare-const ")]
    names = [line.partition(" ")[2].rpartition(" ")[0].strip("|") for line in declared]
    constants = [
        (z3.Bool if item.binary else z3.Int)(name) for item, name in zip(model.items, names, strict=True)
    ]
    numbers = [z3.If(constant, 1, 0) if z3.is_bool(constant) else constant for constant in constants]
    solver = z3.Solver()
    solver.from_string(text)
    solver.add([numbers[index] == raw for index, raw in (fixed or {}).items()])
    found = []
    while (verdict := solver.check()) == z3.sat:
        solution = solver.model()
        found.append(tuple(solution.eval(number, model_completion=True).as_long() for number in numbers))
        solver.add(z3.Or([number != raw for number, raw in zip(numbers, found[-1], strict=True)]))
    assert verdict == z3.unsat
    return sorted(found)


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
