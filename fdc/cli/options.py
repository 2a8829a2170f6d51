"""What commands share. Results go to standard output, all else to standard error."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import TYPE_CHECKING, Annotated

import typer

from fdc.core.diagnostics import Diagnostic, folded
from fdc.core.errors import InputError
from fdc.core.memory import building
from fdc.core.text import printable

if TYPE_CHECKING:
    from fdc.model.tree import Model


class Exit(IntEnum):
    DONE = 0
    NO_PRODUCT = 1
    BAD_INPUT = 2
    NO_ANSWER = 3


STATUS_EXITS = {
    "ok": Exit.DONE,
    "void": Exit.NO_PRODUCT,
    "conflict": Exit.NO_PRODUCT,
    "unknown": Exit.NO_ANSWER,
}


def _seconds(value: float | None) -> float | None:
    if value is not None and not value >= 0:
        raise typer.BadParameter("it must be a number of seconds, 0 or more")
    return value


ModelPath = Annotated[str, typer.Argument(metavar="MODEL", help="The model file.", show_default=False)]
Sets = Annotated[
    list[str] | None, typer.Option("--set", metavar="DECISION", help="Make a decision. Repeatable.")
]
Load = Annotated[
    str | None,
    typer.Option("--load", metavar="FILE", help="Start from a configuration of fdc, FeatureIDE or flamapy."),
]
Solver = Annotated[
    str | None,
    typer.Option(
        "--solver",
        metavar="NAME",
        help="embedded, or a MiniZinc solver such as gecode. [default: $FDC_SOLVER or embedded]",
    ),
]
Timeout = Annotated[
    float | None,
    typer.Option("--timeout", metavar="SECONDS", callback=_seconds, help="Give up after this long."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_QUIET_SECONDS = 1.0


def warn(message: str, severity: str = "warning") -> None:
    lines = [printable(line) for line in message.split("\n")]
    print(f"{severity}: " + "\n".join(lines), file=sys.stderr)


def report(diagnostics: Iterable[Diagnostic], *, fold: bool = True) -> None:
    for diagnostic in folded(diagnostics) if fold else diagnostics:
        print(diagnostic, file=sys.stderr)


def print_json(data: object) -> None:
    print(json.dumps(data), flush=True)


def load_model(path: str, *, quiet: bool = False) -> "Model":
    from fdc.pipeline import load

    with working(lambda: f"reading {path}"), building(for_good=True):
        model = load(path)
    report(() if quiet else model.warnings)
    return model


def refuse_overwriting(model: str, output: str) -> None:
    if os.path.exists(output) and os.path.samefile(model, output):
        raise InputError(f"{output} is the model itself; choose another name for the output")


@contextmanager
def working(describe: Callable[[], str]) -> Iterator[None]:
    """On a terminal, show a status line while the block takes long."""
    if not sys.stderr.isatty():
        yield
        return
    done, start = threading.Event(), time.monotonic()

    def show() -> None:
        if done.wait(_QUIET_SECONDS):
            return
        while True:
            line = f"{printable(describe())} ({time.monotonic() - start:.0f} s)"
            print(f"\r\x1b[K{line[:78]}", end="", file=sys.stderr, flush=True)
            if done.wait(0.25):
                break
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
