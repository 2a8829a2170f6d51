"""Shapes a flat run of operands and operators by their precedence, within the limit on nesting."""

from typing import Any

from fdc.core.diagnostics import Span
from fdc.core.errors import ModelError, Report
from fdc.core.limits import MAX_NESTING
from fdc.readers.fdf.syntax import Node, Token, over

IFF, IMPLIES, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN = range(9)
LEVELS = {
    **dict.fromkeys(("=", "!=", "<", "<=", ">", ">=", "in", "is"), COMPARISON),
    "<->": IFF, "->": IMPLIES, "or": OR, "xor": OR, "and": AND,
    "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "mod": PRODUCT,
}  # fmt: skip
_BINARY = {
    "=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "in": "in",
    "*": "mul", "/": "divide", "mod": "mod",
}  # fmt: skip


def nested(report: Report, op: str, span: Span, *args: Node, value: Any = None) -> Node:
    node = Node(op, span, args, value)
    if node.depth > MAX_NESTING + 2:
        raise _too_deep(report, span)
    return node


def _too_deep(report: Report, span: Span) -> ModelError:
    hint = "give a part of the expression its own attribute"
    return report.fatal(span, f"nesting is over the limit of {MAX_NESTING} levels", hint)


class Operators:
    def __init__(self, parts: list[Any], report: Report) -> None:
        self._rest = parts[::-1]
        self._report = report

    def shape(self, least: int = IFF, depth: int = 0) -> Node:
        """The next operand, with all that follows it by operators of at least this level."""
        rest = self._rest
        left: Any = rest.pop()
        if isinstance(left, Token):
            if depth > MAX_NESTING:
                raise _too_deep(self._report, left.span)
            op, level = ("not", NOT) if left.type == "NOT" else ("neg", SIGN)
            operand = self.shape(level, depth + 1)
            left = nested(self._report, op, over(left, operand), operand)
        while rest and (level := LEVELS[rest[-1].value]) >= least:
            operators, operands = [], [left]
            while rest and LEVELS[rest[-1].value] == level:
                operators.append(rest.pop())
                # Most operands are whole as they stand.
                whole = rest[-1].__class__ is Node and (len(rest) < 2 or LEVELS[rest[-2].value] <= level)
                whole = whole or operators[-1].type in ("IN", "IS")
                operands.append(rest.pop() if whole else self.shape(level + 1, depth))
            left = self._join(level, operators, operands)
        result: Node = left
        return result

    def _join(self, level: int, operators: list[Token], operands: list[Any]) -> Node:
        result: Node = operands[0]
        pairs = list(zip(operators, operands[1:], strict=True))
        if level == SUM:
            addends = [term if sign.value == "+" else _subtracted(term) for sign, term in pairs]
            return self._all("add", [result, *addends])
        if level in (AND, IFF):
            return self._all("and", operands) if level == AND else self._balanced("iff", operands)
        if level == OR:
            return self._alternatives(result, pairs)
        if level == IMPLIES:
            result = operands[-1]
            for condition in reversed(operands[:-1]):
                result = self._all("implies", [condition, result])
            return result
        if level == COMPARISON and len(pairs) > 1:
            self._report.error(operators[1].span, "comparisons do not chain", "join them with 'and'")
            del pairs[1:]
        for operator, right in pairs:
            if operator.type == "IS":
                return nested(self._report, right.value, over(result, right), result)
            result = self._all(_BINARY[operator.value], [result, right])
        return result

    def _alternatives(self, first: Node, pairs: list[tuple[Token, Node]]) -> Node:
        """`or` and `xor` share a level, and associate to the left."""
        run = [first]
        for at, (operator, operand) in enumerate(pairs, 1):
            run.append(operand)
            if at == len(pairs) or pairs[at][0].value != operator.value:
                run = [self._all("or", run) if operator.value == "or" else self._balanced("xor", run)]
        return run[0]

    def _all(self, op: str, args: list[Node]) -> Node:
        return nested(self._report, op, over(args[0], args[-1]), *args)

    def _balanced(self, op: str, args: list[Node]) -> Node:
        """A long chain of an associative operator is not nesting, so it must not become deep."""
        half = (len(args) + 1) // 2
        return (
            self._all(op, [self._balanced(op, args[:half]), self._balanced(op, args[half:])])
            if args[1:]
            else args[0]
        )


def _subtracted(term: Node) -> Node:
    """The sign of an addend is no level of nesting."""
    node = Node("neg", term.span, (term,))
    node.depth = term.depth
    return node
