"""The one thread on which a session's engine runs, so that callers and their event loops stay free."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from queue import SimpleQueue
from typing import Any, TypeVar

from fdc.core.errors import InputError
from fdc.engines.base import Engine, Stop

T = TypeVar("T")


class Worker:
    def __init__(self, engine: Engine) -> None:
        self.closing = Stop()
        """Part of every job's stop."""
        self._engine = engine
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._serve, name="fdc-engine", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], T]) -> Future[T]:
        future: Future[T] = Future()
        with self._lock:
            if self.closing.cancelled:
                raise InputError("the session is closed")
            self._jobs.put((job, future))
        return future

    def run(self, job: Callable[[], T], stop: Stop) -> T:
        """Wait for the job. If the wait is broken, as by Ctrl-C, the job is stopped first."""
        future = self.submit(job)
        try:
            return future.result()
        finally:
            if not future.done():
                stop.cancel()
                wait([future])

    def close(self) -> None:
        with self._lock:
            self.closing.cancel()
            self._jobs.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _serve(self) -> None:
        while entry := self._jobs.get():
            try:
                entry[1].set_result(entry[0]())
            except BaseException as error:
                entry[1].set_exception(error)
            # A job may hold the last reference to its session.
            del entry
        self._engine.close()
