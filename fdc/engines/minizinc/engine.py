"""The engine's contract on a MiniZinc solver. Each question is one or more short runs of MiniZinc.

Where ranges are cut to fit the solver, a product that is found stands. That none is found counts only if
narrowing, or the constraints that fit, show it without the cut.
"""

import copy
import random
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from itertools import count
from typing import Self
from weakref import WeakSet

from fdc.analysis.narrowing import Contradiction
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.intset import FALSE, IntSet
from fdc.core.limits import allow_deep_nesting
from fdc.emitters.minizinc.ranges import fit
from fdc.emitters.minizinc.scope import cut_warnings
from fdc.engines.base import Engine, Optimum, Stop
from fdc.engines.minizinc.discovery import find_solver
from fdc.engines.minizinc.process import Row
from fdc.engines.minizinc.question import Question
from fdc.engines.minizinc.rounds import Rounds
from fdc.engines.minizinc.strategies import largest_integer
from fdc.engines.progress import Progress
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.ir.terms import Term
from fdc.model.tree import Limits, Product

_FIRST_TURN_SECONDS = 1.0
_PROBE_SECONDS = 3.0
_MOST_PROBES = 16
_MOST_SCATTERED = 10_000
_MOST_SCATTERED_RUNS = 30


class MiniZincEngine(Engine):
    def __init__(self, problem: Problem, solver: str) -> None:
        """Raises `NoAnswer` if there is no such solver."""
        super().__init__(problem)
        allow_deep_nesting()
        self.solver = find_solver(solver)
        self.name = self.solver.tag
        self._questions: WeakSet[Question] = WeakSet()
        if problem.model.attributes and not problem.void:
            domains = dict(enumerate(problem.domains))
            fitted = fit(domains, [each.term for each in problem.constraints], largest_integer(self.solver))
            cut = [problem.model.items[i] for i in sorted(fitted.cut) if fitted.domains[i] != domains[i]]
            self.warnings = cut_warnings(cut, fitted, self.solver.name)

    def sibling(self, problem: Problem) -> Self:
        other = copy.copy(self)
        other.problem, other.warnings, other._questions = problem, [], WeakSet()
        return other

    def close(self) -> None:
        for question in list(self._questions):
            for run in list(question.runs):
                run.close()

    def find(self, limits: Limits, stop: Stop, *, lean: bool = False) -> Product | None:
        product = self._find(limits, stop)
        features = [feature.index for feature in self.problem.model.features] if lean else []
        while lean and product is not None:
            without = {index: FALSE for index in features if not product[index]}
            fewer = t.or_(t.not_(t.var(index, True)) for index in features if product[index])
            try:
                leaner = self._find({**limits, **without}, stop, [fewer])
            except NoAnswer:
                # Only beyond the cut could there be a leaner one.
                if stop.stopped or not self.warnings:
                    raise
                break
            if leaner is None:
                break
            product = leaner
        return product

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> None:
        if progress.void or not progress.unsettled():
            return
        progress.restrict(limits.items())
        question = self._question(dict(enumerate(progress.possible)), stop)
        if question is None:
            progress.no_product()
            return
        progress.restrict(enumerate(question.possible))
        rounds = Rounds(question, progress, stop)
        if not rounds.list_all() and not progress.void and (question.cut or not any(progress.known)):
            row = self._first(question, stop)
            if row is None:
                progress.no_product()
            else:
                rounds.harvest([row])
                rounds.stretch(row)
        if progress.void:
            return
        # There is a product, and what no constraint is left on can change in it at will.
        progress.found((i, values) for i, values in enumerate(question.possible) if i not in question.box)
        rounds.run()
        relaxed = self._relaxed(question, stop) if question.cut else None
        if relaxed:
            wider = Progress(progress.possible, progress.known)
            wider.restrict(enumerate(relaxed.possible))
            Rounds(relaxed, wider, stop).run()
            progress.restrict(enumerate(wider.possible))
        self._probe(limits, sorted(question.cut), progress, stop)

    def products(self, limits: Limits, stop: Stop, seed: int | None = None) -> Generator[Product, None, None]:
        question = self._question(limits, stop, whole=True)
        if question is None or (question.cut and self._first(question, stop) is None):
            return
        if not question.box:
            yield question.product([])
            return
        given: set[tuple[int, ...]] = set()
        if seed is not None:
            with closing(self._scattered(question, seed, given, stop)) as rows:
                yield from map(question.product, rows)
        if "-a" in self.solver.flags:
            with question.solving(question.strategies.listing(), many=True) as run:
                yield from (question.product(r) for r in question.rows(run, stop) if tuple(r) not in given)
            if not run.exhausted:
                raise question.gave_up()
        else:
            others = [_other_than(question, row) for row in given]
            while (row := question.one(stop, others)) is not None:
                others.append(_other_than(question, row))
                yield question.product(row)
        if question.cut:
            raise question.beyond_reach()

    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> Optimum | None:
        question = self._question(limits, stop)
        row = None if question is None else self._first(question, stop)
        if question is None or row is None:
            return None
        best, possible = question.product(row), question.possible[index]
        ideal = possible.high if maximise else possible.low
        if index not in question.box:
            return Optimum((*best[:index], ideal, *best[index + 1 :]), True)
        try:
            with closing(self._improvements(question, index, best[index], maximise, stop)) as rows:
                for row in rows:
                    best = question.product(row)
            if index in question.cut and best[index] != ideal:
                ends = (best[index] + 1, ideal) if maximise else (ideal, best[index] - 1)
                beyond = self._find({**limits, index: possible & IntSet.between(*ends)}, stop)
                return Optimum(beyond or best, beyond is None or beyond[index] == ideal)
        except NoAnswer:
            return Optimum(best, best[index] == ideal)
        return Optimum(best, True)

    def _question(
        self, limits: Limits, stop: Stop, demands: Sequence[Term] = (), whole: bool = False
    ) -> Question | None:
        try:
            question = Question(self.problem, self.solver, limits, stop, demands=demands, whole=whole)
        except Contradiction:
            return None
        self._questions.add(question)
        return question

    def _find(self, limits: Limits, stop: Stop, demands: Sequence[Term] = ()) -> Product | None:
        question = self._question(limits, stop, demands)
        row = None if question is None else self._first(question, stop)
        return None if question is None or row is None else question.product(row)

    def _first(self, question: Question, stop: Stop) -> Row | None:
        """A solution, or None if it is proved that there is no product, beyond the cut either."""
        row = question.one(stop) if question.fitted.misfit is None else None
        if row is not None or not question.cut:
            return row
        relaxed = self._relaxed(question, stop)
        if relaxed is None or (not relaxed.cut and relaxed.one(stop) is None):
            return None
        raise question.beyond_reach()

    def _relaxed(self, question: Question, stop: Stop) -> Question | None:
        """The question without the constraints that overflow. What it rules out, no product has."""
        oversized = question.fitted.oversized
        fitting = [term for at, term in enumerate(question.fitted.constraints) if at not in oversized]
        return self.sibling(Problem(self.problem.model, question.possible, []))._question({}, stop, fitting)

    def _probe(self, limits: Limits, indices: Sequence[int], progress: Progress, stop: Stop) -> None:
        """Ask for single open values. Narrowing by one moves the cut, or makes it needless."""
        for index in indices:
            values = progress.open(index)
            for value in values if values.size <= _MOST_PROBES else (values.low, values.high):
                if value in progress.known[index]:
                    continue
                with suppress(NoAnswer):
                    product = self._find({**limits, index: IntSet.single(value)}, Stop(_PROBE_SECONDS, stop))
                    if product is None:
                        progress.restrict([(index, progress.possible[index] - IntSet.single(value))])
                    else:
                        progress.found_product(product)
                stop.check()

    def _scattered(
        self, question: Question, seed: int, given: set[tuple[int, ...]], stop: Stop
    ) -> Generator[Row, None, None]:
        """Distinct solutions far apart, which are added to `given`, until repeats outnumber them."""
        repeats = 0
        with closing(_samples(question, seed, stop)) as rows:
            for row in rows:
                if tuple(row) in given:
                    repeats += 1
                else:
                    given.add(tuple(row))
                    yield row
                if repeats > len(given) or len(given) == _MOST_SCATTERED:
                    return

    def _improvements(
        self, question: Question, index: int, value: int, maximise: bool, stop: Stop
    ) -> Generator[Row, None, None]:
        """Better and better solutions, until the last is proved the best in the box.

        Climbing can creep through a wide range and bisecting can stall at a hard bound, so they take turns.
        """
        objective, place = self.problem.variable(index), question.columns.index(index)
        if objective.is_bool:
            if value != maximise and (
                row := question.one(stop, [objective if maximise else t.not_(objective)])
            ):
                yield row
            return
        for turn in count():
            box = question.box[index]
            better = box & (
                IntSet.between(value + 1, box.high) if maximise else IntSet.between(box.low, value - 1)
            )
            if not better:
                return
            strategy = question.strategies.climbing if turn % 2 else question.strategies.bisecting
            demand = t.within(objective, IntSet.between(better.low, better.high))
            try:
                with question.solving(strategy(objective, maximise), [demand]) as run:
                    for row in question.rows(run, Stop(_FIRST_TURN_SECONDS * 2 ** (turn // 2), stop)):
                        value = row[place]
                        yield row
            except Interrupted:
                stop.check()
                continue
            if not run.exhausted:
                raise question.gave_up()
            return


def _samples(question: Question, seed: int, stop: Stop) -> Generator[Row, None, None]:
    rng = random.Random(seed)
    if question.strategies.restarts:
        with question.solving(question.strategies.scattered(rng), many=True, seed=rng.getrandbits(31)) as run:
            yield from question.rows(run, stop)
        return
    for _ in range(_MOST_SCATTERED_RUNS):
        row = question.one(stop, search=question.strategies.scattered(rng))
        if row is None:
            return
        yield row


def _other_than(question: Question, row: Sequence[int]) -> Term:
    pairs = zip(question.columns, row, strict=True)
    return t.or_(t.not_(t.within(question.problem.variable(i), IntSet.single(int(v)))) for i, v in pairs)
