"""The commands that put one question to a solver."""

import sys
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fdc.cli.asking import VOID, apply_options, json_on_failure, opened, voice_doubts
from fdc.cli.options import (
    STATUS_EXITS,
    Exit,
    Json,
    Load,
    ModelPath,
    Sets,
    Solver,
    Timeout,
    print_json,
    refuse_overwriting,
    report,
    warn,
    working,
)
from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.text import listing, plural, printable

if TYPE_CHECKING:
    from fdc.session.saved import Values


def domains(
    model: ModelPath,
    until: Annotated[
        Literal["complete", "ready"],
        typer.Option(help="With ready, stop once the questions and the lowest price are exact."),
    ] = "complete",
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Show the values that can still lead to a product.

    \b
    Example:
      fdc domains examples/event.fdf --set Band --set "Band.Type = Blues"
    """
    from dataclasses import replace

    from fdc.core.intset import EMPTY
    from fdc.session.display import LEGEND, domains_text, progress_text

    with opened(model, solver, timeout) as (session, stop):
        conflict = None
        try:
            apply_options(session, load, sets, stop)
        except Conflict as refusal:
            conflict = refusal
        except NoAnswer:
            if as_json:
                everything = session.engine.problem.domains
                print_json(
                    replace(
                        session.state, status="unknown", known=[EMPTY] * len(everything), possible=everything
                    ).as_dict()
                )
            raise
        if conflict and not as_json:
            raise conflict
        with working(lambda: progress_text(session.state)):
            state = session.domains(stop, until)
    if as_json:
        print_json(state.refusing(conflict) if conflict else state.as_dict())
    elif state.status == "ok":
        print(domains_text(state), LEGEND, sep="\n\n")
    if state.status == "void":
        raise Conflict(VOID)
    if conflict:
        raise conflict
    if state.status == "unknown":
        raise NoAnswer(state.error or "no answer within the time limit")
    if not (state.ready if until == "ready" else state.complete):
        cause = state.error or ("the time ran out" if state.running else "there are too many values to check")
        warn(f"{listing([item.key for item in state.unsettled])} may have more values: {cause}")


def solve(
    model: ModelPath,
    minimize: Annotated[
        str | None, typer.Option(metavar="NAME", help="The product with the least value.")
    ] = None,
    maximize: Annotated[
        str | None, typer.Option(metavar="NAME", help="The product with the greatest value.")
    ] = None,
    complete: Annotated[
        bool, typer.Option("--complete", help="The product with the defaults and few features.")
    ] = False,
    each: Annotated[
        bool, typer.Option("--each", help="Also count the products with each value of each feature and enum.")
    ] = False,
    everything: Annotated[bool, typer.Option("--all", help="Every product.")] = False,
    limit: Annotated[int | None, typer.Option(metavar="N", min=1, help="At most N products.")] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="Vary the products, the same way for the same S.")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Export the product as .json, .csv or FeatureIDE's .xml."
        ),
    ] = None,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Find a product, the best one, or many.

    \b
    Examples:
      fdc solve examples/event.fdf --set Band --minimize OverallCost
      fdc solve examples/rack.fdf --limit 5 --seed 1 --json
    """
    from fdc.session.display import numbered_product_text, product_text
    from fdc.session.saved import export_product
    from fdc.session.solutions import Solutions

    many = everything or (limit or 1) > 1
    if sum(map(bool, (minimize is not None, maximize is not None, complete, many))) > 1:
        raise InputError("choose one of --minimize, --maximize, --complete, and --all or --limit")
    if output and many:
        raise InputError("--output takes one product; for many, use --json")
    if seed is None and many and not everything:
        seed = 0
    shown = 0

    def show(product: "Values") -> None:
        nonlocal shown
        shown += 1
        model = session.model
        print(numbered_product_text(model, product, shown) if many else product_text(model, product))

    with (
        opened(model, solver, timeout) as (session, stop),
        json_on_failure(as_json, session, {"products": []}),
    ):
        apply_options(session, load, sets, stop)
        if many and not as_json:
            result = session.solve(limit, seed=seed, each=show, timeout=stop)
        else:
            with working(lambda: "solving"):
                if minimize is not None:
                    result = session.minimize(minimize, timeout=stop)
                elif maximize is not None:
                    result = session.maximize(maximize, timeout=stop)
                elif complete:
                    result = Solutions("ok", [session.complete(timeout=stop)])
                else:
                    result = session.solve(limit if many else 1, seed=seed, timeout=stop)
    if output and result.products:
        refuse_overwriting(model, output)
        export_product(output, result.products[0], session.model)
    if as_json:
        print_json(result.as_dict())
    elif result.products and not output:
        show(result.products[0])
    if result.status != "ok":
        raise Conflict(VOID) if result.status == "void" else NoAnswer(result.error)
    if result.error or result.optimal is False:
        warn(
            f"there may be more products: {result.error}"
            if result.error
            else "this is the best so far, not proved the best"
        )


def explain(
    model: ModelPath,
    decision: Annotated[str, typer.Argument(metavar="DECISION", help="The decision that you wish to make.")],
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Say why a decision is impossible, and what to retract to allow it.

    \b
    Example:
      fdc explain examples/event.fdf "Color = Red" --set Band --set "Type = Blues"
    """
    from fdc.session.display import explanation_text

    with opened(model, solver, timeout) as (session, stop), json_on_failure(as_json, session, {}):
        apply_options(session, load, sets, stop)
        voice_doubts(session, [decision])
        with working(lambda: "looking for the reason"):
            explanation = session.explain(decision, timeout=stop)
    if as_json:
        print_json(explanation.as_dict())
    else:
        print(explanation_text(explanation))


def count(
    model: ModelPath,
    features: Annotated[
        bool, typer.Option("--features", help="Count distinct selections of features.")
    ] = False,
    each: Annotated[
        bool, typer.Option("--each", help="Also count the products with each value of each feature and enum.")
    ] = False,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Count the products exactly.

    Counting is always done by the embedded engine.

    \b
    Example:
      fdc count examples/event.fdf --set "OverallCost <= 2000"
    """
    from fdc.session.display import counts_text, digits

    if each and features:
        raise InputError("--each counts products, so it does not go with --features")
    with opened(model, solver or "embedded", timeout) as (session, stop):
        with json_on_failure(as_json, session, {}):
            apply_options(session, load, sets, stop)
            with working(lambda: "counting"):
                number = session.count(features=features, timeout=stop)
                counts = session.count_each(timeout=stop) if each else {}
        if as_json:
            texts = {key: {value: digits(n) for value, n in own.items()} for key, own in counts.items()}
            print_json({"count": digits(number)} | ({"each": texts} if each else {}))
        else:
            print(digits(number), *([counts_text(counts, number)] if each and number else []), sep="\n\n")
    raise typer.Exit(Exit.DONE if number else Exit.NO_PRODUCT)


def check(
    model: ModelPath,
    why: Annotated[bool, typer.Option("--why", help="Show the rules behind each finding.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 2 if there are warnings.")
    ] = False,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
) -> None:
    """Look for mistakes: no product, dead or false-optional features, dead values.

    \b
    Example:
      fdc check examples/rack.fdf --why --strict
    """
    with opened(model, solver, timeout, quiet=True) as (session, stop), working(lambda: "checking"):
        findings = session.check(reasons=why, timeout=stop)
    own = len(session.model.warnings)
    report(findings.diagnostics[:own])
    report(findings.diagnostics[own:], fold=False)
    sys.stderr.flush()
    warnings = sum(diagnostic.severity == "warning" for diagnostic in findings.diagnostics)
    if as_json:
        print_json(findings.as_dict())
    elif findings.status == "ok":
        print(
            f"{printable(model)} has products; {plural(warnings, 'warning') if warnings else 'no warnings'}."
        )
        for label, keys in (
            ("core features", findings.core),
            ("dead features", findings.dead),
            ("false-optional features", findings.false_optional),
            ("attributes with dead values", list(findings.dead_values)),
        ):
            print(f"  {label}: {len(keys):,}" + (f" ({printable(listing(keys, most=6))})" if keys else ""))
    if findings.error and findings.status != "void":
        raise NoAnswer(f"the check is incomplete: {findings.error}")
    raise typer.Exit(STATUS_EXITS[findings.status] or (Exit.BAD_INPUT if strict and warnings else Exit.DONE))
