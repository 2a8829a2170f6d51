"""The application. It keeps nothing about a client, so any copy of it can answer any request."""

import json
import mimetypes
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import fdc
from fdc.core.errors import FdcError, InputError
from fdc.model.tree import Model
from fdc.web.api import api_routes
from fdc.web.errors import Refusal
from fdc.web.guards import Guards
from fdc.web.settings import Settings
from fdc.web.site import Site

_STATIC = Path(__file__).parent / "static"


def create_app(model: Model, **options: Any) -> FastAPI:
    """The page and the API as an ASGI application.

    The options are those of `fdc serve`, with the same defaults: `theme`, `template`, `reload`, `reveal`,
    `solver`, `timeout`, `allow_origin`, `allow_host`, `engines`, `max_queue`, `max_body` and `max_decisions`.
    """
    return build_app(model, Settings.given(**options))


def build_app(model: Model, settings: Settings) -> FastAPI:
    """Raises `NoAnswer` if the solver is missing. It leaves no thread, so the process may still fork."""
    site = Site(model, settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            await site.current().warm_up()
            yield
        finally:
            site.close()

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
    app.include_router(api_routes(site), prefix="/api")
    app.include_router(_page_routes(site, settings), include_in_schema=False)
    # Some systems call scripts plain text, and a browser does not run those as modules.
    mimetypes.add_type("text/javascript", ".js")
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_middleware(Guards, site=site)
    if settings.allow_origin:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.allow_origin,
            allow_methods=["GET", "POST"],
            expose_headers=["Retry-After"],
        )
    return app


def _page_routes(site: Site, settings: Settings) -> APIRouter:
    routes = APIRouter()
    files = sorted((_STATIC / "words").glob("*.json"))
    languages = {file.stem: json.loads(file.read_bytes())["language"] for file in files}

    @routes.api_route("/", methods=["GET", "HEAD"])
    async def page() -> Response:
        return FileResponse(_STATIC / "index.html")

    @routes.get("/page.json")
    async def setup() -> dict[str, Any]:
        return {"languages": languages, "reload": settings.reload}

    @routes.get("/theme.css")
    async def theme() -> Response:
        if settings.theme and Path(settings.theme).is_file():
            return FileResponse(settings.theme, media_type="text/css")
        return Response(media_type="text/css")

    @routes.get("/pictures/{name:path}")
    def picture(name: str, colour: str = "") -> Response:
        return site.edition.pictures.response(name, colour)

    return routes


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
