"""The commands as a user or a script runs them."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

import fdc
from fdc.cli.prompt import NameCompleter
from tests.conftest import ROOT
from tests.support import EVENT, command, pigeons, run


@pytest.fixture
def write(tmp_path):
    def write(body):
        (tmp_path / "model.fdf").write_text(f"root feature R {{ {body} }}", encoding="utf-8")
        return tmp_path / "model.fdf"

    return write


def answer(*arguments, status=0, **options):
    done = run(*arguments, "--json", **options)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def test_importing_prints_and_starts_nothing():
    script = "import sys, threading, fdc; assert threading.active_count() == 1 and 'numpy' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=ROOT, check=True)
    assert done.stdout + done.stderr == b""


def test_help_and_version():
    assert "fdc configure examples/event.fdf" in run("--help").stdout
    assert run("--version").stdout == f"fdc {fdc.__version__}\n"


def test_compile_and_bounds_need_no_solver(tmp_path):
    assert run("compile", EVENT, "-o", tmp_path / "e.mzn", PATH="").returncode == 0
    assert (
        (tmp_path / "e.mzn").read_text() == run("compile", EVENT).stdout == fdc.to_minizinc(fdc.load(EVENT))
    )
    assert answer("bounds", EVENT, PATH="")["Stage.Cost"] == {
        "base": [[0, 0], [850, 850]],
        "in": [[850, 850]],
        "out": [[0, 0]],
    }


def test_domains():
    found = answer("domains", EVENT, "--set", "Band", "--set", "Type = Blues")
    assert (found["status"], found["complete"], found["domains"]["Carpet.Color"]) == ("ok", True, ["Blue"])
    refused = answer("domains", EVENT, "--set", "Band", "--set", "not Stage", status=1)
    assert (refused["status"], refused["refused"], refused["domains"]["Stage"]) == (
        "conflict",
        "not Stage",
        [True],
    )
    assert "= Stage" in run("domains", EVENT, "--set", "Band").stdout


def test_solve_explain_count_and_verify(tmp_path):
    best = answer("solve", EVENT, "--maximize", "OverallCost")
    assert best["optimal"] and best["products"][0]["OverallCost"] == 33650
    varied = answer("solve", EVENT, "--limit", "20", "--seed", "3")
    assert varied == answer("solve", EVENT, "--limit", "20", "--seed", "3")
    assert len({product["Carpet.Breadth"] for product in varied["products"]}) > 10
    assert len(answer("solve", EVENT, "--all", "--set", "OverallCost = 14990")["products"]) == 1399
    reason = answer("explain", EVENT, "Color = Red", "--set", "Band", "--set", "Type = Blues")
    assert (reason["possible"], [rule["line"] for rule in reason["rules"]]) == (False, [19])
    assert answer("count", EVENT) == {"count": "19879200"}
    assert answer("count", EVENT, "--features") == {"count": "6"}
    run("solve", EVENT, "--complete", "-o", tmp_path / "p.csv")
    assert answer("verify", EVENT, tmp_path / "p.csv")["valid"]


@pytest.mark.parametrize("name", ["domains", "solve", "check"])
def test_a_void_model_exits_with_1(write, name):
    assert answer(name, write("feature A; feature B { excludes A; }"), status=1)["status"] == "void"


def test_strict_fails_on_warnings(write):
    path = write("feature A : optional { requires false; }")
    assert (run("check", path).returncode, run("check", path, "--strict").returncode) == (0, 2)
    assert answer("check", path)["dead"] == ["A"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["domains", "absent.fdf"], 2, "absent.fdf:1:1: error: cannot read"),
        (["domains", EVENT, "--set", "Bnad"], 2, "did you mean Band"),
        (["domains", EVENT, "--timeout", "-1"], 2, "seconds"),
        (["solve", EVENT, "--minimize", "Band"], 2, "not a number"),
        (["solve", EVENT, "--all", "--maximize", "Length"], 2, "choose one"),
        (["compile", EVENT, "-o", "absent/e.mzn"], 2, "cannot write"),
        (["compile", EVENT, "-o", EVENT], 2, "the model itself"),
        (["convert", EVENT, "-o", "e.txt"], 2, "must end in"),
        (["domains", EVENT, "--solver", "gecode"], 3, "MiniZinc"),
    ],
)
def test_failures_have_a_message_and_a_status(tmp_path, arguments, status, words):
    done = run(*arguments, cwd=tmp_path, PATH="")
    assert (done.returncode, done.stdout) == (status, "") and words in done.stderr


def test_a_time_out_leaves_values_open_or_gives_no_answer(write):
    path = write(pigeons(14))
    partial = answer("domains", path, "--timeout", "3")
    assert (partial["status"], partial["complete"], partial["open"]["Hard"]) == ("ok", False, [True])
    assert answer("solve", path, "--set", "Hard", "--timeout", "0.5", status=3)["status"] == "unknown"
    assert answer("count", path, "--timeout", "0.5", status=3)["status"] == "unknown"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_counter(write, number):
    with subprocess.Popen(command("count", write(pigeons(16))), cwd=ROOT, stderr=subprocess.PIPE) as process:
        try:
            while not (children := psutil.Process(process.pid).children()):
                time.sleep(0.05)
            process.send_signal(number)
            assert process.wait(30) == 128 + number and b"Traceback" not in process.stderr.read()
            assert not psutil.wait_procs(children, timeout=10)[1]
        finally:
            process.kill()


def test_the_line_session_answers_each_line_with_one_line_of_json(tmp_path):
    lines = [
        "Band",
        "Type = Blues",
        "Color = Red",
        "repair 1",
        "undo",
        "redo",
        "nonsense",
        f"save {tmp_path}/s.json",
    ]
    lines += [
        "retract Color",
        f"load {tmp_path}/s.json",
        "decisions",
        "why Color",
        "minimize OverallCost",
        "accept",
    ]
    lines += [f"export {tmp_path}/p.json", "help", "quit"]
    done = run("configure", EVENT, "--json", stdin="\n".join([*lines, "Band"]))
    answers = dict(zip(["start", *lines], map(json.loads, done.stdout.splitlines()), strict=True))
    assert [answers[line]["status"] for line in ("Band", "Color = Red", "nonsense")] == [
        "ok",
        "conflict",
        "error",
    ]
    colours = [
        answers[line]["domains"]["Carpet.Color"] for line in ("Color = Red", "repair 1", "undo", "redo")
    ]
    assert colours == [["Blue"], ["Red"], ["Blue"], ["Red"]]
    assert answers["decisions"]["decisions"][-1] == "Carpet.Color = Red"
    assert json.loads((tmp_path / "p.json").read_text()) == answers["minimize OverallCost"]["products"][0]


def test_the_line_session_shows_what_changed_and_keeps_names_harmless(write):
    path = write(
        'feature undo : optional { requires "\x1b[2Jä"; } feature "\x1b[2Jä" : optional; int n in [0..1];'
    )
    done = run("configure", path, stdin="set undo\nshow undo\ncomplete\n", PYTHONIOENCODING="ascii")
    assert "Decided: undo\n* undo      selected\n= \\x1b[2J\\xe4  selected\n" in done.stdout
    assert "\x1b" not in done.stdout and "The product is finished" in done.stdout


@pytest.mark.parametrize(
    ("typed", "offers"),
    [
        ("ret", ["retract"]),
        ("why bre", ["Carpet.Breadth"]),
        ("Color = ", ["Blue"]),
        ("retract ", ["Band", "Band.Type"]),
    ],
)
def test_completion(typed, offers):
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        session.replace(["Band", "Type = Blues"])
        session.domains()
        found = NameCompleter(session, ["retract"]).get_completions(Document(typed), CompleteEvent())
        assert [completion.text for completion in found] == offers
