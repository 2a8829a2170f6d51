"""The `fdc` command. Each command imports what it needs when it runs, to keep start-up short."""

import contextlib
import io
import os
import signal
import sys
from typing import Annotated

import typer

import fdc
from fdc.cli import compiling, configuring, files, questions
from fdc.cli.options import Exit, warn
from fdc.cli.serve import serve as serve_command
from fdc.core.errors import Conflict, FdcError, ModelError, NoAnswer

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fdc {fdc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Compile feature models to MiniZinc, and configure products without dead ends.

    A MODEL is FdFeatures (.fdf), UVL, FeatureIDE XML, SXFM or DIMACS.

    \b
    Examples:
      fdc compile examples/event.fdf -o event.mzn
      fdc configure examples/event.fdf
      fdc domains examples/event.fdf --set Band --set "OverallCost <= 3000"

    Exit status: 0 done, 1 no product, 2 bad input, 3 no answer.
    """


app.command("compile")(compiling.compile_)
app.command("configure")(configuring.configure)
app.command("serve")(serve_command)
app.command("check")(questions.check)
app.command("domains")(questions.domains)
app.command("solve")(questions.solve)
app.command("explain")(questions.explain)
app.command("count")(questions.count)
app.command("verify")(files.verify)
app.command("bounds")(compiling.bounds)
app.command("convert")(files.convert)
app.command("solvers")(compiling.solvers)


def main() -> None:
    """Run a command, and turn every failure into a message and an exit status."""
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace" if stream is sys.stdin else "backslashreplace")
    # Leaving by an exception closes the session, and so ends its solver.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        try:
            app(prog_name="fdc")
        finally:
            sys.stdout.flush()
    except ModelError as error:
        print(error, file=sys.stderr)
        sys.exit(Exit.BAD_INPUT)
    except FdcError as error:
        warn(str(error), "error")
        kinds = {Conflict: Exit.NO_PRODUCT, NoAnswer: Exit.NO_ANSWER}
        sys.exit(next((status for kind, status in kinds.items() if isinstance(error, kind)), Exit.BAD_INPUT))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("FDC_DEBUG"):
            raise
        warn(f"fdc failed with {type(error).__name__}: {error}; FDC_DEBUG=1 shows where", "error")
        sys.exit(Exit.NO_ANSWER)
