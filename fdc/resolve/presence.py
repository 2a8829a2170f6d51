"""Reads what a part holds. Where its feature may be left out, a number is 0, a Boolean false and a text none.

The rules written in a part bind only while it is selected, so they read it and all above it as they are.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from fdc.model.expr import FALSE, ZERO, Expr, Lookup, apply, const
from fdc.model.tree import Attribute, Column, Data, Feature
from fdc.resolve.scopes import lineage
from fdc.resolve.values import among, text


class Presence:
    def __init__(self) -> None:
        self._anchors: dict[Feature | None, Feature | None] = {None: None}
        self._assumed: list[Feature | None] = []
        self._columns: dict[tuple[Attribute, Column], Expr] = {}
        self._plain = 0

    @property
    def is_usual(self) -> bool:
        """Whether a name now reads as it does at the top of a rule, outside any loop."""
        return not (self._assumed or self._plain)

    def add(self, feature: Feature) -> None:
        """Each feature comes after its parent."""
        self._anchors[feature] = self._anchors[feature.parent] if feature.mandatory else feature

    def can_vanish(self, feature: Feature) -> bool:
        return feature.part and self._anchors[feature] is not None

    def binding(self, scope: Feature, rule: Expr) -> Expr:
        """The rule as it holds for every product."""
        return apply("implies", scope.expr, rule) if self.can_vanish(scope) else rule

    def may_miss(self, owner: Feature, scope: Feature) -> bool:
        """Whether what `owner` holds can be absent where it is read now."""
        if self._plain or not self.can_vanish(owner):
            return False
        anchor = self._anchors[owner]
        sure = [scope if scope.part else None, *self._assumed]
        return not any(above is anchor for feature in sure for above in lineage(feature))

    @contextmanager
    def assuming(self, feature: Feature | None) -> Iterator[None]:
        """For what matters only while the feature is selected."""
        self._assumed.append(feature)
        try:
            yield
        finally:
            self._assumed.pop()

    @contextmanager
    def plainly(self) -> Iterator[None]:
        """For constants and decisions, which name a thing itself."""
        self._plain += 1
        try:
            yield
        finally:
            self._plain -= 1

    def attribute(self, attribute: Attribute, scope: Feature) -> Expr:
        if attribute.numeric and self.may_miss(attribute.parent, scope):
            return apply("if", attribute.parent.expr, attribute.expr, ZERO)
        return attribute.expr

    def constant(self, value: Data, owner: Feature, scope: Feature) -> Expr:
        expr = text(value) if isinstance(value, str) else const(value)
        if not self.may_miss(owner, scope):
            return expr
        return apply(
            "if", owner.expr, expr, text() if expr.op == "text" else FALSE if expr.type == "bool" else ZERO
        )

    def column(self, enum: Attribute, column: Column) -> Expr:
        if (enum, column) not in self._columns:
            self._columns[enum, column] = _column(enum, column)
        return self._columns[enum, column]


def _column(enum: Attribute, column: Column) -> Expr:
    if column.type == "bool":
        return among(enum, [at for at, value in enumerate(column.values) if value])
    if column.type == "text":
        return text(*map(str, column.values), enum=enum)
    numbers = [value for value in column.values if isinstance(value, int | Fraction)]
    lookup = Lookup(column.name, (*numbers, *[0] * (enum.absent is not None)), column.places)
    return Expr("column", column.type, (enum.expr,), lookup)
