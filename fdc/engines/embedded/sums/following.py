"""Answers questions about the paths of a chain on which every total has an allowed value.

Each answer is exact, or raises `Unfit`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from random import Random

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.sums.fronts import Fronts
from fdc.engines.embedded.sums.listing import Listing, listing
from fdc.engines.embedded.sums.paths import Layer, Total
from fdc.engines.embedded.sums.tradeoff import Weighing, balance, edges_of, first_within

QUICK_WORK = 300_000_000
"""About a tenth of a second of listing."""

_CORE_SIZES = (24, 64, 160)


class Paths:
    """Every edge of `layers` lies on a path. `constants` and `allowed` have an entry for each total."""

    def __init__(
        self, layers: Sequence[Layer], constants: Sequence[int], allowed: Sequence[IntSet], stop: Stop
    ) -> None:
        self.layers = layers
        self.totals = []
        for at, constant in enumerate(constants):
            stop.check()
            self.totals.append(Total(layers, at, constant, allowed[at]))
        self.limited = [total for total in self.totals if total.limited]
        self.hopeless = not all(total.allowed for total in self.totals)
        """Whether some total cannot meet its limits even by itself. Nothing else may then be asked."""
        self._constants = constants
        self._stop = stop

    def viable(self) -> "Paths | None":
        """The same paths over only the edges that they use, or None if there are none."""
        if not self.limited:
            return self
        keep = self._follower().viable()
        return self._only(keep) if keep[0].any() else None

    def path(self, rng: Random | None) -> list[int] | None:
        if not self.limited:
            edges = edges_of(self.layers, *[[np.zeros(len(layer.edges), int) for layer in self.layers]] * 2)
            positions = Weighing(edges, 0, 0, self._stop).walk(0, 0, rng)
            return [int(layer.edges[at]) for layer, at in zip(self.layers, positions, strict=True)]
        with suppress(Unfit):
            follower = self._follower()
            if not isinstance(follower, Listing) or follower.work <= QUICK_WORK:
                return follower.path(rng)
        at = next((at for at, total in enumerate(self.totals) if total.limited and not total.one_sided), None)
        if at is not None:
            allowed = self.totals[at].allowed
            for core in self._cores(at, allowed.closest((allowed.low + allowed.high) // 2)):
                with suppress(Unfit):
                    if path := core._follower().path(rng) if core.limited else core.path(rng):
                        return path
        return self._follower().path(rng)

    def listing(self, at: int) -> Listing:
        return listing(self.layers, self.totals[at], self._others(at), self._stop)

    def end(self, at: int, maximise: bool) -> int:
        """A total's least or greatest value, without listing them all. There must be a path."""
        total, others = self.totals[at], self._others(at)
        if len(others) > 1 or not all(other.one_sided for other in others):
            raise Unfit
        axis, least = total.down if maximise else total.up, 0
        if others:
            least = Fronts(
                self.layers, [others[0].axis.costs, axis.costs], [others[0].budget, 0], self._stop
            ).least_second()
        best = axis.origin + axis.sign * axis.step * least
        if best in total.allowed:
            return best
        # The total's own limit is in the way. With many choices, some path meets it exactly.
        reachable = total.allowed & (
            IntSet.between(total.up.origin, best) if maximise else IntSet.between(best, total.down.origin)
        )
        edge = reachable.high if maximise else reachable.low
        edge += axis.sign * (axis.sign * (axis.origin - edge) % axis.step)
        for core in self._cores(at, edge):
            with suppress(Unfit):
                if edge in core.listing(at).values():
                    return edge
        values = self.listing(at).values()
        return values.high if maximise else values.low

    def _others(self, at: int) -> list[Total]:
        return [total for total in self.limited if total is not self.totals[at]]

    def _follower(self) -> Fronts | Listing:
        """The cheapest way to follow the limited totals."""
        limited = self.limited
        if len(limited) <= 2 and all(total.one_sided for total in limited):
            return Fronts(
                self.layers, [t.axis.costs for t in limited], [t.budget for t in limited], self._stop
            )
        first, *others = sorted(limited, key=lambda total: total.one_sided)
        return listing(self.layers, first, others, self._stop)

    def _only(self, keep: Sequence[Array]) -> "Paths":
        layers = [layer.only(mask) for layer, mask in zip(self.layers, keep, strict=True)]
        return Paths(layers, self._constants, [total.allowed for total in self.totals], self._stop)

    def _cores(self, at: int, value: int) -> Iterator["Paths"]:
        """Growing sets of paths whose total is near the value and that spare the other limited total."""
        total, others = self.totals[at], self._others(at)
        # Without another total, any second cost singles out one path near the value and its neighbours.
        random = np.random.default_rng(0)
        second = (
            others[0].axis.costs
            if others
            else [random.integers(1 << 20, size=len(layer.edges)) for layer in self.layers]
        )
        for axis in (total.up, total.down):
            cost = axis.cost_of(value)
            edges = edges_of(self.layers, axis.costs, second)
            weighing, _, late = balance(edges, first_within(cost), self._stop)
            if late.best[1] > cost:
                break
        scores = sorted(way[0] for layer in weighing.through for way in layer if way[0] > weighing.best[0])
        for size in _CORE_SIZES:
            if size < len(scores):
                core = self._only(
                    [np.array([way[0] <= scores[size] for way in layer]) for layer in weighing.through]
                )
                if not core.hopeless:
                    yield core
