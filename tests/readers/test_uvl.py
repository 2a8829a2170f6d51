from fractions import Fraction

import pytest

import fdc
from tests.readers.support import products, read, selections, tree, values, warnings

ABC = "R > optional > A ; B ; C"
PRICED = "R {p 1} > optional > A {p 2} > optional > B {p 4} << C {p 8}"


def spaced_out(text):
    return "".join(f"{line}\n\n// note\n" for line in text.splitlines())


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (tree('R > optional > "Wi-Fi"', '"Wi-Fi"'), 1),
        (tree('R {doc "v1.2"}'), 1),
        (tree("R {a 2, b 3}", "R.a * R.b + R.a * R.b == 12"), 1),
        (spaced_out(tree("R > optional > A ; B", "A => B")), 3),
        (tree("R > optional > A") + "\t\t", 2),
        ((tree("R > optional > A") + "\t\t\n").replace("\n", "\r\n"), 2),
        (tree(ABC, "A /* x */ & B /* y */ & C"), 1),
        (tree("R > or > A ; B < alternative > C ; D < optional > E"), 12),
        (tree("R > [10..11] > " + " ; ".join(f"F{i}" for i in range(1, 12))), 12),
        (tree("R > [2] > A ; B ; C < [2..*] > D ; E ; F"), 12),
        (tree("R > [3..*] > A ; B"), 0),
        (tree(ABC, '"A" & (\nB |\n// why\n   C)'), 3),
        (tree("R > optional > A {constraint A => B} ; B {constraints [B => C, C => A]} ; C"), 2),
        (tree("R > optional > A {fancy} ; B {fancy false}", "A.fancy & !B.fancy"), 2),
        (tree("R {n 'x', m \"y\"}", "R.n == 'x' & R.n != R.m & len(R.m) == 1"), 1),
        (tree("R {n 'x'}", "R.n == 'y'"), 0),
        (tree("R > optional > String S ; Boolean B", "S => B"), 3),
        (tree("R {Box {Size 3, Tags [1, 'a', {b 2}]}}", "R.Box.Size == 3"), 1),
        (tree('R > optional > Integer ; sum ; features ; "or"', "sum & features & Integer"), 2),
        ("namespace a.b\ninclude\n\tBoolean.*\n\tArithmetic.feature-cardinality\n" + tree(ABC), 8),
    ],
)
def test_counts(text, count):
    assert len(products(read(text))) == count


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("A => B => C", lambda a, b, c: not (not a or b) or c),
        ("A | B & C", lambda a, b, c: a or (b and c)),
        ("!A & B | C", lambda a, b, c: (not a and b) or c),
        ("A | B => C", lambda a, b, c: not (a or b) or c),
        ("A <=> B => C", lambda a, b, c: a == (not b or c)),
        ("!A.p > 0 & B", lambda a, b, c: not a and b),
        ("A.p - B.p - C.p == -6", lambda a, b, c: not a and b and c),
        ("A.p / 2 / 2 == 0.25", lambda a, b, c: a),
        ("A.p / B.p < 9", lambda a, b, c: b),
        ("-(A.p + B.p) * 2 == -6", lambda a, b, c: a and b),
        ("floor(C.p / 3) + ceil(B.p / 3) == 2", lambda a, b, c: b and c),
    ],
)
def test_operators(written, meant):
    model = read(tree("R > optional > A {p 1} ; B {p 2} ; C {p 4}", written))
    found = {(p["A"], p["B"], p["C"]) for p in products(model)}
    truths = (False, True)
    assert found == {(a, b, c) for a in truths for b in truths for c in truths if meant(a, b, c)}


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("sum(p) == 11", ["A C"]),
        ("sum(p, A) == 6", ["A B", "A B C"]),
        ("sum(A, p) == 6", ["A B", "A B C"]),
        ("avg(p) == 4.5", ["C"]),
        ("avg(p, A) >= 0", ["A", "A B", "A B C", "A C"]),
        ("!(avg(p, A) >= 0)", ["", "C"]),
    ],
)
def test_aggregates(constraint, expected):
    assert selections(read(tree(PRICED, constraint))) == expected


def test_a_negative_attribute_can_force_its_feature():
    assert selections(read(tree("R {p 10} > optional > D {p -3}", "sum(p) < 10"))) == ["D"]


def test_a_dead_parent_has_dead_children():
    assert selections(read(tree("R > optional > P > optional > C", "!P"))) == [""]


def test_integer_features():
    model = read(tree("R > mandatory > Integer n", "n >= 2 & n <= 4"))
    assert values(model, "n.value") == [2, 3, 4]
    assert model.by_key["n"].value is model.by_key["n.value"]
    optional = read(tree("R > optional > Integer n", "n >= 0 & sum(n) <= 1"))
    assert sorted((p["n"], p["n.value"]) for p in products(optional)) == [(False, 0), (True, 0), (True, 1)]


def test_real_features_state_their_places():
    model = read(tree("Real r", "r > 0.1 & r < 0.13"))
    assert values(model, "r.value") == ["0.11", "0.12"]
    assert "decimal with 2 places" in warnings(model)
    assert values(read(tree("Real r", "r == 0.125")), "r.value") == ["0.125"]
    stated = read(tree("Real r {places 1}", "r > 0 & r < 0.25"))
    assert (values(stated, "r.value"), warnings(stated)) == (["0.1", "0.2"], "")


def test_data_and_descriptions():
    model = read(tree("R {abstract, doc 'The root', Price 1.50, Note \"a.b\", Big 1e3}"))
    assert (model.root.abstract, model.root.description) == (True, "The root")
    assert model.root.data == {"Price": Fraction(3, 2), "Note": "a.b", "Big": 1000}
    assert list(model.by_key) == ["R"]


def test_totals():
    model = read(tree("R {Price 1.50, weight 2.0} > optional > A {Price 2.25, weight 3} ; B {Price 'ask'}"))
    assert values(model, "TotalPrice") == ["1.50", "3.75"]
    assert values(model, "TotalWeight") == [2, 5]
    assert model.by_key["TotalPrice"].totals == "Price"
    assert "the Price of B is not a number" in warnings(model)


def test_a_total_gives_way_to_a_feature_of_its_name():
    model = read(tree("R {Price 1} > optional > TotalPrice {Price 2}"))
    assert values(model, "TotalPrice_") == [1, 3]
    assert "'TotalPrice_'" in warnings(model)


def test_names_are_compared_in_nfc():
    assert selections(read(tree("R > optional > Gro\u0308ße", '"Größe"'))) == ["Größe"]


@pytest.mark.parametrize(
    ("outline", "constraints", "expected"),
    [
        ("R > mandatory > A cardinality [2..3]", [], ["A[1] A[2]", "A[1] A[2] A[3]"]),
        ("R > mandatory > A cardinality [0..1]", [], ["", "A[1]"]),
        ("R > optional > A cardinality [2..3]", [], ["", "A[1] A[2]", "A[1] A[2] A[3]"]),
        ("R > optional > A cardinality [0]", [], [""]),
        ("R > alternative > A cardinality [1..2] ; B", [], ["A[1]", "A[1] A[2]", "B"]),
        ("A cardinality [1..2]", [], ["A[1]", "A[1] A[2]"]),
        (
            "R > optional > A cardinality [1..2] > optional > B",
            ["B"],
            ["A[1] A[1].B", "A[1] A[1].B A[2] A[2].B"],
        ),
        (
            "R > mandatory > A cardinality [2] > optional > B << D",
            ["D => B"],
            ["A[1] A[1].B A[2] A[2].B D", "A[1] A[1].B A[2] D", "A[1] A[2] A[2].B D"],
        ),
        ("R > optional > A cardinality [1..3] {p 2}", ["sum(p) == 4"], ["A[1] A[2]"]),
        ("R {p 4} > optional > A cardinality [1..3] {p 2}", ["A.p == R.p"], ["A[1] A[2]"]),
        (
            "R > mandatory > A cardinality [2] > optional > B {constraint D => B} << D",
            [],
            ["A[1] A[1].B A[2] A[2].B D"],
        ),
        (
            "R > mandatory > A cardinality [1] > mandatory > B cardinality [2] > optional > C << E",
            ["E => !C"],
            ["A[1] A[1].B[1] A[1].B[2] A[1].E"],
        ),
    ],
)
def test_cardinalities(outline, constraints, expected):
    assert selections(read(tree(outline, *constraints))) == expected


def test_an_open_cardinality_is_bounded_with_a_warning():
    model = read(tree("R > mandatory > A cardinality [2..*]"))
    assert len(products(model)) == 11
    assert "[2..12]" in warnings(model)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (tree("R > optional > Wi-Fi"), 4, "double quotes"),
        (tree("R > optional > Wi Fi"), 4, "double quotes"),
        (tree('R > optional > "Wi-Fi"', "Wi-Fi"), 6, 'double quotes: "Wi-Fi"'),
        (tree('R > optional > "Wi-Fi" ; Wi ; Fi', "Wi-Fi"), 8, 'double quotes: "Wi-Fi"'),
        (tree("R > optional > Light", "Ligth"), 6, "did you mean 'Light'"),
        (tree("R {Price 1}", "R.Prize > 0"), 4, "did you mean 'Price'"),
        (tree("R {Price 1}", "sum(Prize) > 0"), 4, "did you mean 'Price'"),
        (tree("R {Price 1}", "sum(Price, Q) > 0"), 4, "unknown feature 'Q'"),
        (tree("R {Price 1}", "R.Price"), 4, "expected a condition"),
        (tree("R {n 'x'}", "sum(n) > 0"), 4, "not a number"),
        (tree("String S", "len(S) == 3"), 4, "text of the String feature 'S'"),
        (tree("String S", "len(S) > 2"), 4, "text of the String feature 'S'"),
        (tree("R", "R + 1 > 0"), 4, "expected a number"),
        (tree("R", "max(1) > 0"), 4, "unknown function 'max'"),
        (tree("R", "R = R"), 4, "=="),
        (tree("R", "R and R"), 4, "! & |"),
        (tree("R", "(R", "R"), 4, "never closed"),
        (tree("R", "R /* R"), 4, "never closed"),
        (tree("R {a 1, a 2}"), 2, "twice"),
        (tree("R > A"), 3, "expected a group"),
        (tree("R > optional"), 3, "no features"),
        (tree("R > [3..2] > A"), 3, "above the upper bound"),
        (tree("R > optional > x.Y"), 4, "nothing is imported as 'x'"),
        ("features\n    R\n        or\n            A\n          B\n", 5, "indentation"),
        ("feature\n\tR\n", 1, "expected a section"),
        ("", 1, "no features"),
    ],
)
def test_errors(text, line, words):
    with pytest.raises(fdc.ModelError) as caught:
        read(text)
    first = caught.value.diagnostics[0]
    assert (first.span.line, words in str(first)) == (line, True), str(first)


def test_a_duplicate_name_shows_both_lines():
    with pytest.raises(fdc.ModelError, match="duplicate name 'R'") as caught:
        read(tree("R > optional > R"))
    (error,) = caught.value.diagnostics
    assert (error.span.line, error.related[0][0].line) == (4, 2)


def test_one_run_shows_all_errors():
    with pytest.raises(fdc.ModelError) as caught:
        read(tree("R > optional > A ; A", "A &", "X | Y"))
    assert [error.span.line for error in caught.value.diagnostics] == [5, 7, 8, 8]


def load_files(folder, **files):
    for name, text in files.items():
        path = folder / (name.replace("__", "/") + ".uvl")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return fdc.load(folder / "main.uvl")


def test_imports_are_read_beside_the_importing_file(tmp_path):
    model = load_files(
        tmp_path,
        main="imports\n\ta.b as x\n" + tree("R > optional > x.S {p 1} ; F", "F <=> x.c.G", "sum(p) <= 3"),
        a__b="imports\n\tc\n" + tree("S > optional > c.T ; F", "F => c.G"),
        a__c=tree("T > optional > G {p 2}"),
    )
    assert selections(model) == ["", "x.S", "x.S x.c.T", "x.S x.c.T x.c.G F", "x.S x.c.T x.c.G x.F F"]


def test_a_file_can_be_mounted_twice_and_repeated(tmp_path):
    model = load_files(
        tmp_path,
        main="imports\n\tb as x\n\tb as y\n\tb\n" + tree("R > mandatory > x.S ; y.S cardinality [2]"),
        b=tree("S > optional > F {p 1}", "sum(p) == 1"),
    )
    assert selections(model) == ["x.S x.F y.S[1] y.S[1].F y.S[2] y.S[2].F"]
    assert "not in the tree" in warnings(model)


@pytest.mark.parametrize(
    ("imported", "mounted", "other", "words"),
    [
        ("b", "b.S", "imports\n\tmain\n" + tree("S"), r"b.uvl:2:2: .*cycle: main.uvl -> b.uvl -> main.uvl"),
        ("c", "c.S", "", r"main.uvl:2:2: .*cannot find .*c\.uvl"),
        ('"..".b as b', "b.S", "", "in or below"),
        ("b", "b.F", tree("S > optional > F"), "write b.S"),
        ("b", "b.S ; b.S", tree("S"), "mounted twice"),
        ("b", "b.S", tree("S", "X"), r"b.uvl:4:2: .*unknown feature"),
    ],
)
def test_faulty_imports(tmp_path, imported, mounted, other, words):
    with pytest.raises(fdc.ModelError, match=words):
        load_files(tmp_path, main=f"imports\n\t{imported}\n" + tree(f"R > optional > {mounted}"), b=other)


def test_imports_that_double_at_every_level_are_refused_before_they_are_copied(tmp_path):
    names = ["main", *(f"f{level}" for level in range(40))]
    body = tree("R > optional > x.R ; y.R")
    files = {name: f"imports\n\tf{at} as x\n\tf{at} as y\n{body}" for at, name in enumerate(names)}
    with pytest.raises(fdc.ModelError, match="1,000,000 variables"):
        load_files(tmp_path, **files, f40=tree("R"))
