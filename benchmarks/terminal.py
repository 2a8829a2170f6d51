"""The full screen on a large and a priced model: the time from a key to its effect on a pseudo-terminal."""

import fcntl
import os
import pty
import random
import re
import select
import struct
import subprocess
import sys
import termios
import time
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, percentile
from fdc.tui.outline import Outline
from fdc.tui.panels import title_of

LIMIT = 0.1
MOVES = 120
SEARCHES = 8
DOOR = Path(__file__).parents[1] / "examples" / "door.fdf"

_ESCAPES = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")
_PATIENCE_SECONDS = 120
_BETWEEN_KEYS = 0.03


class Terminal:
    """`fdc configure` in a process of its own, on a pseudo-terminal."""

    def __init__(
        self, *arguments: str | Path, size: tuple[int, int] = (120, 40), env: Mapping[str, str] | None = None
    ) -> None:
        self.keyboard, self.device = pty.openpty()
        fcntl.ioctl(self.device, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
        self.modes = termios.tcgetattr(self.device)
        self.output = b""
        shape = {"TERM": "xterm-256color", "COLUMNS": str(size[0]), "LINES": str(size[1])}
        self.process = subprocess.Popen(
            [sys.executable, "-m", "fdc", "configure", *arguments],
            stdin=self.device,
            stdout=self.device,
            stderr=self.device,
            env={**os.environ, **shape, **(env or {})},
            start_new_session=True,
        )

    def type(self, keys: str, until: str) -> float:
        """The seconds from the keys until the text is drawn."""
        if keys:
            self.read(_BETWEEN_KEYS)
        seen, start = len(self.output), time.perf_counter()
        os.write(self.keyboard, keys.encode())
        while until not in _ESCAPES.sub("", self.output[seen:].decode(errors="replace")):
            if time.perf_counter() - start > _PATIENCE_SECONDS or self.process.poll() is not None:
                raise RuntimeError(f"{until!r} did not appear after {keys!r}: {self.output[-300:]!r}")
            if select.select([self.keyboard], [], [], 1)[0]:
                self.output += os.read(self.keyboard, 1 << 16)
        return time.perf_counter() - start

    def read(self, quiet: float) -> None:
        """Take the output until there has been none for `quiet` seconds."""
        while select.select([self.keyboard], [], [], quiet)[0]:
            self.output += os.read(self.keyboard, 1 << 16)

    def close(self) -> None:
        self.process.terminate()
        while self.process.poll() is None:
            self.read(0.05)
        os.close(self.keyboard)
        os.close(self.device)


def _while_pricing() -> list[float]:
    times = []
    with closing(Terminal(DOOR)) as terminal:
        terminal.type("", "q quit")
        for decision in ("Width = 3000", "Height = 2125", "Total <= 3000", "Wicket"):
            terminal.type(f":{decision}\r", "Decided ")
            terminal.type("g", "─ Door ─")
            for _ in range(8):
                times += [terminal.type("j", "─ Style ─"), terminal.type("k", "─ Door ─")]
    return times


def run(models: Path) -> list[Row]:
    path = models / "public" / "automotive02.uvl"
    model = fdc.load(path)
    outline = Outline(model)

    def moves() -> list[float]:
        times = []
        for _ in range(MOVES):
            outline.move(1)
            times.append(terminal.type("j", f"─ {title_of(outline.node)} ─"))
        return times

    def searches() -> list[float]:
        times = []
        for item in random.Random(0).sample(model.features, SEARCHES):
            query = item.key[-12:]
            times.append(terminal.type("/", "─ Search ─"))
            times += [terminal.type(key, f"> {query[:at]} ") for at, key in enumerate(query, 1)]
            times.append(terminal.type("\r", f"─ {outline.search(query)[0].key} ─"))
        return times

    with closing(Terminal(path)) as terminal:
        start = terminal.type("", "q quit")
        outline.unfold_all()
        outline.move(1)
        terminal.type("+j", f"─ {title_of(outline.node)} ─")
        # The first keys come while the valid domains are still being computed.
        timings = {"Move the cursor": moves(), "Search, for each key": searches()}
    where = f"{path.stem} ({len(model.features):,} features, all unfolded)"
    rows = [Row(f"Full screen: from the command to the first screen of {path.stem}", duration(start))]
    timings = {f"{what}: {where}": times for what, times in timings.items()}
    timings[f"Move the cursor: {DOOR.name} after each step, while prices are computed"] = _while_pricing()
    for what, times in timings.items():
        median, slow = percentile(times, 50), percentile(times, 95)
        measured = (
            f"median {duration(median)}, 95th percentile {duration(slow)}, longest {duration(max(times))}"
        )
        rows.append(Row(what, measured, f"95% within {duration(LIMIT)}", slow < LIMIT))
    return rows
