"""The routes under `/api`. Each hands its question to a warm session, unless the answer is at hand."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from fastapi import APIRouter, Response

import fdc
from fdc.web import answers, schemas, streams
from fdc.web.jobs import JobResponse
from fdc.web.site import Site
from fdc.web.visit import Visit

_JSON, _LINES = "application/json", "application/x-ndjson"
_FILES = {"json": _JSON, "csv": "text/csv", "html": "text/html", "pdf": "application/pdf"}
_REFUSALS: dict[int | str, dict[str, Any]] = {
    413: {"model": schemas.Failure, "description": "The body is too large, or has too many decisions."},
    422: {"model": schemas.Failure, "description": "A decision or a field cannot be read."},
    503: {"model": schemas.Failure, "description": "The server is busy; see `Retry-After`."},
    "default": {"model": schemas.Failure, "description": "Another refusal."},
}
Download = Literal[
    "configuration.json", "product.json", "product.csv", "quote.json", "quote.csv", "quote.html", "quote.pdf"
]


def api_routes(site: Site) -> APIRouter:
    api = APIRouter(responses=_REFUSALS, generate_unique_id_function=lambda route: route.name)

    def start(
        question: schemas.Question, ask: Callable[[Visit], None], media_type: str = _JSON, *topic: object
    ) -> Response:
        """With a `topic`, a lasting answer is cached under that and the decisions."""
        edition, key = site.current(), [*topic, question.decisions]
        settings = edition.settings
        if topic and (known := edition.cache.get(key)):
            return Response(known, media_type=media_type)
        settings.check_count(question.decisions)
        return JobResponse(
            edition.pool,
            question.decisions,
            lambda *given: ask(Visit(edition.veil, settings, *given)),
            min(question.timeout or settings.timeout, settings.timeout),
            media_type=media_type,
            keep=partial(edition.cache.put, key) if topic else None,
        )

    @api.get("/health")
    async def health() -> schemas.Health:
        """It needs no engine, so it answers under load too."""
        digest = site.current().model.digest
        return schemas.Health(status="stale" if site.stale else "ok", model=digest, version=fdc.__version__)

    @api.get("/model", response_model=schemas.Tree)
    async def tree() -> Response:
        """The feature tree, with groups, attributes and how they are shown."""
        return Response(site.current().tree, media_type=_JSON)

    @api.post("/domains", response_model=schemas.Domains)
    async def domains(question: schemas.DomainsQuestion) -> Response:
        """The valid domains. After a conflict, those under the decisions before the refused one."""
        return start(question, partial(streams.states, question, False), _JSON, "domains")

    @api.post("/updates", response_class=Response, responses=_content(_LINES, "Domains"))
    async def updates(question: schemas.DomainsQuestion) -> Response:
        """Growing valid domains, one object a line. The last line is the answer of `/api/domains`."""
        return start(question, partial(streams.states, question, True), _LINES, "domains")

    @api.post(
        "/step",
        response_class=Response,
        responses={200: {"model": schemas.Step, **_content(_LINES, "Step")[200]}},
    )
    async def step(question: schemas.StepQuestion) -> Response:
        """All that a page shows after a choice, one object a line, each as soon as it is known."""
        topic = "step", question.choose, question.quote, question.rows
        return start(question, partial(streams.step, question), _LINES, *topic)

    @api.post("/suggest", response_model=schemas.Suggestion)
    async def suggest(question: schemas.SuggestQuestion) -> Response:
        """The product that the customer would get now, and its price."""
        return start(question, partial(answers.suggest, question))

    @api.post("/quote", response_model=schemas.Quote)
    async def quote(question: schemas.Question) -> Response:
        """That product, described for an order. It is refused while a required question is open."""
        return start(question, partial(answers.quote, question))

    @api.post("/solve", response_model=schemas.Products)
    async def solve(question: schemas.SolveQuestion) -> Response:
        """A product, the best one, or several."""
        return start(question, partial(answers.solve, question))

    @api.post("/explain", response_model=schemas.Explanation)
    async def explain(question: schemas.ExplainQuestion) -> Response:
        """Whether a decision is possible; if not, why, and what to retract to allow it."""
        return start(question, partial(answers.explain, question))

    @api.post("/why", response_model=schemas.Explanation)
    async def why(question: schemas.WhyQuestion) -> Response:
        """Why a decision is impossible or forced, or why a name has no other values."""
        return start(question, partial(answers.why, question))

    @api.post("/restore", response_model=schemas.Restored)
    async def restore(question: schemas.Question) -> Response:
        """The saved decisions that still fit the model, and the reason for each other one."""
        return start(question, partial(answers.restore, question))

    @api.post("/open", response_model=schemas.Restored)
    async def open_file(question: schemas.OpenQuestion) -> Response:
        """`restore` for a file that fdc, FeatureIDE or flamapy has saved."""
        return start(question, partial(answers.open_file, question))

    @api.post("/download/{name}", response_class=Response)
    async def download(name: Download, question: schemas.DownloadQuestion) -> Response:
        """The decisions as a saved configuration, the product that completes them, or its quote."""
        ask = partial(answers.download, question, name)
        response = start(question, ask, _FILES[name.partition(".")[2]])
        response.headers["content-disposition"] = f'attachment; filename="{name}"'
        return response

    return api


def _content(media_type: str, schema: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}}}
