"""The `fdc` command. Each command imports what it needs when it runs, to keep start-up short."""

import contextlib
import functools
import inspect
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import fdc
from fdc.cli import comparing, compiling, configuring, editing, files, questions, sampling, selling, testing
from fdc.cli.options import Exit, warn
from fdc.cli.serve import serve as serve_command
from fdc.core.errors import Conflict, FdcError, ModelError, NoAnswer
from fdc.core.files import read_as_utf8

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


def _verbose(wanted: bool) -> None:
    if wanted:
        import logging

        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(relativeCreated)7.0f ms  %(message)s"))
        logger = logging.getLogger("fdc")
        logger.handlers = [handler]
        logger.setLevel(logging.DEBUG)


Verbose = Annotated[
    bool, typer.Option("--verbose", callback=_verbose, help="Say how the answer is worked out.")
]


def _register(name: str, function: Callable[..., None]) -> None:
    """Every command takes --verbose, which its function need not know."""

    @functools.wraps(function)
    def command(verbose: bool, **arguments: object) -> None:
        function(**arguments)

    signature = inspect.signature(function)
    flag = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Verbose)
    vars(command)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), flag])
    command.__annotations__ = function.__annotations__ | {"verbose": Verbose}
    app.command(name)(command)


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Compile feature models to MiniZinc, and configure products without dead ends.

    A MODEL is FdFeatures (.fdf), UVL, FeatureIDE XML, SXFM, COOM or DIMACS.

    \b
    Examples:
      fdc compile examples/event.fdf -o event.mzn
      fdc configure examples/event.fdf
      fdc domains examples/event.fdf --set Band --set "OverallCost <= 3000"

    Exit status: 0 done, 1 no product, 2 bad input, 3 no answer.
    """


_register("compile", compiling.compile_)
_register("configure", configuring.configure)
_register("serve", serve_command)
_register("check", questions.check)
_register("test", testing.test)
_register("domains", questions.domains)
_register("solve", questions.solve)
_register("suggest", selling.suggest)
_register("quote", selling.quote)
_register("explain", questions.explain)
_register("count", questions.count)
_register("sample", sampling.sample)
_register("diff", comparing.diff)
_register("diagram", editing.diagram)
_register("lsp", editing.lsp)
_register("verify", files.verify)
_register("bounds", compiling.bounds)
_register("convert", files.convert)
_register("solvers", compiling.solvers)


def main() -> None:
    """Run a command, and turn every failure into a message and an exit status."""
    if isinstance(sys.stdin, io.TextIOWrapper):
        read_as_utf8(sys.stdin)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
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
