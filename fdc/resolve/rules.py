"""Resolves what uses the names of a model: clauses, rules, tables, defaults, notes and tests."""

from fdc.core.intset import IntSet
from fdc.model.builder import ModelBuilder
from fdc.model.decisions import decision_text, limit_of, or_absent
from fdc.model.expr import Expr, apply, const
from fdc.model.tree import Attribute, Check, Default, Feature, Item, Note, RuleKind, Scenario
from fdc.readers.fdf import syntax
from fdc.readers.fdf.files import Files
from fdc.resolve.expressions import Checker
from fdc.resolve.scopes import lineage
from fdc.resolve.tables import Tables
from fdc.resolve.values import FAULTY


class Rules:
    def __init__(self, builder: ModelBuilder, check: Checker, files: Files) -> None:
        self.notes: list[Note] = []
        self.tests: dict[str, Scenario] = {}
        self._builder = builder
        self._check = check
        self._record = check.record
        self._presence = check.presence
        self._tables = Tables(check, files)

    def statement(self, declaration: syntax.Declaration, scope: Feature) -> None:
        if isinstance(declaration, syntax.RuleDecl):
            self._rule(declaration, scope)
        elif isinstance(declaration, syntax.TableDecl):
            self._table(declaration, scope)
        elif isinstance(declaration, syntax.DefaultDecl):
            self._default(declaration, scope)
        elif isinstance(declaration, syntax.NoteDecl):
            parts = [self._check.boolean(declaration.condition, scope)] if declaration.condition else []
            if not (parts and all(feature.mandatory for feature in lineage(scope))):
                parts.insert(0, scope.expr)
            self.notes.append(Note(declaration.name, _both(parts), declaration.span))
        elif isinstance(declaration, syntax.TestDecl):
            self._test(declaration, scope)

    def clauses(self, declaration: syntax.AttributeDecl, attribute: Attribute) -> None:
        check, builder, scope = self._check, self._builder, attribute.parent
        for body, span, guard in declaration.clauses:
            wording = f"{attribute.key} {' '.join(span.text.split())}"
            if body.op == "set":
                expr = check.within(attribute.expr, body.args, scope)
            elif attribute.type == "enum":
                expr = check.equals(attribute.expr, body, scope)
            else:
                expr = check.number(body, scope) if attribute.numeric else check.boolean(body, scope)
                if attribute.type == "decimal":
                    check.traps.exact(expr)
            if scope.part and guard is False:
                hint = "an attribute that is left out is absent, and reads as 0; remove this"
                self._record.warning(span, "ifOut has no effect in a part", hint)
                continue
            if scope.part:
                guard = True if attribute.absent is not None else None
            if body.op != "set":
                builder.define(attribute, expr, span, guard, wording)
            elif attribute.numeric and expr.op == "and":
                within, steps = expr.args
                builder.restrict(attribute, within, span, guard, wording)
                if guard is not None:
                    steps = apply("implies", scope.expr if guard else apply("not", scope.expr), steps)
                builder.rule("range", steps, span, attribute, wording, description=attribute.description)
            else:
                builder.restrict(attribute, expr, span, guard, wording)

    def _rule(self, declaration: syntax.RuleDecl, scope: Feature) -> None:
        keyword, name, description = declaration.keyword, declaration.name, declaration.description
        for body in declaration.bodies:
            expr = self._check.boolean(body, scope)
            if keyword == "constraint":
                expr = self._presence.binding(scope, expr)
                self._builder.rule("constraint", expr, body.span, scope, "", name, description)
            else:
                expr = apply("implies", scope.expr, expr if keyword == "requires" else apply("not", expr))
                wording = f"{scope.key} {keyword} {' '.join(body.span.text.split())}"
                kind: RuleKind = "requires" if keyword == "requires" else "excludes"
                self._builder.rule(kind, expr, declaration.span, scope, wording, name, description)

    def _table(self, declaration: syntax.TableDecl, scope: Feature) -> None:
        expr = self._tables.resolve(declaration, scope)
        if expr is None:
            return
        span, rule = declaration.span, self._presence.binding(scope, expr)
        self._builder.rule("table", rule, span, scope, "", declaration.name, declaration.description)
        if expr.op != "table" or rule is expr:
            return
        # The analysis bounds a number only by the rules of its own feature, and by those that always bind.
        table = expr.value
        for item, values in list(zip(table.columns, table.rows.columns, strict=False))[::-1][: table.gives]:
            if item.numeric and item.parent is not scope and scope in lineage(item.parent):
                ends = apply("range", const(item.number(values.low)), const(item.number(values.high)))
                wording = (
                    f"its table gives {item.key} only {item.written(values.low)}..{item.written(values.high)}"
                )
                self._builder.restrict(item, apply("in", item.expr, ends), span, True, wording)

    def _decision(
        self, node: syntax.Node, scope: Feature, what: str, example: str
    ) -> tuple[Item, IntSet] | None:
        errors = self._record.errors
        with self._presence.plainly():
            expr = self._check.boolean(node, scope)
        if errors != self._record.errors or any(part is FAULTY for part in expr.walk()):
            return None
        limit = limit_of(expr)
        if limit is None:
            hint = f"compare one name with constants, as in: {example}"
            self._record.error(node.span, f"{what} must be a decision", hint)
        return limit

    def _default(self, declaration: syntax.DefaultDecl, scope: Feature) -> None:
        limit = self._decision(declaration.decision, scope, "a default", "default Color = Red;")
        conditions = [self._check.boolean(declaration.condition, scope)] if declaration.condition else []
        if limit is None:
            return
        item, values = limit
        # A part's default must neither select the part, nor act on others while that is out.
        held = isinstance(item, Attribute) and scope in lineage(item.parent)
        if self._presence.can_vanish(scope) and (conditions or not (held or item in set(lineage(scope)))):
            conditions.insert(0, scope.expr)
        values = values if item.numeric else or_absent(item, values)
        text = " ".join(declaration.text.split())
        condition = _both(conditions) if conditions else None
        self._builder.defaults.append(Default(item, values, text, declaration.span, condition))

    def _test(self, declaration: syntax.TestDecl, scope: Feature) -> None:
        if scope.parent:
            self._record.error(declaration.span, "a test is about the whole model", "move it beside the root")
            return
        checks = []
        for kind, span, bodies in declaration.checks:
            if kind == "given":
                checks.append(Check(kind, span, tuple([self._given(body, scope) for body in bodies])))
            else:
                checks.append(
                    Check(kind, span, (), self._check.boolean(bodies[0], scope) if bodies else None)
                )
        test = Scenario(declaration.name, declaration.span, tuple(checks))
        first = self.tests.setdefault(test.name, test)
        if first is not test and first.span != test.span:
            hint = "give one of them another name"
            self._record.error(
                test.span, f"duplicate test '{test.name}'", hint, (first.span, "first used here")
            )

    def _given(self, node: syntax.Node, scope: Feature) -> str:
        """The decision as a user would type it, with the item's whole key and with constants worked out."""
        limit = self._decision(node, scope, "what is given", "given Color = Red, Width <= 1200;")
        if limit is None:
            return ""
        return decision_text(*limit, exact=node.op in ("eq", "path", "not"))


def _both(conditions: list[Expr]) -> Expr:
    return apply("and", *conditions) if len(conditions) > 1 else conditions[0]
