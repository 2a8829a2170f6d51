"""Writes a model's expressions as integer terms.

Every number becomes a quotient of two terms, with a third that says when it is defined. Comparisons
multiply the denominators out, so the result has no fractions and nothing partial, and needs no bounds.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fdc.core.intset import IntSet
from fdc.ir import terms as t
from fdc.ir.terms import ONE, TRUE, ZERO, Term
from fdc.lowering.factors import cancelled
from fdc.model.expr import COMPARISONS, OPEN, Expr
from fdc.model.tree import Item


class Quotient(NamedTuple):
    """`top / bottom`, where `bottom` is always positive."""

    top: Term
    bottom: Term = ONE
    defined: Term = TRUE


def condition(expr: Expr) -> Term:
    op, args = expr.op, expr.args
    if op == "ref":
        return t.var(expr.value.index, True)
    if op == "implies":
        return t.implies(condition(args[0]), condition(args[1]))
    if op == "const":
        return t.truth(expr.value)
    if op == "among":
        return t.within(t.var(expr.value[0].index), IntSet.of(expr.value[1]))
    if op == "table":
        return t.table([t.var(item.index, item.binary) for item in expr.value.columns], expr.value.rows)
    if op == "same":
        return _same_member(*expr.value)
    if op in COMPARISONS:
        sides = [number(arg) for arg in args]
        return t.and_([*(side.defined for side in sides), _compare(op, *sides)])
    if op == "in":
        return _within(number(args[0]), args[1:])
    parts = [condition(arg) for arg in args]
    if op in ("and", "or"):
        return _junction(op, parts)
    if op == "not":
        return t.not_(*parts)
    if op == "if":
        return t.if_(*parts)
    return t.iff(*parts) if op == "iff" else t.not_(t.iff(*parts))


def number(expr: Expr) -> Quotient:
    op, args = expr.op, expr.args
    if op == "const":
        return Quotient(t.const(expr.value.numerator), t.const(expr.value.denominator))
    if op == "ref":
        return Quotient(t.var(expr.value.index), t.const(10**expr.value.places))
    if op in ("value", "column"):
        enum, scale = (args[0] if args else expr).value, 10**expr.value.places
        steps = [int(value * scale) for value in expr.value.numbers]
        return Quotient(t.lookup(t.var(enum.index), steps), t.const(scale))
    if op == "count":
        return Quotient(t.linear((1, condition(arg)) for arg in args))
    if op == "if":
        test, then, otherwise = condition(args[0]), number(args[1]), number(args[2])
        tops, bottom = _common([then, otherwise])
        return Quotient(t.if_(test, *tops), bottom, t.if_(test, then.defined, otherwise.defined))
    if op in ("min", "max"):
        return _extreme(op, args)
    parts = [number(arg) for arg in args]
    defined = t.and_(part.defined for part in parts)
    if op == "add":
        tops, bottom = _common(parts)
        return Quotient(t.linear((1, top) for top in tops), bottom, defined)
    if op == "mul":
        return _reduced(t.mul(parts[0].top, parts[1].top), t.mul(parts[0].bottom, parts[1].bottom), defined)
    if op in ("div", "mod", "ratio"):
        return _division(op, parts[0], parts[1], t.and_([defined, t.compare("ne", parts[1].top, ZERO)]))
    top, bottom, _ = parts[0]
    if op in ("neg", "abs"):
        return Quotient(t.linear([(-1, top)]) if op == "neg" else t.abs_(top), bottom, defined)
    places = expr.value or 0
    return Quotient(in_steps(parts[0], places, op), t.const(10**places), defined)


def ends_of(choice: Expr) -> tuple[Quotient | None, Quotient | None]:
    """Of a range or a single number. None is no bound."""
    if choice.op != "range":
        value = number(choice)
        return value, value
    low, high = choice.args
    return None if low is OPEN else number(low), None if high is OPEN else number(high)


def in_steps(value: Quotient, places: int, rounding: str) -> Term:
    """The raw value of a number with that many places."""
    top, bottom, _ = _reduced(_times(10**places, value.top), value.bottom, TRUE)
    return t.div(top, bottom, rounding)


def _times(factor: int, term: Term) -> Term:
    """A choice between constants stays one, so that its few values are seen."""
    if factor == 1:
        return term
    if term.op == "if" and any(branch.op == "const" for branch in term.args[1:]):
        return t.if_(term.args[0], *(_times(factor, branch) for branch in term.args[1:]))
    return t.linear([(factor, term)])


def _reduced(top: Term, bottom: Term, defined: Term) -> Quotient:
    if bottom is not ONE:
        top, bottom = cancelled([top, bottom])
    return Quotient(top, bottom, defined)


def _same_member(left: Item, right: Item) -> Term:
    """An absent enum equals nothing."""
    position = t.var(left.index)
    if left.members != right.members:
        places = {name: at for at, name in enumerate(right.members)}
        names = [places.get(name, -1) for name in left.members]
        position = t.lookup(position, names + [-1] * (left.absent is not None))
    same = t.compare("eq", position, t.var(right.index))
    if left.members != right.members or left.absent is None or right.absent is None:
        return same
    return t.and_([same, t.compare("ne", position, t.const(left.absent))])


def _junction(op: str, parts: Sequence[Term]) -> Term:
    """The values that an `or` allows one number, or that an `and` denies it, become one set."""
    sign = "eq" if op == "or" else "ne"
    listed: dict[Term, list[Term]] = {}
    for part in parts:
        if (part.op == sign and part.args[1].op == "const") or (part.op == "in" and op == "or"):
            listed.setdefault(part.args[0], []).append(part)
    merged: dict[Term, Term] = {}
    for subject, tests in listed.items():
        if len(tests) > 1:
            sets = (test.value or IntSet.single(test.args[1].value) for test in tests)
            test = t.within(subject, IntSet.of_runs(run for values in sets for run in values.runs))
            merged.update(dict.fromkeys(tests, test if op == "or" else t.not_(test)))
    parts = [merged.get(part, part) for part in parts] if merged else parts
    return t.or_(parts) if op == "or" else t.and_(parts)


def _common(values: Sequence[Quotient]) -> tuple[list[Term], Term]:
    """The numerators over one denominator."""
    if all(value.bottom is ONE for value in values):
        return [value.top for value in values], ONE
    scale = math.lcm(*(value.bottom.value for value in values if value.bottom.op == "const"))
    varying = list(dict.fromkeys(value.bottom for value in values if value.bottom.op != "const"))

    def widened(top: Term, bottom: Term) -> Term:
        for other in varying:
            top = top if other is bottom else t.mul(top, other)
        factor = scale // bottom.value if bottom.op == "const" else scale
        return _times(factor, top)

    return [widened(value.top, value.bottom) for value in values], widened(ONE, ONE)


def _compare(op: str, left: Quotient, right: Quotient) -> Term:
    return t.compare(op, *cancelled(_common([left, right])[0]))


def _within(value: Quotient, choices: Sequence[Expr]) -> Term:
    defined = [value.defined]
    runs = []
    tests = []
    for choice in choices:
        low, high = ends_of(choice)
        defined += [end.defined for end in (low, high) if end]
        if low and high and all(term.op == "const" for term in (*low[:2], *high[:2], value.bottom)):
            least, most = (
                Fraction(end.top.value, end.bottom.value) * value.bottom.value for end in (low, high)
            )
            runs.append((math.ceil(least), math.floor(most)))
        elif low and low == high:
            tests.append(_compare("eq", value, low))
        else:
            tests.append(t.and_(_compare(op, value, end) for op, end in (("ge", low), ("le", high)) if end))
    return t.and_([*defined, t.or_([t.within(value.top, IntSet.of_runs(runs)), *tests])])


def _division(op: str, left: Quotient, right: Quotient, defined: Term) -> Quotient:
    (dividend, divisor), bottom = _common([left, right])
    if op == "mod":
        return Quotient(t.mod(dividend, divisor), bottom, defined)
    dividend, divisor = cancelled([dividend, divisor])
    if op == "div":
        return Quotient(t.div(dividend, divisor), ONE, defined)
    signed = t.if_(t.compare("lt", divisor, ZERO), t.linear([(-1, dividend)]), dividend)
    return Quotient(signed, t.extreme("max", [t.abs_(divisor), ONE]), defined)


def _extreme(op: str, args: Sequence[Expr]) -> Quotient:
    if not args:
        return Quotient(ZERO, ONE, t.FALSE)
    guards = [condition(arg.args[0]) if arg.op == "when" else TRUE for arg in args]
    values = [number(arg.args[1] if arg.op == "when" else arg) for arg in args]
    tops, bottom = _common(values)
    # A member that takes no part stands in with a value that cannot win.
    loser = t.extreme("max" if op == "min" else "min", tops)
    top = t.extreme(op, [t.if_(guard, top, loser) for guard, top in zip(guards, tops, strict=True)])
    defined = [t.implies(guard, value.defined) for guard, value in zip(guards, values, strict=True)]
    return Quotient(top, bottom, t.and_([t.or_(guards), *defined]))
