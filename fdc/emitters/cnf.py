"""Terms to clauses.

A Boolean variable is one SAT variable, and an integer one literal for each value. Every helper variable is
defined by an equivalence, so the clauses have exactly as many solutions as the terms. Tables, lookups and
comparisons with constants take clauses in proportion to their own size; only arithmetic multiplies.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate, combinations, product

from fdc.analysis.intervals import Box, Intervals
from fdc.core.intset import IntSet
from fdc.core.rows import Cells
from fdc.ir import terms as t
from fdc.ir.terms import Term

_PAIRWISE = 6
_LONG_RUN = 200
_SUPPORTS_PER_ROW = 64


class TooLarge(Exception):
    """The arithmetic needs more combinations of values than the budget allows."""


class Cnf:
    """SAT variables are numbered from 1 in the order of first use.

    The budget pays for each value of a variable, and for each combination of values in arithmetic.
    """

    def __init__(self, domains: Box, budget: int) -> None:
        self.clauses: list[list[int]] = []
        self.size = 0
        self._domains = domains
        self._bounds = Intervals(domains)
        self._budget = budget
        self._literals: dict[Term, int] = {}
        self._values: dict[Term, dict[int, int]] = {}
        self._cells: dict[tuple[Term, IntSet], int] = {}
        self._ordered: dict[Term, list[int]] = {}
        self._prefixes: dict[Term, list[int]] = {}
        self._true = 0

    def fresh(self) -> int:
        self.size += 1
        return self.size

    def require(self, term: Term, unless: Sequence[int] = ()) -> None:
        """Make the term hold, unless one of the literals does."""
        clause = list(unless)
        last = None
        for part, positive in _disjuncts(term, True):
            if part.op == "const":
                if part.value == positive:
                    return
            elif part.op == "var" or last is not None:
                clause.append(self.literal(part) if positive else -self.literal(part))
            else:
                last = part if positive else t.not_(part)
        # One compound alternative is spread over the clause instead of getting a helper variable.
        if last is None:
            self.clauses.append(clause)
        elif last.op == "and":
            for arg in last.args:
                self.require(arg, clause)
        elif last.op == "not" and last.args[0].op in ("or", "implies"):
            for part, positive in _disjuncts(last.args[0], True):
                self.require(t.not_(part) if positive else part, clause)
        elif last.op == "iff":
            left, right = map(self.literal, last.args)
            self.clauses += [[*clause, -left, right], [*clause, left, -right]]
        elif last.op == "table":
            self.clauses.append([*clause, *self._rows(last, clause)])
        elif last.op == "not" and last.args[0].op == "table":
            for row in last.args[0].value.cells:
                self.clauses.append([*clause, *(-cell for cell in self._row(last.args[0], row))])
        elif last.op == "eq" and all(map(_by_values, last.args)):
            self._require_equal(self.values(last.args[0]), self.values(last.args[1]), clause)
        elif not self._require_cardinality(last, clause):
            self.clauses.append([*clause, self.literal(last)])

    def literal(self, term: Term) -> int:
        """The literal that is true exactly when the Boolean term is."""
        found = self._literals.get(term)
        if found is None:
            found = self._literals[term] = self._define(term)
        return found

    def values(self, term: Term) -> dict[int, int]:
        """For each value that the term may have, the literal that says it has."""
        if term.is_bool:
            return {0: -self.literal(term), 1: self.literal(term)}
        found = self._values.get(term)
        if found is None:
            found = self._values[term] = self._enumerate(term)
        return found

    def within(self, term: Term, allowed: IntSet) -> int:
        """The literal that says that the term has one of the allowed values."""
        found = self._cells.get((term, allowed))
        if found is None:
            found = self._cells[term, allowed] = self._among(term, self._positions(term, allowed))
        return found

    def _positions(self, term: Term, allowed: IntSet) -> IntSet:
        """Where the allowed values are among the term's values."""
        if term not in self._ordered:
            self._ordered[term] = sorted(self.values(term))
        ordered = self._ordered[term]
        return IntSet.of_runs(
            (bisect_left(ordered, low), bisect_right(ordered, high) - 1) for low, high in allowed.runs
        )

    def _among(self, term: Term, positions: IntSet) -> int:
        ordered, literals = self._ordered[term], self.values(term)
        others = IntSet.between(0, len(ordered) - 1) - positions
        if min(positions.size, others.size) > _LONG_RUN * len(positions.runs):
            # Many long ranges of one number would take its values many times over.
            if term not in self._prefixes:
                each = (literals[value] for value in ordered)
                first = self._constant(False)
                self._prefixes[term] = list(accumulate(each, lambda a, b: self._any((a, b)), initial=first))
            before = self._prefixes[term]
            return self._any([self._all((before[high + 1], -before[low])) for low, high in positions.runs])
        if others.size < positions.size > 1:
            return -self._any(literals[ordered[at]] for at in others)
        return self._any(literals[ordered[at]] for at in positions)

    def _row(self, table: Term, row: Cells) -> list[int]:
        return list(map(self.within, table.args, row))

    def _rows(self, table: Term, unless: Sequence[int] | None) -> list[int]:
        """A selector for each row, or with no `unless` one literal for them all.

        The support clauses let propagation drop a value once all of its rows are gone.
        """
        rows = table.value.cells
        selectors = [self._all(self._row(table, row)) for row in rows]
        result = [self._any(selectors)] if unless is None else selectors
        unless = [-result[0]] if unless is None else unless
        for at, arg in enumerate(table.args):
            having: dict[IntSet, list[int]] = {}
            for row, selector in zip(rows, selectors, strict=True):
                having.setdefault(row[at], []).append(selector)
            places = [self._positions(arg, cell) for cell in having]
            ordered, literals = self._ordered[arg], self.values(arg)
            if sum(each.size for each in places) > _SUPPORTS_PER_ROW * len(rows) + 2 * len(ordered):
                continue
            supports = [[*unless, -literals[value]] for value in ordered]
            for positions, group in zip(places, having.values(), strict=True):
                shared = [self._any(group)] if positions.size > 1 else group
                for position in positions:
                    supports[position] += shared
            self.clauses += supports
        return result

    def _constant(self, value: object) -> int:
        if not self._true:
            self._true = self.fresh()
            self.clauses.append([self._true])
        return self._true if value else -self._true

    def _spend(self, combinations: int) -> None:
        self._budget -= combinations
        if self._budget < 0:
            raise TooLarge

    def _any(self, literals: Iterable[int]) -> int:
        literals = [literal for literal in dict.fromkeys(literals) if literal != -self._true]
        if len(literals) == 1:
            return literals[0]
        if not literals or self._true in literals:
            return self._constant(literals)
        result = self.fresh()
        self.clauses.append([-result, *literals])
        self.clauses += [[result, -literal] for literal in literals]
        return result

    def _all(self, literals: Iterable[int]) -> int:
        return -self._any(-literal for literal in literals)

    def _select(self, cases: Sequence[tuple[int, int]]) -> int:
        """The result of the one case whose condition holds."""
        if all(result == cases[0][1] for _, result in cases):
            return cases[0][1]
        chosen = self.fresh()
        for condition, result in cases:
            self.clauses += [[-condition, -result, chosen], [-condition, result, -chosen]]
        return chosen

    def _define(self, term: Term) -> int:
        op = term.op
        if op == "const":
            return self._constant(term.value)
        if op == "var":
            only = self._domains[term.value].only
            return self.fresh() if only is None else self._constant(only)
        if op in ("eq", "ne") and all(map(_by_values, term.args)):
            left, right = map(self.values, term.args)
            equal = self._any([self._all((left[value], right[value])) for value in left if value in right])
            return equal if op == "eq" else -equal
        if op == "table":
            return self._rows(term, None)[0]
        if op in ("eq", "ne") and term.args[1].op == "const" and term.args[0].op != "sum":
            equal = self.values(term.args[0]).get(term.args[1].value) or self._constant(False)
            return equal if op == "eq" else -equal
        if op == "in" or op in t.COMPARISONS:
            return self._sum_within(*self._as_membership(term))
        args = [self.literal(arg) for arg in term.args]
        if op == "not":
            return -args[0]
        if op == "and":
            return self._all(args)
        if op in ("or", "implies"):
            return self._any(args if op == "or" else (-args[0], args[1]))
        return self._select([(args[0], args[1]), (-args[0], -args[1] if op == "iff" else args[2])])

    def _as_membership(self, term: Term) -> tuple[Term, IntSet]:
        if term.op == "in":
            return term.args[0], term.value
        difference = t.linear([(1, term.args[0]), (-1, term.args[1])])
        return difference, t.satisfying(term.op, 0, *self._bounds(difference))

    def _enumerate(self, term: Term) -> dict[int, int]:
        if term.op == "const":
            return {term.value: self._constant(True)}
        if term.op == "var":
            domain = self._domains[term.value]
            self._spend(domain.size)
            literals = {value: self.fresh() for value in domain}
            self.clauses.append(list(literals.values()))
            self._at_most_one(list(literals.values()), ())
            return literals
        if term.op == "lookup":
            ways: dict[int, list[int]] = {}
            for position, literal in self.values(term.args[0]).items():
                ways.setdefault(term.value[position], []).append(literal)
            return {value: self._any(literals) for value, literals in ways.items()}
        if term.op == "if":
            test = self.literal(term.args[0])
            then, otherwise = map(self.values, term.args[1:])
            self._spend(len(then) + len(otherwise))
            never = self._constant(False)
            return {
                value: self._select([(test, then.get(value, never)), (-test, otherwise.get(value, never))])
                for value in then | otherwise
            }
        if term.op in ("sum", "min", "max") and len(term.args) > 2:
            return self._combine(term, _halves(term))
        return self._combine(term, term.args)

    def _combine(self, term: Term, args: Sequence[Term]) -> dict[int, int]:
        """`args` are the operands of `term`'s operation, or for a long one its two halves."""
        tables = [self.values(arg) for arg in args]
        self._spend(math.prod(map(len, tables)))
        halved = len(args) < len(term.args)
        ways: dict[int, list[int]] = {}
        for combination in product(*(table.items() for table in tables)):
            operands = [value for value, _ in combination]
            if halved:
                value = (
                    sum(operands)
                    if term.op == "sum"
                    else min(operands)
                    if term.op == "min"
                    else max(operands)
                )
            else:
                value = t.rebuild(term, [t.const(operand) for operand in operands]).value
            ways.setdefault(value, []).append(self._all(literal for _, literal in combination))
        return {value: self._any(literals) for value, literals in ways.items()}

    def _sum_within(self, total: Term, allowed: IntSet) -> int:
        """A decision diagram over the addends, cut wherever the rest cannot change the outcome."""
        parts, constant = t.addends(total)
        if len(parts) == 1:
            ((weight, arg),) = parts
            shifted = [(low - constant, high - constant) for low, high in allowed.runs]
            runs = shifted if weight > 0 else [(high, low) for low, high in shifted]
            return self.within(arg, IntSet.of_runs((-(-low // weight), high // weight) for low, high in runs))
        tables = [{weight * v: literal for v, literal in self.values(arg).items()} for weight, arg in parts]
        least, most = sum(map(min, tables)), sum(map(max, tables))
        layers: list[dict[int, int]] = []
        reached = [constant]
        for table in [*tables, {0: 0}]:
            layer = dict.fromkeys(reached, 0)
            for partial in layer:
                ends = IntSet.between(partial + least, partial + most)
                common = ends & allowed
                if not common or common == ends:
                    layer[partial] = self._constant(common)
            layers.append(layer)
            undecided = [partial for partial, literal in layer.items() if not literal]
            self._spend(len(undecided) * len(table))
            reached = [partial + value for partial in undecided for value in table]
            least, most = least - min(table), most - max(table)
        for at in reversed(range(len(tables))):
            for partial, literal in layers[at].items():
                if not literal:
                    cases = [(condition, layers[at + 1][partial + v]) for v, condition in tables[at].items()]
                    layers[at][partial] = self._select(cases)
        return layers[0][constant]

    def _require_equal(self, left: dict[int, int], right: dict[int, int], unless: Sequence[int]) -> None:
        for ours, theirs in ((left, right), (right, left)):
            for value, literal in ours.items():
                self.clauses.append([*unless, -literal, *([theirs[value]] if value in theirs else [])])

    def _require_cardinality(self, term: Term, unless: Sequence[int]) -> bool:
        """Encode at least, at most and exactly one directly. Returns whether the term is one of them."""
        if term.op != "in" and term.op not in t.COMPARISONS:
            return False
        total, allowed = self._as_membership(term)
        parts, constant = t.addends(total)
        if not parts or not all(weight == 1 and arg.is_bool for weight, arg in parts):
            return False
        counts = IntSet.of_runs((low - constant, high - constant) for low, high in allowed.runs)
        counts &= IntSet.between(0, len(parts))
        if len(counts.runs) != 1 or counts.low > 1 or counts.high not in (1, len(parts)):
            return False
        literals = [self.literal(arg) for _, arg in parts]
        if counts.low:
            self.clauses.append([*unless, *literals])
        if counts.high == 1:
            self._at_most_one(literals, unless)
        return True

    def _at_most_one(self, literals: Sequence[int], unless: Sequence[int]) -> None:
        if len(literals) <= _PAIRWISE:
            self.clauses += [[*unless, -one, -other] for one, other in combinations(literals, 2)]
            return
        if len(set(literals)) < len(literals):
            literals = [self._copy(literal) for literal in literals]
        # In a grid, two true literals differ in their row or in their column.
        width = math.isqrt(len(literals) - 1) + 1
        self._at_most_one(
            [self._any(literals[at : at + width]) for at in range(0, len(literals), width)], unless
        )
        self._at_most_one([self._any(literals[at::width]) for at in range(width)], unless)

    def _copy(self, literal: int) -> int:
        return self._select([(literal, self._constant(True)), (-literal, self._constant(False))])


def _by_values(term: Term) -> bool:
    """Whether an equation is best written value by value on this side's account."""
    return term.op != "const" and (term.op != "sum" or len(term.args) == 1)


def _disjuncts(term: Term, positive: bool) -> list[tuple[Term, bool]]:
    """The alternatives of a term, or of its negation, each with its sign."""
    op = term.op
    if op == "not":
        return _disjuncts(term.args[0], not positive)
    if op == "implies" and positive:
        return _disjuncts(term.args[0], False) + _disjuncts(term.args[1], True)
    if op == ("or" if positive else "and"):
        return [part for arg in term.args for part in _disjuncts(arg, positive)]
    return [(term, positive)]


def _halves(term: Term) -> list[Term]:
    half = len(term.args) // 2
    if term.op != "sum":
        return [t.extreme(term.op, term.args[:half]), t.extreme(term.op, term.args[half:])]
    parts, constant = t.addends(term)
    return [t.linear(parts[:half], constant), t.linear(parts[half:])]
