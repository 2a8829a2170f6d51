"""The engine on real models, at the edge of the solver's integers, and without a solver."""

import asyncio
import json
import sys

import pytest

import fdc
from fdc.analysis.relaxing import only_rules, relaxed
from fdc.core.intset import FALSE, TRUE, IntSet
from fdc.engines.base import Stop
from fdc.engines.minizinc import rounds
from fdc.engines.minizinc.discovery import HOW_TO_GET, installed_solvers
from fdc.engines.minizinc.engine import MiniZincEngine
from fdc.engines.progress import Progress, is_ready
from fdc.model.evaluate import broken_rules
from fdc.pipeline import lower
from tests.conftest import ROOT
from tests.quotes import QUOTES, disagreements, expected, script, take
from tests.solvers import use_solver

pytestmark = pytest.mark.filterwarnings("error")

MODELS = ROOT / "tests" / "models"
EXPECTED = [
    pytest.param(name, json.loads(line), id=f"{name}-{number}")
    for name in ("band", "event", "rack", "window")
    for number, line in enumerate((MODELS / f"{name}.expected.jsonl").read_text().splitlines())
]


@pytest.fixture
def engine_for(monkeypatch):
    solver = use_solver("gecode", monkeypatch)
    return lambda body: MiniZincEngine(lower(fdc.loads(f"root feature R {{ {body} }}")), solver)


def progress_of(engine, focus=None):
    progress = Progress(engine.problem.domains)
    progress.focus = focus
    engine.domains({}, progress, Stop())
    return progress


@pytest.mark.parametrize(("name", "line"), EXPECTED)
def test_expected_domains(name, line, monkeypatch):
    model = fdc.load((MODELS if name == "band" else ROOT / "examples") / f"{name}.fdf")
    with fdc.Session(model, solver=use_solver("gecode", monkeypatch)) as session:
        for decision in line["decisions"]:
            session.decide(decision)
        answer = session.domains().as_dict()
    assert answer["complete"]
    assert answer["domains"] == line["domains"]


@pytest.mark.parametrize("name", ["automotive01.uvl", "busybox.uvl", "financial.uvl", "pc-richmond.xml"])
def test_a_product_of_a_published_model(name, shared_models, monkeypatch):
    model = fdc.load(shared_models / "public" / name)
    product = MiniZincEngine(lower(model), use_solver("gecode", monkeypatch)).find({}, Stop())
    assert not broken_rules(model, product)


def test_the_event_with_an_unbounded_length(monkeypatch):
    monkeypatch.setattr(rounds, "_HUGE_CUT_SECONDS", 0)
    lines = (ROOT / "examples" / "event.fdf").read_text().splitlines()
    model = fdc.loads("\n".join(line for line in lines if "FitsTheHall" not in line))
    with fdc.Session(model, solver=use_solver("gecode", monkeypatch)) as session:
        assert any("Carpet.Length is cut" in warning.message for warning in session.engine.warnings)
        session.decide("Band")
        answer = session.domains().as_dict()
        assert answer["domains"]["Stage"] == [True]
        assert set(answer["open"]) == {"Carpet.Length", "Carpet.Cost", "OverallCost"}
        runs = answer["domains"]["Carpet.Length"] + answer["open"]["Carpet.Length"]
        assert IntSet.of_runs(map(tuple, runs)) == IntSet.between(-(2**31), 2**31 - 1)
        session.decide("Length = 12")
        session.decide("Breadth = 100")
        assert session.domains().as_dict()["complete"]


def test_what_lies_beyond_the_cut_is_never_ruled_out(engine_for, monkeypatch):
    monkeypatch.setattr(rounds, "_HUGE_CUT_SECONDS", 0)
    engine = engine_for("int X in [0..2000000]; int Y in [0..2000000]; bool Big is X * Y > 2000000000;")
    progress = progress_of(engine)
    assert progress.possible[1].size == 2_000_001 and 1 in progress.possible[3]
    best = engine.optimise({2: IntSet.between(10_000, 10**30)}, 1, True, Stop())
    assert best.proved == (best.product[1] == 2_000_000)


def test_no_solution_within_the_cut_is_no_answer(engine_for):
    engine = engine_for(
        "int X in [1..900000]; int Y in [1..900000]; constraint max(X, Y) > 800000 and (X * Y - 9) mod 7 = 3;"
    )
    with pytest.raises(fdc.NoAnswer, match="beyond ±2,147,483,646"):
        engine.find({}, Stop())


def test_a_conflict_beside_the_cut_is_still_proved(engine_for):
    engine = engine_for(
        "feature A : optional; feature B : optional; feature C : optional; int X; int Y is X * X; "
        "constraint A -> (B xor C); constraint A -> (B <-> C); constraint B -> Y > 5;"
    )
    assert engine.find({1: TRUE}, Stop()) is None
    assert engine.find({1: FALSE}, Stop()) is not None


def test_a_number_that_cannot_fit_gets_no_answer_unless_it_is_decided(engine_for):
    engine = engine_for("int X in [5000000000..6000000000]; int Y in [0..9]; constraint X mod 10 = Y;")
    with pytest.raises(fdc.NoAnswer, match="X needs numbers beyond"):
        engine.find({}, Stop())
    assert engine.find({1: IntSet.single(5_000_000_007)}, Stop()) == (1, 5_000_000_007, 7)


def test_searching_at_the_end_of_the_solvers_range(engine_for):
    engine = engine_for("int X in [5..2147483646]; int Y in [7..9]; constraint X mod Y = 3;")
    best = engine.optimise({}, 1, True, Stop(20))
    assert best.proved and best.product[1] == max(2147483646 - 2147483643 % y for y in (7, 8, 9))


def test_guarded_numbers_need_no_cut_in_an_explanation(monkeypatch):
    model = fdc.load(ROOT / "examples" / "event.fdf")
    engine = MiniZincEngine(lower(model), use_solver("gecode", monkeypatch))
    limits = {model.by_key["OverallCost"].index: IntSet.single(25_000)}
    problem = only_rules(relaxed(engine.problem), range(len(model.rules)), limits)
    assert not engine.sibling(problem).feasible({}, Stop())


def test_a_huge_range_is_listed_if_sparse_and_left_open_if_dense(engine_for):
    engine = engine_for(
        "int N in [0..900]; int Sparse is N * 1000000; int Dense is 2 * N + Extra; "
        "int Extra in [7..899998200];"
    )
    progress = progress_of(engine)
    assert progress.known[2] == progress.possible[2] == IntSet.of(range(0, 900_000_001, 1_000_000))
    assert (progress.known[3].low, progress.known[3].high) == (7, 900_000_000)
    assert progress.possible[3] == IntSet.between(7, 900_000_000) != progress.known[3]
    assert progress.known[4] == IntSet.between(7, 899_998_200)


def test_the_focus_is_settled_first(engine_for, monkeypatch):
    engine = engine_for("int A in [0..3000]; int B in [0..3000]; constraint A mod 3 = B mod 2;")
    asked, attempt = [], rounds.Rounds._attempt
    monkeypatch.setattr(
        rounds.Rounds, "_attempt", lambda self, task: asked.extend(task.indices) or attempt(self, task)
    )
    assert not progress_of(engine, focus=2).unsettled()
    assert asked == sorted(asked, reverse=True) and asked[0] == 2


def test_calls_work_inside_a_running_event_loop(engine_for):
    async def ask():
        return engine_for("int X in [0..9]; constraint X * X mod 10 = 5;").find({}, Stop())

    assert asyncio.run(ask()) == (1, 5)


def test_only_solvers_that_run_are_listed(monkeypatch):
    use_solver("gecode", monkeypatch)
    tags = [solver.tag for solver in installed_solvers()]
    assert "gecode" in tags and "gist" not in tags
    with pytest.raises(fdc.NoAnswer, match=r"there is no solver 'gekode'; found .*gecode"):
        MiniZincEngine(lower(fdc.loads("root feature R;")), "gekode")


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("PATH", "", "MiniZinc was not found"),
        ("FDC_MINIZINC", "no/such/file", "not an executable file"),
        ("FDC_MINIZINC", sys.executable, "is not MiniZinc"),
    ],
)
def test_without_minizinc_one_message_says_how_to_get_it(variable, value, cause, monkeypatch):
    monkeypatch.delenv("FDC_MINIZINC", raising=False)
    monkeypatch.setenv(variable, value)
    assert installed_solvers() == []
    with pytest.raises(fdc.NoAnswer, match=cause) as error:
        MiniZincEngine(lower(fdc.loads("root feature R;")), "gecode")
    assert HOW_TO_GET in str(error.value)


@pytest.mark.parametrize("ending", ["echo out of memory >&2; exit 1", "exit 0", "echo nonsense; sleep 60"])
def test_a_failing_solver_proves_nothing(ending, engine_for, monkeypatch, tmp_path):
    script = tmp_path / "minizinc"
    script.write_text(
        f'#!/bin/sh\ncase "$1" in --version|--solvers-json) exec minizinc "$1";; esac\n{ending}\n'
    )
    script.chmod(0o755)
    monkeypatch.setenv("FDC_MINIZINC", str(script))
    engine = engine_for("int X in [0..9]; constraint X * X mod 10 = 5;")
    progress = Progress(engine.problem.domains)
    for call in (lambda: engine.find({}, Stop()), lambda: engine.domains({}, progress, Stop())):
        with pytest.raises(fdc.NoAnswer, match=r"Gecode (failed|ended)"):
            call()
    assert 5 in progress.possible[1]


@pytest.mark.parametrize("name", ["door", "server", "print"])
def test_price_models_get_ready(name, monkeypatch):
    price, steps = script(name)
    with fdc.Session(
        fdc.load(QUOTES / f"{name}.fdf"), use_solver("gecode", monkeypatch), eager=False
    ) as session:
        session.focus(price)
        for step in steps[:2]:
            take(session, step)
        state = session.domains(120, until="ready")
    assert state.ready and not disagreements(state, expected(name)[2])


def test_what_a_ready_state_needs_comes_first(engine_for, monkeypatch):
    engine = engine_for(
        "int A in [1..40]; int B in [1..40]; constraint A * B mod 7 = 3;"
        "int Small is A * B mod 5; int Price is 31 * A * B;"
    )
    ready, attempt = [], rounds.Rounds._attempt

    def noting(self, task):
        if not task.urgent:
            ready.append(is_ready(engine.problem.model, 4, *self._progress.snapshot()))
        attempt(self, task)

    monkeypatch.setattr(rounds, "_LISTABLE", 1)
    monkeypatch.setattr(rounds.Rounds, "_attempt", noting)
    assert not progress_of(engine, focus=4).unsettled()
    assert ready and all(ready)


def test_a_model_beyond_the_solvers_integers_is_cut_no_further_than_it_must_be(monkeypatch):
    model = fdc.load(QUOTES / "saas.fdf")
    engine = MiniZincEngine(lower(model), use_solver("gecode", monkeypatch))
    product = engine.find({model.by_key["Plan.Seats"].index: IntSet.between(300, 2000)}, Stop())
    assert engine.warnings and not broken_rules(model, product)
