"""Explanations, repairs and the check of a model, against brute force."""

import itertools
import random

import pytest

import fdc
from fdc.analysis import relaxing
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import exactly, limits_of
from fdc.session import clashes, explain
from fdc.session.changes import options
from fdc.session.display import domains_text, explanation_text
from fdc.session.minimal import smallest_repairs
from tests.oracle import RAW, brute_force, random_decision, random_model, within
from tests.quotes import QUOTES
from tests.session.shops import random_shop
from tests.solvers import use_solver
from tests.support import EVENT, model_of


def subsets(elements):
    return [set(each) for size in range(len(elements) + 1) for each in itertools.combinations(elements, size)]


def check_explanation(session, products, wish):
    model = session.model
    standing = [decision for decision in session.state.decisions if decision.survives(wish)]
    found = session.explain(wish.text)
    assert found.possible == bool(within(products, limits_of([*standing, wish])))
    if found.possible:
        return False
    blamed = [decision for decision in standing if decision.text in found.decisions]
    limits = limits_of([*blamed, wish])
    assert found.minimal and not within(brute_force(model, found.rules), limits)
    for decision in blamed:
        assert within(products, limits_of([wish, *(other for other in blamed if other is not decision)]))
    for rule in found.rules:
        assert within(brute_force(model, [other for other in found.rules if other is not rule]), limits)
    working = [
        keys
        for keys in subsets({decision.item.key for decision in standing})
        if within(products, limits_of([wish, *(d for d in standing if d.item.key not in keys)]))
    ]
    minimal = [keys for keys in working if not any(other < keys for other in working)]
    assert all(set(repair) in minimal for repair in found.repairs)
    assert [len(repair) for repair in found.repairs] == sorted(map(len, minimal))[:5]
    return True


@pytest.mark.parametrize(
    ("solver", "arithmetic", "models"), [("embedded", True, 50), ("embedded", False, 40), ("gecode", True, 6)]
)
def test_explanations_are_minimal_and_repairs_work(solver, arithmetic, models, monkeypatch):
    use_solver(solver, monkeypatch)

    # Without its range a number spans MAXDOM, which brute force cannot try.
    def relaxed(problem):
        wide = relaxing.relaxed(problem)
        wide.domains = [
            IntSet.between(RAW[0], RAW[-1]) if i.numeric else d
            for i, d in zip(problem.model.items, wide.domains, strict=True)
        ]
        return wide

    monkeypatch.setattr(clashes, "relaxed", relaxed)
    refusals = 0
    for seed in range(models):
        model = random_model(seed, arithmetic=arithmetic, features=3 if arithmetic else 8, attributes=2)
        products, rng = brute_force(model), random.Random(seed)
        with fdc.Session(model, solver, eager=False) as session:
            for _ in range(8):
                text = random_decision(model, rng)
                if check_explanation(session, products, session.reader.decision(text)):
                    refusals += 1
                else:
                    session.decide(text)
    assert refusals > models


def test_repairs_stay_minimal_when_the_effort_runs_out():
    repairs, smallest = smallest_repairs(12, lambda kept: len(kept) > 6, 5, 10)
    assert not smallest and repairs and all(len(repair) == 6 for repair in repairs)


@pytest.mark.parametrize("solver", ["embedded", "gecode"])
def test_the_red_carpet(solver, monkeypatch):
    with fdc.Session(fdc.load(EVENT), use_solver(solver, monkeypatch), eager=False) as session:
        session.replace(["Discount = Gold", "Band", "Band.Type = Blues"])
        found = session.explain("Color = Red")
        assert found.decisions == ["Band", "Band.Type = Blues"]
        assert [rule.name for rule in found.rules] == ["BluesOnBlueCarpet"]
        assert sorted(found.repairs) == [["Band"], ["Band.Type"]]
        session.decide("Color = Red", retracting=["Band.Type"])
        assert session.decisions == ["Discount = Gold", "Band", "Carpet.Color = Red"]
        session.undo()
        assert session.decisions == ["Discount = Gold", "Band", "Band.Type = Blues"]


def test_why_something_is_forced_and_the_nearest_budget():
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        session.decide("Band")
        forced = session.why("Stage")
        assert (forced.summary, forced.decisions) == ("Stage must be selected", ["Band"])
        assert [rule.text for rule in forced.rules] == ["Band requires Stage"]
        assert session.why("Stage.Cost = 850").summary == "Stage.Cost = 850 always holds"
        assert session.why("PriceReduction").possible
        budget = session.explain("OverallCost <= 1000")
        assert (budget.nearest, budget.repairs) == (1948, [["Band"]])


def test_tree_rules_read_as_sentences():
    with fdc.Session(
        model_of("feature P : optional { group oneOf { feature A; feature B; } }"), "embedded"
    ) as session:
        session.decide("A")
        assert {rule.text for rule in session.explain("B").rules} >= {"P needs exactly one of A and B"}


@pytest.mark.parametrize(("solver", "models"), [("embedded", 150), ("gecode", 10)])
def test_check_agrees_with_brute_force(solver, models, monkeypatch):
    use_solver(solver, monkeypatch)
    for seed in range(models):
        model = random_model(seed, arithmetic=bool(seed % 2), features=6, attributes=2)
        products = brute_force(model)
        with fdc.Session(model, solver, eager=False) as session:
            found = session.check()
        assert found.complete and found.status == ("ok" if products else "void")
        if not products:
            assert not brute_force(model, found.rules)
            continue
        having = {f: {p for p in products if p[f.index]} for f in model.features} | {None: set(products)}
        assert found.core == [f.key for f in model.features if having[f] == having[None]]
        assert found.dead == [f.key for f in model.features if not having[f]]
        forced = [
            f.key for f in model.features if not f.mandatory and having[f] and having[f] == having[f.parent]
        ]
        assert found.false_optional == forced, seed
        for enum in (attribute for attribute in model.attributes if attribute.members):
            unused = [
                name for at, name in enumerate(enum.members) if all(p[enum.index] != at for p in products)
            ]
            assert found.dead_values.get(enum.key, []) == unused


def test_findings_are_located_and_give_reasons():
    body = "int n in {1, 5, 20..30};\nconstraint n < 5;\nfeature A : optional { requires n > 1; }"
    with fdc.Session(model_of(body), "embedded") as session:
        found = session.check(reasons=True)
    assert (found.dead, found.dead_values) == (["A"], {"n": [5]})
    assert [(d.span.line, d.related[-1][0].line) for d in found.diagnostics] == [(2, 3), (4, 4)]


def test_a_dead_parent_makes_nothing_false_optional(tmp_path):
    (tmp_path / "m.uvl").write_text(
        "features\n R\n  optional\n   P\n    optional\n     C\nconstraints\n !P\n"
    )
    with fdc.Session(fdc.load(tmp_path / "m.uvl"), "embedded") as session:
        found = session.check()
    assert (found.dead, found.false_optional) == (["P", "C"], [])


def explained(model, wish, *decisions):
    with fdc.Session(model, "embedded", eager=False) as session:
        session.replace(decisions)
        return session.explain(wish, timeout=60)


@pytest.mark.parametrize(
    "body",
    [
        "decimal(2) Net in [0..500]; decimal(2) Pay is Net - min(Net * 0.1, Net, 50);",
        "int Net in [0..500]; int Cut is max(0, min(Net, 50)); int Pay is abs(Net) - Cut;",
        "int Net in [0..500]; int Cut is Net / 10; int Pay is (Net - Cut) * Net;",
    ],
)
def test_a_number_without_its_range_does_not_run_away(body):
    found = explained(model_of(body), "Pay < 0")
    assert not found.possible and float(found.nearest) == 0
    assert any("Pay is" in rule.text for rule in found.rules)


def test_a_range_is_proved_to_be_needed_near_its_usual_values():
    found = explained(
        model_of("int N in [0..500]; int Pay is N - min(N / 10, 50); int Other in [1..3];"), "Pay > 600"
    )
    assert found.minimal and [rule.subject.key for rule in found.rules] == ["N", "Pay"]


def test_over_budget_leads_with_the_price_and_folds_the_formulas():
    model = fdc.load(QUOTES / "door.fdf")
    found = explained(model, "WicketDoor", "Total <= 2000", "Electric", "Width = 3000")
    with fdc.Session(model, "embedded", eager=False) as session:
        session.replace(["Electric", "Width = 3000", "WicketDoor"])
        needed = session.minimize("Total").products[0]["Total"]
        limits = limits_of(map(session.reader.decision, [*found.decisions, "WicketDoor"]))
        rest = relaxing.only_rules(
            relaxing.relaxed(session.engine.problem), [r.index for r in found.rules], limits
        )
        assert rest is None or not session.engine.sibling(rest).feasible({}, Stop())
    assert found.needs[:3] == ("Total", needed, "least") and needed in found.summary
    assert ["Total"] in found.repairs and len(explanation_text(found).splitlines()) < 12
    assert all(rule in found.formulas for rule in found.rules if rule.kind == "definition")


def test_a_budget_is_blamed_only_if_nothing_else_is():
    body = "feature A : optional; feature B : optional { excludes A; } int Cost is count(A, B) * 5;"
    found = explained(model_of(body), "B", "Cost <= 5", "A")
    assert (found.decisions, found.needs) == (["A"], None)
    assert explained(model_of(body), "not A", "Cost >= 5", "not B").needs[:3] == ("Cost", 0, "most")


def test_a_table_shows_the_rows_that_matter(tmp_path):
    (tmp_path / "paints.csv").write_text("Wood,Paint\nOak,Clear\nPine,Red\nPine,Clear\nAsh,Red\n")
    (tmp_path / "more.fdf").write_text("table (Wood, Size) {\nforbid (Oak, 1);\nforbid (Pine, [2..3]);\n}")
    (tmp_path / "m.fdf").write_text("""root feature R {
      enum Wood in {Oak, Pine, Ash}; enum Paint in {Clear, Red}; int Size in [1..3];
      table (Wood, Paint) from "paints.csv"; include "more.fdf"; }""")
    model = fdc.load(tmp_path / "m.fdf")

    def rows(found):
        return [
            (row["file"], row["line"]) for rule in found.as_dict()["rules"] for row in rule.get("rows", [])
        ]

    assert rows(explained(model, "Paint = Red", "Wood = Oak")) == [("paints.csv", 3), ("paints.csv", 5)]
    found = explained(model, "Size = 3", "Wood = Pine")
    assert rows(found) == [("more.fdf", 3)] and "more.fdf:3: forbid (Pine, [2..3])" in explanation_text(found)


def test_absent_values_are_no_values():
    model = fdc.loads("""root part R {
      feature A : optional { int N in [2..4]; bool On; enum E in {X, Y}; requires E = X; }
      feature Dead : optional { enum F in {X, Y}; excludes R; } }""")
    with fdc.Session(model, "embedded") as session:
        assert session.minimize("N").products[0]["A.N"] == 2
        assert session.maximize("N").products[0]["A.N"] == 4
        assert [session.explain(wish).nearest for wish in ("N = 0", "N = 1", "N = 9")] == [2, 2, 4]
        assert session.why("E").summary == "A.E is limited to X"
        assert session.why("On").possible
        assert session.check().dead_values == {"A.E": ["Y"]}
        assert session.count_each()["A.On"] == {"false": 3, "true": 3}
        session.decide("not A")
        assert session.why("N").summary == "A.N has no value, since A is left out"
        assert session.domains().as_dict()["domains"]["A.On"] == []
        assert "A.N" not in domains_text(session.state)
        for refused in (lambda: session.decide("N = 3"), lambda: session.minimize("N")):
            with pytest.raises(fdc.Conflict, match="left out"):
                refused()
        assert session.complete()["A.N"] is None and session.decisions == ["not A"]


def test_a_long_table_shows_the_shorter_story():
    rows = "".join(f"allow ({sku}, {sku % 2});\n" for sku in range(400))
    found = explained(model_of(f"int Sku; int Odd; table (Sku, Odd) {{ {rows} }}"), "Odd = 1", "Sku = 8")
    assert [span.text.rstrip(";") for (span,) in found.rows.values()] == ["allow (8, 0)"]


def test_folded_reasons_suffice_and_name_the_needed_price(monkeypatch):
    monkeypatch.setattr(explain, "_MOST_FORMULAS", 0)
    numbers, needs = range(-8, 18), 0
    for seed in range(12):
        model, rng = random_shop(seed), random.Random(seed)
        products, price = brute_force(model, numbers=numbers), model.price.index
        if not products:
            continue
        budget = min(product[price] for product in products)
        with fdc.Session(model, "embedded", eager=False) as session:
            session.decide(f"Total <= {budget}")
            for item, raw in rng.sample(options(session.engine.problem), 5):
                wish = exactly(item, raw)
                prices = [product[price] for product in within(products, limits_of([wish]))]
                found = session.explain(wish.text)
                if prices and min(prices) > budget:
                    needs += 1
                    assert found.needs.value == min(prices) and found.formulas
                    limits = limits_of([*session.state.decisions, wish])
                    assert not within(brute_force(model, found.rules, numbers), limits)
                else:
                    assert (found.possible, found.needs) == (bool(prices), None)
    assert needs > 10
