"""What the checker passes around besides numbers and Booleans. None of it reaches the model.

op        value
faulty                              reported already; passes every later check
member    the `Member`              an enum's member, named outright
text      the `Text`
"""

from typing import NamedTuple

from fdc.model.expr import FALSE, Expr, Lookup, apply, const
from fdc.model.tree import Attribute

FAULTY = Expr("faulty", "int")


class Text(NamedTuple):
    """One text, or one for each member of an enum. With none it is absent, and equals nothing."""

    texts: tuple[str, ...]
    enum: Attribute | None = None


def text(*texts: str, enum: Attribute | None = None) -> Expr:
    return Expr("text", "int", (), Text(texts, enum))


def is_text(expr: Expr) -> bool:
    while expr.op == "if":
        expr = expr.args[1]
    return expr.op == "text"


def among(enum: Attribute, positions: list[int]) -> Expr:
    return Expr("among", "bool", (), (enum, tuple(positions)))


def same_text(left: Expr, right: Expr) -> Expr:
    if right.op == "if" or (left.op == "text" and left.value.enum is None):
        left, right = right, left
    if left.op == "if":
        return apply("if", left.args[0], same_text(left.args[1], right), same_text(left.args[2], right))
    ours, theirs = left.value, right.value
    if not (ours.texts and theirs.texts):
        return FALSE
    if ours.enum is None:
        return const(ours.texts == theirs.texts)
    if theirs.enum is None:
        return among(ours.enum, [at for at, each in enumerate(ours.texts) if each == theirs.texts[0]])
    numbers = {each: at for at, each in enumerate(dict.fromkeys(ours.texts + theirs.texts), 1)}
    sides = []
    for side in (ours, theirs):
        lookup = Lookup(
            "text", (*map(numbers.__getitem__, side.texts), *[0] * (side.enum.absent is not None)), 0
        )
        sides.append(Expr("column", "int", (side.enum.expr,), lookup))
    equal = apply("eq", *sides)
    if ours.enum.absent is None or theirs.enum.absent is None:
        return equal
    return apply("and", equal, apply("ne", sides[0], const(0)))


def enums_in(expr: Expr) -> list[Attribute]:
    """The enums of which `expr` is a member, or none if it is not always a member."""
    if expr.op == "if":
        then, otherwise = enums_in(expr.args[1]), enums_in(expr.args[2])
        return then + otherwise if then and otherwise else []
    return [expr.value] if expr.op == "value" else [expr.value.enum] if expr.op == "member" else []


def numeric(expr: Expr) -> Expr:
    """`expr` with members replaced by their numbers."""
    if expr.op == "member":
        enum, name = expr.value
        return const(enum.numbers[enum.positions[name]])
    if expr.op == "if":
        return apply("if", expr.args[0], numeric(expr.args[1]), numeric(expr.args[2]))
    return expr
