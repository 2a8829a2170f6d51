"""Finds the attributes that a UVL file declares only by using them in constraints.

A `String` feature that constraints compare with literals gets an enum of those, and of one member for any
other text. An attribute without a value is defined by the first constraint that equates it with a formula.
"""

from collections.abc import Container, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.model.builder import ModelBuilder
from fdc.model.data import is_number, places_of
from fdc.model.expr import Expr
from fdc.readers.uvl.formulas import Formula
from fdc.readers.uvl.imports import Node, Scope


class Definition(NamedTuple):
    equation: Formula
    formula: Formula
    """The side of the equation that gives the value."""
    scope: Scope
    span: Span


def string_feature(scope: Scope, formula: Formula) -> Node | None:
    """The `String` feature whose text the formula stands for, if it does."""
    node, name = (formula.op == "path" and scope.find(formula.value)) or (None, "")
    if node and node.declaration.type == "String" and name in ("", "value"):
        return None if name in node.declaration.data else node
    return None


def add_texts(scopes: Sequence[Scope], builder: ModelBuilder) -> None:
    texts: dict[Node, dict[str, None]] = {}
    if not any(node.declaration.type == "String" for scope in scopes for node in scope.names.values()):
        return
    for scope in scopes:
        for part in (part for (formula, _), _ in scope.constraints for part in formula.walk()):
            for one, other in (part.args, part.args[::-1]) if part.op in ("eq", "ne") else ():
                if (node := string_feature(scope, one)) and (text := _literal(scope, other)) is not None:
                    texts.setdefault(node, {})[text] = None
    for node, members in texts.items():
        rest = "other"
        while rest in members:
            rest += "_"
        for feature in node.copies[()]:
            feature.value = builder.attribute(
                "value", feature.span, feature, "enum", members=[*members, rest],
                key=f"{feature.key}.value", spelling=f"{feature.spelling}.value",
            )  # fmt: skip
            feature.part = True
            builder.may_be_absent(feature.value)


def _literal(scope: Scope, formula: Formula) -> str | None:
    if formula.op == "text":
        return str(formula.value)
    node, name = (formula.op == "path" and scope.find(formula.value)) or (None, "")
    data = node.declaration.data.get(name) if node else None
    return data if isinstance(data, str) else None


def definitions(scopes: Sequence[Scope]) -> dict[tuple[Node, str], Definition]:
    found: dict[tuple[Node, str], Definition] = {}
    for scope in scopes:
        for (formula, span), _ in scope.constraints:
            for equation in _equations(formula):
                for one, other in (equation.args, equation.args[::-1]):
                    target = scope.find(one.value) if one.op == "path" else None
                    if (
                        target
                        and target not in found
                        and _is_blank(*target)
                        and _is_number(scope, other, found)
                    ):
                        place = span if equation is formula else equation.span
                        found[target] = Definition(equation, other, scope, place)
                        break
    return found


def _equations(formula: Formula) -> Iterator[Formula]:
    return (part for part in (formula.args if formula.op == "and" else [formula]) if part.op == "eq")


def _is_blank(node: Node, name: str) -> bool:
    declaration = node.declaration
    if name in declaration.data:
        return name in declaration.blanks and name != "abstract"
    return bool(name) and not (name == "value" and declaration.type) and not name.endswith(".value")


def _is_number(scope: Scope, formula: Formula, defined: Container[tuple[Node, str]]) -> bool:
    """`A.Fancy == B` and `A.Fancy == true` compare conditions, and define nothing."""
    if formula.op != "path":
        return formula.op in ("add", "mul", "ratio", "neg", "call") or (
            formula.op == "const" and not isinstance(formula.value, bool)
        )
    node, name = scope.find(formula.value) or (None, "")
    if node is None or not name:
        return bool(node and node.declaration.type in ("Integer", "Real"))
    return (node, name) in defined or is_number(node.declaration.data.get(name))


def exact_places(number: Expr) -> int | None:
    """How many decimal places hold every value of the number, if any do."""
    op, args = number.op, number.args
    if number.type == "int":
        return 0
    if op in ("const", "ref"):
        return places_of(number.value) if op == "const" else int(number.value.places)
    if op == "ratio":
        inverse = places_of(1 / Fraction(args[1].value)) if args[1].op == "const" and args[1].value else None
        parts = [exact_places(args[0]), inverse]
    else:
        parts = [exact_places(arg) for arg in args if arg.type != "bool"]
    known = [part for part in parts if part is not None]
    return None if len(known) < len(parts) else sum(known) if op in ("mul", "ratio") else max(known)
