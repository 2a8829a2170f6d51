"""The one thread on which a session's engine runs, so that callers and their event loops stay free.

Every wait wakes often, because Windows delivers Ctrl-C only between waits.
"""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from fdc.core.errors import InputError, Interrupted
from fdc.engines.base import Engine, Stop

T = TypeVar("T")
Job = tuple[Callable[[], Any], Future[Any]]

WAKE_SECONDS = 0.04
_GRACE_SECONDS = 0.8
_IDLE_SECONDS = 0.05
"""Questions come in bursts, and each would have to wait for the preparing to stop."""


class Worker:
    def __init__(self, engine: Engine) -> None:
        self.closing = Stop()
        """Part of every job's stop."""
        self.may_prepare = False
        """Whether to call the engine's `prepare` when there is no job."""
        self._engine = engine
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        self._preparing = Stop()
        self._overdue: Future[Any] | None = None
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="fdc-engine", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            if self.closing.cancelled:
                raise InputError("the session is closed")
            self._jobs.put((job, future))
            self._preparing.cancel()
        return future

    def run(self, job: Callable[[], T], stop: Stop) -> T:
        """Wait for the job. If the wait is broken, as by Ctrl-C, the job is stopped first."""
        future = self.submit(job)
        try:
            _await(future, stop)
        except BaseException:
            stop.cancel()
            _await(future, stop)
            raise
        if not future.done():
            self._overdue = future
            stop.check()
        return future.result()

    def close(self) -> None:
        with self._lock:
            self.closing.cancel()
            self._jobs.put(None)
        while threading.current_thread() is not self._thread and self._thread.is_alive():
            self._thread.join(WAKE_SECONDS)
            if self._overdue and not self._overdue.done():
                break

    def _serve(self) -> None:
        while entry := self._next_job():
            try:
                entry[1].set_result(entry[0]())
            except BaseException as error:
                entry[1].set_exception(error)
            # A job may hold the last reference to its session.
            del entry
        self._engine.close()

    def _next_job(self) -> Job | None:
        if self.may_prepare:
            try:
                return self._jobs.get(timeout=_IDLE_SECONDS)
            except Empty:
                self._prepare()
        return self._jobs.get()

    def _prepare(self) -> None:
        with self._lock:
            if not self._jobs.empty():
                return
            stop = self._preparing = Stop(None, self.closing)
        try:
            self._engine.prepare(stop)
        except Interrupted:
            pass
        except Exception:
            # No answer depends on it.
            logging.getLogger(__name__).info("preparing failed", exc_info=True)
        self.may_prepare = stop.stopped


def _await(future: Future[Any], stop: Stop) -> None:
    """A job that ignores its stop is left to end by itself, so that the caller's time-out holds."""
    grace = None
    while not wait([future], WAKE_SECONDS).done and not (grace and grace.stopped):
        grace = grace or (Stop(_GRACE_SECONDS) if stop.stopped else None)
