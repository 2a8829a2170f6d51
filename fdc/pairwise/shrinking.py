"""Makes a complete sample smaller: drop a product, then win its pairs back by weighted local search.

A move takes a lost pair, works out for all products at once what each would become with it, and changes the
one that loses least. A pair gains weight each time it is won back, which leads out of local minima.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from fdc.engines.base import Stop
from fdc.engines.embedded.sat.formula import Flags, Numbers
from fdc.engines.embedded.sat.witnesses import Batch, column_of, force, put, shown_by
from fdc.pairwise.ledger import Ledger
from fdc.pairwise.space import Space

_MOVES_PER_PAIR = 1.5
"""The search gives up after this many moves for each pair without a smaller sample."""
_TABU_MOVES = 3


def shrink(space: Space, models: list[Flags], rng: Generator, stop: Stop) -> Iterator[list[Flags]]:
    """Ever smaller samples that show the same pairs."""
    search = _Search(space, models, rng, stop)
    while len(search.models) > 1:
        search.drop()
        for _ in range(int(_MOVES_PER_PAIR * len(search.values) ** 2)):
            if not search.ledger.lost.size:
                break
            search.move()
        if search.ledger.lost.size:
            return
        yield search.models.copy()


def _unpacked(batch: Batch, size: int) -> NDArray[np.uint8]:
    return np.unpackbits(
        batch.astype("<u8", copy=False).view(np.uint8), axis=1, count=size, bitorder="little"
    )


class _Search:
    def __init__(self, space: Space, models: list[Flags], rng: Generator, stop: Stop) -> None:
        self._space, self._rng, self._stop = space, rng, stop
        self.models = models.copy()
        self._true: Batch = np.zeros((len(models[0]), (len(models) + 63) // 64), np.uint64)
        for column, model in enumerate(models):
            put(self._true, column, model)
        self.values = self._essential_values()
        self._literals = space.literals[self.values]
        self.ledger = Ledger(self._true[self._literals], len(models), rng, stop)
        self._changes = 0
        self._replaced: dict[int, Flags] = {}
        """What each change took away, for as long as one of its pairs may be lost."""
        self._recent: deque[tuple[int, Numbers]] = deque(maxlen=_TABU_MOVES)

    def drop(self) -> None:
        """Take out the product with the least at stake."""
        models, last = self.models, len(self.models) - 1
        column = int(self.ledger.stakes[:, : last + 1].sum(axis=0).argmin())
        self.ledger.drop(column, self._mark(column))
        models[column] = models[last]
        put(self._true, column, models[last])
        put(self._true, last, np.zeros_like(models.pop()))
        self._true = np.ascontiguousarray(self._true[:, : (last + 63) // 64])
        self._recent.clear()

    def move(self) -> None:
        space, ledger, rng, stop = self._space, self.ledger, self._rng, self._stop
        stop.check()
        at = int(rng.integers(ledger.lost.shape[1]))
        *pair, mark = ledger.lost[:, at].tolist()
        assumptions = self._literals[pair].tolist()
        forced = np.array(assumptions + space.solver.native.propagate(assumptions)[1], np.int32)
        true = self._true.copy()
        costs = self._costs(true, force(space.formula, true, forced, self._replaced[mark], stop))
        column = int((costs + rng.random(len(costs))).argmin())
        ledger.insist(at)
        model = column_of(true, column)
        if not space.accepts(model, stop):
            wishes = rng.permutation(np.flatnonzero(model[space.literals]))
            mended = space.find(self.values[pair].tolist(), stop, wishes)
            assert mended is not None
            model = mended
        ledger.replace(column, model[self._literals], self._mark(column))
        self._recent.append((column, np.flatnonzero(model & ~self.models[column])))
        self.models[column] = model
        put(self._true, column, model)

    def _costs(self, true: Batch, gained: Numbers) -> NDArray[np.float32]:
        """For each product, the weight that would be lost, less that won back, if it became as in `true`."""
        ledger, size = self.ledger, len(self.models)
        (touched,) = self._space.formula.flags(-gained)[self._literals].nonzero()
        gone = self._true[self._literals[touched]] & ~true[self._literals[touched]]
        costs: NDArray[np.float32] = np.einsum(
            "ij,ij->j", _unpacked(gone, size), ledger.stakes[touched, :size]
        )
        won = true[self._literals[ledger.lost[0]]] & true[self._literals[ledger.lost[1]]]
        some = shown_by(won)
        costs -= np.einsum("i,ij->j", ledger.weights()[some], _unpacked(won[some], size))
        for column, literals in self._recent:
            if not column_of(true[literals], column).all():
                costs[column] += 1e9
        return costs

    def _mark(self, column: int) -> int:
        self._changes += 1
        if not self._changes % 64:
            self._replaced = {mark: self._replaced[mark] for mark in set(self.ledger.lost[2].tolist())}
        self._replaced[self._changes] = self.models[column]
        return self._changes

    def _essential_values(self) -> Numbers:
        """Booleans that agree throughout a complete sample agree in all products, so one stands for them."""
        space = self._space
        everyone = (self._true[1] | self._true[-1]).tobytes()
        found: dict[object, int] = {}
        for value, row in enumerate(self._true[space.literals]):
            if row.any() and not (space.binary[value] and row.tobytes() == everyone):
                found.setdefault(row.tobytes() if space.binary[value] else value, value)
        return np.array(list(found.values()), np.int64)
