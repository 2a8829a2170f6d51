"""The commands that need no solver."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from fdc.cli.options import (
    Exit,
    Json,
    Load,
    ModelPath,
    Sets,
    load_model,
    print_json,
    refuse_overwriting,
    report,
    warn,
    working,
)
from fdc.core.errors import InputError
from fdc.core.files import write_atomically
from fdc.core.intset import EMPTY
from fdc.core.memory import building
from fdc.core.text import listing

if TYPE_CHECKING:
    from fdc.model.decisions import Decision
    from fdc.model.tree import Item, Model


def compile_(
    model: ModelPath,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT.mzn", help="[default: standard output]")
    ] = None,
    sets: Sets = None,
    load: Load = None,
    minimize: Annotated[str | None, typer.Option(metavar="NAME", help="Ask for the least value.")] = None,
    maximize: Annotated[str | None, typer.Option(metavar="NAME", help="Ask for the greatest value.")] = None,
) -> None:
    """Write a standalone MiniZinc model.

    Decisions narrow it. No solver checks them, so the file may have no solution.

    \b
    Examples:
      fdc compile examples/event.fdf -o event.mzn && minizinc --solver gecode event.mzn
      fdc compile examples/event.fdf --set Band --minimize OverallCost -o cheapest.mzn
    """
    from fdc.emitters.minizinc import Goal, emit
    from fdc.pipeline import lower

    if minimize is not None and maximize is not None:
        raise InputError("choose one of --minimize and --maximize")
    loaded = load_model(model)
    decisions = _decisions(loaded, load, sets or []) if load or sets else ()
    name = maximize if minimize is None else minimize
    goal = None if name is None else Goal(_number(loaded, name), minimize is None)
    with working(lambda: "compiling"), building(for_good=True):
        emitted = emit(lower(loaded), decisions, goal)
    report(emitted.warnings)
    if output is None or output == "-":
        sys.stdout.buffer.write(emitted.text.encode())
    else:
        refuse_overwriting(model, output)
        write_atomically(output, emitted.text)


def _decisions(model: "Model", load: str | None, sets: list[str]) -> tuple["Decision", ...]:
    """A saved decision that the model no longer understands is dropped with a warning."""
    from fdc.model.decisions import combined
    from fdc.session.reading import Reader
    from fdc.session.saved import read_configuration

    reader, saved = Reader(model), []
    for text in read_configuration(load, model) if load else ():
        try:
            saved.append(reader.decision(text))
        except InputError as error:
            warn(f"{load}: dropped '{text}': {error}")
    return combined((), [*saved, *map(reader.decision, sets)])


def _number(model: "Model", name: str) -> "Item":
    from fdc.session.reading import Reader

    item = Reader(model).item(name)
    item = getattr(item, "value", None) or item
    if not item.numeric:
        numbers = listing([attribute.key for attribute in model.attributes if attribute.numeric], "or")
        raise InputError(
            f"{item.key} is not a number; " + (f"try {numbers}" if numbers else "the model has none")
        )
    return item


def bounds(model: ModelPath, as_json: Json = False) -> None:
    """Show the range that the domain analysis finds for each number.

    It is found without a solver, and may hold values that no product has.

    \b
    Example:
      fdc bounds examples/event.fdf
    """
    from fdc.pipeline import domain_analysis
    from fdc.session.display import columns

    loaded = load_model(model)
    analysis = domain_analysis(loaded)
    ranges = {}
    for number in (attribute for attribute in loaded.attributes if attribute.numeric):
        base = EMPTY if analysis.void else analysis.domains[number.index]
        ranges[number] = {
            "base": base,
            "in": base & analysis.selected[number.index],
            "out": base & analysis.deleted[number.index],
        }
    if as_json:
        print_json(
            {
                number.key: {name: number.json_set(v) for name, v in each.items()}
                for number, each in ranges.items()
            }
        )
    elif ranges:
        rows = [
            [
                number.key,
                number.show_set(each["base"]),
                *("" if each[s] == each["base"] else number.show_set(each[s]) for s in ("in", "out")),
            ]
            for number, each in ranges.items()
        ]
        print(columns([["ATTRIBUTE", "RANGE", "IF SELECTED", "IF NOT"], *rows]))
    else:
        print("The model has no numeric attributes.")
    if analysis.void:
        warn("the model has no product; 'fdc check' shows the rules that clash", "error")
        raise typer.Exit(Exit.NO_PRODUCT)


def solvers(as_json: Json = False) -> None:
    """List the solvers that --solver can name, and how to get others."""
    import fdc
    from fdc.engines.minizinc.discovery import HOW_TO_GET, installed_solvers
    from fdc.session.display import columns

    found = [("embedded", "fdc's own engine", fdc.__version__)]
    found += [
        (solver.tag, f"{solver.name}, through MiniZinc", solver.version) for solver in installed_solvers()
    ]
    if as_json:
        print_json(
            {"solvers": [dict(zip(("tag", "name", "version"), solver, strict=True)) for solver in found]}
        )
        return
    print(columns([("TAG", "SOLVER", "VERSION"), *found]))
    if absent := [tag for tag in ("gecode", "chuffed") if all(tag != solver[0] for solver in found)]:
        print(f"\nNot found: {', '.join(absent)}. {HOW_TO_GET}")
