"""The syntax tree of a COOM file. Names are not looked up yet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fdc.core.diagnostics import Span


class Step(NamedTuple):
    """One name of a path. `index` counts instances from 0."""

    name: str
    span: Span
    instance: int | None = None


class Node(NamedTuple):
    """A formula. `op` says what `value` is:

    number (its text), path (steps), call (the name), sum or product (the operator before each argument),
    compare (the operator), and nothing for power, neg, not, and, or.
    """

    op: str
    span: Span
    args: tuple["Node", ...] = ()
    value: Any = None


@dataclass(eq=False, kw_only=True)
class Statement:
    span: Span
    comments: list[str] = field(default_factory=list)


@dataclass(eq=False, kw_only=True)
class Field(Statement):
    """A structure's feature or an enumeration's attribute. `most` is None for an open cardinality."""

    name: str
    type: str
    type_span: Span
    least: int = 1
    most: int | None = 1
    unit: str = ""
    places: int = 0
    bounds: tuple[str, str] | None = None
    bounds_span: Span | None = None


@dataclass(eq=False, kw_only=True)
class Option(Statement):
    name: str
    values: list[Node]


@dataclass(eq=False, kw_only=True)
class Definition(Statement):
    """`kind` is product, structure or enumeration."""

    kind: str
    name: str
    fields: list[Field] = field(default_factory=list)
    options: list[Option] = field(default_factory=list)


class Row(NamedTuple):
    """A cell lists the comparisons of which one must hold. An empty one matches anything."""

    allow: bool
    cells: list[list[tuple[str, Node]]]
    span: Span


@dataclass(eq=False, kw_only=True)
class Rule(Statement):
    """`kind` is require, imply, default, combinations or message. `context` is None for the product."""

    kind: str
    context: Step | None
    explanation: str
    conditions: list[Node]
    defines: dict[str, Node]
    formulas: list[Node]
    rows: list[Row] = field(default_factory=list)
    text: str = ""
    detail: Span
    """What an explanation quotes: the `= formula` of an assignment, or the head of a table."""


class Document(NamedTuple):
    start: Span
    heading: list[str]
    definitions: list[Definition]
    rules: list[Rule]
