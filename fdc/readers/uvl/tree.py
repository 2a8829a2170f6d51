"""Reads UVL: unrolls the linked tree into features, then adds the constraints and the totals."""

import hashlib

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.limits import MAX_PLACES
from fdc.core.text import plural
from fdc.model.builder import ModelBuilder
from fdc.model.data import is_number, places_of
from fdc.model.expr import ZERO, apply
from fdc.model.names import quoted
from fdc.model.tree import Feature, Group, Model
from fdc.readers.totals import Totals
from fdc.readers.uvl.constraints import add_constraints
from fdc.readers.uvl.document import Declaration
from fdc.readers.uvl.imports import Node, Scope, instances, link

_DESCRIPTIONS = ("description", "Description", "doc", "featureDescription__")
_LEAST_PLACES, _MOST_PLACES = 2, 4

_Within = tuple[tuple[int, ...], Feature | None]
"""The numbers of the instances around a feature, and the innermost of these instances."""


def read_uvl(source: Source, report: Report) -> Model:
    totals = Totals(report)
    scopes = link(source, totals)
    builder = ModelBuilder("uvl", report)
    root = _Unroller(builder, scopes).root()
    add_constraints(scopes, builder, totals)
    totals.add_to(builder, root)
    model = builder.finish()
    sources = {scope.file.document.source.name: scope.file.document.source.text for scope in scopes}
    if len(sources) > 1:
        model.files = list(sources)
        model.digest = hashlib.sha256("\0".join(sources.values()).encode()).hexdigest()
    return model


class _Unroller:
    def __init__(self, builder: ModelBuilder, scopes: list[Scope]) -> None:
        self.builder = builder
        self.report = builder.report
        self.scopes = scopes
        self.usual_places: int | None = None

    def root(self) -> Feature:
        main = self.scopes[0]
        top, above = main.root, None
        if top.declaration.cardinality:
            # Instances need a parent.
            name = "Root"
            while name in main.names:
                name += "_"
            above = self.builder.feature(name, top.declaration.span, None, mandatory=True, abstract=True)
            above.synthetic = True
            main.root = Node(Declaration((name,), above.span), (name,), copies={(): [above]})
        self._node(top, above, True, None, ((), None))
        return main.root.copies[()][0]

    def _node(
        self, node: Node, parent: Feature | None, mandatory: bool, group: Group | None, within: _Within
    ) -> None:
        declaration = node.declaration
        if not declaration.cardinality:
            self._feature(node, "", parent, mandatory, group, within)
            return
        low, high = declaration.cardinality
        span, name, count = declaration.span, node.path[-1], instances(declaration)
        if high is None:
            message = f"the cardinality of {name} has no upper bound, so it was read as [{low}..{count}]"
            self.report.warning(span, message, "write the bound that you mean in place of *")
        # The first instance stands for the feature in its group, and the others follow it.
        made = [
            self._feature(
                node, f"[{number}]", parent, mandatory and number <= low, group if number == 1 else None,
                ((*within[0], number), within[1]),
            )
            for number in range(1, count + 1)
        ]  # fmt: skip
        self.builder.in_order(made)
        first = made[0]
        if high == 0:
            self.builder.rule("constraint", apply("not", first.expr), span, first, f"{name} has no instances")
        elif low > 1 and not mandatory:
            enough = apply("implies", first.expr, made[min(low, count) - 1].expr)
            self.builder.rule(
                "constraint", enough, span, first, f"{name} comes at least {low} times, or not at all"
            )

    def _feature(
        self,
        node: Node,
        suffix: str,
        parent: Feature | None,
        mandatory: bool,
        group: Group | None,
        within: _Within,
    ) -> Feature:
        declaration, path = node.declaration, node.path
        numbers, instance = within
        if instance:
            outer = node.repeats[-2 if suffix else -1].path[:-1]
            path = path[len(outer) :] if path[: len(outer)] == outer and len(path) > len(outer) else path
        key, spelling = ".".join(path) + suffix, ".".join(map(quoted, path)) + suffix
        if instance:
            key, spelling = f"{instance.key}.{key}", f"{instance.spelling}.{spelling}"
        feature = self.builder.feature(
            path[-1] + suffix, declaration.span, parent,
            key=key, spelling=spelling, mandatory=mandatory, group=group,
        )  # fmt: skip
        for length in range(len(numbers) + 1):
            node.copies.setdefault(numbers[:length], []).append(feature)
        feature.synthetic = feature.abstract = declaration.synthetic
        feature.textual = declaration.type == "String"
        if declaration.data:
            self._data(feature, declaration)
        if declaration.type in ("Integer", "Real"):
            self._value(feature, declaration.type == "Real")
        inside = (numbers, feature) if suffix else within
        for branch, members in node.branches:
            choice = self.builder.group(feature, *branch.bounds, branch.span) if branch.bounds else None
            for member in members:
                self._node(member, feature, branch.mandatory, choice, inside)
        return feature

    def _data(self, feature: Feature, declaration: Declaration) -> None:
        for name, data in declaration.data.items():
            if name == "abstract" and isinstance(data, bool):
                feature.abstract = data
            elif name in _DESCRIPTIONS and isinstance(data, str) and not feature.description:
                feature.description = data.strip()
            elif name != "extended__":
                feature.data[name] = data

    def _value(self, feature: Feature, real: bool) -> None:
        stated = feature.data.pop("places", None) if real else 0
        places = self._usual_places() if stated is None else stated
        if type(places) is not int or not 0 <= places <= MAX_PLACES:
            self.report.error(feature.span, f"places must be a whole number from 0 to {MAX_PLACES}")
            places = 0
        value = feature.value = self.builder.attribute(
            "value", feature.span, feature, "decimal" if real else "int",
            key=f"{feature.key}.value", spelling=f"{feature.spelling}.value", places=places,
        )  # fmt: skip
        wording = f"{value.key} is 0 while {feature.key} is not selected"
        self.builder.define(value, ZERO, feature.span, guard=False, wording=wording)
        if stated is None:
            message = (
                f"the Real feature {feature.span.text} was read as a decimal with {plural(places, 'place')}"
            )
            self.report.warning(
                feature.span, message, "to choose the places, give it an attribute: {places 3}"
            )

    def _usual_places(self) -> int:
        """Enough for the numbers in the model, within reason: each place costs a digit of range."""
        if self.usual_places is None:
            written = []
            for scope in self.scopes:
                written += [data for node in scope.names.values() for data in node.declaration.data.values()]
                for (formula, _), _ in scope.constraints:
                    written += [part.value for part in formula.walk() if part.op == "const"]
            needed = max((places_of(number) or 0 for number in written if is_number(number)), default=0)
            self.usual_places = min(max(needed, _LEAST_PLACES), _MOST_PLACES)
        return self.usual_places
