"""Warns of expressions that are valid, but seldom mean what their writer thinks."""

import math
import re

from fdc.core.diagnostics import Span
from fdc.model.decisions import varies
from fdc.model.evaluate import Undefined, evaluate
from fdc.model.expr import OPEN, Expr
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Feature
from fdc.readers.fdf.syntax import Node
from fdc.resolve.record import Fix, Record
from fdc.resolve.scopes import Scopes
from fdc.resolve.values import enums_in

_CARRIERS = frozenset({"add", "neg", "mul", "div", "abs", "min", "max", "when", "if", "range"})
_NUMERAL = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?")


class Traps:
    def __init__(self, record: Record, scopes: Scopes) -> None:
        self._record = record
        self._scopes = scopes
        self._divisions: dict[Expr, Node] = {}
        self._suspects: dict[Expr, str] = {}
        self._numerals: set[Attribute] = set()

    def division(self, expr: Expr, node: Node) -> None:
        self._divisions[expr] = node

    def exact(self, *exprs: Expr, effect: str = "before it becomes a decimal") -> None:
        """The expressions stand where a fraction would be welcome."""
        stack = list(exprs) if self._divisions else []
        while stack:
            expr = stack.pop()
            if expr.type == "int" and expr.op in _CARRIERS:
                stack += expr.args
                if expr in self._divisions:
                    self._suspects[expr] = effect

    def finish(self) -> None:
        """Whether a division is exact can depend on declarations that come after it."""
        for expr, effect in self._suspects.items():
            dividend, divisor = expr.args
            step = _fixed(divisor)
            if step and _factor(dividend) % step == 0:
                continue
            node = self._divisions[expr]
            left, right = node.args
            if right.op == "const" and right.span.text.isdigit():
                fix = Fix("Keep the remainder", right.span, f"{right.value}.0")
                hint = f"write {right.value}.0 to keep it"
            else:
                fix = Fix(
                    "Keep the remainder", Span(left.span.source, left.span.start, left.span.start), "1.0 * "
                )
                hint = "start with 1.0 * to keep it"
            message = f"this division of integers drops its remainder {effect}"
            self._record.warning(node.span, message, f"{hint}, or floor(...) around it if that is meant")
            self._record.fix(node.span, fix)
            self._record.fix(node.span, Fix("Round down on purpose", node.span, f"floor({node.span.text})"))

    def equal_features(self, equal: Expr, span: Span) -> None:
        features = [side.value for side in equal.args if isinstance(side.value, Feature)]
        scopes = self._scopes
        if len(features) == 2 and all(scopes.members(each) or scopes.is_instance(each) for each in features):
            message = f"this compares only whether {features[0].key} and {features[1].key} are selected"
            self._record.warning(
                span, message, "compare their attributes, or write '<->' or 'xor' if that is meant"
            )

    def unnumbered(self, enum: Attribute) -> None:
        """The enum gives its members no numbers."""
        if all(_NUMERAL.match(member) for member in enum.members):
            self._numerals.add(enum)

    def position(self, expr: Expr, span: Span) -> None:
        """The expression is used as a number."""
        enum = (
            next((each for each in enums_in(expr) if each in self._numerals), None)
            if self._numerals
            else None
        )
        if enum and expr.op != "member":
            first = enum.members[0]
            number = _NUMERAL.match(first)[0].replace(",", ".")  # type: ignore[index]
            message = (
                f"{enum.key} counts here as its member's position, from 0, not as the number in the name"
            )
            hint = f"give the members numbers, as in {quoted(first)} = {number}, or name a member"
            self._record.warning(span, message, hint)


def _fixed(expr: Expr) -> int | None:
    try:
        return None if varies(expr) else int(evaluate(expr, ()))
    except Undefined:
        return None


def _factor(expr: Expr, depth: int = 3) -> int:
    """A number that divides every value of an integer expression. It looks `depth` definitions deep."""
    op, args = expr.op, expr.args
    if expr.type != "int" or expr is OPEN:
        return 1
    if op in ("value", "column"):
        return math.gcd(*expr.value.numbers)
    if op == "mul":
        return _factor(args[0], depth) * _factor(args[1], depth)
    if op in ("add", "neg", "abs", "min", "max", "if", "when"):
        return math.gcd(*[_factor(arg, depth) for arg in args[op in ("if", "when") :]])
    if op == "ref" and depth:
        clauses = [
            each for each in expr.value.clauses if each.guard in (None, expr.value.absent is not None or None)
        ]
        factors = [math.gcd(*[_factor(arg, depth - 1) for arg in each.test.args[1:]]) for each in clauses]
        return math.lcm(*factors)
    value = None if op == "range" else _fixed(expr)
    return 1 if value is None else abs(value)
