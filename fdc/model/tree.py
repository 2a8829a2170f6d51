"""The resolved model: features, attributes and rules, with instances unrolled.

Features and attributes are *items*. An item's `index` is its position in `Model.items`, in a product,
and among the variables of the lowered problem. A *raw* value is always an integer: 0 or 1 for a Boolean,
the position of an enum member, and a decimal in steps of its last place.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from fdc.core.diagnostics import Diagnostic, Span
from fdc.core.intset import IntSet
from fdc.core.rows import Cells, Rows
from fdc.model.expr import Expr, Number

ItemType = Literal["bool", "enum", "int", "decimal"]
Product = Sequence[int]
Limits = Mapping[int, IntSet]
"""The raw values that decisions leave to each item that they name, by index."""

Data = bool | Number | str
RuleKind = Literal[
    "root", "parent", "mandatory", "group", "order", "range", "definition", "maxdom",
    "requires", "excludes", "constraint", "table",
]  # fmt: skip
TREE_KINDS = frozenset({"root", "parent", "mandatory", "group", "order"})
_NO_MEMBERS: Mapping[str, int] = {}


@dataclass(frozen=True, slots=True)
class Line:
    """What `@line` says of a number. `code` is one text, or an enum with a text for each member."""

    code: "str | tuple[Attribute, tuple[str, ...]]" = ""
    quantity: Expr | None = None


@dataclass(frozen=True, slots=True)
class Look:
    """How an item, a constant or an enum member is shown. It changes no product."""

    label: str = ""
    unit: str = ""
    money: "str | Attribute | None" = None
    """A currency, or the enum whose member names it."""
    image: str = ""
    """A path from the model's folder."""
    swatch: str = ""
    description: str = ""
    """Of an enum member."""
    hidden: bool = False
    """Also set on everything below a hidden feature."""
    secret: bool = False
    required: bool = False
    line: Line | None = None


PLAIN = Look()


@dataclass(eq=False, repr=False, slots=True)
class Column:
    """A column of a catalogue, with a value for each member."""

    name: str
    type: Literal["bool", "int", "decimal", "text"]
    places: int
    values: tuple[Data, ...]
    span: Span
    description: str = ""
    look: Look = PLAIN


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Item:
    index: int
    name: str
    key: str
    spelling: str
    """The key as a decision writes it, with any quotes."""
    span: Span
    parent: "Feature | None"
    description: str = ""
    type: ItemType = "bool"
    places: int = 0
    shown_places: int = 0
    """People are shown at least this many places, as the data was written."""
    members: tuple[str, ...] = ()
    positions: Mapping[str, int] = field(default_factory=lambda: _NO_MEMBERS)
    numbers: tuple[Number, ...] = ()
    """The value of each enum member, and a last 0 if the enum can be absent."""
    look: Look = PLAIN
    member_looks: tuple[Look, ...] = ()
    """One for each member, or none at all."""
    absent: int | None = None
    """In a part, the raw value that the attribute has exactly while its feature is left out."""
    expr: Expr = field(init=False)
    """The item in an expression. For an enum this is its member's number."""

    @property
    def numeric(self) -> bool:
        return self.type in ("int", "decimal")

    @property
    def binary(self) -> bool:
        """Whether its variable is a Boolean. A Boolean that can be absent has a third raw value."""
        return self.type == "bool" and self.absent is None

    @property
    def question(self) -> bool:
        """Whether it is asked rather than computed."""
        return True

    @property
    def label(self) -> str:
        return self.look.label or self.name

    def present(self, values: IntSet) -> IntSet:
        """The raw values without the one that means absent."""
        return values if self.absent is None else values - IntSet.single(self.absent)

    def number(self, raw: int) -> Number:
        if self.type == "enum":
            return self.numbers[raw]
        return Fraction(raw, 10**self.places) if self.type == "decimal" else raw

    def json(self, raw: int) -> bool | int | str | None:
        """A value as JSON gives it."""
        return None if raw == self.absent else self._json(raw)

    def _json(self, raw: int) -> bool | int | str:
        if self.type == "bool":
            return bool(raw)
        if self.type == "enum":
            return self.members[raw]
        if self.type == "int":
            return raw
        if not self.places:
            return str(raw)
        whole, rest = divmod(abs(raw), 10**self.places)
        return f"{'-' if raw < 0 else ''}{whole}.{rest:0{self.places}}"

    def json_set(self, values: IntSet) -> list[Any]:
        """A domain as JSON gives it."""
        values = self.present(values)
        if self.numeric:
            return [[self.json(low), self.json(high)] for low, high in values.runs]
        return [self.json(raw) for raw in values]

    def show(self, raw: int) -> str:
        """A value for people."""
        if raw == self.absent:
            return "absent"
        zeros = "0" * (self.shown_places - self.places) * self.numeric
        return self.written(raw) + ("." if zeros and not self.places else "") + zeros

    def written(self, raw: int) -> str:
        """A value as a decision writes it, without quotes. The number that means absent has one too."""
        return ("true" if raw else "false") if self.type == "bool" else str(self._json(raw))

    def show_set(self, values: IntSet, most: int = 6) -> str:
        """A domain for people. A range with more than `most` runs is summarised."""
        values = self.present(values)
        if not values:
            return "nothing"
        if not self.numeric:
            return ", ".join(map(self.show, values))
        if len(values.runs) > most:
            return f"{self.show(values.low)}..{self.show(values.high)} ({values.size:,} values, with gaps)"
        return ", ".join(
            self.show(a) if a == b else f"{self.show(a)}..{self.show(b)}" for a, b in values.runs
        )

    def __repr__(self) -> str:
        return f"<{self.key}>"


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Feature(Item):
    mandatory: bool = False
    abstract: bool = False
    part: bool = False
    """Whether it is a part or stands below one."""
    group: "Group | None" = None
    children: list["Feature"] = field(default_factory=list)
    groups: list["Group"] = field(default_factory=list)
    attributes: list["Attribute"] = field(default_factory=list)
    data: dict[str, Data] = field(default_factory=dict)
    """Constants, and what an imported file says about the feature. They have no domain."""
    value: "Attribute | None" = None
    """The attribute that `name = 3` means, for a UVL feature with a value."""
    textual: bool = False
    """A UVL `String` feature."""
    synthetic: bool = False
    """A root that the file does not have, as in DIMACS."""


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class Attribute(Item):
    parent: Feature
    clauses: list["Clause"] = field(default_factory=list)
    unit: str = ""
    totals: str = ""
    """The name of the data that this attribute adds up, if a reader made it for that."""

    given: bool = False
    """Whether a table gives its value."""
    columns: Mapping[str, Column] = field(default_factory=dict)
    """Of an enum's catalogue."""

    @property
    def question(self) -> bool:
        return not (self.derived or self.given)

    @property
    def derived(self) -> bool:
        """Whether formulas give its value, whatever the state of its feature."""
        guards = {clause.guard for clause in self.clauses if clause.kind == "is"}
        return None in guards or len(guards) == 2


@dataclass(eq=False, slots=True)
class Clause:
    """One `in` or `is` of an attribute. `guard` is true for `ifIn`, false for `ifOut`.

    `test` is the Boolean that must hold. For a number it is `in(attribute, choices...)` or
    `eq(attribute, formula)`. A `cyclic` clause depends on its own attribute, so it bounds nothing.
    """

    kind: Literal["in", "is"]
    guard: bool | None
    test: Expr
    cyclic: bool = False
    implicit: bool = False


@dataclass(eq=False, repr=False, slots=True)
class Group:
    """While the parent is selected, `low` to `high` members are. `high` is None for no limit."""

    parent: Feature
    low: int
    high: int | None
    span: Span
    members: list[Feature] = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Rule:
    """A Boolean that holds in every product, with the modeller's words for it."""

    index: int
    kind: RuleKind
    expr: Expr
    span: Span
    subject: Item | None = None
    """The item that a tree rule or clause is about, or the feature in which a constraint stands."""
    wording: str = ""
    name: str = ""
    description: str = ""

    @property
    def text(self) -> str:
        """A sentence for a rule of the tree, else the source on one line."""
        return self.wording or " ".join(self.span.text.split())


class Row(NamedTuple):
    cells: Cells
    span: Span


@dataclass(eq=False, repr=False, slots=True)
class Table:
    """A table over raw values. `*` is the cell of all values. A table that forbids is the `not` of one."""

    columns: tuple[Item, ...]
    rows: Rows
    """Merged, for the engines and emitters."""
    written: Sequence[Row]
    """As the modeller wrote them, for explanations."""
    gives: int = 0
    """How many of the last columns follow from the others."""


@dataclass(frozen=True, slots=True)
class Constant:
    """A constant with annotations."""

    key: str
    name: str
    parent: Feature
    value: Data
    places: int
    span: Span
    look: Look


@dataclass(frozen=True, slots=True)
class Note:
    """A text that is shown once its condition must hold."""

    text: str
    condition: Expr
    span: Span


@dataclass(frozen=True, slots=True)
class Check:
    """One statement of a test. `given` has its `decisions` as text, and the expectations have an `expr`."""

    kind: Literal["given", "expect", "possible", "impossible", "complete"]
    span: Span
    decisions: tuple[str, ...] = ()
    expr: Expr | None = None


@dataclass(frozen=True, slots=True)
class Scenario:
    """A `test` of the model."""

    name: str
    span: Span
    checks: tuple[Check, ...]


@dataclass(frozen=True, slots=True)
class Default:
    """A preference for `item` to take one of the raw `values`."""

    item: Item
    values: IntSet
    text: str
    span: Span
    condition: Expr | None = None
    """It is tried only where this must hold."""


@dataclass(eq=False, repr=False)
class Model:
    """A product line. A product gives each item a raw value such that every rule holds."""

    format: str
    root: Feature
    items: list[Item]
    by_key: dict[str, Item]
    rules: Sequence[Rule]
    defaults: list[Default]
    warnings: list[Diagnostic]
    price: Attribute | None = None
    constants: list[Constant] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    tests: list[Scenario] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    """The paths of the model's own file and of all that it includes or reads."""
    digest: str = ""
    """A SHA-256 of what those files held."""
    text: Callable[[], str] | None = None
    """Gives the FdFeatures of the model in one piece, if that is what it was read from."""
    lowered: Any = None
    """Where `fdc.pipeline` keeps the results of the later passes."""

    @property
    def keyed(self) -> list[Item]:
        """The items that results name: all but a synthetic root."""
        return self.items[1:] if self.root.synthetic else self.items

    @property
    def features(self) -> list[Feature]:
        return [item for item in self.items if isinstance(item, Feature)]

    @property
    def attributes(self) -> list[Attribute]:
        return [item for item in self.items if isinstance(item, Attribute)]

    def json(self, product: Product) -> dict[str, bool | int | str | None]:
        return {item.key: item.json(product[item.index]) for item in self.keyed}

    def __repr__(self) -> str:
        return f"<Model {self.root.name}: {len(self.items)} features and attributes>"
