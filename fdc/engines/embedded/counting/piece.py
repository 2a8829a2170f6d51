"""One independent piece of a model: what has been built to count it, and the ways to count a hard one."""

import math
import time
from collections.abc import Collection, Generator
from contextlib import closing, suppress
from itertools import islice

from fdc.core.errors import NoAnswer
from fdc.core.intset import FALSE, TRUE
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Stop
from fdc.engines.embedded.choice import METHODS, Methods, log, name_of
from fdc.engines.embedded.counting import ganak
from fdc.engines.embedded.graph.method import Compilation, GraphMethod, graph_first
from fdc.engines.embedded.method import FEW_VALUES, Unfit, Values
from fdc.engines.embedded.parts import Part, is_logic
from fdc.engines.embedded.population import Listed, Population
from fdc.engines.embedded.questions import PartSolver
from fdc.engines.embedded.table.method import TableMethod
from fdc.model.tree import Limits

EFFORT_BEFORE_GANAK = 300
BRIEF_EFFORT = 4_000
MOST_EFFORT = 120_000

_ENCODING_BUDGET = 300_000
_MOST_LISTED = 2_000_000
"""Values, over all solutions."""
_FEW_FEATURES = 8


class Piece:
    """A part, and what has been built of it. With `shown`, only those Booleans tell solutions apart."""

    def __init__(self, part: Part, shown: Collection[int] | None, methods: Methods) -> None:
        self.part, self.shown, self.graph_first = part, shown, graph_first(part)
        self._method: GraphMethod | TableMethod | None = None
        self._compilation: Compilation | None = None
        with suppress(Unfit):
            self._compilation = Compilation(part, shown, MOST_EFFORT) if GraphMethod in methods else None
        if (
            shown is not None
            and len(shown) <= _FEW_FEATURES
            and any(d.size > FEW_VALUES for d in part.domains.values())
        ):
            # Asking for each selection is quicker than compiling arithmetic.
            self._compilation = None
        self._tabulate = TableMethod in methods and shown is None and not is_logic(part.terms)
        self.effort = 0.0
        self._last: tuple[object, Population | None] | None = None
        self._listed: Listed | None = None

    @property
    def compiling(self) -> bool:
        return self._compilation is not None and self._method is None

    def population(
        self, limits: Limits, wanted: Collection[int], effort: float, stop: Stop
    ) -> Population | None:
        """None unless a method can count it after at most `effort` in all."""
        before = self._method
        if not self.graph_first:
            self._try_table(stop)
        if self._compilation and not self._method and self.effort < effort:
            try:
                self._method = self._compilation.advance(stop, math.ceil(effort - self._compilation.spent))
                self.effort = self._compilation.spent
            except Unfit as reason:
                log.info("counting %d variables: graph gives up: %s", len(self.part.domains), reason)
                self.effort, self._compilation = self._compilation.spent, None
        if not self._compilation and self.effort <= effort:
            self._try_table(stop)
        if self._method is not before and self._method and len(self.part.domains) > 50:
            log.info("counting %d variables: %s fits", len(self.part.domains), name_of(type(self._method)))
        if self._method is None or self.effort > effort:
            return None
        if not self._last or self._last[0] != (limits, wanted):
            self._last = population = None
            with suppress(Unfit):
                population = self._method.population(limits, wanted, stop)
            self._last = (limits, wanted), population
        return self._last[1]

    def listed(self, purpose: str, stop: Stop) -> Listed:
        if not self._listed:
            most = min(_MOST_LISTED // len(self.part.domains), _MOST_LISTED // 20)
            with closing(_solutions(self.part, stop)) as solutions:
                self._listed = Listed(self.part.domains, islice(solutions, most + 1))
            if self._listed.count > most:
                self._listed = None
                raise NoAnswer(
                    f"cannot {purpose}: {len(self.part.domains):,} features and attributes are too entangled "
                    "to compile, and have too many combinations to list. More decisions may help"
                )
        return self._listed

    def _try_table(self, stop: Stop) -> None:
        if self._tabulate and not self._method:
            with suppress(Unfit):
                self._method = TableMethod(self.part, stop)
            self._tabulate = False


def count_hard(piece: Piece, stop: Stop) -> int:
    """The graph goes on while Ganak works in another process, and the first to finish wins."""
    lead = BRIEF_EFFORT if piece.graph_first else EFFORT_BEFORE_GANAK
    if population := piece.population({}, set(), max(piece.effort, lead), stop):
        return population.count
    if piece.shown is not None and len(piece.shown) <= _FEW_FEATURES:
        return _count_selections(PartSolver(piece.part, METHODS), list(piece.shown), stop)
    job = _as_cnf(piece, stop)
    if job and ganak.installed():
        log.info("counting %d variables: Ganak starts", len(piece.part.domains))
        with ganak.counting(job) as result:
            while (found := result()) is None:
                stop.check()
                if piece.compiling and (population := piece.population({}, set(), piece.effort + 10, stop)):
                    return population.count
                if not piece.compiling or piece.effort > BRIEF_EFFORT:
                    # A graph that takes this long seldom wins, so it leaves most of the processor to Ganak.
                    time.sleep(0.02)
        return found
    if population := piece.population({}, set(), MOST_EFFORT, stop):
        return population.count
    if piece.shown is not None and not (job and len(piece.shown) > 2 * _FEW_FEATURES):
        return _count_selections(PartSolver(piece.part, METHODS), list(piece.shown), stop)
    if job:
        with suppress(NoAnswer):
            if piece.shown is None:
                return piece.listed("count", stop).count
        stop.check()
        raise NoAnswer("counting this model needs Ganak, which is optional: pip install 'fdc[ganak]'")
    with closing(_solutions(piece.part, stop)) as solutions:
        return sum(1 for _ in solutions)


def _as_cnf(piece: Piece, stop: Stop) -> ganak.Job | None:
    part, shown = piece.part, piece.shown
    with suppress(TooLarge):
        small = shown is not None and len(part.domains) <= 30
        cnf = Cnf(part.domains, _ENCODING_BUDGET // 30 if small else _ENCODING_BUDGET)
        variables = [var for index, var in part.variables.items() if shown is None or index in shown]
        literals = {abs(literal) for var in variables for literal in cnf.values(var).values()}
        for constraint in part.constraints:
            stop.check()
            cnf.require(constraint)
        if literals:
            return ganak.Job(cnf.size, cnf.clauses, None if shown is None else sorted(literals))
    return None


def _solutions(part: Part, stop: Stop) -> Generator[Values, None, None]:
    from fdc.engines.embedded.search.method import solutions

    return solutions(part, {}, stop)


def _count_selections(solver: PartSolver, features: list[int], stop: Stop) -> int:
    """Each selection that is found splits the rest by the first feature in which they differ from it."""
    found = 0
    pending: list[Limits] = [{}]
    while pending:
        limits = dict(pending.pop())
        solution = solver.find(limits.copy(), stop)
        if solution is None:
            continue
        found += 1
        for index in features[len(limits) :]:
            pending.append({**limits, index: FALSE if solution[index] else TRUE})
            limits[index] = TRUE if solution[index] else FALSE
    return found
