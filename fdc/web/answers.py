"""Puts a request's question to a session, and writes the answer. These calls block.

The request's decisions replace whatever the session was used for before. A refused decision and a
missing answer are told by `status`; a text that cannot be read raises `InputError`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

from pydantic_core import to_json

from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.intset import EMPTY
from fdc.engines.base import Stop
from fdc.session.saved import configuration_text, product_text
from fdc.session.session import Session
from fdc.session.solutions import Solutions
from fdc.session.state import State
from fdc.web.errors import Refusal
from fdc.web.jobs import Part
from fdc.web.schemas import DomainsQuestion, ExplainQuestion, Question, SolveQuestion, WhyQuestion

Q = TypeVar("Q", bound=Question)
Json = dict[str, Any]

_FIRST_UPDATE_SECONDS = 0.15
_LONGEST_PAUSE_SECONDS = 1.0
_CONSEQUENCE_SECONDS = 2
_MOST_VALUES = 1_000_000


def states(question: DomainsQuestion, stream: bool, session: Session, stop: Stop) -> Iterator[Part]:
    """The last state, and with `stream` the growing ones before it."""
    session.focus(question.focus)
    try:
        conflict = _decide(session, question.decisions, stop)
    except NoAnswer as error:
        everything = session.engine.problem.domains
        nothing = [EMPTY] * len(everything)
        yield Part(
            _line(State(session.model, "unknown", (), nothing, everything, False, str(error)).as_dict())
        )
        return
    pause, shown = _FIRST_UPDATE_SECONDS, None
    while True:
        state = session.domains(Stop(pause, stop) if stream else stop)
        if stop.cancelled:
            return
        last = not state.running or stop.stopped
        if last and state.running and not state.complete:
            state = replace(state, error="the time ran out, so some values are still open")
        if last or (state.known, state.possible) != shown:
            shown = state.known, state.possible
            answer = state.refusing(conflict) if conflict else state.as_dict()
            answer["decisions"] = [decision.text for decision in state.decisions]
            answer["decided"] = [decision.item.key for decision in state.decisions]
            yield Part(_line(answer), last, last and state.complete)
        if last:
            return
        pause = min(1.5 * pause, _LONGEST_PAUSE_SECONDS)


def _one_answer(
    **empty: Any,
) -> Callable[[Callable[[Q, Session, Stop], Json]], Callable[[Q, Session, Stop], list[Part]]]:
    """`empty` holds the fields that the answer has even after a refused decision or a time-out."""

    def decorate(ask: Callable[[Q, Session, Stop], Json]) -> Callable[[Q, Session, Stop], list[Part]]:
        @wraps(ask)
        def job(question: Q, session: Session, stop: Stop) -> list[Part]:
            try:
                answer = {"status": "ok"} | ask(question, session, stop)
            except Conflict as conflict:
                void = not session.decisions and session.solve(timeout=stop).status == "void"
                status = "void" if void else "conflict"
                answer = {"status": status, **empty, "refused": conflict.decision, "error": str(conflict)}
            except NoAnswer as error:
                answer = {"status": "unknown", **empty, "error": str(error)}
            return [Part(_line(answer))]

        return job

    return decorate


@_one_answer()
def explain(question: ExplainQuestion, session: Session, stop: Stop) -> Json:
    session.reader.decision(question.decision)
    _insist(session, question.decisions, stop)
    return session.explain(question.decision, timeout=stop).as_dict()


@_one_answer()
def why(question: WhyQuestion, session: Session, stop: Stop) -> Json:
    _insist(session, question.decisions, stop)
    return session.why(question.question, timeout=stop).as_dict()


@_one_answer(products=[])
def solve(question: SolveQuestion, session: Session, stop: Stop) -> Json:
    most = max(1, _MOST_VALUES // len(session.model.items))
    if question.limit > most:
        raise InputError(f"limit: one answer holds at most {most:,} products of a model this large")
    _insist(session, question.decisions, stop)
    if question.adopt:
        # What is known to follow from the decisions needs no decision of its own.
        session.domains(Stop(_CONSEQUENCE_SECONDS, stop))
    if question.minimize is not None:
        result = session.minimize(question.minimize, timeout=stop)
    elif question.maximize is not None:
        result = session.maximize(question.maximize, timeout=stop)
    elif question.complete:
        result = Solutions("ok", [session.complete(timeout=stop)])
    else:
        seed = 0 if question.seed is None and question.limit > 1 else question.seed
        result = session.solve(question.limit, seed=seed, timeout=stop)
    if not (question.adopt and result.products):
        return result.as_dict()
    # The best product so far comes at the deadline, and would be lost if this had to meet it too.
    session.adopt(result.products[0], timeout=_CONSEQUENCE_SECONDS)
    return result.as_dict() | {"decisions": session.decisions}


@_one_answer()
def restore(question: Question, session: Session, stop: Stop) -> Json:
    """Keep each decision that can be read and fits those kept before it."""
    return session.restore(question.decisions, timeout=stop).as_dict()


def download(question: Question, name: str, session: Session, stop: Stop) -> list[Part]:
    """A file has no `status`, so here a conflict and a missing answer are refusals."""
    try:
        _insist(session, question.decisions, stop)
        if name == "configuration.json":
            return [Part(configuration_text(session.decisions).encode())]
        return [Part(product_text(session.complete(timeout=stop), name.rpartition(".")[2]).encode())]
    except Conflict as conflict:
        raise Refusal(409, str(conflict)) from None
    except NoAnswer as error:
        raise Refusal(504, str(error)) from None


def _decide(session: Session, decisions: Sequence[str], stop: Stop) -> Conflict | None:
    for at, text in enumerate(decisions):
        try:
            session.reader.decision(text)
        except InputError as error:
            raise InputError(f"decisions[{at}]: {error}") from None
    return session.decide_all(decisions, timeout=stop)


def _insist(session: Session, decisions: Sequence[str], stop: Stop) -> None:
    if conflict := _decide(session, decisions, stop):
        raise conflict


def _line(answer: Json) -> bytes:
    return to_json(answer) + b"\n"
