"""Builds a `Model` from what a reader finds.

The rules that every format shares are written here once: the tree, groups, instance order, the clauses of
attributes, and MAXDOM for numbers that nothing else bounds.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.graph import strong_components
from fdc.core.limits import MAX_VARIABLES, MAXDOM_HIGH, MAXDOM_LOW
from fdc.core.text import listing
from fdc.model.expr import OPEN, Expr, Number, apply, const
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Clause, Default, Feature, Group, Item, ItemType, Model, Rule, RuleKind


class ModelBuilder:
    """Add items in the order in which people should see them, the root first; then call `finish`."""

    def __init__(self, format: str, report: Report) -> None:
        self.format = format
        self.report = report
        self.items: list[Item] = []
        self.by_key: dict[str, Item] = {}
        self.rules: list[Rule] = []
        self.defaults: list[Default] = []
        self._groups: list[Group] = []

    def feature(
        self,
        name: str,
        span: Span,
        parent: Feature | None,
        *,
        key: str | None = None,
        spelling: str | None = None,
        mandatory: bool = False,
        group: Group | None = None,
        abstract: bool = False,
        description: str = "",
    ) -> Feature:
        """Add a feature and its tree rules. The key defaults to the name."""
        key = name if key is None else key
        feature = Feature(
            index=len(self.items), name=name, key=key, spelling=spelling or quoted(key), span=span,
            parent=parent, mandatory=mandatory, group=group, abstract=abstract, description=description,
        )  # fmt: skip
        feature.expr = Expr("ref", "bool", (), feature)
        self._add(feature)
        if parent is None:
            if mandatory:
                self.rule("root", feature.expr, span, feature, f"{key} is part of every product")
            return feature
        parent.children.append(feature)
        if group:
            group.members.append(feature)
        needs = Expr("implies", "bool", (feature.expr, parent.expr))
        self.rule("parent", needs, span, feature, f"{key} needs its parent {parent.key}")
        if mandatory:
            follows = Expr("implies", "bool", (parent.expr, feature.expr))
            self.rule("mandatory", follows, span, feature, f"{key} is a mandatory part of {parent.key}")
        return feature

    def group(self, parent: Feature, low: int, high: int | None, span: Span) -> Group:
        """Open a group. Members join through `feature(group=...)`."""
        group = Group(parent, low, high, span)
        parent.groups.append(group)
        self._groups.append(group)
        return group

    def in_order(self, instances: Sequence[Feature]) -> None:
        """Instances are filled from the first."""
        for before, after in pairwise(instances):
            rule = apply("implies", after.expr, before.expr)
            self.rule("order", rule, after.span, after, f"{after.key} comes only after {before.key}")

    def attribute(
        self,
        name: str,
        span: Span,
        parent: Feature,
        type: ItemType,
        *,
        key: str,
        spelling: str | None = None,
        places: int = 0,
        members: Sequence[str] = (),
        numbers: Sequence[Number] = (),
        positions: Mapping[str, int] | None = None,
        description: str = "",
    ) -> Attribute:
        attribute = Attribute(
            index=len(self.items), name=name, key=key, spelling=spelling or quoted(key), span=span,
            parent=parent, type=type, places=places, description=description,
            members=tuple(members), numbers=tuple(numbers or range(len(members))),
        )  # fmt: skip
        if type == "enum":
            attribute.positions = positions or {member: at for at, member in enumerate(members)}
            decimal = isinstance(attribute.numbers[0], Fraction)
            attribute.expr = Expr("value", "decimal" if decimal else "int", (), attribute)
        else:
            attribute.expr = Expr("ref", type, (), attribute)
        parent.attributes.append(attribute)
        self._add(attribute)
        return attribute

    def may_be_absent(self, attribute: Attribute) -> None:
        """Give it the raw value that it has while its feature is out. A number's is settled later."""
        key, owner, span = attribute.key, attribute.parent.key, attribute.span
        wording = f"{key} has no value while {owner} is left out"
        if attribute.numeric:
            attribute.absent = 0
            self._clause(attribute, Clause("is", False, apply("eq", attribute.expr, const(0))), span, wording)
            return
        attribute.absent = absent = len(attribute.members) or 2
        if attribute.members:
            attribute.numbers += (0,)
        else:
            attribute.expr = apply("among", value=(attribute, (1,)))
        self._clause(
            attribute, Clause("is", False, apply("among", value=(attribute, (absent,)))), span, wording
        )
        present = apply("among", value=(attribute, tuple(range(absent))))
        self.restrict(attribute, present, span, True, f"{key} has a value while {owner} is selected")

    def restrict(
        self, attribute: Attribute, test: Expr, span: Span, guard: bool | None = None, wording: str = ""
    ) -> None:
        """Add an `in` clause. For a number, `test` is `in(attribute.expr, choices...)`."""
        self._clause(attribute, Clause("in", guard, test), span, wording)

    def define(
        self, attribute: Attribute, formula: Expr, span: Span, guard: bool | None = None, wording: str = ""
    ) -> None:
        """Add an `is` clause. For an enum, `formula` is the Boolean that says it has the right member."""
        if attribute.numeric:
            if formula.type == "decimal":
                formula = apply("round", formula, value=attribute.places)
            formula = apply("eq", attribute.expr, formula)
        elif attribute.type == "bool":
            formula = apply("iff", attribute.expr, formula)
        self._clause(attribute, Clause("is", guard, formula), span, wording)

    def rule(
        self,
        kind: RuleKind,
        expr: Expr,
        span: Span,
        subject: Item | None = None,
        wording: str = "",
        name: str = "",
        description: str = "",
    ) -> None:
        """Add a rule. Without `wording`, explanations quote the span."""
        self.rules.append(Rule(len(self.rules), kind, expr, span, subject, wording, name, description))

    def finish(self) -> Model:
        """The model, or a `ModelError` with everything reported so far."""
        self.report.raise_errors()
        for group in self._groups:
            self._group_rule(group)
        numbers = [item for item in self.items if isinstance(item, Attribute) and item.numeric]
        _mark_cycles(numbers)
        for attribute in numbers:
            self._bound_by_maxdom(attribute)
        root = self.items[0]
        assert isinstance(root, Feature)
        warnings = self.report.diagnostics
        return Model(self.format, root, self.items, self.by_key, self.rules, self.defaults, warnings)

    def _add(self, item: Item) -> None:
        if len(self.items) >= MAX_VARIABLES:
            raise self.report.fatal(item.span, f"the model is over the limit of {MAX_VARIABLES:,} variables")
        self.items.append(item)
        first = self.by_key.setdefault(item.key, item)
        if first is not item:
            hint = "give one of them another name"
            self.report.error(
                item.span, f"duplicate name '{item.key}'", hint, (first.span, "first used here")
            )

    def _clause(self, attribute: Attribute, clause: Clause, span: Span, wording: str) -> None:
        attribute.clauses.append(clause)
        expr = clause.test
        if clause.guard is not None:
            owner = attribute.parent.expr
            expr = apply("implies", owner if clause.guard else apply("not", owner), expr)
        kind: RuleKind = "maxdom" if clause.implicit else "range" if clause.kind == "in" else "definition"
        self.rule(kind, expr, span, attribute, wording, description=attribute.description)

    def _group_rule(self, group: Group) -> None:
        low, size = group.low, len(group.members)
        high = size if group.high is None else group.high
        if low <= 0 and high >= size:
            return
        members = [member.expr for member in group.members]
        if low == 1 and high >= size > 1:
            test, amount = apply("or", *members), "at least one"
        elif low == high:
            test = apply("eq", apply("count", *members), const(low))
            amount = "exactly one" if low == 1 else f"exactly {low}"
        else:
            test = apply("in", apply("count", *members), apply("range", const(low), const(high)))
            amount = f"at least {low}" if high >= size else f"{low} to {high}" if low else f"at most {high}"
        names = listing([member.name for member in group.members]) or "its empty group"
        wording = f"{group.parent.key} needs {amount} of {names}"
        self.rule("group", apply("implies", group.parent.expr, test), group.span, group.parent, wording)

    def _bound_by_maxdom(self, attribute: Attribute) -> None:
        always, never = _unbounded_sides(attribute, True), _unbounded_sides(attribute, False)
        cases: list[tuple[bool | None, tuple[bool, bool]]]
        cases = [(None, always)] if always == never else [(True, always), (False, never)]
        for guard, (below, above) in cases:
            if not (below or above):
                continue
            step = Fraction(1, 10**attribute.places) if attribute.type == "decimal" else 1
            low, high = (
                const(MAXDOM_LOW * step) if below else OPEN,
                const(MAXDOM_HIGH * step) if above else OPEN,
            )
            test = apply("in", attribute.expr, apply("range", low, high))
            least = attribute.written(MAXDOM_LOW) if below else "*"
            most = attribute.written(MAXDOM_HIGH) if above else "*"
            wording = f"{attribute.key} has no bounds of its own, so it lies in {least}..{most}"
            self._clause(attribute, Clause("in", guard, test, implicit=True), attribute.span, wording)


def numbers_in(clause: Clause) -> list[Attribute]:
    """The numeric attributes on which a number's clause depends."""
    parts = (part for arg in clause.test.args[1:] for part in arg.walk())
    return [part.value for part in parts if part.op == "ref" and part.type != "bool"]


def in_dependency_order(numbers: Sequence[Attribute]) -> list[list[Attribute]]:
    """The numbers, each after those that its clauses use. Those on one cycle share a list."""
    return strong_components(numbers, lambda each: [n for clause in each.clauses for n in numbers_in(clause)])


def _mark_cycles(numbers: Sequence[Attribute]) -> None:
    for component in in_dependency_order(numbers):
        cycle = set(component)
        for attribute in component:
            for clause in attribute.clauses:
                clause.cyclic = not cycle.isdisjoint(numbers_in(clause))


def _unbounded_sides(attribute: Attribute, selected: bool) -> tuple[bool, bool]:
    """Whether nothing bounds the number from below, and from above, in one state of its feature."""
    below = above = True
    for clause in attribute.clauses:
        if not clause.cyclic and clause.guard in (None, selected):
            ranges = [choice for choice in clause.test.args[1:] if choice.op == "range"]
            below &= any(choice.args[0] is OPEN for choice in ranges)
            above &= any(choice.args[1] is OPEN for choice in ranges)
    return below, above
