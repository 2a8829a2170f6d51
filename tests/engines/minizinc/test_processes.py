"""No solver process and no temporary file outlives the work, however that ends."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import combinations

import psutil
import pytest

import fdc
from fdc.engines.base import Stop
from fdc.engines.minizinc.engine import MiniZincEngine
from fdc.pipeline import lower
from tests.solvers import use_solver

# With Crowded, fifteen pigeons must fit fourteen holes. Gecode searches that in silence for hours.
PIGEONS = "root feature Loft {{ feature Crowded : optional; {} {} }}".format(
    " ".join(f"int P{n} in [1..14];" for n in range(15)),
    " ".join(f"constraint Crowded -> P{a} != P{b};" for a, b in combinations(range(15), 2)),
)
PROGRAM = """
import sys, fdc
with fdc.Session(fdc.loads(sys.argv[1]), solver="gecode") as session:
    if sys.argv[2] == "silent":
        session.decide("Crowded")
    session.decide("not Crowded")
    session.solve(limit=None, each=lambda product: None)
"""


@pytest.fixture
def folder(monkeypatch, tmp_path):
    """Where the test's temporary files go. Its name also marks the test's processes."""
    use_solver("gecode", monkeypatch)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return tmp_path


def processes(folder, name=""):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if str(folder) in " ".join(process.cmdline()) and name in process.name():
                found.append(process)
    return found


def eventually(condition):
    deadline = time.monotonic() + 20
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def nothing_is_left(folder):
    return eventually(lambda: not processes(folder) and not list(folder.iterdir()))


@pytest.mark.parametrize("seconds", [0.001, 0.03, 0.06, 0.09, 0.4])
def test_a_stop_at_any_moment(seconds, folder):
    engine = MiniZincEngine(lower(fdc.loads(PIGEONS.replace(" : optional", ""))), "gecode")
    with pytest.raises(fdc.NoAnswer, match="time limit"):
        engine.find({}, Stop(seconds))
    assert not list(folder.iterdir())
    assert nothing_is_left(folder)


@pytest.mark.parametrize("closed", ["listing", "engine"])
def test_closing_while_the_solver_waits_on_a_full_pipe(closed, folder):
    engine = MiniZincEngine(lower(fdc.loads(PIGEONS)), "gecode")
    listing = engine.products({}, Stop())
    next(listing)
    (solver,) = processes(folder, "gecode")
    eventually(lambda: solver.cpu_percent(0.2) == 0)
    (listing if closed == "listing" else engine).close()
    assert nothing_is_left(folder)


def test_a_new_decision_and_leaving_the_session(folder):
    with fdc.Session(fdc.loads(PIGEONS), solver="gecode") as session:
        session.domains(timeout=0.5)
        before = eventually(lambda: processes(folder, "gecode"))
        session.decide("P0 = 1")
        eventually(lambda: not set(before) & set(processes(folder)))
        session.domains(timeout=0.1)
        eventually(lambda: processes(folder, "gecode"))
    assert not list(folder.iterdir())
    assert nothing_is_left(folder)


@pytest.mark.parametrize("work", ["silent", "streaming"])
@pytest.mark.parametrize(
    "number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda number: number.name
)
def test_a_signal_to_a_program_without_handlers(number, work, folder):
    # Under a background shell, Python would start with Ctrl-C ignored.
    program = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + PROGRAM
    command = [sys.executable, "-c", program, PIGEONS, work]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True) as python:
        try:
            eventually(
                lambda: any(
                    time.time() - p.create_time() > 0.3 and sum(p.cpu_times()) > 0.1
                    for p in processes(folder, "gecode")
                )
            )
            # A terminal signals the whole group.
            os.killpg(python.pid, number)
            assert python.wait(20) == -number
        finally:
            python.kill()
    assert nothing_is_left(folder)
