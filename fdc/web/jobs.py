"""Carries a blocking job's output to a client. The job ends when the client leaves or the time runs out.

A job never waits for its client: one that reads slowly skips to the newest part on each topic, and holds
no engine.
"""

import asyncio
import contextlib
import time
from collections.abc import Callable, Sequence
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
    """A whole answer, or one line of a stream. A `lasting` one makes the answer good for ever."""

    body: bytes
    last: bool = True
    lasting: bool = False
    topic: str = ""
    """A part outdates the earlier ones on its topic."""


Tell = Callable[[Part], None]
Job = Callable[[Session, Stop, Tell], None]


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
        self._unsent: dict[str, Part] = {}
        self._newest: dict[str, bytes] = {}
        self._news = asyncio.Event()
        self._started = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()

        def tell(part: Part | None = None) -> None:
            # The loop is closed if the server has shut down in the meantime.
            with contextlib.suppress(RuntimeError):
                loop.call_soon_threadsafe(self._offer, part)

        self._future = self._pool.submit(
            self._decisions, lambda session: self._job(session, self._stop, tell)
        )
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
        if part:
            self._unsent[part.topic], self._newest[part.topic] = part, part.body
        self._news.set()

    async def _watch(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._stop.cancel()
        self._news.set()

    async def _relay(self, send: Send) -> None:
        while part := await self._next():
            if part.lasting and self._keep:
                self._keep(b"".join(self._newest.values()))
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
            parts, done = self._unsent.values(), self._future.done()
            last = any(part.last for part in parts)
            if parts and (done or not last):
                self._unsent = {}
                return Part(b"".join(part.body for part in parts), last, any(part.lasting for part in parts))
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
