"""The syntax tree of an FdFeatures file. Names are not looked up yet."""

from array import array
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fdc.core.diagnostics import Span
from fdc.model.tree import ItemType
from fdc.readers.fdf.lexer import Place

DataType = Literal["bool", "int", "decimal", "text"]


class Token:
    """What lark's parser needs of a token, with its place and the `///` text before it."""

    __slots__ = ("description", "end", "place", "start", "type", "value")

    def __init__(
        self, type: str, value: str, start: int, end: int, place: Place, description: str = ""
    ) -> None:
        self.type = type
        self.value = value
        self.start = start
        self.end = end
        self.place = place
        self.description = description

    @property
    def span(self) -> Span:
        return self.place(self.start, self.end)


def over(first: Any, last: Any) -> Span:
    """From the start of one piece of syntax to the end of another."""
    source, start, end = first.span
    return Span(source, start, max(end, last.span.end))


class Node:
    """An expression. `op` is an op of `fdc.model.expr`, or one of:

    path (value: steps), call (value: the name's step), set (args: choices), selected, deleted, divide,
    each (value: the steps of the function and the variable; args: collection, body).
    A `range` may have its step as a third argument.
    """

    __slots__ = ("args", "depth", "op", "span", "value")
    type = "BARE"
    """A bare name goes to the parser as its node, which saves two reductions."""

    def __init__(self, op: str, span: Span, args: tuple["Node", ...] = (), value: Any = None) -> None:
        self.op = op
        self.span = span
        self.args = args
        self.value = value
        self.depth: int = 1 + max([arg.depth for arg in args]) if args else 0

    @property
    def name(self) -> "Step | None":
        """The step, if this is one bare name."""
        if self.op != "path" or len(self.value) > 1:
            return None
        step: Step = self.value[0]
        return None if step.instance or step.keyword else step


class Step(NamedTuple):
    """A name, or one part of a path. `keyword` is set for `this` and `parent`. `span` is the name alone."""

    name: str
    span: Span
    quoted: bool = False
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


class Annotation(NamedTuple):
    """Each argument comes with its keyword, if it has one."""

    name: str
    span: Span
    arguments: list[tuple[Step | None, Node]]


class From(NamedTuple):
    """`from "file" sheet "name"`. `span` covers it all, and the `;`."""

    file: Step
    sheet: str | None
    span: Span


@dataclass(eq=False, slots=True)
class Declaration:
    name: str
    span: Span
    description: str = field(default="", kw_only=True)
    annotations: tuple[Annotation, ...] = field(default=(), kw_only=True)


@dataclass(eq=False, slots=True)
class Block(Declaration):
    """`extent` is the whole declaration."""

    members: list[Declaration]
    extent: Span


@dataclass(eq=False, slots=True)
class FeatureDecl(Block):
    root: bool
    part: bool
    instances: Cardinality | None
    modifiers: dict[str, Span]
    base: Step | None


@dataclass(eq=False, slots=True)
class TypeDecl(Block):
    base: Step | None


@dataclass(eq=False, slots=True)
class GroupDecl(Block):
    """`name` is allOf, someOf or oneOf, unless there is a cardinality."""

    cardinality: Cardinality | None


@dataclass(eq=False, slots=True)
class MemberDecl(Declaration):
    """A member of a catalogue with its cells, or of an enum with its number if it has one."""

    cells: list[Node]


@dataclass(eq=False, slots=True)
class AttributeDecl(Declaration):
    type: ItemType
    places: int
    clauses: list[ClauseDecl]
    choices: list[MemberDecl]
    catalogue: Step | None


@dataclass(eq=False, slots=True)
class ColumnDecl(Declaration):
    type: DataType
    places: int


@dataclass(eq=False, slots=True)
class ConstantDecl(ColumnDecl):
    formula: Node


@dataclass(eq=False, slots=True)
class CatalogueDecl(Declaration):
    """`damaged` says that a member was dropped for a syntax error."""

    columns: list[ColumnDecl]
    entries: list[MemberDecl]
    source: From | None
    damaged: bool
    extent: Span


@dataclass(eq=False, slots=True)
class RuleDecl(Declaration):
    """`keyword` is requires, excludes or constraint."""

    keyword: str
    bodies: list[Node]


@dataclass(eq=False, slots=True)
class DefaultDecl(Declaration):
    decision: Node
    text: str
    condition: Node | None


@dataclass(eq=False, slots=True)
class NoteDecl(Declaration):
    """`name` is the text."""

    condition: Node | None


@dataclass(eq=False, slots=True)
class IncludeDecl(Declaration):
    """`name` is the path."""

    extent: Span


class CheckDecl(NamedTuple):
    kind: Literal["given", "expect", "possible", "impossible", "complete"]
    span: Span
    bodies: list[Node]


@dataclass(eq=False, slots=True)
class TestDecl(Declaration):
    checks: list[CheckDecl]


class RowList:
    """The rows of a table, kept small. Cells that are spelt alike in one column may be one node."""

    def __init__(self, place: Place) -> None:
        self.cells: list[tuple[Node, ...]] = []
        self.offsets = array("q")
        """The start and the end of each row."""
        self.place = place


@dataclass(eq=False, slots=True)
class TableDecl(Declaration):
    """The last `gives` columns are given. Each row has a cell for each column."""

    columns: list[Node]
    gives: int
    allow: bool
    rows: RowList
    source: From | None


class File(NamedTuple):
    """`damaged` has the names in statements that were dropped for a syntax error."""

    start: Span
    members: list[Declaration]
    damaged: set[str]
