"""Counts products exactly: the counts of independent parts multiply."""

import math
from collections.abc import Collection
from contextlib import closing, suppress

from fdc.core.errors import NoAnswer
from fdc.core.intset import FALSE, TRUE
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Census, Stop
from fdc.engines.embedded.ganak import Job, count_models
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.parts import Part, Split, is_logic, limited, split
from fdc.engines.embedded.policy import METHODS, PartSolver, prepare
from fdc.engines.embedded.sums.method import SumsMethod
from fdc.engines.embedded.table.method import TableMethod
from fdc.ir.problem import Problem
from fdc.model.tree import Limits, Product

_ENCODING_BUDGET = 300_000
_CELLS_FOR_LOGIC = 10_000_000


class EmbeddedCensus(Census):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def count(self, limits: Limits, features: bool, stop: Stop) -> int:
        return count(self._problem, limits, features, stop)

    def each(self, limits: Limits, stop: Stop) -> dict[int, dict[int, int]]:
        raise NoAnswer("no method gives the count of each value")

    def sample(self, limits: Limits, size: int, seed: int | None, stop: Stop) -> list[Product]:
        raise NoAnswer("no method gives a uniform sample")


def count(problem: Problem, limits: Limits, features: bool, stop: Stop) -> int:
    """The number of products, or with `features` of the distinct selections of features among them."""
    if problem.void:
        return 0
    counted = {item.index for item in (problem.model.features if features else problem.model.items)}
    terms = [constraint.term for constraint in problem.constraints]
    jobs: list[Job] = []
    found = _count_split(
        split(limited(dict(enumerate(problem.domains)), limits), terms, stop), counted, jobs, stop
    )
    return found and found * count_models(jobs, stop)


def _count_split(pieces: Split | None, counted: Collection[int], jobs: list[Job], stop: Stop) -> int:
    """A factor of the count. The counts of the `jobs` that it adds are the other factors."""
    if pieces is None:
        return 0
    found = math.prod(domain.size for index, domain in pieces.loose.items() if index in counted)
    for part in pieces.parts:
        found = found and found * _count_part(part, counted, jobs, stop)
    return found


def _count_part(part: Part, counted: Collection[int], jobs: list[Job], stop: Stop) -> int:
    # If every free variable is counted, the computed ones tell no two solutions apart.
    whole = all(index in counted or index in part.definitions for index in part.domains)
    if computed := part.unrestricted(index for index in part.domains if whole or index not in counted):
        return _count_split(part.without(computed, stop), counted, jobs, stop)
    with suppress(Unfit):
        if whole and is_logic(part.terms):
            # Most parts are trees of groups, which small tables count faster than Ganak starts.
            return TableMethod(part, stop, _CELLS_FOR_LOGIC).count({}, stop)
        method = prepare(part, (TableMethod, SumsMethod), stop) if whole else None
        if isinstance(method, TableMethod | SumsMethod):
            return method.count({}, stop)
    with suppress(TooLarge):
        cnf = Cnf(
            part.domains, _ENCODING_BUDGET if whole or len(part.domains) > 30 else _ENCODING_BUDGET // 30
        )
        shown = [
            abs(lit) for i, var in part.variables.items() if i in counted for lit in cnf.values(var).values()
        ]
        for constraint in part.constraints:
            stop.check()
            cnf.require(constraint)
        if shown:
            jobs.append(Job(cnf.size, cnf.clauses, None if whole else sorted(set(shown))))
            return 1
    if not whole:
        return _count_selections(PartSolver(part, METHODS), [i for i in part.domains if i in counted], stop)
    from fdc.engines.embedded.search.cpsat import CpSat

    with closing(CpSat(part, {}, stop).solutions()) as solutions:
        return sum(1 for _ in solutions)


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
