"""The command on a pseudo-terminal: colours, and what is left behind however it ends."""

import re
import signal
import termios
import time
from contextlib import closing

import psutil
import pytest

from benchmarks.terminal import Terminal
from tests.solvers import use_solver
from tests.tui.support import EVENT

# Pigeons in too few holes keep a solver without learning busy for far longer than the test.
PIGEONS = (
    "root feature R { feature Apart : optional;"
    + "".join(f"int P{n} in [1..14];" for n in range(15))
    + "".join(f"requires Apart -> P{a} != P{b};" for a in range(15) for b in range(a))
    + "}"
)


def ended(terminal):
    while terminal.process.poll() is None:
        terminal.read(0.05)
    terminal.read(0.05)
    assert termios.tcgetattr(terminal.device) == terminal.modes
    assert b"\x1b[?1049l" in terminal.output and b"Traceback" not in terminal.output
    return terminal.process.returncode


@pytest.mark.parametrize("ending", ["ctrl-c", "sigterm"])
def test_an_interruption_restores_the_terminal_and_ends_the_solver(ending, tmp_path, monkeypatch):
    (tmp_path / "m.fdf").write_text(PIGEONS)
    with closing(Terminal(tmp_path / "m.fdf", "--solver", use_solver("gecode", monkeypatch))) as terminal:
        terminal.type("", "q quit")
        while not (solvers := psutil.Process(terminal.process.pid).children(recursive=True)):
            time.sleep(0.05)
        if ending == "ctrl-c":
            terminal.type("\x03", "")
        else:
            terminal.process.send_signal(signal.SIGTERM)
        assert ended(terminal) == (130 if ending == "ctrl-c" else 143)
        assert psutil.wait_procs(solvers, timeout=5)[1] == []


def test_no_color_draws_no_colour_and_ctrl_c_asks_before_losing_decisions():
    with closing(Terminal(EVENT, "--set", "Band", size=(80, 24), env={"NO_COLOR": "1"})) as terminal:
        terminal.type("", "still open")
        terminal.type("\x03", "Save them first?")
        terminal.type("\x03", "")
        assert ended(terminal) == 130
    codes = {code for run in re.findall(rb"\x1b\[([0-9;]*)m", terminal.output) for code in run.split(b";")}
    assert b"7" in codes and codes <= {b"0", b"1", b"2", b"7", b"39", b"49"}
