"""Parses COOM's conditions and formulas."""

from collections.abc import Callable
from itertools import pairwise

from fdc.readers.coom.syntax import Node, Step
from fdc.readers.coom.tokens import Tokens

COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
TRIGONOMETRY = ("sin", "asin", "sinh", "cos", "acos", "cosh", "tan", "atan", "tanh")
_FUNCTIONS = (
    "count",
    "sum",
    "min",
    "max",
    "ceil",
    "floor",
    "round",
    "mod",
    "pow",
    "delta",
    "sqrt",
    "log",
    "ln",
)


def condition(tokens: Tokens) -> Node:
    return _chain(tokens, "or", ("||",), lambda _: _chain(tokens, "and", ("&&",), _negation))


def formula(tokens: Tokens) -> Node:
    return _chain(tokens, "sum", ("+", "-"), lambda _: _chain(tokens, "product", ("*", "/"), _power))


def constant(tokens: Tokens) -> Node:
    """A number or a name. It takes no operator, as the next entry may follow with only a space between."""
    start = tokens.next.span
    sign = tokens.accept("-", "+").strip("+")
    if tokens.next.kind == "number":
        return Node("number", start, value=sign + tokens.take().text)._replace(span=tokens.since(start))
    if sign:
        raise tokens.fault("a number")
    if tokens.next.kind == "quoted" and not tokens.next.text:
        return Node("path", start, value=[Step(tokens.take().text, start)])
    return path(tokens, "a value")


def path(tokens: Tokens, what: str = "a name") -> Node:
    start = tokens.next.span
    steps: list[Step] = []
    while not steps or tokens.accept("."):
        span, name, instance = tokens.next.span, tokens.name("a name" if steps else what), None
        if tokens.accept("["):
            if tokens.sees("last") or tokens.sees("..", ahead=1):
                raise tokens.refusal("'last' and ranges of instances are", "name one instance, as in bag[0]")
            instance = tokens.whole()
            tokens.expect("]")
        steps.append(Step(name, span, instance))
    return Node("path", tokens.since(start), value=steps)


def _chain(tokens: Tokens, op: str, signs: tuple[str, ...], operand: Callable[[Tokens], Node]) -> Node:
    start = tokens.next.span
    args, operators = [operand(tokens)], [signs[0]]
    while sign := tokens.accept(*signs):
        operators.append(sign)
        args.append(operand(tokens))
    return args[0] if len(args) == 1 else Node(op, tokens.since(start), tuple(args), operators)


def _negation(tokens: Tokens) -> Node:
    start = tokens.next.span
    if tokens.accept("!"):
        with tokens.nested():
            inner = _negation(tokens)
        return Node("not", tokens.since(start), (inner,))
    chain = _chain(tokens, "compare", COMPARISONS, formula)
    if tokens.sees("contains", "⊇"):
        raise tokens.refusal("'contains' is", "compare with count(...) or sum(...)")
    if tokens.sees("&", "|"):
        raise tokens.fault(f"'{tokens.next.text * 2}'")
    if chain.op != "compare" or isinstance(chain.value, str):
        return chain
    pairs = [
        Node("compare", chain.span, pair, operator)
        for pair, operator in zip(pairwise(chain.args), chain.value[1:], strict=True)
    ]
    return pairs[0] if len(pairs) == 1 else Node("and", chain.span, tuple(pairs))


def _power(tokens: Tokens) -> Node:
    start = tokens.next.span
    with tokens.nested():
        if sign := tokens.accept("-", "+"):
            inner = _power(tokens)
            return Node("neg", tokens.since(start), (inner,)) if sign == "-" else inner
        base = _atom(tokens)
        if not tokens.accept("^"):
            return base
        exponent = _power(tokens)
        return Node("power", tokens.since(start), (base, exponent))


def _atom(tokens: Tokens) -> Node:
    start = tokens.next.span
    if tokens.accept("("):
        inner = condition(tokens)
        tokens.expect(")")
        return inner
    if tokens.next.kind == "word" and tokens.sees("(", ahead=1):
        if not tokens.sees(*_FUNCTIONS, *TRIGONOMETRY):
            raise tokens.refusal(f"the function '{tokens.next.text}' is", "there are count, sum, min and max")
        name = tokens.take().text
        tokens.take()
        args = [formula(tokens)]
        while tokens.accept(","):
            args.append(formula(tokens))
        tokens.expect(")")
        return Node("call", tokens.since(start), tuple(args), name)
    return constant(tokens)
