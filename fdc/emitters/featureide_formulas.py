"""Writes rules as FeatureIDE's formulas, which have only logic over features.

Logic, tables and small counts keep their shape. Arithmetic goes through clauses, whose helper variables
become features that the others decide.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from fdc.core.intset import IntSet
from fdc.core.limits import MAX_NESTING
from fdc.core.nesting import deep
from fdc.emitters.cnf import Cnf
from fdc.emitters.exporting import BUDGET, listed_values
from fdc.emitters.markup import escaped
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.lowering import scaling
from fdc.model.decisions import limit_of
from fdc.model.evaluate import evaluate
from fdc.model.expr import COMPARISONS, Expr, const
from fdc.model.tree import Item, Rule

_TRUE, _FALSE = "true", "false"
_MOST_SUBSETS = 50
_LONGEST_COPY = 2_000


def variable(name: str) -> str:
    return f"<var>{escaped(name)}</var>"


def negated(formula: str) -> str:
    if formula in (_TRUE, _FALSE):
        return _FALSE if formula == _TRUE else _TRUE
    return formula[len("<not>") : -len("</not>")] if formula.startswith("<not>") else f"<not>{formula}</not>"


def _chain(tag: str, parts: Sequence[str]) -> str:
    """In pairs, since flamapy reads only the first two operands."""
    half = len(parts) // 2
    return f"<{tag}>{_chain(tag, parts[:half])}{_chain(tag, parts[half:])}</{tag}>" if half else parts[0]


def _any(parts: Iterable[str]) -> str:
    kept = [part for part in parts if part != _FALSE]
    return _TRUE if _TRUE in kept else _chain("disj", kept) if kept else _FALSE


def all_of(parts: Iterable[str]) -> str:
    kept = [part for part in parts if part != _TRUE]
    return _FALSE if _FALSE in kept else _chain("conj", kept) if kept else _TRUE


def _implies(left: str, right: str) -> str:
    return _any([negated(left), right]) if {left, right} & {_TRUE, _FALSE} else f"<imp>{left}{right}</imp>"


def _iff(left: str, right: str) -> str:
    if {left, right} & {_TRUE, _FALSE}:
        return all_of([_implies(left, right), _implies(right, left)])
    return f"<eq>{left}{right}</eq>"


class Formulas:
    def __init__(self, problem: Problem, helper: Callable[[], str]) -> None:
        self._problem = problem
        self._helper = helper
        self._values: dict[Item, dict[int, str]] = {}
        self._cnf = Cnf([listed_values(item, problem) for item in problem.model.items], BUDGET)
        self._known: set[int] = set()
        self._meanings: dict[int, str] = {}

    def stands_for(self, item: Item, values: dict[int, str]) -> None:
        """The formula for each raw value of the item. A plain Boolean needs only that for 1."""
        self._values[item] = {0: negated(values[1]), **values} if item.binary else values

    def required(self, rule: Rule) -> list[str]:
        """Formulas that together say what the rule does, and that define any new helpers."""
        formulas = self._group(rule.expr) if rule.kind == "group" else [self._formula(rule.expr, 1)]
        for clause in self._cnf.clauses:
            formulas.append(_any(map(self._literal, clause)))
        self._cnf.clauses.clear()
        root = self._values[self._problem.model.root][1]
        return [all_of([root, negated(root)]) if f == _FALSE else f for f in formulas if f != _TRUE]

    def _group(self, rule: Expr) -> list[str]:
        """Members need their parent anyway, so the upper bound holds without it."""
        parent, test = rule.args
        counts = _counts(test)
        if not counts or counts.high != 1 or math.comb(len(test.args[0].args), 2) <= _MOST_SUBSETS:
            return [self._formula(rule, 1)]
        members = [self._formula(member, 1) for member in test.args[0].args]
        some = _implies(self._formula(parent, 1), _any(members)) if counts.low else _TRUE
        return [some, f"<atmost1>{''.join(members)}</atmost1>"]

    @deep
    def _formula(self, expr: Expr, depth: int) -> str:
        op, args = expr.op, expr.args
        if op == "const":
            return _TRUE if expr.value else _FALSE
        if op == "ref":
            return self._values[expr.value][1]
        if depth >= MAX_NESTING - 4:
            return self._by_clauses(expr)
        if op == "table":
            columns = expr.value.columns
            return _any([all_of(map(self._within, columns, row)) for row in expr.value.rows.cells])
        if op == "among":
            return self._within(expr.value[0], IntSet.of(expr.value[1]))
        if op == "same" or op == "in" or op in COMPARISONS:
            return self._comparison(expr, depth) or self._by_clauses(expr)
        parts = [self._formula(arg, depth + (2 if op in ("xor", "if") else 1)) for arg in args]
        if op == "if":
            test = parts[0] if len(parts[0]) < _LONGEST_COPY else self._by_clauses(args[0])
            return all_of([_implies(test, parts[1]), _any([test, parts[2]])])
        if op in ("iff", "xor"):
            return _iff(*parts) if op == "iff" else negated(_iff(*parts))
        if op in ("and", "or"):
            return all_of(parts) if op == "and" else _any(parts)
        return negated(*parts) if op == "not" else _implies(*parts)

    def _within(self, item: Item, allowed: IntSet) -> str:
        values = self._values[item]
        inside = [formula for raw, formula in values.items() if raw in allowed]
        if 2 * len(inside) > len(values):
            return negated(_any(formula for raw, formula in values.items() if raw not in allowed))
        return _any(inside)

    def _comparison(self, expr: Expr, depth: int) -> str:
        """Nothing, unless it limits one item or counts a few conditions."""
        if expr.op == "same":
            return ""
        items = {part.value for part in expr.walk() if part.op in ("ref", "value")}
        if len(items) == 1 and (limit := limit_of(expr)) and limit[0].absent is None:
            return self._within(*limit)
        counts = _counts(expr)
        if counts is None:
            return ""
        size = len(expr.args[0].args)
        steps = [n for low, high in counts.runs for n in (low, high + 1) if 1 < n < size]
        if sum(math.comb(size, min(n, size - n + 1)) for n in steps) > _MOST_SUBSETS:
            return ""
        parts = [self._formula(arg, depth + 4) for arg in expr.args[0].args]
        if any(len(part) > _LONGEST_COPY for part in parts):
            return ""

        def at_least(n: int) -> str:
            if not 0 < n <= size:
                return _FALSE if n else _TRUE
            if n <= size - n + 1:
                return _any(map(all_of, combinations(parts, n)))
            return all_of(map(_any, combinations(parts, size - n + 1)))

        return _any([all_of([at_least(low), negated(at_least(high + 1))]) for low, high in counts.runs])

    def _by_clauses(self, expr: Expr) -> str:
        term, cnf = scaling.condition(expr), self._cnf
        for index in t.variables(term):
            if index not in self._known:
                self._known.add(index)
                values, before = self._values[self._problem.model.items[index]], len(cnf.clauses)
                for raw, literal in cnf.values(self._problem.variable(index)).items():
                    if literal > 0:
                        self._meanings[literal] = values[raw]
                # The tree says already that an item has one value. Nothing else uses those clauses' helpers.
                del cnf.clauses[before:]
        return self._literal(cnf.literal(term))

    def _literal(self, literal: int) -> str:
        if abs(literal) not in self._meanings:
            self._meanings[abs(literal)] = self._helper()
        return self._meanings[literal] if literal > 0 else negated(self._meanings[-literal])


def _counts(test: Expr) -> IntSet | None:
    """If the test compares a `count` with constants, the counts for which it holds."""
    if (test.op != "in" and test.op not in COMPARISONS) or test.args[0].op != "count":
        return None
    count, *rest = test.args
    if any(part.op not in ("const", "range", "open") for arg in rest for part in arg.walk()):
        return None
    sizes = range(len(count.args) + 1)
    return IntSet.of(n for n in sizes if evaluate(Expr(test.op, "bool", (const(n), *rest)), ()))
