"""The commands that price a product."""

from typing import Annotated

import typer

from fdc.cli.asking import VOID, apply_options, json_on_failure, opened
from fdc.cli.options import (
    Json,
    Load,
    ModelPath,
    Sets,
    Solver,
    Timeout,
    print_json,
    warn,
    working,
)
from fdc.core.errors import Conflict, InputError


def suggest(
    model: ModelPath,
    changes: Annotated[
        bool, typer.Option("--changes", help="Also show how each choice would move the price.")
    ] = False,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Show the product and price that a customer would get now.

    \b
    Example:
      fdc suggest examples/door.fdf --set "Width = 3000" --changes
    """
    from fdc.session.display import suggestion_text

    with opened(model, solver, timeout) as (session, stop), json_on_failure(as_json, session, {}):
        apply_options(session, load, sets, stop)
        with working(lambda: "pricing"):
            suggestion = session.suggest(changes=changes, timeout=stop)
    if as_json:
        print_json(suggestion.as_dict())
    elif suggestion.status == "ok":
        print(suggestion_text(session.model, suggestion))
    if suggestion.status == "void":
        raise Conflict(VOID)
    if changes and not session.model.price:
        warn("the model has no @price, so no choice changes it")
    elif changes and not suggestion.changes_complete:
        warn("some choices have no figure: there was no answer in time")


def quote(
    model: ModelPath,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .json, .csv, .html or .pdf file."),
    ] = None,
    locale: Annotated[
        str,
        typer.Option(metavar="NAME", help="The locale of HTML and PDF, such as de-CH."),
    ] = "en",
    template: Annotated[
        str | None, typer.Option(metavar="PATH", help="Your own Jinja template, or a folder of them.")
    ] = None,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Write a quote for the suggested product.

    \b
    Example:
      fdc quote examples/door.fdf --load order.json -o quote.pdf --locale de
    """
    from fdc.quote.writing import quote_format, write_quote
    from fdc.session.display import quote_text

    format = "" if output is None else quote_format(output)
    if template and format in ("", "json"):
        raise InputError("--template needs an --output that ends in .csv, .html or .pdf")
    with opened(model, solver, timeout) as (session, stop), json_on_failure(as_json, session, {}):
        apply_options(session, load, sets, stop)
        with working(lambda: "pricing"):
            result = session.quote(timeout=stop)
    if output:
        write_quote(output, result, [model, *session.model.files, load], locale, template)
    if as_json:
        print_json(result.as_dict())
    elif not output:
        print(quote_text(result))
