"""The suggestion for the current decisions and the figure beside each option, worked out in idle time.

The work shares the session's engine, so it gives way to whatever the user asks, and later goes on where it
stopped. A figure is only ever shown for the decisions that it was computed for. Of a long catalogue, only
the members that are drawn get one.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from fdc.core.errors import Interrupted
from fdc.engines.base import Stop
from fdc.model.decisions import Decision
from fdc.model.tree import Item
from fdc.session.changes import Option
from fdc.session.entries import raw_of
from fdc.session.session import Session
from fdc.session.suggestion import Suggestion

_FRAME_SECONDS = 0.05
_HEAD_START_SECONDS = 0.5
"""How long the valid domains may keep the price waiting."""
_READY_SECONDS = 10
"""How long they may keep the figures waiting."""
_FIRST_TURN_SECONDS = 3.0
_MOST_AT_ONCE = 60


class Pricing:
    def __init__(self, session: Session, timeout: float | None, redraw: Callable[[], None]) -> None:
        model = session.model
        self.wanted = bool(model.price or model.notes or any(item.look.required for item in model.items))
        self.suggestion: Suggestion | None = None
        """The latest one, which is kept in view until the next is there."""
        self.fresh = False
        """Whether it is for the current decisions."""
        self.error: Exception | None = None
        self.version = 0
        self._session, self._timeout, self._redraw = session, timeout, redraw
        self._decisions: Sequence[Decision] | None = None
        self._figures: dict[str, dict[str, int | str]] = {}
        self._asked: dict[Option, bool] = {}
        """Members of long catalogues, the last drawn last, and whether each has had its turn."""
        self._finished = not self.wanted
        self._stop = Stop()
        self._task: asyncio.Task[None] | None = None
        self._thread = ThreadPoolExecutor(1, "fdc-prices")

    @property
    def running(self) -> bool:
        return not self._finished

    def suggested(self, item: Item) -> int | None:
        """The item's raw value in the suggestion, unless it has none there."""
        product = self.suggestion.product if self.suggestion and self.fresh else None
        if not product or product.get(item.key) is None:
            return None
        return raw_of(item, product[item.key])

    def figure(self, item: Item, raw: int) -> int | str | None:
        """How far the price moves if the value is chosen, once that is known."""
        if (
            self._session.model.price
            and len(item.members) > _MOST_AT_ONCE
            and not self._asked.get((item, raw))
        ):
            self._asked[item, raw] = self._asked.pop((item, raw), False)
            self._finished = self.error is not None
        figures = self._figures.get(item.key)
        return figures.get(item.written(raw)) if figures else None

    def missing(self, item: Item) -> bool:
        """Whether it must be answered, and has not been."""
        return self.suggestion is not None and item.look.required and item.key in self.suggestion.missing

    def notice(self, decisions: Sequence[Decision]) -> None:
        """Forget the figures if they are for other decisions."""
        if self.wanted and decisions != self._decisions:
            self.give_way()
            self._decisions, self._figures, self._asked, self.error = decisions, {}, {}, None
            self.fresh = self._finished = False
            self.version += 1

    def resume(self) -> None:
        """No question of the user's may be waiting."""
        if self.wanted:
            self.notice(self._session.state.decisions)
        if not (self._finished or self._task):
            self._stop = Stop()
            self._task = asyncio.create_task(self._follow(self._stop))

    def give_way(self) -> None:
        self._stop.cancel()
        if self._task:
            self._task.cancel()
            self._task = None

    def close(self) -> None:
        self.give_way()
        self._thread.shutdown()

    async def _follow(self, stop: Stop) -> None:
        latest: dict[None, Suggestion] = {}
        page = [option for option, served in self._asked.items() if not served][-_MOST_AT_ONCE:]
        work = asyncio.wrap_future(
            self._thread.submit(self._work, lambda s: latest.update({None: s}), {*page}, stop)
        )
        try:
            while True:
                done, _ = await asyncio.wait([work], timeout=_FRAME_SECONDS)
                if news := latest.pop(None, None):
                    self._take(news)
                if done:
                    break
        finally:
            work.cancel()
        self._asked.update(dict.fromkeys(page, True))
        self.error, self._task = work.result(), None
        self._finished = self.error is not None or all(self._asked.values())
        self._redraw()

    def _take(self, suggestion: Suggestion) -> None:
        self.suggestion, self.fresh = suggestion, True
        # The engine's thread is still adding to these, so each is copied in one operation.
        for key, figures in list((suggestion.changes or {}).items()):
            self._figures.setdefault(key, {}).update(figures)
        self.version += 1
        self._redraw()

    def _work(self, each: Callable[[Suggestion], None], page: set[Option], stop: Stop) -> Exception | None:
        def among(item: Item, raw: int) -> bool:
            return len(item.members) <= _MOST_AT_ONCE or (item, raw) in page

        session = self._session
        try:
            # Until a first product is found, the engine is setting up, and stopping it would waste that.
            while (state := session.domains(Stop(_HEAD_START_SECONDS, stop), "ready")).running:
                if state.status != "unknown":
                    break
                stop.check()
            stop.check()
            session.suggest(each=each, timeout=Stop(self._timeout, stop))
            # The figures and the valid domains take ever longer turns, so that neither starves the other.
            seconds, whole = _FIRST_TURN_SECONDS, not session.model.price
            session.domains(Stop(_READY_SECONDS, stop), "ready")
            limit = Stop(self._timeout, stop)
            while not whole:
                limit.check()
                with suppress(Interrupted):
                    turn = Stop(seconds, limit)
                    found = session.suggest(changes=True, each=each, among=among, timeout=turn)
                    whole = found.changes_complete or not turn.stopped
                if not whole:
                    if session.state.ready:
                        session.domains(Stop(seconds / 4, limit))
                    else:
                        session.domains(Stop(seconds, limit), "ready")
                    seconds *= 2
        except Exception as error:
            return error
        return None
