"""Models that other people published, and the test files of UVL's own parser."""

import random

import pytest
from pysat.solvers import Solver

import fdc
from fdc.core.intset import BOTH
from fdc.emitters.cnf import Cnf
from fdc.emitters.convert import convert
from fdc.ir import terms as t
from fdc.model.evaluate import evaluate
from fdc.pipeline import lower
from tests.readers.support import read

FEATURES = {
    "pc-richmond": 377, "e-shop": 287, "financial": 771, "busybox": 854,
    "ecos": 1245, "automotive01": 2513, "linux": 6467, "automotive02": 18616,
}  # fmt: skip


def features(model):
    return [feature for feature in model.features if not feature.synthetic]


def named(feature):
    """FdFeatures makes a path of the key, and SXFM repeats names."""
    return feature.name if feature.span.source.name.endswith((".fdf", "<text>")) else feature.key


def rules_as_terms(model, keys):
    """The rules about features, over variables that are numbered as `keys` lists them."""
    positions = {key: position for position, key in enumerate(keys)}
    renamed = {t.var(f.index, True): t.var(positions[named(f)], True) for f in features(model)}
    if model.root.synthetic:
        renamed[t.var(0, True)] = t.TRUE
    return {
        t.substitute(term, renamed) for term, rule in lower(model).constraints if rule.kind != "definition"
    }


def assert_same_products(one, other):
    keys = sorted(map(named, features(one)))
    assert keys == sorted(map(named, features(other)))
    sides = rules_as_terms(one, keys), rules_as_terms(other, keys)
    for given, claimed in (sides, sides[::-1]):
        if claimed <= given:
            continue
        cnf = Cnf([BOTH] * len(keys), 10**7)
        for term in given:
            cnf.require(term)
        claims = [cnf.literal(term) for term in claimed - given]
        with Solver(name="minisat22", bootstrap_with=cnf.clauses) as solver:
            assert solver.solve()
            assert not any(solver.solve([-claim]) for claim in claims)


@pytest.mark.parametrize("name", FEATURES)
def test_the_formats_of_a_model_describe_the_same_products(shared_models, name):
    paths = [path for path in sorted((shared_models / "public").glob(f"{name}.*")) if path.suffix != ".json"]
    first, *others = map(fdc.load, paths)
    assert (len(features(first)), first.warnings) == (FEATURES[name], [])
    for other in others:
        assert not other.warnings
        assert_same_products(first, other)


@pytest.mark.parametrize("format", ["fdf", "uvl"])
@pytest.mark.parametrize("name", ["busybox.dimacs", "financial.xml"])
def test_converting_keeps_the_products(shared_models, name, format):
    model = fdc.load(shared_models / "public" / name)
    back = read(convert(model, format)[0], format)
    back.root.synthetic = model.root.synthetic
    assert_same_products(model, back)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (size > 2000)) for name, size in FEATURES.items()]
)
def test_a_model_goes_to_xml_and_back(shared_models, name):
    for path in sorted((shared_models / "public").glob(f"{name}.*")):
        if path.suffix != ".json":
            model = fdc.load(path)
            text, warnings = convert(model, "xml")
            back = read(text, "xml")
            assert not warnings and not back.warnings and back.by_key.keys() == model.by_key.keys()
            for feature in model.features:
                twin = back.by_key[feature.key]
                assert (twin.data, twin.description) == (feature.data, feature.description)
                twin.synthetic = feature.synthetic
            assert_same_products(model, back)


@pytest.mark.parametrize("format", ["fdf", "uvl", "xml"])
def test_converting_keeps_the_prices(shared_models, format):
    model = fdc.load(shared_models / "public" / "pc-richmond.xml")
    back = read(convert(model, format)[0], format)
    assert [feature.data for feature in back.features] == [feature.data for feature in model.features]
    rng = random.Random(1)
    for _ in range(20):
        selection = [1, *(rng.randint(0, 1) for _ in model.items[1:])]
        totals = [
            evaluate(each.by_key["TotalPrice"].clauses[0].test.args[1], selection) for each in (model, back)
        ]
        assert totals[0] == totals[1] > 841


def test_the_uvl_suite_loads_unless_faulty_or_about_text(shared_models):
    paths = sorted((shared_models / "uvl-suite").rglob("*.uvl"))
    assert paths
    for path in paths:
        try:
            model = fdc.load(path)
        except fdc.ModelError as error:
            errors = [found for found in error.diagnostics if found.severity == "error"]
            assert all(found.span.source.name == str(path) and found.span.line > 1 for found in errors)
            assert path.parent.name == "faulty" or all("text of the String" in e.message for e in errors)
        else:
            assert path.parent.name != "faulty"
            assert len(read(convert(model, "fdf")[0], "fdf").items) == len(model.items)
            assert len(read(convert(model, "uvl")[0]).items) >= len(model.items)
