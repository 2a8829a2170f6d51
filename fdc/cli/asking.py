"""What the commands that ask a solver share: a session with the decisions made, and one deadline."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from fdc.cli.options import load_model, print_json, report, warn, working
from fdc.core.errors import Conflict, NoAnswer

if TYPE_CHECKING:
    from fdc.engines.base import Stop
    from fdc.session.session import Session

VOID = "the model has no product; 'fdc check' shows the rules that clash"


@contextmanager
def opened(
    model: str, solver: str | None, timeout: float | None, *, quiet: bool = False
) -> Iterator[tuple["Session", "Stop"]]:
    """A session, and the one deadline for all that a command asks of it."""
    from fdc.engines.base import Stop
    from fdc.session.session import Session

    with Session(load_model(model, quiet=quiet), solver, eager=False) as session:
        shown = list(session.engine.warnings)
        report(shown)
        yield session, Stop(timeout)
        report(session.engine.warnings[len(shown) :])


def voice_doubts(session: "Session", decisions: list[str]) -> None:
    for text in decisions:
        for doubt in session.reader.doubts(text):
            warn(doubt)


def apply_options(session: "Session", load: str | None, sets: list[str] | None, stop: "Stop") -> None:
    """Raises `Conflict` at the first refused --set. Saved decisions that no longer fit are warnings."""
    voice_doubts(session, sets or [])
    with working(lambda: "checking the decisions"):
        if load:
            for text, reason in session.load(load, timeout=stop).dropped:
                warn(f"{load}: dropped '{text}': {reason}")
        if sets and (conflict := session.decide_all([*session.decisions, *sets], timeout=stop)):
            raise conflict


@contextmanager
def json_on_failure(as_json: bool, session: "Session", empty: dict[str, Any]) -> Iterator[None]:
    """With --json, a refusal or a missing answer still prints the command's object."""
    from fdc.session.suggestion import Unanswered

    try:
        yield
    except Conflict as conflict:
        if as_json:
            status = "conflict" if session.decisions or session.solve(timeout=5).status != "void" else "void"
            print_json({"status": status, **empty, "refused": conflict.decision, "error": str(conflict)})
        raise
    except Unanswered as error:
        if as_json:
            print_json({"status": "missing", **empty, "missing": error.keys, "error": str(error)})
        raise
    except NoAnswer as error:
        if as_json:
            print_json({"status": "unknown", **empty, "error": str(error)})
        raise
