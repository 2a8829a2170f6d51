"""Builds a join tree for a part, bottom up.

Every free variable starts as a table of its own. Joining two tables takes all pairs of rows, computes each
term whose arguments are now at hand, drops the rows that break a constraint and the columns that nothing
needs any more, and merges equal rows. Sums and other long operations are folded a few arguments at a time,
so a table keeps a subtotal instead of the values behind it.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from fdc.analysis.fitting import magnitude
from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import FOLDS, LARGEST, Array, as_array, compute, contained, distinct_rows
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.parts import Part, counted, exclusive, is_cardinality
from fdc.engines.embedded.table.jointree import Node
from fdc.ir import terms as t
from fdc.ir.terms import Term

MOST_ROWS = 4_000_000
"""In one join."""
MOST_CELLS = 120_000_000
"""Computed over all joins, which bounds the time lost on a part that turns out too large."""

_SUM_PENALTY = 64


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
    numeric: bool = False
    """Whether it holds a variable with many values."""
    node: Node = field(init=False)
    successor: "Table | None" = None

    def current(self) -> "Table":
        """The table that this one has become part of."""
        table = self
        while table.successor:
            table = table.successor
        if self.successor:
            self.successor = table
        return table


class Tabulator:
    """`totals` are sums that are never finished: the caller takes their subtotals from the tables."""

    def __init__(self, part: Part, stop: Stop, totals: Sequence[Term] = (), cells: int = MOST_CELLS) -> None:
        roots = [*part.constraints, *totals]
        largest = magnitude(part.domains, roots)
        free = [index for index in part.domains if index not in part.definitions]
        if largest > LARGEST or any(part.domains[index].size > MOST_ROWS for index in free):
            raise Unfit
        self.nodes: list[Node] = []
        self._dtype = np.int32 if largest < 2**30 else np.int64
        self._stop = stop
        self._cells = cells
        self._bounds = Intervals(part.domains)
        self._domains = part.domains
        self._totals = set(totals)
        self._checks = set(part.checks)
        self._exclusive = {check.args[0] for check in part.checks if exclusive(check)}
        # A computed variable is an operation on its formula.
        self._formulas = {definition.args[0]: definition.args[1] for definition in part.definitions.values()}
        self._allowed = {term: part.domains[variable.value] for variable, term in self._formulas.items()}
        self._allowed.update(filter(None, map(counted, part.checks)))
        self._users: defaultdict[Term, list[tuple[Term, int]]] = defaultdict(list)
        terms = t.subterms([*part.checks, *totals, *self._formulas, *self._formulas.values()])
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
        self.leaves = {index: self._leaf(variables.get(index) or t.var(index)) for index in free}

    def tables(self) -> list[Table]:
        return list(dict.fromkeys(leaf.current() for leaf in self.leaves.values()))

    def join_linked(self, allowed: Callable[[list[Table], int], bool] | None = None) -> None:
        """Join the tables that one operation needs together, the cheapest first, while there are any.

        `allowed` sees the tables, and about how many rows their join would have.
        """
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
            elif link and (allowed is None or allowed(link[1], self._rows_after(term, link[1]))):
                self._touched[term] = None
                self.join(link[1][0], link[1][1])

    def join(self, left: Table, right: Table, take_totals: Sequence[Term] = ()) -> tuple[Table, Array]:
        """The joined table; and on each edge the subtotals of `take_totals`, which leave the table."""
        rows = left.rows * right.rows
        if rows > MOST_ROWS:
            raise Unfit
        table = left.successor = right.successor = Table(rows, numeric=left.numeric or right.numeric)
        self._spend(rows * (2 + len(left.columns) + len(left.folds) + len(right.columns) + len(right.folds)))
        children = []
        for side, spread in (
            (left, lambda column: column.repeat(right.rows)),
            (right, lambda column: _tile(column, left.rows)),
        ):
            children.append((side.node, spread(np.arange(side.rows, dtype=np.int32))))
            table.columns.update((term, spread(column)) for term, column in side.columns.items())
            for term, fold in side.folds.items():
                _merge(table, term, Fold(spread(fold.column), fold.arguments, fold.low, fold.high))
        smaller = min(left, right, key=lambda side: len(side.columns))
        ready = [user for term in smaller.columns for user, _ in self._users[term] if user.op not in FOLDS]
        ready += [term for term in right.folds if term in left.folds]
        for side in (left, right):
            side.columns, side.folds = {}, {}
        return table, self._close(table, children, [], ready, take_totals)

    def unit(self) -> Table:
        """A table with one row and no variables."""
        table = Table(1)
        self._close(table, [], [], [], ())
        return table

    def _inputs(self, term: Term) -> Sequence[Term]:
        return (self._formulas[term],) if term in self._formulas else term.args

    def _spend(self, cells: int) -> None:
        self._stop.check()
        self._cells -= cells
        if self._cells < 0:
            raise Unfit

    def _leaf(self, variable: Term) -> Table:
        column = as_array(self._domains[variable.value], self._dtype)
        table = Table(len(column), numeric=len(column) > 32)
        self._close(table, [], [(variable, column.astype(bool) if variable.is_bool else column)], [], ())
        return table

    def _link(self, term: Term) -> tuple[float, list[Table]] | None:
        """The tables that hold the arguments of an unfinished operation, and the cost of joining them."""
        if term in self._done or term in self._totals:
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
            tables = sorted(tables, key=lambda table: table.rows)[:2]
        else:
            inputs = [arg for arg in self._inputs(term) if arg.op != "const"]
            if not all(arg in self._homes for arg in inputs):
                return None
            tables = sorted(
                dict.fromkeys(self._homes[arg].current() for arg in inputs), key=lambda table: table.rows
            )
        if len(tables) < 2:
            return None
        cost: float = math.prod(table.rows for table in tables)
        if term in self._exclusive:
            return cost / MOST_ROWS, tables
        # Adding up makes no table smaller, so it waits for the constraints that may.
        return cost * _SUM_PENALTY if term.op == "sum" and not is_cardinality(term) else cost, tables

    def _rows_after(self, term: Term, tables: list[Table]) -> int:
        if term in self._exclusive:
            return sum(table.rows for table in tables)
        rows = math.prod(table.rows for table in tables)
        if term.op == "implies" and term in self._checks:
            given, needed = (self._homes[arg].current().columns[arg] for arg in term.args)
            rows -= int(given.sum()) * int((~needed).sum())
        return rows

    def _close(
        self,
        table: Table,
        children: list[tuple[Node, Array]],
        fresh: list[tuple[Term, Array]],
        ready: list[Term],
        take_totals: Sequence[Term],
    ) -> Array:
        """Compute all that can be computed in the table, and make its node."""
        recorded: dict[int, Array] = {}
        keep: Array | None = None
        while fresh or ready:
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
        taken = np.zeros((edges, len(take_totals)), np.int64)
        for at, total in enumerate(take_totals):
            if total in table.folds:
                taken[:, at] = table.folds.pop(total).column[chosen]
        columns = [
            column[chosen] for column in (*table.columns.values(), *(f.column for f in table.folds.values()))
        ]
        self._spend(edges * 4)
        targets, first = distinct_rows(columns, edges)
        merged = iter([column[first] for column in columns])
        table.columns = {term: next(merged) for term in table.columns}
        for fold in table.folds.values():
            fold.column = next(merged)
        table.rows = len(first)
        table.node = Node(table.rows, targets, [(child, states[chosen]) for child, states in children])
        for index, column in recorded.items():
            self._spend(edges)
            column = column[chosen]
            positions, first = distinct_rows([column], edges)
            table.node.variables[index] = column[first].astype(np.int64), positions
        self.nodes.append(table.node)
        return taken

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
        if term in self._done or term in self._totals:
            return None, None
        inputs = self._inputs(term)
        if term.op not in FOLDS:
            if not all(arg.op == "const" or arg in table.columns for arg in inputs):
                return None, None
            self._spend(table.rows)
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


def _tile(column: Array, times: int) -> Array:
    return column[None].repeat(times, 0).ravel()
