"""Samples against brute force."""

import csv
import io
import json
import random
from contextlib import suppress
from itertools import combinations

import pytest

import fdc
from fdc.engines.base import Stop
from fdc.engines.embedded.sat import relaxation
from fdc.model.decisions import limits_of
from fdc.pairwise import pairwise_sample, shrinking, space
from fdc.pipeline import lower
from tests.oracle import RandomModel, brute_force, random_decision, random_model, within
from tests.support import EXAMPLES, model_of, run

THREE = "feature A : optional; feature B : optional; feature C : optional;"


def pairs_in(products, keys):
    present = ([(key, each[key]) for key in keys if each[key] is not None] for each in products)
    return {pair for values in present for pair in combinations(values, 2)}


def agree(model, seed):
    rng = random.Random(seed)
    with fdc.Session(model, "embedded", eager=False) as session:
        for _ in range(rng.randint(0, 2)):
            with suppress(fdc.Conflict, fdc.InputError):
                session.decide(random_decision(model, rng))
        limits = limits_of(session.state.decisions)
        sample = pairwise_sample(session, seed=seed)
    products = [model.json(product) for product in within(brute_force(model, numbers=range(-7, 14)), limits)]
    assert sample.status == ("ok" if products else "void"), seed
    assert all(product in products for product in sample.products), seed
    domains = [domain & limits.get(index, domain) for index, domain in enumerate(lower(model).domains)]
    keys = [item.key for item in model.items if space.is_sampled(item, domains[item.index])]
    possible = pairs_in(products, keys)
    assert pairs_in(sample.products, keys) == possible, seed
    assert (sample.pairs, sample.complete) == (len(possible), True), seed


@pytest.fixture
def short_search(monkeypatch):
    monkeypatch.setattr(shrinking, "_MOVES_PER_PAIR", 0.05)


@pytest.mark.parametrize("arithmetic", ["none", "in clauses", "by the engine"])
def test_random_models(arithmetic, monkeypatch, short_search):
    if arithmetic == "by the engine":
        monkeypatch.setattr(relaxation, "encoding_budget", lambda terms: 0)
        monkeypatch.setattr(space, "SMALL_NUMBER", 5)
        monkeypatch.setattr(relaxation, "_FEW_VALUES", 2)
    for seed in range(50):
        agree(
            random_model(seed, **{"arithmetic": False, "features": 10} if arithmetic == "none" else {}), seed
        )


def test_random_parts(short_search):
    for seed in range(25):
        agree(fdc.loads(RandomModel(seed).text.replace("root feature", "root part")), seed)


def test_more_products_than_a_word_has_bits(short_search):
    body = "int X in [0..9]; int Y in [0..8]; int Z in [0..7]; constraint X + Y != Z; constraint A -> X > 6;"
    for seed in range(3):
        agree(model_of(body + THREE), seed)


def sample_of(model, **options):
    with fdc.Session(model, "embedded", eager=False) as session:
        return pairwise_sample(session, **options)


def test_absent_values_form_no_pairs():
    text = "root part Door { feature Electric : optional { enum Motor in {S, L}; bool Remote; } bool Lock; }"
    sample = sample_of(fdc.loads(text))
    assert (len(sample.products), sample.pairs) == (6, 8 + 8 + 12)
    assert {"Door": True, "Electric": False, "Electric.Motor": None}.items() <= min(
        sample.products, key=lambda product: product["Electric"]
    ).items()


def test_a_single_question_shows_each_value():
    model = model_of("enum E in {X, Y, Z};")
    model.root.abstract = True
    sample = sample_of(model)
    assert sorted(product["E"] for product in sample.products) == ["X", "Y", "Z"]


def test_a_sample_that_is_cut_short_says_so():
    stop = Stop()
    sample = sample_of(model_of(THREE), timeout=stop, progress=lambda *_: stop.cancel())
    assert (sample.status, sample.complete, len(sample.products)) == ("ok", False, 1)
    assert sample.pairs == 6 and "cancelled" in sample.error


@pytest.mark.parametrize(("name", "pairs", "size"), [("berkeleyDB1", 5048, 15), ("E-Shop", 69802, 12)])
def test_published_sizes(name, pairs, size, shared_models):
    stop = Stop(100)

    def end_at_size(*news):
        if news == ("shrinking", size):
            stop.cancel()

    model = fdc.load(shared_models / "sampling" / f"{name}.xml")
    sample = sample_of(model, timeout=stop, shrinking=None, progress=end_at_size)
    keys = [feature.key for feature in model.features if not feature.abstract]
    assert (len(sample.products), sample.pairs, len(pairs_in(sample.products, keys))) == (size, pairs, pairs)


def test_the_command(tmp_path):
    model = tmp_path / "three.fdf"
    model.write_text(f"root feature R {{ {THREE} }}")
    result = json.loads(run("sample", model, "--pairwise", "--json").stdout)
    assert (len(result["products"]), result["pairs"], result["complete"]) == (4, 18, True)
    rows = list(
        csv.DictReader(io.StringIO(run("sample", model, "--uniform", 9, "--set", "A", "--csv").stdout))
    )
    assert [row["A"] for row in rows] == ["true"] * 9
    assert run("sample", model).returncode == 2
    late = run("sample", EXAMPLES / "event.fdf", "--pairwise", "--timeout", 0, "--json")
    assert (late.returncode, json.loads(late.stdout)["complete"]) == (3, False)
