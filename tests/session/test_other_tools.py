"""Configurations as FeatureIDE and flamapy save them."""

import json
import random

import pytest

import fdc
from fdc.core.errors import Report
from fdc.session.saved import decisions_in, export_product, read_configuration, verify_product
from tests.readers.support import read, tree
from tests.support import EVENT, EXAMPLES

CAR = read(
    tree(
        """Car {abstract} > mandatory > Engine {abstract} > alternative > Gas {Price 5} ; Größe {Price 7}
        <<< optional > "Sat Nav" ; Radio ; Integer Seats ; Sporty {abstract}""",
        '"Sat Nav" => Radio',
        "Größe => Sporty",
        "Seats >= 0 & Seats <= 5",
    )
)
FEATUREIDE = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<configuration>
    <feature automatic="selected" manual="undefined" name="Car"/>
    <feature automatic="selected" name="Engine"/>
    <feature automatic="undefined" manual="selected" name="Gas"/>
    <feature automatic="unselected" name="Größe"/>
    <feature manual="selected" name="Sat Nav"/>
    <feature automatic="selected" name="Radio"/>
    <feature manual="unselected" name="Seats"/>
    <feature automatic="undefined" manual="undefined" name="Sporty"/>
</configuration>"""
VALUES = {"Gas": True, "Sat Nav": True, "Radio": True, "Größe": False, "Seats": 4}
FLAMAPY = ["Gas", '"Sat Nav"', "Radio", "not Größe", "Seats", "Seats.value = 4"]
FILES = {
    "a.xml": (FEATUREIDE, ["Gas", '"Sat Nav"', "not Seats"]),
    "b.xml": (
        FEATUREIDE.replace("configuration", "extendedConfiguration"),
        ["Gas", '"Sat Nav"', "not Seats"],
    ),
    "a.config": ('# made by hand\r\nGas\r\n"Sat Nav" Radio\r\n', FLAMAPY[:3]),
    "a.csvconf": ("".join(f"{name},{value}\r\n" for name, value in VALUES.items()), FLAMAPY),
    "old.csvconf": ("Gas\nSat Nav\nRadio\n", FLAMAPY[:3]),
    "a.json": (json.dumps(VALUES, indent=4), FLAMAPY),
    "a.uvl.json": (json.dumps({"file": "car.uvl", "config": VALUES}), FLAMAPY),
}


def written(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8", newline="")
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_choices_become_decisions_and_the_whole_is_verified(tmp_path, name):
    text, decisions = FILES[name]
    assert read_configuration(written(tmp_path, name, text), CAR) == decisions
    assert verify_product(CAR, tmp_path / name) == []
    without_radio = text.replace(" Radio", "").replace('"Radio": true,', "")
    lines = [line for line in without_radio.split("\n") if "Radio" not in line]
    broken = verify_product(CAR, written(tmp_path, name, "\n".join(lines)))
    assert [rule.text for rule in broken] == ['"Sat Nav" => Radio']


def test_a_list_leaves_out_the_abstract_features_that_the_others_need(tmp_path):
    assert verify_product(CAR, written(tmp_path, "a.config", "Größe")) == []
    assert [rule.kind for rule in verify_product(CAR, written(tmp_path, "a.config", "Radio"))] == ["group"]


def test_features_without_a_value_get_a_warning_where_others_are_false(tmp_path):
    report = Report()
    assert verify_product(CAR, written(tmp_path, "a.json", '{"Gas": true, "Radio": false}'), report) == []
    assert "3 features with no value taken as left out" in report.diagnostics[0].message


def test_what_does_not_fit_is_dropped_with_its_reason(tmp_path):
    text = "Gas,True\nGone,False\nSeats,4.5\nGröße,True\n"
    with fdc.Session(CAR, eager=False) as session:
        loaded = session.restore(read_configuration(written(tmp_path, "a.csvconf", text), CAR))
        with pytest.raises(fdc.InputError, match="another name"):
            session.save(tmp_path / "a.csvconf")
    assert loaded.kept == ["Gas", "Seats"]
    assert sorted(text for text, _ in loaded.dropped) == ["Größe", "Seats.value = 4.5", "not Gone"]


@pytest.mark.parametrize("path", [EVENT, EXAMPLES / "bike.fdf", None])
@pytest.mark.parametrize("name", ["p.xml", "p.json", "p.csv"])
def test_an_exported_product_verifies_and_loads_as_itself(tmp_path, path, name):
    padded = tree('"R <&>" > optional > "Rye " {Price 1} ; Rye {Price 2.5} ; " =1"', '"Rye " & " =1"')
    model = fdc.load(path) if path else read(padded)
    with fdc.Session(model, eager=False) as session:
        product = session.solve(seed=1).products[0]
        export_product(tmp_path / name, product, model)
        assert verify_product(model, tmp_path / name) == []
        assert not session.restore(read_configuration(tmp_path / name, model)).dropped
        assert session.solve(2).products == [product]


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("notes.txt", b"Dear all,\nthe car is ready.", "unknown kind"),
        ("a.json", b"%PDF-1.7\0\x93key", "unknown kind"),
        ("package.json", b'{"name": "shop", "private": true}', "unknown kind"),
        ("prices.csv", b"Name,Price\nGas,5\n", "unknown kind"),
        ("a.xml", b"<html/>", "unknown kind"),
        ("model.xml", b"<featureModel/>", "it is a feature model"),
        ("linux.config", b"CONFIG_USB=y\n", "Kconfig"),
        ("a.xml", b'<configuration>\n<feature name="Gas" manual="on"/></configuration>', "a.xml:2:1: .*'on'"),
    ],
)
def test_a_file_of_another_kind_is_called_that(name, data, words):
    with pytest.raises(fdc.ModelError, match=words) as caught:
        decisions_in(name, data, CAR)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("name", [*FILES, "own.json", "own.csv"])
def test_damage_gives_a_located_error_or_an_answer(tmp_path, name):
    own = (
        '{"format": 1, "decisions": ["Gas"]}'
        if name.endswith("json")
        else "key,value\nGas,true\nSeats.value,0"
    )
    whole, rng, refused = (FILES[name][0] if name in FILES else own).encode(), random.Random(name), 0
    junk = [
        b"",
        b"\0",
        b"\xff",
        b'"',
        b",",
        b"\n",
        b"[",
        b"{}",
        b"null",
        b"1e999",
        b"9" * 5000,
        b"<a>",
        b"\\ud800",
    ]
    for _ in range(120):
        at = rng.randrange(len(whole))
        (tmp_path / name).write_bytes(
            whole[:at] + rng.choice(junk) + whole[at + rng.choice([0, 1, 4, 999]) :]
        )
        for call in (lambda path: read_configuration(path, CAR), lambda path: verify_product(CAR, path)):
            try:
                call(tmp_path / name)
            except fdc.ModelError as error:
                refused += 1
                assert str(error).startswith(f"{tmp_path / name}:")
    assert refused > 40
