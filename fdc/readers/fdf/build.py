"""Turns each reduction of grammar.lark into a piece of the syntax tree. Methods are named after its rules."""

from fractions import Fraction
from typing import Any

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_PLACES
from fdc.readers.fdf import syntax
from fdc.readers.fdf.operators import Operators, nested
from fdc.readers.fdf.syntax import ClauseDecl, Declaration, Node, Step, Token, over

Parts = list[Any]


def _declarations(parts: Parts) -> list[Declaration]:
    return [part for part in parts if isinstance(part, Declaration)]


def _nodes(parts: Parts) -> list[Node]:
    return [part for part in parts if isinstance(part, Node)]


class TreeBuilder:
    report: Report
    descriptions: dict[int, str]

    def _described(self, first: Token) -> str:
        return self.descriptions.get(first.span.start, "")

    def start(self, parts: Parts) -> list[Declaration]:
        return _declarations(parts)

    def empty(self, parts: Parts) -> None:
        return None

    def feature(self, parts: Parts) -> Declaration:
        root, keyword, name, instances, modifiers, *body = parts
        description = self._described(root or keyword)
        members = _declarations(body)
        return syntax.FeatureDecl(
            name.value, name.span, description, bool(root), instances, modifiers or {}, members
        )

    def modifiers(self, parts: Parts) -> dict[str, Span]:
        return {part.value: part.span for part in parts}

    def cardinality(self, parts: Parts) -> syntax.Cardinality:
        return syntax.Cardinality(parts[1], parts[2] or parts[1], over(parts[0], parts[3]))

    def group(self, parts: Parts) -> Declaration:
        keyword, kind, *body = parts
        name, cardinality = (kind.value, None) if isinstance(kind, Token) else ("", kind)
        return syntax.GroupDecl(name, over(keyword, kind), "", cardinality, _declarations(body))

    def type(self, parts: Parts) -> tuple[Token, int]:
        if len(parts) == 1:
            return parts[0], 0
        places = parts[2].value
        if "." in places or int(places) > MAX_PLACES:
            self.report.error(
                parts[2].span, f"a decimal has 0 to {MAX_PLACES} places", "write decimal(2) for cents"
            )
            return parts[0], 0
        return parts[0], int(places)

    def constant(self, parts: Parts) -> Declaration:
        keyword, (kind, places), name, _, formula = parts
        return syntax.ConstantDecl(
            name.value, name.span, self._described(keyword), kind.value, places, formula
        )

    def attribute(self, parts: Parts) -> syntax.AttributeDecl:
        (kind, places), name, within, formula, *guards = parts
        clauses = [clause for clause in (within, formula) if clause] + [c for guard in guards for c in guard]
        description = self._described(kind)
        return syntax.AttributeDecl(
            name.value, name.span, description, kind.value, places, clauses, kind.span.start
        )

    def enum(self, parts: Parts) -> Declaration:
        end = next(at for at in range(4, len(parts)) if isinstance(parts[at], Token))
        declaration = self.attribute([(parts[0], 0), parts[1], None, *parts[end + 1 :]])
        declaration.choices = parts[4:end]
        return declaration

    def choice(self, parts: Parts) -> tuple[Step, Node | None]:
        return Step(parts[0].value, parts[0].span), parts[-1]

    def within(self, parts: Parts) -> ClauseDecl:
        return ClauseDecl(parts[1], over(*parts))

    formula = within

    def guard(self, parts: Parts) -> list[ClauseDecl]:
        return [ClauseDecl(c.body, over(parts[0], c), parts[0].type == "IFIN") for c in parts[1:]]

    def requires(self, parts: Parts) -> Declaration:
        return syntax.RuleDecl("", over(*parts), self._described(parts[0]), parts[0].value, [parts[1]])

    unnamed = default = requires

    def constraint(self, parts: Parts) -> Declaration:
        name = parts[1].value if parts[1] else ""
        return syntax.RuleDecl(
            name, over(parts[0], parts[-1]), self._described(parts[0]), "constraint", _nodes(parts)
        )

    def table(self, parts: Parts) -> Declaration:
        name = parts[1].value if parts[1] else ""
        header = over(
            parts[0], next(part for part in parts if isinstance(part, Token) and part.type == "RPAR")
        )
        rows = [part for part in parts if isinstance(part, syntax.Row)]
        return syntax.TableDecl(name, header, self._described(parts[0]), _nodes(parts), rows)

    def row(self, parts: Parts) -> syntax.Row:
        return syntax.Row(parts[0].type == "ALLOW", _nodes(parts), over(parts[0], parts[-1]))

    def braces(self, parts: Parts) -> Node:
        choices = [one for part in _nodes(parts) for one in (part.args if part.op == "set" else (part,))]
        return nested(self.report, "set", over(parts[0], parts[-1]), *choices)

    def brackets(self, parts: Parts) -> Node:
        return self.braces([parts[0], self.range(parts[1:3]), parts[3]])

    def range(self, parts: Parts) -> Node:
        return nested(self.report, "range", over(*parts), *parts)

    def open(self, parts: Parts) -> Node:
        return Node("open", parts[0].span)

    def conditional(self, parts: Parts) -> Node:
        return nested(self.report, "if", over(parts[0], parts[3]), *parts[1:])

    def expr(self, parts: Parts) -> Node:
        return Operators(parts, self.report).shape()

    def number(self, parts: Parts) -> Node:
        text = parts[0].value
        return Node("const", parts[0].span, (), Fraction(text) if "." in text else int(text))

    def truth(self, parts: Parts) -> Node:
        return Node("const", parts[0].span, (), parts[0].type == "TRUE")

    def parenthesised(self, parts: Parts) -> Node:
        inner: Node = parts[1]
        inner.span = over(parts[0], parts[2])
        return inner

    def call(self, parts: Parts) -> Node:
        return nested(self.report, "call", over(parts[0], parts[-1]), *_nodes(parts), value=parts[0].value)

    def path(self, parts: Parts) -> Node:
        return Node("path", over(parts[0], parts[-1]), (), parts)

    def step(self, parts: Parts) -> Step:
        return Step(parts[0].value, over(parts[0], parts[-1]), parts[2] if len(parts) > 1 else None)

    def start_step(self, parts: Parts) -> Step:
        return Step(parts[0].value, parts[0].span, keyword=True)
