"""Writes one COOM rule as FdFeatures statements."""

from collections.abc import Iterator
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.text import plural
from fdc.readers.coom.formulas import Formulas
from fdc.readers.coom.paths import Context, Fault
from fdc.readers.coom.schema import Schema, single, word_of
from fdc.readers.coom.syntax import Field, Node, Row, Rule
from fdc.readers.coom.terms import AND, COMPARE, OR, Term, compared, joined, literal, negated, text_literal


class Line(NamedTuple):
    """FdFeatures text, and the COOM text that it stands for. `bounds` is the place of the range in it."""

    text: str
    span: Span
    bounds: Span | None = None


class Skipped(Fault):
    """A rule that changes no product, and is left out with a warning."""


def statements(rule: Rule, context: Context, schema: Schema) -> Iterator[list[Line]]:
    """Raises `Fault`."""
    formulas = Formulas(rule, context, schema)
    if rule.kind == "default":
        yield from _defaults(rule, context, schema)
    elif rule.kind == "message":
        yield [Line(f"note {text_literal(rule.text)} if {_ever(rule, formulas).text};", rule.span)]
    elif rule.kind == "combinations" and (tables := _tables(rule, Formulas(rule, context, schema))):
        yield from tables
    else:
        copies = formulas.copies(lambda each: _constraint(rule, each))
        yield [Line(f"constraint {joined(AND, copies, chr(10)).text.lstrip()};", rule.span)]


def definition(rule: Rule, context: Context, schema: Schema) -> tuple[Field, str] | None:
    """The number that an `imply` always gives, and its formula. Such a number is computed, not asked."""
    field = schema.fields[context.definition].get(word_of(rule.formulas[0]) or "") if rule.formulas else None
    if rule.kind != "imply" or rule.conditions or context.start or field is None:
        return None
    formulas = Formulas(rule, context, schema)
    term = formulas.term(rule.formulas[1])
    always = not (term.defined or formulas.loops or formulas.choices or formulas.guards)
    numeric = term.kind == schema.types[field].kind == "number"
    return (field, term.text) if always and numeric and single(field) else None


def _constraint(rule: Rule, formulas: Formulas) -> Term:
    premises = [formulas.condition(node) for node in rule.conditions]
    if rule.kind == "require":
        body = formulas.condition(rule.formulas[0])
    elif rule.kind == "imply":
        formulas.route(rule.formulas[0])
        body = formulas.condition(Node("compare", rule.span, tuple(rule.formulas), "="))
    else:
        columns = [formulas.operand(node) for node in rule.formulas]
        allowed = [_matches(row, columns, formulas) for row in rule.rows if row.allow]
        parts = [negated(_matches(row, columns, formulas)) for row in rule.rows if not row.allow]
        body = joined(AND, [joined(OR, allowed, "\n"), *parts] if allowed else parts, "\n")
        body = body._replace(text=f"\n{body.text}") if "\n" in body.text else body
    return formulas.always(premises, body)


def _ever(rule: Rule, formulas: Formulas) -> Term:
    return joined(OR, formulas.copies(lambda each: each.ever([each.condition(n) for n in rule.conditions])))


def _defaults(rule: Rule, context: Context, schema: Schema) -> Iterator[list[Line]]:
    formulas = Formulas(rule, context, schema)
    route = formulas.route(rule.formulas[0])
    target = Term(route.text, route.type.kind, values=schema.values[route.field])
    value = formulas.operand(rule.formulas[1], target)
    if route.column or not value.constant:
        raise Skipped(rule.span, "this default is ignored", "a default gives a feature a constant value")
    text = literal(value, target, rule.formulas[1].span)
    when = f" if {_ever(rule, Formulas(rule, context, schema)).text}" if rule.conditions else ""
    for each in route.each():
        yield [Line(f"default {each.text} = {text}{when};", rule.span)]


def _cells(row: Row, columns: list[Term], formulas: Formulas) -> list[list[tuple[str, Term, Span]]]:
    if len(row.cells) != len(columns):
        message = f"the table has {plural(len(columns), 'column')}, but this row has {len(row.cells)}"
        raise Fault(row.span, message, "put alternatives in parentheses, and write -*- for any value")

    def value(node: Node, column: Term) -> Term:
        name = word_of(node)
        return Term(name, "word", constant=True) if name and name in column.values else formulas.operand(node)

    return [
        [(operator, value(node, column), node.span) for operator, node in cell]
        for cell, column in zip(row.cells, columns, strict=True)
    ]


def _matches(row: Row, columns: list[Term], formulas: Formulas) -> Term:
    tests = []
    for cell, column in zip(_cells(row, columns, formulas), columns, strict=True):
        listed = column.kind in ("enumeration", "number", "text") and not column.extreme and len(cell) > 1
        if listed and all(operator == "=" and value.constant for operator, value, _ in cell):
            values = _set(cell, column)
            tests.append(Term(f"{column.text} {'in' if values[0] == '{' else '='} {values}", "bool", COMPARE))
        elif cell:
            tests.append(joined(OR, (compared(column, *entry) for entry in cell)))
    return joined(AND, tests)


def _set(cell: list[tuple[str, Term, Span]], column: Term) -> str:
    if column.kind == "text":
        # A row may list texts that only other enumerations have.
        cell = [entry for entry in cell if entry[1].text in column.values] or cell
    values = [literal(value, column, span) for _, value, span in cell]
    return "*" if not values else values[0] if len(values) == 1 else "{" + ", ".join(values) + "}"


def _tables(rule: Rule, formulas: Formulas) -> list[list[Line]]:
    """A table for each kind of row, if the columns are paths that always exist and the cells constants."""
    if rule.conditions or any(node.op != "path" or word_of(node) in rule.defines for node in rule.formulas):
        return []
    for node in rule.formulas:
        formulas.route(node)
    columns = [formulas.operand(node) for node in rule.formulas]
    rows = [(row, _cells(row, columns, formulas)) for row in rule.rows]
    plain = all(
        sign == "=" and value.constant for _, cells in rows for cell in cells for sign, value, _ in cell
    )
    repeats = len({column.text for column in columns}) < len(columns)
    if formulas.loops or formulas.guards or repeats or not plain:
        return []
    tables = []
    for word in ("allow", "forbid"):
        chosen = [
            (row, list(map(_set, cells, columns))) for row, cells in rows if row.allow == (word == "allow")
        ]
        if chosen:
            head = Line(f"table ({', '.join(column.text for column in columns)}) {{", rule.detail)
            body = [Line(f"  {word} ({', '.join(cells)});", row.span) for row, cells in chosen]
            tables.append([head, *body, Line("}", rule.detail)])
    return tables
