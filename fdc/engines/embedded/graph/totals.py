"""The solutions of a graph in which every total has an allowed value.

One budget is settled by least costs, and most of two budgets by weighing one against the other. For the rest,
every value of the limited totals is followed. Each answer is exact, or raises `OverBudget`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from copy import copy
from functools import reduce
from random import Random
from typing import Any

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.graph.axes import Axis, Total, Weighing, balance
from fdc.engines.embedded.graph.graph import Graph
from fdc.engines.embedded.graph.points import Least
from fdc.engines.embedded.graph.sums import Sums
from fdc.engines.embedded.graph.tallies import MOST_BITS, Bits
from fdc.engines.embedded.method import OverBudget

QUICK = 70_000_000
SLOW = 20_000_000_000
"""Allowances of work, in about nanoseconds."""

_NEIGHBOURHOODS = (24, 64, 160)
_ROUNDS = 4
_RANDOM_SHARES = (1, 0.3, 0.1, 0.03, 0.01, 0)


def within(
    graph: Graph | None, amounts: Array, constants: Sequence[int], allowed: Sequence[IntSet], stop: Stop
) -> "Solutions | None":
    """Drops the edges that plainly break a limit. None if that leaves nothing."""
    for _ in range(_ROUNDS):
        stop.check()
        if graph is None:
            return None
        solutions = Solutions(graph, amounts, constants, allowed)
        if not all(total.allowed for total in solutions.totals):
            return None
        keep = solutions.affordable(stop)
        if keep.all():
            break
        graph = graph.only(edges=keep)
    return solutions if graph else None


class Solutions:
    """`amounts` has a row for each total, with what each terminal adds to it."""

    def __init__(
        self, graph: Graph, amounts: Array, constants: Sequence[int], allowed: Sequence[IntSet]
    ) -> None:
        self.graph, self.amounts, self.constants = graph, amounts, constants
        self.totals = [Total(graph, *each) for each in zip(amounts, constants, allowed, strict=True)]
        self.limited = [total for total in self.totals if total.limited]
        self._too_little: dict[int, int] = {}
        self._weighed: dict[tuple[Total, Total], tuple[Weighing, ...]] = {}

    def affordable(self, stop: Stop) -> Array:
        keep = np.ones(len(self.graph.source), bool)
        for total in self.limited:
            for axis in (total.up, total.down):
                if total.budget_on(axis) < total.longest:
                    keep &= self.graph.through(axis.costs)[1] <= total.budget_on(axis)
        if len(self.limited) == 2 and keep.all():
            first, second = self.limited
            weighing = self._weighings(first, second, stop)[0]
            keep &= weighing.through[1].real <= weighing.slack(first.budget, second.budget)
        return keep

    def viable(self, stop: Stop) -> Array:
        """The terminals that are in an allowed solution."""
        graph, sure = self.graph, np.zeros(self.graph.terminals, bool)
        if not self.limited:
            return graph.used
        if self._one_sided(1):
            total = self.limited[0]
            fits: Array = graph.through(total.axis.costs)[0][: graph.terminals] <= total.budget
            return fits
        if self._one_sided(2):
            first, second = self.limited
            for weighing in self._weighings(first, second, stop):
                sure |= weighing.witnesses(first.budget, second.budget)
        doubts = graph.used & ~sure
        if doubts.any():
            keep = np.ones(len(graph.source), bool)
            weights = self._following(SLOW, stop).through(graph.up(doubts, np.logical_or, np.logical_or)[0])
            keep[[edge for edge, weight in weights.items() if not weight]] = False
            if rest := graph.only(edges=keep):
                sure |= doubts & rest.used
        return sure

    def solution(self, rng: Random | None, stop: Stop) -> Array | None:
        """One, as from `Graph.solution`."""
        graph, random = self.graph, np.random.default_rng(rng.getrandbits(64)) if rng else None
        noise = random.random(len(graph.source)) if random else np.zeros(len(graph.source))
        guides = [total.axis.costs for total in self.limited] or [noise * 0]
        if len(self.limited) == 2:
            guides = [weighing.costs for weighing in self._weighings(self.limited[0], self.limited[1], stop)]
        for guide in guides:
            for share in _RANDOM_SHARES if random else (0,):
                stop.check()
                guided = random.random(graph.size)[graph.source] >= share if random else True
                terminals = graph.solution(noise + ((guide != 0) & guided))
                if all(
                    value in total.allowed
                    for total, value in zip(self.totals, self.sums(terminals), strict=True)
                ):
                    return terminals
        with suppress(OverBudget):
            return self._drawn(noise, rng, QUICK, stop)
        for total in [total for total in self.limited if not total.one_sided][:1]:
            middle = total.allowed.closest((total.allowed.low + total.allowed.high) // 2)
            for near in self._neighbourhoods(total, middle, stop):
                with suppress(OverBudget):
                    if (found := near._drawn(np.zeros(len(near.graph.source)), rng, SLOW, stop)) is not None:
                        return found
        return self._drawn(noise, rng, SLOW, stop)

    def sums(self, terminals: Array) -> list[int]:
        found: list[int] = (self.amounts @ terminals + self.constants).tolist()
        return found

    def values(self, at: int, work: int, stop: Stop) -> IntSet:
        """All values of one total."""
        if work <= self._too_little.get(at, 0):
            raise OverBudget("listing a total takes too long")
        try:
            sums, tally = self._sums(self.totals[at], False, work, stop)
        except OverBudget:
            self._too_little[at] = work
            raise
        return tally.as_set(sums.allowed)

    def end(self, at: int, maximise: bool, work: int, stop: Stop) -> int:
        """A total's least or greatest value, if possible without listing all. There must be a solution."""
        total = self.totals[at]
        axis, others = total.down if maximise else total.up, self._others(total)
        if not others or (len(others) == 1 and others[0].one_sided):
            best: int = axis.value_of(self._least_cost(total, axis, others[0], stop) if others else 0)
            if best in total.allowed:
                return best
            with suppress(OverBudget):
                return _end_of(self.values(at, min(work, QUICK), stop), maximise)
            # The total's own limit is in the way. With many choices, some solution meets it exactly.
            reachable = IntSet.between(*sorted((best, total.up.origin if maximise else total.down.origin)))
            limit = _end_of(total.allowed & reachable, maximise)
            limit += axis.sign * (axis.sign * (axis.origin - limit) % axis.step)
            for near in self._neighbourhoods(total, limit, stop) if work > QUICK else ():
                with suppress(OverBudget):
                    if limit in near.values(at, work, stop):
                        return limit
        return _end_of(self.values(at, work, stop), maximise)

    def _one_sided(self, number: int) -> bool:
        return len(self.limited) == number and all(total.one_sided for total in self.limited)

    def _others(self, total: Total) -> list[Total]:
        return [other for other in self.limited if other is not total]

    def _weighings(self, first: Total, second: Total, stop: Stop) -> tuple[Weighing, ...]:
        if (first, second) not in self._weighed:
            self._weighed[first, second] = balance(
                self.graph,
                first.axis.costs,
                second.axis.costs,
                max(first.longest, second.longest),
                lambda a, b: a * (second.budget + 1) <= b * (first.budget + 1),
                stop,
            )
        return self._weighed[first, second]

    def _least_cost(self, total: Total, axis: Axis, other: Total, stop: Stop) -> int:
        """On one axis of a total, whatever its own limit, within the budget of the other."""
        longest = max(total.longest, other.longest)
        bound, _, affordable = balance(
            self.graph, axis.costs, other.axis.costs, longest, lambda _, b: b > other.budget, stop
        )
        if not bound.y or not affordable.best[0]:
            return affordable.best[0]
        capped = copy(total)
        capped.axis, capped.budget, capped.one_sided = axis, affordable.best[0], True
        tally = Least([capped], other, bound, True, SLOW, stop)
        return int(Sums(self.graph, total.varies | other.varies, tally).allowed.keys[0])

    def _following(self, work: int, stop: Stop) -> Sums[Any]:
        """The cheapest way to follow the limited totals."""
        first = min(self.limited, key=lambda total: (total.one_sided, total.budget))
        return self._sums(first, self._one_sided(2), work, stop)[0]

    def _sums(self, total: Total, front: bool, work: int, stop: Stop) -> tuple[Sums[Any], Bits | Least]:
        others = sorted(self._others(total), key=lambda other: (other.one_sided, other.budget))
        varies = reduce(np.logical_or, [each.varies for each in (total, *others)])
        tally: Bits | Least
        if not others and total.budget < MOST_BITS:
            tally = Bits(total, work, stop)
        else:
            last = others.pop() if others and others[-1].one_sided else None
            weighing = (
                self._weighings(total, last, stop)[0] if last and total.limited and not others else None
            )
            tally = Least([total, *others], last, weighing, front, work, stop)
        return Sums[Any](self.graph, varies, tally), tally

    def _drawn(self, noise: Array, rng: Random | None, work: int, stop: Stop) -> Array | None:
        costs = noise + 1
        if self.limited:
            sums = self._following(work, stop)
            if not sums.tally.weight(sums.allowed):
                return None
            sums.tally.renew(SLOW, stop)
            costs[list(sums.draw(rng or Random(0)).values())] = 0
        return self.graph.solution(costs)

    def _neighbourhoods(self, total: Total, value: int, stop: Stop) -> Iterator["Solutions"]:
        """Growing sets of solutions whose total is near the value, and that spare another limited total."""
        graph, others = self.graph, self._others(total)
        # Without another total, any second cost singles out one solution near the value, and its neighbours.
        second = (
            others[0].axis.costs
            if others
            else np.random.default_rng(0).integers(1024, size=len(graph.source))
        )
        longest = max(total.longest, others[0].longest if others else 1024 * len(second))
        for axis in (total.up, total.down):
            cost = axis.cost_of(value)
            weighing, _, late = balance(graph, axis.costs, second, longest, lambda a, _: a <= cost, stop)  # noqa: B023
            if late.best[0] > cost:
                break
        scores = weighing.through[1].real
        steps = np.sort(scores[weighing.costs.real > 0])
        for size in _NEIGHBOURHOODS:
            if size < len(steps):
                rest = graph.only(edges=scores <= steps[size])
                if near := within(rest, self.amounts, self.constants, [t.allowed for t in self.totals], stop):
                    yield near


def _end_of(values: IntSet, maximise: bool) -> int:
    return values.high if maximise else values.low
