"""The line session on priced models."""

import io
import json

import pytest

import fdc
from fdc.cli.line import LineSession
from fdc.core.intset import IntSet
from fdc.session.guiding import totals
from tests.cli.test_cli import run
from tests.conftest import ROOT
from tests.tui.support import SHOP, Gate


@pytest.fixture
def talk(monkeypatch, capsys, tmp_path):
    def talk(model, *lines, as_json=False, prepare=None):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines)))
        with fdc.Session(fdc.loads(model), "embedded", eager=False) as session:
            if prepare:
                prepare(session)
            LineSession(session, None, as_json, False).run()
        return capsys.readouterr()

    return talk


def test_choose_moves_the_price_as_suggest_said(talk):
    lines = ["Presets = 3", "Motor", "suggest", "Fixed", "choose Fixed", "suggest", "decisions"]
    answers = [json.loads(line) for line in talk(SHOP, *lines, as_json=True).out.splitlines()][3:]
    before, refused, _, after, decisions = answers
    assert (before["price"], before["changes"]["Legs.Fixed"]["true"]) == ("410.50", "-200.00")
    assert (refused["status"], after["price"]) == ("conflict", "210.50")
    assert decisions["decisions"] == ["Legs.Fixed"]


def test_a_repair_after_choose_replaces_the_rival_too(talk):
    lines = ["Motor", "Lamp", "choose Fixed", "repair", "decisions"]
    assert json.loads(talk(SHOP, *lines, as_json=True).out.splitlines()[-1])["decisions"] == ["Legs.Fixed"]


def test_each_step_ends_with_the_price_and_leaves_out_what_is_absent(talk):
    out, err = talk(SHOP, "Fixed", "show Motor", "Width = 190.000", "Total <= 350", "choose Motor")
    start, _, rest = out.partition("Decided: Legs.Fixed")
    assert "Estimate: 210.50 EUR\nStill to be answered: Width" in start
    assert "Presets" in start and "Presets" not in rest.partition("Refused")[0]
    assert "Note: Wide desks come on a pallet.\nPrice: 300.50 EUR" in rest
    assert "Total would be at least 420.00 EUR" in rest
    assert "190.000 was read as 190" in err


def test_a_quote_needs_the_answers_and_spares_a_saved_configuration(talk, tmp_path):
    out, err = talk(SHOP, "quote", "Width = 150", "save a.json", "quote a.json", "quote q.json")
    assert "Width must be answered first" in err and "a.json is a saved configuration" in err
    assert "Wrote the quote to q.json" in out
    assert json.loads((tmp_path / "q.json").read_text())["price"] == "260.50"


def test_a_constant_is_shown_with_its_places_and_currency(talk):
    model = 'root part R { feature A : optional { @money("EUR") const decimal(2) Price = 30.9; } }'
    assert "Price = 30.90 EUR" in talk(model, "show A").out


def test_a_feature_named_like_a_selling_command_is_still_decided(talk):
    assert "Decided: quote" in talk("root feature R { feature quote : optional; }", "quote").out


def test_no_step_waits_for_the_insides_of_a_computed_number(talk):
    def only_ready(engine, limits, progress, stop):
        progress.settle([(0, IntSet.single(1)), (1, IntSet.between(1, 9000))])
        progress.found([(2, IntSet.single(7))])

    model = "root feature R { int N in [1..9000]; int Total is 7 * N; }"
    out, err = talk(model, "export p.json", prepare=Gate("domains", only_ready))
    assert "from 7" in out and "Every choice is exact" in out and "not finished" in err


@pytest.mark.parametrize(("name", "price"), [("print", "Total"), ("server", "TotalPrice")])
def test_the_price_of_a_model_that_names_none(name, price):
    assert totals(fdc.load(ROOT / "tests" / "models" / "quotes" / f"{name}.fdf"))[0].key == price


def test_a_pipe_is_read_as_utf8_under_any_code_page(tmp_path):
    path = tmp_path / "m.fdf"
    path.write_text('root feature R { feature "Tür" : optional; }', encoding="utf-8")
    done = run("configure", path, "--json", "--until", "complete", stdin="Tür\n", PYTHONIOENCODING="cp1252")
    assert json.loads(done.stdout.splitlines()[-1])["domains"]["Tür"] == [True]
