"""The orders in which to branch. An order gives each variable a priority, and the highest comes first."""

import heapq
from collections.abc import Sequence
from functools import reduce
from operator import or_

from fdc.engines.embedded.graph.rules import Work, positions

_DENSE = 150


def by_elimination(scopes: Sequence[Sequence[int]], priority: list[int]) -> Work:
    """Remove the variable with the fewest neighbours again and again, and join its neighbours.

    Those that go last separate the others. Among equals the one with the least below it goes first, so that a
    chain is cut in the middle.
    """
    neighbours = [0] * len(priority)
    for scope in scopes:
        joined = reduce(or_, [1 << variable for variable in scope], 0)
        for variable in scope:
            neighbours[variable] |= joined
        yield len(scope)
    heights = [0] * len(priority)

    def cost(variable: int) -> tuple[int, int, int]:
        return max(neighbours[variable].bit_count(), 3), heights[variable], variable

    costs = {variable: cost(variable) for variable in range(len(priority))}
    heap = sorted(costs.values())
    while heap:
        degree, height, variable = entry = heapq.heappop(heap)
        if costs.get(variable) != entry:
            continue
        del costs[variable]
        priority[variable] = len(priority) - len(costs)
        near = neighbours[variable] & ~(1 << variable) if degree <= _DENSE else 0
        for other in positions(near):
            neighbours[other] = (neighbours[other] | near) ^ 1 << variable
            heights[other] = max(heights[other], height + 1)
            costs[other] = cost(other)
            heapq.heappush(heap, costs[other])
        yield 2 * near.bit_count() + 2


def by_mentions(scopes: Sequence[Sequence[int]], priority: list[int]) -> Work:
    """The variable in the most rules first, such as the version of a car."""
    for scope in scopes:
        for variable in scope:
            priority[variable] += 1
    yield len(scopes)
