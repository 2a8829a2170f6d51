"""Runs the solver on one model, where it cannot delay typing.

A thread would share the interpreter's lock and could not be stopped at once, so each job is a process of
low priority. It ends when it is cancelled, when its time is up, and when the server ends in any way.
"""

import asyncio
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fdc.core.children import tied
from fdc.core.diagnostics import Diagnostic, Source

_QUIET_SECONDS = 0.4
_GRACE_SECONDS = 20
"""For starting, reading the model, and a solver that does not notice the time."""
_START = "import sys; sys.path[:] = sys.argv[1:]; from fdc.lsp.insight import main; main()"


@dataclass(frozen=True)
class Insight:
    diagnostics: Sequence[Diagnostic] = ()
    greyed: Sequence[Diagnostic] = ()
    domains: Sequence[str] = ()
    """For people, by the index of each item."""
    note: str = "Its values are being worked out."
    """What to say while there are no `domains`."""


class Job:
    """It starts once typing has paused. `news` is called on the event loop whenever `insight` has grown."""

    def __init__(
        self, source: Source, texts: Mapping[str, str], seconds: float, news: Callable[[], None]
    ) -> None:
        self.insight = Insight()
        self.answered = asyncio.Event()
        self._request = source.name, source.text, dict(texts), seconds
        self._limit = min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX)
        self._news = news
        self._loop = asyncio.get_running_loop()
        self._over = threading.Event()
        self._cancelled = False
        self._start = self._loop.call_later(
            _QUIET_SECONDS, threading.Thread(target=self._run, daemon=True).start
        )

    def cancel(self) -> None:
        self._cancelled = True
        self._start.cancel()
        self._over.set()
        self.answered.set()

    def _run(self) -> None:
        # With -P, no file in the user's folder can pass for a module.
        command = [sys.executable, "-P", "-c", _START, *sys.path]
        low = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)
        pipe = subprocess.PIPE
        with (
            suppress(OSError),
            subprocess.Popen(command, stdin=pipe, stdout=pipe, creationflags=low) as child,
        ):
            with tied(child):
                if sys.platform != "win32":
                    os.setpriority(os.PRIO_PROCESS, child.pid, 19)
                talk = threading.Thread(target=self._talk, args=(child,), daemon=True)
                talk.start()
                self._over.wait(self._limit)
            talk.join()
        self._post(None)

    def _talk(self, child: "subprocess.Popen[bytes]") -> None:
        assert child.stdin and child.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            child.stdin.write(pickle.dumps(self._request))
            child.stdin.close()
            while True:
                self._post(pickle.load(child.stdout))
        self._over.set()

    def _post(self, insight: Insight | None) -> None:
        # The loop is closed once the server has ended.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._receive, insight)

    def _receive(self, insight: Insight | None) -> None:
        if self._cancelled:
            return
        if insight:
            self.insight = insight
            self._news()
        elif not self.answered.is_set():
            self.insight = replace(self.insight, note="Its values are unknown: the solver gave no answer.")
        self.answered.set()
