"""The `configure` command: full screen on a terminal, else line by line."""

import os
import sys
from typing import Annotated

import typer

from fdc.cli.options import Json, Load, ModelPath, Sets, Solver, Timeout, load_model, report
from fdc.cli.questions import apply_options


def configure(
    model: ModelPath,
    plain: Annotated[bool, typer.Option("--plain", help="Line commands instead of the full screen.")] = False,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
    as_json: Json = False,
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

            raise typer.Exit(LineSession(session, timeout, as_json, terminal and not as_json).run())
