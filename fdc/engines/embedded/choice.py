"""Chooses the method that prepares a part once and then answers from what it has built."""

import logging
import time
from collections.abc import Sequence

from fdc.core.errors import Interrupted
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.graph.method import MOST_EFFORT, Compilation, GraphMethod
from fdc.engines.embedded.graph.separation import long_sums
from fdc.engines.embedded.method import Effort, Method, OverBudget, Unfit
from fdc.engines.embedded.parts import ClausePart, Part
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.table.method import TableMethod

Methods = Sequence[type[Method]]
METHODS: Methods = (SatMethod, TableMethod, GraphMethod, BracketMethod)

MANY_ROWS = 200
"""In the tables of a part, from which the graph repays its building even where SAT fits."""

log = logging.getLogger("fdc")


class Choice:
    """Tries each method once: SAT, then tables, then the graph, which goes first for long sums and many rows.

    `name` is the part's in the log.
    """

    def __init__(self, part: Part, methods: Methods, name: str) -> None:
        self.method: Method | None = None
        self._part, self._name = part, name
        self._hurried = False
        self._compilation: Compilation | None = None
        self._spent = 0.0
        self._untried: list[type[Method]] = [SatMethod]
        self._rows, self._patience, self._graph_effort = 0, 0.0, MOST_EFFORT
        if isinstance(part, ClausePart):
            return
        self._rows = sum(len(term.value.cells) for term in part.terms if term.op == "table")
        entries = sum(len(term.value) for term in part.terms if term.op == "lookup")
        self._patience = 0.15 + (len(part.terms) + self._rows + entries / 10) / 2000
        first: Methods = (SatMethod, GraphMethod, BracketMethod)
        if self._rows <= MANY_ROWS and not long_sums(part):
            # What tables cannot hold of plain arithmetic, the graph seldom can.
            first, self._graph_effort = (), MOST_EFFORT // 20
        self._untried = [each for each in dict.fromkeys((*first, *METHODS, *methods)) if each in methods]

    def soon(self, stop: Stop) -> Method | None:
        """The method, unless preparing it would keep a user waiting for longer than `search` does."""
        if self.method or self._hurried:
            return self.method
        # SAT is never put off, since nothing else is as quick on logic.
        self._try(SatMethod, stop)
        try:
            return self.method or self.at_last(Effort(self._patience, stop))
        except Interrupted:
            stop.check()
            self._hurried = True
            log.info("%s: %s is put off until the state is ready", self._name, name_of(self._untried[0]))
            return None

    def at_last(self, stop: Stop) -> Method | None:
        """The method, however long it takes to prepare."""
        while self._untried and not self.method:
            self._try(self._untried[0], stop)
        return self.method

    def improve(self, stop: Stop, effort: int | None = None) -> None:
        """Go on compiling many rows that SAT answers for meanwhile, up to a total effort."""
        if self._rows > MANY_ROWS and isinstance(self.method, SatMethod):
            left = effort and effort - int(self._compilation.spent if self._compilation else 0)
            if left is None or left > 0:
                self._try(GraphMethod, stop, left)

    def _try(self, method: type[Method], stop: Stop, effort: int | None = None) -> None:
        if method not in self._untried:
            return
        start = time.perf_counter()
        try:
            if method is GraphMethod:
                self._compilation = self._compilation or Compilation(
                    self._part, most_effort=self._graph_effort
                )
                prepared: Method | None = self._compilation.advance(stop, effort)
            else:
                prepared = method(self._part, stop)
            if prepared is None:
                return
            outcome = "takes over, since it is quicker" if self.method else "takes it, as the first that fits"
            self.method = prepared
        except Unfit as reason:
            verdict = "is over budget" if isinstance(reason, OverBudget) else "finds the wrong shape"
            outcome = f"{verdict}: {reason}".rstrip(": ")
        finally:
            self._spent += time.perf_counter() - start
        log.info("%s: %s %s (%.0f ms)", self._name, name_of(method), outcome, 1000 * self._spent)
        self._untried.remove(method)
        self._spent, self._compilation = 0, None


def name_of(method: type[Method]) -> str:
    return method.__name__.removesuffix("Method").lower()
