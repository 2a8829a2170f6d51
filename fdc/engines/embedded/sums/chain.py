"""Lays a part out as a chain of layers, whose paths are its solutions and whose edges carry the totals."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.table.jointree import JoinTree, Node
from fdc.engines.embedded.table.tabulate import Table, Tabulator
from fdc.ir import terms as t
from fdc.ir.terms import Term

MOST_EDGES = 100_000

_SMALL_PIECE = 16
_LARGEST_JOIN = 20_000
_WIDEST = 40

Spans = dict[Term, frozenset[int]]


@dataclass
class Chain:
    """`weights` has the nodes of the chain in order, each with a row of subtotals for each edge."""

    tree: JoinTree
    weights: dict[Node, Array]


def build_chain(part: Part, totals: Sequence[Term], stop: Stop) -> Chain:
    """Groups and arithmetic are tabulated into pieces first; each piece then becomes one layer."""
    tabulator, pieces, spans, _ = _pieces(part, totals, stop)
    links = [sorted(span) for span in dict.fromkeys(spans.values()) if len(span) > 1]
    running = tabulator.unit()
    weights = {}
    edges = 0
    for at in _narrow_order(len(pieces), links, stop):
        if edges + running.rows * pieces[at].rows > 4 * MOST_EDGES:
            raise Unfit
        running, subtotals = tabulator.join(running, pieces[at], totals)
        weights[running.node] = subtotals
        edges += len(running.node.targets)
        if edges > MOST_EDGES:
            raise Unfit
    return Chain(JoinTree(tabulator.nodes), weights)


def piece_spans(part: Part, totals: Sequence[Term], stop: Stop) -> tuple[Spans, dict[int, frozenset[int]]]:
    """The pieces that each constraint spans, and those of each variable."""
    return _pieces(part, totals, stop)[2:]


def _pieces(
    part: Part, totals: Sequence[Term], stop: Stop
) -> tuple[Tabulator, list[Table], Spans, dict[int, frozenset[int]]]:
    """The pieces; and for each constraint, addend and variable, the positions of those that it spans."""

    def stays_small(tables: list[Table], rows: int) -> bool:
        if any(table.numeric for table in tables):
            return True
        before = [table.rows for table in tables]
        return rows <= max(sum(before), _SMALL_PIECE) and math.prod(before) <= _LARGEST_JOIN

    tabulator = Tabulator(part, stop, totals)
    tabulator.join_linked(stays_small)
    pieces = tabulator.tables()
    position = {piece: at for at, piece in enumerate(pieces)}
    homes = {index: frozenset({position[leaf.current()]}) for index, leaf in tabulator.leaves.items()}

    def span(term: Term) -> frozenset[int]:
        return frozenset().union(*(homes[index] for index in t.variables(term)))

    for index, definition in part.definitions.items():
        homes[index] = span(definition.args[1])
    roots = [*part.constraints, *(arg for total in totals for arg in total.args)]
    return tabulator, pieces, {root: span(root) for root in roots}, homes


def _narrow_order(size: int, links: list[list[int]], stop: Stop) -> list[int]:
    """An order of the pieces in which few links are half done at any time.

    Pieces and links form a graph. Removing the vertex with the fewest neighbours again and again gives a
    tree whose branches are independent; they are then walked one at a time from the top, the largest last.
    """
    neighbours: list[set[int]] = [set() for _ in range(size)] + [set(link) for link in links]
    for vertex, link in enumerate(links, size):
        for piece in link:
            neighbours[piece].add(vertex)
    heap = [(len(near), vertex) for vertex, near in enumerate(neighbours)]
    heapq.heapify(heap)
    removed: dict[int, int] = {}
    while heap:
        degree, vertex = heapq.heappop(heap)
        near = neighbours[vertex]
        if vertex in removed or degree != len(near):
            continue
        if degree > _WIDEST:
            raise Unfit
        stop.check()
        removed[vertex] = len(removed)
        for other in near:
            neighbours[other] |= near
            neighbours[other] -= {vertex, other}
            heapq.heappush(heap, (len(neighbours[other]), other))
    branches: dict[int | None, list[int]] = {}
    weight = dict.fromkeys(removed, 1)
    for vertex in removed:
        parent = min(neighbours[vertex], key=removed.__getitem__, default=None)
        branches.setdefault(parent, []).append(vertex)
        if parent is not None:
            weight[parent] += weight[vertex]
    order = []
    stack: list[int | None] = [None]
    while stack:
        top = stack.pop()
        if top is not None and top < size:
            order.append(top)
        stack += sorted(branches.get(top, ()), key=weight.__getitem__, reverse=True)
    return order
