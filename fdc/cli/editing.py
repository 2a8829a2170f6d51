"""The commands for those who keep a model: the language server and the diagram."""

import os
from typing import Annotated

import typer

from fdc.cli.asking import VOID, apply_options, opened
from fdc.cli.options import (
    Load,
    ModelPath,
    Sets,
    Solver,
    Timeout,
    load_model,
    refuse_overwriting,
    warn,
    working,
)
from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.files import write_atomically

_EDITOR_SECONDS = 10.0
_COMPUTED_SECONDS = 2


def lsp(
    timeout: Timeout = _EDITOR_SECONDS,
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True, help="Many clients pass this.")] = True,
) -> None:
    """Serve an editor: the Language Server Protocol, on standard input and output.

    The time limit is the solver's, for each version of a model.

    \b
    Example:
      fdc lsp --timeout 30
    """
    from fdc.lsp.server import serve

    serve(_EDITOR_SECONDS if timeout is None else timeout)


def diagram(
    model: ModelPath,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .svg or .dot file. [default: print SVG]"),
    ] = None,
    root: Annotated[str | None, typer.Option(metavar="FEATURE", help="Draw only this subtree.")] = None,
    depth: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Draw only N levels below the root.")
    ] = None,
    sets: Sets = None,
    load: Load = None,
    solver: Solver = None,
    timeout: Timeout = None,
) -> None:
    """Draw the feature diagram. Decisions colour what is chosen, forced and ruled out.

    \b
    Examples:
      fdc diagram examples/bike.fdf -o bike.svg --set Belt
      fdc diagram examples/door.fdf -o door.dot --root Operation --depth 1
    """
    from fdc.diagram.dot import to_dot
    from fdc.diagram.figure import figure_of
    from fdc.diagram.svg import to_svg
    from fdc.engines.base import Stop
    from fdc.model.tree import Feature
    from fdc.session.display import progress_text
    from fdc.session.reading import Reader

    suffix = os.path.splitext(output)[1].lower() if output else ".svg"
    write = {".svg": to_svg, ".dot": to_dot, ".gv": to_dot}.get(suffix)
    if write is None:
        raise InputError(f"a diagram is written as .svg or .dot, and {output} is neither")
    state = None
    if sets or load:
        with opened(model, solver, timeout) as (session, stop):
            apply_options(session, load, sets, stop)
            with working(lambda: progress_text(session.state)):
                state = session.domains(stop, "ready")
                # A computed number that is nearly done is worth a moment, but not a long search.
                state = session.domains(Stop(_COMPUTED_SECONDS, stop))
        if state.status == "void":
            raise Conflict(VOID)
        if state.status == "unknown":
            raise NoAnswer(state.error or "no answer within the time limit")
        if not state.ready:
            warn("the time ran out, so more may be forced or ruled out than the diagram shows")
    loaded = state.model if state else load_model(model)
    top = loaded.root if root is None else Reader(loaded).item(root)
    if not isinstance(top, Feature):
        raise InputError(f"--root takes a feature, and {top.key} is an attribute")
    text = write(figure_of(loaded, top, depth, state))
    if output:
        refuse_overwriting(model, output)
        write_atomically(output, text)
    else:
        typer.echo(text.encode(), nl=False)
