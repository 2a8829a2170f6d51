"""Turns each reduction of grammar.lark into a piece of the syntax tree. Methods are named after its rules."""

import re
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_PLACES
from fdc.readers.fdf import syntax
from fdc.readers.fdf.lexer import Tokens
from fdc.readers.fdf.memory import Memory
from fdc.readers.fdf.operators import Operators, nested
from fdc.readers.fdf.rows import RowCollector
from fdc.readers.fdf.syntax import ClauseDecl, Declaration, Node, Step, Token, over

Parts = list[Any]
T = TypeVar("T")

_ANNOTATED = (syntax.FeatureDecl, syntax.AttributeDecl, syntax.ColumnDecl, syntax.MemberDecl)
_LONG_GROUP = re.compile(r'\([^()"/;{}]{80,}+\)').match


class _Listed(NamedTuple):
    """What stands between two brackets."""

    items: list[Any]
    span: Span


def _only(kind: type[T], parts: Parts) -> list[T]:
    return [part for part in parts if isinstance(part, kind)]


class TreeBuilder:
    report: Report
    tokens: Tokens
    collector: RowCollector
    row_added = False
    memory: Memory | None
    sound: tuple[int, int] | None = None
    """The offsets of the statement that ended last, if it had no error."""
    errors_then = 0
    groups: dict[str, Node]
    """The long parentheses of this block. Generated rules repeat the same few."""

    def repeated(self, start: int) -> Node | None:
        """The parenthesis at `start`, if it was parsed before. The tokens then go on after it."""
        match = _LONG_GROUP(self.tokens.text, start)
        if not match or match[0] not in self.groups:
            return None
        here = self.tokens.before
        self.tokens.jump(match.end())
        if self.tokens.token in ("{", ":"):
            # Only here does the grammar tell a name from other operands.
            self.tokens.jump(here)
            return None
        node = copy(self.groups[match[0]])
        node.span = self.tokens.place(*match.span())
        return node

    def _named(self, token: Token) -> Step:
        span = token.span
        if not token.value:
            self.report.error(span, "a name cannot be empty", "write it between the quotes")
        return Step(token.value, span, self.tokens.text[token.start] == '"')

    def _declared(self, kind: Any, first: Token, name: Token, *fields: Any) -> Any:
        return kind(name.value, self._named(name).span, *fields, description=first.description)

    def first(self, parts: Parts) -> Any:
        return parts[0]

    def nothing(self, parts: Parts) -> None:
        return None

    def start(self, parts: Parts) -> Parts:
        return _only(Declaration, parts)

    def member(self, parts: Parts) -> Any:
        declaration = self.annotated(parts) if parts[1:] else parts[0]
        if self.memory and self.sound and self.errors_then == self.report.errors:
            self.memory.keep(declaration, *self.sound)
        return declaration

    def kept(self, parts: Parts) -> Any:
        return parts[0].value

    def annotation(self, parts: Parts) -> tuple[syntax.Annotation, str]:
        arguments = _only(tuple, parts)
        return syntax.Annotation(parts[1].value, over(parts[0], parts[1]), arguments), parts[0].description

    def argument(self, parts: Parts) -> tuple[Step | None, Node]:
        return parts[0].name if parts[1:] else None, parts[-1]

    def annotated(self, parts: Parts) -> Any:
        *annotations, declaration = parts
        texts = [*(description for _, description in annotations), declaration.description]
        declaration.description = " ".join(filter(None, texts))
        if isinstance(declaration, _ANNOTATED):
            declaration.annotations = tuple([annotation for annotation, _ in annotations])
        else:
            hint = "annotations stand before a feature, attribute, constant, member or column"
            self.report.error(annotations[0][0].span, "this declaration takes no annotation", hint)
        return declaration

    def feature(self, parts: Parts) -> Any:
        root, keyword, name, instances, modifiers, base, body = parts
        first, part = root or keyword, keyword.type == "PART"
        fields = body.items, over(first, body), bool(root), part, instances, modifiers or {}, base
        return self._declared(syntax.FeatureDecl, first, name, *fields)

    def feature_typed_first(self, parts: Parts) -> Any:
        return self.feature([*parts[:4], parts[5], parts[4], parts[6]])

    def modifiers(self, parts: Parts) -> dict[str, Span]:
        return {part.value: part.span for part in parts[1::2]}

    def cardinality(self, parts: Parts) -> syntax.Cardinality:
        return syntax.Cardinality(parts[1], parts[-2], over(parts[0], parts[-1]))

    def base(self, parts: Parts) -> Step:
        return self._named(parts[1])

    def body(self, parts: Parts) -> _Listed:
        return _Listed(_only(Declaration, parts), over(parts[0], parts[-1]))

    def type(self, parts: Parts) -> Any:
        keyword, name, base, body = parts
        return self._declared(syntax.TypeDecl, keyword, name, body.items, over(keyword, body), base)

    def group(self, parts: Parts) -> Declaration:
        keyword, kind, *body = parts
        name, cardinality = (kind.value, None) if isinstance(kind, Token) else ("", kind)
        members, extent = _only(Declaration, body), over(keyword, body[-1])
        return syntax.GroupDecl(name, over(keyword, kind), members, extent, cardinality)

    def number_or_bool(self, parts: Parts) -> tuple[Token, int]:
        places = parts[2].value if parts[1:] else "0"
        if "." in places or int(places) > MAX_PLACES:
            hint = "write decimal(2) for cents"
            self.report.error(parts[2].span, f"a decimal has 0 to {MAX_PLACES} places", hint)
            places = "2"
        return parts[0], int(places)

    def constant(self, parts: Parts) -> Any:
        keyword, (kind, places), name, _, formula, _ = parts
        return self._declared(syntax.ConstantDecl, keyword, name, kind.value, places, formula)

    def attribute(self, parts: Parts) -> Any:
        (kind, places), name, within, formula, *guards, _ = parts
        clauses = [clause for clause in (within, formula) if clause] + [c for guard in guards for c in guard]
        return self._declared(syntax.AttributeDecl, kind, name, kind.value, places, clauses, [], None)

    def enum(self, parts: Parts) -> Any:
        declaration = self.attribute([(parts[0], 0), parts[1], None, *parts[4:]])
        if isinstance(parts[3], Token):
            declaration.catalogue = self._named(parts[3])
        else:
            declaration.choices = parts[3]
        return declaration

    choices = columns = start

    def plain_choice(self, parts: Parts) -> Any:
        return self._declared(syntax.MemberDecl, parts[0], parts[0], parts[2:])

    def within(self, parts: Parts) -> ClauseDecl:
        return ClauseDecl(parts[1], over(*parts))

    formula = within

    def guard(self, parts: Parts) -> Parts:
        keyword = parts[parts[0].type == "COMMA"]
        return [
            ClauseDecl(c.body, over(keyword, c), keyword.type == "IFIN") for c in _only(ClauseDecl, parts)
        ]

    def catalogue(self, parts: Parts) -> Any:
        keyword, name, columns, *body = parts
        source = body[0] if isinstance(body[0], syntax.From) else None
        damaged = any(token.type == "BROKEN" for token in _only(Token, body))
        fields = columns or [], _only(syntax.MemberDecl, body), source, damaged, over(keyword, body[-1])
        return self._declared(syntax.CatalogueDecl, keyword, name, *fields)

    def plain_column(self, parts: Parts) -> Any:
        (kind, places), name = parts
        return self._declared(syntax.ColumnDecl, kind, name, kind.value, places)

    def plain_entry(self, parts: Parts) -> Any:
        return self._declared(syntax.MemberDecl, parts[0], parts[0], parts[1].items if parts[1] else [])

    def source(self, parts: Parts) -> syntax.From:
        sheet = parts[3].value if parts[3:] else None
        return syntax.From(self._named(parts[1]), sheet, over(parts[0], parts[-1]))

    def header(self, parts: Parts) -> syntax.TableDecl:
        keyword, name, columns = parts[:3]
        given = parts[4].items if parts[3:] else []
        self.collector = RowCollector(len(columns.items) + len(given), self.tokens.place, self.report)
        fields = over(keyword, parts[-1]), columns.items + given, len(given), True, self.collector.rows, None
        return syntax.TableDecl(name.value if name else "", *fields, description=keyword.description)

    def row(self, parts: Parts) -> None:
        self.row_added = self.collector.add(parts[0].value, parts[2::2], parts[0].start, parts[-1].end)

    def table(self, parts: Parts) -> Any:
        table, self.row_added = parts[0], False
        table.allow = self.collector.keyword != "forbid"
        if isinstance(parts[1], syntax.From):
            table.source = parts[1]
        elif not table.rows.cells and self.collector.errors_before == self.report.errors:
            self.report.error(
                table.span, "this table has no rows", "add 'allow (...)' or 'forbid (...)' rows"
            )
        return table

    def requires(self, parts: Parts) -> Declaration:
        keyword, body, _ = parts
        return syntax.RuleDecl(
            "", over(keyword, body), keyword.value, [body], description=keyword.description
        )

    def constraint(self, parts: Parts) -> Declaration:
        keyword, name, *body = parts
        fields = over(keyword, body[-1]), "constraint", _only(Node, body)
        return syntax.RuleDecl(name.name.name if name else "", *fields, description=keyword.description)

    def default(self, parts: Parts) -> Declaration:
        text = self.tokens.text[parts[0].end : parts[2].start]
        return syntax.DefaultDecl(
            "", over(parts[0], parts[-2]), parts[1], text, parts[3] if parts[3:] else None
        )

    def note(self, parts: Parts) -> Declaration:
        return syntax.NoteDecl(parts[1].value, over(parts[0], parts[-2]), parts[3] if parts[3:] else None)

    def include(self, parts: Parts) -> Declaration:
        return syntax.IncludeDecl(parts[1].value, parts[1].span, over(parts[0], parts[2]))

    def test(self, parts: Parts) -> Declaration:
        return syntax.TestDecl(parts[1].value, over(parts[0], parts[1]), _only(syntax.CheckDecl, parts))

    def check(self, parts: Parts) -> syntax.CheckDecl:
        keyword: Any = parts[1] if parts[1:] and isinstance(parts[1], Token) else parts[0]
        return syntax.CheckDecl(keyword.value, over(parts[0], parts[-1]), _only(Node, parts))

    def braces(self, parts: Parts) -> Node:
        return nested(self.report, "set", over(parts[0], parts[-1]), *_only(Node, parts))

    def brackets(self, parts: Parts) -> Any:
        parts[1].span = over(parts[0], parts[2])
        return parts[1]

    def brackets_alone(self, parts: Parts) -> Node:
        return self.braces(parts)

    def range(self, parts: Parts) -> Node:
        return nested(self.report, "range", over(parts[0], parts[-1]), *parts[::2])

    def open(self, parts: Parts) -> Node:
        return Node("open", parts[0].span)

    def conditional(self, parts: Parts) -> Node:
        return nested(self.report, "if", over(parts[0], parts[-1]), *parts[1::2])

    def run(self, parts: Parts) -> Parts:
        flat = parts[0] if parts[0].__class__ is list else [parts[0]]
        if len(parts) == 4:
            flat += parts[1], *parts[2], parts[3]
        else:
            flat += parts[1:]
        return flat

    def shaped(self, parts: Parts) -> Node:
        return Operators(parts[0], self.report).shape()

    def number(self, parts: Parts) -> Node:
        text = parts[0].value
        number = Fraction(text) / 100 if parts[1:] else Fraction(text) if "." in text else int(text)
        return Node("const", over(*parts) if parts[1:] else parts[0].span, (), number)

    def truth(self, parts: Parts) -> Node:
        return Node("const", parts[0].span, (), parts[0].type == "TRUE")

    def parenthesised(self, parts: Parts) -> Any:
        if match := _LONG_GROUP(self.tokens.text, parts[0].start):
            self.groups[match[0]] = parts[1]
        return self.brackets(parts)

    def call(self, parts: Parts) -> Node:
        function = self._named(parts[0])
        return nested(self.report, "call", over(parts[0], parts[-1]), *_only(Node, parts), value=function)

    def each(self, parts: Parts) -> Node:
        names = self._named(parts[0]), self._named(parts[2])
        return nested(self.report, "each", over(parts[0], parts[-1]), parts[4], parts[6], value=names)

    def path(self, parts: Parts) -> Node:
        steps = parts[::2]
        return Node("path", over(steps[0][1], steps[-1][2]), (), tuple([step for step, _, _ in steps]))

    def step(self, parts: Parts) -> tuple[Step, Token, Token]:
        """The step, and its first and last token."""
        name = parts[0]
        if name.type != "NAME":
            return Step(name.value, name.span, keyword=True), name, name
        step = self._named(name)
        return step._replace(instance=parts[2]) if parts[1:] else step, name, parts[-1]

    def listed(self, parts: Parts) -> _Listed:
        return _Listed(parts[1::2], over(parts[0], parts[-1]))
