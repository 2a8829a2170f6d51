"""What each form of FdFeatures means, with answers worked out from the language reference."""

import pytest

import fdc
from fdc.pipeline import domain_analysis
from tests.oracle import brute_force
from tests.solvers import use_solver
from tests.support import EVENT, domains_of, model_of, unbounded_event

OPTIONS = "feature A : optional; feature B : optional; feature C : optional;"


def count(body):
    with fdc.Session(model_of(body), "embedded") as session:
        return session.count()


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("1 + 2 * 3 - 4", 3),
        ("10 - 3 - 2", 5),
        ("-7 / 2", -3),
        ("7 / -2", -3),
        ("-7 mod 2", -1),
        ("7 mod -2", 1),
        ("2 * 7 / 4", 3),
        ("7 / 2.0", 4),
        ("-5 / 2.0", -3),
        ("floor(-0.5) + ceil(0.1)", 0),
        ("abs(-3) + min(4, 2, 9) + max(1, -1)", 6),
        ("count(true, false, 1 < 2) + sum()", 2),
        ("if 1 > 2 then 1 / 0 else 5", 5),
        ("if false -> false -> false then 1 else 0", 1),
        ("if true or true and false then 1 else 0", 1),
        ("if true or false xor true then 1 else 0", 0),
        ("if not 1 = 2 && !false <=> true then 1 else 0", 1),
        ("if 1 / 0 = 0 or 1 / 0 != 0 then 1 else 0", 0),
        ("if not (1 mod 0 < 5) then 1 else 0", 1),
        ("2147483647 * 4", 8589934588),
    ],
)
def test_arithmetic_and_precedence(formula, value):
    assert domains_of(f"int x is {formula};")["x"] == [[value, value]]


@pytest.mark.parametrize(
    ("body", "products"),
    [
        ("group oneOf { feature A; feature B; feature C; }", 3),
        ("group someOf { feature A; feature B; feature C; }", 7),
        ("group [2..*] { feature A; feature B; feature C; }", 4),
        ("group allOf { feature A; feature B : optional; }", 2),
        ("group oneOf { feature A; feature B; } group [0..1] { feature C; feature D; }", 6),
        ("feature P : optional, abstract { group oneOf { feature A; feature B; } }", 3),
        ("feature A : optional { requires B; excludes C; } feature B : optional; feature C : optional;", 5),
        ("feature A : optional { constraint B; } feature B : optional;", 2),
        ("feature A : optional { int n in [1..3]; }", 6),
        ("feature A : optional { int n in [1..3] ifOut: is 1; }", 4),
        ("feature A : optional { bool b ifIn: is true, ifOut: in {true, false}; }", 3),
        ("feature A : optional { enum e in {X, Y, Z} ifIn: in {X, Y} ifOut: is Z; }", 3),
        ("enum T in {Blues = 700, Jazz = 700}; constraint T = 700;", 2),
        ("enum T in {Blues = 700, Jazz = 700}; constraint Blues = T;", 1),
        ("enum A in {Gold, Red}; enum B in {Red, Blue, Gold}; constraint A = B;", 2),
        ("enum S in {Small, Mid, Large}; constraint S > Small;", 2),
        ("int d in [-1..1]; int q is 6 / d;", 2),
        ("int a in [0..5] is b; int b is a;", 6),
        ("int n in [1..3]; int m in [n..3];", 6),
        (f"{OPTIONS} constraint Two {{ A is selected; B is deleted or C }}", 3),
        ("feature Bag [1..3] { bool Big; constraint Big -> this; }", 14),
        ("feature Bag [0..2] { feature Zip : optional; } constraint count(Bag.Zip) = 1;", 3),
        ("group oneOf { feature Bag [2..3]; feature Box; }", 3),
        ("feature A : optional { const int P = 1; } constraint min(selectedChildren.P) >= 0;", 1),
        ("int a in [1..3]; bool b; table T (a, b) { forbid ({1, 2}, true); forbid (3, *); }", 2),
        ("feature table : optional; feature mod : optional; int min in [0..1]; constraint table or mod;", 6),
        ('feature "Wi-Fi 6" : optional { requires "Gro\u0308ße"; } feature Größe : optional;', 3),
    ],
)
def test_numbers_of_products(body, products):
    assert count(body) == len(brute_force(model_of(body))) == products


def test_an_optional_root_allows_the_empty_product():
    assert brute_force(fdc.loads("root feature R : optional { feature A; }")) == [(0, 0), (1, 1)]


def test_decimals_are_exact_and_round_half_away_from_zero():
    found = domains_of(
        "decimal(2) p in {0.05, -0.05, 0.1}; decimal(1) q is p; decimal(2) g is p * 1.19 / 3 * 3;"
    )
    assert found["q"] == [["-0.1", "-0.1"], ["0.1", "0.1"]]
    assert found["g"] == [["-0.06", "-0.06"], ["0.06", "0.06"], ["0.12", "0.12"]]


def test_aggregates_skip_members_without_the_attribute():
    body = """feature P { feature A : optional { const int C = 1; feature D { int C is 10; } } feature B; }
        int near is sum(P.selectedChildren.C); int far is sum(selectedDescendants.C);
        int all is sum(descendants.C);"""
    found = domains_of(body)
    assert (found["near"], found["far"], found["all"]) == ([[0, 1]], [[0, 0], [11, 11]], [[11, 11]])


def test_names_are_looked_up_from_the_inside_out():
    body = """int x is 1; feature A { int x is 2; feature B { int near is x; int up is parent.parent.x;
        int root is R.x; int far is only; } } feature C { int only is 7; }"""
    found = domains_of(body)
    assert [found[f"A.B.{name}"][0][0] for name in ("near", "up", "root", "far")] == [2, 1, 1, 7]


def test_keys_and_descriptions():
    model = model_of('/// Holds\n/// things.\nfeature Bag [0..2] { int "a b" in [0..1]; }\nfeature R;')
    assert list(model.by_key) == ["R", "Bag[1]", "Bag[1].a b", "Bag[2]", "Bag[2].a b", "R.R"]
    assert model.by_key["Bag[2]"].description == "Holds things."


def test_long_flat_chains_are_not_nesting():
    total = " + ".join(["x"] * 50_000)
    choices = " or ".join(["x = 1", "x = 3"] * 25_000)
    assert domains_of(f"int x in [0..3]; int y is {total}; constraint {choices};")["y"] == [
        [50_000] * 2,
        [150_000] * 2,
    ]


def test_nesting_up_to_the_limit_works():
    assert domains_of(f"int x in [0..1]; int y is {'abs(1 - ' * 249}x{')' * 249};")["y"] == [[0, 1]]


@pytest.mark.parametrize("solver", ["embedded", "gecode", "chuffed"])
def test_small_cases_on_every_solver(solver, monkeypatch):
    use_solver(solver, monkeypatch)
    assert domains_of("int n in [0..9]; constraint n = 0 or n >= 6;", solver=solver)["n"] == [[0, 0], [6, 9]]
    with fdc.Session(
        model_of("enum b in {P, Q}; enum x in {P, Q}; enum Größe in {P, Q};"), solver
    ) as session:
        assert len(session.solve(None).products) == 8
    overflow = "int x in [1..3]; int y in [1..3]; constraint 1000000000 * x + y >= 3000000004;"
    with fdc.Session(model_of(overflow), solver) as session:
        assert session.domains().status == "void"


def bounds_of(model, key):
    analysis, index = domain_analysis(model), model.by_key[key].index
    return [each[index].runs for each in (analysis.domains, analysis.selected, analysis.deleted)]


@pytest.mark.parametrize("modifier", [" : optional", ""])
def test_the_papers_examples_6_and_7(modifier):
    model = fdc.loads(EVENT.read_text().replace("PriceReduction : optional", f"PriceReduction{modifier}"))
    assert bounds_of(model, "ColoredBalloons.Cost")[0] == ((500, 30000),)
    assert bounds_of(model, "ColoredBalloons.PriceReduction.Coupon") == [
        ((0, 0), (1000, 1000)),
        ((1000, 1000),),
        ((0, 0),),
    ]
    assert bounds_of(model, "Carpet.Length")[0] == ((1, 40),)
    assert not model.warnings


@pytest.mark.parametrize(
    ("body", "runs"),
    [
        ("int x; int y is x * 2 + 1; constraint y in [1..21];", ((0, 10),)),
        ("int x; constraint x = 1 or x = 4;", ((1, 1), (4, 4))),
        ("int x ifIn: in [1..5];", ((1, 5),)),
        ("int x is y; int y is x;", ((-(2**31), 2**31 - 1),)),
        ("int x in [5..*];", ((5, 2**31 - 1),)),
        ("int y in [0..2147483647]; int x is y * 4;", ((0, 2**33 - 4),)),
    ],
)
def test_the_analysis(body, runs):
    assert bounds_of(model_of(body), "x")[0] == runs


def test_an_unbounded_number_gets_a_warning():
    assert [warning.span.text for warning in fdc.loads(unbounded_event()).warnings] == ["Length"]
