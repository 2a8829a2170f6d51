"""The commands that need no solver."""

import sys
from typing import Annotated

import typer

from fdc.cli.options import (
    Exit,
    Json,
    ModelPath,
    load_model,
    print_json,
    refuse_overwriting,
    report,
    warn,
    working,
)
from fdc.core.files import write_atomically
from fdc.core.intset import EMPTY
from fdc.core.memory import building


def compile_(
    model: ModelPath,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT.mzn", help="[default: standard output]")
    ] = None,
) -> None:
    """Write a standalone MiniZinc model.

    \b
    Example:
      fdc compile examples/event.fdf -o event.mzn && minizinc --solver gecode event.mzn
    """
    from fdc.emitters.minizinc import emit
    from fdc.pipeline import lower

    loaded = load_model(model)
    with working(lambda: "compiling"), building(for_good=True):
        emitted = emit(lower(loaded))
    report(emitted.warnings)
    if output is None or output == "-":
        sys.stdout.buffer.write(emitted.text.encode())
    else:
        refuse_overwriting(model, output)
        write_atomically(output, emitted.text)


def bounds(model: ModelPath, as_json: Json = False) -> None:
    """Show the range that the domain analysis finds for each number.

    It is found without a solver, and may hold values that no product has.

    \b
    Example:
      fdc bounds examples/event.fdf
    """
    from fdc.cli.display import columns
    from fdc.pipeline import domain_analysis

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
    from fdc.cli.display import columns
    from fdc.engines.minizinc.discovery import HOW_TO_GET, installed_solvers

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
