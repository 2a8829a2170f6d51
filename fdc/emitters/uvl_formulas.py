"""Rewrites expressions into what UVL has: logic, comparisons, and exact `+ - * /`.

The leaves of the result are constants and `word`s, which hold UVL text. A condition inside arithmetic becomes
a number that is 0 or 1, and a rounded number becomes a helper feature. Each helper has exactly one value in
every product, so the products stay one to one.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from fdc.analysis.maxdom import is_own
from fdc.core.intset import IntSet
from fdc.core.nesting import deep
from fdc.emitters.exporting import formula_of
from fdc.emitters.uvl_tree import Entry, UvlTree
from fdc.model.data import DataSum, Datum, is_number
from fdc.model.decisions import all_values
from fdc.model.expr import COMPARISONS, FALSE, OPEN, TRUE, ZERO, Expr, Number, apply, const
from fdc.model.tree import Attribute, Feature, Item

_DEEP = 40
"""From this depth on, conditionals are cut up with helpers, as each would nest twice in UVL."""
_ONE, _HALF = const(1), const(Fraction(1, 2))


class Inexpressible(Exception):
    """A rounded number may be too large for the Integer feature that has to hold it."""


class _Size(NamedTuple):
    """In every product a number lies within `ends`, and is a multiple of 1 / `grid`. None is unknown."""

    ends: tuple[Number, Number] | None
    grid: int | None

    @property
    def least(self) -> Number | float:
        return self.ends[0] if self.ends else -math.inf


def _all(parts: Iterable[Expr]) -> Expr:
    flat = (each for part in parts for each in (part.args if part.op == "and" else [part]))
    kept = list(dict.fromkeys(part for part in flat if part is not TRUE))
    return apply("and", *kept) if len(kept) > 1 else kept[0] if kept else TRUE


def _any(parts: Iterable[Expr]) -> Expr:
    kept = list(parts)
    if TRUE in kept:
        return TRUE
    return apply("or", *kept) if len(kept) > 1 else kept[0] if kept else FALSE


def _implies(condition: Expr, then: Expr) -> Expr:
    return then if then is TRUE or condition is TRUE else apply("implies", condition, then)


def _minus(left: Expr, right: Expr) -> Expr:
    return apply("add", left, apply("neg", right))


def _rounds(mode: str, result: Expr, exact: Expr, step: Expr = _ONE) -> Expr:
    """That `result`, a multiple of `step`, is `exact` rounded by floor, ceil, trunc or round."""
    if mode == "round":
        half = const(step.value * _HALF.value)
        low, high = _minus(result, half), apply("add", result, half)
        up = apply("and", apply("le", low, exact), apply("lt", exact, high))
        down = apply("and", apply("lt", low, exact), apply("le", exact, high))
        cases = (up, down)
    else:
        down = apply("and", apply("le", result, exact), apply("lt", exact, apply("add", result, step)))
        up = apply("and", apply("lt", _minus(result, step), exact), apply("le", exact, result))
        cases = (down, up)
    if mode in ("floor", "ceil"):
        return down if mode == "floor" else up
    return apply(
        "and", _implies(apply("ge", exact, ZERO), cases[0]), _implies(apply("lt", exact, ZERO), cases[1])
    )


class Rewriter:
    """`definitions` collects the constraints that define the helpers.

    Whatever is simplified with the help of `domains` is stated there too, since the domains may rest on the
    very rule that is being written. Without `domains` no range is checked.
    """

    def __init__(self, tree: UvlTree, domains: Sequence[IntSet] | None) -> None:
        self.tree = tree
        self.domains = domains
        self.definitions: list[Expr] = []
        self._word_sizes: dict[Expr, _Size] = {}
        self._entries: dict[Expr, Entry] = {}
        self._helpers: dict[tuple[str, int], Expr] = {}
        self._shapes: dict[tuple[object, ...], int] = {}
        # Operands are used more than once, so without these the work could double at every level.
        self.condition = cache(deep(self._condition))
        self.number = cache(deep(self._number))
        self.defined = cache(deep(self._defined))
        self.size = cache(deep(self._size))
        self.depth = cache(deep(self._depth))
        self.shape = cache(deep(self._shape))
        self.selected = cache(self._selected)
        self.cell = cache(self._cell)
        self.indicator = cache(deep(self._indicator))

    def _selected(self, entry: Entry) -> Expr:
        word = Expr("word", "bool", (), entry.name)
        self._entries[word] = entry
        return word

    def _word(self, text: str, size: _Size) -> Expr:
        word = Expr("word", "decimal", (), text)
        self._word_sizes[word] = size
        return word

    def _member(self, enum: Item, position: int) -> Expr:
        """That an enum, or a Boolean that can be absent, has this raw value."""
        assert enum.parent
        owner = self.selected(self.tree.entries[enum.parent])
        if position == enum.absent:
            return apply("not", owner)
        if enum.parent.value is enum:
            text = enum.members[position].replace("'", "\u2019")
            return Expr("text", "bool", (), f"{self.tree.entries[enum].name} == '{text}'")
        if enum.members:
            return self.selected(self.tree.members[enum][position])
        on = self.selected(self.tree.entries[enum])
        return on if position else _all([owner, apply("not", on)])

    def _cell(self, item: Item, cell: IntSet) -> Expr:
        everything = all_values(item)
        if not everything - cell:
            return TRUE
        if item.binary:
            on = self.selected(self.tree.entries[item])
            return on if 1 in cell else apply("not", on)
        if not item.numeric:
            return _any(self._member(item, raw) for raw in cell & everything)
        choices = []
        for low, high in (cell & everything).runs:
            ends = [
                OPEN if raw in (everything.low, everything.high) else const(item.number(raw))
                for raw in (low, high)
            ]
            choices.append(ends[0] if low == high else apply("range", *ends))
        return self._comparison(apply("in", item.expr, *choices), bounding=False)

    def bounds(self, number: Attribute) -> Expr:
        word = self.number(number.expr)
        ends = self.size(word).ends
        return self._choice(word, apply("range", *map(const, ends))) if ends else TRUE

    def definition(self, attribute: Attribute) -> list[Expr]:
        """The constraints from which reading makes a defined attribute again."""
        formula = formula_of(attribute)
        equation = apply("eq", self.number(attribute.expr), self.number(formula))
        return [equation, _implies(self.condition(attribute.parent.expr), self.defined(formula))]

    def _condition(self, expr: Expr) -> Expr:
        op = expr.op
        if op == "const":
            return TRUE if expr.value else FALSE
        if op == "ref":
            return self.selected(self.tree.entries[expr.value])
        if op == "among":
            return _any(self._member(expr.value[0], position) for position in expr.value[1])
        if op == "same":
            common = [name for name in expr.value[0].members if name in expr.value[1].positions]
            return _any(_all(self._member(e, e.positions[name]) for e in expr.value) for name in common)
        if op == "table":
            return _any(_all(map(self.cell, expr.value.columns, row)) for row in expr.value.rows.cells)
        if op == "in" or op in COMPARISONS:
            return _all([*map(self.defined, expr.args), self._comparison(expr)])
        args = [self.condition(arg) for arg in expr.args]
        if op in ("xor", "if"):
            args = [self._named(arg) if self.depth(arg) > _DEEP else arg for arg in args]
        if op == "xor":
            return apply("not", apply("iff", *args))
        if op == "if":
            return _all([_implies(args[0], args[1]), _any([args[0], args[2]])])
        return _all(args) if op == "and" else _any(args) if op == "or" else apply(op, *args)

    def _comparison(self, expr: Expr, bounding: bool = True) -> Expr:
        left = self.number(expr.args[0])
        if expr.op == "in":
            choices = expr.args[1:]
            test = _any(self._choice(left, choice) for choice in choices)
            ends = [end for choice in choices for end in (choice.args if choice.op == "range" else [choice])]
            if not bounding or len(choices) < 2 or any(end.op != "const" for end in ends):
                return test
            # Solvers find no bounds in alternatives, and UVL has no other place to state them.
            ends.sort(key=lambda end: end.value)
            return _all([self._choice(left, apply("range", ends[0], ends[-1])), test])
        right = expr.args[1]
        if right.op != "round":
            return apply(expr.op, left, self.number(right))
        # Only a definition rounds, so `left` is an attribute with these very places.
        exact, scale = self.number(right.args[0]), 10**right.value
        grid = self.size(exact).grid
        if grid and scale % grid == 0:
            return apply("eq", left, exact)
        return _rounds("round", left, exact, const(Fraction(1, scale)))

    def _choice(self, left: Expr, choice: Expr) -> Expr:
        if choice.op != "range":
            return apply("eq", left, self.number(choice))
        ends = zip(("ge", "le"), choice.args, strict=True)
        return _all(apply(op, left, self.number(end)) for op, end in ends if end is not OPEN)

    def _defined(self, expr: Expr) -> Expr:
        """The condition under which a number has a value."""
        op, args = expr.op, expr.args
        if op == "count":
            return TRUE
        if op in ("if", "when"):
            branches = [self.defined(arg) for arg in args[1:]]
            if all(branch is TRUE for branch in branches):
                return TRUE
            taken = self.condition(args[0])
            return _all(map(_implies, (taken, apply("not", taken)), branches))
        needs = [self.defined(arg) for arg in args]
        if op in ("div", "ratio", "mod") and not (args[1].op == "const" and args[1].value):
            needs.append(apply("ne", self.number(args[1]), ZERO))
        elif op in ("min", "max"):
            needs.append(_any(self.condition(arg.args[0]) if arg.op == "when" else TRUE for arg in args))
        return _all(needs)

    def _number(self, expr: Expr) -> Expr:
        """A number that never divides by zero, and that equals `expr` wherever that is defined."""
        op, args = expr.op, expr.args
        if op in ("const", "word"):
            return expr
        if op == "ref":
            item = expr.value
            raw = self.domains[item.index] if self.domains else None
            if raw and item.absent is not None:
                # No rule depends on which number means absent, and in UVL it is 0.
                raw = item.present(raw) | IntSet.single(0)
            ends = (item.number(raw.low), item.number(raw.high)) if raw else None
            return self._word(self.tree.entries[item].name, _Size(ends, 10**item.places))
        if op in ("value", "column"):
            enum, numbers = (args[0] if args else expr).value, enumerate(expr.value.numbers)
            return apply("add", *(self._times(self._member(enum, at), const(n)) for at, n in numbers if n))
        if isinstance(expr, DataSum) and args and all(each.name != expr.name for each in self.tree.defined):
            within = f", {self.tree.entries[expr.top].name}" if expr.top.parent else ""
            size = self.size(apply("add", *map(self.number, args)))
            return self._word(f"sum({self.tree.data(expr.name)}{within})", size)
        if op == "if":
            return self._conditional(expr)
        if op == "count":
            return apply("add", *(self.indicator(self.condition(arg)) for arg in args))
        if op in ("min", "max"):
            return self._extreme(expr)
        return self._arithmetic(op, [self.number(arg) for arg in args])

    def _arithmetic(self, op: str, args: list[Expr]) -> Expr:
        if op in ("floor", "ceil"):
            return self._rounded(op, args[0])
        if op == "abs":
            return _minus(args[0], apply("mul", const(2), self._times(apply("lt", args[0], ZERO), args[0])))
        if op not in ("div", "ratio", "mod"):
            return apply(op, *args)
        dividend, divisor = args
        if divisor.op != "const" and self.size(divisor).least > 0:
            self.definitions.append(apply("gt", divisor, ZERO))
        elif not (divisor.op == "const" and divisor.value):
            divisor = apply("add", divisor, self.indicator(apply("eq", divisor, ZERO)))
        quotient = apply("ratio", dividend, divisor)
        if op == "ratio":
            return quotient
        quotient = self._rounded("trunc", quotient)
        return quotient if op == "div" else _minus(dividend, apply("mul", divisor, quotient))

    def _conditional(self, expr: Expr) -> Expr:
        test, then, otherwise = expr.args
        zero_otherwise = otherwise.op == "const" and not otherwise.value
        if zero_otherwise and then.op == "const" and test.op == "ref" and isinstance(test.value, Feature):
            # That is just what an attribute means in UVL.
            names = [name for name, data in test.value.data.items() if is_number(data) and data == then.value]
            if len(names := [expr.name] if isinstance(expr, Datum) else names) == 1:
                size = _Size((min(then.value, 0), max(then.value, 0)), then.value.denominator)
                return self._word(f"{self.tree.entries[test.value].name}.{self.tree.data(names[0])}", size)
        if self.depth(expr) > _DEEP:
            return self._by_cases(expr)
        taken = self.condition(test)
        first = self._times(taken, self.number(then))
        return (
            first
            if zero_otherwise
            else apply("add", first, self._times(apply("not", taken), self.number(otherwise)))
        )

    def _by_cases(self, expr: Expr) -> Expr:
        """Nested conditionals as one flat sum."""
        terms, pending = [], [(TRUE, expr)]
        while pending:
            reached, part = pending.pop()
            if part.op != "if" or isinstance(part, Datum):
                terms.append(self._times(reached, self.number(part)))
                continue
            reached, taken = self._named(reached), self.condition(part.args[0])
            pending += [
                (_all([reached, apply("not", taken)]), part.args[2]),
                (_all([reached, taken]), part.args[1]),
            ]
        return apply("add", *terms)

    def _extreme(self, expr: Expr) -> Expr:
        """The best of the best of each half, so that each operand is written only a few times."""
        entrants = [
            (self.condition(arg.args[0]), self.number(arg.args[1]))
            if arg.op == "when"
            else (TRUE, self.number(arg))
            for arg in expr.args
        ]
        while len(entrants) > 1:
            (has_one, one), (has_other, other), *entrants = entrants
            better = apply("le" if expr.op == "min" else "ge", one, other)
            wins = _all([has_one, _implies(has_other, better)])
            best = apply("add", self._times(wins, one), self._times(apply("not", wins), other))
            entrants.append((_any([has_one, has_other]), best))
        return entrants[0][1] if entrants else ZERO

    def _times(self, condition: Expr, number: Expr) -> Expr:
        factor = self.indicator(condition)
        if number.op == "const" and number.value < 0:
            return apply("neg", self._times(condition, const(-number.value)))
        return factor if number.op == "const" and number.value == 1 else apply("mul", number, factor)

    def _indicator(self, condition: Expr) -> Expr:
        if condition.op == "const":
            return const(int(condition.value))
        if condition.op == "not":
            return _minus(_ONE, self.indicator(condition.args[0]))
        if condition.op == "word":
            return self._word(self.tree.one(self._entries[condition]), _Size((0, 1), 1))
        return self.indicator(self._named(condition))

    def _named(self, condition: Expr) -> Expr:
        """A feature that is selected exactly when the condition holds."""
        if condition.op in ("word", "const"):
            return condition
        key = ("indicator", self.shape(condition))
        if key not in self._helpers:
            helper = self._helpers[key] = self.selected(self.tree.helper(integer=False))
            self.definitions.append(apply("iff", helper, condition))
        return self._helpers[key]

    def _rounded(self, mode: str, exact: Expr) -> Expr:
        ends, grid = size = self.size(exact)
        if grid == 1:
            return exact
        key = (mode, self.shape(exact))
        if key not in self._helpers:
            ends = (math.floor(ends[0]), math.ceil(ends[1])) if ends else None
            if self.domains and not (ends and is_own(IntSet.between(*ends))):
                raise Inexpressible
            helper = self._helpers[key] = self._word(self.tree.helper(integer=True).name, _Size(ends, 1))
            if ends:
                self.definitions.append(self._choice(helper, apply("range", *map(const, ends))))
            self.definitions.append(
                _rounds("floor" if mode == "trunc" and size.least >= 0 else mode, helper, exact)
            )
        return self._helpers[key]

    def _depth(self, expr: Expr) -> int:
        return 1 + max(map(self.depth, expr.args)) if expr.args else 0

    def _shape(self, expr: Expr) -> int:
        """A number that rewritten expressions share if they are written the same."""
        return self._shapes.setdefault((expr.op, expr.value, *map(self.shape, expr.args)), len(self._shapes))

    def _size(self, number: Expr) -> _Size:
        op = number.op
        if op == "word":
            return self._word_sizes[number]
        if op == "const":
            return _Size((number.value, number.value), number.value.denominator)
        sizes = [self.size(arg) for arg in number.args]
        if op == "ratio":
            sizes[1] = _inverse(sizes[1])
        known = [size.ends for size in sizes if size.ends]
        grids = [size.grid for size in sizes if size.grid]
        grid = math.prod(grids) if op in ("mul", "ratio") else math.lcm(*grids)
        return _Size(
            _ends(op, known) if len(known) == len(sizes) else None, grid if len(grids) == len(sizes) else None
        )


def _inverse(divisor: _Size) -> _Size:
    ends, grid = divisor
    if ends and (ends[0] > 0 or ends[1] < 0):
        low, high = 1 / Fraction(ends[1]), 1 / Fraction(ends[0])
        return _Size((low, high), low.denominator if low == high else None)
    return _Size((-grid, grid) if grid else None, None)


def _ends(op: str, ends: list[tuple[Number, Number]]) -> tuple[Number, Number]:
    if op == "add":
        return sum(low for low, _ in ends), sum(high for _, high in ends)
    if op == "neg":
        return -ends[0][1], -ends[0][0]
    corners = [left * right for left in ends[0] for right in ends[1]]
    return min(corners), max(corners)
