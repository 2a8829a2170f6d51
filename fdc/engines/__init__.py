"""Engines answer questions about a lowered problem. Each is imported only when it is used."""

import os
from functools import cache, partial

from fdc.engines.base import Census, Engine
from fdc.ir.problem import Problem

EMBEDDED = "embedded"


def open_engine(problem: Problem, solver: str | None = None) -> Engine:
    """The engine for `solver`, else for `FDC_SOLVER`, else the embedded one. Raises `NoAnswer` if missing."""
    solver = solver or os.environ.get("FDC_SOLVER") or EMBEDDED
    engine: Engine
    if solver == EMBEDDED:
        from fdc.engines.embedded.engine import EmbeddedEngine

        engine = EmbeddedEngine(problem)
    else:
        from fdc.engines.minizinc.engine import MiniZincEngine

        engine = MiniZincEngine(problem, solver)
    engine.census = cache(partial(_open_census, problem))
    return engine


def _open_census(problem: Problem) -> Census:
    from fdc.engines.embedded.counting import EmbeddedCensus

    return EmbeddedCensus(problem)
