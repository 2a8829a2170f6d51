"""Writes an expression as FdFeatures text, with only the parentheses that it needs.

The text reads back with the same meaning. `when`, a table and `round` to some places are the exception: the
language has them only within aggregates and declarations, so they are shown as calls.
"""

from typing import NamedTuple

from fdc.core.limits import MAX_PLACES
from fdc.model.data import places_of
from fdc.model.expr import Expr, Number
from fdc.model.names import quoted
from fdc.model.tree import Item

IF, IFF, IMPLIES, OR, AND, NOT, COMPARISON, SUM, PRODUCT, SIGN, ATOM = range(11)

INFIX = {
    "iff": ("<->", IFF), "implies": ("->", IMPLIES), "or": ("or", OR), "xor": ("xor", OR),
    "and": ("and", AND),
    "eq": ("=", COMPARISON), "ne": ("!=", COMPARISON), "lt": ("<", COMPARISON), "le": ("<=", COMPARISON),
    "gt": (">", COMPARISON), "ge": (">=", COMPARISON),
    "mul": ("*", PRODUCT), "div": ("/", PRODUCT), "ratio": ("/", PRODUCT), "mod": ("mod", PRODUCT),
}  # fmt: skip
_OF_NOTHING = {"and": "true", "or": "false", "add": "0", "count": "0"}


class Text(NamedTuple):
    """Written text, and how tightly its outermost operator binds."""

    text: str
    level: int = ATOM

    def at(self, level: int) -> str:
        """The text as an operand that has to bind at least as tightly as `level`."""
        return self.text if self.level >= level else f"({self.text})"


def numeral(number: Number, places: int = 0, most: int = MAX_PLACES) -> Text:
    """A number with at least `places` places, or as a quotient if `most` places are too few for it."""
    needed = places_of(number)
    if needed is None or needed > most:
        return Text(f"{number.numerator}.0 / {number.denominator}", PRODUCT)
    places = max(places, needed)
    whole, rest = divmod(int(abs(number) * 10**places), 10**places)
    digits = f"{whole}.{rest:0{places}}" if places else str(whole)
    return Text(f"-{digits}", SIGN) if number < 0 else Text(digits)


def show(expr: Expr) -> str:
    """`expr` with its features and attributes named as in decisions."""
    return Printer().write(expr).text


class Printer:
    """A subclass may name items in another way, or write some expressions itself."""

    def name(self, item: Item) -> str:
        return item.spelling

    def write(self, expr: Expr) -> Text:
        op, args = expr.op, expr.args
        if not args:
            return self._leaf(expr)
        if op == "column":
            return Text(f"{self.name(args[0].value)}.{quoted(expr.value.name)}")
        if op in ("and", "or", "add") and len(args) == 1:
            return self.write(args[0])
        if op in INFIX:
            return self._infix(expr)
        if op == "add":
            return self._sum(args)
        if op == "not":
            # `not a = b` is right, but few readers would be sure of it.
            return Text(f"not {self.write(args[0]).at(SUM)}", NOT)
        if op == "neg":
            return Text(f"-{self.write(args[0]).at(ATOM)}", SIGN)
        parts = [self.write(arg) for arg in args]
        if op == "if":
            return Text("if {} then {} else {}".format(*(part.at(IFF) for part in parts)), IF)
        if op == "range":
            return Text(f"{parts[0].at(SUM)}..{parts[1].at(SUM)}")
        if op == "in":
            choices = ", ".join(part.text for part in parts[1:])
            choices = f"[{choices}]" if len(args) == 2 and args[1].op == "range" else f"{{{choices}}}"
            return Text(f"{parts[0].at(SUM)} in {choices}", COMPARISON)
        return Text(f"{op}({', '.join(part.text for part in parts)})")

    def _leaf(self, expr: Expr) -> Text:
        op = expr.op
        if op == "ref":
            return Text(self.name(expr.value))
        if op == "const" and expr.type == "bool":
            return Text("true" if expr.value else "false")
        if op == "const":
            return numeral(expr.value, 1 if expr.type == "decimal" else 0)
        if op == "value":
            # Two bare enums would be compared by name.
            return Text(f"{self.name(expr.value)} + 0", SUM)
        if op == "same":
            return Text(" = ".join(map(self.name, expr.value)), COMPARISON)
        if op == "among":
            enum, positions = expr.value
            if enum.type == "bool":
                tests = [self.name(enum) if raw == 1 else f"not {self.name(enum)}" for raw in positions]
                return Text(" or ".join(tests) or "false", ATOM if positions == (1,) else OR)
            positions = [position for position in positions if position != enum.absent]
            members = ", ".join(quoted(enum.members[position]) for position in positions)
            return Text(f"{self.name(enum)} in {{{members}}}", COMPARISON) if positions else Text("false")
        return Text("*" if op == "open" else _OF_NOTHING[op])

    def _infix(self, expr: Expr) -> Text:
        symbol, level = INFIX[expr.op]
        first, *rest = (self.write(arg) for arg in expr.args)
        left = first.at(level if level == PRODUCT else level + 1)
        if expr.op == "ratio" and all(arg.type == "int" for arg in expr.args):
            # Between integers, `/` would truncate.
            left = f"{left}.0" if expr.args[0].op == "const" else f"1.0 * {first.at(level + 1)}"
        return Text(f" {symbol} ".join([left, *(part.at(level + 1) for part in rest)]), level)

    def _sum(self, args: tuple[Expr, ...]) -> Text:
        parts = [self.write(args[0]).at(SUM)]
        for arg in args[1:]:
            sign, addend = ("-", arg.args[0]) if arg.op == "neg" else ("+", arg)
            parts += [sign, self.write(addend).at(PRODUCT)]
        return Text(" ".join(parts), SUM)
