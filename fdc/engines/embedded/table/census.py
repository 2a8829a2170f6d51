"""Counts the solutions of a join tree, also for each value, and draws them uniformly."""

from collections import Counter
from collections.abc import Collection, Iterator
from random import Random

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.population import Columns, Population, Shares
from fdc.engines.embedded.table.jointree import JoinTree, Masks, Node

_AT_ONCE = 200_000


class TablePopulation(Population):
    def __init__(self, tree: JoinTree, alive: Masks, stop: Stop) -> None:
        self._tree, self._alive = tree, alive
        self._ways: dict[Node, Array] = {}
        """For each state, the number of partial solutions that lead to it."""
        for node in tree.nodes:
            bound = len(node.targets)
            for child, _ in node.children:
                bound *= int(self._ways[child].max(initial=1))
            self._ways[node] = ways = np.zeros(node.states, np.int64 if bound < 2**62 else object)
            for edges, counts in self._edges(node, stop):
                np.add.at(ways, node.targets[edges], counts)
        self.count = int(self._ways[tree.root].sum())

    def each(self, wanted: Collection[int], stop: Stop) -> Shares:
        dtype, shares = np.int64 if self.count < 2**62 else object, {}
        flows = {self._tree.root: self._ways[self._tree.root].astype(dtype)}
        for node in reversed(self._tree.nodes):
            # How many ways there are to complete each partial solution.
            rest = (flows.pop(node) // np.maximum(self._ways[node], 1)).astype(dtype)
            flows |= {child: np.zeros(child.states, dtype) for child, _ in node.children}
            own = {
                i: np.zeros(len(values), dtype) for i, (values, _) in node.variables.items() if i in wanted
            }
            for edges, counts in self._edges(node, stop):
                through = (counts * rest[node.targets[edges]]).astype(dtype)
                for child, states in node.children:
                    np.add.at(flows[child], states[edges], through)
                for index, sums in own.items():
                    np.add.at(sums, node.variables[index][1][edges], through)
            for index, sums in own.items():
                shares[index] = Counter(
                    dict(zip(node.variables[index][0].tolist(), sums.tolist(), strict=True))
                )
        return shares

    def sample(self, size: int, rng: Random, stop: Stop) -> Columns:
        columns: Columns = {}
        wanted = {self._tree.root: np.zeros(size, np.int64)}
        for node in reversed(self._tree.nodes):
            states = wanted.pop(node)
            # Each draw is the rank of a partial solution among those of its state.
            ranks = np.array([rng.randrange(ways) for ways in self._ways[node][states].tolist()], object)
            chosen, needed = np.full(size, -1), np.zeros(node.states, bool)
            needed[states] = True
            for edges, counts in self._edges(node, stop):
                some = needed[node.targets[edges]].nonzero()[0]
                some = some[node.targets[edges][some].argsort(kind="stable")]
                targets = node.targets[edges][some]
                sums = np.concatenate([np.zeros(1, counts.dtype), counts[some].cumsum()])
                first, end = (sums[targets.searchsorted(states, side)] for side in ("left", "right"))
                here = (chosen < 0) & (ranks < end - first)
                places = sums.searchsorted((first[here] + ranks[here]).astype(sums.dtype), "right") - 1
                chosen[here] = edges.start + some[places]
                ranks -= end - first
            columns |= {
                i: values[positions[chosen]].tolist() for i, (values, positions) in node.variables.items()
            }
            wanted |= {child: states[chosen] for child, states in node.children}
        return columns

    def _edges(self, node: Node, stop: Stop) -> Iterator[tuple[slice, Array]]:
        """Some edges at a time, with the number of partial solutions that take each."""
        dtype = self._ways[node].dtype
        for start in range(0, len(node.targets), _AT_ONCE):
            stop.check()
            edges = slice(start, start + _AT_ONCE)
            counts = np.ones(len(node.targets[edges]), dtype)
            for child, states in node.children:
                counts *= self._ways[child][states[edges]].astype(dtype)
            yield edges, np.where(self._alive[node][edges], counts, 0) if node in self._alive else counts
