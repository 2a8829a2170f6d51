"""The standalone model: how it reads, and that it runs whatever the names, sizes and numbers."""

from pathlib import Path

import pytest

import fdc
from fdc.emitters.minizinc import emit
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.conftest import ROOT
from tests.engines.minizinc.running import raw_values, shown, solutions
from tests.oracle import brute_force
from tests.solvers import use_solver

GOLDEN = Path(__file__).parent / "golden"


@pytest.fixture
def solve(monkeypatch, tmp_path):
    solver = use_solver("gecode", monkeypatch)
    return lambda model, *options: solutions(fdc.to_minizinc(model), solver, tmp_path, *options)


def products(model, numbers=range(4)):
    return sorted(shown(model, product) for product in brute_force(model, numbers=numbers))


@pytest.mark.parametrize(
    "source", [ROOT / "examples" / "event.fdf", GOLDEN / "lamp.fdf"], ids=lambda p: p.stem
)
def test_golden_files(source):
    """After a deliberate change: fdc compile SOURCE -o tests/emitters/golden/NAME.mzn"""
    assert fdc.to_minizinc(fdc.load(source)) == (GOLDEN / f"{source.stem}.mzn").read_text(encoding="utf-8")


def test_the_output_has_the_names_and_values_of_the_model(solve):
    found = solve(fdc.load(GOLDEN / "lamp.fdf"))
    assert len(set(found)) == len(found) == 4 * (12 + 12 + 8)
    lines = {line for solution in found for line in solution.splitlines()}
    assert {"Shade = Frosted glass", "Wi-Fi 6.Fee = 0.00", "Price = 41.59", "Höhe = 33"} <= lines


def test_awkward_names_stay_distinct_and_stay_text(solve):
    names = [
        "a_b",
        '"a b"',
        '"a-b"',
        "A_b_2",
        "价格",
        "重量",
        '"9"',
        "QuadrInt",
        "part_1",
        "holds",
        r'"\\(1) */ %\""',
    ]
    features = " ".join(f"feature {name};" for name in names)
    model = fdc.loads(
        f"root feature solve {{ group oneOf {{ {features} }} "
        'enum E in {solve, "x y", x_y, "\\\\(E)"}; bool E_Choice is true; }'
    )
    assert sorted(solve(model)) == products(model)


@pytest.mark.parametrize(
    "rules",
    [
        "constraint A -> (A or B) and (C -> X = 1); constraint A or B;",
        "constraint 2 * count(B or X = 1) >= X -> (if C then X else 0) = 1;",
        "constraint A <-> B; constraint B -> not (C -> X = 2); constraint (X = 0 -> C or X != 0) -> A;",
        "constraint A -> not (C -> X > 1) or (C xor (if B then A else R)); constraint if B then A else R;",
    ],
)
def test_nested_conditions_that_minizinc_would_rewrite_wrongly(rules, solve):
    features = " ".join(f"feature {name} : optional;" for name in "ABC")
    model = fdc.loads(f"root feature R {{ {features} int X in [0..3]; {rules} }}")
    assert sorted(solve(model)) == products(model)


def test_a_void_model_names_the_rule_and_has_no_solution(solve):
    model = fdc.loads("root feature R {\nint X in [0..3];\nconstraint X > 5; }")
    emitted = emit(lower(model))
    assert "line 3: X > 5" in emitted.text
    assert [warning.span.line for warning in emitted.warnings] == [3]
    assert solve(model) == []


def test_long_chains(solve):
    tests = " or ".join(f"X = {3 * n}" for n in range(5000))
    addends = " + ".join(f"(if X > {n} then 1 else 0)" for n in range(1000))
    model = fdc.loads(f"root feature R {{ int X in [1..7]; int Y is {addends}; constraint {tests}; }}")
    assert sorted(solve(model)) == [f"R = true\nX = {x}\nY = {x}\n" for x in (3, 6)]


def test_deep_nesting(solve):
    condition, number = "F", "X"
    for level in range(160):
        condition = f"(X != {level % 4} {'and' if level % 2 else 'or'} {condition})"
        number = f"abs({level % 3} - {number})"
    rules = f"constraint {condition}; constraint {number} < 2;"
    model = fdc.loads(f"root feature R {{ feature F : optional; int X in [0..3]; {rules} }}")
    assert sorted(solve(model)) == products(model)


def test_shared_subterms_are_named_not_repeated(solve):
    number = "X"
    for level in range(14):
        # Lowering uses each divisor twice: to divide by, and to test for zero.
        number = f"({level % 3 + 3} / {number})"
    model = fdc.loads(f"root feature R {{ int X in [0..3]; constraint {number} != 2; }}")
    assert "part_1" in fdc.to_minizinc(model) and len(fdc.to_minizinc(model)) < 4000
    assert sorted(solve(model)) == products(model)


def test_an_unbounded_number_is_cut_with_a_warning(solve):
    model = fdc.loads("root feature R { int Length; int Width in [2..9]; int Area is Length * Width; }")
    warnings = emit(lower(model)).warnings
    assert [warning.message.split()[:3] for warning in warnings] == [["Length", "is", "cut"]]
    for solution in solve(model, "-n", "5"):
        values = [int(line.split(" = ")[1]) for line in solution.splitlines()[1:]]
        assert not broken_rules(model, [1, *values])


@pytest.mark.timeout(20)
@pytest.mark.parametrize(
    "body",
    [
        "int X in [0..900000000]; constraint X != 5;",
        "int X in {1..9, 100..900000000};",
        "int X in [0..900000000]; int Y in [5..5]; constraint not (X = Y);",
        "int Y in [100..900000000]; int X is if F then Y else 1;",
        "int X in [0..900000000]; constraint F -> X in {1, 100..800000000};",
    ],
)
def test_a_gap_in_a_wide_range_is_not_spelled_out(body, solve):
    assert len(solve(fdc.loads(f"root feature R {{ feature F : optional; {body} }}"), "-n", "3")) == 3


def test_large_numbers_that_need_no_solver_are_kept(solve):
    body = "int Big is 5000000000; int X in [0..1]; constraint X < Big; constraint X <= 9999999999999;"
    model = fdc.loads(f"root feature R {{ {body} }}")
    assert not emit(lower(model)).warnings
    assert sorted(solve(model)) == [f"R = true\nBig = 5000000000\nX = {x}\n" for x in (0, 1)]


def test_a_declared_range_is_never_cut():
    body = "int Debt in [5000000000..6000000000];\nint Length; int Twice is 2 * Length;"
    emitted = emit(lower(fdc.loads(f"root feature R {{\n{body}\n}}", "m.fdf")))
    (warning,) = emitted.warnings
    assert warning.span.line == 2 and "Debt" in warning.message and "CP-SAT" in warning.message
    assert "var 5000000000..6000000000: Debt;" in emitted.text
    assert "var -2147483648..2147483647: Length;" in emitted.text


def test_a_product_that_is_divided_again_fits(solve):
    model = fdc.loads(
        "root feature Q { int Seats in [1..200]; int Discount in {0, 15}; enum Currency in {USD, EUR};"
        "decimal(4) Fx is if Currency = USD then 1 else 0.9215; decimal(2) Licence is 49.50 * Seats;"
        "decimal(2) Price is Licence * (100 - Discount) / 100 * Fx; }"
    )
    assert not emit(lower(model)).warnings
    found = [raw_values(model, solution) for solution in solve(model)]
    assert len(set(found)) == 800
    assert not any(broken_rules(model, product) for product in found)


def test_settled_features_leave_no_tree_constraints():
    text = fdc.to_minizinc(fdc.loads("root feature R { feature A { feature B : optional { feature C; } } }"))
    assert [line.split(";")[0] for line in text.splitlines() if line.startswith("constraint")] == [
        "constraint A_B_C -> A_B",
        "constraint A_B -> A_B_C",
    ]
