"""A compiled part: its graph, and what the terminals mean."""

from collections.abc import Collection, Generator, Iterator, Sequence
from itertools import product
from random import Random

import numpy as np

from fdc.core.graph import connected
from fdc.core.intset import BOTH, EMPTY, FALSE, TRUE, IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, as_set, contained
from fdc.engines.embedded.graph.branching import Branching
from fdc.engines.embedded.graph.encoding import Addend, Encoding
from fdc.engines.embedded.graph.graph import Graph, Nodes
from fdc.engines.embedded.graph.rules import positions
from fdc.engines.embedded.graph.separation import Separation
from fdc.engines.embedded.graph.totals import Solutions, within
from fdc.engines.embedded.parts import Part
from fdc.ir import terms as t
from fdc.model.tree import Limits

_BOOLEAN = (EMPTY, FALSE, TRUE, BOTH)
_BUNDLE = 100


class Compiled:
    def __init__(self, separation: Separation) -> None:
        self.uses, self.shared, self.domains = separation.uses, separation.shared, separation.choices.domains
        self.graph: Graph | None = None
        """None if there is no solution."""
        self.flags: dict[int, tuple[slice, Array]] = {}
        """For each Boolean: the terminals of its variable in the graph, and those that make it true."""
        self.numbers: dict[int, tuple[slice, Array, Array]] = {}
        """For each other variable: such terminals, and the least and greatest value that each stands for."""
        self.stretched: list[int] = []
        """The variables of which a terminal stands for several values."""
        self._separation = separation

    def build(self, shown: Collection[int] | None) -> Generator[int, None, None]:
        """With `shown`, the graph tells apart only those Booleans, and serves only to count."""
        nodes, children, amounts = Nodes(), list[int](), []
        for part, addends in (yield from self._islands()):
            encoding = Encoding(part, addends, shown or ())
            yield from encoding.run()
            rules, first = encoding.rules, nodes.size
            variables = {rules.variable_of(encoding.flags[i]) for i in part.domains if i in (shown or ())}
            branching = Branching(rules, nodes, None if shown is None else variables)
            yield from branching.run()
            if branching.children is None:
                return
            children += branching.children
            ends = [*rules.starts[1:], len(rules.owner)]
            spans = [slice(first + start, first + end) for start, end in zip(rules.starts, ends, strict=True)]
            amounts += [(total, spans[variable], values) for total, variable, values in encoding.amounts]
            for index, literal in encoding.flags.items():
                self.flags[index] = (
                    spans[rules.variable_of(literal)],
                    np.array(positions(literal), int) + first,
                )
                yield 2
            for index, ((variable, lows), highs) in encoding.numbers.items():
                self.numbers[index] = spans[variable], lows, highs
                self.stretched += [index] if (lows != highs).any() else []
        yield from nodes.finish(tuple(children))
        self.starts = np.array(nodes.starts)
        """For each variable of the graph, its first terminal."""
        self.amounts = np.zeros((len(self.uses), nodes.size), np.int64)
        """What each terminal adds to each total."""
        for total, span, values in amounts:
            self.amounts[total, span] += values
        for charge, terminal in nodes.charges.items():
            for total, amount in charge:
                self.amounts[total, terminal] = amount
        truths = [terminals for _, terminals in self.flags.values()]
        self._truths = np.concatenate([*truths, np.zeros(0, int)])
        self._truth_of = np.arange(len(truths)).repeat(list(map(len, truths)))
        self.variable_of = np.arange(len(self.starts)).repeat(np.diff(self.starts, append=nodes.size))
        """For each terminal."""
        self._flagged = self.variable_of[[span.start for span, _ in self.flags.values()]]
        self.graph = nodes.graph

    def cases(
        self, limits: Limits, shared: Sequence[int], stop: Stop, rng: Random | None = None
    ) -> Iterator[tuple[Limits, Solutions]]:
        """The limits with each combination of the shared variables, unless that plainly has no solution."""
        domains = (
            self.domains | {i: d for use in self.uses for i, d in use.part.domains.items()} if shared else {}
        )
        combinations = list(product(*(domains[i] & limits.get(i, domains[i]) for i in shared)))
        if rng:
            rng.shuffle(combinations)
        for combination in combinations:
            stop.check()
            fixed = {**limits, **dict(zip(shared, map(IntSet.single, combination), strict=True))}
            if graph := self.graph and self.graph.only(self._allowed(fixed)):
                allowed = [use.valid(fixed, stop)[use.index] for use in self.uses]
                constants = [use.total.value[1] for use in self.uses]
                if solutions := within(graph, self.amounts, constants, allowed, stop):
                    yield fixed, solutions

    def values(self, terminals: Array, limits: Limits) -> dict[int, IntSet]:
        """The values that the marked terminals stand for."""
        true = np.bincount(self._truth_of[terminals[self._truths]], minlength=len(self.flags))
        either = np.add.reduceat(terminals, self.starts, dtype=int)[self._flagged]
        kinds = 2 * (true > 0) + (either > true)
        found = dict(zip(self.flags, map(_BOOLEAN.__getitem__, kinds.tolist()), strict=True))
        for index, (span, lows, highs) in self.numbers.items():
            lows = lows[terminals[span]]
            if index in self.stretched:
                runs = IntSet.of_runs(zip(lows.tolist(), highs[terminals[span]].tolist(), strict=True))
                found[index] = runs & limits.get(index, runs)
            else:
                found[index] = IntSet.of(lows.tolist()) if len(lows) < 8 else as_set(np.unique(lows))
        return found

    def stretches(self, index: int, limits: Limits) -> list[IntSet]:
        """For each terminal of a stretched variable, its values within the limits."""
        _, lows, highs = self.numbers[index]
        limit = limits.get(index, self.domains[index])
        return [IntSet.between(*run) & limit for run in zip(lows.tolist(), highs.tolist(), strict=True)]

    def _allowed(self, limits: Limits) -> Array:
        allowed = np.ones(self.amounts.shape[1], bool)
        for index, values in limits.items():
            if index in self.flags:
                span, truths = self.flags[index]
                before = allowed[truths]
                allowed[span] &= 0 in values
                allowed[truths] = before & (1 in values)
            elif index in self.stretched:
                allowed[self.numbers[index][0]] &= list(map(bool, self.stretches(index, limits)))
            elif index in self.numbers:
                allowed[self.numbers[index][0]] &= contained(self.numbers[index][1], values)
        return allowed

    def _islands(self) -> Generator[int, None, list[tuple[Part, list[Addend]]]]:
        """What only the totals connect is compiled separately, which keeps the masks short."""
        choices = self._separation.choices
        if not self.uses:
            return [(choices, [])]
        addends = [(at, *each) for at, use in enumerate(self.uses) for each in t.addends(use.total)[0]]
        scopes = []
        for term in (*choices.constraints, *(term for _, _, term in addends)):
            scopes.append(t.variables(term))
            yield 2 + len(scopes[-1]) // 4
        islands: list[tuple[Part, list[Addend]]] = []
        rules = len(choices.constraints)
        for indices, links in connected(choices.domains, scopes):
            if not islands or len(islands[-1][0].domains) + len(indices) > _BUNDLE:
                islands.append((Part({}, []), []))
            part, own = islands[-1]
            part.domains.update((index, choices.domains[index]) for index in indices)
            part.constraints += [choices.constraints[at] for at in links if at < rules]
            own += [addends[at - rules] for at in links if at >= rules]
        return islands
