"""Decisions, retractions and the states between them."""

import asyncio
import gc
import json
import random
import threading

import pytest

import fdc
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import combined, limits_of
from tests.conftest import ROOT
from tests.oracle import brute_force, random_decision, random_model, valid_domains, within
from tests.solvers import use_solver
from tests.support import EVENT, EXAMPLES, model_of, pigeons, unbounded_event


@pytest.fixture
def event():
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        yield session


@pytest.mark.parametrize("name", ["band", "event", "rack", "window"])
def test_the_known_answers(name):
    folder = ROOT / "tests" / "models"
    with fdc.Session(
        fdc.load((folder if name == "band" else EXAMPLES) / f"{name}.fdf"), "embedded"
    ) as session:
        for line in (folder / f"{name}.expected.jsonl").read_text().splitlines():
            expected = json.loads(line)
            assert session.decide_all(expected["decisions"]) is None
            assert session.domains().as_dict() == {
                "status": "ok",
                "complete": True,
                "ready": True,
                "domains": expected["domains"],
                "open": {},
            }
            assert session.count() == expected["count"]


@pytest.mark.parametrize(("solver", "models"), [("embedded", 150), ("gecode", 12)])
def test_random_sessions_agree_with_brute_force(solver, models, monkeypatch):
    use_solver(solver, monkeypatch)
    for seed in range(models):
        model, rng = random_model(seed), random.Random(seed)
        products = brute_force(model)
        with fdc.Session(model, solver) as session:
            for _ in range(10):
                before, roll = session.state.decisions, rng.random()
                if roll < 0.2 and before:
                    session.retract(rng.choice(before).item.spelling)
                elif roll < 0.35:
                    rng.choice([session.undo, session.redo])()
                else:
                    text = random_decision(model, rng)
                    if within(products, limits_of(combined(before, [session.reader.decision(text)]))):
                        session.decide(text)
                    else:
                        with pytest.raises(fdc.Conflict):
                            session.decide(text)
                        assert session.state.decisions == before
                state = session.state
                valid = valid_domains(model, within(products, limits_of(state.decisions)))
                assert all(a <= b <= c for a, b, c in zip(state.known, valid, state.possible, strict=True)), (
                    seed
                )
                if rng.random() < 0.6:
                    state = session.domains()
                    assert state.known == valid and state.complete, seed
                    assert state.status == ("ok" if products else "void")


def test_deciding_many_is_deciding_one_by_one():
    for seed in range(80):
        model, rng = random_model(seed), random.Random(seed)
        texts = [random_decision(model, rng) for _ in range(5)]
        with fdc.Session(model, "embedded") as together, fdc.Session(model, "embedded") as apart:
            conflict, refused = together.decide_all(texts), None
            try:
                for text in texts:
                    apart.decide(text)
            except fdc.Conflict as error:
                refused = error.decision
            assert (conflict and conflict.decision, together.decisions) == (refused, apart.decisions), seed


@pytest.mark.parametrize(
    ("typed", "standing"),
    [
        (["band", "type==blues"], ["Band", "Band.Type = Blues"]),
        (["Event.Band is deleted", "!SlipResistance"], ["not Band", "Carpet.SlipResistance = false"]),
        (["Band", "not Band"], ["not Band"]),
        (
            ["Length >= 3", "Length <= 9", "Length != 5", "Length != 6", "Length > 3"],
            [f"Carpet.Length {each}" for each in ("<= 9", "!= 5", "!= 6", "> 3")],
        ),
        (["Length <= 9", "Length in [20..*]"], ["Carpet.Length in [20..*]"]),
        (["Length = 20", "Length <= 9"], ["Carpet.Length <= 9"]),
        (
            ["not Color in {red,Blue}", "not (Length < 4)"],
            ["not Carpet.Color in {Red, Blue}", "Carpet.Length >= 4"],
        ),
        (['"Band".Type <= 900;'], ["Band.Type <= 900"]),
    ],
)
def test_how_decisions_are_read_and_combine(event, typed, standing):
    for text in typed:
        event.decide(text)
    assert event.decisions == standing
    values = [decision.values for decision in event.state.decisions]
    assert [event.reader.decision(text).values for text in standing] == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("Bnad", "did you mean Band"),
        ("Cost = 5", "Carpet.Cost, Stage.Cost or ColoredBalloons.Cost"),
        ("Color", "needs a value"),
        ("Color = Gren", "no member"),
        ("Length = 1,5", "needs a number"),
        ("Band > 3", "not a number"),
        ("Length in [1..", "not closed"),
        ("Length = " + "9" * 5000, "limit"),
    ],
)
def test_unreadable_decisions(event, text, words):
    with pytest.raises(fdc.InputError, match=words):
        event.decide(text)


def test_garbled_decisions_never_crash(event):
    rng = random.Random(0)
    pieces = ["Band", "Length", "Color", "not", "in", "is", "selected", "..", "Red", "3", *' ()[]{}=<!",.*-;']
    accepted = 0
    for _ in range(3000):
        try:
            event.reader.decision(
                rng.choice(["", "Length ", "Color in "]) + "".join(rng.choices(pieces, k=rng.randint(0, 5)))
            )
            accepted += 1
        except fdc.InputError:
            pass
    assert accepted


def test_a_refusal_names_the_range_and_changes_nothing():
    with fdc.Session(model_of("int n in [2..6];"), "embedded") as session:
        before = session.domains().as_dict()
        with pytest.raises(fdc.Conflict, match=r"2\.\.6"):
            session.decide("n = 9")
        assert session.domains().as_dict() == before
        assert not session.undo()


def test_decisions_are_told_from_consequences(event):
    event.decide("Band")
    state = event.domains()
    marks = [state.mark(event.model.by_key[key]) for key in ("Band", "Stage", "Discount")]
    assert marks == ["decided", "consequence", "open"]


def test_updates_grow_and_blocking_calls_work_inside_an_event_loop(event):
    async def watch():
        event.decide("OverallCost <= 2000")
        return [state async for state in event.updates()], event.domains()

    states, last = asyncio.run(watch())
    assert states[-1].as_dict() == last.as_dict() and last.complete


def test_a_hard_question_stays_unknown_and_yields_to_a_decision():
    with fdc.Session(model_of(pigeons(14)), "embedded") as session:
        state = session.domains(timeout=1)
        assert state.running and True in state.as_dict()["open"]["Hard"]
        with pytest.raises(fdc.NoAnswer):
            session.decide("Hard", timeout=0.2)
        stop = Stop()
        threading.Timer(0.2, stop.cancel).start()
        assert session.solve(timeout=stop).status == "ok"
        with pytest.raises(fdc.NoAnswer):
            session.count(timeout=stop)
        session.decide("not Hard")
        assert session.domains().complete


def test_an_unbounded_number_has_exact_ends_and_takes_any_value():
    with fdc.Session(fdc.loads(unbounded_event()), "embedded") as session:
        cost = session.model.by_key["Carpet.Cost"].index
        state = session.domains()
        assert not state.complete and not state.running
        assert state.as_dict()["domains"]["Carpet.Length"] == [[-(2**31), 2**31 - 1]]
        assert (state.known[cost].low, state.known[cost].high) == (-(2**31) * 45, (2**31 - 1) * 45)
        assert state.possible[cost] == IntSet.between(state.known[cost].low, state.known[cost].high)
        session.decide("Length = 2000000000")
        assert session.domains().complete


def test_a_domain_of_too_many_runs_keeps_its_ends_and_stays_open():
    with fdc.Session(model_of("int x in [0..150000]; int y is 2 * x;"), "embedded") as session:
        result = session.domains().as_dict()
        assert (result["domains"]["y"], result["open"]) == ([[0, 0], [300000, 300000]], {"y": [[1, 299999]]})
        with pytest.raises(fdc.Conflict):
            session.decide("y = 777")
        session.decide("y = 778")
        assert session.domains().as_dict()["domains"]["x"] == [[389, 389]]


def test_numbers_beyond_the_solver_are_unknown_not_impossible():
    body = "int x; int y; int z; int cubes is x * x * x + y * y * y + z * z * z;"
    with fdc.Session(model_of(body), "embedded", eager=False) as session, pytest.raises(fdc.NoAnswer):
        session.decide(f"cubes = {10**27 + 2}", timeout=20)


def test_complete_takes_the_defaults_that_fit_and_few_features():
    with fdc.Session(fdc.load(EXAMPLES / "bike.fdf"), "embedded") as session:
        session.decide("Color = Red")
        product = session.complete()
        assert (product["Frame.Material"], product["Frame.Size"]) == ("Steel", 56)
        chosen = [key for key, value in product.items() if value is True]
        assert chosen == ["Bike", "Frame", "Gears", "Gears.Derailleur", "Lights", "Lights.Dynamo"]
        session.undo()
        assert session.decisions == ["Frame.Color = Red"]


def test_completing_leaves_exactly_one_product():
    for seed in range(150):
        model = random_model(seed)
        if products := brute_force(model):
            with fdc.Session(model, "embedded") as session:
                product = session.complete()
                assert [
                    model.json(left) for left in within(products, limits_of(session.state.decisions))
                ] == [product], seed


def test_a_forgotten_session_ends_its_thread():
    before = set(threading.enumerate())
    session = fdc.Session(model_of("feature A : optional;"), "embedded")
    session.domains()
    (thread,) = set(threading.enumerate()) - before
    del session
    gc.collect()
    thread.join(10)
    assert not thread.is_alive()
