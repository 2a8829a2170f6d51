"""Resolves functions, and unrolls aggregates and quantifiers over their collections."""

from typing import TYPE_CHECKING

from fdc.core.limits import MAX_VARIABLES
from fdc.core.text import listing
from fdc.model.expr import ZERO, Expr, apply
from fdc.model.tree import Feature
from fdc.readers.fdf.mistakes import FOREIGN_CONTROL
from fdc.readers.fdf.syntax import Declaration, Node, Step
from fdc.resolve.scopes import COLLECTIONS, Target, Unresolved
from fdc.resolve.values import FAULTY

if TYPE_CHECKING:
    from fdc.resolve.expressions import Checker

UNARY = ("abs", "floor", "ceil", "round")
AGGREGATES = {"sum": "add", "count": "count", "min": "min", "max": "max", "all": "and", "any": "or"}

_Part = tuple[Expr, Feature | None]
"""A value that takes part only while the feature is selected."""


class Calls:
    def __init__(self, check: "Checker") -> None:
        self._check = check
        self._unrolled = 0

    def call(self, node: Node, scope: Feature) -> Expr:
        check = self._check
        function: Step = node.value[0] if node.op == "each" else node.value
        name = function.name
        if name in UNARY:
            if len(node.args) != 1:
                return check.fault(node, f"{name} takes one number", f"write {name}(x)")
            number = check.number(node.args[0], scope)
            if name in ("ceil", "round"):
                check.traps.exact(number, effect=f"before {name} sees it")
            return apply(name, number, value=0 if name == "round" else None)
        if name not in AGGREGATES:
            known = [*AGGREGATES, *UNARY]
            hint = check.record.offer(
                name, function.span, known, f"there are {listing(known, most=len(known))}"
            )
            check.record.error(function.span, f"unknown function '{name}'", FOREIGN_CONTROL.get(name, hint))
            return FAULTY
        parts = []
        for arg in node.args[node.op == "each" :]:
            for value, guard in (
                self._each(node, scope) if node.op == "each" else self._collection(arg, scope)
            ):
                logical = name in ("count", "all", "any")
                parts.append(
                    _guarded(name, (check.as_boolean if logical else check.as_number)(value, arg), guard)
                )
        return check.arithmetic(AGGREGATES[name], *parts)

    def _targets(self, path: Node, scope: Feature) -> list[Target] | None:
        try:
            return self._check.scopes.follow(path.value, scope, aggregate=True)
        except Unresolved:
            return None

    def _collection(self, node: Node, scope: Feature) -> list[_Part]:
        if node.op != "path":
            return [(self._check.any(node, scope), None)]
        parts = []
        for target in self._targets(node, scope) or ():
            with self._check.presence.assuming(target.guard):
                parts.append((self._check.read(target, scope), target.guard))
        return parts

    def _each(self, node: Node, scope: Feature) -> list[_Part]:
        check, (collection, body), variable = self._check, node.args, node.value[1]
        targets = self._targets(collection, scope) or []
        if collection.value[-1].name not in COLLECTIONS:
            targets = [Target(t.entity, t.entity) if isinstance(t.entity, Feature) else t for t in targets]
        if len(targets) == 1 and not targets[0].guard and not isinstance(targets[0].entity, Feature):
            steps = {step.name for step in collection.value}
            if steps.isdisjoint(COLLECTIONS):
                hint = "name a repeated feature, or a collection such as Extras.selectedChildren"
                return [(check.fault(collection, "this is one thing, not a collection", hint), None)]
        self._unrolled += len(targets)
        if self._unrolled > MAX_VARIABLES:
            raise check.record.fatal(
                node.span, f"quantifiers unroll to over the limit of {MAX_VARIABLES:,} cases"
            )
        check.record.declare("variable", Declaration(variable.name, variable.span), targets)
        outer, parts = check.scopes.variables, []
        for target in targets:
            check.scopes.variables = outer | {variable.name: (target, variable.span)}
            with check.presence.assuming(target.guard):
                parts.append((check.any(body, scope), target.guard))
        check.scopes.variables = outer
        return parts


def _guarded(aggregate: str, value: Expr, guard: Feature | None) -> Expr:
    if guard is None or (guard.expr is value and aggregate != "all"):
        return value
    if aggregate == "sum":
        return apply("if", guard.expr, value, ZERO)
    return apply({"min": "when", "max": "when", "all": "implies"}.get(aggregate, "and"), guard.expr, value)
