"""The meaning of the language, as plainly as it can be written.

Every solver is tested against this module. Arithmetic is exact. A zero divisor, or the least or greatest
of nothing, is undefined, and makes the nearest comparison around it false.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from fdc.model.expr import COMPARISONS, OPEN, Expr, Number
from fdc.model.tree import Model, Product, Rule


class Undefined(Exception):
    """A number has no value."""


def broken_rules(model: Model, product: Product) -> list[Rule]:
    """The rules that the raw values break: none, if they are a product."""
    return [rule for rule in model.rules if not evaluate(rule.expr, product)]


def evaluate(expr: Expr, product: Product) -> Any:
    """The bool, int or Fraction that `expr` is in `product`. Only a number can raise `Undefined`."""
    op, args = expr.op, expr.args
    if op == "const":
        return expr.value
    if op in ("ref", "value"):
        raw = product[expr.value.index]
        return bool(raw) if expr.type == "bool" else expr.value.number(raw)
    if op == "column":
        return expr.value.numbers[product[args[0].value.index]]
    if op == "among":
        return product[expr.value[0].index] in expr.value[1]
    if op == "table":
        return expr.value.rows.matches([product[item.index] for item in expr.value.columns])
    if op == "same":
        left, right = (enum.json(product[enum.index]) for enum in expr.value)
        return left is not None and left == right
    if op == "if":
        return evaluate(args[1] if evaluate(args[0], product) else args[2], product)
    if op == "in" or op in COMPARISONS:
        try:
            return _compare(expr, product)
        except Undefined:
            return False
    if op in ("min", "max"):
        present = [arg for arg in args if arg.op != "when" or evaluate(arg.args[0], product)]
        if not present:
            raise Undefined
        values = [evaluate(arg.args[1] if arg.op == "when" else arg, product) for arg in present]
        return min(values) if op == "min" else max(values)
    values = [evaluate(arg, product) for arg in args]
    if op == "round":
        return round_half_away(values[0], expr.value)
    return _OPERATIONS[op](*values)


def round_half_away(number: Number, places: int) -> Number:
    scale = 10**places
    steps = math.floor(abs(number) * scale + Fraction(1, 2)) * (-1 if number < 0 else 1)
    return Fraction(steps, scale) if places else steps


def _compare(expr: Expr, product: Product) -> bool:
    left = evaluate(expr.args[0], product)
    if expr.op != "in":
        return bool(getattr(operator, expr.op)(left, evaluate(expr.args[1], product)))
    found = False
    for choice in expr.args[1:]:
        ends = choice.args if choice.op == "range" else (choice,)
        values = [left if end is OPEN else evaluate(end, product) for end in ends]
        found |= values[0] <= left <= values[-1]
    return found


def _ratio(dividend: Number, divisor: Number) -> Fraction:
    if divisor == 0:
        raise Undefined
    return Fraction(dividend) / divisor


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "not": operator.not_,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "xor": operator.ne,
    "implies": lambda left, right: not left or right,
    "iff": operator.eq,
    "add": lambda *values: sum(values),
    "count": lambda *values: sum(values),
    "neg": operator.neg,
    "abs": abs,
    "floor": math.floor,
    "ceil": math.ceil,
    "mul": operator.mul,
    "ratio": _ratio,
    "div": lambda left, right: math.trunc(_ratio(left, right)),
    "mod": lambda left, right: left - right * math.trunc(_ratio(left, right)),
}
