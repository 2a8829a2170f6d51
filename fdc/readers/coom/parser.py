"""Parses a COOM file. It stops at the first syntax error, and warns of the statements that it passes over."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.readers.common import suggestion
from fdc.readers.coom.expressions import COMPARISONS, condition, constant, formula, path
from fdc.readers.coom.syntax import Definition, Document, Field, Node, Option, Row, Rule, Step
from fdc.readers.coom.tokens import Tokens

T = TypeVar("T")

_BLOCKS = ("product", "structure", "enumeration", "behavior")
_RULES = ("require", "imply", "default", "combinations", "message")
_PASSED_OVER = {
    "minimize": "use `fdc solve --minimize NAME`",
    "maximize": "use `fdc solve --maximize NAME`",
    "prefer": "write a `default` for a preferred value",
    "readonly": "a value that an `imply` gives is never asked for",
    "readwrite": "",
    "hide": "after `fdc convert`, mark it @hidden",
}


def parse(source: Source, report: Report) -> Document:
    tokens = Tokens(source, report)
    document = Document(source.span(0), tokens.comments(trailing=False), [], [])
    while tokens.next.kind != "end":
        start, kind = tokens.next.span, tokens.accept(*_BLOCKS)
        if not kind:
            raise tokens.fault("product, structure, enumeration or behavior", suggestion(start.text, _BLOCKS))
        named = kind in ("structure", "enumeration") or (kind == "behavior" and not tokens.sees("{"))
        name = Step(tokens.name(), tokens.last.span) if named else None
        if kind == "behavior":
            document.rules.extend(_behavior(tokens, name, "", [], {}))
            continue
        definition = Definition(kind=kind, name=name.name if name else "", span=tokens.since(start))
        definition.comments = tokens.comments()
        for _ in _block(tokens):
            if kind != "enumeration":
                definition.fields.append(_feature(tokens))
            elif tokens.accept("attribute"):
                definition.fields.append(_field(tokens, untyped="string"))
            else:
                definition.options.append(_option(tokens))
        document.definitions.append(definition)
    return document


def _block(tokens: Tokens) -> Iterator[None]:
    """Yields once for each statement between braces."""
    tokens.expect("{")
    line = tokens.last.span.line
    while not tokens.accept("}"):
        if tokens.next.kind == "end" or (
            tokens.sees(*_BLOCKS) and any(tokens.sees("{", ahead=n) for n in (1, 2))
        ):
            raise tokens.fault("'}'", f"the block that opens on line {line} is not closed")
        if not tokens.accept(";"):
            yield
    tokens.comments()


def _listed(tokens: Tokens, entry: Callable[[Tokens], T]) -> list[T]:
    tokens.expect("(")
    entries = [entry(tokens)]
    while not tokens.accept(")"):
        tokens.accept(",")
        entries.append(entry(tokens))
    return entries


def _option(tokens: Tokens) -> Option:
    start, name = tokens.next.span, tokens.name("an option's name")
    values = _listed(tokens, constant) if tokens.accept("=") else []
    tokens.accept(",")
    return Option(name=name, values=values, span=tokens.since(start), comments=tokens.comments())


def _feature(tokens: Tokens) -> Field:
    start = tokens.next.span
    if tokens.sees("reference", "static"):
        raise tokens.refusal(f"'{tokens.next.text}' features are", "make it a part of one structure")
    least = 1
    most: int | None = 1
    if tokens.next.kind == "number":
        least = most = _times(tokens)
        if tokens.accept(".."):
            most = None if tokens.accept("*") or tokens.next.kind != "number" else _times(tokens)
    field = _field(tokens)
    field.least, field.most, field.span = least, most, tokens.since(start)
    return field


def _times(tokens: Tokens) -> int:
    number = tokens.whole()
    if tokens.touching:
        tokens.accept("x")
    return number


def _field(tokens: Tokens, untyped: str = "") -> Field:
    start = tokens.next.span
    field = Field(name="", type=tokens.name("a type"), type_span=start, span=start)
    if field.type == "num":
        _number_type(tokens, field)
    elif field.type == "string":
        if tokens.accept("/"):
            tokens.expect("n")
        if tokens.next.kind == "number":
            tokens.take()
    if tokens.same_line and not tokens.sees("}", ";"):
        field.name = tokens.name()
    elif untyped and tokens.last.span == start:
        field.name, field.type = field.type, untyped
    else:
        raise tokens.report.fatal(
            tokens.since(start), "a feature needs a type and a name", "as in: Color color"
        )
    if tokens.accept("/"):
        tokens.whole()
    field.span, field.comments = tokens.since(start), tokens.comments()
    return field


def _number_type(tokens: Tokens, field: Field) -> None:
    if tokens.sees("^"):
        raise tokens.refusal("a precision written with '^' is", "write .## for two decimal places")
    if tokens.accept("."):
        if not tokens.next.text.startswith("#"):
            raise tokens.fault("'#'", "write .## for two decimal places")
        field.places = len(tokens.take().text)
    if tokens.accept("/"):
        field.unit = tokens.take().text
        while tokens.touching and not tokens.sees("}", ";"):
            field.unit += tokens.take().text
    if tokens.next.kind == "number" or tokens.sees("-", "∞"):
        start, low = tokens.next.span, _bound(tokens)
        tokens.expect("-", "a range is written 0-100")
        field.bounds = low, _bound(tokens)
        field.bounds_span = tokens.since(start)


def _bound(tokens: Tokens) -> str:
    sign = tokens.accept("-")
    if tokens.next.kind != "number" and not tokens.sees("∞"):
        raise tokens.fault("a number")
    return sign + tokens.take().text


def _behavior(
    tokens: Tokens, context: Step | None, explained: str, shared: list[Node], defines: dict[str, Node]
) -> Iterator[Rule]:
    """The rules of a block. Each inherits the explanation, conditions and definitions around it."""
    for _ in _block(tokens):
        if tokens.accept("define"):
            name = tokens.name()
            tokens.expect("=")
            defines = defines | {name: formula(tokens)}
            continue
        explanation = tokens.name("a text in quotation marks") if tokens.accept("explanation") else explained
        tokens.accept(";")
        start, conditions = tokens.next.span, list(shared)
        while tokens.accept("condition"):
            conditions.append(condition(tokens))
            tokens.accept(";")
        if tokens.sees("{"):
            with tokens.nested():
                yield from _behavior(tokens, context, explanation, conditions, defines)
        elif kind := tokens.accept(*_RULES):
            rule = Rule(
                kind=kind, context=context, explanation=explanation, conditions=conditions,
                defines=defines, formulas=[], span=start, detail=start,
            )  # fmt: skip
            _rule(tokens, rule)
            rule.span, rule.comments = tokens.since(start), tokens.comments()
            yield rule
        elif tokens.sees(*_PASSED_OVER):
            _pass_over(tokens)
        elif tokens.sees("exists"):
            raise tokens.refusal("'exists' is", "require count(...) > 0 may say the same")
        else:
            hint = suggestion(tokens.next.text, [*_RULES, "condition", "explanation", "allow"])
            raise tokens.fault("require, imply, default or combinations", hint)


def _rule(tokens: Tokens, rule: Rule) -> None:
    if rule.kind == "require":
        rule.formulas = [condition(tokens)]
    elif rule.kind == "message":
        if tokens.accept("/"):
            tokens.name("a level")
        rule.text = tokens.name("a text in quotation marks")
    elif rule.kind == "combinations":
        rule.formulas = _listed(tokens, formula)
        rule.detail = tokens.since(rule.span)
        while tokens.sees("allow", "forbid") or (
            tokens.sees(";") and tokens.sees("allow", "forbid", ahead=1)
        ):
            tokens.accept(";")
            word = tokens.take()
            rule.rows.append(Row(word.text == "allow", _listed(tokens, _cell), tokens.since(word.span)))
    else:
        if rule.kind == "default" and tokens.accept("/"):
            tokens.whole()
            tokens.report.warning(tokens.last.span, "the priority is ignored", "defaults are tried in order")
        target, start = path(tokens), tokens.next.span
        tokens.expect("=")
        rule.formulas = [target, formula(tokens)]
        rule.detail = tokens.since(start)


def _cell(tokens: Tokens) -> list[tuple[str, Node]]:
    def entry(tokens: Tokens) -> tuple[str, Node]:
        return tokens.accept(*COMPARISONS) or "=", constant(tokens)

    if tokens.accept("-*-"):
        return []
    return _listed(tokens, entry) if tokens.sees("(") else [entry(tokens)]


def _pass_over(tokens: Tokens) -> None:
    word = tokens.take()
    if tokens.accept("/"):
        tokens.whole()
    condition(tokens)
    while word.text in ("readonly", "readwrite", "hide") and tokens.same_line and not tokens.sees("}", ";"):
        tokens.name()
    tokens.report.warning(
        word.span, f"'{word.text}' rules no product out, and is ignored", _PASSED_OVER[word.text]
    )
