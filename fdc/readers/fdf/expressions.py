"""Parses expressions and sets by precedence climbing, within the limit on nesting.

expr    = "if" expr "then" expr "else" expr | operand {operator operand | "in" set | "is" state}
operand = {"not" | "-"} (number ["%"] | "true" | "false" | "(" expr ")" | call | path)
call    = name "(" [expr {"," expr}] ")" | name "(" name "in" path ":" expr ")"
path    = step {"." step}              step   = name ["[" expr "]"] | "this" | "parent"
set     = "[" range "]" | "{" [choice {"," choice} [","]] "}"
choice  = expr | range | "[" range "]"       range  = (expr | "*") ".." (expr | "*") ["step" expr]
"""

from fractions import Fraction

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import ModelError, Report
from fdc.core.limits import MAX_NESTING
from fdc.model.names import KEYWORDS
from fdc.readers.fdf.lexer import NUMBER, QUOTED, WORD, Place, Tokens
from fdc.readers.fdf.syntax import Node, Step

IFF, IMPLIES, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN = range(9)
_BINARY = {
    "=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge", "in": "in",
    "*": "mul", "/": "divide", "mod": "mod",
}  # fmt: skip
LEVELS = {
    **dict.fromkeys(("=", "!=", "<", "<=", ">", ">=", "in", "is"), COMPARISON),
    "<->": IFF, "->": IMPLIES, "or": OR, "xor": OR, "and": AND,
    "+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "mod": PRODUCT,
}  # fmt: skip


class Unexpected(Exception):
    """The current token is none of `expected`."""

    def __init__(self, *expected: str, hint: str = "") -> None:
        self.expected = expected
        self.hint = hint


class ExpressionParser(Tokens):
    def __init__(self, source: Source, report: Report, place: Place | None) -> None:
        super().__init__(source, place)
        self.report = report
        self.brackets = 0
        self.prefixes = 0

    def expect(self, token: str, *others: str) -> None:
        """`others` could also have come here."""
        if self.token != token:
            raise Unexpected(*others, token)
        self.advance()

    def name(self, what: str = "a name") -> Step:
        if not self.at_name:
            raise Unexpected(what)
        step = Step(self.value, self.span, self.kind == QUOTED)
        if not step.name:
            self.report.error(step.span, "a name cannot be empty", "write it between the quotes")
        self.advance()
        return step

    def too_deep(
        self, span: Span, hint: str = "give a part of the expression its own attribute"
    ) -> ModelError:
        return self.report.fatal(span, f"nesting is over the limit of {MAX_NESTING} levels", hint)

    def expression(self) -> Node:
        if self.token != "if":
            return self._operators(IFF)
        start = self.start
        self._descend()
        condition = self.expression()
        self.expect("then", "an operator")
        then = self.expression()
        self.expect("else", "an operator")
        otherwise = self.expression()
        self.prefixes -= 1
        return self._node("if", self.since(start), (condition, then, otherwise))

    def expressions(self) -> list[Node]:
        """A list in parentheses, which is not empty."""
        self.expect("(")
        found = [self.expression()]
        while self.take(","):
            found.append(self.expression())
        self.expect(")", "an operator", ",")
        return found

    def set(self) -> Node:
        start = self.start
        if self.token == "[":
            choices = [self._brackets()]
        else:
            self._open("{", "[")
            choices = []
            while self.token != "}":
                choices.append(self.choice())
                if not self.take(","):
                    break
            self._close("}", "an operator", ",")
        return self._node("set", self.since(start), tuple(choices))

    def choice(self, star: bool = False) -> Node:
        """With `star`, a `*` may stand alone."""
        if self.token == "[":
            return self._brackets()
        start, low = self.start, self.bound()
        return self._range(start, low) if self.token == ".." or (low.op == "open" and not star) else low

    def bound(self) -> Node:
        start = self.start
        return Node("open", self.since(start)) if self.take("*") else self.expression()

    def _brackets(self) -> Node:
        self._open("[")
        found = self._range(self.start, self.bound())
        self._close("]", "an operator", "step")
        return found

    def _range(self, start: int, low: Node) -> Node:
        self.expect("..", "an operator")
        high = self.bound()
        args = (low, high, self.expression()) if self.take("step") else (low, high)
        return self._node("range", self.since(start), args)

    def _open(self, token: str, *others: str) -> None:
        self.brackets += 1
        if self.brackets > MAX_NESTING + (token == "{"):
            raise self.too_deep(self.span)
        self.expect(token, *others)

    def _close(self, token: str, *others: str) -> None:
        self.expect(token, *others)
        self.brackets -= 1

    def _descend(self) -> None:
        self.prefixes += 1
        if self.prefixes > MAX_NESTING + 2:
            raise self.too_deep(self.span)
        self.advance()

    def _node(self, op: str, span: Span, args: tuple[Node, ...], value: object = None) -> Node:
        node = Node(op, span, args, value)
        if node.depth > MAX_NESTING + 2:
            raise self.too_deep(span)
        return node

    def _operators(self, least: int) -> Node:
        """The next operand, with all that follows it by operators of at least this level."""
        left = self._operand()
        while (level := LEVELS.get(self.token, -1)) >= least:
            operators: list[str] = []
            operands = [left]
            while LEVELS.get(operator := self.token) == level:
                if level == COMPARISON and len(operators) == 1:
                    self.report.error(self.span, "comparisons do not chain", "join them with 'and'")
                operators.append(operator)
                self.advance()
                if operator == "is":
                    if self.token not in ("selected", "deleted"):
                        raise Unexpected("selected", "deleted", hint="to compare with a value, write '='")
                    operands.append(Node(self.token, self.span))
                    self.advance()
                else:
                    operands.append(self.set() if operator == "in" else self._operators(level + 1))
            left = self._join(level, operators, operands)
        return left

    def _operand(self) -> Node:
        token, start = self.token, self.start
        if (
            self.kind == QUOTED
            or (self.kind == WORD and token not in KEYWORDS)
            or token in ("this", "parent")
        ):
            first = self._step()
            if self.token == "(" and not (first.keyword or first.instance):
                return self._call(first, start)
            if self.token != "." and not first.instance:
                return Node("path", first.span, (), (first,))
            return self._path(first, start)
        if token in ("not", "-"):
            self._descend()
            operand = self._operators(NOT if token == "not" else SIGN)
            self.prefixes -= 1
            return self._node("not" if token == "not" else "neg", self.since(start), (operand,))
        if token == "(":
            self._open("(")
            inner = self.expression()
            self._close(")", "an operator")
            inner.span = self.since(start)
            return inner
        if self.kind == NUMBER:
            number = Fraction(self.value) if "." in self.value else int(self.value)
            self.advance()
            number = Fraction(number) / 100 if self.take("%") else number
            return Node("const", self.since(start), (), number)
        if self.take("true") or self.take("false"):
            return Node("const", self.since(start), (), token == "true")
        raise Unexpected("an expression")

    def _step(self) -> Step:
        name, span, quoted = self.value, self.place(self.start, self.end), self.kind == QUOTED
        self.advance()
        if not quoted and name in KEYWORDS:
            return Step(name, span, keyword=True)
        if self.token != "[":
            return Step(name, span, quoted)
        self._open("[")
        instance = self.expression()
        self._close("]", "an operator")
        return Step(name, span, quoted, instance)

    def _next_step(self) -> Step:
        if not (self.at_name or self.token in ("this", "parent")):
            raise Unexpected("a name")
        return self._step()

    def _path(self, first: Step, start: int) -> Node:
        steps = [first]
        while self.take("."):
            steps.append(self._next_step())
        return Node("path", self.since(start), (), tuple(steps))

    def _call(self, function: Step, start: int) -> Node:
        self._open("(")
        if self.at_name and self.peek()[1] == "in" and self.peek(2)[0] in (WORD, QUOTED):
            variable = self.name()
            self.advance()
            begin = self.start
            collection = self._path(self._next_step(), begin)
            self.expect(":")
            body = self.expression()
            self._close(")", "an operator")
            return self._node("each", self.since(start), (collection, body), (function, variable))
        args = [] if self.token == ")" else [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self._close(")", "an operator", ",")
        return self._node("call", self.since(start), tuple(args), function)

    def _join(self, level: int, operators: list[str], operands: list[Node]) -> Node:
        result = operands[0]
        if level in (AND, IFF):
            return self._all("and", operands) if level == AND else self._balanced("iff", operands)
        pairs = list(zip(operators, operands[1:], strict=True))
        if level == SUM:
            return self._all(
                "add", [result, *[term if sign == "+" else _negated(term) for sign, term in pairs]]
            )
        if level == OR:
            # `or` and `xor` share a level, and associate to the left.
            run = [result]
            for at, (operator, operand) in enumerate(pairs, 1):
                run.append(operand)
                if at == len(pairs) or pairs[at][0] != operator:
                    run = [self._all("or", run) if operator == "or" else self._balanced("xor", run)]
            return run[0]
        if level == IMPLIES:
            result = operands[-1]
            for condition in reversed(operands[:-1]):
                result = self._all("implies", [condition, result])
            return result
        for operator, right in pairs[:1] if level == COMPARISON else pairs:
            if operator == "is":
                return self._node(right.op, _over(result, right), (result,))
            result = self._all(_BINARY[operator], [result, right])
        return result

    def _all(self, op: str, args: list[Node]) -> Node:
        return self._node(op, _over(args[0], args[-1]), tuple(args))

    def _balanced(self, op: str, args: list[Node]) -> Node:
        """A long chain of an associative operator is not nesting, so it must not become deep."""
        if len(args) == 1:
            return args[0]
        half = (len(args) + 1) // 2
        return self._all(op, [self._balanced(op, args[:half]), self._balanced(op, args[half:])])


def _over(first: Node, last: Node) -> Span:
    return Span(first.span.source, first.span.start, max(first.span.end, last.span.end))


def _negated(term: Node) -> Node:
    """The sign of an addend is no level of nesting."""
    node = Node("neg", term.span, (term,))
    node.depth = term.depth
    return node
