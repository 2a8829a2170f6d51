"""Builds the nodes of the graph: branch on a variable, propagate, split what is left, and reuse equal pieces.

A *piece* is some values that are still alive, and the rules that can still fail on them. Pieces that share no
variable are the children of one edge. What is cached about a piece does not depend on the order of
branching, so the orders take turns, each time for longer, and one profits from the other's work.
"""

from collections.abc import Collection, Generator
from functools import reduce
from itertools import count
from operator import and_, or_
from typing import Any

from fdc.engines.embedded.graph.graph import NOTHING, Edge, Nodes
from fdc.engines.embedded.graph.ordering import by_elimination, by_mentions
from fdc.engines.embedded.graph.rules import Remains, Rules, Work, positions

_TURNS = ((by_elimination, 4), (by_mentions, 1))
"""Each order, and its share of the time."""
_FIRST_TURN = 250_000
_STEPS_AT_ONCE = 300

Task = Generator["Task | None", Any, Any]
"""Yields a task to get its result, or None to let its driver pause. The driver's stack has no depth limit."""


class Branching:
    """With `shown`, solutions that agree on those variables are one, and the others get no nodes."""

    def __init__(self, rules: Rules, nodes: Nodes, shown: Collection[int] | None = None) -> None:
        self.children: Edge | None = None
        """In the end: the nodes whose solutions combine to those of the rules, or None if there are none."""
        self._rules, self._nodes, self._shown = rules, nodes, shown
        self._first = nodes.terminals(rules)
        self._masks = [*rules.clauses, *rules.charges, *(table.scope for table in rules.tables)]
        """By the rule's number. A table's is set to its open values before it is read."""
        self._first_charge, self._first_table = len(rules.clauses), len(rules.clauses) + len(rules.charges)
        self._mentioning = [0] * len(rules.spans)
        """For each variable, a bit for each rule."""
        self._having = [0] * len(rules.owner)
        """For each value, a bit for each clause."""
        self._clauses_of: dict[int, tuple[int, int]] = {}
        self._seen, self._bearing = [0] * len(rules.spans), [0] * len(rules.spans)
        """For each variable, its last values and the clauses that have some, since hashing a mask is slow."""
        self._remains: list[dict[int, Remains]] = [{} for _ in rules.tables]
        self._cache: dict[object, int | None] = {}
        self._priority: list[int] = []
        self._steps = 0
        self._width = (len(rules.owner) + len(self._masks)) // 7
        """About the bytes of a mask and a set of rules."""

    def run(self) -> Work:
        rules, scopes = self._rules, []
        for number, mask in enumerate(self._masks):
            scopes.append([rules.variable_of(literal) for literal in rules.literals(mask)])
            for variable in scopes[-1]:
                self._mentioning[variable] |= 1 << number
            for value in positions(mask) if number < self._first_table else ():
                self._having[value] |= 1 << number
            yield len(scopes[-1]) + mask.bit_count() // 4
        if 0 in rules.clauses:
            return
        everything = (1 << len(rules.owner)) - 1
        variables = list(range(len(rules.spans)))
        orders: dict[object, list[int]] = {}
        for doublings in count():
            for order, share in _TURNS:
                if order not in orders:
                    orders[order] = priority = [0] * len(rules.spans)
                    yield from order(scopes, priority)
                    for variable in self._shown or ():
                        priority[variable] += len(scopes) + len(priority)
                self._priority = orders[order]
                task = self._edge(everything, everything, (1 << len(self._masks)) - 1, variables.copy())
                if (yield from self._driven(task, _FIRST_TURN * share << doublings)):
                    return

    def _driven(self, task: Task, allowance: int) -> Generator[int, None, bool]:
        """Whether the task ended within the allowance."""
        stack, result = [task], None
        while stack and allowance > 0:
            try:
                subtask, result = stack[-1].send(result), None
                if subtask:
                    stack.append(subtask)
            except StopIteration as end:
                stack.pop()
                result = end.value
            if self._steps > _STEPS_AT_ONCE or not stack:
                spent, self._steps = self._steps * (2000 + self._width) // 3000, 0
                allowance -= spent
                yield spent
        self.children = result if not stack else None
        return not stack

    def _node(self, alive: int, values: int, active: int, variable: int) -> Task:
        """The node of a piece, or None if it has no solution."""
        own = alive & self._rules.spans[variable]
        hidden = self._shown is not None and variable not in self._shown
        edges = []
        for alike in self._alike(alive, own, active, variable):
            edge = yield from self._edge(alive ^ own ^ alike, values, active, [variable])
            if edge is not None and hidden:
                return NOTHING
            if edge is not None:
                edges.append(edge)
            yield None
        return self._nodes.node(tuple(edges)) if edges else None

    def _alike(self, alive: int, own: int, active: int, variable: int) -> list[int]:
        """The variable's values, in sets that no active rule tells apart."""
        values = positions(own)
        if len(values) == 2:
            return [1 << value for value in values]
        tables = [
            (self._rules.tables[at].having, self._left(at, alive).rows)
            for at in positions((active & self._mentioning[variable]) >> self._first_table)
        ]
        sets: dict[object, int] = {}
        for value in values:
            key = (self._having[value] & active, *[having[value] & rows for having, rows in tables])
            sets[key] = sets.get(key, 0) | 1 << value
        self._steps += len(values) * (2 + len(tables))
        return list(sets.values())

    def _edge(self, alive: int, values: int, active: int, changed: list[int]) -> Task:
        """The children of the edge on which the `changed` variables have lost values; None for a dead end."""
        broken: list[int] = []
        alive, active = self._propagated(alive, active, changed, broken)
        if not alive:
            return None
        children = [self._nodes.charge(map(self._rules.charges.__getitem__, broken))] if broken else []
        pieces, free = self._split(alive, alive & values, active)
        for key, variable in pieces:
            if key not in self._cache:
                self._cache[key] = yield self._node(alive, key[0], key[1], variable)
                self._nodes.hold(self._width + 250)
            node = self._cache[key]
            if node is None:
                return None
            children.append(node)
        spans, owner, shown = self._rules.spans, self._rules.owner, self._shown
        while free:
            value = free.bit_length() - 1
            own = free & spans[owner[value]]
            free ^= own
            if shown is None or owner[value] in shown:
                children.append(self._first + value if own == 1 << value else self._choice(own))
        self._steps += len(children) + 5
        return tuple(children) or (NOTHING,)

    def _choice(self, own: int) -> int:
        """The node of one variable that may take any of some values."""
        node = self._cache.get(own)
        if node is None:
            node = self._nodes.node(tuple([(self._first + value,) for value in positions(own)]))
            self._cache[own] = node
            self._steps += own.bit_count()
        return node

    def _propagated(self, alive: int, active: int, changed: list[int], broken: list[int]) -> tuple[int, int]:
        """The values and rules that are left; no values at a dead end. Adds the charges that are `broken`."""
        spans, owner, masks = self._rules.spans, self._rules.owner, self._masks
        first_charge, first_table, mentioning = self._first_charge, self._first_table, self._mentioning
        steps = tables = 0
        while changed or tables:
            if not changed:
                at = tables.bit_length() - 1
                left = self._left(at, alive)
                lost = alive & self._rules.tables[at].scope ^ left.supported
                if not left.supported:
                    alive = 0
                    break
                if lost:
                    alive ^= lost
                    changed += [v for v, span in self._rules.tables[at].spans.items() if lost & span]
                if not left.open:
                    active ^= 1 << first_table + at
                tables ^= 1 << at
                continue
            variable = changed.pop()
            own = alive & spans[variable]
            active ^= active & (self._clauses_of.get(own) or self._clauses(own))[0]
            pending = active & mentioning[variable]
            steps += 2
            if waiting := pending >> first_table:
                tables |= waiting
                pending ^= waiting << first_table
            while pending:
                steps += 1
                number = pending.bit_length() - 1
                pending ^= 1 << number
                rest = masks[number] & alive
                if number >= first_charge:
                    if not rest:
                        active ^= 1 << number
                        broken.append(masks[number])
                elif not rest:
                    self._steps += steps
                    return 0, 0
                else:
                    other = owner[rest.bit_length() - 1]
                    own = alive & spans[other]
                    if rest & own == rest != own:
                        alive ^= own ^ rest
                        changed.append(other)
        self._steps += steps
        return alive, active

    def _split(self, alive: int, rest: int, active: int) -> tuple[list[tuple[Any, int]], int]:
        """Each piece's key and the variable to branch on; and the values of the variables in no piece."""
        spans, owner, masks, priority = self._rules.spans, self._rules.owner, self._masks, self._priority
        linked: dict[int, int] = {}
        shapes = {}
        for at in positions(active >> self._first_table):
            left = self._left(at, alive)
            masks[self._first_table + at], shapes[at] = left.open, left.shape
            for variable in left.variables:
                linked[variable] = linked.get(variable, 0) | 1 << self._first_table + at
        self._steps += active.bit_count()
        pieces = []
        known, seen, bearing, steps = self._clauses_of, self._seen, self._bearing, 0
        while active:
            rules_before, values_before = active, rest
            pending, best, highest = 1 << active.bit_length() - 1, 0, -1
            while pending:
                active ^= pending
                reached = 0
                for number in positions(pending):
                    reached |= masks[number]
                reached &= rest
                pending = 0
                while reached:
                    steps += 2
                    variable = owner[reached.bit_length() - 1]
                    own = rest & spans[variable]
                    rest ^= own
                    reached &= rest
                    if own != seen[variable]:
                        seen[variable], bearing[variable] = own, (known.get(own) or self._clauses(own))[1]
                    pending |= bearing[variable]
                    if variable in linked:
                        pending |= linked[variable]
                    if priority[variable] > highest:
                        best, highest = variable, priority[variable]
                pending &= active
            rules = rules_before ^ active
            tables = [shapes[at] for at in positions(rules >> self._first_table)] if shapes else ()
            pieces.append(((values_before ^ rest, rules, *tables), best))
        self._steps += steps
        return pieces, rest

    def _clauses(self, own: int) -> tuple[int, int]:
        """The clauses that have all of one variable's values, and those that have some."""
        having = [self._having[value] for value in positions(own)]
        found = self._clauses_of[own] = reduce(and_, having), reduce(or_, having)
        self._steps += len(having) // 2
        self._nodes.hold(2 * self._width + 200)
        return found

    def _left(self, at: int, alive: int) -> Remains:
        table, known = self._rules.tables[at], self._remains[at]
        alive &= table.scope
        left = known.get(alive)
        self._steps += 2
        if left is None:
            left = table.remains(alive)
            left = known[alive] = known.setdefault(left.supported, left)
            self._steps += 10 + 2 * len(table.spans) + left.rows.bit_count() // 2 + len(table.rows) // 500
            self._nodes.hold((len(left.shape) + 4) * (self._width + 80) + len(table.rows) // 4)
        return left
