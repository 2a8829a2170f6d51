"""Chooses the method that prepares a part once and then answers from what it has built."""

import logging
import time
from collections import defaultdict
from collections.abc import Sequence

from fdc.core.errors import Interrupted
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.graph.method import MOST_EFFORT, Compilation, GraphMethod, long_sums
from fdc.engines.embedded.method import Effort, Method, OverBudget, Unfit
from fdc.engines.embedded.parts import ClausePart, Part
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.table.method import TableMethod

Methods = Sequence[type[Method]]
METHODS: Methods = (SatMethod, TableMethod, GraphMethod, BracketMethod)

MANY_ROWS = 200
"""In the tables of a part, from which the graph repays its building even where SAT fits."""

_BRIEF_EFFORT = 2000
"""Of the graph, in about milliseconds."""

Turn = tuple[type[Method], int | None]
"""A method, and for the graph the effort after which the next one is tried."""

log = logging.getLogger("fdc")


class Choice:
    """Tries the methods in turn, and keeps the first that fits. `name` is the part's in the log."""

    def __init__(self, part: Part, methods: Methods, name: str) -> None:
        self.method: Method | None = None
        self._part, self._name = part, name
        self._hurried = False
        self._compilation: Compilation | None = None
        self._seconds: defaultdict[type[Method], float] = defaultdict(float)
        self._turns: list[Turn] = [(SatMethod, None)]
        self._rows, self._patience, self._graph_effort = 0, 0.0, MOST_EFFORT
        if isinstance(part, ClausePart):
            return
        self._rows = sum(len(term.value.cells) for term in part.terms if term.op == "table")
        entries = sum(len(term.value) for term in part.terms if term.op == "lookup")
        self._patience = 0.6 + (len(part.terms) + self._rows + entries / 10) / 2000
        if self._rows > MANY_ROWS or long_sums(part):
            # An entangled catalogue never compiles, so `bracket` gets its turn before the graph gives up.
            self._turns += [(GraphMethod, _BRIEF_EFFORT), (BracketMethod, None), (GraphMethod, None)]
            self._turns += [(TableMethod, None)]
        else:
            # What tables cannot hold of plain arithmetic, the graph seldom can.
            self._turns += [(TableMethod, None), (GraphMethod, None), (BracketMethod, None)]
            self._graph_effort = _BRIEF_EFFORT
        if self._rows > MANY_ROWS:
            # A plain price list compiles sooner than SAT can encode it.
            self._turns.insert(0, (GraphMethod, _BRIEF_EFFORT // 7))
        self._turns = [turn for turn in self._turns if turn[0] in methods]

    def soon(self, stop: Stop) -> Method | None:
        """The method, unless preparing it would keep a user waiting for longer than `search` does."""
        if self.method or self._hurried:
            return self.method
        # SAT is never put off, since nothing else is as quick on logic.
        while (SatMethod, None) in self._turns and not self.method:
            self._take(self._turns[0], stop)
        try:
            return self.at_last(Effort(self._patience, stop))
        except Interrupted:
            stop.check()
            self._hurried = True
            log.info("%s: %s is put off until the state is ready", self._name, name_of(self._turns[0][0]))
            return None

    def at_last(self, stop: Stop) -> Method | None:
        """The method, however long it takes to prepare."""
        while self._turns and not self.method:
            self._take(self._turns[0], stop)
        return self.method

    def improve(self, stop: Stop, idle: bool) -> None:
        """Go on compiling while a slower method answers: to the end if `idle`, else only briefly."""
        if isinstance(self.method, BracketMethod) or (
            isinstance(self.method, SatMethod) and self._rows > MANY_ROWS
        ):
            turn = GraphMethod, None if idle else _BRIEF_EFFORT
            if turn in self._turns:
                self._take(turn, stop)

    def _take(self, turn: Turn, stop: Stop) -> None:
        method, start = turn[0], time.perf_counter()
        try:
            prepared = self._prepared(*turn, stop)
            outcome = "takes over, since it is quicker" if self.method else "takes it, as the first that fits"
        except Unfit as reason:
            verdict = "is over budget" if isinstance(reason, OverBudget) else "finds the wrong shape"
            prepared, outcome = None, f"{verdict}: {reason}".rstrip(": ")
        else:
            if prepared is None:
                self._turns.remove(turn)
                return
        finally:
            self._seconds[method] += time.perf_counter() - start
        log.info("%s: %s %s (%.0f ms)", self._name, name_of(method), outcome, 1000 * self._seconds[method])
        self.method = prepared or self.method
        self._turns = [other for other in self._turns if other[0] is not method]
        if method is GraphMethod:
            self._compilation = None

    def _prepared(self, method: type[Method], effort: int | None, stop: Stop) -> Method | None:
        """None if the graph is not whole when its effort so far reaches the turn's."""
        if method is not GraphMethod:
            return method(self._part, stop)
        self._compilation = self._compilation or Compilation(self._part, most_effort=self._graph_effort)
        return self._compilation.advance(stop, effort and max(effort - int(self._compilation.spent), 1))


def name_of(method: type[Method]) -> str:
    return method.__name__.removesuffix("Method").lower()
