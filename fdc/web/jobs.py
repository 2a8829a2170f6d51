"""Carries a blocking job's output to a client. The job ends when the client leaves or the time runs out.

A job never waits for its client: one that reads slowly skips to the newest part, and holds no engine.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from fastapi import Response
from starlette.types import Receive, Scope, Send

from fdc.core.errors import FdcError
from fdc.engines.base import Stop
from fdc.session.session import Session
from fdc.web.errors import Refusal
from fdc.web.pool import Pool

# After its deadline a job still has to stop its solver and write what it has.
_GRACE_SECONDS = 3


class Part(NamedTuple):
    """A whole answer, or one line of a stream. A `lasting` one is the answer to its question for ever."""

    body: bytes
    last: bool = True
    lasting: bool = False


Job = Callable[[Session, Stop], Iterable[Part]]


class JobResponse(Response):
    """Whatever the job raises before its first part becomes an error status. `keep` gets a lasting answer."""

    def __init__(
        self,
        pool: Pool,
        decisions: Sequence[str],
        job: Job,
        seconds: float,
        *,
        media_type: str = "application/json",
        keep: Callable[[bytes], None] | None = None,
    ) -> None:
        super().__init__(media_type=media_type)
        del self.headers["content-length"]
        self._pool, self._decisions, self._job, self._keep = pool, decisions, job, keep
        self._seconds = seconds
        self._deadline = time.monotonic() + seconds
        self._stop = Stop(seconds)
        self._newest: Part | None = None
        self._news = asyncio.Event()
        self._started = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()

        def tell(part: Part | None = None) -> None:
            # The loop is closed if the server has shut down in the meantime.
            with contextlib.suppress(RuntimeError):
                loop.call_soon_threadsafe(self._offer, part)

        def work(session: Session) -> None:
            for part in self._job(session, self._stop):
                tell(part)

        self._future = self._pool.submit(self._decisions, work)
        self._future.add_done_callback(lambda _: tell())
        watcher = asyncio.create_task(self._watch(receive))
        try:
            await self._relay(send)
        except FdcError:
            if not self._started:
                raise
            # It is too late for an error status, and the states already sent are still true.
            await send({"type": "http.response.body", "body": b""})
        finally:
            self._stop.cancel()
            self._future.cancel()
            watcher.cancel()

    def _offer(self, part: Part | None) -> None:
        self._newest = part or self._newest
        self._news.set()

    async def _watch(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._stop.cancel()
        self._news.set()

    async def _relay(self, send: Send) -> None:
        while part := await self._next():
            if part.lasting and self._keep:
                self._keep(part.body)
            if not self._started:
                self._started = True
                self.headers.update(
                    {"content-length": str(len(part.body))} if part.last else {"x-accel-buffering": "no"}
                )
                await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            await send({"type": "http.response.body", "body": part.body, "more_body": not part.last})
            if part.last:
                return

    async def _next(self) -> Part | None:
        """None once the client has left. The last part waits until its engine is free again."""
        late = False
        while not self._stop.cancelled:
            part, done = self._newest, self._future.done()
            if part and (done or not part.last):
                self._newest = None
                return part
            if self._future.cancelled():
                raise Refusal(503, "the server is shutting down")
            if done:
                self._future.result()
            self._news.clear()
            try:
                async with asyncio.timeout(self._deadline + late * _GRACE_SECONDS - time.monotonic()):
                    await self._news.wait()
            except TimeoutError:
                limit = f"within {self._seconds:g} s"
                if self._future.cancel():
                    raise Refusal(503, f"the server is busy: no engine came free {limit}") from None
                if late:
                    raise Refusal(504, f"no answer {limit} (--timeout)") from None
                late = True
        return None
