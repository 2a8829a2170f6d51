"""The `configure` command: full screen on a terminal, else line by line."""

import os
import sys
from typing import Annotated, Literal

import typer

from fdc.cli.asking import apply_options
from fdc.cli.options import Json, Load, ModelPath, Sets, Solver, Timeout, load_model, report


def configure(
    model: ModelPath,
    plain: Annotated[bool, typer.Option("--plain", help="Line commands instead of the full screen.")] = False,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
    until: Annotated[
        Literal["ready", "complete"],
        typer.Option(
            help="In the line session, wait for the questions and the lowest price, or for every value."
        ),
    ] = "ready",
) -> None:
    """Build a product step by step, in any order.

    After each step you see exactly the values that can still lead to a product. With --plain, --json or a
    pipe, it reads one decision or command a line; type 'help' there. --timeout applies to each step.

    \b
    Examples:
      fdc configure examples/event.fdf
      printf 'Band\\nType = Blues\\nwhy Color = Red\\n' | fdc configure examples/event.fdf
    """
    from fdc.engines.base import Stop
    from fdc.session.session import Session

    terminal = sys.stdin.isatty() and sys.stdout.isatty()
    with Session(load_model(model), solver) as session:
        report(session.engine.warnings)
        apply_options(session, load, sets, Stop(timeout))
        if terminal and not (plain or as_json) and os.environ.get("TERM") != "dumb":
            from fdc.tui.app import run

            run(session, path=load, timeout=timeout)
        else:
            from fdc.cli.line import LineSession

            lines = LineSession(session, timeout, as_json, terminal and not as_json, until)
            raise typer.Exit(lines.run())
