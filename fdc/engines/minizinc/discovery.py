"""Finds MiniZinc, and those of its solvers that can really run."""

import json
import os
import re
import shutil
import subprocess
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from fdc.core.errors import NoAnswer
from fdc.core.text import listing, printable

# Nothing but a POSIX shell guards MiniZinc's processes.
_POSIX = os.name == "posix"
_ON_WINDOWS = (
    "fdc runs MiniZinc only on Linux, macOS and WSL. "
    "Use the embedded solver, or give the file from 'fdc compile' to MiniZinc yourself."
)
_HOW_TO_INSTALL = (
    "For Gecode, install your system's minizinc package (apt-get install minizinc). For Chuffed and others, "
    "install the bundle from https://www.minizinc.org. Set FDC_MINIZINC if the executable is not on the PATH."
)
HOW_TO_GET = _HOW_TO_INSTALL if _POSIX else _ON_WINDOWS

_OLDEST = (2, 6)
_SECONDS_TO_ANSWER = 30


@dataclass(frozen=True)
class SolverInfo:
    tag: str
    """The shortest name that selects it."""
    name: str
    version: str
    id: str
    tags: tuple[str, ...]
    flags: tuple[str, ...]
    """The standard options that it takes, such as `-a`."""
    executable: str
    """The MiniZinc that runs it."""


def installed_solvers() -> list[SolverInfo]:
    """Empty if there is no usable MiniZinc."""
    try:
        return list(_solvers_of(_executable())) if _POSIX else []
    except NoAnswer:
        return []


def find_solver(name: str) -> SolverInfo:
    """The solver with this tag or id. Raises `NoAnswer`, saying what there is and how to get more."""
    if not _POSIX:
        raise NoAnswer(f"cannot use the solver '{printable(name)}'. {_ON_WINDOWS}")
    try:
        solvers = _solvers_of(_executable())
    except NoAnswer as error:
        raise NoAnswer(f"cannot use the solver '{printable(name)}': {error}. {HOW_TO_GET}") from None
    wanted = name.casefold()
    matches = [solver for solver in solvers if wanted in (solver.tag, solver.id.casefold())]
    matches += [solver for solver in solvers if wanted in solver.tags]
    if not matches:
        found = listing(["embedded", *(solver.tag for solver in solvers)], most=20)
        raise NoAnswer(f"there is no solver '{printable(name)}'; found {found}. {HOW_TO_GET}")
    return matches[0]


def import_minizinc() -> Any:
    """The `minizinc` package, which looks for an executable as it loads and warns if it finds none."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import minizinc
    except (AssertionError, OSError):
        raise NoAnswer("the 'minizinc' on the PATH is not a working MiniZinc") from None
    return minizinc


def _executable() -> str:
    named = os.environ.get("FDC_MINIZINC")
    found = shutil.which(os.path.expanduser(named or "minizinc"))
    if found:
        return os.path.abspath(found)
    if named:
        raise NoAnswer(f"FDC_MINIZINC is '{printable(named)}', which is not an executable file")
    found = shutil.which("minizinc", path=os.pathsep.join(import_minizinc().driver.MAC_LOCATIONS))
    if not found:
        raise NoAnswer("MiniZinc was not found")
    return found


def _ask(executable: str, option: str) -> str:
    try:
        done = subprocess.run(
            [executable, option], stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS_TO_ANSWER
        )
    except (OSError, subprocess.TimeoutExpired):
        raise NoAnswer(f"'{printable(executable)}' does not run") from None
    return done.stdout.decode(errors="replace")


@lru_cache
def _solvers_of(executable: str) -> tuple[SolverInfo, ...]:
    version = re.search(r"MiniZinc.*version (\d+)\.(\d+)", _ask(executable, "--version"))
    if not version:
        raise NoAnswer(f"'{printable(executable)}' is not MiniZinc")
    if (int(version[1]), int(version[2])) < _OLDEST:
        raise NoAnswer(f"MiniZinc {version[1]}.{version[2]} is older than {_OLDEST[0]}.{_OLDEST[1]}")
    solvers: dict[str, SolverInfo] = {}
    try:
        for entry in filter(_can_run, json.loads(_ask(executable, "--solvers-json"))):
            tags = tuple(tag.casefold() for tag in entry.get("tags", ()))
            names = [entry["id"].rpartition(".")[2].casefold(), entry["id"].casefold()]
            if entry["name"].casefold() in tags:
                names.insert(0, entry["name"].casefold())
            tag = next((name for name in names if name not in solvers), None)
            if tag:
                flags = tuple(entry.get("stdFlags", ()))
                solvers[tag] = SolverInfo(
                    tag, entry["name"], entry["version"], entry["id"], tags, flags, executable
                )
    except (ValueError, KeyError, TypeError, AttributeError):
        raise NoAnswer(f"'{printable(executable)}' does not list its solvers") from None
    return tuple(solvers.values())


def _can_run(entry: dict[str, Any]) -> bool:
    """MiniZinc also lists solvers whose library or program is absent, and tools that solve nothing."""
    program = entry.get("extraInfo", {}).get("executable") or entry.get("executable")
    return not (
        entry.get("requiredFlags")
        or entry.get("isGUIApplication")
        or entry["version"] == "<unknown version>"
        or {"tool", "__internal__"}.intersection(entry.get("tags", ()))
        or (isinstance(program, str) and not shutil.which(program))
    )
