"""Faulty FdFeatures gets located errors in the language's words, and odd files read like clean ones."""

import random
import re

import pytest

import fdc
from fdc.core import files
from tests.resolve.test_catalogues import SHOP
from tests.support import EVENT, EXAMPLES, model_of

NESTED_INSTANCES = "".join(f"feature F{n} [0..2] {{" for n in range(25)) + "}" * 25
DOUBLING_TYPES = "".join(f"type T{n} {{ feature L is T{n + 1}; feature R is T{n + 1}; }}" for n in range(40))
DOUBLING_TYPES += "type T40;"


def errors_of(body):
    with pytest.raises(fdc.ModelError) as caught:
        model_of(body)
    return [diagnostic for diagnostic in caught.value.diagnostics if diagnostic.severity == "error"]


@pytest.mark.parametrize(
    ("body", "place", "words"),
    [
        ("feature A : optinal;", "optinal", "did you mean 'optional'"),
        ("int x in [1..3]\nint y;", "\n", "missing ';'"),
        ("int x is 1 +;", ";", "expected an expression"),
        ("constraint 1 < 2 < 3;", "<", "do not chain"),
        ("feature A; constraint Named A -> A }", "A", "rules in braces"),
        ("feature Wi-Fi;", "-", "double quotes"),
        ("feature 4WD;", "4WD", "double quotes"),
        ("feature and;", "and", "double quotes"),
        ("feature A; constraint A & A;", "&", "write 'and'"),
        ("/* open", "/*", "never closed"),
        ("int Length; constraint Lenght > 1;", "Lenght", "did you mean Length"),
        ("feature A { bool x; } feature B { bool x; } constraint x;", "x", "A.x or B.x"),
        ("enum C in {Red, Blue}; constraint C = Bleu;", "Bleu", "write Blue"),
        ("feature A; feature A;", "A", "duplicate name"),
        ("feature A; int x is A + 1;", "A", "this is a Boolean"),
        ("int x; constraint x;", "x", "expected a condition"),
        ("int x; constraint x is selected;", "x", "only a feature"),
        ("enum E in {A = 1, B};", "B", "every member has a value"),
        ("group oneOf { feature A : optional; }", "optional", "means nothing"),
        ("feature A; int x is sum(children.Cost);", "Cost", "no member of the collection"),
        ("const int A = A + 1;", "A + 1", "depends on itself"),
        ("int x; const int A = x;", "x", "expected a constant"),
        ("feature B [0..2] { int v; } constraint B.v > 1;", "B", "several instances"),
        ("feature B [0..2]; constraint B[3];", "B[3]", "no B[3]"),
        ("bool a; table T (a) { allow (true); forbid (false); }", "forbid (false)", "not both"),
        ("bool a; bool b; default a or b;", "a or b", "must be a decision"),
        ("feature A [0..2000] { feature B [0..2000]; }", "[0..2000]", "1,000,000 variables"),
        (f"int x is {'(' * 501}1{')' * 501};", "(", "limit of 500"),
        (f"int x is {'-' * 600}1;", None, "limit of 500"),
        (f"int x is {'9' * 5000};", None, "limit of 150 digits"),
        (NESTED_INSTANCES, "[0..2]", "1,000,000 variables"),
        (f"{DOUBLING_TYPES} feature A is T0;", "A", "1,000,000 variables"),
        ("int W in [1..5] mm; constraint W > 1;", "mm", '@unit("mm")'),
        ("int W in [100mm..200mm];", "100mm", '@unit("mm")'),
        ('string Name; constraint Name = "x";', "string", "with an enum"),
        ("decimal(2) P is 12,50;", "50", "decimal point"),
        ("enum C in {A, B}; int P is case C of A: 1; B: 2; end; constraint P > 1;", "case", "if ... then"),
        ("feature D [0..2]; constraint forall(d in D: d);", "forall", "all(x in"),
        ("feature D [0..2]; forall d in D { d; } int x is 1;", "forall", "all(x in"),
        ("enum Color in {Red}; constraint Colr = Red;", "Colr", "did you mean Color"),
        ("enum E in {A, B;\nint y in [1..2]; constraint y > 1;", ";", "'}'"),
        ("constraint X { true;\nint y in [1..2]; constraint y > 1;", ";", "missing '}'"),
        ("catalogue C { A, B } enum E in C; constraint E = B;", ",", "ends with ';'"),
        ("catalogue C (int N) { A (2.5); }", "2.5", "0 decimal places"),
        ("catalogue C (int N) { A; }", "A", "0 values instead of 1"),
        ("catalogue C (int N) { A (1); } enum E in C; int x is E.M;", "M", "no column"),
        ("enum E in Nope; constraint E = X and E.P > 1;", "Nope", "unknown catalogue"),
        ("type T { int x is Nope; } feature A is T; feature B [1..200] is T;", "Nope", "unknown name"),
        ("type T { feature A is U; } type U is T; feature X is T; constraint X.A;", "U", "contains itself"),
        ('const text A = "x"; int y is A + 1;', "A", "this is a text"),
        (
            "int w in [1..9]; int v; table (w) gives (v) { allow (1..5, 1); allow (5, 2); }",
            "allow (5, 2)",
            "different",
        ),
        ("bool b; decimal(1) v; table (b) gives (v) { allow (*, 1.25); }", "1.25", "1 decimal place"),
        ("bool b; int v; table (b) gives (v) { allow (true, 1..2); }", "1..2", "one value"),
        ("int x in [1..5 step 0];", "0", "above 0"),
        ("int x in [1..5]; constraint all(y in x: y > 1);", "x", "not a collection"),
        ('@lable("x") feature A;', "@lable", "did you mean @label"),
        ("@hidden feature A { @required bool b; }", "@required", "both"),
        ("@secret enum E in {A, B};", "E", "no default"),
        ("@price int x is 1; @price int y is 2;", "@price", "at most one"),
        ('@unit("mm") bool b;', "@unit", "only before a number"),
        ('@swatch("red;x") feature A;', '"red;x"', "no colour"),
        ('@image("../a.png") feature A;', '"../a.png"', "model's folder"),
        ("bool a; test t { given a or a; }", "a or a", "must be a decision"),
        ("int a; int b is a * a * a * a; int c is b * b * b * b * b;", "c", "limit of 150 digits"),
    ],
)
def test_each_fault_is_one_located_error(body, place, words):
    (error,) = errors_of(body)
    assert words in f"{error.message} {error.hint}"
    assert place in (None, error.span.text)


@pytest.mark.parametrize(
    ("body", "places"),
    [
        ("decimal(2) a is w * w / 1000;", ["w * w / 1000"]),
        ("decimal(2) a is 9.5 * (1 - w / 100);", ["w / 100"]),
        ("int a is ceil(w / 2); constraint 1.5 < w / 4;", ["w / 2", "w / 4"]),
        ("const decimal(2) Vat = 19 / 100;", ["19 / 100"]),
        ("decimal(2) a is w / 100.0 + floor(w / 2) + w * 10 / 5 + s / 50 + 8 / 4; int b is w / 2;", []),
        (
            "feature Cpu [0..2]; constraint Cpu[1] = Cpu[2]; constraint Cpu[1] <-> Cpu[2];",
            ["Cpu[1] = Cpu[2]"],
        ),
        ('enum Ram in {"8", "16"}; constraint Ram >= 16; constraint Ram >= "16";', ["Ram"]),
        ('enum Ram in {"8" = 8, "16" = 16}; constraint Ram >= 16;', []),
        ("@hidden feature A { bool b; bool c; default c; int d is 1; }", ["b"]),
        ("part A : optional { int x ifIn: is 1, ifOut: is 0; }", ["ifOut: is 0"]),
        ('catalogue C (text T) { A ("a"); } enum E in C; constraint E.T != "b";', ['"b"']),
    ],
)
def test_traps_get_warnings(body, places):
    model = model_of(f"int w in [1..9]; {body} int s in [100..500 step 50];")
    assert [warning.span.text for warning in model.warnings] == places


def test_an_error_in_a_type_shows_a_place_of_use():
    (error,) = errors_of("type T { int x is Nope; }\nfeature A is T;")
    assert [(span.text, span.line) for span, _ in error.related] == [("A", 3)]


def test_one_run_shows_syntax_name_and_type_errors():
    errors = errors_of("feature A : optinal;\nint x is ;\nconstraint A and x > Nope;\nint y is true;")
    assert [error.span.line for error in errors] == [2, 3, 4, 5]


def test_a_diagnostic_shows_the_line_a_caret_and_a_hint():
    assert str(errors_of("\tint Length; constraint Lenght > 1; // \x1b[2J")[0]).splitlines() == [
        "model.fdf:2:25: error: unknown name 'Lenght'",
        "   2 |     int Length; constraint Lenght > 1; // \\x1b[2J",
        "     |                            ^^^^^^",
        "  hint: did you mean Length?",
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    path = tmp_path / "model.fdf"
    path.write_bytes(
        "// é\nroot feature R {\n\n  feature Größe; // x\n}".replace("\n", newline).encode(encoding)
    )
    model = fdc.load(path)
    assert model.by_key["Größe"].span.line == 4
    assert len(model.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no root feature"),
        (b"\x00\x01\x02", "binary"),
        (b"\x81\x8d", "not valid UTF-8"),
        (b" " * 101, "limit"),
    ],
)
def test_files_that_are_no_model(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100)
    (tmp_path / "model.fdf").write_bytes(data)
    with pytest.raises(fdc.ModelError, match=words):
        fdc.load(tmp_path / "model.fdf")


@pytest.mark.parametrize("path", [EVENT, EXAMPLES / "bike.fdf", SHOP / "kiosk.fdf"])
def test_garbled_text_gives_a_model_or_a_model_error(path):
    rng = random.Random(1)
    tokens = re.findall(r'"[^"\n]*"|\s+|\w+|.', re.sub("//.*", "", fdc.load(path).text()))
    refused = 0
    for _ in range(300):
        garbled = tokens[: rng.choice([len(tokens)] * 5 + [rng.randrange(1, len(tokens))])]
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(garbled) + 1)
            garbled[at : at + rng.randint(0, 2)] = rng.choices(
                [*tokens, '"', "*", "parent"], k=rng.randint(0, 2)
            )
        try:
            fdc.to_minizinc(fdc.loads("".join(garbled)))
        except fdc.ModelError as error:
            refused += 1
            assert re.match(r"<text>:\d+:\d+: ", str(error))
            assert not re.search(r"_SEMI|LBRACE|\$END", str(error))
    assert 50 < refused < 300
