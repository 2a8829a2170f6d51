"""Writes a model as FdFeatures that is fit to edit: data become constants, and totals become aggregates."""

import re
from collections import Counter

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING, MAX_PLACES
from fdc.core.nesting import deep
from fdc.emitters.exporting import Namespace, filled, formula_of, warn_once
from fdc.model.data import DataSum, Datum, is_number, places_of
from fdc.model.expr import ZERO, Expr, apply
from fdc.model.names import QUOTED_PATTERN, quoted
from fdc.model.printing import IF, SUM, Printer, Text, numeral
from fdc.model.tree import Attribute, Feature, Group, Item, Model, Rule

_INDENT = "  "
_COLLECTIONS = ("children", "selectedChildren", "descendants", "selectedDescendants")
_WORD = re.compile(rf"(?:{QUOTED_PATTERN}|\S)+")


def write_fdf(model: Model, report: Report) -> str:
    if model.text:
        return model.text()
    return _Writer(model, report).text()


class _Names(Printer):
    """Chooses the names, and writes formulas as they read inside the root."""

    def __init__(self, model: Model) -> None:
        self.own: dict[Item, str] = {model.root: Namespace(_COLLECTIONS).claim(model.root.name)}
        self.places: dict[str, int] = {}
        self.mixed: set[str] = set()
        """The data that an aggregate would get wrong, as some feature's is no numeric constant."""
        self.defined = [
            each for each in model.attributes if not each.totals and each.parent.value is not each
        ]
        """The numbers that a UVL constraint defines. They stand in the root, where formulas are written."""
        for feature in model.features:
            members: list[Item] = [
                *feature.children,
                *(a for a in feature.attributes if a not in self.defined),
            ]
            namespace, uses = Namespace(_COLLECTIONS), Counter(member.name for member in members)
            for member in members:
                self.own[member] = namespace.claim(member.name if uses[member.name] == 1 else member.key)
            for attribute in () if feature.parent else self.defined:
                self.own[attribute] = namespace.claim(attribute.key)
            for name, data in feature.data.items():
                self.places.setdefault(name, 0)
                if is_number(data) and (places := places_of(data) or 0) <= MAX_PLACES:
                    self.places[name] = max(self.places[name], places)
                elif not isinstance(data, str):
                    self.mixed.add(name)
        self.uses = Counter(self.own.values())
        namespace = Namespace([*self.uses, *_COLLECTIONS])
        self.constants = {name: quoted(namespace.claim(name)) for name in self.places}

    def name(self, item: Item) -> str:
        name = self.own[item]
        if (self.uses[name] == 1 and isinstance(item, Feature)) or item in self.defined:
            return quoted(name)
        return self._within(item.parent, quoted(name)) if item.parent else "this"

    def _within(self, feature: Feature, member: str) -> str:
        return f"{self.name(feature)}.{member}" if feature.parent else member

    @deep
    def write(self, expr: Expr) -> Text:
        if not isinstance(expr, Datum | DataSum) or expr.name in self.mixed:
            return super().write(expr)
        constant = self.constants[expr.name]
        if isinstance(expr, Datum):
            feature, number = expr.feature, self._within(expr.feature, constant)
            return (
                Text(f"if {self.name(feature)} then {number} else 0", IF) if feature.parent else Text(number)
            )
        own = [Datum(expr.top, expr.name)] if expr.top in expr.carriers else []
        if len(own) == len(expr.carriers):
            return super().write(expr)
        below = f"sum({self._within(expr.top, 'selectedDescendants')}.{constant})"
        return Text(f"{self.write(own[0]).at(SUM)} + {below}", SUM) if own else Text(below)


class _Writer:
    def __init__(self, model: Model, report: Report) -> None:
        self.model = model
        self.report = report
        self.names = _Names(model)
        self.lines: list[str] = []
        self.parts: set[Feature] = set()
        self.commented: list[tuple[str, Span]] = []

    def text(self) -> str:
        self._feature(self.model.root, 0)
        warn_once(self.report, "no constant can hold these values, so they became comments:", self.commented)
        renamed = [
            (f"{item.key} as {name}", item.span)
            for item, name in self.names.own.items()
            if name not in (item.name, item.key)
        ]
        warn_once(self.report, "FdFeatures needs other names, so this writes", renamed)
        return "\n".join(self.lines) + "\n"

    def _statement(self, text: str, depth: int, description: str = "") -> None:
        indent = _INDENT * depth
        for line in description.splitlines():
            self.lines += filled(line.split(), f"{indent}/// ", f"{indent}/// ")
        if len(indent) + len(text) > 110:
            self.lines += filled(_WORD.findall(text), indent, indent + _INDENT * 2)
        else:
            self.lines.append(indent + text)

    def _feature(self, feature: Feature, depth: int) -> None:
        if depth > MAX_NESTING:
            message = f"with its groups, the tree would nest over the limit of {MAX_NESTING} levels"
            raise self.report.fatal(feature.span, message)
        modifiers = ["optional"] * (not feature.mandatory and not feature.group) + [
            "abstract"
        ] * feature.abstract
        if feature.part or feature.parent in self.parts:
            self.parts.add(feature)
        keyword = ("" if feature.parent else "root ") + ("part" if feature.part else "feature")
        head = f"{keyword} {quoted(self.names.own[feature])}"
        head += f" : {', '.join(modifiers)}" if modifiers else ""
        body = [self._constant(feature, name) for name in feature.data]
        if feature.value and feature.value.members:
            members = ", ".join(map(quoted, feature.value.members))
            body.append(f"enum {quoted(self.names.own[feature.value])} in {{{members}}};")
        elif feature.value:
            body.append(f"{self._declared(feature.value)}{'' if feature in self.parts else ' ifOut: is 0'};")
        if feature.parent and not feature.children and len(body) < 3 and not any(s[0] == "/" for s in body):
            self._statement(
                f"{head} {{ {' '.join(body)} }}" if body else f"{head};", depth, feature.description
            )
            return
        self._statement(f"{head} {{", depth, feature.description)
        self.lines += [_INDENT * (depth + 1) + line for line in body]
        for child in feature.children:
            if child.group is None:
                self._feature(child, depth + 1)
            elif child is child.group.members[0]:
                self._group(child.group, depth + 1)
        if feature.parent is None:
            self._totals_and_rules()
        self._statement("}", depth)

    def _constant(self, feature: Feature, name: str) -> str:
        data, constant, places = feature.data[name], self.names.constants[name], self.names.places[name]
        if isinstance(data, bool):
            return f"const bool {constant} = {str(data).lower()};"
        if isinstance(data, str) or (places_of(data) or 0) > MAX_PLACES:
            self.commented.append((name, feature.span))
            return f"// {constant}: {' '.join(str(data).split())}"
        return f"const {f'decimal({places})' if places else 'int'} {constant} = {numeral(data, places).text};"

    def _declared(self, attribute: Attribute) -> str:
        type = f"decimal({attribute.places})" if attribute.type == "decimal" else "int"
        return f"{type} {quoted(self.names.own[attribute])}"

    def _group(self, group: Group, depth: int) -> None:
        bounds = f"[{group.low}..{'*' if group.high is None else group.high}]"
        self._statement(f"group { {'[1..1]': 'oneOf', '[1..*]': 'someOf'}.get(bounds, bounds) } {{", depth)
        for member in group.members:
            self._feature(member, depth + 1)
        self._statement("}", depth)

    def _totals_and_rules(self) -> None:
        totals = [attribute for attribute in self.model.root.attributes if attribute.totals]
        self.lines += [""] * bool(totals or self.names.defined)
        for attribute in self.names.defined:
            text = self.names.write(apply("if", attribute.parent.expr, formula_of(attribute), ZERO)).text
            self._statement(f"{self._declared(attribute)} is {text};", 1)
        for total in totals:
            text = self.names.write(formula_of(total)).text
            description = f"{total.description[:-1]}, in {total.unit}." if total.unit else total.description
            self._statement(f"{self._declared(total)} is {text};", 1, description)
        rules = [rule for rule in self.model.rules if rule.kind in ("constraint", "order")]
        self.lines += [""] * bool(rules)
        for rule in rules:
            self._rule(rule)

    def _rule(self, rule: Rule) -> None:
        text = self.names.write(rule.expr).text
        statement = f"constraint {quoted(rule.name)} {{ {text} }}" if rule.name else f"constraint {text};"
        self._statement(statement, 1, rule.description)
