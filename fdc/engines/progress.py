"""What is known about the valid domains while an engine works on them."""

import threading
from collections.abc import Iterable, Sequence

from fdc.core.intset import EMPTY, IntSet
from fdc.core.limits import MAX_RUNS
from fdc.model.tree import Item, Model, Product


class Progress:
    """Holds `known[i] <= valid domain of i <= possible[i]` at every moment.

    The engine writes through the methods and may read the lists. Other threads take a `snapshot`.
    """

    def __init__(self, possible: Sequence[IntSet], known: Sequence[IntSet] | None = None) -> None:
        self.possible = list(possible)
        self.known = [EMPTY] * len(possible) if known is None else list(known)
        self.focus: int | None = None
        """The variable that the user is looking at, to be settled first. It may change at any time."""
        self.void = False
        self.version = 0
        self._open: dict[int, tuple[IntSet, IntSet, IntSet]] = {}
        self._lock = threading.Condition()

    def open(self, index: int) -> IntSet:
        """The values that are not yet decided either way."""
        known, possible = self.known[index], self.possible[index]
        if len(known.runs) + len(possible.runs) < 50:
            return possible - known
        last = self._open.get(index)
        if not last or last[0] is not known or last[1] is not possible:
            last = self._open[index] = known, possible, possible - known
        return last[2]

    def unsettled(self, indices: Iterable[int] | None = None) -> list[int]:
        known, possible = self.known, self.possible
        return [
            i
            for i in (range(len(known)) if indices is None else indices)
            if known[i].runs != possible[i].runs
        ]

    def outlined(self, index: int) -> bool:
        """Whether the least and the greatest value are known."""
        known, possible = self.known[index], self.possible[index]
        return bool(known) and (known.low, known.high) == (possible.low, possible.high)

    def found(self, values: Iterable[tuple[int, IntSet]]) -> None:
        """These values occur in products."""
        with self._lock:
            for index, more in values:
                self.known[index] |= more
            self._changed()

    def found_product(self, product: Product) -> None:
        fresh = [i for i in self.unsettled() if product[i] not in self.known[i]]
        self.found([(i, IntSet.single(product[i])) for i in fresh])

    def restrict(self, values: Iterable[tuple[int, IntSet]]) -> None:
        """No product has a value outside these."""
        with self._lock:
            for index, allowed in values:
                self.possible[index] &= allowed
            self._changed()

    def settle(self, values: Iterable[tuple[int, IntSet]]) -> None:
        """These are the valid domains. One with too many runs keeps only its ends."""
        known, possible = self.known, self.possible
        with self._lock:
            for index, valid in values:
                if len(valid.runs) <= MAX_RUNS:
                    known[index] = possible[index] = valid
                else:
                    known[index] |= IntSet.of((valid.low, valid.high))
                    possible[index] &= IntSet.between(valid.low, valid.high)
            self._changed()

    def no_product(self) -> None:
        with self._lock:
            self.void = True
            self.known[:] = self.possible[:] = [EMPTY] * len(self.known)
            self._changed()

    def snapshot(self) -> tuple[list[IntSet], list[IntSet]]:
        """Copies of `known` and `possible` from one moment."""
        with self._lock:
            return self.known.copy(), self.possible.copy()

    def wait(self, version: int, timeout: float) -> None:
        """Wait until there is news since `version`."""
        with self._lock:
            self._lock.wait_for(lambda: self.version != version, timeout)

    def _changed(self) -> None:
        self.version += 1
        self._lock.notify_all()


def price_of(model: Model, focus: int | None) -> Item | None:
    """The number whose lowest value a ready state has."""
    item = None if focus is None else model.items[focus]
    return item if item and item.numeric else model.price


def answered(item: Item, known: IntSet, possible: IntSet) -> bool:
    """Whether a question's domain is exact enough for a ready state."""
    if known.runs == possible.runs:
        return True
    known, possible = item.present(known), item.present(possible)
    return (
        bool(known) and (known.low, known.high) == (possible.low, possible.high) and possible.size > MAX_RUNS
    )


def is_ready(model: Model, focus: int | None, known: Sequence[IntSet], possible: Sequence[IntSet]) -> bool:
    """Whether every question's valid domain, and the lowest price, are exact."""
    if price := price_of(model, focus):
        prices = price.present(possible[price.index])
        if prices and prices.low not in known[price.index]:
            return False
    rows = zip(model.items, known, possible, strict=True)
    return all(
        ours is theirs or not item.question or answered(item, ours, theirs) for item, ours, theirs in rows
    )
