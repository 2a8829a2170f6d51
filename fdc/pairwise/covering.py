"""Builds products one at a time until they show every pair of values that is not proved impossible.

A set of values is an integer with a bit for each. A value also pairs with itself, so that it is shown even if
there is nothing else to pair it with.
"""

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.sat.formula import Flags
from fdc.pairwise.space import Space


def _bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


class Covering:
    def __init__(self, space: Space, stop: Stop) -> None:
        self.space = space
        self.models: list[Flags] = []
        alive = self._possible_values(stop)
        self._alive, self._everything = np.flatnonzero(alive).tolist(), _bits(alive)
        self._excluded = [0] * len(alive)
        """For each value, those that are known not to go with it."""
        self._open: list[int] = [self._everything * each for each in alive.tolist()]
        """For each value, those that are neither shown with it nor excluded."""
        starts = np.searchsorted(space.items, [space.items, space.items + 1]).tolist()
        self._alternatives = list(map(range, *starts))
        """For each value, all those of its item."""
        for value in self._alive:
            stop.check()
            self._propagate(value)

    def pairs(self) -> int:
        """How many pairs of different values the models show."""
        shown = (
            (value, self._everything & ~(self._excluded[value] | self._open[value])) for value in self._alive
        )
        return sum((others >> value + 1).bit_count() for value, others in shown)

    def add(self, stop: Stop) -> bool:
        """Add a product that shows many open pairs. Returns False if none is left."""
        space, open_ = self.space, self._open
        order = sorted((value for value in self._alive if open_[value]), key=lambda v: -open_[v].bit_count())
        for value in order:
            while open_[value]:
                pair = [value, open_[value].bit_length() - 1]
                if space.find(pair, stop) is None:
                    self._exclude(value, 1 << pair[1])
                    space.solver.native.add_clause((-space.literals[pair]).tolist())
                    self._propagate(value)
                    continue
                model = space.find(pair, stop, np.array(self._wishes(pair, order)[::-1], np.int32))
                assert model is not None
                self._show(model)
                return True
        if not self.models and (model := space.find([], stop)) is not None:
            self._show(model)
        return False

    def _wishes(self, pair: list[int], order: list[int]) -> list[int]:
        """Values that exclude each other in no known way and form many open pairs, the most wanted first."""
        open_, excluded = self._open, self._excluded
        wishes, chosen = pair.copy(), 1 << pair[0] | 1 << pair[1]
        allowed = self._everything & ~excluded[pair[0]] & ~excluded[pair[1]]

        def promise(value: int) -> int:
            """A pair with a chosen value is certain, and one with another allowed value only likely."""
            if not allowed >> value & 1:
                return -1
            return (open_[value] & chosen).bit_count() + (open_[value] & allowed).bit_count()

        # Values that only may form a pair wait for a second round, since they would exclude surer ones.
        for certain in (True, False):
            for value in order:
                if (allowed ^ chosen) >> value & 1 and open_[value] & (chosen if certain else allowed):
                    best = max(self._alternatives[value], key=promise)
                    wishes.append(best)
                    chosen |= 1 << best
                    allowed &= ~excluded[best]
        return wishes

    def _show(self, model: Flags) -> None:
        self.models.append(model)
        values = model[self.space.literals]
        others = self._everything ^ _bits(values)
        for value in np.flatnonzero(values).tolist():
            self._open[value] &= others

    def _possible_values(self, stop: Stop) -> Flags:
        space = self.space
        alive = np.zeros(len(space.literals), bool)
        for value in range(len(alive)):
            if not alive[value] and space.find([value], stop) is not None:
                model = space.find([value], stop, np.flatnonzero(~alive))
                assert model is not None
                alive |= model[space.literals]
            elif not alive[value]:
                space.solver.native.add_clause([-int(space.literals[value])])
        return alive

    def _propagate(self, value: int) -> None:
        space = self.space
        literal = int(space.literals[value])
        implied = np.array([literal, *space.solver.native.propagate([literal])[1]], np.int32)
        self._exclude(value, _bits(space.formula.flags(-implied)[space.literals]))

    def _exclude(self, value: int, others: int) -> None:
        others &= self._open[value]
        self._excluded[value] |= others
        self._open[value] ^= others
        bit = 1 << value
        while others:
            other = others.bit_length() - 1
            others ^= 1 << other
            self._excluded[other] |= bit
            self._open[other] &= ~bit
