"""Resolved, typed expressions. `fdc.model.evaluate` says what each one means.

op                        args                    value
const                                             bool, int or Fraction
ref                                               a feature, or a Boolean or numeric attribute
value                                             an enum attribute, read as its member's number
column                    an enum's `value`       the `Lookup` of a catalogue's column
among                                             (enum, or Boolean that can be absent; tuple of raw values)
same                                              (enum attribute, enum attribute), compared by name
table                     its columns' items      the `Table`; true if a row matches their raw values
not and or xor            Booleans                (`and` and `or` take any number, `xor` two)
implies iff               two Booleans
if                        condition, then, else
eq ne lt le gt ge         two numbers
in                        number, choices...      each choice is a number or a `range`
range                     low, high               either may be `OPEN`
add count                 numbers; Booleans       any number of them
neg abs floor ceil        a number
mul div ratio mod         two numbers             `div` truncates integers, `ratio` is exact
round                     a number                places; half away from zero
min max                   numbers or `when`s      undefined if none takes part
when                      condition, number       takes part only if the condition holds
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Literal, NamedTuple

Type = Literal["bool", "int", "decimal"]
Number = int | Fraction

COMPARISONS = frozenset({"eq", "ne", "lt", "le", "gt", "ge"})
_BOOLEAN = COMPARISONS | {"not", "and", "or", "xor", "implies", "iff", "in", "among", "same", "table"}
_WHOLE = frozenset({"value", "count", "floor", "ceil", "div"})


class Lookup(NamedTuple):
    """A number for each raw value of an enum."""

    name: str
    numbers: tuple[Number, ...]
    places: int


class Expr:
    __slots__ = ("args", "op", "type", "value")

    def __init__(self, op: str, type: Type, args: tuple["Expr", ...] = (), value: Any = None) -> None:
        self.op = op
        self.type = type
        self.args = args
        self.value = value

    def walk(self) -> Iterator["Expr"]:
        """This expression and everything in it."""
        stack = [self]
        while stack:
            expr = stack.pop()
            yield expr
            stack.extend(expr.args)

    def __repr__(self) -> str:
        parts = [*([] if self.value is None else [self.value]), *self.args]
        return f"{self.op}({', '.join(map(repr, parts))})"


def const(value: bool | Number) -> Expr:
    """A `Fraction` is a decimal even when it is whole, because that decides what `/` means."""
    kind: Type = "bool" if isinstance(value, bool) else "int" if isinstance(value, int) else "decimal"
    return Expr("const", kind, (), value)


def apply(op: str, *args: Expr, value: Any = None) -> Expr:
    """An operation on well-typed arguments, with its own type inferred."""
    kind: Type
    if op in _BOOLEAN or (op == "if" and args[1].type == "bool"):
        kind = "bool"
    elif op == "round":
        kind = "decimal" if value else "int"
    elif op not in _WHOLE and (op == "ratio" or any(arg.type == "decimal" for arg in args)):
        kind = "decimal"
    else:
        kind = "int"
    return Expr(op, kind, args, value)


OPEN = Expr("open", "int")
TRUE = const(True)
FALSE = const(False)
ZERO = const(0)
