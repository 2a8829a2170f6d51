"""Counts a compiled part's solutions, also for each value, and draws them uniformly."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import reduce
from random import Random

import numpy as np

from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, contained
from fdc.engines.embedded.graph.compiled import Compiled
from fdc.engines.embedded.graph.points import Counts
from fdc.engines.embedded.graph.sums import Sums
from fdc.engines.embedded.graph.totals import SLOW, Solutions
from fdc.engines.embedded.method import OverBudget
from fdc.engines.embedded.parts import limited
from fdc.engines.embedded.population import Columns, Population, Shares, completed, draws, weighted
from fdc.model.tree import Limits

_MOST_CASES = 256
_MOST_TRIES = 8
_MOST_BYTES = 500_000_000


class GraphPopulation(Population):
    """Whatever a use leaves open besides its total is enumerated, so that it counts each solution once."""

    def __init__(self, compiled: Compiled, limits: Limits, wanted: Collection[int], stop: Stop) -> None:
        domains = {
            index: domain
            for use in compiled.uses
            for index, domain in limited(use.part.domains, limits).items()
            if index in compiled.shared or index in wanted or index not in (use.index, *use.part.definitions)
        }
        if math.prod(domain.size for domain in domains.values()) > _MOST_CASES:
            raise OverBudget("what uses its totals has too many choices")
        self._compiled, self._enumerated = compiled, list(domains)
        self._cases: list[_Case] = []
        for fixed, solutions in compiled.cases(limits, self._enumerated, stop):
            self._cases.append(_Case(compiled, fixed, solutions, stop))
            if sum(case.sums.bytes for case in self._cases if case.sums) > _MOST_BYTES:
                raise OverBudget("the values of its totals need too much memory")
        self._cases = [case for case in self._cases if case.count]
        self.count = sum(case.count for case in self._cases)

    def each(self, wanted: Collection[int], stop: Stop) -> Shares:
        compiled = self._compiled
        shares: Shares = defaultdict(Counter)
        for case in self._cases:
            flows = case.flows(stop)
            for index in wanted:
                stop.check()
                if index in self._enumerated:
                    shares[index][case.limits[index].low] += case.count
                elif index in compiled.flags:
                    true = sum(flows[compiled.flags[index][1]].tolist())
                    shares[index].update({0: case.count - true, 1: true})
                elif index in compiled.stretched:
                    own = flows[compiled.numbers[index][0]].tolist()
                    for values, flow in zip(compiled.stretches(index, case.limits), own, strict=True):
                        shares[index].update(dict.fromkeys(values, flow // values.size))
                elif index in compiled.numbers:
                    span, lows, _ = compiled.numbers[index]
                    for value, flow in zip(lows.tolist(), flows[span].tolist(), strict=True):
                        shares[index][value] += flow
        return shares

    def sample(self, size: int, rng: Random, stop: Stop) -> Columns:
        compiled = self._compiled
        cases = np.array(weighted([case.count for case in self._cases], size, rng))
        terminals = np.zeros((len(compiled.starts), size), np.int32)
        totals = np.zeros((len(compiled.uses), size), np.int64)
        for at in np.unique(cases).tolist():
            self._cases[at].draw((cases == at).nonzero()[0], terminals, totals, rng, stop)
        columns = {i: [self._cases[at].limits[i].low for at in cases.tolist()] for i in self._enumerated}
        for index, (span, truths) in compiled.flags.items():
            stop.check()
            row = terminals[compiled.variable_of[span.start]]
            columns[index] = (
                (row == truths if len(truths) == 1 else np.isin(row, truths)).astype(int).tolist()
            )
        for index, (span, lows, _) in compiled.numbers.items():
            stop.check()
            row = terminals[compiled.variable_of[span.start]] - span.start
            if index not in compiled.stretched:
                columns[index] = lows[row].tolist()
            elif index not in columns:
                stretches = compiled.stretches(index, self._cases[0].limits)
                columns[index] = [draws(stretches[at], 1, rng)[0] for at in row.tolist()]
        for use, amounts in zip(compiled.uses, totals, strict=True):
            columns[use.index] = (amounts + use.total.value[1]).tolist()
            completed(use.part, columns, size, stop)
        return {index: column for index, column in columns.items() if index >= 0}


class _Case:
    def __init__(self, compiled: Compiled, limits: Limits, solutions: Solutions, stop: Stop) -> None:
        self.limits, self._compiled, self._graph = limits, compiled, solutions.graph
        self._solutions = solutions
        graph, sizes = solutions.graph, np.ones(solutions.graph.terminals, object)
        for index in compiled.stretched:
            sizes[compiled.numbers[index][0]] = [each.size for each in compiled.stretches(index, limits)]
        self._nodes, self._edges = graph.up(sizes, np.multiply, np.add, stop=stop)
        self.count = int(self._nodes[-1])
        self.sums = None
        if solutions.limited:
            self._varies = reduce(np.logical_or, [total.varies for total in solutions.limited])
            steady = np.where(self._varies, 1, self._nodes)[graph.children]
            ways = np.multiply.reduceat(steady, graph.first_link[:-1])
            tally = Counts(
                solutions.limited, ways.astype(np.int64) if self.count < 2**62 else ways, SLOW, stop
            )
            self.sums = Sums(graph, self._varies, tally)
            self.count = tally.weight(self.sums.allowed)

    def flows(self, stop: Stop) -> Array:
        """For each node, the number of solutions that reach it."""
        graph = self._graph
        nodes, edges = np.zeros(graph.size, object), np.zeros(len(graph.source), object)
        known = np.zeros(len(edges), bool)
        if self.sums:
            self.sums.tally.renew(10 * SLOW, stop)
            through = self.sums.through(self._varies)
            edges[list(through)], known = list(through.values()), self._varies[graph.source]
        nodes[-1] = self.count
        for level in reversed(graph.levels):
            stop.check()
            sources = graph.source[level.edges]
            shared = nodes[sources] // self._nodes[sources] * self._edges[level.edges]
            edges[level.edges] = np.where(known[level.edges], edges[level.edges], shared)
            np.add.at(nodes, graph.children[level.links], edges[graph.holder[level.links]])
        return nodes

    def draw(self, places: Array, terminals: Array, totals: Array, rng: Random, stop: Stop) -> None:
        """Write solutions into columns of `totals`, and of `terminals`, which has a row a variable."""
        if not self.sums:
            self._descend(places, {}, terminals, totals, rng, stop)
        elif self._nodes[-1] > _MOST_TRIES * self.count:
            self.sums.tally.renew(10 * SLOW, stop)
            drawn = {place: self.sums.draw(rng) for place in places.tolist()}
            self._descend(places, drawn, terminals, totals, rng, stop)
        else:
            # Most solutions meet the limits, so those that do not are drawn again.
            while len(places):
                totals[:, places] = 0
                self._descend(places, {}, terminals, totals, rng, stop)
                each = zip(totals, self._solutions.constants, self._solutions.totals, strict=True)
                fits = [contained(sums[places] + constant, total.allowed) for sums, constant, total in each]
                places = places[~np.logical_and.reduce(fits)]

    def _descend(
        self,
        places: Array,
        drawn: dict[int, dict[int, int]],
        terminals: Array,
        totals: Array,
        rng: Random,
        stop: Stop,
    ) -> None:
        """`drawn` has for each place its edges at the nodes that vary, or is empty to ignore the limits."""
        graph, compiled = self._graph, self._compiled
        arriving = defaultdict(list, {graph.size - 1: [places]})
        for node in reversed(range(graph.terminals, graph.size)):
            if node not in arriving:
                continue
            stop.check()
            here = np.concatenate(arriving.pop(node))
            first, end = graph.first_edge[node : node + 2]
            if drawn and self._varies[node]:
                edges = np.array([drawn[place][node] for place in here.tolist()])
            else:
                edges = first + np.array(weighted(self._edges[first:end].tolist(), len(here), rng))
            for edge in sorted(set(edges.tolist())):
                taking, children = (
                    here[edges == edge],
                    graph.children[slice(*graph.first_link[edge : edge + 2])],
                )
                reached = children[children < graph.terminals]
                terminals[compiled.variable_of[reached, None], taking] = reached[:, None]
                if len(totals):
                    totals[:, taking] += compiled.amounts[:, reached].sum(axis=1)[:, None]
                for child in children[children >= graph.terminals].tolist():
                    arriving[child].append(taking)
