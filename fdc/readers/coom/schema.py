"""Checks a COOM file's structures and enumerations, and says what type each feature and attribute has."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import NamedTuple

from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING, MAX_PLACES, MAX_VARIABLES
from fdc.core.text import plural
from fdc.readers.common import suggestion, too_deep, too_many
from fdc.readers.coom.syntax import Definition, Document, Field, Node, Option

OPEN_INSTANCES = 10
TRUTHS = {"True": "true", "true": "true", "False": "false", "false": "false"}


class Type(NamedTuple):
    """`kind` is number, bool, text, enumeration or structure."""

    kind: str
    definition: Definition | None = None


def places_in(numbers: Iterable[str]) -> int:
    return max((len(number.partition(".")[2]) for number in numbers), default=0)


def word_of(node: Node) -> str | None:
    """The text of a constant."""
    if node.op == "number":
        return str(node.value)
    plain = node.op == "path" and len(node.value) == 1 and node.value[0].instance is None
    return node.value[0].name if plain else None


def instances(field: Field) -> int:
    return field.least + OPEN_INSTANCES if field.most is None else field.most


def single(field: Field) -> bool:
    return field.least == field.most == 1


class Schema:
    """Raises `ModelError` unless every type is known, finite and within the limits."""

    def __init__(self, document: Document, report: Report) -> None:
        self._report = report
        self.definitions: dict[str, Definition] = {}
        self.fields: dict[Definition, dict[str, Field]] = {}
        self.options: dict[Definition, dict[str, Option]] = {}
        self.types: dict[Field, Type] = {}
        self.values: defaultdict[Field, Collection[str]] = defaultdict(tuple)
        """The names that a feature or an attribute can have for its value."""
        self._collect(document)
        for definition in self.definitions.values():
            self._check(definition)
        report.raise_errors()
        self._sizes: dict[Definition, int] = {}
        for definition in self.definitions.values():
            self._size(definition, [])
        report.raise_errors()
        self.product = self.definitions[""]
        self.names = set(self.definitions).union(*self.fields.values(), *self.options.values())
        self.root = self.fresh("Product")

    def fresh(self, name: str, taken: Iterable[str] = ()) -> str:
        """A name that hides none of the model's."""
        spelled, number, taken = name, 1, set(taken)
        while spelled in self.names or spelled in taken:
            number += 1
            spelled = f"{name}{number}"
        return spelled

    def _collect(self, document: Document) -> None:
        for definition in document.definitions:
            first = self.definitions.setdefault(definition.name, definition)
            if first is not definition:
                what = f"'{definition.name}'" if definition.name else "the product"
                self._report.error(
                    definition.span, f"{what} is defined twice", "", (first.span, "first here")
                )
        if "" not in self.definitions:
            raise self._report.fatal(
                document.start, "the file has no product", "add a block: product { ... }"
            )

    def _check(self, definition: Definition) -> None:
        fields, options = self.fields.setdefault(definition, {}), self.options.setdefault(definition, {})
        named: list[Field | Option] = [*definition.fields, *definition.options]
        for entry in named:
            first = (
                fields.setdefault(entry.name, entry)
                if isinstance(entry, Field)
                else options.setdefault(entry.name, entry)
            )
            if first is not entry:
                hint = "give one of them another name"
                self._report.error(
                    entry.span, f"duplicate name '{entry.name}'", hint, (first.span, "first here")
                )
        if definition.kind == "enumeration":
            self._check_enumeration(definition)
        else:
            for field in definition.fields:
                self._check_feature(field)

    def _check_feature(self, field: Field) -> None:
        report = self._report
        if field.most is None:
            message = f"the open cardinality is read as {field.least}..{instances(field)}"
            report.warning(field.span, message, "write an upper bound to choose another")
        elif field.least > field.most:
            report.error(field.span, f"the lower bound {field.least} is above the upper bound {field.most}")
        elif field.most == 0:
            report.error(field.span, f"'{field.name}' can have no instance", "delete it, or write 0..1")
        if found := self.definitions.get(field.type):
            self.types[field] = Type(found.kind, found)
            self.values[field] = self.options.setdefault(found, {})
        elif field.type in ("Bool", "num"):
            self.types[field] = Type("bool" if field.type == "Bool" else "number")
        elif field.type == "string":
            self.types[field] = Type("text")
            report.warning(field.span, f"'{field.name}' is free text, and is left out", "use an enumeration")
        else:
            hint = suggestion(field.type, [*self.definitions, "num", "Bool"], "define it, or use num or Bool")
            report.error(field.type_span, f"unknown type '{field.type}'", hint)
        low, high = field.bounds or ("-∞", "∞")
        if low == "∞" or high == "-∞" or ("∞" not in low + high and Fraction(low) > Fraction(high)):
            report.error(field.span, f"the range from {low} to {high} is empty", "write the lower end first")
        if max(field.places, places_in([low, high])) > MAX_PLACES:
            report.error(field.span, f"the number is over the limit of {MAX_PLACES} decimal places")

    def _check_enumeration(self, enumeration: Definition) -> None:
        report, wanted = self._report, len(enumeration.fields)
        if not enumeration.options:
            report.error(enumeration.span, f"'{enumeration.name}' has no options", "list them in the braces")
        counts = f"'{enumeration.name}' has {plural(wanted, 'attribute')}"
        if long := next((option for option in enumeration.options if len(option.values) > wanted), None):
            report.warning(
                long.values[wanted].span, f"{counts}, so further values are ignored", "remove them"
            )
        for option in enumeration.options:
            if len(option.values) < wanted:
                report.error(
                    option.span, f"{counts}, but '{option.name}' has {plural(len(option.values), 'value')}"
                )
        for at, attribute in enumerate(enumeration.fields):
            values = [option.values[at] for option in enumeration.options if at < len(option.values)]
            truths = all(word_of(value) in TRUTHS for value in values)
            kind = "number" if attribute.type == "num" else "bool" if truths else "text"
            self.types[attribute] = Type(kind)
            if kind == "text":
                self.values[attribute] = dict.fromkeys(word_of(value) or "" for value in values)
            for value in values:
                if word_of(value) is None or (kind == "number" and value.op != "number"):
                    report.error(
                        value.span, f"'{attribute.name}' needs a {'number' if kind == 'number' else 'name'}"
                    )

    def _size(self, definition: Definition, within: list[Definition]) -> int:
        """How many features and attributes one instance has."""
        if definition.kind == "enumeration":
            return 0
        if len(within) > MAX_NESTING:
            raise too_deep(definition.span, self._report)
        if definition not in self._sizes:
            size, within = 0, [*within, definition]
            for field in definition.fields:
                inner = self.types[field].definition
                if inner in within:
                    cycle = " > ".join(outer.name for outer in [*within[within.index(inner) :], inner])
                    message = f"'{field.type}' contains itself ({cycle}), and recursion is not supported"
                    self._report.error(field.span, message, "write a structure for each level")
                    continue
                size += instances(field) * (1 + (self._size(inner, within) if inner else 0))
                if size > MAX_VARIABLES:
                    raise too_many(field.span, self._report, "lower the cardinalities")
            self._sizes[definition] = size
        return self._sizes[definition]
