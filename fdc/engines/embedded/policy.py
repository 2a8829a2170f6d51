"""Answers questions about one part: from its chosen method where it can, and by `search` for the rest."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from random import Random
from typing import TYPE_CHECKING

from fdc.core.errors import Interrupted
from fdc.core.intset import FALSE, IntSet
from fdc.core.limits import MAX_RUNS
from fdc.core.text import plural, printable
from fdc.engines.base import Stop
from fdc.engines.embedded.choice import METHODS, Choice, Methods, log, name_of
from fdc.engines.embedded.method import FEW_VALUES, Effort, Method, Unfit, Values
from fdc.engines.embedded.parts import Part, Split, limited, split
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.progress import Progress, price_of
from fdc.model.tree import Limits, Model

if TYPE_CHECKING:
    from fdc.engines.embedded.search.method import Search

__all__ = ["METHODS", "PartSolver", "Step", "in_turns", "prepare"]

MANY_VARIABLES = 200
"""Below this, `search` is as quick on logic as splitting it off is."""

_SHRUNK = 0.8
_KEPT_PIECES = 64
_BATCH = 4


def prepare(part: Part, methods: Methods, stop: Stop) -> Method | None:
    return Choice(part, methods, "a part").at_last(stop)


@dataclass
class Step:
    """The work on one part's valid domains under one set of limits, which leave it a solution."""

    model: Model
    limits: Limits
    progress: Progress
    stop: Stop
    asked: list[Method] = field(default_factory=list)
    """The chosen method, once it has had its turn."""
    refined: list[Method] = field(default_factory=list)


Stage = Callable[[Step], None]


class PartSolver:
    def __init__(self, part: Part, methods: Methods, model: Model | None = None) -> None:
        self.part, self._model = part, model
        name = _name(part, model)
        self.choice = Choice(part, methods, name)
        self._name, self._methods = name, methods
        self._solutions: dict[bool, tuple[Limits, Values | None]] = {}
        self._valid: dict[bool, tuple[Limits, list[IntSet]]] = {}
        """Like `_solutions`: the last answer without limits and the last with."""
        self._narrow_search: tuple[Limits, Search] | None = None
        self._pieces: dict[object, Choice] = {}
        self._unpriced: dict[frozenset[int], Split | None] = {}

    def domains(self, step: Step) -> Iterator[None]:
        """Settle the part. Yields after each phase, so that other parts can catch up."""
        phases: Sequence[Sequence[Stage]] = [
            # Until the state is ready: the questions and the lowest price.
            [self._ask_method, self._drop_prices, self._split_loose_fit, self._search_questions],
            # The computed numbers that have few values, and the ends of the others.
            [self._split_unfitted, briefly(1, self._ask_slow_method), briefly(2, self._search_ends)],
            # Their insides, by whatever gets there.
            [self._refine, briefly(0.3, self._search_insides), self._ask_slow_method],
            [self._refine, self._split_remainder, self._search_ends, self._search_insides],
        ]
        indices, progress = self.part.domains, step.progress
        asked, valid = self._valid.get(bool(step.limits), (None, []))
        if asked == step.limits:
            progress.settle(zip(indices, valid, strict=True))
            return
        left = progress.unsettled(indices)
        for stages in phases:
            for stage in stages:
                if left:
                    start, before = time.perf_counter(), len(left)
                    stage(step)
                    left = progress.unsettled(left)
                    if len(left) < before and log.isEnabledFor(logging.DEBUG):
                        name = stage.__name__.strip("_").replace("_", " ")
                        took = 1000 * (time.perf_counter() - start)
                        log.debug("%s: '%s' settles %d (%.0f ms)", self._name, name, before - len(left), took)
            if not left:
                self._valid[bool(step.limits)] = step.limits, [progress.known[index] for index in indices]
                return
            yield

    # The stages

    def _ask_method(self, step: Step) -> None:
        if not step.asked and (method := self.choice.soon(step.stop)):
            step.asked.append(method)
            with suppress(Unfit):
                method.domains(step.limits, step.progress, step.stop)

    def _drop_prices(self, step: Step) -> None:
        """A number that nothing limits cannot affect a question, and without it the rest may be logic."""
        if self.choice.method or SatMethod not in self._methods or len(self.part.domains) < MANY_VARIABLES:
            return
        key = frozenset(index for index in step.limits if index in self.part.definitions)
        if key not in self._unpriced:
            dropped = self.part.unrestricted(self.part.definitions.keys() - key)
            self._unpriced = dict(list(self._unpriced.items())[-8:])
            self._unpriced[key] = self.part.without(dropped, step.stop) if dropped else None
        if pieces := self._unpriced[key]:
            self._settle_pieces(pieces, [SatMethod], step)

    def _split_loose_fit(self, step: Step) -> None:
        """A method that leaves rules out has struck values, so an exact one may fit the rest."""
        if self.choice.method and not self.choice.method.exact and self._open_questions(step):
            self._split_remainder(step)

    def _search_questions(self, step: Step) -> None:
        progress, price = step.progress, price_of(step.model, step.progress.focus)
        index = price.index if price and price.index in self.part.domains else None
        if price and index is not None:
            prices = price.present(
                progress.possible[index] & step.limits.get(index, progress.possible[index])
            )
            if prices and prices.low not in progress.known[index]:
                self._search(step.limits, step.stop).lowest(index, prices, step.limits, progress, step.stop)
        if questions := self._open_questions(step):
            search = self._search(step.limits, step.stop)
            search.settle(questions, step.limits, index, progress, step.stop, 2 * MAX_RUNS)

    def _split_unfitted(self, step: Step) -> None:
        if not self.choice.method:
            briefly(0.3, self._split_remainder)(step)

    def _ask_slow_method(self, step: Step) -> None:
        self.choice.at_last(step.stop)
        self._ask_method(step)

    def _search_ends(self, step: Step) -> None:
        self._search_values(step, FEW_VALUES)

    def _refine(self, step: Step) -> None:
        if self.choice.method and not step.refined:
            step.refined.append(self.choice.method)
            left = step.progress.unsettled(self.part.domains)
            self.choice.method.refine(step.limits, step.progress, step.stop, left)

    def _split_remainder(self, step: Step) -> None:
        """What the decisions leave may be small enough for a method that did not fit the whole part."""
        possible, method = step.progress.possible, self.choice.method
        undecided = sum(possible[index].only is None for index in self.part.domains)
        if not self._methods or (method and undecided >= _SHRUNK * len(self.part.domains)):
            return
        proved = {i: possible[i] for i in self.part.domains if len(possible[i].runs) <= FEW_VALUES}
        for index in self.part.definitions.keys() & proved.keys():
            # What is proved of a long total follows from the rest, and would only be one more limit.
            if possible[index].size > FEW_VALUES:
                del proved[index]
        domains = limited(limited(self.part.domains, step.limits), proved)
        if domains != self.part.domains and (pieces := split(domains, self.part.constraints, step.stop)):
            methods = [method for method in self._methods if method.exact]
            self._settle_pieces(pieces, methods, replace(step, limits={}))

    def _search_insides(self, step: Step) -> None:
        self._search_values(step, MAX_RUNS)

    # Other questions

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        for asked, solution in () if rng else self._solutions.values():
            if solution is None and all(index in limits and limits[index] <= asked[index] for index in asked):
                return None
            if solution and all(solution[index] in values for index, values in limits.items()):
                return solution
        try:
            # Which method answers must not depend on the clock, if a seed is to repeat its products.
            solution = _fitting(self.choice.at_last(stop) if rng else self.choice.soon(stop)).find(
                limits, stop, rng
            )
        except Unfit:
            solution = self._search(limits, stop).find(limits, stop, rng)
        self._solutions[bool(limits)] = limits, solution
        return solution

    def lean(self, limits: Limits, features: Collection[int], scratch: Progress, stop: Stop) -> Values | None:
        """A solution from which no features can be dropped."""
        self._solutions.clear()
        solution = self.find(limits, stop)
        pending = [index for index in self.part.domains if index in features]
        while solution:
            limits = {**limits, **{index: FALSE for index in pending if not solution[index]}}
            pending = [index for index in pending if solution[index] and 0 in limits.get(index, FALSE)]
            with suppress(Unfit):
                if pending and pending[0] not in _fitting(self.choice.method).domains(limits, scratch, stop):
                    pending = [index for index in pending if 0 in scratch.possible[index]]
            smaller, size = None, len(pending)
            if pending and not self.choice.method:
                smaller = self._search(limits, stop).find_any(limits, dict.fromkeys(pending, FALSE), stop)
            while pending and self.choice.method and not smaller:
                smaller = self.find({**limits, **dict.fromkeys(pending[-size:], FALSE)}, stop)
                if not smaller and size == 1:
                    pending.pop()
                size = max(size // 2, 1)
            if not smaller:
                break
            solution = smaller
        return solution

    def optimise(
        self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop
    ) -> tuple[Values, bool] | None:
        best = self.find(limits, stop)
        if best is None:
            return None
        try:
            with suppress(Unfit):
                end = _fitting(self.choice.method).extreme(limits, index, maximise, scratch, stop)
                domain = self.part.domains[index]
                domain &= limits.get(index, domain)
                beyond = IntSet.between(end, domain.high) if maximise else IntSet.between(domain.low, end)
                solution = self.find({**limits, index: domain & beyond}, stop)
                assert solution is not None
                return solution, True
            found = self._search(limits, stop).optimise(limits, index, maximise, stop)
        except Interrupted:
            return best, False
        worse = found is None or (
            found[0][index] < best[index] if maximise else found[0][index] > best[index]
        )
        return (best, False) if worse else found

    def least(
        self, variants: Sequence[Limits], index: int, stop: Stop
    ) -> Iterator[tuple[int, int | None]] | None:
        """As `Engine.least`, if answering all at once is quicker than one by one."""
        if len(variants) < _BATCH or self.choice.soon(stop) or not self._whole_search:
            return None
        return self._whole_search.least(variants, index, stop)

    def _open_questions(self, step: Step) -> list[int]:
        return [i for i in step.progress.unsettled(self.part.domains) if step.model.items[i].question]

    def _search_values(self, step: Step, most: int) -> None:
        progress = step.progress
        left = progress.unsettled(self.part.domains)
        if any(not progress.outlined(index) or progress.open(index).size <= most for index in left):
            self._search(step.limits, step.stop).settle(left, step.limits, None, progress, step.stop, most)

    def _settle_pieces(self, pieces: Split, methods: Methods, step: Step) -> None:
        """Settle the pieces that one of the methods fits."""
        progress = step.progress
        progress.settle(limited(pieces.loose, step.limits).items())
        for piece in sorted(pieces.parts, key=lambda piece: len(piece.domains)):
            if not progress.unsettled(piece.domains):
                continue
            key = tuple(piece.domains.items()), tuple(piece.constraints), len(methods)
            choice = self._pieces.pop(key, None) or Choice(piece, methods, f"a piece of {self._name}")
            self._pieces = dict(list(self._pieces.items())[-max(_KEPT_PIECES, 2 * len(pieces.parts)) :])
            self._pieces[key] = choice
            limits = {index: values for index, values in step.limits.items() if index in piece.domains}
            with suppress(Unfit):
                method = _fitting(choice.at_last(step.stop))
                if left := method.domains(limits, progress, step.stop):
                    method.refine(limits, progress, step.stop, left)

    def _search(self, limits: Limits, stop: Stop) -> "Search":
        from fdc.engines.embedded.search.method import search_within

        if self._whole_search:
            return self._whole_search
        if not self._narrow_search or self._narrow_search[0] != limits:
            self._narrow_search = dict(limits), search_within(self.part, limits, stop, self._model)
        return self._narrow_search[1]

    @cached_property
    def _whole_search(self) -> "Search | None":
        from fdc.engines.embedded.search.fitting import fits
        from fdc.engines.embedded.search.method import Search

        method = self.choice.method
        log.info(
            "%s: search takes what %s leaves", self._name, name_of(type(method)) if method else "propagation"
        )
        return Search(self.part, self._model) if fits(self.part) else None


def _name(part: Part, model: Model | None) -> str:
    first = f" of {printable(model.items[min(part.domains)].key)}" if model else ""
    return f"the part{first} ({plural(len(part.domains), 'variable')})"


def _fitting(method: Method | None) -> Method:
    if method is None:
        raise Unfit
    return method


def briefly(seconds: float, stage: Stage) -> Stage:
    """The stage with a limit on its time, so that a hard question does not hold up the easy ones."""

    @wraps(stage)
    def brief(step: Step) -> None:
        try:
            stage(replace(step, stop=Effort(seconds, step.stop)))
        except Interrupted:
            step.stop.check()

    return brief


def in_turns(jobs: list[Iterator[None]]) -> Iterator[None]:
    """Run each job up to its next pause, then pause, so that all quick work comes before any slow work."""
    while jobs := [job for job in jobs if next(job, False) is None]:
        yield
