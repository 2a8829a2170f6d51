"""A part's solutions as a tree of tables, and the passes over it.

A node's *states* are what the rest of the part needs to know about the variables below it. Each *edge* takes
one state of each child to a state of the node. A solution is one edge at each node, such that they agree.
"""

from dataclasses import dataclass, field
from random import Random

import numpy as np

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_set, contained
from fdc.engines.embedded.method import Values
from fdc.model.tree import Limits


@dataclass(eq=False)
class Node:
    states: int
    targets: Array
    """The state to which each edge leads."""
    children: list[tuple["Node", Array]]
    """Each child, with its state on each edge."""
    variables: dict[int, tuple[Array, Array]] = field(default_factory=dict)
    """The variables that get their value here: the values, and the position among them on each edge."""


Masks = dict[Node, Array]
"""The edges that are left. A node that has no entry has all of its edges."""


class JoinTree:
    """`nodes` has children before parents, and the root last."""

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        self.root = nodes[-1]

    def up(self, limits: Limits, stop: Stop) -> Masks:
        """The edges that the limits allow, at the node and below it."""
        alive: Masks = {}
        reached: Masks = {}
        for node in self.nodes:
            tests = [reached[child].take(states) for child, states in node.children if child in reached]
            for index, (values, positions) in node.variables.items():
                if index in limits:
                    tests.append(contained(values, limits[index]).take(positions))
            if tests:
                stop.check()
                alive[node] = edges = np.logical_and.reduce(tests) if len(tests) > 1 else tests[0]
                states = _marked(node.states, node.targets[edges])
                if not states.all():
                    reached[node] = states
        return alive

    def solvable(self, alive: Masks) -> bool:
        return bool(alive[self.root].any() if self.root in alive else self.root.states)

    def down(self, alive: Masks, stop: Stop) -> list[tuple[int, IntSet]]:
        """The valid domains: the values on the edges that are part of a whole solution."""
        domains = []
        wanted: Masks = {}
        for node in reversed(self.nodes):
            edges = alive.get(node)
            if node in wanted:
                needed = wanted.pop(node).take(node.targets)
                edges = needed if edges is None else needed & edges
            stop.check()
            chosen = slice(None) if edges is None else edges.nonzero()[0]
            for index, (values, positions) in node.variables.items():
                domains.append((index, as_set(values[_marked(len(values), positions[chosen])])))
            for child, states in node.children:
                used = _marked(child.states, states[chosen])
                if not used.all():
                    wanted[child] = used
        return domains

    def solution(self, alive: Masks, rng: Random | None) -> Values:
        """One solution. There must be one."""
        values: Values = {}
        wanted = {self.root: 0}
        for node in reversed(self.nodes):
            fits = node.targets == wanted[node]
            if node in alive:
                fits &= alive[node]
            edge = int(rng.choice(fits.nonzero()[0]) if rng else fits.argmax())
            for index, (choices, positions) in node.variables.items():
                values[index] = int(choices[positions[edge]])
            for child, states in node.children:
                wanted[child] = states[edge]
        return values


def _marked(size: int, positions: Array) -> Array:
    marks = np.zeros(size, bool)
    marks[positions] = True
    return marks
