"""An AND/OR graph in numpy arrays, and the passes over it.

A *terminal* is one value of one variable. Any other *node* is a choice among its *edges*, and an edge takes
all of its children, which share no variable. A solution takes one edge at the root and at each node that it
reaches, and consists of the terminals that it reaches. No two ways to do that give the same solution.
"""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.graph.rules import Rules, Work
from fdc.engines.embedded.method import OverBudget

MOST_BYTES = 300_000_000
"""While a graph is built."""

Edge = tuple[int, ...]
NOTHING = 0
"""The terminal that says nothing, for an edge that would have no child."""


class Level(NamedTuple):
    """Nodes whose children are all on lower levels."""

    nodes: slice
    edges: slice
    links: slice
    """In `children` and `holder`."""
    first_edges: Array
    first_links: Array
    """Both are counted from the level's own first."""


class Graph:
    """Nodes are numbered by height: the terminals first, and the root last. Every edge is in a solution."""

    def __init__(self, terminals: int, heights: Array, fans: Array, sizes: Array, children: Array) -> None:
        """Each node but a terminal has a height and a `fan` of edges, and each edge a `size` of children."""
        self.terminals, self.children = terminals, children
        self.size = terminals + len(heights)
        self._heights, self._sizes = heights, sizes
        self.first_edge = first_edge = np.concatenate([np.zeros(terminals + 1, np.int64), fans.cumsum()])
        self.first_link = first_link = np.concatenate([[0], sizes.cumsum()])
        self.source = np.arange(terminals, self.size).repeat(fans)
        """For each edge, its node."""
        self.holder = np.arange(len(sizes)).repeat(sizes)
        """For each of `children`, its edge."""
        nodes = terminals + np.concatenate([[0], np.flatnonzero(np.diff(heights)) + 1, [len(heights)]])
        ends = zip(
            nodes.tolist(), first_edge[nodes].tolist(), first_link[first_edge[nodes]].tolist(), strict=True
        )
        self.levels = [
            Level(slice(n, m), slice(e, f), slice(k, j), first_edge[n:m] - e, first_link[e:f] - k)
            for (n, e, k), (m, f, j) in pairwise(ends)
        ]

    @cached_property
    def used(self) -> Array:
        """Which terminals are in a solution."""
        used = np.zeros(self.size, bool)
        used[self.children] = True
        return used[: self.terminals]

    def up(
        self,
        values: Array,
        both: np.ufunc,
        either: np.ufunc,
        own: Array | None = None,
        stop: Stop | None = None,
    ) -> tuple[Array, Array]:
        """From values of the terminals, those of all nodes and edges. An edge may add one of its `own`."""
        nodes, edges = np.empty(self.size, values.dtype), np.empty(len(self.source), values.dtype)
        nodes[: self.terminals] = values
        for level in self.levels:
            if stop:
                stop.check()
            found = both.reduceat(nodes[self.children[level.links]], level.first_links)
            edges[level.edges] = found = found if own is None else both(found, own[level.edges])
            nodes[level.nodes] = either.reduceat(found, level.first_edges)
        return nodes, edges

    def least(self, values: Array, own: Array | None = None) -> tuple[Array, Array]:
        """The least sum below each node; and each edge's *cost*, by which it misses that of its node."""
        nodes, edges = self.up(values, np.add, np.minimum, own)
        return nodes, edges - nodes[self.source]

    def through(self, costs: Array) -> tuple[Array, Array]:
        """For each node and each edge, the least cost of a solution that takes it."""
        never: Any = np.inf if costs.dtype == complex else 2**62
        nodes, edges = np.full(self.size, never, costs.dtype), costs.copy()
        nodes[-1] = 0
        for level in reversed(self.levels):
            edges[level.edges] += nodes[self.source[level.edges]]
            np.minimum.at(nodes, self.children[level.links], edges[self.holder[level.links]])
        return nodes, edges

    def only(self, terminals: Array | None = None, edges: Array | None = None) -> "Graph | None":
        """The graph of the solutions that take only marked terminals and edges, or None if there are none."""
        allowed = np.ones(self.terminals, bool) if terminals is None else terminals
        alive, edges = self.up(allowed, np.logical_and, np.logical_or, edges)
        if not alive[-1] or edges.all():
            return self if alive[-1] else None
        return self.along(edges)

    def along(self, edges: Array) -> "Graph":
        """What the root reaches along marked edges, of which each node that it reaches must have one."""
        nodes, edges = self._reached(edges)
        nodes[: self.terminals] = True
        inner = nodes[self.terminals :]
        fans = np.bincount(self.source[edges] - self.terminals, minlength=len(inner))[inner]
        children = (nodes.cumsum() - 1)[self.children[edges[self.holder]]]
        return Graph(self.terminals, self._heights[inner], fans, self._sizes[edges], children)

    def solution(self, costs: Array) -> Array:
        """How often each terminal is in the solution that takes at each node the first edge of least cost."""
        starts = self.first_edge[self.terminals : -1]
        best = np.flatnonzero(costs == np.minimum.reduceat(costs, starts)[self.source - self.terminals])
        chosen = np.zeros(len(costs), bool)
        chosen[best[best.searchsorted(starts)]] = True
        reached = self.children[self._reached(chosen)[1][self.holder]]
        return np.bincount(reached[reached < self.terminals], minlength=self.terminals)

    def _reached(self, allowed: Array) -> tuple[Array, Array]:
        """The nodes and edges that the root reaches along allowed edges."""
        nodes, edges = np.zeros(self.size, bool), allowed.copy()
        nodes[-1] = True
        for level in reversed(self.levels):
            edges[level.edges] &= nodes[self.source[level.edges]]
            nodes[self.children[level.links][edges[self.holder[level.links]]]] = True
        return nodes, edges


class Nodes:
    """A graph that is being built. Terminals are numbered from 0 up, and the other nodes from -1 down."""

    def __init__(self) -> None:
        self.starts = [NOTHING]
        """For each variable, its first terminal."""
        self.size = 1
        self.graph: Graph
        """Set by `finish`."""
        self.charges: dict[frozenset[tuple[int, int]], int] = {}
        """The terminals that only add amounts to totals. A solution may reach one several times."""
        self._numbers: dict[tuple[Edge, ...], int] = {}
        self._kept = self._held = 0

    def terminals(self, rules: Rules) -> int:
        """Make a terminal for each value, and forget what was held for earlier rules. Returns the first."""
        self.starts += [self.size + start for start in rules.starts]
        self.size += len(rules.owner)
        self._held = 0
        return self.size - len(rules.owner)

    def charge(self, amounts: Iterable[Counter[int]]) -> int:
        together = Counter[int]()
        for each in amounts:
            together.update(each)
        terminal = self.charges.setdefault(frozenset(together.items()), self.size)
        if terminal == self.size:
            self.starts.append(terminal)
            self.size += 1
        return terminal

    def node(self, edges: tuple[Edge, ...]) -> int:
        new = ~len(self._numbers)
        number = self._numbers.setdefault(edges, new)
        if number == new:
            self._kept += 150 + 100 * len(edges) + 50 * sum(map(len, edges))
            self.hold(0)
        return number

    def hold(self, size: int) -> None:
        """Count bytes that are needed only until the present rules are done."""
        self._held += size
        if self._kept + self._held > MOST_BYTES:
            raise OverBudget(f"its graph needs more than {MOST_BYTES // 10**6} MB")

    def finish(self, children: Edge) -> Work:
        """Make the graph whose root has one edge, to the given children."""
        nodes = [*self._numbers, ((NOTHING, *children),)]
        self._numbers = {}
        # Negative numbers count from the end of this list, and those of terminals from its start.
        heights = [0] * (self.size + len(nodes))
        for number, edges in enumerate(nodes):
            below = list(chain.from_iterable(edges))
            heights[~number] = 1 + max(map(heights.__getitem__, below))
            yield 2 + len(below) // 10
        heights[-len(nodes)] = max(heights) + 1
        levels = np.array(heights[: -len(nodes) - 1 : -1])
        order = levels.argsort(kind="stable")
        numbers = np.arange(len(heights))
        numbers[~order] = self.size + np.arange(len(nodes))
        fans, sizes, links = [], [], []
        for start in range(0, len(nodes), 200):
            some = [nodes[at] for at in order[start : start + 200].tolist()]
            fans += list(map(len, some))
            sizes += [len(edge) for edges in some for edge in edges]
            links.append(np.fromiter(chain.from_iterable(chain.from_iterable(some)), np.int64))
            yield 200 + len(links[-1]) // 10
        whole = Graph(
            self.size, levels[order], np.array(fans), np.array(sizes), numbers[np.concatenate(links)]
        )
        # Dead ends and unfinished turns leave nodes that the root does not reach.
        self.graph = whole.along(np.ones(len(sizes), bool))
