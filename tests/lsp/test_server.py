"""The language server, through a real client and a real process."""

import asyncio
import random
import time

import psutil
import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException

from tests.lsp.client import Editor
from tests.support import EXAMPLES, pigeons

SHOP = """\
catalogue Cpus (int Cores, text Code) { Small (2, "S"); "Big one" (8, "Small"); }
type Wheel { enum Size in {S, L}; constraint Size = L -> Width > 120; }
root feature Shop {
  /// Across the *top*.
  @unit("cm") int Width in [100..200];
  enum Cpu in Cpus;
  feature Legs { group oneOf {
    feature Fixed { const int Price = 60; }
    feature Motor { const int Price = 340; requires Width >= 120; }
  } }
  feature Spare [0..2] is Wheel;
  int Total is sum(Legs.selectedChildren.Price);
  constraint Narrow { Width <= 150 or Width = 170 }
  // HERE
}
"""
BROKEN = SHOP.replace("// HERE", "constraint Width + > 3;\n  int Depth in [1..Widht];")


@pytest.fixture(scope="module")
def running():
    with Editor() as editor:
        yield editor


@pytest.fixture
def editor(running):
    yield running
    for path in list(running.texts):
        running.close(path)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "a folder é").mkdir()
    return tmp_path.resolve() / "a folder é" / "shop.fdf"


def references(editor, path, place):
    context = types.ReferenceContext(include_declaration=True)
    return editor.located(editor.at("references", path, place, context=context))


def rename(editor, path, place, name):
    return editor.applied(editor.at("rename", path, place, new_name=name))


def hover(editor, path, place):
    while "being worked out" in (text := editor.at("hover", path, place).contents.value):
        pass
    return text


def greyed(diagnostics):
    return [each for each in diagnostics if each.tags and each.related_information]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8", "utf-32"])
def test_positions_are_right_after_emoji_and_accents(path, encoding):
    text = (
        "// \u2028 \x0c ends no line\r\n"
        'root feature Café { /* 😀é👩‍👩‍👧 */ int Größe in [1..9]; feature "🚲 e\u0301" : optional;\r\n'
        '  constraint "🚲 é" -> Größe > Grösse; }\r\n'
    )
    with Editor(encoding=encoding) as editor:
        (error,) = editor.type(path, text)
        assert editor.covered(path, error.range) == "Grösse"
        assert editor.located(editor.at("definition", path, "-> ¦Größe")) == [("shop.fdf", 2, "Größe")]
        assert editor.at("definition", path, "-¦> Größe") in ([], (), None)
        assert rename(editor, path, '"🚲 é¦"', "🛴")[path] == text.replace("🚲 é", "🛴").replace(
            "🚲 e\u0301", "🛴"
        )
        offer = next(
            each for each in editor.at("completion", path, "> Grö¦sse").items if each.label == "Größe"
        )
        assert editor.covered(path, offer.text_edit.range) == "Grösse"


def test_diagnostics_follow_unsaved_included_files(editor, path):
    part = path.parent / "parts" / "legs.fdf"
    part.parent.mkdir()
    part.write_text("feature Legs { requires Width > 3; }")
    path.write_text('root feature Desk { int Width in [1..9]; include "parts/legs.fdf"; constraint Legs; }')
    (error,) = editor.type(part, "feature Legs { requires Widht > 3; }")
    assert error.message == "unknown name 'Widht'\ndid you mean Width?"
    assert editor.type(part, "feature Feet { requires Width > 3; }") == []
    (error,) = editor.diagnostics(path, bool)
    assert editor.covered(path, error.range) == "Legs"
    assert editor.located(editor.at("definition", part, "¦Width")) == [("shop.fdf", 1, "Width")]
    assert editor.type(path, path.read_text().replace("constraint Legs", "constraint Feet")) == []
    assert editor.at("definition", path, "parts/¦legs")[0].uri == part.as_uri()
    editor.close(part)
    assert "Feet" in editor.diagnostics(path, bool)[0].message


def test_a_file_that_no_model_includes_says_so(editor, path):
    (note,) = editor.type(path, "feature Legs { requires Anything; }")
    assert "no model includes it" in note.message


def test_an_error_in_a_price_list_shows_where_the_list_is_named(editor, path):
    prices = path.with_name("prices.csv")
    prices.write_text("Name,Price\nOak,cheap\n")
    (error,) = editor.type(path, 'catalogue C (int Price) from "prices.csv"; root feature R { enum E in C; }')
    assert editor.covered(path, error.range) == '"prices.csv"'
    assert error.message.startswith("prices.csv:2: ")
    prices.write_text("Name,Price\nOak,12\n")
    change = types.FileEvent(prices.as_uri(), types.FileChangeType.Changed)
    editor.tell("workspace/didChangeWatchedFiles", types.DidChangeWatchedFilesParams([change]))
    editor.diagnostics(path, lambda found: not found)
    editor.type(path, editor.texts[path] + "default E = Oak;")
    with pytest.raises(JsonRpcException, match=r"comes from prices\.csv"):
        rename(editor, path, "¦Oak", "Ash")


@pytest.mark.parametrize(
    ("typed", "first", "also"),
    [
        ("constraint Wi¦", ["Width", "Cpu"], ["Motor", "Legs.Fixed.Price", "sum"]),
        ("constraint Cpu = ¦", ["Small", '"Big one"'], []),
        ('constraint Cpu != "Bi¦', ["Small", '"Big one"'], []),
        ("constraint Cpu in {Small, ¦", ["Small", '"Big one"'], []),
        ("constraint Cpu.¦", ["Cores", "Code"], []),
        ("constraint Legs.¦", ["Fixed", "Motor"], ["selectedChildren"]),
        ("constraint Spare[1].¦", ["Size"], []),
        ("constraint Spare[1].Size = ¦", ["S", "L"], []),
        ("constraint all(w in Spare: w.¦", ["Size"], []),
        ("constraint all(w in Spare: w.Size = ¦", ["S", "L"], ["w"]),
        ("constraint Rule { Width > 1; Cpu = ¦ }", ["Small"], []),
        ("int Sum is sum(Legs.children.¦", ["Price"], []),
        ("feature F { int Own; requires ¦ }", ["Own", "Width"], []),
        ("feature F { int Own; requires parent.¦ }", ["Width"], []),
        ("table (Width, Cpu) { allow ({100, 101}, ¦ }", ["Small", '"Big one"'], []),
        ("table (Width, Cpu) { ¦ }", ["allow", "forbid"], []),
        ("@¦", ["label"], ["price"]),
        ('@label("x") enum E in ¦', ["Cpus"], []),
        ("@money(Cp¦", ["Width", "Cpu"], []),
        ("feature F is ¦", ["Wheel"], []),
        ("feature F : ¦", ["optional"], []),
        ("group ¦", ["oneOf"], []),
        ("fea¦", ["bool"], ["feature"]),
        ("feature ¦", [], []),
        ("// Wi¦", [], []),
        ("/* Wi¦ */", [], []),
    ],
)
def test_completion_in_a_statement_that_is_not_whole(editor, path, typed, first, also):
    editor.type(path, SHOP.replace("// HERE", "\t" + typed.replace("¦", "")))
    offers = sorted(editor.at("completion", path, "\t" + typed).items, key=lambda each: each.sort_text)
    labels = [each.label for each in offers]
    assert labels[: len(first) or None] == first
    assert set(also) <= set(labels)


def test_a_long_list_is_cut_and_narrows_with_each_letter(editor, path):
    text = f"root feature R {{ {''.join(f'feature F{n};' for n in range(300))} constraint F }}"
    editor.type(path, text)
    offers = editor.at("completion", path, "constraint F¦")
    assert (offers.is_incomplete, len(offers.items)) == (True, 200)
    editor.type(path, text.replace("constraint F", "constraint F29"))
    again = types.CompletionContext(types.CompletionTriggerKind.TriggerForIncompleteCompletions)
    offers = editor.at("completion", path, "constraint F29¦", context=again).items
    assert [each.label for each in offers] == ["F29", *(f"F29{n}" for n in range(10))]
    assert editor.covered(path, offers[0].text_edit.range) == "F29"


def test_finding_and_renaming_in_a_file_with_errors(editor, path):
    assert len(editor.type(path, BROKEN)) == 2
    assert [line for _, line, _ in references(editor, path, "int ¦Width")] == [2, 5, 9, 13, 13, 14]
    assert editor.located(editor.at("definition", path, "Wid¦th + >")) == [("shop.fdf", 5, "Width")]
    assert editor.located(editor.at("definition", path, "is ¦Wheel")) == [("shop.fdf", 2, "Wheel")]
    assert editor.covered(path, editor.at("prepareRename", path, "Width¦ >=")) == "Width"
    assert editor.at("prepareRename", path, "req¦uires") is None
    assert rename(editor, path, "¦Width >=", "Clear width")[path] == BROKEN.replace("Width", '"Clear width"')
    assert "no errors" in hover(editor, path, "¦Width >=")
    params = types.DocumentSymbolParams(editor.document(path))
    *others, root = editor.ask("textDocument/documentSymbol", params)
    assert [each.name for each in others] == ["Cpus", "Wheel"]
    assert [each.name for each in root.children] == [
        "Width",
        "Cpu",
        "Legs",
        "Spare",
        "Total",
        "Narrow",
        "Depth",
    ]
    assert [each.name for each in root.children[2].children] == ["Fixed", "Motor"]


def test_rename_takes_along_what_must_keep_the_name(editor, path):
    editor.type(path, SHOP)
    assert rename(editor, path, "¦Price = 60", "Cost")[path] == SHOP.replace("Price", "Cost")
    assert rename(editor, path, "¦Small (", "Tiny")[path] == SHOP.replace("Small (", "Tiny (")
    text = "root feature R { enum A in {Red, Tan}; enum B in {Tan, Red}; constraint A = B; enum C in {Red}; }"
    editor.type(path, text)
    assert rename(editor, path, "{¦Red, Tan", "Pink")[path] == text.replace("Red", "Pink", 2)
    text = "type Unused { requires Rack; } root feature R { feature Rack; constraint Rack { Rack } }"
    editor.type(path, text)
    assert rename(editor, path, "feature ¦Rack", "X")[path] == text.replace("Rack;", "X;").replace(
        "Rack }", "X }"
    )


def test_rename_leaves_a_text_that_reads_like_the_name(editor, path):
    text = """type T { const text C = "A b"; } type U { @label("A b") bool B; }
        root feature R { feature F is T; feature "A b"; }"""
    editor.type(path, text)
    assert rename(editor, path, 'feature ¦"A b"', "X")[path] == text.replace('feature "A b"', "feature X")


def test_a_text_that_is_no_file_yet(editor):
    item = types.TextDocumentItem("untitled:Untitled-1", "fdf", 1, "root feature R { bool A; constraint A; }")
    editor.tell("textDocument/didOpen", types.DidOpenTextDocumentParams(item))
    document = types.TextDocumentIdentifier(item.uri)
    (found,) = editor.ask("textDocument/definition", types.DefinitionParams(document, types.Position(0, 36)))
    assert (found.uri, found.range.start.character) == (item.uri, 22)
    editor.tell("textDocument/didClose", types.DidCloseTextDocumentParams(document))


@pytest.mark.parametrize(
    ("name", "why"),
    [("Cpu", "duplicate name"), ("Price", "would change what 'Width' means"), (" ", "not empty")],
)
def test_a_rename_that_would_do_harm_is_refused(editor, path, name, why):
    editor.type(path, SHOP)
    with pytest.raises(JsonRpcException, match=why):
        rename(editor, path, "int ¦Width", name)


def test_rename_reaches_every_model_that_includes_the_file(editor, path):
    shared, other = path.with_name("shared.fdf"), path.with_name("other.fdf")
    shared.write_text("type Wheel { int Size in [1..3]; }")
    for each in (path, other):
        each.write_text('include "shared.fdf"; root feature R { feature F is Wheel; constraint F.Size > 1; }')
    editor.type(path, path.read_text())
    expected = {each: each.read_text().replace("Size", "Inches") for each in (path, other, shared)}
    assert rename(editor, path, "F.¦Size", "Inches") == expected


@pytest.mark.parametrize(
    ("wrong", "place", "right"),
    [
        ("constraint Widht > 1;", "Wi¦dht", "constraint Width > 1;"),
        ("constraint Cpu = BigOne;", "¦BigOne", 'constraint Cpu = "Big one";'),
        ('@lable("x") bool B;', "¦lable", '@label("x") bool B;'),
        ("decimal(2) M is Width / 100;", "Width ¦/", "decimal(2) M is Width / 100.0;"),
    ],
)
def test_quick_fixes_beside_another_error(editor, path, wrong, place, right):
    text = SHOP.replace("// HERE", "int ;\n// HERE")
    editor.type(path, text.replace("// HERE", wrong))
    at = editor.position(path, place)
    params = types.CodeActionParams(editor.document(path), types.Range(at, at), types.CodeActionContext([]))
    action = editor.ask("textDocument/codeAction", params)[0]
    assert editor.applied(action.edit)[path] == text.replace("// HERE", right)


def test_hover_gives_the_exact_domain(editor, path):
    editor.type(path, SHOP)
    assert (
        hover(editor, path, "¦Width >=")
        == "int **Width**\n\nAcross the \\*top\\*.\n\nWidth: 100..150, 170 cm"
    )
    assert hover(editor, path, "int ¦Total").endswith("Total: 60, 340")
    assert hover(editor, path, "¦Legs {").endswith("Legs: always selected")
    assert hover(editor, path, "¦Price = 60").endswith("Legs.Fixed.Price = 60")
    editor.type(path, SHOP.replace("// HERE", "constraint Motor;"))
    assert hover(editor, path, "¦Width >=").endswith("Width: 120..150, 170 cm")


def test_what_is_dead_wherever_it_is_used_is_greyed_with_its_reason(editor, path):
    rules = """constraint Short { Width < 120 } constraint Cpu.Cores < 8;
        int Seats in {2, 4}; constraint Seats != 4;
        type T { enum E in {On, Off}; } feature A is T { constraint E = On; } feature B is T;"""
    editor.type(path, SHOP.replace("// HERE", rules))
    found = editor.diagnostics(path, lambda found: len(greyed(found)) >= 4)
    dead = {editor.covered(path, each.range): each for each in found if each.tags}
    assert set(dead) == {"Motor", '"Big one"', "4", "L"}
    assert "Short (line 14)" in dead["Motor"].message
    assert [line for _, line, _ in editor.located(r.location for r in dead["4"].related_information)] == [15]
    assert any(each.message.startswith("A.E is never Off") for each in found)
    assert "Short (line 14)" in hover(editor, path, "feature ¦Motor")
    assert editor.type(path, SHOP) == []


def test_a_model_with_no_product_names_its_rules(editor, path):
    editor.type(
        path, "root feature R { feature A; feature B : optional; constraint A -> B; constraint not B; }"
    )
    (error,) = editor.diagnostics(path, bool)
    assert "no product" in error.message
    assert "not B" in [each.message for each in error.related_information]


def test_no_text_and_no_place_breaks_a_request(editor, path):
    chance, whole = random.Random(1), (EXAMPLES / "bike.fdf").read_text()
    for text in [
        "",
        "root",
        *(whole[: (at := chance.randrange(len(whole)))] + whole[at + 40 :] for _ in range(12)),
    ]:
        editor.type(path, text)
        editor.ask("textDocument/documentSymbol", types.DocumentSymbolParams(editor.document(path)))
        for at in chance.choices(range(len(text) + 1), k=4):
            place = f"{text[:at]}¦{text[at:]}"
            editor.at("completion", path, place)
            assert len({name for _, _, name in references(editor, path, place)}) <= 1


def solvers(editor):
    """Waits until the server has started one."""
    while len(found := psutil.Process(editor.process.pid).children(recursive=True)) < 2:
        editor.run(asyncio.sleep(0.05))
    return found


def gone(processes):
    deadline = time.monotonic() + 10
    for process in processes:
        try:
            while process.status() != psutil.STATUS_ZOMBIE:
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.05)
        except psutil.NoSuchProcess:
            pass
    return True


@pytest.mark.parametrize("ending", ["shutdown", "terminate", "kill"])
def test_a_hard_model_holds_nothing_up_and_leaves_no_process(path, ending):
    text = f"root feature R {{ {pigeons(14)} }}"
    with Editor(None, "--timeout", "1000") as editor:
        editor.type(path, text)
        first = solvers(editor)
        assert "Eazy" in editor.type(path, text + "constraint Eazy;")[0].message
        assert gone(first)
        editor.type(path, text)
        second = solvers(editor)
        if ending != "shutdown":
            getattr(editor.process, ending)()
            editor.run(editor.process.wait())
    assert gone(second)
    assert ending != "shutdown" or editor.process.returncode == 0


def test_out_of_time_is_never_dead(path):
    with Editor(None, "--timeout", "1") as editor:
        editor.type(path, f"root feature R {{ {pigeons(14)} }}")
        started = solvers(editor)
        assert hover(editor, path, "¦Hard").endswith(("so far", "not known yet"))
        assert gone(started)
        assert not any(each.tags for each in editor.type(path, editor.texts[path]))
