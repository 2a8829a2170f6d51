"""What the sat method does on large inputs, forced on small ones and checked against brute force."""

import random
from itertools import product

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import OverBudget
from fdc.engines.embedded.parts import Part, parts_of
from fdc.engines.embedded.sat import method as sat
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.progress import Progress
from fdc.pipeline import lower
from fdc.readers import dimacs
from tests.oracle import valid_domains, within
from tests.readers.support import read
from tests.support import model_of


def only_part(model):
    (part,) = parts_of(lower(model), Stop()).parts
    return part


def valid(model, method, limits):
    progress = Progress(lower(model).domains)
    method.domains(limits, progress, Stop())
    return progress.known


@pytest.mark.parametrize("eager", [False, True])
def test_clauses_as_data(eager, monkeypatch):
    monkeypatch.setattr(dimacs, "LARGE", 0)
    for name in ("_STALLED", "_WORTH_A_REPAIR", "_MOST_LEMMAS") if eager else ():
        monkeypatch.setattr(sat, name, 0)
        monkeypatch.setattr(sat, "_PATIENCE", 1)
    for seed in range(40):
        rng = random.Random(seed)
        sizes = rng.choices([2, 3, 3, 4], k=rng.randint(5, 24))
        clauses = [[rng.choice([-1, -1, 1]) * rng.randint(1, 9) for _ in range(size)] for size in sizes]
        model = read(
            f"p cnf 9 {len(sizes)}\n" + "".join(f"{' '.join(map(str, c))} 0\n" for c in clauses), "cnf"
        )
        everything = ((1, *values) for values in product((0, 1), repeat=9))
        products = [p for p in everything if all(any(p[abs(x)] == (x > 0) for x in c) for c in clauses)]
        method, limits = SatMethod(only_part(model), Stop()), {}
        for _ in range(15):
            left, found = within(products, limits), method.find(limits, Stop(), rng.choice([None, rng]))
            assert tuple(found.values()) in left if left else found is None, seed
            if left:
                assert valid(model, method, limits) == valid_domains(model, left), seed
            if limits and (not left or rng.random() < 0.3):
                del limits[rng.choice(list(limits))]
            else:
                limits[rng.randint(1, 9)] = IntSet.single(rng.randint(0, 1))


def test_a_session_makes_no_rules_of_a_large_file(monkeypatch):
    monkeypatch.setattr(dimacs, "LARGE", 0)
    model = read("p cnf 300 2\n-1 2 0\n-2 -3 0\n", "cnf")
    with fdc.Session(model, "embedded") as session:
        session.decide("x1")
        assert session.domains().as_dict()["domains"]["x3"] == [False]
        assert "made" not in vars(model.rules)
        assert [rule.span.line for rule in session.explain("x3").rules] == [2, 3]


def test_a_wide_number_that_is_only_compared():
    model = model_of(
        "int W in [0..1000000000]; enum K in {A, B}; feature F : optional; constraint F -> W > 70000;"
        "table T (W, K) { allow ([5..90000], A); allow ([80000..500000000], B); }"
    )
    method, (w, k, f) = SatMethod(only_part(model), Stop()), (model.by_key[key].index for key in "WKF")
    assert valid(model, method, {k: IntSet.single(0), f: IntSet.single(1)})[w] == IntSet.between(70001, 90000)
    limits = {w: IntSet.of([3, 100, 75000])}
    assert [valid(model, method, limits)[i] for i in (w, k)] == [IntSet.of([100, 75000]), IntSet.single(0)]
    assert method.find(limits | {f: IntSet.single(1)}, Stop())[w] == 75000


def test_a_part_with_nothing_in_it():
    method = SatMethod(Part({}, []), Stop())
    assert method.find({}, Stop()) == method.find({}, Stop(), random.Random(0)) == {}
    assert method.domains({}, Progress([]), Stop()) == []


def test_a_long_catalogue():
    rows = "".join(f"M{at} ({at * 7 % 1000});" for at in range(1500))
    body = "enum X in C; int Price is X.Cost; feature Dear : optional; constraint Dear <-> Price >= 990;"
    model = fdc.loads(f"catalogue C (int Cost) {{ {rows} }} root feature R {{ {body} }}")
    known = valid(model, SatMethod(only_part(model), Stop()), {model.by_key["Dear"].index: IntSet.single(1)})
    assert known[model.by_key["X"].index] == IntSet.of(at for at in range(1500) if at * 7 % 1000 >= 990)


@pytest.mark.parametrize(
    ("formula", "words"), [("X * Y > 77", "combinations"), ("X mod 7 = 1 or Y > 9", "values")]
)
def test_wide_arithmetic_is_declined(formula, words):
    with pytest.raises(OverBudget, match=words):
        SatMethod(only_part(model_of(f"int X in [0..9999]; int Y in [0..99]; constraint {formula};")), Stop())


def test_the_computed_values_of_a_part_are_definitions():
    model = fdc.loads(
        "root part R { feature F : optional { int N in [1..3]; int Twice is 2 * N; bool Many is N > 1;"
        "enum Size in {S, L} is if N > 2 then L else S; } }"
    )
    defined = {model.items[index].name for index in only_part(model).definitions}
    assert defined == {"Twice", "Many", "Size"}
