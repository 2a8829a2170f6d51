"""Every reader against files as people save them, damaged files, and the limits."""

import random
import re
import threading
from collections import Counter

import pytest

import fdc
from fdc.core.errors import Report
from fdc.core.limits import allow_deep_nesting
from fdc.core.nesting import deep
from fdc.emitters.convert import convert
from fdc.model.printing import show
from fdc.readers.imported import read_imported
from tests.readers.support import featureide, read, sxfm, tree, warnings

UVL = "namespace Bike\n" + tree(
    "Bike {abstract, Price 100} > mandatory > Größe > alternative > S {Price -1.5, doc 'x'} ; L <<<"
    ' optional > "Wi-Fi" {constraint S | L} ; Integer n ;'
    " Bag cardinality [1..2] {Box {Tags [1, 2]}} > [1..*] > Zip",
    '"Wi-Fi" => !S & (L <=> Zip) // why',
    "sum(Price, Bike) / 2 <= n * 3 - floor(S.Price) /* because */",
)
XML = featureide(
    '<and name="Bike">\n\t<description>Größe</description>\n\t<alt mandatory="true" name="Größe">\n'
    '\t\t<feature name="S">\n\t\t\t<attribute name="Price" type="double" value="1.5"/>\n\t\t</feature>\n'
    '\t\t<feature name="L"/>\n\t</alt>\n</and>',
    "<imp><var>S</var><not><disj><var>L</var><var>Größe</var></disj></not></imp>",
    "<atmost1><var>S</var><var>L</var></atmost1>",
)
SXFM = sxfm(":r Bike\n\t:m Größe (g)\n\t\t:g [1,1]\n\t\t\t: S (s)\n\t\t\t: L\n\t:o Bag (b)", "c1: ~s or b")
DIMACS = "c 1 Größe\nc 2 S\np cnf 3 2\n1 -2 0\n2\n3 0\n"
SAMPLES = {
    "uvl": (UVL, "// c"),
    "xml": (XML, "<!-- c -->"),
    "sxfm": (SXFM, "<!-- c -->"),
    "cnf": (DIMACS, "c"),
}

SAVED = {
    "mark": lambda text, comment: text.encode("utf-8-sig"),
    "utf-16": lambda text, comment: text.encode("utf-16"),
    "utf-16 big": lambda text, comment: ("\ufeff" + text).encode("utf-16-be"),
    "windows": lambda text, comment: text.replace("\n", "\r\n").encode("cp1252"),
    "cr": lambda text, comment: text.replace("\n", "\r"),
    "no last newline": lambda text, comment: text.rstrip(),
    "spaces": lambda text, comment: text.replace("\t", "   "),
    "some spaces": lambda text, comment: text.replace("\t\t\t", " " * 12),
    "hard spaces": lambda text, comment: text.replace("\t", "\xa0 ") if "<struct" not in text else text,
    "trailing blanks": lambda text, comment: text.replace("\n", " \t\n"),
    "blank lines": lambda text, comment: "\n" + text.replace("\n", "\n\n\t \n"),
    "comments": lambda text, comment: f"{comment}\n" + text.replace("\n", f"\n {comment}\n"),
    "indented": lambda text, comment: re.sub(r"(?m)^", "\t", text),
    "decomposed": lambda text, comment: text.replace("ö", "o\u0308", 1 + text.count("<description>")),
}


def meaning(model):
    features = [(feature.key, feature.data, feature.abstract) for feature in model.features]
    return model.format, features, [show(rule.expr) for rule in model.rules]


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("extension", SAMPLES)
def test_how_a_file_is_saved_or_named_changes_nothing(extension, way):
    clean = meaning(read(SAMPLES[extension][0], extension))
    saved = SAVED[way](*SAMPLES[extension])
    model = read(saved, extension.upper())
    assert meaning(model) == meaning(read(saved, "txt")) == clean
    assert ("Windows-1252" in warnings(model)) == (way == "windows")


@pytest.mark.parametrize("text", [XML, SXFM])
@pytest.mark.parametrize(
    ("declared", "actual"),
    [("ISO-8859-1", "latin-1"), ("macintosh", "mac-roman"), ("UTF-16", "utf-8"), ("UTF-8", "utf-16")],
)
def test_xml_is_decoded_as_it_declares(text, declared, actual):
    model = read(f'\n<?xml version="1.0" encoding="{declared}"?>\n{text}'.encode(actual), "xml")
    assert (meaning(model), model.warnings) == (meaning(read(text, "xml")), [])


def test_mixed_indentation_with_two_readings_gets_a_warning():
    assert "a tab was taken to be 4" in warnings(read(sxfm(":r R\n\t:o A\n    :o B"), "xml"))


@pytest.mark.parametrize("name", ["model.fdf", "model.txt", "model"])
def test_fdfeatures_is_left_to_its_own_reader(name):
    assert read_imported(name, b"// features\nconst int n = 1; root feature R;", Report()) is None


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        lines, words = data.splitlines(True) or [b""], re.findall(rb"\w+|\W", data) or [b""]
        data = rng.choice(
            [
                data[:at],
                data[:at] + data[at + rng.randint(1, 9) :],
                data[:at] + bytes([rng.randrange(256)]) + data[at + 1 :],
                data[:at] + data[other : other + rng.randint(1, 30)] + data[at:],
                data.replace(rng.choice(words), rng.choice(words), 1),
                data.replace(rng.choice(lines), rng.choice([b"", *lines]), 1),
            ]
        )
    return data


@pytest.mark.parametrize("extension", SAMPLES)
def test_a_damaged_file_loads_or_gets_a_located_error(extension, seeds=1500):
    refused = 0
    for seed in range(seeds):
        data = damaged(SAMPLES[extension][0].encode(), random.Random(seed))
        try:
            model = read(data, extension)
        except fdc.ModelError as error:
            refused += 1
            assert re.search(r"(?m)^model\.\w+:\d+:\d+: error: ", str(error)), data
        else:
            assert len(fdc.loads(convert(model, "fdf")[0]).items) == len(model.items), data
    assert seeds / 4 < refused < seeds


def deep_uvl(levels):
    return tree(" > optional > ".join(f"F{level}" for level in range(levels)))


def deep_xml(levels):
    return featureide("".join(f'<and name="F{level}">' for level in range(levels)) + "</and>" * levels)


def xml_rule(rule):
    return featureide('<feature name="R"/>', rule)


@pytest.mark.parametrize(
    ("extension", "nested"),
    [
        ("uvl", deep_uvl),
        ("uvl", lambda n: tree("R", "(" * n + "R" + ")" * n)),
        ("uvl", lambda n: tree("R", "!" * n + "R")),
        ("uvl", lambda n: tree("R", "R => " * n + "R")),
        ("uvl", lambda n: tree("R " + "{a " * n + "}" * n)),
        ("xml", deep_xml),
        ("xml", lambda n: xml_rule("<not>" * n + "<var>R</var>" + "</not>" * n)),
        ("xml", lambda n: sxfm(":r R\n" + "\n".join("\t" * i + f":o F{i}" for i in range(1, n)))),
    ],
)
def test_nesting_is_refused_just_over_the_limit(extension, nested):
    model = read(nested(500), extension)
    assert convert(model, "uvl")[0].startswith("features")
    for levels in (501, 2_000):
        with pytest.raises(fdc.ModelError, match="limit of 500 levels"):
            read(nested(levels), extension)


@pytest.mark.parametrize(
    ("extension", "chain"),
    [
        ("uvl", lambda n: tree("R", " | ".join(["R"] * n))),
        ("uvl", lambda n: tree("R", "1" + " + 1 - 1" * (n // 2 - 1) + " + 1 > 0")),
        ("xml", lambda n: xml_rule("<disj><var>R</var>" * n + "</disj>" * n)),
        ("xml", lambda n: xml_rule("<conj>" * n + "<var>R</var></conj>" * n)),
        ("xml", lambda n: sxfm(":r R", "c: " + " or ".join(["R"] * n))),
        ("cnf", lambda n: "p cnf 1 1\n" + "1 " * n + "0"),
    ],
)
def test_a_long_chain_is_not_nesting(extension, chain):
    rule = read(chain(50_000), extension).rules[-1]
    assert max(len(part.args) for part in rule.expr.walk()) == 50_000


@pytest.mark.parametrize(
    ("extension", "text", "limit"),
    [
        ("uvl", tree("R cardinality [1..2000000]"), "1,000,000 variables"),
        ("uvl", tree(" > or > ".join(f"F{i} cardinality [0..200]" for i in range(3))), "1,000,000 variables"),
        ("cnf", "p cnf 99999999999 0", "1,000,000 variables"),
        ("cnf", "p cnf 1 1\n" + "9" * 9000 + " 0", "1,000,000 variables"),
        ("uvl", tree("R {p 1e999999999}"), "150 digits"),
        ("uvl", tree("R", "1e-200 > 0"), "150 digits"),
        ("uvl", tree(f"R > [1..{'9' * 9000}] > A"), "150 digits"),
        (
            "xml",
            featureide('<and name="R"><attribute name="p" type="double" value="1E99999"/></and>'),
            "150 digits",
        ),
    ],
    ids=lambda value: value[:20],
)
def test_sizes_over_a_limit_are_refused(extension, text, limit):
    with pytest.raises(fdc.ModelError, match=limit):
        read(text, extension)


def test_recursion_through_c_reaches_the_nesting_limit():
    """Python 3.12 allows such calls a fixed depth in each thread."""
    threads = Counter()

    @deep
    def depth(levels):
        threads[threading.current_thread()] += 1
        return 1 + sum(map(depth, [levels - 1])) if levels else 0

    allow_deep_nesting()
    assert depth(2_000) == 2_000 and max(threads.values()) < 100
    with pytest.raises(TypeError):
        depth("many")


@pytest.mark.parametrize("format", ["uvl", "xml", "dimacs"])
def test_nested_conditionals_are_converted(format):
    def converted(levels):
        number = "".join(f"if x = {n % 2} and not A then {n % 3} else " for n in range(levels))
        test = "".join(f"if x = {n % 2} then A else " for n in range(levels))
        body = f"feature A : optional; int x in [0..2]; int y is {number} 2; constraint {test} y = 2;"
        return read(convert(fdc.loads(f"root feature R {{ {body} }}"), format)[0], format)

    assert len(converted(300).items) > 3
    with fdc.Session(converted(45), eager=False) as session:
        assert len(session.solve(9).products) == 4
