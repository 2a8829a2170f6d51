"""The ranges that the analysis finds."""

import pytest

from fdc.core.intset import IntSet
from fdc.core.limits import MAXDOM_HIGH, MAXDOM_LOW
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.support import model_of

ROWS = "(E, X) { allow (A, 5); allow (B, 5000000000); }"


def range_of(body, unbounded=()):
    model = model_of(body)
    assert [warning.message.split()[0] for warning in model.warnings] == list(unbounded)
    assert not lower(model).void
    return lower(model).domains[model.by_key["X"].index]


@pytest.mark.parametrize(
    ("body", "values"),
    [
        (f"enum E in {{A, B}}; int X; table T {ROWS}", [5, 5 * 10**9]),
        (f"enum E in {{A, B}}; int X in [0..99]; table T {ROWS}", [5]),
        ("int X in [-7..20]; constraint X mod 5 = 2;", [2, 7, 12, 17]),
        ("int X in [-7..20]; constraint (X + 1) mod 5 = -1;", [-7, -2]),
        ("int X in [0..6]; constraint X mod 3 != 1;", [0, 2, 3, 5, 6]),
        ("decimal(1) X in [0..2]; constraint X mod 0.5 = 0;", [0, 5, 10, 15, 20]),
        ("int X; feature F : optional; constraint F -> X = 3; constraint not F -> X = 9;", [3, 9]),
        ("int X; group oneOf { feature F { requires X = 3; } feature G { requires X = 9; } }", [3, 9]),
        ("int X; constraint X >= 4000000000 and X <= 4000000001;", [4 * 10**9, 4 * 10**9 + 1]),
        ("int Y in [-9..-8]; int X; constraint X = Y - 2147483640;", [MAXDOM_LOW - 1, MAXDOM_LOW]),
    ],
)
def test_a_number_gets_its_values_from_the_rules(body, values):
    assert range_of(body) == IntSet.of(values)


def test_a_long_list_of_alternatives_is_one_set():
    values = range(0, 35_000, 7)
    body = f"int X in [0..1000000]; constraint {' or '.join(f'X = {value}' for value in values)};"
    assert range_of(body) == IntSet.of(values)
    assert lower(model_of(body)).constraints[-1].term.op == "in"


def test_maxdom_holds_only_where_nothing_else_does():
    assert range_of("int X; constraint X >= 0;", ["X"]) == IntSet.between(0, MAXDOM_HIGH)
    assert range_of("int X; int Y; constraint X >= 0 and X <= 9000000000;", ["Y"]).high == 9 * 10**9
    assert range_of("int X in [5000000000..*];", ["X"]).size == MAXDOM_HIGH + 1
    model = model_of("int X; constraint X <= 9000000000;")
    assert not broken_rules(model, [1, 9 * 10**9])
    assert broken_rules(model, [1, MAXDOM_LOW - 1])
