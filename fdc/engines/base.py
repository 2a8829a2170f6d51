"""What the session asks of an engine.

An engine serves one caller at a time, on any thread, and its calls block. It answers exactly or raises
`NoAnswer`: None and "no more values" always mean *proved*.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import NamedTuple, Self

from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.intset import FALSE, TRUE
from fdc.engines.progress import Progress
from fdc.ir.problem import Problem
from fdc.model.tree import Limits, Product


class Stop:
    """Tells running work to end: on `cancel`, after `timeout` seconds, or when an `outer` one says so."""

    def __init__(self, timeout: float | None = None, *outer: "Stop") -> None:
        self._deadline = None if timeout is None else time.monotonic() + timeout
        self._outer = outer
        self._cancelled = False

    def cancel(self) -> None:
        self._cancelled = True

    @property
    def cancelled(self) -> bool:
        return self._cancelled or any(outer.cancelled for outer in self._outer)

    @property
    def stopped(self) -> bool:
        late = self._deadline is not None and time.monotonic() >= self._deadline
        return self._cancelled or late or any(outer.stopped for outer in self._outer)

    def check(self) -> None:
        if self.stopped:
            raise Interrupted(
                "the work was cancelled" if self.cancelled else "no answer within the time limit"
            )


class Optimum(NamedTuple):
    product: Product
    proved: bool


CoreFinder = Callable[[Sequence[int], Stop], Sequence[int] | None]
"""Given rule indices: some of them that leave no product, or None if all of them together leave one."""

Pair = tuple[int, int]


def never_apart(
    pairs: Sequence[Pair], find: Callable[[Limits], Product | Mapping[int, int] | None]
) -> list[Pair]:
    """The pairs of Booleans whose first implies the second. Each solution strikes off all that it can."""
    found = []
    pending = list(pairs)
    while pending:
        first, second = pair = pending.pop()
        solution = find({first: TRUE, second: FALSE})
        if solution is None:
            found.append(pair)
        else:
            pending = [(one, other) for one, other in pending if solution[other] or not solution[one]]
    return found


class Census(ABC):
    """Counts and uniform samples. No MiniZinc solver gives those, so every engine uses the embedded ones."""

    @abstractmethod
    def count(self, limits: Limits, features: bool, stop: Stop) -> int:
        """The number of products, or with `features` of the distinct selections of features among them."""

    @abstractmethod
    def each(self, limits: Limits, stop: Stop) -> dict[int, dict[int, int]]:
        """For each feature, Boolean and enum, by index: how many products have each raw value."""

    @abstractmethod
    def sample(self, limits: Limits, size: int, seed: int | None, stop: Stop) -> list[Product]:
        """Independent draws in which every product is equally likely. None at all if there is no product."""


class Engine(ABC):
    """Every call ends within about 100 ms of its `stop`, raising `Interrupted`, and leaves no process."""

    name: str
    census: Callable[[], Census]
    """Set by `open_engine`. Every call gives the same one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.warnings: list[Diagnostic] = []
        """What a user should know about this solver on this model, such as a range cut to fit."""

    @abstractmethod
    def find(self, limits: Limits, stop: Stop, *, lean: bool = False) -> Product | None:
        """A product within the limits. With `lean`, none has only some of its features."""

    @abstractmethod
    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> None:
        """Add to `progress` until it is complete, or until nothing more can be settled."""

    @abstractmethod
    def products(self, limits: Limits, stop: Stop, seed: int | None = None) -> Generator[Product, None, None]:
        """Every product once. With a seed they come varied, and in the same order for the same seed."""

    @abstractmethod
    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> Optimum | None:
        """The product with the least or greatest raw value of a variable; on `stop`, the best so far."""

    @abstractmethod
    def sibling(self, problem: Problem) -> Self:
        """The same solver on another problem. Explanations use it to try subsets of the rules."""

    def feasible(self, limits: Limits, stop: Stop) -> bool:
        return self.find(limits, stop) is not None

    def least(self, variants: Sequence[Limits], index: int, stop: Stop) -> Iterator[tuple[int, int | None]]:
        """Each variant's position, in any order, with a variable's least value or None for no product."""
        for at, limits in enumerate(variants):
            best = self.optimise(limits, index, False, stop)
            if best and not best.proved:
                stop.check()
                raise NoAnswer(
                    f"the solver cannot prove the least value of {self.problem.model.items[index].key}"
                )
            yield at, best.product[index] if best else None

    def implied(self, pairs: Sequence[Pair], stop: Stop) -> list[Pair]:
        """The pairs of features whose second is in every product that has the first."""
        return never_apart(pairs, lambda limits: self.find(limits, stop))

    def core_finder(self, relaxed: Problem, limits: Limits) -> CoreFinder | None:
        """A quicker way than `sibling` to try subsets of the rules of `relaxed`, if the engine has one."""
        return None

    def prepare(self, stop: Stop) -> None:  # noqa: B027
        """Use idle time to make later answers quicker. Work that is stopped goes on at the next call."""

    def close(self) -> None:  # noqa: B027
        """Free what the engine holds."""
