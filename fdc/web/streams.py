"""The answers that grow: the valid domains, and all that a page shows after a step. These calls block."""

import time
from dataclasses import replace

from fdc.core.errors import Conflict, NoAnswer
from fdc.engines.base import Stop
from fdc.model.tree import Item
from fdc.session.suggestion import Suggestion
from fdc.web.jobs import Part
from fdc.web.schemas import DomainsQuestion, StepQuestion
from fdc.web.visit import Json, Visit, line

_FIRST_UPDATE_SECONDS = 0.15
_LONGEST_PAUSE_SECONDS = 1.0
_FIGURES_SECONDS = 0.08
_EARLY_SUGGESTION_SECONDS = 1.5


class _States:
    """Follows the valid domains, and gives each state that tells something new."""

    def __init__(self, visit: Visit, conflict: Conflict | None) -> None:
        self._visit, self._conflict = visit, conflict
        self._pause = _FIRST_UPDATE_SECONDS
        self._shown: object = None
        self.ended = False
        """Whether the last wait got as far as it ever will."""
        self.exact = False
        """Whether that is as far as it was asked to get."""

    def next(self, until: str, *, waiting: bool = False) -> Json | None:
        """Unless `waiting`, it returns after a pause that grows from call to call."""
        stop, ready = self._visit.stop, until == "ready"
        state = self._visit.session.domains(
            stop if waiting else Stop(self._pause, stop), until="ready" if ready else "complete"
        )
        self._pause = min(1.5 * self._pause, _LONGEST_PAUSE_SECONDS)
        self.exact = state.ready if ready else state.complete
        self.ended = not state.running or stop.stopped or (ready and self.exact)
        if stop.stopped and state.running and not self.exact:
            state = replace(state, error="the time ran out, so some values are still open")
        shown, self._shown = self._shown, (state.known, state.possible, state.error)
        return None if stop.cancelled or shown == self._shown else self._visit.state(state, self._conflict)


def states(question: DomainsQuestion, stream: bool, visit: Visit) -> None:
    """The last state, and with `stream` the growing ones before it."""
    visit.session.focus(question.focus)
    try:
        follower = _States(visit, visit.decide(question.decisions))
    except NoAnswer as error:
        return visit.tell(Part(line(visit.ignorance(error))))
    until, answer = "ready" if stream else question.until, None
    while not visit.stop.cancelled:
        news = follower.next(until, waiting=not stream)
        answer = news or answer
        if answer and follower.ended and (until == question.until or answer["complete"]):
            return visit.tell(Part(line(answer), lasting=answer["complete"] and not visit.stop.stopped))
        if news:
            visit.tell(Part(line(news), last=False))
        if follower.ended:
            until = question.until


def step(question: StepQuestion, visit: Visit) -> None:
    """What a customer waits for comes first: the open questions and the product, and then the figures."""
    session, stop = visit.session, visit.stop

    def tell(topic: str, answer: Json | None, **more: Json) -> None:
        if answer:
            visit.tell(
                Part(line({topic: answer, **more, "model": session.model.digest}), last=False, topic=topic)
            )

    def follow(until: str) -> bool:
        tell("state", follower.next(until))
        while not follower.ended:
            tell("state", follower.next(until))
        return follower.exact

    def suggest(seconds: float | None) -> bool:
        try:
            suggestion = session.suggest(timeout=Stop(seconds, stop))
            quoted = question.quote and suggestion.product
            quote = {"quote": visit.quote(estimate=True).as_dict()} if quoted else {}
        except NoAnswer:
            return False
        tell("suggestion", visit.suggestion(suggestion), **quote)
        return True

    def figures() -> bool:
        due = time.monotonic() + _FIGURES_SECONDS

        def each(suggestion: Suggestion, last: bool = False) -> None:
            nonlocal due
            if last or time.monotonic() > due:
                changes = visit.veil.figures(suggestion.changes or {})
                tell("figures", {"changes": changes, "changes_complete": suggestion.changes_complete})
                due = time.monotonic() + _FIGURES_SECONDS

        rows = {key: set(members) for key, members in question.rows.items()}

        def among(item: Item, raw: int) -> bool:
            return item.key not in rows or item.show(raw) in rows[item.key]

        try:
            each(found := session.suggest(changes=True, each=each, among=among, timeout=stop), last=True)
        except NoAnswer:
            return False
        return found.changes_complete

    session.focus(question.focus)
    try:
        conflict = visit.decide(question.decisions, question.choose)
    except NoAnswer as error:
        return visit.tell(Part(line({"state": visit.ignorance(error)})))
    follower = _States(visit, conflict)
    tell("state", follower.next("ready"))
    whole = False
    if not conflict:
        suggested = suggest(_EARLY_SUGGESTION_SECONDS)
        price = session.model.price
        if price and visit.veil.shows(price):
            # A shop shows one product, so it has no use for the million other prices.
            whole = all([follow("ready"), suggested or suggest(None), figures()])
        else:
            whole = all([follow("ready"), follow("complete"), suggested or suggest(None)])
    visit.tell(Part(b"", lasting=whole, topic="end"))
