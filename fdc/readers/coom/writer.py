"""Writes a COOM document as FdFeatures: structures become types, and enumerations become catalogues."""

import os
import re
from collections import defaultdict

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.model.names import QUOTED_PATTERN, quoted
from fdc.readers.common import suggestion
from fdc.readers.coom.paths import VALUE, Context, Fault, Hop, Unknown
from fdc.readers.coom.rules import Line, Skipped, definition, statements
from fdc.readers.coom.schema import TRUTHS, Schema, instances, places_in, single, word_of
from fdc.readers.coom.syntax import Definition, Document, Field, Node, Rule, Statement
from fdc.readers.coom.terms import text_literal

_WIDTH = 110
_BREAK = re.compile(rf"{QUOTED_PATTERN}|( )(?=(?:->|and|or|\+|-) )")


def write(document: Document, report: Report) -> list[Line]:
    """One entry for each line of the text. Raises `ModelError`."""
    lines = _Writer(document, report).lines()
    report.raise_errors()
    return lines


class _Writer:
    def __init__(self, document: Document, report: Report) -> None:
        self._document = document
        self._report = report
        self._schema = Schema(document, report)
        self._rules: defaultdict[Definition, list[Rule]] = defaultdict(list)
        self._faults: set[Span] = set()
        self._whole: list[Field] = []
        definitions = self._schema.definitions
        for rule in document.rules:
            name = rule.context.name if rule.context else ""
            if name in definitions:
                self._rules[definitions[name]].append(rule)
            elif rule.context:
                message = f"there is no structure '{name}'"
                self._fault(Fault(rule.context.span, message, suggestion(name, definitions)), rule)

    def lines(self) -> list[Line]:
        start = self._document.start
        blocks = [[Line(f"// {text}".rstrip(), start) for text in self._document.heading]]
        for kind in ("product", "structure", "enumeration"):
            for found in self._schema.definitions.values():
                if found.kind == kind:
                    block = self._catalogue(found) if kind == "enumeration" else self._structure(found)
                    blocks.append(_commented(found, block))
        if self._whole:
            message = "a range with whole ends holds whole numbers only, as in COOM's solver"
            self._report.warning(self._whole[0].span, message, "for decimals, write the ends like 0.0-200.0")
        return [wrapped for line in _spaced(blocks) for wrapped in _wrapped(line)]

    def _catalogue(self, enumeration: Definition) -> list[Line]:
        columns, kinds = [], [self._schema.types[field].kind for field in enumeration.fields]
        for at, (field, kind) in enumerate(zip(enumeration.fields, kinds, strict=True)):
            if kind == "number":
                places = places_in(option.values[at].value for option in enumeration.options)
                kind = _unit(field) + _number_type(places)
            columns.append(f"{kind} {quoted(field.name)}")
        head = f"catalogue {quoted(enumeration.name)} " + (f"({', '.join(columns)}) " if columns else "")
        members = []
        for option in enumeration.options:
            values = f" ({', '.join(map(_cell, option.values, kinds))})" if columns else ""
            members += _commented(option, [Line(f"{quoted(option.name)}{values};", option.span)])
        return _braced(head, members, enumeration.span, inline=not columns)

    def _structure(self, structure: Definition) -> list[Line]:
        context = Context(structure)
        given: dict[Field, tuple[Rule, str]] = {}
        rules = []
        for rule in self._rules[structure]:
            try:
                found = definition(rule, context, self._schema)
            except Fault:
                found = None
            if found and found[0] not in given:
                given[found[0]] = rule, found[1]
            else:
                rules.append(self._rule(rule, context))
        features: list[Line] = []
        for field in structure.fields:
            if self._schema.types[field].kind != "text":
                features += _commented(field, self._feature(field, given.get(field)))
            if single(field):
                rules += self._rules_of_option(field, quoted(field.name))
        body = _spaced([features, *rules])
        if structure is not self._schema.product:
            return _braced(f"type {quoted(structure.name)} ", body, structure.span)
        title = os.path.splitext(os.path.basename(structure.span.source.name))[0]
        label = (
            [Line(f"@label({text_literal(title)})", structure.span)] if title.isprintable() and title else []
        )
        return label + _braced(f"root part {self._schema.root} ", body, structure.span)

    def _feature(self, field: Field, given: tuple[Rule, str] | None) -> list[Line]:
        name, most = quoted(field.name), instances(field)
        amount = "" if single(field) else " : optional" if most == 1 else f" [{field.least}..{most}]"
        if self._schema.types[field].kind == "structure":
            return [Line(f"feature {name}{amount} is {quoted(field.type)};", field.span)]
        if given:
            rule, formula = given
            declared = Line(self._attribute(field, name, computed=True), field.span, field.bounds_span)
            return _explained(rule, [declared, Line(f"  is {formula};", rule.detail)])
        if single(field):
            return [Line(self._attribute(field, name) + ";", field.span, field.bounds_span)]
        value = [Line(self._attribute(field, VALUE) + ";", field.span, field.bounds_span)]
        rules = self._rules_of_option(field, VALUE)
        return _braced(f"feature {name}{amount} ", _spaced([value, *rules]), field.span, inline=not rules)

    def _attribute(self, field: Field, name: str, computed: bool = False) -> str:
        kind = self._schema.types[field].kind
        if kind != "number":
            return f"bool {name}" if kind == "bool" else f"enum {name} in {quoted(field.type)}"
        places = places_in(field.bounds or ())
        if places or computed or not field.bounds:
            places = max(places, field.places)
        elif field.places:
            self._whole.append(field)
        ends = ["*" if "∞" in end else end for end in field.bounds or ()]
        return f"{_unit(field)}{_number_type(places)} {name}" + (f" in [{'..'.join(ends)}]" if ends else "")

    def _rules_of_option(self, field: Field, name: str) -> list[list[Line]]:
        """A catalogue has no rules, so those of an enumeration's behavior stand beside each enum."""
        kind, enumeration = self._schema.types[field]
        if kind != "enumeration" or enumeration is None:
            return []
        return [self._rule(rule, Context(enumeration, (Hop(name),))) for rule in self._rules[enumeration]]

    def _rule(self, rule: Rule, context: Context) -> list[Line]:
        try:
            written = list(statements(rule, context, self._schema))
        except Fault as fault:
            self._fault(fault, rule)
            return []
        return _commented(rule, [line for lines in written for line in _explained(rule, lines)])

    def _fault(self, fault: Fault, rule: Rule) -> None:
        if fault.span in self._faults:
            return
        self._faults.add(fault.span)
        if isinstance(fault, Skipped):
            self._report.warning(fault.span, fault.message, fault.hint)
        elif isinstance(fault, Unknown) and rule.kind == "default":
            self._report.warning(fault.span, f"{fault.message}, so this default is ignored", fault.hint)
        else:
            self._report.error(fault.span, fault.message, fault.hint)


def _number_type(places: int) -> str:
    return f"decimal({places})" if places else "int"


def _unit(field: Field) -> str:
    return f"@unit({text_literal(field.unit)}) " if field.unit else ""


def _cell(value: Node, kind: str) -> str:
    word = word_of(value) or ""
    return word if kind == "number" else TRUTHS[word] if kind == "bool" else text_literal(word)


def _commented(statement: Statement, lines: list[Line]) -> list[Line]:
    return [Line(f"// {text}".rstrip(), statement.span) for text in statement.comments] + lines


def _explained(rule: Rule, lines: list[Line]) -> list[Line]:
    return [Line(f"/// {rule.explanation}", lines[0].span), *lines] if rule.explanation else lines


def _spaced(blocks: list[list[Line]]) -> list[Line]:
    return [line for block in blocks if block for line in (Line("", block[0].span), *block)][1:]


def _braced(head: str, body: list[Line], span: Span, inline: bool = False) -> list[Line]:
    short = " ".join([head + "{", *(line.text for line in body), "}"])
    if (inline or not body) and len(short) <= _WIDTH - 2 and "//" not in short:
        return [Line(short, span, body[0].bounds if body else None)]
    inner = [line._replace(text=f"  {line.text}" if line.text else "") for line in body]
    return [Line(head + "{", span), *inner, Line("}", span)]


def _wrapped(line: Line) -> list[Line]:
    """Broken where a formula asks for it, and before an operator where it is too long."""
    text = line.text.lstrip(" ")
    indent = line.text[: len(line.text) - len(text)]
    if text.startswith("//") or (len(line.text) <= _WIDTH and "\n" not in text):
        return [line]
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append(indent + "  " * bool(lines))
        start = 0
        for end in [*(found.start() for found in _BREAK.finditer(paragraph) if found[1]), len(paragraph)]:
            if start and len(lines[-1]) + end - start > _WIDTH:
                lines.append(indent + " ")
            lines[-1] += paragraph[start:end]
            start = end
    return [line._replace(text=piece) for piece in lines]
