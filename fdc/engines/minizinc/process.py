"""One run of MiniZinc, read through the `minizinc` package's asynchronous iterator of solutions.

The iterator lives on a thread and an event loop of its own, so the caller may block, even inside another
loop. MiniZinc runs under `guardian.sh`: once a `Run` is closed, or Python is gone, so are its processes
and files.
"""

import asyncio
import os
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from fdc.core.errors import NoAnswer
from fdc.core.text import printable
from fdc.engines.base import Stop
from fdc.engines.minizinc.discovery import SolverInfo, import_minizinc

if TYPE_CHECKING:
    import minizinc
else:
    minizinc = import_minizinc()

Row = list[int]
"""A solution's `flag` array followed by its `number` array."""

_GUARDIAN = Path(__file__).with_name("guardian.sh")
_TICK = 0.02
_MOST_WAITING_VALUES = 200_000
_POLITE_REQUESTS = 40


class Run:
    """Solves a model that `fdc.emitters.minizinc.query` wrote. `options` go to `Instance.solutions`."""

    def __init__(self, solver: SolverInfo, text: str, optimises: bool, options: dict[str, Any]) -> None:
        self.exhausted = False
        """Whether the solver said that it had searched everywhere. Valid once the batches have ended."""
        self._solver = solver
        self._rows: deque[Row] = deque()
        self._failure: Exception | None = None
        self._ended = threading.Event()
        self._driver = _Driver(solver.executable, text)
        instance = _Instance(solver, self._driver, optimises)
        self._thread = threading.Thread(
            target=self._serve, args=(instance, options), name="fdc-minizinc", daemon=True
        )
        self._thread.start()

    def batches(self, stop: Stop) -> Iterator[list[Row]]:
        """The solutions since the last batch, many times a second, even if there are none."""
        ended = False
        while not ended:
            stop.check()
            ended = self._ended.wait(_TICK)
            yield [self._rows.popleft() for _ in range(len(self._rows))]
        if self._driver.closing:
            raise NoAnswer("the solver was closed")
        if self._failure:
            cause = " ".join(str(self._failure).split())[:300] or "it gave no reason"
            raise NoAnswer(f"{self._solver.name} failed: {printable(cause)}")

    def close(self) -> None:
        """Returns when the processes and files are gone."""
        for _ in range(_POLITE_REQUESTS):
            self._driver.request_end()
            if self._ended.wait(2 * _TICK):
                break
        self._driver.hang_up()
        self._thread.join()

    def _serve(self, instance: "_Instance", options: dict[str, Any]) -> None:
        try:
            asyncio.run(self._read(instance, options))
        except Exception as error:
            self._failure = error
        finally:
            self._ended.set()

    async def _read(self, instance: "_Instance", options: dict[str, Any]) -> None:
        proofs = (
            minizinc.Status.UNSATISFIABLE,
            minizinc.Status.ALL_SOLUTIONS,
            minizinc.Status.OPTIMAL_SOLUTION,
        )
        try:
            async for result in instance.solutions(**options):
                self.exhausted = result.status in proofs
                if result.solution is not None:
                    row = result.solution.flag + result.solution.number
                    self._rows.append(row)
                    # A caller that takes its time leaves the solver waiting on a full pipe.
                    while len(self._rows) * len(row) > _MOST_WAITING_VALUES and not self._driver.closing:
                        time.sleep(_TICK / 4)
        finally:
            await self._driver.finish()


class _Instance(minizinc.Instance):  # type: ignore[misc]
    """What the package would learn by running MiniZinc once more is known here beforehand."""

    def __init__(self, solver: SolverInfo, driver: "_Driver", optimises: bool) -> None:
        configuration = minizinc.Solver(solver.name, solver.version, solver.id, stdFlags=list(solver.flags))
        configuration._identifier = f"{solver.id}@{solver.version}"
        super().__init__(configuration, driver=driver)
        self._method_cache = minizinc.Method.MAXIMIZE if optimises else minizinc.Method.SATISFY
        self._has_output_item_cache = False
        self._model_file = driver.model_file
        self.output_type = SimpleNamespace

    @contextmanager
    def files(self) -> Iterator[list[Path]]:
        yield [self._model_file]


class _Driver(minizinc.Driver):  # type: ignore[misc]
    """Starts one process, under the guardian."""

    def __init__(self, executable: str, text: str) -> None:
        self.model_file = Path(tempfile.gettempdir(), f"fdc-{os.urandom(8).hex()}", "model.mzn")
        self.closing = False
        self._executable = Path(executable)
        self._text = text
        self._process: asyncio.subprocess.Process | None = None
        self._line: int | None = None
        self._lock = threading.Lock()

    def request_end(self) -> None:
        with self._lock, suppress(OSError):
            self.closing = True
            if self._line is not None:
                os.write(self._line, b"\n")

    def hang_up(self) -> None:
        with self._lock:
            if self._line is not None:
                os.close(self._line)
            self._line = None

    async def finish(self) -> None:
        """Whatever ended the reading, the process ends too. It can only once its output has been read."""
        if self._process and self._process.stdout:
            self.hang_up()
            while await self._process.stdout.read(2**16):
                pass
            await self._process.wait()

    async def _create_process(self, args: list[str | Path], solver: str | None = None) -> Any:
        folder = self.model_file.parent
        command = [self._executable, "--solver", str(solver), "--json-stream", *args]
        theirs, ours = os.pipe()
        try:
            # In a session of its own, MiniZinc does not see a Ctrl-C that was meant for fdc.
            process = self._process = await asyncio.create_subprocess_exec(
                "/bin/sh", _GUARDIAN, folder, *command,
                stdin=theirs, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.PIPE,
                start_new_session=True, limit=max(2**16, len(self._text)),
            )  # fmt: skip
            # The folder is made only now that something will remove it.
            folder.mkdir(mode=0o700)
            self.model_file.write_text(self._text, encoding="utf-8")
            os.write(ours, b"\n")
        except OSError:
            os.close(ours)
            raise
        finally:
            os.close(theirs)
        with self._lock:
            self._line = ours
        assert process.stdout
        # The package would signal the guardian and wait without reading. `finish` does that job instead.
        waiting = SimpleNamespace(
            stdout=_Messages(process.stdout, self), stderr=process.stderr, wait=process.wait
        )
        waiting.terminate = lambda: setattr(waiting, "wait", self.finish)
        return waiting


class _Messages(asyncio.StreamReader):
    """MiniZinc's output without its warnings, which the package would pass on to the user."""

    def __init__(self, source: asyncio.StreamReader, driver: _Driver) -> None:
        super().__init__()
        self._source = source
        self._driver = driver

    def at_eof(self) -> bool:
        return self._source.at_eof()

    async def readuntil(self, separator: Any = b"\n") -> bytes:
        line = await self._source.readline()
        return b"" if self._driver.closing or b'"warning"' in line[:60] else line
