"""The valid domains under one set of decisions, computed in the background. It can be paused and resumed."""

import threading
from collections.abc import Iterable, Sequence

from fdc.core.errors import FdcError, Interrupted
from fdc.core.intset import EMPTY, IntSet
from fdc.engines.base import Engine, Stop
from fdc.engines.progress import Progress, is_ready
from fdc.ir.problem import Problem
from fdc.model.decisions import Decision, limits_of
from fdc.model.limits import differences
from fdc.session.state import State, Status
from fdc.session.worker import Worker


class Computation:
    def __init__(
        self, problem: Problem, decisions: tuple[Decision, ...], earlier: Iterable["Computation"] = ()
    ) -> None:
        """Reuses the `earlier` computations, the closest last. Any decisions must leave a product."""
        self.problem = problem
        self.decisions = decisions
        self.limits = limits_of(decisions)
        self.finished = threading.Event()
        self.failure: Exception | None = None
        self._stop: Stop | None = None
        possible: Sequence[IntSet] = problem.domains
        known = None
        for other in earlier:
            their_known, their_possible = other.progress.snapshot()
            narrower = differences(other.limits, self.limits)
            if not differences(self.limits, other.limits):
                # Tighter limits bring no value back.
                possible = their_possible
            if not narrower:
                # Looser limits lose no product.
                known = their_known
            elif len(narrower) == 1 and known is None:
                known = [EMPTY] * len(possible)
                known[narrower[0]] = their_known[narrower[0]] & self.limits[narrower[0]]
        self.progress: Progress = Progress(possible, known)
        self.progress.restrict(self.limits.items())
        if problem.void:
            self.progress.no_product()
            self.finished.set()

    def start(self, worker: Worker, engine: Engine) -> None:
        if self._stop is None and not self.finished.is_set():
            stop = self._stop = Stop(None, worker.closing)
            worker.submit(lambda: self._run(worker, engine, stop))

    def pause(self) -> None:
        stop, self._stop = self._stop, None
        if stop:
            stop.cancel()

    @property
    def ready(self) -> bool:
        return is_ready(self.problem.model, self.progress.focus, *self.progress.snapshot())

    def state(self) -> State:
        running = not self.finished.is_set()
        known, possible = self.progress.snapshot()
        status: Status = "void" if not possible[0] else "ok" if any(known) else "unknown"
        if self.failure and not isinstance(self.failure, FdcError):
            raise self.failure
        error = str(self.failure or "")
        model, focus = self.problem.model, self.progress.focus
        return State(model, status, self.decisions, known, possible, running, error, focus)

    def _run(self, worker: Worker, engine: Engine, stop: Stop) -> None:
        try:
            stop.check()
            if not self.finished.is_set():
                engine.domains(self.limits, self.progress, stop)
        except Exception as error:
            if isinstance(error, Interrupted) and stop.stopped:
                return
            self.failure = error
        worker.may_prepare = self.failure is None
        self.finished.set()
        # This wakes whoever waits for news.
        self.progress.found(())
