"""Finds the valid domains in rounds, each of which demands values that no solution has shown yet.

A round streams solutions for as long as they bring news. One that the solver finishes refutes whatever it
demanded and did not get. A round that stays silent goes to the back of the queue, and comes back with
another search and twice the time, so that one hard question does not hold up the others. What a ready
state needs comes first.
"""

import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from fdc.core.intset import IntSet
from fdc.core.limits import MAX_RUNS
from fdc.emitters.minizinc.query import Search
from fdc.engines.base import Stop
from fdc.engines.minizinc.process import Row
from fdc.engines.minizinc.question import Question
from fdc.engines.minizinc.strategies import is_gecode
from fdc.engines.progress import Progress, price_of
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
_STRETCH_SECONDS = 0.15
# A sweep starts again beyond so many values that were shown without it.
_WORTH_A_RESTART = 100
# How often what a ready state needs may stay silent before anything else gets a turn.
_HEAD_START = 4


class _Task(NamedTuple):
    kind: str
    subject: Hashable
    indices: Sequence[int]
    urgent: bool
    """Whether a ready state needs it."""


class Rounds:
    def __init__(self, question: Question, progress: Progress, stop: Stop) -> None:
        self._question = question
        self._progress = progress
        self._stop = stop
        self._rng = random.Random(0)
        self._silences: Counter[Hashable] = Counter()
        self._spent: defaultdict[Hashable, float] = defaultdict(float)
        self._dropped: set[Hashable] = set()
        self._unready = False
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

    def stretch(self, row: Row, first: int | None = None) -> int:
        """Publish what varying one question of the solution at a time shows. Returns how much of `first`."""
        question, deadline = self._question, time.monotonic() + _STRETCH_SECONDS
        items = question.problem.model.items
        asked = [index for index in self._left if items[index].question and not items[index].binary]
        solution = (
            {i: IntSet.single(int(v)) for i, v in zip(question.columns, row, strict=True)} if asked else {}
        )
        news = {}
        for index in sorted(asked, key=lambda index: (index != first, -self._left[index].size)):
            news[index] = question.stretcher.values(solution, index, self._left[index])
            self._stop.check()
            if time.monotonic() > deadline:
                break
        self._strike(news)
        self._progress.found(news.items())
        return sum(values.size for index, values in news.items() if index == first)

    def run(self) -> None:
        """There must be a solution in the box."""
        while tasks := self._tasks():
            self._stop.check()
            self._unready = any(task.urgent for task in tasks)
            self._attempt(min(tasks, key=lambda task: self._silences[task[:2]] - _HEAD_START * task.urgent))

    def _tasks(self) -> list[_Task]:
        """What remains to be done, in order. Within each kind of urgency, the focus comes first."""
        model, focus = self._question.problem.model, self._progress.focus
        price = price_of(model, focus)
        tasks = []
        if price and price.index in self._left and self._beyond(price.index, False):
            tasks.append(_Task("least", price.index, [price.index], True))
        watched = [focus] if focus is not None and focus in self._left else []
        for group, indices in ((focus, watched), (None, list(self._left))):
            for asked in (True, False):
                tasks += self._tasks_for(
                    [i for i in indices if model.items[i].question == asked], group, asked
                )
        return [task for task in tasks if task.indices and task[:2] not in self._dropped]

    def _tasks_for(self, indices: Sequence[int], group: Hashable, asked: bool) -> list[_Task]:
        items, left, possible = self._question.problem.model.items, self._left, self._progress.possible
        few = [index for index in indices if left[index].size <= _FEW]
        many = sorted((index for index in indices if left[index].size > _FEW), key=lambda i: left[i].size)
        return [
            _Task("sample", ("choices", group, asked), [i for i in few if not items[i].numeric], asked),
            *(task for index in many for task in self._ends(index, asked)),
            _Task("sample", ("numbers", group, asked), [i for i in few if items[i].numeric], asked),
            *(_Task("sweep", i, [i], asked and possible[i].size <= MAX_RUNS + 1) for i in many),
        ]

    def _ends(self, index: int, urgent: bool) -> list[_Task]:
        kinds = [kind for kind in ("least", "greatest") if self._beyond(index, kind == "greatest")]
        return [_Task(kind, index, [index], urgent) for kind in kinds]

    def _beyond(self, index: int, up: bool) -> IntSet:
        """The open values above, or below, all that are known. Absent is no end."""
        item = self._question.problem.model.items[index]
        left, known = item.present(self._left[index]), item.present(self._progress.known[index])
        if not (left and known):
            return left
        return left & (IntSet.between(known.high, left.high) if up else IntSet.between(left.low, known.low))

    def _plan(self, task: _Task) -> tuple[dict[int, IntSet], Search]:
        """The values to demand, and how to look for them."""
        strategies, variable = self._question.strategies, self._question.problem.variable
        other_way = self._silences[task[:2]] % 2
        if task.kind == "sample":
            wanted = {index: self._left[index] for index in task.indices}
            wishes = [] if other_way else [t.within(variable(i), values) for i, values in wanted.items()]
            return wanted, strategies.scattered(self._rng, [wish for wish in wishes if wish.op != "const"])
        index = task.indices[0]
        left = self._left[index]
        if task.kind == "sweep":
            if other_way:
                return {index: left}, strategies.scattered(self._rng)
            return {index: IntSet(left.runs[:_MOST_GAPS])}, strategies.sweeping(variable(index))
        up = task.kind == "greatest"
        search = strategies.climbing if other_way else strategies.bisecting
        return {index: self._beyond(index, up)}, search(variable(index), up)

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
        last: Row | None = None
        with question.solving(search, [demand], many=True, seed=self._rng.getrandbits(31)) as run:
            for batch in question.batches(run, self._stop):
                reached = batch[-1][self._places[index]] if batch else reached
                news = self.harvest(batch)
                pace.note(len(batch), sum(values.size for i, values in news.items() if i in wanted))
                leaps = batch and not last and task.urgent and task.kind == "sweep"
                if leaps and (self.stretch(batch[-1], index) > _WORTH_A_RESTART or index not in self._left):
                    return
                last = batch[-1] if batch else last
                moved = self._progress.focus not in (focus, index) and self._progress.focus in self._left
                if moved or pace.silent or (pace.stale and not search.objective):
                    return
                if self._unready and not task.urgent and pace.elapsed > _PATIENCE:
                    pace.silent = True
                    return
                if huge and pace.elapsed > _HUGE_SECONDS:
                    return
                if huge and reached is not None and self._is_endless(index, wanted[index], reached, pace):
                    self._dropped.add(task[:2])
                    return
        if last and task.urgent and task.kind != "sweep":
            self.stretch(last)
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
