"""Files as the field's tools really save them."""

import random
import re
from pathlib import Path

import pytest

import fdc
from fdc.emitters.convert import convert
from tests.readers.support import featureide, products, read, selections, sxfm, tree, values, warnings
from tests.readers.test_robustness import damaged
from tests.support import run

CASES = Path(__file__).with_name("cases")
SCOOPS = "Cup {Price 2} > optional > Integer Scoops {Price} ; Lid {Price 0.5}"
FEW = "Scoops >= 0 & Scoops <= 2"


@pytest.mark.parametrize(
    ("name", "count", "warned"),
    [
        ("brackets.sxfm", 3, ""),
        ("editor-settings.xml", 2, ""),
        ("inherited-attribute.xml", 4, ""),
        ("large-integer.uvl", 3, ""),
        ("old-levels.uvl", 2, ""),
        ("price-with-unit.uvl", 8, ""),
        ("text-values.uvl", 3, ""),
        ("two-roots.uvl", 2, "second root"),
    ],
)
def test_a_case_has_its_products_in_every_format(name, count, warned):
    model = fdc.load(CASES / name)
    assert len(products(model)) == count
    assert warned in warnings(model) and bool(warned) == bool(model.warnings)
    for format in ("fdf", "uvl", "xml", "dimacs"):
        with fdc.Session(read(convert(model, format)[0], format), eager=False) as session:
            assert session.count() == count


@pytest.mark.parametrize(
    ("name", "most", "shown"),
    [
        ("price-with-unit.uvl", 57, "57 EUR"),
        ("inherited-attribute.xml", "55.5", "55.5 EUR"),
        ("cents.uvl", "30.9", "30.90"),
    ],
)
def test_prices_add_up(name, most, shown):
    assert max(values(fdc.load(CASES / name), "TotalPrice"), key=float) == most
    assert f"= {shown}\n" in run("solve", CASES / name, "--maximize", "TotalPrice").stdout


def test_a_large_real_has_products():
    with fdc.Session(fdc.load(CASES / "large-real.uvl"), eager=False) as session:
        assert session.maximize("Price").products[0]["Price.value"] == "900000.0000"


@pytest.mark.parametrize("name", ["only-child.xml", "text-values.uvl"])
def test_check_gives_no_advice_that_cannot_be_taken(name):
    with fdc.Session(fdc.load(CASES / name), eager=False) as session:
        findings = session.check()
    assert set(findings.false_optional) <= {"Colour"} and not findings.dead_values


def test_featureides_attributes_in_uvl():
    model = read(
        tree(
            "R {extended__, Price {type 'double', recursive true, unit 'EUR'}} > mandatory >"
            " A {Price {recursive true, value 1.5}, Motor {type 'V8'}} ; B {Price {value 2, unit 'EUR'}}",
            "A.Price + B.Price.value == sum(Price) & sum(Price.value) == 3.5",
        )
    )
    assert [feature.data for feature in model.features] == [
        {},
        {"Price": 1.5, "Motor.type": "V8"},
        {"Price": 2},
    ]
    assert (values(model, "TotalPrice"), model.warnings) == (["3.5"], [])


def test_an_inherited_attribute_takes_the_type_of_the_nearest_one_above():
    model = read(
        featureide(
            '<and name="R"><feature name="A"><attribute name="On" value="true"/>'
            '<attribute name="N" value="3"/><attribute name="Code" value="07"/></feature>'
            '<attribute name="Code" type="string" recursive="true"/>'
            '<attribute name="On" type="boolean" recursive="true"/></and>'
        ),
        "xml",
    )
    assert model.by_key["A"].data == {"On": True, "N": 3, "Code": "07"}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("A {Price 1} ; B {Price '2'}", "Price of B is not a number"),
        ("A {Price 1} ; B {Price}", "Price of B is not a number"),
        ("A {Price '1,50 €'} ; B {Price '2 €'}", "Price of A and B looks like a number"),
        ("A {Mass '1.200,5 kg'}", "looks like a number"),
        ("A {Price [5]}", "looks like a number"),
        ("A {Price 1} ; B {Price 1} ; C {price 2}", "price of C is not added to Price"),
        ("A {Price 1} ; B {Price {amount 2, currency 'EUR'}}", "Price.amount of B is not added to Price"),
        ("A {Price {value 1, unit 'EUR'}} ; B {Price {value 2, unit 'USD'}}", "in USD here"),
        ("A {Price {configurable true, type 'long'}}", "has no value"),
        ("A {Version 'v1.2', Code '007', Tags [1, 2], Day '2020-01-02', Cpu '8 cores at 3 GHz'}", ""),
    ],
)
def test_a_number_that_is_not_added_up_gets_a_warning(data, words):
    found = warnings(read(tree(f"R > optional > {data}")))
    assert words in found and bool(words) == bool(found)


@pytest.mark.parametrize(
    "feature",
    [
        '<feature name="R"><attribute name="Price" type="string" value="12.5"/></feature>',
        '<feature name="R"><property data-type="double" key="Price" value="12.5"/></feature>',
        '<feature name="R" Price="12.5" coordinates="1, 2"/>',
    ],
)
def test_a_number_in_the_wrong_place_of_the_xml_gets_a_warning(feature):
    (warning,) = read(featureide(feature), "xml").warnings
    assert "Price" in warning.message


def test_unknown_sections_are_skipped_unless_they_hold_rules():
    text = featureide('<feature name="R"/>')
    assert "skipped" in warnings(read(text.replace("<struct>", "<layout><a/></layout><struct>"), "xml"))
    with pytest.raises(fdc.ModelError, match="<constraint> is not supported"):
        read(text.replace("<struct>", "<constraint><rule/></constraint><struct>"), "xml")


def test_names_are_trimmed_unless_that_makes_two_the_same():
    struct = '<and name=" R"><feature name="Other"/><feature name="Other "/><feature name="A "/></and>'
    model = read(featureide(struct, "<var>Other </var>", "<impn><var> A\n</var><var>R</var></impn>"), "xml")
    assert selections(model) == ["Other ", "Other Other "]
    assert list(read(convert(model, "xml")[0], "xml").by_key) == ["R", "Other", "Other_2", "A"]


def test_sxfm_marks_out_of_place_are_read_with_a_warning():
    model = read(sxfm(":r R\n\t: A\n\t:g [1,1]\n\t\t:m B\n\t\t:o C", "c: (~A or ~(B))"), "xml")
    assert selections(model) == ["A C", "B", "C"]
    assert warnings(model).count("plain member") == 2 and "read as optional" in warnings(model)


def test_an_import_is_also_looked_for_from_the_top_folder(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "top.uvl").write_text("imports\n\tparts.wheel as w\n" + tree("Bike > optional > w.Wheel"))
    (tmp_path / "parts/wheel.uvl").write_text(
        "imports\n\tparts.rim as r\n" + tree("Wheel > optional > r.Rim")
    )
    (tmp_path / "parts/rim.uvl").write_text(tree("Rim"))
    model = fdc.load(tmp_path / "top.uvl")
    assert list(model.by_key) == ["Bike", "w.Wheel", "w.r.Rim"] and len(model.files) == 3


def test_a_text_is_an_enum_of_its_literals_and_any_other():
    model = read(
        tree(
            "R {Own 'other'} > optional > String C > optional > Integer n",
            "C != 'red' | R",
            "C != R.Own",
            "n == 0",
        )
    )
    assert {product["C.value"] for product in products(model)} == {None, "red", "other_"}
    for format in ("fdf", "uvl"):
        assert len(products(read(convert(model, format)[0], format))) == len(products(model)) == 5
    with fdc.Session(fdc.load(CASES / "text-values.uvl")) as session:
        assert session.domains().as_dict()["domains"]["Colour.value"] == ["red", "blue"]
        session.decide("Colour = 'blue'")
        assert session.solve(2).products == [
            {"Mug": True, "Colour": True, "Lid": False, "Colour.value": "blue"}
        ]


@pytest.mark.parametrize(
    ("outline", "constraints", "totals", "warned"),
    [
        (SCOOPS, ["Scoops.Price == 1.0 * Scoops", FEW], {2, 3, 4, 2.5, 3.5, 4.5}, ""),
        (SCOOPS, ["sum(Price) <= 3", f"{FEW} & Scoops / 4 == Scoops.Price"], {2, 2.25, 2.5, 2.75, 3}, ""),
        (SCOOPS, ["Scoops.Price == Scoops / 3", FEW, "!Lid"], {2, 2.3333, 2.6667}, "rounded"),
        (
            "R {P 1} > optional > A {P} ; B",
            ["A.P == B.P * 2", "B.P == 3"],
            {1, 4, 10},
            "B has no attribute 'P'",
        ),
        ("R > optional > Bag cardinality [0..2] {P}", ["Bag.P == 5"], {0, 5, 10}, ""),
    ],
)
def test_a_constraint_defines_an_attribute_without_a_value(outline, constraints, totals, warned):
    model = read(tree(outline, *constraints))
    assert warned in warnings(model) and bool(warned) == bool(model.warnings)
    for each in (model, *(read(convert(model, format)[0], format) for format in ("fdf", "uvl"))):
        key = next(key for key in each.by_key if key.startswith("Total"))
        assert set(map(float, values(each, key))) == totals and len(products(each)) == len(products(model))
    with pytest.raises(fdc.ModelError, match="numbers that formulas give"):
        convert(model, "xml")


def test_a_definition_cannot_rest_on_itself():
    with pytest.raises(fdc.ModelError, match=r"A\.P is defined by itself"):
        read(tree("R > optional > A {P}", "A.P == sum(P) + 1"))


@pytest.mark.parametrize(("extension", "name"), [("afm", "AFM"), ("CFR", "Clafer")])
def test_an_unsupported_format_is_named_in_one_line(extension, name):
    with pytest.raises(fdc.ModelError, match=f"{name} format is not supported") as caught:
        read("%Relationships\nA: [B];", extension)
    assert "\n" not in str(caught.value)
    assert read("root feature R;", extension).root.name == "R"


FULL = tree(
    "Cup {extended__, Price {value 2.50, unit 'EUR'}, Own 'red'} > optional > Integer Scoops {Price} ;"
    " String Colour cardinality [0..2] {Price 1} << Bag {Mass}",
    f"{FEW} & Scoops.Price == 1.5 * Scoops",
    "Colour == Cup.Own | 'blue' != Colour",
    "Bag.Mass == avg(Price, Cup) + Scoops.Price",
)


@pytest.mark.parametrize("name", ["full.uvl", "inherited-attribute.xml", "brackets.sxfm", "old-levels.uvl"])
def test_a_damaged_case_is_refused_or_can_be_converted(name, seeds=300):
    whole, loaded = FULL.encode() if name == "full.uvl" else (CASES / name).read_bytes(), 0
    for seed in range(seeds):
        try:
            model = read(damaged(whole, random.Random(seed)), name.partition(".")[2])
            format = ("fdf", "uvl", "xml")[seed % 3]
            text = convert(model, format)[0]
        except fdc.ModelError as error:
            assert re.search(r"(?m)^model\.\w+:\d+:\d+: error: ", str(error))
        else:
            loaded += 1
            assert len(read(text, format).items) >= len(model.items)
    assert loaded > seeds / 30
