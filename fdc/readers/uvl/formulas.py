"""Parses one UVL constraint. Names stay unresolved, and chains of `&`, `|`, `+` and `-` come out flat."""

from collections.abc import Iterator, Sequence
from typing import Any

from fdc.core.diagnostics import Span
from fdc.core.limits import MAX_NESTING
from fdc.readers.common import normal, read_number, too_deep
from fdc.readers.uvl.tokens import NAMES, Cursor

_NOT, _SIGN = 5, 9
_INFIX = {
    "<=>": ("iff", 1), "=>": ("implies", 2), "|": ("or", 3), "&": ("and", 4),
    "==": ("eq", 6), "!=": ("ne", 6), "<": ("lt", 6), "<=": ("le", 6), ">": ("gt", 6), ">=": ("ge", 6),
    "+": ("add", 7), "-": ("add", 7), "*": ("mul", 8), "/": ("ratio", 8),
}  # fmt: skip
_NO_OPERATOR = ("", 0)
_SPELLING_HINT = "the logical operators are ! & | => and <=>"


class Formula:
    """`op` is that of an `Expr`, or: `path` with its parts, `text` with a string, `call` with a function."""

    __slots__ = ("args", "depth", "op", "span", "value")

    def __init__(self, op: str, span: Span, args: Sequence["Formula"] = (), value: Any = None) -> None:
        self.op = op
        self.span = span
        self.args = args
        self.value = value
        self.depth: int = 1 + max([arg.depth for arg in args]) if args else 0

    def walk(self) -> Iterator["Formula"]:
        pending = [self]
        while pending:
            formula = pending.pop()
            yield formula
            pending += reversed(formula.args)


def parse_formula(cursor: Cursor) -> tuple[Formula, Span]:
    """The formula at the cursor, and its place with any outer parentheses. Raises `Fault`."""
    start = cursor.token[2]
    formula = _binary(cursor, 1, 0)
    if cursor.token[0] not in ("end", ",", "]", "}"):
        raise cursor.fault("an operator", f"{_SPELLING_HINT}; a name with spaces needs double quotes")
    return formula, cursor.since(start)


def _node(cursor: Cursor, op: str, start: int, args: Sequence[Formula], value: Any = None) -> Formula:
    formula = Formula(op, cursor.since(start), args, value)
    if formula.depth > MAX_NESTING:
        raise too_deep(formula.span, cursor.report)
    return formula


def _binary(cursor: Cursor, loosest: int, prefixes: int) -> Formula:
    """Operators that bind at least as tightly as `loosest`. All of them associate to the left."""
    tokens = cursor.tokens
    start = tokens[cursor.at][2]
    left = _operand(cursor, prefixes)
    while True:
        op, level = _INFIX.get(tokens[cursor.at][0], _NO_OPERATOR)
        if level < loosest:
            return left
        args = [left]
        while True:
            sign, _, at, _ = tokens[cursor.at]
            cursor.at += 1
            right = _binary(cursor, level + 1, prefixes)
            args.append(_node(cursor, "neg", at, [right]) if sign == "-" else right)
            if op not in ("and", "or", "add") or _INFIX.get(tokens[cursor.at][0], _NO_OPERATOR)[0] != op:
                break
        left = _node(cursor, op, start, args)


def _operand(cursor: Cursor, prefixes: int) -> Formula:
    kind, text, start, end = cursor.token
    if kind in NAMES and text not in ("true", "false"):
        path = cursor.path("a name")
        if kind == "quoted" or len(path) > 1 or not cursor.accept("("):
            return Formula("path", cursor.since(start), (), path)
        args = [_binary(cursor, 1, prefixes)]
        while cursor.accept(","):
            args.append(_binary(cursor, 1, prefixes))
        cursor.expect(")")
        return _node(cursor, "call", start, args, text)
    if kind not in ("(", "!", "-", "number", "string", "name"):
        raise cursor.fault(
            "a name, a number or '('", _SPELLING_HINT if kind in ("&", "|", ">", "other") else ""
        )
    cursor.at += 1
    span = Span(cursor.source, start, end)
    if kind == "(":
        inner = _binary(cursor, 1, prefixes)
        cursor.expect(")", "an operator or ')'")
        return inner
    if kind in ("!", "-"):
        if prefixes >= MAX_NESTING:
            raise too_deep(span, cursor.report)
        op, level = ("not", _NOT) if kind == "!" else ("neg", _SIGN)
        return _node(cursor, op, start, [_binary(cursor, level, prefixes + 1)])
    if kind == "string":
        return Formula("text", span, (), normal(text[1:-1]))
    return Formula(
        "const", span, (), read_number(text, span, cursor.report) if kind == "number" else text == "true"
    )
