"""Warm sessions that take turns at requests. They belong to no client: a request brings all its decisions.

At most `engines` jobs run and `max_queue` wait. Each gets the free session that was last used for the most
similar decisions, so that a client's next step finds most of its work done. Sessions open on demand.

Jobs start in order, and one starts beside another only when that has proved slow. Threads share Python's
lock, so quick jobs side by side finish no sooner, and burn processor time that other workers could use.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from fdc.model.tree import Model
from fdc.session.reading import Reader
from fdc.session.session import Session
from fdc.web.errors import Refusal
from fdc.web.settings import Settings

_PATIENCE_SECONDS = 0.25
_OPENING_SECONDS = 1.0
"""A new session's first job is slow, and must not be the reason to open another."""


class Pool:
    def __init__(self, model: Model, reader: Reader, settings: Settings) -> None:
        self._model = model
        self._settings = settings
        self._reader = reader
        self._threads: ThreadPoolExecutor | None = None
        self._tickets = threading.Semaphore(settings.engines + settings.max_queue)
        self._changed = threading.Condition()
        self._sessions: list[Session] = []
        self._free: dict[Session, frozenset[str]] = {}
        self._started: dict[Session, float] = {}
        self._waiting: deque[object] = deque()

    def submit(self, decisions: Sequence[str], job: Callable[[Session], None]) -> Future[None]:
        """Run the job on a thread, with a session to itself. Raises `Refusal` if the queue is full."""
        if not self._tickets.acquire(blocking=False):
            raise Refusal(503, "the server is busy and its queue is full (--max-queue); try again shortly")
        self._threads = self._threads or ThreadPoolExecutor(self._settings.engines, "fdc-request")
        future = self._threads.submit(self._run, decisions, job)
        future.add_done_callback(lambda _: self._tickets.release())
        return future

    def close(self) -> None:
        """End all work. A later job starts afresh."""
        threads, self._threads = self._threads, None
        if threads:
            threads.shutdown(wait=False, cancel_futures=True)
        with self._changed:
            sessions, self._sessions, self._free = self._sessions, [], {}
        for session in sessions:
            session.close()

    def retire(self) -> None:
        """Close once the jobs that it has been given are done."""

        def finish() -> None:
            if self._threads:
                self._threads.shutdown()
            self.close()

        threading.Thread(target=finish, name="fdc-retire", daemon=True).start()

    def _run(self, decisions: Sequence[str], job: Callable[[Session], None]) -> None:
        wanted = frozenset(decisions)
        session = self._take(wanted)
        try:
            job(session)
        finally:
            session.pause()
            with self._changed:
                del self._started[session]
                if session in self._sessions:
                    self._free[session] = wanted
                self._changed.notify_all()

    def _take(self, wanted: frozenset[str]) -> Session:
        with self._changed:
            self._await_turn()
            if self._free:
                session = min(reversed(self._free), key=lambda free: len(self._free[free] ^ wanted))
                del self._free[session]
            else:
                session = Session(self._model, self._settings.solver, eager=False)
                session.reader = self._reader
                self._sessions.append(session)
            self._started[session] = time.monotonic()
            return session

    def _await_turn(self) -> None:
        self._waiting.append(ticket := object())
        self._changed.wait_for(lambda: self._waiting[0] is ticket)
        while self._started:
            patience = _PATIENCE_SECONDS if self._free else _OPENING_SECONDS
            left = max(self._started.values()) + patience - time.monotonic()
            if left <= 0:
                break
            self._changed.wait(left)
        self._waiting.popleft()
        self._changed.notify_all()
