"""The bracket method on its own, against brute force and against the exact graph."""

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket import method as bracket
from fdc.engines.embedded.bracket.linear import fractional
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.engines.embedded.graph import separation
from fdc.engines.embedded.graph.method import GraphMethod
from fdc.engines.embedded.method import WrongShape
from fdc.engines.embedded.parts import parts_of
from fdc.engines.progress import Progress
from fdc.ir.terms import variables
from fdc.pipeline import lower
from tests.catalogue import catalogue
from tests.engines.embedded.test_methods import Audited, agree, small_catalogue, used
from tests.support import model_of


@pytest.mark.parametrize("aimed", [False, True])
def test_catalogues_with_limited_totals(aimed, monkeypatch):
    monkeypatch.setattr(separation, "LONG_SUM", 3)
    monkeypatch.setattr(separation, "WIDE_SUM", 1)
    monkeypatch.setattr(bracket, "_CLUSTER", 1)
    if aimed:
        monkeypatch.setattr(bracket, "_MOST_ROUNDS", 0)
        monkeypatch.setattr(bracket, "_WORTH_A_GRAPH", 1)
        monkeypatch.setattr(bracket, "_AIMED_CLUSTER", 2)
    engines = [agree(*small_catalogue(seed), [BracketMethod], seed, 8)[0] for seed in range(16)]
    assert sum(BracketMethod in used(engine) for engine in engines) >= 8


@pytest.mark.parametrize("seed", range(3))
def test_an_entangled_catalogue_under_tight_limits_agrees_with_the_exact_graph(seed, monkeypatch):
    monkeypatch.setattr(bracket, "_CLUSTER", 2)
    monkeypatch.setattr(bracket, "_AIMED_CLUSTER", 3)
    model = fdc.loads(catalogue(80, seed, 4, 0.25, (0, 30), (0, 30)))
    problem, stop = lower(model), Stop()
    price, weight = model.by_key["Price"].index, model.by_key["Weight"].index
    exact, ours = EmbeddedEngine(problem, [GraphMethod]), EmbeddedEngine(problem, [BracketMethod])
    limits = {price: IntSet.between(0, exact.optimise({}, price, False, stop).product[price] + 50)}
    limits[weight] = IntSet.between(0, exact.optimise(limits, weight, False, stop).product[weight] + 20)
    valid = Progress(problem.domains)
    exact.domains(limits, valid, stop)
    progress = Audited(problem.domains, valid.known)
    ours.domains(limits, progress, stop)
    assert progress.known == valid.known == progress.possible
    assert (used(exact), used(ours)) == ({GraphMethod}, {BracketMethod})


def test_it_declines_if_most_rules_would_be_left_out():
    (part,) = parts_of(lower(fdc.loads(catalogue(400, rules=1))), Stop()).parts
    with pytest.raises(WrongShape, match="most of its rules"):
        BracketMethod(part, Stop())


def test_the_linear_program_names_the_rule_that_a_budget_presses_on():
    model = model_of(
        "group oneOf { feature Cheap; feature Dear; } feature Adapter : optional; feature Extra : optional;"
        "constraint Cheap -> Adapter; constraint Extra -> Dear;"
        "int Price is 10 * count(Cheap) + 50 * count(Dear) + 5 * count(Adapter) + 7 * count(Extra);"
    )
    index = {key: item.index for key, item in model.by_key.items()}
    (part,) = parts_of(lower(model), Stop()).parts
    advice = fractional(part, {index["Price"]: IntSet.between(0, 20)}, Stop())
    assert advice.values[index["Price"]] == pytest.approx(15)
    pressed = [set(variables(rule)) for rule in advice.costs]
    assert {index["Cheap"], index["Adapter"]} in pressed
    assert {index["Extra"], index["Dear"]} not in pressed
