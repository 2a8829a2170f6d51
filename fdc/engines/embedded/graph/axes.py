"""How totals are measured on a graph: each by itself, and two weighed against each other."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, contained
from fdc.engines.embedded.graph.graph import Graph
from fdc.engines.embedded.method import OverBudget

_MOST_WEIGHINGS = 40


class Axis:
    """A total measured from its least value, or with `sign` -1 from its greatest, in steps of `step`.

    A solution's cost is the sum of the costs of its edges. Those are never negative, so a partial solution
    can be dropped as soon as its cost passes a budget.
    """

    def __init__(self, graph: Graph, amounts: Array, constant: int, sign: int) -> None:
        self.least, costs = graph.least(sign * amounts)
        self.sign = sign
        self.origin = constant + sign * int(self.least[-1])
        self.step = int(np.gcd.reduce(costs)) or 1
        self.costs = costs // self.step

    def cost_of(self, value: int) -> int:
        """The greatest cost that does not pass the value."""
        return self.sign * (value - self.origin) // self.step

    def value_of(self, cost: Any) -> Any:
        return cost * (self.sign * self.step) + self.origin


class Total:
    """One total, of whose values `allowed` are wanted. If that is empty, nothing else may be asked."""

    def __init__(self, graph: Graph, amounts: Array, constant: int, allowed: IntSet) -> None:
        self.up, self.down = up, down = [Axis(graph, amounts, constant, sign) for sign in (1, -1)]
        whole = IntSet.between(up.origin, down.origin)
        self.longest = up.cost_of(down.origin)
        self.allowed = allowed = allowed & whole
        self.limited = allowed != whole
        if allowed:
            at_an_end = allowed.low == whole.low or allowed.high == whole.high
            self.one_sided = len(allowed.runs) == 1 and at_an_end
            self.axis = up if allowed.high - whole.low <= whole.high - allowed.low else down
            self.budget = self.budget_on(self.axis)

    @property
    def varies(self) -> Array:
        """For each node, whether the solutions below it differ in this total."""
        varies: Array = self.up.least != -self.down.least
        return varies

    def budget_on(self, axis: Axis) -> int:
        return axis.cost_of(self.allowed.high if axis is self.up else self.allowed.low)

    def wants(self, costs: Array) -> Array:
        wanted: Array = contained(self.axis.value_of(costs), self.allowed)
        return wanted


class Weighing:
    """Scores a solution as `x * first cost + y * second cost`.

    The best score is a bound on all solutions, and the solution that has it is a witness. The imaginary part
    of each score carries one of the costs, which also breaks ties, since numpy orders complex numbers so.
    """

    def __init__(self, graph: Graph, first: Array, second: Array, x: int, y: int) -> None:
        self._graph, self.x, self.y = graph, x, y
        scores = x * first + y * second
        nodes, self.costs = graph.least(
            np.zeros(graph.terminals, complex), scores + 1j * (first if y else second)
        )
        self.offsets = scores - self.costs.real.astype(np.int64)
        """For each edge, by how much its score exceeds what it adds to the best one."""
        self._best = nodes[-1]
        self.best = tuple(map(int, self._split(self._best)))

    def slack(self, first: int, second: int) -> int:
        """How far above the best score a solution within two budgets can be."""
        return self.x * first + self.y * second - int(self._best.real)

    @cached_property
    def through(self) -> tuple[Array, Array]:
        return self._graph.through(self.costs)

    def witnesses(self, first: int, second: int) -> Array:
        """The terminals through which the best solution is within two budgets."""
        used = self._graph.used
        a, b = self._split(np.where(used, self.through[0][: len(used)], 0) + self._best)
        fits: Array = used & (a <= first) & (b <= second)
        return fits

    def _split(self, score: Any) -> tuple[Any, Any]:
        if self.y:
            return score.imag, (score.real - self.x * score.imag) / self.y
        return score.real / self.x, score.imag


def balance(
    graph: Graph, first: Array, second: Array, longest: int, early: Callable[[int, int], bool], stop: Stop
) -> tuple[Weighing, Weighing, Weighing]:
    """The weighing at which the best solution stops being `early`; then the two around it, the early first.

    From the least first cost to the least second, `early` may change only once. No solution costs more than
    `longest`.
    """
    heaviest = 2**51 // max(longest, 1)
    if not heaviest:
        raise OverBudget("its totals are too large to weigh exactly")
    left, right = Weighing(graph, first, second, 1, 0), Weighing(graph, first, second, 0, 1)
    if not early(*left.best) or early(*right.best):
        return (right, right, right) if early(*right.best) else (left, left, left)
    for _ in range(_MOST_WEIGHINGS):
        stop.check()
        x, y = left.best[1] - right.best[1], right.best[0] - left.best[0]
        scale = max(math.gcd(x, y), -(-max(x, y) // heaviest))
        middle = Weighing(graph, first, second, max(x // scale, 1), max(y // scale, 1))
        if not middle.slack(*left.best) or not middle.slack(*right.best):
            break
        left, right = (middle, right) if early(*middle.best) else (left, middle)
    return middle, left, right
