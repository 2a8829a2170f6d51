"""The syntax tree of an FdFeatures file. Names are not looked up yet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fdc.core.diagnostics import Span
from fdc.model.tree import ItemType


class Token:
    """What lark's parser needs of a token, with a span."""

    __slots__ = ("span", "type", "value")

    def __init__(self, type: str, value: str, span: Span) -> None:
        self.type = type
        self.value = value
        self.span = span


def over(first: Any, last: Any) -> Span:
    """From the start of one piece of syntax to the end of another."""
    return Span(first.span.source, first.span.start, last.span.end)


class Node:
    """An expression. `op` is an op of `fdc.model.expr`, or one of:

    path (value: steps), call (value: the name), set (args: choices), selected, deleted, divide.
    """

    __slots__ = ("args", "depth", "op", "span", "value")

    def __init__(self, op: str, span: Span, args: tuple["Node", ...] = (), value: Any = None) -> None:
        self.op = op
        self.span = span
        self.args = args
        self.value = value
        self.depth: int = 1 + max([arg.depth for arg in args]) if args else 0


class Step(NamedTuple):
    """One part of a path. `keyword` is set for `this` and `parent`."""

    name: str
    span: Span
    instance: Node | None = None
    keyword: bool = False


class Cardinality(NamedTuple):
    low: Node
    high: Node
    span: Span


class ClauseDecl(NamedTuple):
    """`in` (the body is a set) or `is`, under `ifIn` (True), `ifOut` (False) or no guard."""

    body: Node
    span: Span
    guard: bool | None = None


@dataclass(eq=False, slots=True)
class Declaration:
    name: str
    span: Span
    description: str


@dataclass(eq=False, slots=True)
class FeatureDecl(Declaration):
    root: bool
    instances: Cardinality | None
    modifiers: dict[str, Span]
    members: list[Declaration]


@dataclass(eq=False, slots=True)
class GroupDecl(Declaration):
    """`name` is allOf, someOf or oneOf, unless there is a cardinality."""

    cardinality: Cardinality | None
    members: list[Declaration]


@dataclass(eq=False, slots=True)
class AttributeDecl(Declaration):
    type: ItemType
    places: int
    clauses: list[ClauseDecl]
    start: int
    choices: list[tuple[Step, Node | None]] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class ConstantDecl(Declaration):
    type: ItemType
    places: int
    formula: Node


@dataclass(eq=False, slots=True)
class RuleDecl(Declaration):
    """`keyword` is requires, excludes, constraint or default."""

    keyword: str
    bodies: list[Node]


class Row(NamedTuple):
    allow: bool
    cells: list[Node]
    span: Span


@dataclass(eq=False, slots=True)
class TableDecl(Declaration):
    columns: list[Node]
    rows: list[Row]


class File(NamedTuple):
    """`damaged` has the names in statements that were dropped for a syntax error."""

    start: Span
    members: list[Declaration]
    damaged: set[str]
