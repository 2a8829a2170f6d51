"""The `serve` command: the web page and the HTTP API."""

import sys
from typing import Annotated

import typer

from fdc.cli.options import ModelPath, Solver, load_model
from fdc.core.text import printable


def serve(
    model: ModelPath,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here; 0.0.0.0 opens it to other machines.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 picks a free port.")] = 8000,
    workers: Annotated[int, typer.Option(metavar="N", min=1, help="Server processes.")] = 1,
    theme: Annotated[
        str | None, typer.Option(metavar="FILE.css", help="Style the page with this style sheet.")
    ] = None,
    template: Annotated[
        str | None, typer.Option(metavar="PATH", help="A template for quotes, or a folder of them.")
    ] = None,
    reload: Annotated[
        bool, typer.Option("--reload", help="Pick up changes to the model and its price lists.")
    ] = False,
    reveal: Annotated[
        bool, typer.Option("--reveal", help="Also serve what is @hidden or @secret. Not for customers.")
    ] = False,
    solver: Solver = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="The time for one request. [default: 30]")
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        typer.Option(metavar="ORIGIN", help="Let this site call the API and frame the page. Repeatable."),
    ] = None,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Answer to this host name, as behind a proxy. Repeatable."),
    ] = None,
    engines: Annotated[
        int | None, typer.Option(metavar="N", help="Requests that a worker computes at once. [default: 4]")
    ] = None,
    max_queue: Annotated[
        int | None, typer.Option(metavar="N", help="Requests that may wait for an engine. [default: 64]")
    ] = None,
    max_body: Annotated[
        int | None, typer.Option(metavar="BYTES", help="The largest request. [default: fits the model]")
    ] = None,
    max_decisions: Annotated[
        int | None, typer.Option(metavar="N", help="Decisions in one request. [default: fits the model]")
    ] = None,
) -> None:
    """Serve a configurator for the browser, and an HTTP API.

    \b
    Examples:
      fdc serve examples/event.fdf
      fdc serve examples/bike.fdf --reload --reveal
      fdc serve examples/window.fdf --host 0.0.0.0 --port 8080 --workers 4
    """
    from fdc.web.server import run
    from fdc.web.settings import Settings

    settings = Settings.given(
        solver=solver,
        timeout=timeout,
        allow_origin=allow_origin,
        allow_host=allow_host,
        engines=engines,
        max_queue=max_queue,
        max_body=max_body,
        max_decisions=max_decisions,
        reveal=reveal,
        reload=reload,
        theme=theme,
        template=template,
    )

    def announce(address: str) -> None:
        print(f"Serving {printable(model)} at {address} (Ctrl-C stops it)", file=sys.stderr, flush=True)

    run(load_model(model), model, settings, host=host, port=port, workers=workers, announce=announce)
