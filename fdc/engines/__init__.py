"""Engines answer questions about a lowered problem. Each is imported only when it is used."""

import os

from fdc.engines.base import Engine
from fdc.ir.problem import Problem

EMBEDDED = "embedded"


def open_engine(problem: Problem, solver: str | None = None) -> Engine:
    """The engine for `solver`, else for `FDC_SOLVER`, else the embedded one. Raises `NoAnswer` if missing."""
    solver = solver or os.environ.get("FDC_SOLVER") or EMBEDDED
    if solver == EMBEDDED:
        from fdc.engines.embedded.engine import EmbeddedEngine

        return EmbeddedEngine(problem)
    from fdc.engines.minizinc.engine import MiniZincEngine

    return MiniZincEngine(problem, solver)
