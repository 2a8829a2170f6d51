"""Runs the session's blocking calls on one thread, in the order asked. Answers come on the event loop."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

from fdc.engines.base import Stop

T = TypeVar("T")


@dataclass(eq=False)
class Job:
    label: str
    changes: bool
    """Whether it may change the decisions."""
    stop: Stop = field(default_factory=Stop)
    asked: float = field(default_factory=time.monotonic)


class Jobs:
    def __init__(
        self, timeout: float | None, before_each: Callable[[], None], after_each: Callable[[], None]
    ) -> None:
        self.pending: list[Job] = []
        self._timeout = timeout
        self._before_each, self._after_each = before_each, after_each
        self._thread = ThreadPoolExecutor(1, "fdc-screen")
        self._closed = False

    def submit(
        self,
        label: str,
        work: Callable[[Stop], T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None],
        *,
        changes: bool = False,
    ) -> Job:
        job = Job(label, changes)

        def start() -> T:
            job.stop.check()
            # The time limit is for the question, and not for its wait in the queue.
            return work(Stop(self._timeout, job.stop))

        def finish(future: asyncio.Future[T]) -> None:
            self.pending.remove(job)
            error = future.exception()
            if self._closed:
                return
            if isinstance(error, Exception):
                failed(error)
            else:
                done(future.result())
            self._after_each()

        self._before_each()
        self.pending.append(job)
        asyncio.get_running_loop().run_in_executor(self._thread, start).add_done_callback(finish)
        return job

    def cancel(self) -> None:
        for job in self.pending:
            job.stop.cancel()

    def close(self) -> None:
        self._closed = True
        self.cancel()
        self._thread.shutdown()
