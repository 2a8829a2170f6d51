"""Finds the valid domains in rounds, each of which demands values that no solution has shown yet.

A round streams solutions for as long as they bring news. One that the solver finishes refutes whatever it
demanded and did not get. A round that stays silent goes to the back of the queue, and comes back with
another search and twice the time, so that one hard question does not hold up the others.
"""

import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from fdc.core.intset import IntSet
from fdc.core.limits import MAX_RUNS
from fdc.emitters.minizinc.query import Search
from fdc.engines.base import Stop
from fdc.engines.minizinc.process import Row
from fdc.engines.minizinc.question import Question
from fdc.engines.minizinc.strategies import is_gecode
from fdc.engines.progress import Progress
from fdc.ir import terms as t

# Up to this many combinations, listing them all is quicker than a second round.
_LISTABLE = 3000
# Variables with at most this many unseen values are sampled together; others get rounds of their own.
_FEW = 500
# A range with more unseen values gets a bounded effort. One that was cut can never be completed.
_HUGE = 2 * MAX_RUNS
_HUGE_SECONDS = 15.0
_HUGE_CUT_SECONDS = 1.0
_TRIAL_SECONDS = 0.4
# Each gap in a domain slows every step of Gecode's search.
_MOST_GAPS = 1000
_PATIENCE = 2.0
_PATIENCE_PER_VARIABLE = 0.001
_SHORTEST_WINDOW = 0.03


class _Task(NamedTuple):
    kind: str
    subject: Hashable
    indices: Sequence[int]


class Rounds:
    def __init__(self, question: Question, progress: Progress, stop: Stop) -> None:
        self._question = question
        self._progress = progress
        self._stop = stop
        self._rng = random.Random(0)
        self._silences: Counter[Hashable] = Counter()
        self._spent: defaultdict[Hashable, float] = defaultdict(float)
        self._dropped: set[Hashable] = set()
        self._places = {index: place for place, index in enumerate(question.columns)}
        self._left = {i: left for i, box in question.box.items() if (left := progress.open(i) & box)}
        """The values in the box that are neither seen nor refuted."""

    def list_all(self) -> bool:
        """Settle a small problem in one run. Returns whether it was one and has products."""
        question = self._question
        sizes = (math.log(domain.size) for domain in question.box.values())
        if (
            not self._left
            or question.cut
            or "-a" not in question.solver.flags
            or sum(sizes) > math.log(_LISTABLE)
        ):
            return False
        with question.solving(question.strategies.listing(), many=True) as run:
            rows = list(question.rows(run, self._stop))
        if not run.exhausted:
            raise question.gave_up()
        if rows:
            self.harvest(rows)
            self._refute(self._left.copy())
        else:
            self._progress.no_product()
        return bool(rows)

    def harvest(self, rows: Sequence[Row]) -> dict[int, IntSet]:
        """Publish the new values in the rows, and return them."""
        news = {}
        if rows:
            columns = list(zip(*rows, strict=True))
            for index, left in self._left.items():
                fresh = [int(value) for value in set(columns[self._places[index]]) if value in left]
                if fresh:
                    news[index] = IntSet.of(fresh)
            self._strike(news)
            self._progress.found(news.items())
        return news

    def run(self) -> None:
        """There must be a solution in the box."""
        while task := min(self._tasks(), key=lambda task: self._silences[task[:2]], default=None):
            self._stop.check()
            self._attempt(task)

    def _tasks(self) -> Iterator[_Task]:
        """What remains to be done, the most urgent first."""
        focus = self._progress.focus
        if focus is not None and focus in self._left:
            yield from self._tasks_for([focus], focus)
        yield from self._tasks_for(list(self._left), None)

    def _tasks_for(self, indices: Sequence[int], focus: int | None) -> list[_Task]:
        items, known, left = self._question.problem.model.items, self._progress.known, self._left
        few = [index for index in indices if left[index].size <= _FEW]
        many = [index for index in indices if left[index].size > _FEW]
        tasks = [_Task("sample", ("choices", focus), [i for i in few if not items[i].numeric])]
        for index in many:
            if not known[index] or left[index].low < known[index].low:
                tasks.append(_Task("least", index, [index]))
            if not known[index] or left[index].high > known[index].high:
                tasks.append(_Task("greatest", index, [index]))
        tasks.append(_Task("sample", ("numbers", focus), [i for i in few if items[i].numeric]))
        tasks += [_Task("sweep", index, [index]) for index in sorted(many, key=lambda i: left[i].size)]
        return [task for task in tasks if task.indices and task[:2] not in self._dropped]

    def _plan(self, task: _Task) -> tuple[dict[int, IntSet], Search]:
        """The values to demand, and how to look for them."""
        strategies, variable = self._question.strategies, self._question.problem.variable
        other_way = self._silences[task[:2]] % 2
        if task.kind == "sample":
            wanted = {index: self._left[index] for index in task.indices}
            wishes = [] if other_way else [t.within(variable(i), values) for i, values in wanted.items()]
            return wanted, strategies.scattered(self._rng, [wish for wish in wishes if wish.op != "const"])
        index = task.indices[0]
        left, known = self._left[index], self._progress.known[index]
        if task.kind == "sweep":
            if other_way:
                return {index: left}, strategies.scattered(self._rng)
            return {index: IntSet(left.runs[:_MOST_GAPS])}, strategies.sweeping(variable(index))
        up = task.kind == "greatest"
        if known:
            left &= IntSet.between(known.high, left.high) if up else IntSet.between(left.low, known.low)
        return {index: left}, (strategies.climbing if other_way else strategies.bisecting)(
            variable(index), up
        )

    def _attempt(self, task: _Task) -> None:
        key, index = task[:2], task.indices[0]
        huge = self._left[index].size > _HUGE
        pace = _Pace((_PATIENCE + _PATIENCE_PER_VARIABLE * len(self._places)) * 2 ** self._silences[key])
        self._round(task, pace, huge)
        if pace.silent:
            self._silences[key] += 1
        if huge:
            self._spent[key] += pace.elapsed
            if self._spent[key] > (_HUGE_CUT_SECONDS if index in self._question.cut else _HUGE_SECONDS):
                self._dropped.add(key)

    def _round(self, task: _Task, pace: "_Pace", huge: bool) -> None:
        question, focus, index = self._question, self._progress.focus, task.indices[0]
        wanted, search = self._plan(task)
        demand = t.or_(t.within(question.problem.variable(i), values) for i, values in wanted.items())
        reached: int | None = None
        with question.solving(search, [demand], many=True, seed=self._rng.getrandbits(31)) as run:
            for batch in question.batches(run, self._stop):
                reached = batch[-1][self._places[index]] if batch else reached
                news = self.harvest(batch)
                pace.note(len(batch), sum(values.size for i, values in news.items() if i in wanted))
                moved = self._progress.focus not in (focus, index) and self._progress.focus in self._left
                if moved or pace.silent or (pace.stale and not search.objective):
                    return
                if huge and pace.elapsed > _HUGE_SECONDS:
                    return
                if huge and reached is not None and self._is_endless(index, wanted[index], reached, pace):
                    self._dropped.add(task[:2])
                    return
        if reached is None:
            if not run.exhausted:
                raise question.gave_up()
            self._refute(wanted)
        elif run.exhausted and search.objective and not (task.kind == "sweep" and is_gecode(question.solver)):
            # This proves only that there is nothing better. Gecode alone is sure to skip no value in a sweep.
            values = wanted[index]
            ends = (reached, values.high) if search.maximise else (values.low, reached)
            self._refute({index: values & IntSet.between(*ends)})
        elif run.exhausted and not search.restarts:
            self._refute(wanted)

    def _is_endless(self, index: int, wanted: IntSet, reached: int, pace: "_Pace") -> bool:
        """Whether a run over a huge range will not list it, judging by how densely its values have come."""
        if pace.streaming < _TRIAL_SECONDS:
            return False
        expected = pace.solutions * wanted.size // (reached - wanted.low + 1)
        return expected > _HUGE or index in self._question.cut

    def _refute(self, wanted: dict[int, IntSet]) -> None:
        """No solution in the box has any of these values that is still unseen."""
        absent = {
            index: values & self._left[index] for index, values in wanted.items() if index in self._left
        }
        self._strike(absent)
        possible, cut = self._progress.possible, self._question.cut
        self._progress.restrict([(i, possible[i] - values) for i, values in absent.items() if i not in cut])

    def _strike(self, settled: dict[int, IntSet]) -> None:
        for index, values in settled.items():
            self._left[index] -= values
            if not self._left[index]:
                del self._left[index]


class _Pace:
    """Tells when a run has gone silent, and when a new one would bring more than it does."""

    def __init__(self, patience: float) -> None:
        self.stale = self.silent = False
        self.solutions = 0
        self._patience = patience
        self._started = self._heard = self._opened = time.monotonic()
        self._first: float | None = None
        self._recent = self._news = 0

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def streaming(self) -> float:
        """The seconds since the first solution."""
        return 0 if self._first is None else time.monotonic() - self._first

    def note(self, solutions: int, news: int) -> None:
        now = time.monotonic()
        if solutions:
            self._heard = now
        self.silent = now - self._heard > self._patience
        self.solutions += solutions
        if self._first is None:
            self._opened = now
            if not solutions:
                return
            self._first = now
        self._recent += solutions
        self._news += news
        # Judged over half the time that starting again would take.
        if now - self._opened >= max(_SHORTEST_WINDOW, (self._first - self._started) / 2):
            self.stale = self._news * 50 <= self._recent
            self._opened, self._recent, self._news = now, 0, 0
