"""What an editor learns about a text."""

import os
import random
import re

import pytest

import fdc
from fdc.resolve.inspection import diagnose, inspect
from tests.resolve.test_catalogues import SHOP
from tests.support import EXAMPLES


def meanings(found):
    """Each use as its text and line, with the kinds and lines of its declarations."""
    symbols = found.names.symbols
    return {
        (use.text, use.line): [(symbols[span].kind, span.line) for span in spans]
        for use, spans in found.names.uses.items()
    }


def test_every_name_leads_to_its_declaration_in_spite_of_errors():
    text = """catalogue Cpus (int Cores) {
      X1 (4); }
    type Slot {
      enum Cpu in Cpus; }
    root feature R {
      feature S [1..2] is Slot;
      int broken is ;
      const int Most = 8;
      constraint all(s in S:
        s.Cpu.Cores < Most + Nope);
      table (S[1].Cpu) { allow (X1);
        allow (X1); }"""
    found = inspect("model.fdf", text)
    assert (found.model, [each.span.line for each in found.diagnostics]) == (None, [7, 10])
    assert meanings(found) == {
        ("Cpus", 4): [("catalogue", 1)], ("Slot", 6): [("type", 3)], ("S", 9): [("feature", 6)],
        ("s", 10): [("variable", 9)], ("Cpu", 10): [("attribute", 4)], ("Cores", 10): [("column", 1)],
        ("Most", 10): [("constant", 8)], ("S", 11): [("feature", 6)], ("Cpu", 11): [("attribute", 4)],
        ("X1", 11): [("member", 2)], ("X1", 12): [("member", 2)],
    }  # fmt: skip


def test_reading_after_an_edit_gives_what_reading_afresh_does():
    def facts(found):
        return (
            [(each.span[1:], each.message) for each in found.diagnostics],
            {use[1:]: [span[1:] for span in spans] for use, spans in found.names.uses.items()},
            {span[1:]: symbol.declaration.description for span, symbol in found.names.symbols.items()},
            found.model and [(rule.span[1:], rule.text, rule.description) for rule in found.model.rules],
        )

    rng = random.Random(3)
    whole = re.findall(r'"[^"\n]*"|\s+|\w+|.', fdc.load(EXAMPLES / "door.fdf").text())
    tokens = whole
    for step in range(80):
        tokens, at = list(whole if rng.random() < 0.4 else tokens), rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 2)] = rng.choices([*tokens, *"{};\n" * 200], k=rng.randint(0, 2))
        text = "".join(tokens)
        assert facts(inspect("edited.fdf", text)) == facts(inspect(f"{step}.fdf", text))


def test_a_diagnosis_after_any_edits_has_the_places_of_the_current_text():
    def facts(found):
        return sorted(
            (span.source.text, *span[1:], label)
            for each in found.diagnostics
            for span, label in [(each.span, each.message), *each.related]
        )

    rng = random.Random(4)
    clash = (
        "bool A; int B; table (A) gives (B) {\n allow (true, 1);\n allow (true, 2); } decimal(1) C is B / 7;"
    )
    whole = re.findall(r'"[^"\n]*"|\s+|\w+|.', (EXAMPLES / "bike.fdf").read_text() + clash)
    for step in range(120):
        if step % 8 == 0:
            tokens = list(whole)
        at = rng.randrange(len(tokens))
        tokens[at : at + rng.randint(0, 2)] = rng.choices([*tokens, *"{};\n" * 50], k=rng.randint(0, 2))
        text = "".join(tokens)
        assert facts(diagnose("typed.fdf", text)) == facts(inspect(f"{step}.fdf", text))


@pytest.mark.parametrize(
    "text",
    [
        "root feature R { enum E in Lost; default E = A; }",
        "root feature R { enum E in {A B}; default E = A; }",
    ],
)
def test_a_default_on_a_lost_name_is_no_second_error(text):
    assert len(inspect("model.fdf", text).diagnostics) == 1


def test_a_price_list_is_seen_as_it_is_now(tmp_path):
    text = 'catalogue C (int P) from "c.csv"; root feature R { enum E in C; default E = A; }'
    for row, errors in (("A,1", 0), ("A,1", 0), ("B,1", 1), ("A,x", 1), ("A,x", 1), ("A,2", 0)):
        (tmp_path / "c.csv").write_text(f"Name,P\n{row}\n")
        assert len(diagnose(str(tmp_path / "m.fdf"), text).diagnostics) == errors


def test_an_unsaved_file_is_included_and_can_be_read_alone():
    main, parts = SHOP / "kiosk.fdf", SHOP / "kiosk-parts.fdf"
    edited = parts.read_text().replace("bool Touch;", "bool Touch; bool Glare; requires Height > 0;")
    found = inspect(str(main), main.read_text(), {os.path.realpath(parts): edited})
    assert "Display[1].Glare" in found.model.by_key
    alone = inspect(str(parts), edited)
    assert alone.diagnostics == []
    assert meanings(alone)["Touch", 6] == [("attribute", 5)]


@pytest.mark.parametrize(
    "body",
    [
        'int "Clear width" in [1..2]; constraint Clearwidth > 1;',
        "enum C in {Red, Blue}; constraint C = Bleu;",
        "feature A { bool Wide; } constraint A.Wdie;",
        "type Wheel; feature A is Whel;",
        '@lable("x") feature A;',
        "int x is flor(2.5);",
        "int w in [1..9]; decimal(2) a is w / 4;",
        "int w in [1..9]; decimal(2) a is 1 + 10 * 3 / w;",
    ],
)
def test_a_fix_ends_its_diagnostic(body):
    text = f"root feature R {{ {body} }}"
    found = inspect("model.fdf", text)
    (diagnostic,) = found.diagnostics
    for _, span, new in found.names.fixes[diagnostic.span]:
        assert fdc.loads(text[: span.start] + new + text[span.end :]).warnings == []
