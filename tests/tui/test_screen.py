"""Moving about, editing, the mouse, and what hostile text and small terminals do to the screen."""

import random

import pytest

from fdc import Conflict, InputError, loads
from fdc.session.reading import Reader
from fdc.tui.editors import decision_text
from tests.conftest import ROOT
from tests.tui.support import SHOP, drive

WINDOW = ROOT / "examples" / "window.fdf"


@pytest.mark.parametrize(
    ("typed", "decision"),
    [
        ("7", "N = 7"),
        (" -7 ", "N = -7"),
        ("<=7", "N <= 7"),
        ("!= 7", "N != 7"),
        ("3..7", "N in [3..7]"),
        ("[3..7]", "N in [3..7]"),
        ("3..", "N >= 3"),
        ("..7", "N <= 7"),
        ("1, 3..5", "N in {1, 3..5}"),
    ],
)
def test_what_is_typed_in_an_editor_becomes_a_decision(typed, decision):
    reader = Reader(loads("root feature R { int N in [-9..9]; }"))
    assert reader.decision(decision_text(reader.item("N"), typed)).text == decision


def test_a_thousands_separator_is_not_read_as_a_list():
    with pytest.raises(InputError, match="without commas"):
        decision_text(loads("root feature R { int N in [0..9000]; }").by_key["N"], "1,200")


def test_a_range_with_many_holes_is_summarised_and_bad_input_stays_in_the_editor():
    async def scenario(user):
        await user.do("G", "enter")
        assert "Valid: 3..303 (100 values, with gaps)" in user.screen
        await user.do("abc", "enter")
        assert "needs a number" in user.screen
        await user.do("ctrl+u", "10..20", "enter")
        assert user.row("Triple") == "Triple 12..18"
        assert "12, 15, 18 (in [10..20])" in user.row("(in")

    drive(scenario, "root feature R { int N in [1..100]; int Triple is 3 * N + (if N = 100 then 3 else 0); }")


def test_an_enum_takes_exceptions_and_limits():
    async def scenario(user):
        await user.go("Type")
        await user.do("enter", "n")
        await user.do("enter", "<= 800", "enter")
        assert user.session.decisions == ["Band.Type != Classic", "Band.Type <= 800"]
        assert "Blues" in user.row("Type ") and "Rock" not in user.row("Type ")

    drive(scenario)


def test_space_toggles_and_a_one_of_group_switches_like_radio_buttons():
    async def scenario(user):
        await user.go("Tilt")
        await user.do("   ")
        assert user.session.decisions == ["Opening.Tilt"]
        await user.do("jj ")
        assert user.session.decisions == ["Opening.Turn"]
        await user.do("hhh")
        assert user.row("] Opening") == "= ▸ [✓] Opening required → Turn"
        await user.go("Price")
        assert user.space.item.key == "Price"

    drive(scenario, WINDOW, size=(100, 40))


def test_the_mouse_folds_selects_edits_and_presses_keys():
    async def scenario(user):
        await user.do()
        await user.click("[ ] Band", 1)
        assert user.session.decisions == ["Band"]
        await user.click("Classic, Blues", 1)
        await user.click("Rock = 900")
        assert user.session.decisions == ["Band", "Band.Type = Rock"]
        await user.click("u undo")
        assert user.session.decisions == ["Band"]
        await user.click("▾ [✓] Carpet")
        assert "Breadth" not in user.screen
        await user.click("Carpet  ", 2, times=2)
        assert "Breadth" in user.screen
        await user.click("OverallCost")
        assert "╭─ OverallCost" in user.screen

    drive(scenario)


def test_search_reaches_folded_features_and_goes_on_to_the_next(shared_models):
    async def scenario(user):
        await user.do()
        assert "i5-7600" not in user.screen
        await user.type("/", "KABY i5-7600", "enter")
        assert user.row("( ) i5-7600 Kaby").endswith("€")
        await user.do("/", "enter", "y")
        assert user.session.decisions == ['"i5-7600K Kaby Lake"']
        assert user.screen.split("\n")[1].startswith(" TotalPrice")

    drive(scenario, shared_models / "public" / "pc-richmond.xml")


def test_names_are_text_and_never_markup_or_escapes(tmp_path):
    path = tmp_path / "[red]m.uvl"
    path.write_text(
        'features\n  "[bold]x"\n    optional\n      "a\x1b[2J\x07b"\n      "[/]日本"\n', encoding="utf-8"
    )

    async def scenario(user):
        await user.do("j", "y")
        assert "[bold]x" in user.screen and "[red]m.uvl" in user.screen and "[/]日本" in user.screen
        for keys in ("", "d", "v", "w", "i", "/a"):
            await user.do(keys)
            assert r"a\x1b[2J\x07b" in user.screen
            assert "\x1b" not in user.screen and "\x07" not in user.screen
            assert {strip.cell_length for strip in user.strips} == {120}
            await user.do("escape")

    drive(scenario, path, size=(120, 30))


def test_the_deepest_feature_stays_readable():
    depth = 200
    text = (
        "root feature R {" + "".join(f"feature F{n} : optional {{" for n in range(depth)) + "}" * (depth + 1)
    )

    async def scenario(user):
        await user.do("+", "G")
        assert f"[ ] F{depth - 1}" in user.screen

    drive(scenario, text)


def test_a_model_without_a_product_ends_with_that_error():
    async def scenario(user):
        await user.until(lambda: user.app.ending)

    with pytest.raises(Conflict, match="no product"):
        drive(scenario, "root feature R { feature A; feature B { excludes A; } }")


@pytest.mark.parametrize(
    ("name", "text", "size"),
    [
        ("m.fdf", (ROOT / "examples" / "event.fdf").read_text(), (80, 24)),
        ("m.fdf", "root feature R { feature A; group oneOf { feature B; feature C; } bool D; }", (20, 6)),
        ("m.fdf", SHOP, (60, 14)),
        ("m.dimacs", "p cnf 3 1\n1 -2 0\n", (130, 40)),
        ("m.dimacs", "p cnf 0 0\n", (40, 12)),
    ],
    ids=["event", "tiny screen", "priced", "no root", "no features"],
)
def test_no_sequence_of_keys_breaks_it(name, text, size, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text(text)
    keys = [
        *"jjjjkhl   ynxurwcmMpfdvit!?+-/:12<=gG",
        "tab",
        "down",
        "up",
        "pagedown",
        *["enter", "escape"] * 7,
    ]
    chance = random.Random(1)

    async def scenario(user):
        for _ in range(12):
            await user.type(*chance.choices(keys, k=14))
            assert "fdc failed" not in user.screen
        await user.do()
        assert user.space.state.decisions == user.session.state.decisions

    drive(scenario, tmp_path / name, size=size)
