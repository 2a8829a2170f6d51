"""Saved configurations and exported products."""

import json

import pytest

import fdc
from fdc.session.saved import export_product, verify_product
from tests.support import EVENT, EXAMPLES, model_of


def test_only_decisions_are_saved(tmp_path):
    (tmp_path / "m.uvl").write_text("features\n R\n  optional\n   A\n   B\n")
    model, path = fdc.load(tmp_path / "m.uvl"), tmp_path / "saved.json"
    with fdc.Session(model, "embedded") as session:
        session.decide("not A")
        session.save(path)
    assert json.loads(path.read_text()) == {"format": 1, "decisions": ["not A"]}
    with fdc.Session(model, "embedded") as session:
        session.load(path)
        assert [session.domains().mark(model.by_key[key]) for key in "AB"] == ["decided", "open"]


def test_a_changed_model_keeps_what_fits_and_says_why_the_rest_does_not(tmp_path):
    path = tmp_path / "saved.json"
    path.write_text('{"format": 1, "decisions": ["Gone", "A", "B", "n = 9", "n >= 3"]}')
    body = "feature A : optional;\nfeature B : optional { excludes A; }\nint n in [2..6];"
    with fdc.Session(model_of(body), "embedded") as session:
        loaded = session.load(path)
        assert loaded.kept == session.decisions == ["A", "n >= 3"]
    reasons = dict(loaded.dropped)
    assert "unknown name" in reasons["Gone"] and "B excludes A" in reasons["B"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 2, "decisions": []}', "newer"),
        ('{"format": 1, "decisions": ["Ba', "damaged"),
        ('{"format": 1, "decisions": [3]}', "damaged"),
        ("[" * 100_000, "damaged"),
        ("[]", "not a saved configuration"),
    ],
    ids=["newer", "cut", "numbers", "deep", "list"],
)
def test_a_newer_or_damaged_file_is_refused_and_left_alone(tmp_path, text, words):
    path = tmp_path / "saved.json"
    path.write_text(text)
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        session.decide("Band")
        with pytest.raises(fdc.InputError, match=words):
            session.load(path)
        with pytest.raises(fdc.InputError, match="another name"):
            session.save(path)
        assert session.decisions == ["Band"]
    assert path.read_text() == text and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("name", ["product.json", "product.csv"])
def test_an_exported_product_verifies_until_it_is_changed(tmp_path, name):
    model = fdc.load(EXAMPLES / "bike.fdf")
    with fdc.Session(model, "embedded") as session:
        product = session.complete()
    export_product(tmp_path / name, product)
    assert verify_product(model, tmp_path / name) == []
    export_product(tmp_path / name, product | {"Frame.Color": "Red"})
    assert [rule.name for rule in verify_product(model, tmp_path / name)] == ["Paint"]
    export_product(tmp_path / name, product | {"Net": "1.005", "Bell": True})
    with pytest.raises(fdc.ModelError) as caught:
        verify_product(model, tmp_path / name)
    assert len(caught.value.diagnostics) == 2


def test_names_do_not_become_spreadsheet_formulas(tmp_path):
    model = model_of('enum "=1+1" in {"@x, y"}; int n is -3;')
    with fdc.Session(model, "embedded") as session:
        export_product(tmp_path / "p.csv", session.complete())
    assert (tmp_path / "p.csv").read_text().splitlines()[2:] == ["'=1+1,\"'@x, y\"", "n,-3"]
    assert verify_product(model, tmp_path / "p.csv") == []


def test_a_csv_product_may_have_its_columns_moved_and_added_to(tmp_path):
    model, path = model_of("int n in [1..3];"), tmp_path / "p.csv"
    path.write_text("Value;Note;Key\ntrue;;R\n2;agreed;n\n")
    assert verify_product(model, path) == []
    path.write_text("Value;Note;Key\ntrue;;R\n4;;n\n")
    assert [rule.span.line for rule in verify_product(model, path)] == [2]
