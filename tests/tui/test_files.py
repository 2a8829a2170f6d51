"""Saving, loading, exporting and leaving never lose work or another file unasked."""

import json

import pytest

from fdc.session.saved import configuration_text, verify_product
from tests.tui.support import drive


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_quitting_asks_first_and_can_save(tmp_path):
    async def scenario(user):
        await user.do(":Band", "enter", "q")
        assert "not saved. Save them first?" in user.screen
        await user.do("enter", "escape")
        assert user.app.return_code is None
        await user.do("q", "y", "nowhere/a.json", "enter")
        assert "cannot write nowhere/a.json" in user.screen and user.app.return_code is None
        await user.type("ctrl+u", "a.json", "enter")
        await user.until(lambda: user.app.return_code == 0)

    drive(scenario)
    assert json.loads((tmp_path / "a.json").read_text())["decisions"] == ["Band"]


def test_the_loaded_file_is_the_default_and_later_decisions_are_unsaved(tmp_path):
    (tmp_path / "mine.json").write_text(configuration_text(["band", "Gone"]))

    async def scenario(user):
        assert "'Gone' of mine.json was not kept" in user.screen and "not saved" in user.screen
        await user.do("s", "enter")
        assert "not saved" not in user.screen

    drive(scenario, path="mine.json", prepare=lambda session: session.load("mine.json"))
    assert (tmp_path / "mine.json").read_text() == configuration_text(["Band"])


def test_loading_asks_first_completes_names_and_reports_what_no_longer_fits(tmp_path):
    (tmp_path / "older.json").write_text(configuration_text(["Band", "Length = 99"]))
    (tmp_path / "broken.json").write_text("{")

    async def scenario(user):
        await user.do(":not Stage", "enter", "o", "n", "br", "tab", "enter")
        assert "broken.json: the file is damaged" in user.screen
        assert user.session.decisions == ["not Stage"]
        await user.do("ctrl+u", "ol", "tab", "enter")
        assert "Length = 99" in user.screen and user.session.decisions == ["Band"]

    drive(scenario)


def test_export_offers_to_complete_and_asks_before_replacing(tmp_path):
    product = tmp_path / "event.product.json"
    product.write_text("precious")

    async def scenario(user):
        await user.do()
        await user.do("e", "y")
        await user.do("enter", "n")
        assert product.read_text() == "precious"
        await user.do("e", "enter", "y")
        assert verify_product(user.session.model, product) == []

    drive(scenario)


@pytest.mark.parametrize("at_start", [False, True])
def test_another_tools_configuration_is_opened_and_never_saved_over(tmp_path, at_start):
    text = '<configuration><feature name="Band" manual="selected"/></configuration>'
    (tmp_path / "theirs.xml").write_text(text)

    async def scenario(user):
        if not at_start:
            await user.do("o", "theirs.xml", "enter")
        assert user.session.decisions == ["Band"] and "not saved" not in user.screen
        await user.do("s", "enter")
        assert "Saved 1 decision to event.config.json" in user.screen
        await user.do("c", "e", "back.xml", "enter")
        assert 'name="Band"' in (tmp_path / "back.xml").read_text()

    start = {"path": "theirs.xml", "prepare": lambda session: session.load("theirs.xml")}
    drive(scenario, **(start if at_start else {}))
    assert (tmp_path / "theirs.xml").read_text() == text
