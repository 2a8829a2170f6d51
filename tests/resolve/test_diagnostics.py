"""Faulty FdFeatures gets located errors in the language's words, and odd files read like clean ones."""

import random
import re

import pytest

import fdc
from fdc.core import files
from tests.support import EVENT, EXAMPLES, model_of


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
        ("int a; int b is a * a * a * a; int c is b * b * b * b * b;", "c", "limit of 150 digits"),
    ],
)
def test_each_fault_is_one_located_error(body, place, words):
    (error,) = errors_of(body)
    assert words in f"{error.message} {error.hint}"
    assert place in (None, error.span.text)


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


@pytest.mark.parametrize("path", [EVENT, EXAMPLES / "bike.fdf"])
def test_garbled_text_gives_a_model_or_a_model_error(path):
    rng = random.Random(1)
    tokens = re.findall(r"\s+|\w+|.", path.read_text())
    refused = 0
    for _ in range(400):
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
    assert 100 < refused < 400
