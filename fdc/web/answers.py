"""Puts a request's question to a session, and writes the answer. These calls block.

A refused decision and a missing answer are told by `status`; a text that cannot be read raises `InputError`.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import PurePath
from typing import Any, TypeVar

from fdc.core.errors import Conflict, InputError, ModelError, NoAnswer
from fdc.engines.base import Stop
from fdc.session.saved import configuration_text, decisions_in, product_text
from fdc.session.solutions import Solutions
from fdc.web import schemas
from fdc.web.errors import Refusal
from fdc.web.jobs import Part
from fdc.web.visit import Json, Visit, line

Q = TypeVar("Q", bound=schemas.Question)

_CONSEQUENCE_SECONDS = 2
_CONFIGURATIONS = (".json", ".csv", ".xml", ".config", ".csvconf")
_MOST_VALUES = 1_000_000


def _one_answer(**empty: Any) -> Callable[[Callable[[Q, Visit], Json]], Callable[[Q, Visit], None]]:
    """`empty` holds the fields that the answer has even after a refused decision or a time-out."""

    def decorate(ask: Callable[[Q, Visit], Json]) -> Callable[[Q, Visit], None]:
        @wraps(ask)
        def job(question: Q, visit: Visit) -> None:
            try:
                answer = {"status": "ok"} | ask(question, visit)
            except Conflict as conflict:
                session = visit.session
                void = not session.decisions and session.solve(timeout=visit.stop).status == "void"
                status = "void" if void else "conflict"
                answer = {"status": status, **empty, "refused": conflict.decision, "error": str(conflict)}
            except NoAnswer as error:
                answer = {"status": "unknown", **empty, "error": visit.failure(error)}
            visit.tell(Part(line(answer)))

        return job

    return decorate


@_one_answer()
def explain(question: schemas.ExplainQuestion, visit: Visit) -> Json:
    visit.veil.reader.decision(question.decision)
    visit.insist(question.decisions)
    found = visit.session.explain(question.decision, choosing=question.choosing, timeout=visit.stop)
    return visit.explanation(found, wished=True)


@_one_answer()
def why(question: schemas.WhyQuestion, visit: Visit) -> Json:
    visit.insist(question.decisions)
    return visit.explanation(visit.session.why(question.question, timeout=visit.stop), wished=False)


@_one_answer(product=None)
def suggest(question: schemas.SuggestQuestion, visit: Visit) -> Json:
    visit.insist(question.decisions)
    return visit.suggestion(visit.session.suggest(changes=question.changes, timeout=visit.stop))


@_one_answer()
def quote(question: schemas.Question, visit: Visit) -> Json:
    visit.insist(question.decisions)
    return visit.quote().as_dict()


@_one_answer(products=[])
def solve(question: schemas.SolveQuestion, visit: Visit) -> Json:
    session, stop = visit.session, visit.stop
    most = max(1, _MOST_VALUES // len(session.model.items))
    if question.limit > most:
        raise InputError(f"limit: one answer holds at most {most:,} products of a model this large")
    visit.insist(question.decisions)
    if question.adopt:
        # What is known to follow from the decisions needs no decision of its own.
        session.domains(Stop(_CONSEQUENCE_SECONDS, stop), until="ready")
    if question.minimize is not None:
        result = session.minimize(_number(visit, question.minimize), timeout=stop)
    elif question.maximize is not None:
        result = session.maximize(_number(visit, question.maximize), timeout=stop)
    elif question.complete:
        result = Solutions("ok", [session.complete(timeout=stop)])
    else:
        seed = 0 if question.seed is None and question.limit > 1 else question.seed
        result = session.solve(question.limit, seed=seed, timeout=stop)
    answer = result.as_dict()
    if "error" in answer:
        answer["error"] = visit.failure(answer["error"])
    if visit.veil.hidden:
        # Products that differ only in what is hidden are one product to a visitor.
        shown = map(visit.veil.keyed, answer["products"])
        answer["products"] = list({tuple(product.values()): product for product in shown}.values())
    if not (question.adopt and result.products):
        return answer
    # The best product so far comes at the deadline, and would be lost if this had to meet it too.
    session.adopt(result.products[0], timeout=_CONSEQUENCE_SECONDS)
    return answer | {"decisions": visit.decisions}


@_one_answer()
def restore(question: schemas.Question, visit: Visit) -> Json:
    """Keep each decision that can be read and fits those kept before it."""
    return _restored(question.decisions, visit)


@_one_answer()
def open_file(question: schemas.OpenQuestion, visit: Visit) -> Json:
    # Under any other ending, such as an archive's, a reader might look for the name on the disk.
    ending = PurePath(question.name).suffix.lower()
    name = "upload" + (ending if ending in _CONFIGURATIONS else "")
    try:
        texts = decisions_in(name, question.content, visit.veil.reader.model)
    except ModelError as error:
        found = error.diagnostics[-1]
        raise InputError(f"{question.name[:80]}, line {found.span.line}: {found.message}") from None
    visit.settings.check_count(texts)
    if any(len(text) > schemas.MOST_CHARACTERS for text in texts):
        raise InputError(f"a decision has at most {schemas.MOST_CHARACTERS:,} characters")
    return _restored(texts, visit)


def download(question: schemas.DownloadQuestion, name: str, visit: Visit) -> None:
    """A file has no `status`, so here a conflict and a missing answer are refusals."""
    kind, _, format = name.partition(".")
    try:
        visit.insist(question.decisions)
        if kind == "configuration":
            content = configuration_text(visit.decisions).encode()
        elif kind == "product":
            content = product_text(
                visit.veil.keyed(visit.session.complete(timeout=visit.stop)), format
            ).encode()
        else:
            from fdc.quote import render

            content = render(
                visit.quote(), format, locale=question.locale, template=visit.settings.template_for(format)
            )
    except Conflict as conflict:
        raise Refusal(409, str(conflict)) from None
    except NoAnswer as error:
        raise Refusal(504, visit.failure(error)) from None
    visit.tell(Part(content))


def _restored(texts: Sequence[str], visit: Visit) -> Json:
    loaded = visit.session.restore(visit.veil.pinned(texts, ahead=False), timeout=visit.stop)
    loaded.kept = visit.veil.own(loaded.kept)
    loaded.dropped = [
        (text, reason) for text, reason in loaded.dropped if visit.veil.own([text]) or text in texts
    ]
    return loaded.as_dict()


def _number(visit: Visit, name: str) -> str:
    """The session's own refusal would list every number of the model."""
    item = visit.veil.reader.item(name)
    if visit.veil.hidden and not (getattr(item, "value", None) or item).numeric:
        raise InputError(f"{item.key} is not a number")
    return name
