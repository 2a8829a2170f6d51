"""Whole configurations, conflicts and slow computations, on each kind of engine."""

import json

import pytest

from fdc.session.saved import verify_product
from tests.solvers import use_solver
from tests.tui.support import Gate, drive

PARTY = """
root feature Party {
  int Guests in [2..9];
  enum Food in {Snacks = 3, Buffet = 11, Dinner = 25};
  feature Band : optional { requires Stage; }
  feature Stage : optional { int Width in {4, 6}; }
  constraint Seated { Food = Dinner -> Guests <= 4 }
  int Cost is Guests * Food + (if Band then 70 else 0);
}
"""


@pytest.fixture(params=["embedded", "gecode"])
def solver(request, monkeypatch):
    return use_solver(request.param, monkeypatch)


def test_a_whole_configuration_is_saved_and_exported(solver, tmp_path):
    saved, product = tmp_path / "party.json", tmp_path / "party.csv"

    async def scenario(user):
        await user.do()
        assert user.row("Cost") == "Cost 6..170"
        await user.go("Band")
        await user.do(" ")
        assert user.row("] Band") == "*» [✓] Band selected"
        assert user.row("] Stage") == "=» ▾ [✓] Stage required"
        await user.go("Food")
        await user.do("enter", "jj", "enter")
        assert user.row("Guests") == "» Guests 2..4"
        await user.do("k", "3", "enter")
        assert user.row("Cost") == "Cost 145"
        await user.do("tab", "enter", "down", "down", "enter")
        assert "Product finished" in user.screen
        await user.do("s", str(saved), "enter", "e", str(product), "enter")
        assert verify_product(user.session.model, product) == []
        await user.type("q")

    assert drive(scenario, PARTY, solver).return_code == 0
    decisions = ["Band", "Food = Dinner", "Guests = 3", "Stage.Width = 6"]
    assert json.loads(saved.read_text())["decisions"] == decisions
    assert "Cost,145" in product.read_text()


def test_a_conflict_shows_its_reason_and_one_key_repairs_it(solver):
    async def scenario(user):
        await user.do(":Guests >= 7", "enter", ":Band", "enter")
        await user.go("Food")
        assert "Snacks, Buffet \N{MULTIPLICATION SIGN}Dinner" in user.row("Food")
        await user.do("enter", "end", "enter")
        assert "Seated: Food = Dinner -> Guests <= 4" in user.screen
        assert "1 Retract Guests >= 7, and decide Food = Dinner" in user.screen
        assert user.session.decisions == ["Guests >= 7", "Band"]
        await user.do("1")
        assert user.session.decisions == ["Band", "Food = Dinner"]
        await user.do("u")
        assert user.session.decisions == ["Guests >= 7", "Band"]

    drive(scenario, PARTY, solver)


def test_a_decision_in_the_middle_of_a_slow_computation(solver):
    gate = Gate(
        "domains", lambda engine, limits, progress, stop: progress.found_product(engine.find(limits, stop))
    )

    async def scenario(user):
        await user.see("so far  ")
        await user.until(lambda: user.row("Food").startswith("?"))
        pending = user.row("Food").split()[-1]
        assert pending.endswith("?") and user.style(pending).dim
        assert "[·] Band" in user.screen
        await user.go("Band")
        assert gate.calls[0][1].focus == user.space.item.index
        await user.type("y")
        await user.see("Decided Band")
        assert user.session.state.running and "at least" in user.row("Decided Band")
        gate.open()
        await user.do()
        assert user.row("Food") == "Food Snacks, Buffet, Dinner"
        assert not user.style("Dinner").dim
        assert user.row("Cost") == "Cost 76..170"

    drive(scenario, PARTY, solver, prepare=gate)


def test_keys_work_while_a_question_waits_and_escape_cancels_it():
    async def scenario(user):
        await user.do()
        await user.type("c", "jj")
        await user.see("Completing the product")
        assert user.space.item.key == "Food"
        await user.do("escape")
        assert "cancelled" in user.screen and user.session.decisions == []

    drive(scenario, PARTY, prepare=Gate("find"))


def test_a_time_out_is_not_shown_as_impossible():
    async def scenario(user):
        await user.do("G", "m")
        assert "no answer within the time limit" in user.screen and "impossible" not in user.row("time limit")

    drive(scenario, PARTY, prepare=Gate("optimise"), timeout=0.05)


def test_a_failure_of_the_solver_loses_no_decision(tmp_path):
    def crash(*_):
        raise RuntimeError("out of order")

    async def scenario(user):
        await user.do(":Band", "enter", "G", "m")
        assert "RuntimeError: out of order" in user.screen
        await user.do("escape", "s", str(tmp_path / "kept.json"), "enter")
        assert "Saved 1 decision" in user.screen

    drive(scenario, PARTY, prepare=Gate("optimise", crash))


def test_the_best_product_is_shown_and_then_adopted():
    async def scenario(user):
        await user.do(":Band", "enter", "M")
        assert "Maximise which number?" in user.screen
        await user.do("enter")
        assert "Cost = 170 is the greatest" in user.screen and user.session.decisions == ["Band"]
        await user.do("enter")
        assert user.row("Cost") == "Cost 170" and "Product finished" in user.screen
        await user.do("u", "G", "m")
        await user.do("enter")
        assert user.row("Cost") == "Cost 76"

    drive(scenario, PARTY)


def test_any_one_decision_is_retracted_from_the_list():
    async def scenario(user):
        await user.do(":Guests >= 3", "enter", ":Guests <= 5", "enter", ":Band", "enter", "d")
        await user.do("g", "x")
        assert user.session.decisions == ["Guests <= 5", "Band"]
        await user.do("escape", "v")
        assert "Guests 2..5 was 3..5" in user.row("was 3..5")
        await user.do("escape", "u")
        assert "Undid retracting Guests >= 3" in user.screen
        await user.do("r", "r")
        assert "nothing to redo" in user.screen and user.session.decisions == ["Guests <= 5", "Band"]

    drive(scenario, PARTY)


def test_why_explains_a_consequence_and_offers_the_way_out():
    async def scenario(user):
        await user.do(":Band", "enter", "j", "w")
        assert "Stage must be selected" in user.screen and "requires Stage" in user.screen
        await user.do("enter")
        assert user.session.decisions == ["not Stage"]
        assert user.row("] Band") == "\N{MULTIPLICATION SIGN}» [-] Band impossible"
        assert "(Stage is out)" in user.row("Width") and user.style("Width").dim

    drive(scenario, PARTY)


def test_an_editor_shows_the_values_that_could_replace_a_decision(solver):
    async def scenario(user):
        await user.do(":Food = Dinner", "enter", ":Guests = 3", "enter")
        await user.do("enter")
        await user.see("Valid: 2..4 ")
        await user.until(lambda: "Not known yet" not in user.screen)
        await user.type("7")
        assert "Guests = 7 is impossible" in user.screen
        await user.do("enter")
        await user.do("2")
        assert user.session.decisions == ["Food = Dinner", "Guests = 4"]

    drive(scenario, PARTY, solver)
