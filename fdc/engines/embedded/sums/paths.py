"""The paths through a chain under one set of limits, and one total along them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, Array, as_set
from fdc.engines.embedded.method import Unfit

_NEVER = 2 * LARGEST
_MOST_RUNS = 1_000_000
_MOST_COUNTS = 5_000_000


class Layer(NamedTuple):
    """Edges from the states of the layer before to this one's. The first and the last have one state."""

    sources: Array
    targets: Array
    weights: Array
    """A row for each edge, a column for each total."""
    edges: Array
    """The edges' positions in their node."""
    before: int
    after: int

    def only(self, keep: Array) -> "Layer":
        return Layer(
            self.sources[keep],
            self.targets[keep],
            self.weights[keep],
            self.edges[keep],
            self.before,
            self.after,
        )


def without_dead_ends(layers: Sequence[Layer]) -> list[Layer]:
    result = []
    alive = np.ones(1, bool)
    for layer in reversed(layers):
        result.append(layer if alive.all() else layer.only(alive[layer.targets]))
        alive = np.zeros(layer.before, bool)
        alive[result[-1].sources] = True
    return result[::-1]


@dataclass
class Axis:
    """A total measured from its least value, or with `sign` -1 from its greatest, in steps of `step`.

    An edge's cost is how far it takes the best completion from that end. So costs are never negative, and a
    path can be dropped as soon as its cost passes the budget.
    """

    origin: int
    sign: int
    step: int
    costs: list[Array]

    @classmethod
    def along(cls, layers: Sequence[Layer], total: int, constant: int, sign: int) -> "Axis":
        costs = []
        rest = np.zeros(1, np.int64)
        for layer in reversed(layers):
            through = sign * layer.weights[:, total] + rest[layer.targets]
            rest = np.full(layer.before, _NEVER)
            np.minimum.at(rest, layer.sources, through)
            costs.append(through - rest[layer.sources])
        step = int(np.gcd.reduce(np.concatenate(costs))) or 1
        return cls(constant + sign * int(rest[0]), sign, step, [cost // step for cost in reversed(costs)])

    def cost_of(self, value: int) -> int:
        """The greatest cost that does not pass the value."""
        return self.sign * (value - self.origin) // self.step

    def values(self, costs: Array) -> Array:
        values: Array = costs * (self.sign * self.step) + self.origin
        return values


class Total:
    """One total, of whose values `allowed` are wanted. `allowed` is empty if none can be reached."""

    def __init__(self, layers: Sequence[Layer], column: int, constant: int, allowed: IntSet) -> None:
        self.up, self.down = up, down = [Axis.along(layers, column, constant, sign) for sign in (1, -1)]
        whole = IntSet.between(up.origin, down.origin)
        self.allowed = allowed = allowed & whole
        self.limited = allowed != whole
        if allowed:
            self.one_sided = len(allowed.runs) == 1 and (
                allowed.low == whole.low or allowed.high == whole.high
            )
            self.axis = up if allowed.high - whole.low <= whole.high - allowed.low else down
            self.budget = self.axis.cost_of(allowed.high if self.axis is up else allowed.low)

    @cached_property
    def wanted(self) -> Array:
        """For each cost up to the budget, whether it is allowed."""
        wanted = np.zeros(self.budget + 1, bool)
        axis = self.axis
        for run in self.allowed.runs:
            near, far = run[:: axis.sign]
            wanted[axis.cost_of(near - axis.sign) + 1 : axis.cost_of(far) + 1] = True
        return wanted

    def as_set(self, reached: Array) -> IntSet:
        """The allowed values among the costs that are marked."""
        marks = reached & self.wanted[: len(reached)]
        if self.axis.step > 1:
            if np.count_nonzero(marks) > _MOST_RUNS:
                raise Unfit
            return as_set(self.axis.values(marks.nonzero()[0])[:: self.axis.sign])
        changes = np.diff(marks, prepend=False, append=False)
        if np.count_nonzero(changes) > 2 * _MOST_RUNS:
            raise Unfit
        ends = self.axis.values(changes.nonzero()[0].reshape(-1, 2) - [0, 1])
        return IntSet(tuple(map(tuple, ends[:: self.axis.sign, :: self.axis.sign].tolist())))


def count_paths(layers: Sequence[Layer], ways: Sequence[Array], limited: Sequence[Total], stop: Stop) -> int:
    """The allowed paths, each taken as many times as the `ways` of its edges multiply to."""
    shape = [total.budget + 1 for total in limited] or [1]
    table = {0: np.ones([1] * len(shape), object)}
    for at, layer in enumerate(layers):
        costs = [total.axis.costs[at] for total in limited] or [np.zeros(len(layer.edges), np.int64)]
        before = next(iter(table.values())).shape
        after = [
            min(size + int(cost.max()), most) for size, cost, most in zip(before, costs, shape, strict=True)
        ]
        if math.prod(after) * layer.after > _MOST_COUNTS:
            raise Unfit
        later = {target: np.zeros(after, object) for target in set(layer.targets.tolist())}
        for edge, (source, target) in enumerate(
            zip(layer.sources.tolist(), layer.targets.tolist(), strict=True)
        ):
            stop.check()
            into = later[target][
                tuple(slice(cost[edge], cost[edge] + size) for cost, size in zip(costs, before, strict=True))
            ]
            counts, factor = table[source][tuple(map(slice, into.shape))], int(ways[at][layer.edges[edge]])
            into += counts if factor == 1 else counts * factor
        table = later
    counts = table[0]
    for axis, total in enumerate(limited):
        counts = counts.compress(total.wanted[: counts.shape[axis]], axis)
    return int(counts.sum())
