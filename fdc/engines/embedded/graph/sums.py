"""Follows every cost of a graph's solutions, as a tally for each node below which the totals vary."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, takewhile
from operator import eq
from random import Random
from typing import Generic

import numpy as np

from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.graph.graph import Graph
from fdc.engines.embedded.graph.tallies import T, Tally
from fdc.engines.embedded.method import OverBudget

_MOST_BYTES = 250_000_000
_SHORT = 8
_FEW_OPTIONS = 40
_MOST_OPTIONS = 50_000
_LONG = 200
_LONG_BYTES = 50_000


@dataclass
class _Bundle(Generic[T]):
    """The edges of one node that have the same varying children."""

    edges: list[int]
    children: list[int]
    own: T
    below: T
    """Of the children together."""
    whole: T
    partial: list[T] | None = None
    """The tallies before each child, once a draw has needed them."""


class Sums(Generic[T]):
    def __init__(self, graph: Graph, varies: Array, tally: Tally[T]) -> None:
        self.tally = tally
        self._graph, self._root, self.bytes = graph, graph.size - 1, 0
        self._bundles: dict[int, list[_Bundle[T]]] = {}
        self._below: dict[int, T] = {}
        self._options: dict[object, tuple[list[int], list[int]]] = {}
        self._sizes: dict[int, int] = {}
        self._steps: dict[int, int] = {}
        """What it costs to take a long tally through a node: edge by edge, or if that is less, its size."""
        links = varies[graph.children].nonzero()[0]
        children = defaultdict(list)
        for edge, child in zip(graph.holder[links].tolist(), graph.children[links].tolist(), strict=True):
            children[edge].append(child)
        first_edge = graph.first_edge.tolist()
        for node in [*varies[:-1].nonzero()[0].tolist(), self._root]:
            alike = defaultdict(list)
            for edge in range(first_edge[node], first_edge[node + 1]):
                alike[tuple(children.get(edge, ()))].append(edge)
            self._add(node, alike)

    @cached_property
    def allowed(self) -> T:
        """The tally of the solutions whose totals are allowed."""
        return self.tally.allowed(self._below[self._root])

    def through(self, wanted: Array) -> dict[int, int]:
        """For each edge of a wanted node that varies, the weight of the allowed solutions that take it.

        The parents of a wanted node must be wanted.
        """
        tally, weights = self.tally, {}
        around, wanting = {self._root: tally.one}, set(wanted.nonzero()[0].tolist())
        for node in reversed(self._bundles):
            if node not in around:
                continue
            rest = around.pop(node)
            for bundle in self._bundles[node]:
                whole = bundle.below if rest is tally.one else self._with_all(rest, bundle.children)
                for edge in bundle.edges:
                    weights[edge] = tally.weight(tally.allowed(tally.times(whole, tally.of([edge]))))
                children = [child for child in bundle.children if child in wanting]
                if children and any(weights[edge] for edge in bundle.edges):
                    others = self._with_all(rest, [c for c in bundle.children if c not in wanting])
                    self._hand_down(tally.times(others, bundle.own), children, around)
                    wanting -= {c for c in children if tally.completes(around[c], self._below[c])}
            self.bytes -= tally.bytes(rest)
        return weights

    def draw(self, rng: Random) -> dict[int, int]:
        """An allowed solution, as its edge at each node that varies. There must be one."""
        edges = {}
        pending = [(self._root, self._pick(rng, self._totals))]
        self.tally.stop.check()
        while pending:
            node, key = pending.pop()
            at = self._pick(rng, self._wholes, node, key) if len(self._bundles[node]) > 1 else 0
            for position, child in reversed(list(enumerate(self._bundles[node][at].children))):
                share = self._pick(rng, self._shares, node, at, position, key)
                pending.append((child, share))
                key -= share
            edges[node] = self._pick(rng, self._edges, node, at, key)
        return edges

    def _pick(self, rng: Random, options: Callable[..., tuple[Array, Array]], *place: int) -> int:
        """One of some options, each of which comes with its value. Many draws meet the same few."""
        known = self._options.get((options.__name__, *place))
        if known is None:
            self.tally.stop.check()
            choices, values = options(*place)
            weights = self.tally.chances(values)
            possible = weights.nonzero()[0]
            known = choices[possible].tolist(), list(accumulate(weights[possible].tolist()))
            if not place or (len(possible) <= _FEW_OPTIONS and len(self._options) < _MOST_OPTIONS):
                self._options[options.__name__, *place] = known
        return known[0][bisect_right(known[1], rng.randrange(known[1][-1])) if known[0][1:2] else 0]

    def _totals(self) -> tuple[Array, Array]:
        return self.tally.items(self.allowed)

    def _wholes(self, node: int, key: int) -> tuple[Array, Array]:
        values = [self.tally.at(bundle.whole, np.array([key])) for bundle in self._bundles[node]]
        return np.arange(len(values)), np.concatenate(values)

    def _shares(self, node: int, at: int, position: int, key: int) -> tuple[Array, Array]:
        """What one child of a bundle may cost, if it and what comes before it cost `key`."""
        bundle = self._bundles[node][at]
        keys, values = self.tally.items(self._below[bundle.children[position]])
        end = keys.searchsorted(key, "right")
        before = self.tally.at(self._partial(bundle)[position], key - keys[:end])
        return keys[:end], self.tally.both(values[:end], before)

    def _edges(self, node: int, at: int, key: int) -> tuple[Array, Array]:
        edges = np.array(self._bundles[node][at].edges)
        edges = edges[self.tally.keys[edges] == key]
        return edges, self.tally.values[edges]

    def _add(self, node: int, alike: dict[tuple[int, ...], list[int]]) -> None:
        tally, sizes, bundles, steps = self.tally, self._sizes, [], 0
        uses = Counter(chain.from_iterable(alike))
        rank = {c: (sizes[c] if sizes[c] > _LONG else 0, uses[c], sizes[c], c) for c in uses}
        before: list[int] = []
        partial = [tally.one]
        # In this order, a bundle starts with as many as it can of the children of the one before.
        for children, edges in sorted((sorted(c, key=rank.__getitem__)[::-1], e) for c, e in alike.items()):
            shared = len(list(takewhile(bool, map(eq, children, before[: len(partial) - 1]))))
            del partial[shared + 1 :]
            below = partial[-1]
            for at, child in enumerate(children[shared:], shared + 1):
                below = self._with(below, child)
                if at == len(partial) and tally.bytes(below) < _LONG_BYTES:
                    partial.append(below)
            own, before = tally.of(edges), children
            whole = tally.times(below, own) if children else own
            bundles.append(_Bundle(edges, children, own, self._held(below), self._held(whole)))
            steps += len(edges) + sum(map(self._steps.__getitem__, children))
        self._below[node] = below = self._held(tally.plus([bundle.whole for bundle in bundles]))
        self._bundles[node], sizes[node] = bundles, tally.size(below)
        self._steps[node] = min(steps + len(bundles), sizes[node])

    def _with_all(self, start: T, nodes: list[int]) -> T:
        for node in nodes:
            start = self._with(start, node)
        return start

    def _with(self, start: T, node: int) -> T:
        """Two long tallies would take the product of their lengths, so one goes through the other's edges."""
        tally, size = self.tally, self._sizes[node]
        if size <= _SHORT:
            return tally.times(start, self._below[node])
        ours = tally.size(start)
        if min(ours, size) <= self._steps[node]:
            return tally.times(*((start, self._below[node]) if size <= ours else (self._below[node], start)))
        found: list[T] = []
        for bundle in self._bundles[node]:
            found = [tally.plus([*found, self._with_all(tally.times(start, bundle.own), bundle.children)])]
        return found[0]

    def _hand_down(self, rest: T, children: list[int], around: dict[int, T]) -> None:
        """Give each child the tally of everything but itself. Halving takes n log n steps for that."""
        if len(children) > 1:
            left, right = children[: len(children) // 2], children[len(children) // 2 :]
            self._hand_down(self._with_all(rest, right), left, around)
            self._hand_down(self._with_all(rest, left), right, around)
            return
        if children[0] in around:
            self.bytes -= self.tally.bytes(around[children[0]])
            rest = self.tally.plus([around[children[0]], rest])
        around[children[0]] = self._held(rest)

    def _partial(self, bundle: _Bundle[T]) -> list[T]:
        if bundle.partial is None:
            partial = [bundle.own]
            for child in bundle.children[:-1]:
                partial.append(self._held(self._with(partial[-1], child)))
            bundle.partial = partial
        return bundle.partial

    def _held(self, tally: T) -> T:
        self.bytes += self.tally.bytes(tally)
        if self.bytes > _MOST_BYTES:
            raise OverBudget(f"the values of its totals need more than {_MOST_BYTES // 10**6} MB")
        return tally
