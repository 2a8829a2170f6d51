"""Turns a part into `Rules` with exactly as many solutions.

Each term becomes a *view*: a function of one variable of the rules. So the features of a `oneOf` group share
one variable, and a catalogue's columns need none. A term over several variables gets a helper variable,
which clauses or a table define. Tables are filled last, so that a part with too many rows is refused at once.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

import numpy as np

from fdc.core.intset import BOTH, IntSet
from fdc.engines.embedded.columns import FOLDS, Array, as_array, compute, contained
from fdc.engines.embedded.graph.logic import Formula, Logic
from fdc.engines.embedded.graph.rules import Rules, Table, Work, marks, mask_of
from fdc.engines.embedded.method import FEW_VALUES, OverBudget
from fdc.engines.embedded.parts import Part, counted, exclusive
from fdc.ir import terms as t
from fdc.ir.terms import Term

MOST_ROWS = 120_000
"""Of all the tables that stand for arithmetic."""
MOST_VALUES = 250_000
MOST_BITS = 1_200_000_000
"""Of all masks."""

_ROWS_AT_ONCE = 64
_MANY_CLAUSES = 64

Addend = tuple[int, int, Term]
"""The number of a total, a factor, and a term."""


class View(NamedTuple):
    variable: int
    values: Array
    """One for each value of the variable."""


class Encoding:
    """`shown` Booleans are never views of a variable that also tells other things apart."""

    def __init__(self, part: Part, addends: Sequence[Addend], shown: Collection[int] = ()) -> None:
        self.rules = Rules()
        self.flags: dict[int, int] = {}
        """For each Boolean of the part, the literal that says it is true."""
        self.numbers: dict[int, tuple[View, Array]] = {}
        """For each other variable of the part, the least and greatest value that each value stands for."""
        self.amounts: list[tuple[int, int, Array]] = []
        """The number of a total, a variable, and what each of its values adds."""
        self._part, self._addends, self._shown = part, addends, shown
        self._logic = Logic(self.rules)
        self._formulas: dict[tuple[Term, bool], Formula] = {}
        self._views: dict[Term, View] = {}
        self._cells: dict[Term, dict[IntSet, int]] = {}
        self._unfilled: list[Callable[[], Work]] = []
        self._rows = self._bits = self._visited = 0

    def run(self) -> Work:
        part = self._part
        terms = t.subterms([*part.constraints, *(term for _, _, term in self._addends)])
        yield len(terms)
        if len(terms) * len(part.domains) > MOST_BITS // 2:
            raise OverBudget(f"{len(part.domains):,} variables are too many to compile")
        booleans = {term.value for term in terms if term.op == "var" and term.is_bool}
        done = self._group()
        definitions = {
            index: definition
            for index, definition in part.definitions.items()
            if index not in self.flags and index not in self._shown
        }
        added = {term.value for _, _, term in self._addends if term.op == "var"}
        cuts = _cuts(terms, {index: domain for index, domain in part.domains.items() if index not in added})
        for index, domain in part.domains.items():
            if index in booleans and index not in self.flags and index not in definitions:
                self.flags[index] = 2 << self.rules.starts[self._variable(2)]
            elif index not in booleans and index not in definitions:
                self._number(index, domain, cuts.get(index))
            yield 2
        for index, definition in definitions.items():
            self._define(index, definition.args[1], index in booleans)
            done.add(definition)
            yield self._spent()
        for index, literal in self.flags.items():
            if part.domains[index] != BOTH:
                self._logic.require([[self.rules.opposite(literal)], [literal]][part.domains[index].low])
        for constraint in part.constraints:
            if constraint not in done:
                self._require(constraint)
                yield self._spent()
        for total, factor, term in self._addends:
            self._add(total, factor, term)
            yield self._spent()
        self._reserve(len(self.rules.clauses))
        for fill in self._unfilled:
            yield from fill()

    def _spent(self) -> int:
        spent, self._visited = self._visited * (2 + len(self.rules.owner) // 4000), 0
        return spent + 2

    def _variable(self, size: int) -> int:
        if len(self.rules.owner) + size > MOST_VALUES:
            raise OverBudget(f"its variables have more than {MOST_VALUES:,} values")
        return self.rules.variable(size)

    def _reserve(self, masks: int) -> None:
        self._bits += masks * len(self.rules.owner)
        if self._bits > MOST_BITS:
            raise OverBudget("it has too many rules over too many values")

    def _group(self) -> set[Term]:
        """Give Booleans that exclude each other one variable. Returns the constraints that this keeps."""
        kept = set()
        for constraint in sorted(self._part.constraints, key=lambda each: -len(exclusive(each))):
            members = [arg.value for arg in exclusive(constraint) if arg.op == "var"]
            members = [index for index in members if index not in self.flags]
            if len(members) > 1 and len({index in self._shown for index in members}) == 1:
                total, allowed = counted(constraint) or (constraint, BOTH)
                whole = len(members) == len(total.args)
                none = not whole or total.value[1] in allowed
                first = self.rules.starts[self._variable(len(members) + none)] + none
                self.flags.update((index, 1 << at) for at, index in enumerate(members, first))
                if whole:
                    kept.add(constraint)
        return kept

    def _number(self, index: int, domain: IntSet, cuts: set[int] | None) -> None:
        """With `cuts`, each stretch between two of them is one value."""
        if cuts is None:
            variable = self._variable(domain.size)
            lows = highs = as_array(domain)
        else:
            ends = sorted(cuts.union(*((low, high + 1) for low, high in domain.runs)))
            stretches = [(low, end - 1) for low, end in pairwise(ends) if low in domain]
            variable = self._variable(len(stretches))
            lows, highs = np.array(stretches, np.int64).T
        self.numbers[index] = View(variable, lows), highs

    def _define(self, index: int, formula: Term, is_bool: bool) -> None:
        if is_bool and formula.is_bool:
            self.flags[index] = self._literal(formula)
            return
        domain, (variable, values) = self._part.domains[index], self._view(formula)
        inside = contained(values, domain)
        self._logic.require([self._mask(variable, inside)])
        # Values that are ruled out are still computed with, so they must not be impossible ones.
        values = np.where(inside, values, domain.low)
        if is_bool:
            self.flags[index] = self._mask(variable, values == 1)
        else:
            self.numbers[index] = View(variable, values), values

    def _require(self, term: Term) -> None:
        *guards, last = term.args if term.op in ("implies", "or") else (term,)
        if last.op != "table":
            self._logic.require(self._formula(term, True))
            return
        excuses = [self._formula(guard, term.op == "or") for guard in guards]
        self._table(last, self._logic.literal(self._logic.any_of([[0], *excuses])))

    def _add(self, total: int, factor: int, term: Term) -> None:
        rules = self.rules
        formula = self._formula(term, True) if term.is_bool else []
        plain = len(formula) > 1 and all(len(rules.literals(clause)) == 1 for clause in formula)
        if plain and (clause := reduce(or_, map(rules.opposite, formula))):
            rules.charges.setdefault(clause, Counter())[total] += factor
        else:
            variable, values = self._view(term)
            self.amounts.append((total, variable, values * factor))

    def _literal(self, term: Term) -> int:
        return self._logic.literal(self._formula(term, True))

    def _formula(self, term: Term, holds: bool) -> Formula:
        self._visited += 1
        if term.op == "var":
            literal = self.flags[term.value]
            return [literal if holds else self.rules.opposite(literal)]
        if (term, holds) not in self._formulas:
            self._formulas[term, holds] = self._new_formula(term, holds)
        return self._formulas[term, holds]

    def _new_formula(self, term: Term, holds: bool) -> Formula:
        op, args, logic = term.op, term.args, self._logic
        if op == "const":
            return [] if term.value == holds else [0]
        if op == "not":
            return self._formula(args[0], not holds)
        if op in ("and", "or", "implies"):
            parts = [self._formula(arg, holds != (op == "implies" and not at)) for at, arg in enumerate(args)]
            return logic.all_of(parts) if (op == "and") == holds else logic.any_of(parts)
        if op in ("iff", "if"):
            test = self._literal(args[0])
            then, otherwise = self._formula(args[1], holds), self._formula(args[-1], holds == (op == "if"))
            if len(then) + len(otherwise) > _MANY_CLAUSES:
                then, otherwise = [logic.literal(then)], [logic.literal(otherwise)]
            return [c | self.rules.opposite(test) for c in then] + [c | test for c in otherwise]
        if op == "table":
            self._reserve(len(term.value.cells))
            missed = [
                reduce(or_, [self.rules.opposite(self._cell(*pair)) for pair in zip(args, row, strict=True)])
                for row in term.value.cells
            ]
            return [self.rules.opposite(logic.literal(missed))] if holds else missed
        variable, values = self._view(term)
        return [self._mask(variable, values == holds)]

    def _mask(self, variable: int, marked: Array) -> int:
        return mask_of(marked) << self.rules.starts[variable]

    def _cell(self, term: Term, values: IntSet) -> int:
        """The literal that says that the term has one of the values."""
        known = self._cells.setdefault(term, {})
        if values not in known:
            variable, column = self._view(term)
            self._visited += 5
            known[values] = self._mask(variable, contained(column, values))
        return known[values]

    def _view(self, term: Term) -> View:
        if term not in self._views:
            self._views[term] = self._new_view(term)
        return self._views[term]

    def _new_view(self, term: Term) -> View:
        if term.op == "const":
            return View(0, np.array([term.value], np.int64))
        if term.op == "var" and not term.is_bool:
            return self.numbers[term.value][0]
        if term.is_bool and term.op != "in" and term.op not in t.COMPARISONS:
            literal = self._literal(term)
            variable = self.rules.variable_of(literal)
            size = self.rules.spans[variable].bit_count()
            return View(variable, marks(literal >> self.rules.starts[variable], size).astype(np.int64))
        if (test := counted(term)) and test[0] not in self._views:
            return self._sum(*test)
        if term.op == "sum":
            return self._sum(term, None)
        views = [self._view(arg) for arg in term.args]
        while term.op in FOLDS and len(views) > 2:
            views[-2:] = [self._apply(lambda pair: FOLDS[term.op](*pair), views[-2:])]
        return self._apply(partial(compute, term, dtype=np.int64), views)

    def _sum(self, term: Term, allowed: IntSet | None) -> View:
        """The sum, or whether it is allowed, by way of subtotals."""
        shares: dict[int, Array] = {}
        for factor, arg in zip(term.value[0], term.args, strict=True):
            variable, values = self._view(arg)
            shares[variable] = shares.get(variable, 0) + values * factor
        pending = [View(*share) for share in reversed(shares.items())]
        least, most = (sum(int(end(values)) for values in shares.values()) for end in (np.min, np.max))
        low, high = least + term.value[1], most + term.value[1]
        if allowed is not None:
            # Beyond the outermost change of the outcome, all sums are alike.
            changes = [end for a, b in allowed.runs for end in (a, b + 1) if low < end <= high] or [low]
            low, high = changes[0] - 1, changes[-1]
        subtotal = View(0, np.array([term.value[1]], np.int64))
        while True:
            some = [subtotal, pending.pop()]
            while pending and math.prod(len(v.values) for v in (*some, pending[-1])) <= _ROWS_AT_ONCE:
                some.append(pending.pop())
            if not pending:
                return self._apply(partial(_whole_sum, allowed), some)
            least -= sum(int(view.values.min()) for view in some[1:])
            most -= sum(int(view.values.max()) for view in some[1:])
            subtotal = self._apply(partial(_clipped_sum, low - most, high - least), some)

    def _apply(self, function: Callable[[list[Array]], Array], views: Sequence[View]) -> View:
        """The view of a function of the views' values."""
        self._visited += 10
        variables = list(dict.fromkeys(view.variable for view in views if len(view.values) > 1))
        if len(variables) < 2:
            values = function([view.values for view in views])
            return View(variables[0] if variables else 0, np.asarray(values, np.int64))
        kinds = {}
        for variable in variables:
            columns = [view.values for view in views if view.variable == variable]
            distinct = columns[0] if len(columns) == 1 else np.stack(columns, 1)
            _, examples, kind = np.unique(distinct, True, True, axis=0 if len(columns) > 1 else None)
            kinds[variable] = kind.ravel(), examples
        shape = [len(examples) for _, examples in kinds.values()]
        self._rows += math.prod(shape)
        if self._rows > MOST_ROWS:
            raise OverBudget(f"its arithmetic needs tables of more than {MOST_ROWS:,} rows")
        self._reserve(math.prod(shape))
        grid = dict(zip(variables, np.indices(shape).reshape(len(shape), -1), strict=True))
        columns = [values[kinds[v][1][grid[v]]] if v in grid else values for v, values in views]
        values, results = np.unique(np.asarray(function(columns), np.int64), return_inverse=True)
        if len(values) == 1:
            return View(0, values)
        result = self._variable(len(values))
        grid[result] = results
        kinds[result] = np.arange(len(values)), values
        self._unfilled.append(partial(self._fill_grid, grid, {v: kind for v, (kind, _) in kinds.items()}))
        return View(result, values)

    def _fill_grid(self, grid: dict[int, Array], kinds: dict[int, Array]) -> Work:
        """`grid` has each row's kind of value for each variable, and `kinds` the kind of each value."""
        columns = []
        for variable, column in grid.items():
            cells = [0] * (int(kinds[variable].max()) + 1)
            for value, kind in enumerate(kinds[variable].tolist(), self.rules.starts[variable]):
                cells[kind] |= 1 << value
            columns.append([cells[kind] for kind in column.tolist()])
            yield len(column) // 10 + len(kinds[variable])
        rows = []
        for cells in map(list, zip(*columns, strict=True)):
            rows.append(reduce(or_, cells))
            yield 1
        yield from self._filled(list(grid), rows)

    def _table(self, term: Term, excuse: int) -> None:
        """Require a row to match, unless the literal `excuse` holds."""
        variables = [self._view(arg).variable for arg in term.args]
        self._reserve(len(term.value.cells))
        self._unfilled.append(partial(self._fill_table, term, variables, excuse))

    def _fill_table(self, term: Term, variables: list[int], excuse: int) -> Work:
        spans, guard = self.rules.spans, self.rules.variable_of(excuse)
        scope = reduce(or_, [spans[variable] for variable in (*variables, guard)])
        rows = [scope ^ self.rules.opposite(excuse)] if excuse else []
        columns = list(dict.fromkeys(spans[variable] for variable in variables))
        for cells in term.value.cells:
            row = scope
            for arg, variable, cell in zip(term.args, variables, cells, strict=True):
                row &= ~spans[variable] | self._cell(arg, cell)
            if all(row & span for span in columns):
                rows.append(row)
            yield 2 * len(cells) + self._spent()
        yield from self._filled([*variables, guard], rows)

    def _filled(self, variables: list[int], rows: list[int]) -> Work:
        table = Table({variable: self.rules.spans[variable] for variable in variables})
        yield from table.fill(rows)
        self.rules.tables.append(table)


def _whole_sum(allowed: IntSet | None, columns: list[Array]) -> Array:
    total: Array = reduce(np.add, columns)
    return total if allowed is None else contained(total, allowed)


def _clipped_sum(low: int, high: int, columns: list[Array]) -> Array:
    clipped: Array = np.clip(sum(columns), low, high)
    return clipped


def _cuts(terms: Sequence[Term], domains: dict[int, IntSet]) -> dict[int, set[int]]:
    """For each large range that is only compared with constants: where the outcomes can change."""
    cuts: dict[int, set[int]] = {i: set() for i, domain in domains.items() if domain.size > FEW_VALUES}
    for term in terms if cuts else ():
        for at, arg in enumerate(term.args):
            if arg.op != "var" or arg.value not in cuts:
                continue
            if term.op in t.COMPARISONS and term.args[1 - at].op == "const":
                sets = [IntSet.single(term.args[1 - at].value)]
            elif term.op in ("in", "table"):
                sets = [term.value] if term.op == "in" else [row[at] for row in term.value.cells]
            else:
                del cuts[arg.value]
                continue
            cuts[arg.value].update(end for each in sets for low, high in each.runs for end in (low, high + 1))
    return cuts
