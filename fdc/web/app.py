"""The routes. The application keeps nothing about a client, so any copy of it can answer any request."""

import asyncio
import json
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import fdc
from fdc.core.errors import FdcError, InputError
from fdc.model.tree import Model
from fdc.session.session import Session
from fdc.web import answers, schemas
from fdc.web.cache import Cache
from fdc.web.errors import Refusal
from fdc.web.guards import Guards
from fdc.web.jobs import Job, JobResponse
from fdc.web.pool import Pool
from fdc.web.settings import Settings
from fdc.web.tree import tree_json

_STATIC = Path(__file__).parent / "static"
_JSON, _LINES = "application/json", "application/x-ndjson"
_WARM_UP_SECONDS = 3
_REFUSALS: dict[int | str, dict[str, Any]] = {
    413: {"model": schemas.Failure, "description": "The body is too large, or has too many decisions."},
    422: {"model": schemas.Failure, "description": "A decision or a field cannot be read."},
    503: {"model": schemas.Failure, "description": "The server is busy; see `Retry-After`."},
    "default": {"model": schemas.Failure, "description": "Another refusal."},
}


def create_app(model: Model, **options: Any) -> FastAPI:
    """The page and the API as an ASGI application.

    The options are those of `fdc serve`, with the same defaults: `solver`, `timeout`, `allow_origin`,
    `allow_host`, `engines`, `max_queue`, `max_body` and `max_decisions`.
    """
    return build_app(model, Settings.given(**options))


def build_app(model: Model, settings: Settings) -> FastAPI:
    """Raises `NoAnswer` if the solver is missing. It leaves no thread, so the process may still fork."""
    Session(model, settings.solver, eager=False).close()
    settings = settings.fitted(model)
    pool = Pool(model, settings)

    def warm_up(session: Session) -> None:
        session.domains(_WARM_UP_SECONDS)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await asyncio.wrap_future(pool.submit((), warm_up))
            yield
        finally:
            pool.close()

    # FastAPI's own documentation pages load their scripts from a CDN.
    app = FastAPI(
        title="fdc",
        version=fdc.__version__,
        summary="A product configurator. It is stateless: each request carries all its decisions.",
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        exception_handlers=dict.fromkeys((FdcError, RequestValidationError, HTTPException), _refuse),
    )
    app.include_router(_api(model, settings, pool), prefix="/api")

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    # Some systems call scripts plain text, and a browser does not run those as modules.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_middleware(Guards, settings=settings)
    if settings.allow_origin:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allow_origin,
            allow_methods=["GET", "POST"],
            expose_headers=["Retry-After"],
        )
    return app


def _api(model: Model, settings: Settings, pool: Pool) -> APIRouter:
    api = APIRouter(responses=_REFUSALS, generate_unique_id_function=lambda route: route.name)
    cache = Cache()
    described = json.dumps(tree_json(model), separators=(",", ":")).encode()

    def start(question: schemas.Question, job: Job, **options: Any) -> Response:
        most = settings.max_decisions
        if most is not None and len(question.decisions) > most:
            raise Refusal(413, f"the request is over the limit of {most:,} decisions (--max-decisions)")
        seconds = min(question.timeout or settings.timeout, settings.timeout)
        return JobResponse(pool, question.decisions, job, seconds, **options)

    def states(question: schemas.DomainsQuestion, media_type: str) -> Response:
        if known := cache.get(question.decisions):
            return Response(known, media_type=media_type)
        job = partial(answers.states, question, media_type == _LINES)
        return start(question, job, media_type=media_type, keep=partial(cache.put, question.decisions))

    @api.get("/model", response_model=schemas.Tree)
    async def tree() -> Response:
        """The feature tree, with groups, attributes and descriptions."""
        return Response(described, media_type=_JSON)

    @api.post("/domains", response_model=schemas.Domains)
    async def domains(question: schemas.DomainsQuestion) -> Response:
        """The valid domains. After a conflict, those under the decisions before the refused one."""
        return states(question, _JSON)

    @api.post("/updates", response_class=Response, responses=_content(_LINES, "Domains"))
    async def updates(question: schemas.DomainsQuestion) -> Response:
        """Growing valid domains, one object a line. The last line is the answer of `/api/domains`."""
        return states(question, _LINES)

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

    @api.post("/download/{name}", response_class=Response)
    async def download(
        name: Literal["configuration.json", "product.json", "product.csv"], question: schemas.Question
    ) -> Response:
        """The decisions as a saved configuration, or the product that completes them."""
        media_type = "text/csv" if name.endswith(".csv") else _JSON
        response = start(question, partial(answers.download, question, name), media_type=media_type)
        response.headers["content-disposition"] = f'attachment; filename="{name}"'
        return response

    return api


def _content(media_type: str, schema: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {media_type: {"schema": {"$ref": f"#/components/schemas/{schema}"}}}}}


async def _refuse(_: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = Refusal(422, _first_mistake(error))
    elif isinstance(error, HTTPException):
        response = Refusal(error.status_code, f"{error.detail.lower()}; see /openapi.json").response()
        response.headers.update(error.headers or {})
        return response
    elif not isinstance(error, Refusal):
        error = Refusal(422 if isinstance(error, InputError) else 500, str(error))
    return error.response()


def _first_mistake(error: RequestValidationError) -> str:
    mistake = error.errors()[0]
    path = mistake["loc"][1:]
    if mistake["type"] == "json_invalid":
        return f"the body is not JSON: {mistake['ctx']['error'].lower()} at character {path[0]}"
    if not path and mistake["type"] != "value_error":
        return 'the body must be an object such as {"decisions": []}'
    place = "".join(f"[{step}]" if isinstance(step, int) else step[:80] for step in path)
    cause = mistake["msg"].removeprefix("Value error, ")
    cause = "there is no such field" if mistake["type"] == "extra_forbidden" else cause[0].lower() + cause[1:]
    return f"{place}: {cause}" if place else cause
