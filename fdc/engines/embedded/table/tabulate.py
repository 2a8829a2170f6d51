"""Builds a join tree for a part, bottom up.

Every free variable starts as a table of its own. Joining two tables takes all pairs of rows, computes each
term whose arguments are now at hand, drops the rows that break a constraint and the columns that nothing
needs any more, and merges equal rows. Sums and other long operations are folded a few arguments at a time,
so a table keeps a subtotal instead of the values behind it.

Before the first large join, all joins are *rehearsed* on a sample of each table's rows. That estimates their
sizes, so that a hopeless part is refused in milliseconds.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from operator import itemgetter

import numpy as np

from fdc.analysis.fitting import magnitude
from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import FOLDS, LARGEST, Array, as_array, compute, contained
from fdc.engines.embedded.method import OverBudget, WrongShape
from fdc.engines.embedded.parts import Part, counted, exclusive, is_cardinality
from fdc.engines.embedded.table.distinct import distinct_rows
from fdc.engines.embedded.table.jointree import Node
from fdc.ir import terms as t
from fdc.ir.terms import Term

MOST_ROWS = 4_000_000
"""In one join."""
MOST_CELLS = 120_000_000
"""Computed over all joins, which bounds the time lost on a part that turns out too large."""

_SUM_PENALTY = 64
_REHEARSED_FROM = 50_000
_SAMPLE = 4_000
_BENEFIT_OF_DOUBT = 1.5


@dataclass(eq=False)
class Fold:
    """Some arguments of a long operation, combined. A sum also knows the range of the others."""

    column: Array
    arguments: int
    low: int = 0
    high: int = 0


@dataclass(eq=False)
class Table:
    rows: int
    columns: dict[Term, Array] = field(default_factory=dict)
    folds: dict[Term, Fold] = field(default_factory=dict)
    scale: float = 1
    """In a rehearsal, for how many rows each stands."""
    node: Node = field(init=False)
    successor: "Table | None" = None

    @property
    def size(self) -> float:
        return self.rows * self.scale

    def current(self) -> "Table":
        """The table that this one has become part of."""
        table = self
        while table.successor:
            table = table.successor
        if self.successor:
            self.successor = table
        return table


class Tabulator:
    def __init__(self, part: Part, stop: Stop, rehearsal: bool = False) -> None:
        largest = magnitude(part.domains, part.constraints)
        free = [index for index in part.domains if index not in part.definitions]
        if largest > LARGEST:
            raise WrongShape("its numbers are too large")
        if any(part.domains[index].size > MOST_ROWS for index in free):
            raise WrongShape(f"a variable has more than {MOST_ROWS:,} values")
        self._nodes: list[Node] = []
        self._part, self._rehearsed = part, rehearsal
        self._random = np.random.default_rng(0) if rehearsal else None
        self._leeway = _BENEFIT_OF_DOUBT if rehearsal else 1
        self._dtype = np.int32 if largest < 2**30 else np.int64
        self._stop = stop
        self._cells = MOST_CELLS * self._leeway
        self._bounds = Intervals(part.domains)
        self._domains = part.domains
        self._checks = set(part.checks)
        self._exclusive = {check.args[0] for check in part.checks if exclusive(check)}
        # A computed variable is an operation on its formula.
        self._formulas = {definition.args[0]: definition.args[1] for definition in part.definitions.values()}
        self._allowed = {term: part.domains[variable.value] for variable, term in self._formulas.items()}
        self._allowed.update(filter(None, map(counted, part.checks)))
        self._users: defaultdict[Term, list[tuple[Term, int]]] = defaultdict(list)
        terms = t.subterms([*part.checks, *self._formulas, *self._formulas.values()])
        for term in terms:
            stop.check()
            weights = term.value[0] if term.op == "sum" else [1] * len(self._inputs(term))
            for arg, weight in dict(zip(self._inputs(term), weights, strict=True)).items():
                self._users[arg].append((term, weight))
        self._waiting = Counter({term: len(users) for term, users in self._users.items()})
        self._homes: dict[Term, Table] = {}
        self._fold_homes: defaultdict[Term, list[Table]] = defaultdict(list)
        self._done: set[Term] = set()
        self._touched: dict[Term, None] = {}
        variables = {term.value: term for term in terms if term.op == "var"}
        self._leaves = [self._leaf(variables.get(index) or t.var(index)) for index in free]

    def nodes(self) -> list[Node]:
        """Join everything. Children come before their parents."""
        self._join_linked()
        root, *others = dict.fromkeys(leaf.current() for leaf in self._leaves)
        for other in others:
            root = self._join(root, other)
        return self._nodes

    def _join_linked(self) -> None:
        """Join the tables that one operation needs together, the cheapest first, while there are any."""
        heap: list[tuple[float, int, Term]] = []
        tick = count()
        while True:
            for term in self._touched:
                self._stop.check()
                if link := self._link(term):
                    heapq.heappush(heap, (link[0], next(tick), term))
            self._touched.clear()
            if not heap:
                return
            self._stop.check()
            cost, _, term = heapq.heappop(heap)
            link = self._link(term)
            if link and link[0] > cost:
                self._touched[term] = None
            elif link:
                self._touched[term] = None
                self._join(link[1][0], link[1][1])

    def _join(self, left: Table, right: Table) -> Table:
        size = left.size * right.size
        if size > MOST_ROWS * self._leeway:
            raise OverBudget(f"a join would have more than {MOST_ROWS:,} rows")
        if size > _REHEARSED_FROM and not self._rehearsed:
            self._rehearsed = True
            Tabulator(self._part, self._stop, rehearsal=True).nodes()
        self._spend(size * (2 + len(left.columns) + len(left.folds) + len(right.columns) + len(right.folds)))
        table = left.successor = right.successor = Table(left.rows * right.rows)
        spreads: list[Callable[[Array], Array]] = [
            lambda column: column.repeat(right.rows),
            lambda column: _tile(column, left.rows),
        ]
        if self._random and table.rows and (size > _SAMPLE or size > table.rows):
            # Taking a sampled row twice would make rows look more alike than they are.
            table.rows = min([_SAMPLE, *(side.rows for side in (left, right) if side.scale > 1)])
            table.scale = size / table.rows
            spreads = [
                itemgetter(
                    slice(table.rows) if side.scale > 1 else self._random.integers(side.rows, size=table.rows)
                )
                for side in (left, right)
            ]
        children = []
        for side, spread in zip((left, right), spreads, strict=True):
            children.append((side.node, spread(np.arange(side.rows, dtype=np.int32))))
            for term, column in side.columns.items():
                self._stop.check()
                table.columns[term] = spread(column)
            for term, fold in side.folds.items():
                self._stop.check()
                _merge(table, term, Fold(spread(fold.column), fold.arguments, fold.low, fold.high))
        smaller = min(left, right, key=lambda side: len(side.columns))
        ready = [user for term in smaller.columns for user, _ in self._users[term] if user.op not in FOLDS]
        ready += [term for term in right.folds if term in left.folds]
        for side in (left, right):
            side.columns, side.folds = {}, {}
        self._close(table, children, [], ready)
        return table

    def _inputs(self, term: Term) -> Sequence[Term]:
        return (self._formulas[term],) if term in self._formulas else term.args

    def _spend(self, cells: float) -> None:
        self._stop.check()
        self._cells -= cells
        if self._cells < 0:
            raise OverBudget(f"its joins would have more than {MOST_CELLS:,} cells")

    def _leaf(self, variable: Term) -> Table:
        column = as_array(self._domains[variable.value], self._dtype)
        table = Table(len(column))
        if self._random and len(column) > _SAMPLE:
            table.rows, table.scale = _SAMPLE, len(column) / _SAMPLE
            column = self._random.choice(column, _SAMPLE, replace=False)
        self._close(table, [], [(variable, column.astype(bool) if variable.is_bool else column)], [])
        return table

    def _link(self, term: Term) -> tuple[float, list[Table]] | None:
        """The tables that hold the arguments of an unfinished operation, and the cost of joining them."""
        if term in self._done:
            return None
        if term.op in FOLDS:
            homes = self._fold_homes[term]
            # The last few are enough to go on with, and keep a group of thousands linear.
            tables = list(dict.fromkeys(home.current() for home in homes[-16:]))
            if len(tables) < len(homes[-16:]):
                homes[-16:] = tables
                if len(tables) < 2:
                    homes[:] = dict.fromkeys(home.current() for home in homes)
                    tables = homes[-16:]
            tables = sorted(tables, key=lambda table: table.size)[:2]
        else:
            inputs = [arg for arg in self._inputs(term) if arg.op != "const"]
            if not all(arg in self._homes for arg in inputs):
                return None
            tables = sorted(
                dict.fromkeys(self._homes[arg].current() for arg in inputs), key=lambda table: table.size
            )
        if len(tables) < 2:
            return None
        cost: float = math.prod(table.size for table in tables)
        if term in self._exclusive:
            return cost / MOST_ROWS, tables
        # Adding up makes no table smaller, so it waits for the constraints that may.
        return cost * _SUM_PENALTY if term.op == "sum" and not is_cardinality(term) else cost, tables

    def _close(
        self,
        table: Table,
        children: list[tuple[Node, Array]],
        fresh: list[tuple[Term, Array]],
        ready: list[Term],
    ) -> None:
        """Compute all that can be computed in the table, and make its node."""
        recorded: dict[int, Array] = {}
        keep: Array | None = None
        while fresh or ready:
            if table.rows > _REHEARSED_FROM:
                self._stop.check()
            if not fresh:
                term = ready.pop()
                column, alive = self._finish(table, term)
                fresh += [] if column is None else [(term, column)]
            else:
                term, column = fresh.pop()
                alive = column if term in self._checks else None
                if term.op == "var":
                    recorded[term.value] = column
                    if term in self._formulas:
                        alive = contained(column, self._domains[term.value]) & (
                            True if alive is None else alive
                        )
                        # Dead rows go on being computed with, so they must not hold impossible values.
                        column = np.where(alive, column, column.dtype.type(self._domains[term.value].low))
                self._offer(table, term, column, ready)
            if alive is not None:
                keep = alive if keep is None else keep & alive
        table.columns = {term: column for term, column in table.columns.items() if self._waiting[term]}
        chosen = slice(None) if keep is None else keep.nonzero()[0]
        edges = table.rows if isinstance(chosen, slice) else len(chosen)
        self._spend(edges * table.scale * 4)
        _keep(table, chosen, self._stop)
        columns = [*table.columns.values(), *(fold.column for fold in table.folds.values())]
        targets, first = distinct_rows(columns, edges, self._stop)
        table.rows = len(first)
        if self._random and table.scale > 1 and edges:
            table.scale = min(edges * table.scale, _population(targets)) / table.rows
            first = self._random.permutation(first)
        _keep(table, first, self._stop)
        table.node = Node(table.rows, targets, [(child, states[chosen]) for child, states in children])
        for index, column in () if self._random else recorded.items():
            self._spend(edges)
            column = column[chosen]
            positions, first = distinct_rows([column], edges, self._stop)
            table.node.variables[index] = column[first].astype(np.int64), positions
        self._nodes.append(table.node)

    def _offer(self, table: Table, term: Term, column: Array, ready: list[Term]) -> None:
        """Hand a new column to the operations that use it."""
        table.columns[term] = column
        self._homes[term] = table
        self._done.add(term)
        for user, weight in self._users[term]:
            self._touched[user] = None
            ready.append(user)
            if user.op in FOLDS:
                self._waiting[term] -= 1
                if user not in table.folds:
                    self._fold_homes[user].append(table)
                share = column if user.is_bool else column.astype(self._dtype) * weight
                _merge(table, user, Fold(share, 1, *sorted(weight * end for end in self._bounds(term))))

    def _finish(self, table: Table, term: Term) -> tuple[Array | None, Array | None]:
        """The operation's column if the table has all its arguments; and the rows that may still be right."""
        if term in self._done:
            return None, None
        inputs = self._inputs(term)
        if term.op not in FOLDS:
            if not all(arg.op == "const" or arg in table.columns for arg in inputs):
                return None, None
            self._spend(table.size)
            self._waiting.subtract(set(inputs))
            self._done.add(term)
            args = [arg.value if arg.op == "const" else table.columns[arg] for arg in inputs]
            if term.op == "var":
                return np.broadcast_to(args[0], table.rows).astype(
                    bool if term.is_bool else self._dtype
                ), None
            column = compute(term, args, self._dtype)
            return column.astype(bool, copy=False) if term.is_bool else column, None
        fold = table.folds[term]
        constants = [arg.value for arg in inputs if arg.op == "const"] if term.op in ("min", "max") else []
        if fold.arguments + len(constants) == len(inputs):
            del table.folds[term]
            self._done.add(term)
            if term.op == "sum":
                return fold.column + term.value[1], None
            return compute(term, [fold.column, *constants], self._dtype), None
        allowed = self._allowed.get(term)
        if term.op != "sum" or not allowed:
            return None, None
        low, high = self._bounds(term)
        if allowed.low <= low and high <= allowed.high:
            return None, None
        viable = IntSet.between(allowed.low - (high - fold.high), allowed.high - (low - fold.low))
        return None, contained(fold.column, viable)


def _merge(table: Table, term: Term, fold: Fold) -> None:
    other = table.folds.get(term)
    if other:
        column = FOLDS[term.op](other.column, fold.column)
        fold = Fold(column, other.arguments + fold.arguments, other.low + fold.low, other.high + fold.high)
    table.folds[term] = fold


def _keep(table: Table, rows: Array | slice, stop: Stop) -> None:
    for term, column in table.columns.items():
        stop.check()
        table.columns[term] = column[rows]
    for fold in table.folds.values():
        stop.check()
        fold.column = fold.column[rows]


def _population(numbers: Array) -> float:
    """From a sample, about how many different rows there are at least (Chao's estimator)."""
    seen = np.bincount(numbers)
    once, twice = int((seen == 1).sum()), int((seen == 2).sum())
    return len(seen) + once * (once - 1) / (2 * twice + 2)


def _tile(column: Array, times: int) -> Array:
    return column[None].repeat(times, 0).ravel()
