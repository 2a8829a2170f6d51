"""The interface of a method: one way to answer questions about one part."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from random import Random

from fdc.engines.base import Stop
from fdc.engines.embedded.parts import Part
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

FEW_VALUES = 64
"""Up to this many values are a choice; more are a range, whose ends come before its inside."""

Values = dict[int, int]
"""A solution of one part."""


class Unfit(Exception):
    """The part, or this question about it, is beyond the method's shape or budget. The message says why."""


class WrongShape(Unfit):
    """No budget would help."""


class OverBudget(Unfit):
    """The method would take more time or memory than it is given."""


class Method(ABC):
    """The constructor prepares the part, or raises `Unfit`. Limits name only variables of the part."""

    exact = True
    """Whether it follows every constraint. If not, what decisions leave may suit a method that does."""

    @abstractmethod
    def __init__(self, part: Part, stop: Stop) -> None: ...

    @abstractmethod
    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        """A solution, a random one with `rng`. May raise `Unfit`."""

    @abstractmethod
    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        """Settle what can be settled quickly, given that there is a solution. Returns the other variables."""

    def extreme(self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop) -> int:
        """A variable's least or greatest value, given that there is a solution. May raise `Unfit`."""
        self.domains(limits, scratch, stop)
        possible = scratch.possible[index]
        end = possible.high if maximise else possible.low
        if end not in scratch.known[index]:
            raise Unfit
        return end

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        """Settle slowly some of what `domains` has left. Returns the rest."""
        return left


class Effort(Stop):
    """Ends after some seconds of this process's own computing, so that a busy machine changes no choice."""

    def __init__(self, seconds: float, outer: Stop) -> None:
        super().__init__(None, outer)
        self._spent_at = time.process_time() + seconds

    @property
    def stopped(self) -> bool:
        return super().stopped or time.process_time() >= self._spent_at


@contextmanager
def watching(stop: Stop, interrupt: Callable[[], None]) -> Iterator[None]:
    """While native code runs in the block, call `interrupt` from another thread once it should stop."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.005):
            if stop.stopped:
                interrupt()

    watcher = threading.Thread(target=watch, name="fdc-watch", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
