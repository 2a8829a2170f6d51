"""Shares one engine: questions go first, then the current valid domains, then preparing for later."""

import threading
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from fdc.engines.base import Engine, Stop
from fdc.model.limits import differences
from fdc.model.tree import Limits
from fdc.session.computation import Computation
from fdc.session.history import Decisions
from fdc.session.state import State
from fdc.session.worker import WAKE_SECONDS, Worker

T = TypeVar("T")
Timeout = float | Stop | None

_KEPT_COMPUTATIONS = 6


class Scheduler:
    def __init__(self, engine: Engine, eager: bool) -> None:
        self._lock = threading.RLock()
        """Whoever holds it is using the engine or changing the decisions."""
        self.worker = Worker(engine)
        self.current = self.ground = Computation(engine.problem, ())
        self._engine = engine
        self._eager = eager
        self._recent: deque[Computation] = deque(maxlen=_KEPT_COMPUTATIONS)

    def stop(self, timeout: Timeout) -> Stop:
        closing = self.worker.closing
        return Stop(None, timeout, closing) if isinstance(timeout, Stop) else Stop(timeout, closing)

    @contextmanager
    def turn(self, timeout: Timeout) -> Iterator[Stop]:
        """Hold the lock. The wait for another thread counts towards the time-out."""
        stop = self.stop(timeout)
        while not self._lock.acquire(timeout=WAKE_SECONDS):
            stop.check()
        try:
            yield stop
        finally:
            self._lock.release()

    def ask(self, question: Callable[[Stop], T], timeout: Timeout, *, resume: bool = True) -> T:
        """Put a question to the engine, ahead of the valid domains."""
        with self.turn(timeout) as stop:
            self.current.pause()
            try:
                return self.worker.run(lambda: question(stop), stop)
            finally:
                if resume:
                    self.resume()

    def feasible(self, limits: Limits, timeout: Timeout) -> bool:
        """The engine is asked only if the domains so far do not tell."""
        current = self.current
        tighter = differences(current.limits, limits)
        looser = differences(limits, current.limits)
        if current.decisions and not tighter:
            return True
        if len(tighter) == 1 and current.progress.known[tighter[0]] & limits[tighter[0]]:
            return True
        bound = self.ground if looser else current
        if any(not bound.progress.possible[index] & values for index, values in limits.items()):
            return False
        feasible = False
        try:
            feasible = self.ask(lambda stop: self._engine.feasible(limits, stop), timeout, resume=False)
        finally:
            if not feasible:
                self.resume()
        return feasible

    def switch(self, decisions: Decisions) -> None:
        """Make these the current decisions. Recent work on the same ones is kept."""
        before = self.current
        before.pause()
        if before is not self.ground and before not in self._recent:
            self._recent.append(before)
        earlier = (self.ground, *self._recent)
        after = next((c for c in earlier if c.decisions == decisions and not c.failure), None)
        after = after or Computation(self._engine.problem, decisions, (self.ground, before))
        after.progress.focus = before.progress.focus
        self.current = after

    def resume(self) -> None:
        if self._eager:
            self._keep_computing()

    def wait(self, stop: Stop, *, ready: bool) -> State:
        """The state once its computation ends, or once it is `ready`, or at the stop."""
        while True:
            current = self._keep_computing()
            version = current.progress.version
            if current.finished.is_set() or (ready and current.ready):
                return current.state()
            if ready:
                current.progress.wait(version, WAKE_SECONDS)
            else:
                current.finished.wait(WAKE_SECONDS)
            if stop.stopped:
                return self.current.state()

    async def updates(self) -> AsyncIterator[State]:
        import asyncio

        shown, pause = None, 0.002
        while True:
            current = self._keep_computing()
            version = (current, current.progress.version)
            if current.finished.is_set() or self.worker.closing.cancelled:
                yield current.state()
                if current is self.current:
                    return
            elif version != shown:
                shown = version
                yield current.state()
            await asyncio.sleep(pause)
            pause = min(2 * pause, WAKE_SECONDS)

    def _keep_computing(self) -> Computation:
        # Waiting for the lock could block an event loop.
        if self._lock.acquire(blocking=False):
            try:
                if not self.worker.closing.cancelled:
                    self.current.start(self.worker, self._engine)
            finally:
                self._lock.release()
        return self.current
