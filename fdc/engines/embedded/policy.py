"""The order in which a part's valid domains are worked out: `PHASES`, each a list of stages.

Every stage adds what it can to the `Progress`, and the first state in which nothing is open ends the work.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import wraps

from fdc.core.errors import Interrupted
from fdc.core.intset import IntSet
from fdc.core.limits import MAX_RUNS
from fdc.engines.base import Stop
from fdc.engines.embedded.choice import Choice, Methods, log
from fdc.engines.embedded.method import FEW_VALUES, Effort, Unfit
from fdc.engines.embedded.parts import Split, limited, split
from fdc.engines.embedded.questions import PartSolver
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.progress import Progress, price_of
from fdc.model.tree import Limits, Model

MANY_VARIABLES = 200
"""Below this, `search` is as quick on logic as splitting it off is."""

_SHRUNK = 0.8
_KEPT_PIECES = 8


@dataclass
class Memory:
    """What one part keeps from step to step."""

    valid: dict[bool, tuple[Limits, list[IntSet]]] = field(default_factory=dict)
    """The last valid domains without limits, and the last with."""
    unpriced: dict[frozenset[int], Split | None] = field(default_factory=dict)
    pieces: dict[object, Choice] = field(default_factory=dict)


@dataclass
class Step:
    """The work on one part under one set of limits, which leave it a solution."""

    model: Model
    solver: PartSolver
    memory: Memory
    limits: Limits
    progress: Progress
    stop: Stop
    done: set["Stage"] = field(default_factory=set)
    """The stages of the chosen method that have had their turn."""

    @property
    def unsettled(self) -> list[int]:
        return self.progress.unsettled(self.solver.part.domains)

    @property
    def questions(self) -> list[int]:
        return [index for index in self.unsettled if self.model.items[index].question]


Stage = Callable[[Step], None]


def ask_method(step: Step) -> None:
    if ask_method not in step.done and (method := step.solver.choice.soon(step.stop)):
        with suppress(Unfit):
            method.domains(step.limits, step.progress, step.stop)
        step.done.add(ask_method)


def ask_slow_method(step: Step) -> None:
    """Prepare the method that was put off."""
    step.solver.choice.at_last(step.stop)
    ask_method(step)


def let_method_refine(step: Step) -> None:
    if let_method_refine not in step.done and (method := step.solver.choice.method):
        method.refine(step.limits, step.progress, step.stop, step.unsettled)
        step.done.add(let_method_refine)


def drop_prices(step: Step) -> None:
    """A number that nothing limits cannot affect a question, and without it the rest may be logic."""
    solver, part, known = step.solver, step.solver.part, step.memory.unpriced
    if solver.choice.method or SatMethod not in solver.methods or len(part.domains) < MANY_VARIABLES:
        return
    key = frozenset(index for index in step.limits if index in part.definitions)
    if key not in known:
        dropped = part.unrestricted(part.definitions.keys() - key)
        if len(known) > 8:
            known.clear()
        known[key] = part.without(dropped, step.stop) if dropped else None
    if pieces := known[key]:
        _settle_pieces(pieces, [SatMethod], step)


def split_remainder(step: Step) -> None:
    """What the decisions leave may be small enough for a method that did not fit the whole part."""
    solver, part, possible = step.solver, step.solver.part, step.progress.possible
    undecided = sum(possible[index].only is None for index in part.domains)
    if not solver.methods or (solver.choice.method and undecided >= _SHRUNK * len(part.domains)):
        return
    # What is proved of a wide total follows from the rest, and would only be one more limit.
    proved = {
        i: possible[i] for i in part.domains if i not in part.definitions or possible[i].size <= FEW_VALUES
    }
    domains = limited(limited(part.domains, step.limits), proved)
    if domains != part.domains and (pieces := split(domains, part.constraints, step.stop)):
        _settle_pieces(pieces, [each for each in solver.methods if each.exact], replace(step, limits={}))


def split_loose_fit(step: Step) -> None:
    """A method that leaves rules out has struck values, so an exact one may fit the rest."""
    if (method := step.solver.choice.method) and not method.exact and step.questions:
        split_remainder(step)


def split_unfitted(step: Step) -> None:
    if not step.solver.choice.method:
        split_remainder(step)


def search_questions(step: Step) -> None:
    """The lowest price comes first, since the cheapest product shows most of what a budget allows."""
    progress, limits, stop = step.progress, step.limits, step.stop
    price = price_of(step.model, progress.focus)
    index = price.index if price and price.index in step.solver.part.domains else None
    if price and index is not None:
        prices = price.present(progress.possible[index] & limits.get(index, progress.possible[index]))
        if prices and prices.low not in progress.known[index]:
            step.solver.search(limits, stop).lowest(index, prices, limits, progress, stop)
    if questions := step.questions:
        step.solver.search(limits, stop).settle(questions, limits, index, progress, stop, 2 * MAX_RUNS)


def search_ends(step: Step) -> None:
    _search(step, FEW_VALUES)


def search_insides(step: Step) -> None:
    _search(step, MAX_RUNS)


def briefly(seconds: float, stage: Stage) -> Stage:
    """The stage with a limit on its time, so that a hard question does not hold up the easy ones."""

    @wraps(stage)
    def brief(step: Step) -> None:
        try:
            stage(replace(step, stop=Effort(seconds, step.stop)))
        except Interrupted:
            step.stop.check()

    return brief


PHASES: Sequence[Sequence[Stage]] = [
    # Until the state is ready: the questions and the lowest price.
    [ask_method, drop_prices, split_loose_fit, search_questions],
    # The computed numbers that have few values, and the ends of the others.
    [briefly(0.3, split_unfitted), briefly(1, ask_slow_method), briefly(2, search_ends)],
    # Their insides, where those come easily.
    [let_method_refine, briefly(0.5, search_insides)],
    # Whatever is left, however long it takes.
    [ask_slow_method, let_method_refine, split_remainder, search_ends, search_insides],
]


def settle(step: Step) -> Iterator[None]:
    """Run the phases. Yields after each, so that other parts can catch up."""
    indices, progress = step.solver.part.domains, step.progress
    asked, valid = step.memory.valid.get(bool(step.limits), (None, []))
    if asked == step.limits:
        progress.settle(zip(indices, valid, strict=True))
        return
    left = step.unsettled
    for stages in PHASES:
        for stage in stages:
            if left:
                start, before = time.perf_counter(), len(left)
                stage(step)
                left, took = progress.unsettled(left), 1000 * (time.perf_counter() - start)
                if settled := before - len(left):
                    log.debug("%s: %s settles %d (%.0f ms)", step.solver.name, stage.__name__, settled, took)
        if not left:
            step.memory.valid[bool(step.limits)] = step.limits, [progress.known[index] for index in indices]
            return
        yield


def in_turns(jobs: list[Iterator[None]]) -> Iterator[None]:
    """Run each job up to its next pause, then pause, so that all quick work comes before any slow work."""
    while jobs := [job for job in jobs if next(job, False) is None]:
        yield


def _search(step: Step, most: int) -> None:
    progress, left = step.progress, step.unsettled
    if any(not progress.outlined(index) or progress.open(index).size <= most for index in left):
        step.solver.search(step.limits, step.stop).settle(left, step.limits, None, progress, step.stop, most)


def _settle_pieces(pieces: Split, methods: Methods, step: Step) -> None:
    """Settle the pieces that one of the methods fits."""
    progress, kept = step.progress, step.memory.pieces
    progress.settle(limited(pieces.loose, step.limits).items())
    for piece in sorted(pieces.parts, key=lambda piece: len(piece.domains)):
        if not progress.unsettled(piece.domains):
            continue
        key = tuple(piece.domains.items()), tuple(piece.constraints), len(methods)
        choice = kept.pop(key) if key in kept else Choice(piece, methods, f"a piece of {step.solver.name}")
        kept[key] = choice
        while len(kept) > max(_KEPT_PIECES, 2 * len(pieces.parts)):
            del kept[next(iter(kept))]
        limits = {index: values for index, values in step.limits.items() if index in piece.domains}
        with suppress(Unfit):
            method = choice.at_last(step.stop)
            if method and (left := method.domains(limits, progress, step.stop)):
                method.refine(limits, progress, step.stop, left)
