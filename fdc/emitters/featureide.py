"""Writes a model as FeatureIDE XML, whose products match the model's one to one.

A Boolean attribute becomes an optional feature, and an enum or a number an alternative of its values. A
feature holds one group and nothing else, so any other group becomes a constraint.
"""

from dataclasses import dataclass, field

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS, MAX_NESTING
from fdc.core.text import plural
from fdc.emitters.cnf import TooLarge
from fdc.emitters.exporting import (
    Namespace,
    check_sizes,
    is_plain_total,
    listed_values,
    warn_of_extras,
    warn_once,
)
from fdc.emitters.featureide_formulas import Formulas, all_of, negated, variable
from fdc.emitters.markup import DECLARATION, FORBIDDEN, element, escaped
from fdc.ir.problem import Problem
from fdc.model.data import is_number
from fdc.model.printing import numeral
from fdc.model.tree import Attribute, Data, Feature, Group, Item, Rule

_LONG = 2**63


@dataclass(eq=False)
class _Node:
    name: str
    span: Span
    mandatory: bool = False
    abstract: bool = False
    hidden: bool = False
    description: str = ""
    tag: str = "and"
    data: list[dict[str, str]] = field(default_factory=list)
    children: list["_Node"] = field(default_factory=list)


def write_featureide(problem: Problem, report: Report) -> str:
    return _Writer(problem, report).text()


class _Writer:
    def __init__(self, problem: Problem, report: Report) -> None:
        self.problem, self.model, self.report = problem, problem.model, report
        self.totals = {each.totals: each for each in self.model.attributes if each.totals}
        for total in self.totals.values():
            if not is_plain_total(total):
                message = f"FeatureIDE XML cannot express {total.key}: it adds up numbers that formulas give"
                report.error(total.span, message, "convert to UVL or FdFeatures")
        self.varying = [attribute for attribute in self.model.attributes if not attribute.totals]
        check_sizes("FeatureIDE XML", self.varying, problem, report)
        self.names = Namespace()
        self.nodes: dict[Item, _Node] = {}
        self.formulas = Formulas(problem, self._helper)
        self.helpers: list[_Node] = []
        self.fractional: set[str] = set()
        self.extended = False

    def text(self) -> str:
        model = self.model
        self._make_nodes()
        root = self.nodes[model.root]
        if not model.root.mandatory:
            root = _Node(self.names.claim("Product"), root.span, True, True, children=[root])
        self._place(model.root, root, model.root.mandatory)
        rules = self._rules({node for node in self.nodes.values() if node.tag != "and"})
        if self.helpers and root.tag != "and":
            root = _Node(self.names.claim("Product"), root.span, True, True, children=[root])
        root.children += self.helpers
        self._warn()
        sections = [*element("struct", {}, self._lines(root, 1, False)), *element("constraints", {}, rules)]
        tag = "extendedFeatureModel" if self.extended else "featureModel"
        return "\n".join([DECLARATION, *element(tag, {}, sections), ""])

    def _make_nodes(self) -> None:
        features = self.model.features
        items: list[Item] = [*features, *self.varying]
        for item in items:
            self.nodes[item] = _Node("", item.span, hidden=item.look.hidden, description=item.description)
        # A name that XML cannot hold gives way to one that it can.
        for item in sorted(
            items, key=lambda item: not item.key.isprintable() or item.key != item.key.strip()
        ):
            self.nodes[item].name = self._claim(item.key)
        for feature in features:
            self.fractional |= {k for k, v in feature.data.items() if is_number(v) and not _is_long(v)}
        for feature in features:
            node = self.nodes[feature]
            node.mandatory, node.abstract = feature.mandatory, feature.abstract
            node.hidden |= feature.data.get("hidden") is True
            data = [(k, v) for k, v in feature.data.items() if not (k == "hidden" and v is True)]
            node.data = [self._attribute(name, value) for name, value in data]
            self.extended |= bool(data)
            self.formulas.stands_for(feature, {1: variable(node.name)})

    def _claim(self, wanted: str) -> str:
        return self.names.claim(" ".join(FORBIDDEN.sub(" ", wanted).splitlines()).strip() or "_")

    def _attribute(self, name: str, value: Data) -> dict[str, str]:
        total = self.totals.get(name)
        if is_number(value):
            kind = "double" if name in self.fractional else "long"
            places = max(1, total.shown_places if total else 0) if kind == "double" else 0
            text = numeral(value, places, 4 * MAX_DIGITS).text
        else:
            kind, text = (
                ("boolean", str(value).lower()) if isinstance(value, bool) else ("string", str(value))
            )
        return {"name": name, "type": kind, "unit": total.unit if total else "", "value": text}

    def _place(self, feature: Feature, home: _Node, always: bool) -> None:
        """An attribute that has a value without its feature goes `home`, to one that every product has."""
        node = self.nodes[feature]
        home = node if always else home
        for child in feature.children:
            node.children.append(self.nodes[child])
            self._place(child, home, always and child.mandatory)
        for attribute in feature.attributes:
            if not attribute.totals:
                (home if attribute.absent is None else node).children.append(self._values(attribute, node))
        if len(feature.groups) == 1 and len(feature.groups[0].members) == len(node.children):
            node.tag = _tag(feature.groups[0])

    def _values(self, attribute: Attribute, owner: _Node) -> _Node:
        node = self.nodes[attribute]
        if attribute.type == "bool":
            on = variable(node.name)
            off = all_of([variable(owner.name), negated(on)])
            values = {1: on} if attribute.binary else {0: off, 1: on}
        else:
            raws = attribute.present(listed_values(attribute, self.problem))
            node.children = [
                _Node(self._claim(f"{node.name}={attribute.written(r)}"), node.span) for r in raws
            ]
            node.tag, node.mandatory = "alt", True
            values = {raw: variable(child.name) for raw, child in zip(raws, node.children, strict=True)}
            for child, look in zip(node.children, attribute.member_looks, strict=False):
                child.description = look.description
        if attribute.absent is not None:
            values[attribute.absent] = negated(variable(owner.name))
        self.formulas.stands_for(attribute, values)
        return node

    def _helper(self) -> str:
        name = self.names.claim(f"helper{len(self.helpers) + 1}")
        self.helpers.append(_Node(name, self.model.root.span, abstract=True, hidden=True))
        return variable(name)

    def _rules(self, grouped: set[_Node]) -> list[str]:
        if self.problem.void and any(attribute.numeric for attribute in self.varying):
            # Without a product, the domains of the numbers mean nothing.
            root = variable(self.nodes[self.model.root].name)
            return element("rule", {}, [all_of([root, negated(root)])])
        lines = []
        for rule in self.model.rules:
            if self._is_implied(rule, grouped):
                continue
            try:
                formulas = self.formulas.required(rule)
            except TooLarge:
                message = "FeatureIDE XML cannot express this: it has too many combinations of values"
                raise self.report.fatal(rule.span, message, "narrow the ranges, or convert to UVL") from None
            about = "" if isinstance(rule.subject, Attribute) else rule.description
            about = f"{rule.name}: {about}".strip(": ") if rule.name else about
            for at, formula in enumerate(formulas):
                lines += element("rule", {}, [*_description("" if at else about), formula])
        return lines

    def _is_implied(self, rule: Rule, grouped: set[_Node]) -> bool:
        if rule.kind == "group":
            return rule.subject is not None and self.nodes[rule.subject] in grouped
        total = isinstance(rule.subject, Attribute) and bool(rule.subject.totals)
        return total or rule.kind in ("root", "parent", "mandatory", "maxdom")

    def _lines(self, node: _Node, depth: int, member: bool) -> list[str]:
        if depth > MAX_NESTING:
            raise self.report.fatal(node.span, f"the tree would nest over the limit of {MAX_NESTING} levels")
        flags = {"abstract": node.abstract, "hidden": node.hidden, "mandatory": node.mandatory and not member}
        inside = _description(node.description) + [element("attribute", data, [])[0] for data in node.data]
        for child in node.children:
            inside += self._lines(child, depth + 1, node.tag != "and")
        marks = {name: "true" for name, flag in flags.items() if flag}
        return element(node.tag if node.children else "feature", marks | {"name": node.name}, inside)

    def _warn(self) -> None:
        renamed = [(f"'{i.key}' as '{n.name}'", i.span) for i, n in self.nodes.items() if n.name != i.key]
        warn_once(self.report, "FeatureIDE XML needs other names, so this writes", renamed)
        warn_of_extras("FeatureIDE XML", self.model, self.report)
        if self.helpers:
            message = f"FeatureIDE XML needs {plural(len(self.helpers), 'helper feature')} for this model"
            hint = "the other features decide them, so no product is added or lost"
            self.report.warning(self.model.root.span, message, hint)


def _is_long(number: Data) -> bool:
    return is_number(number) and number.denominator == 1 and abs(number.numerator) < _LONG


def _tag(group: Group) -> str:
    """`and` is for a group that FeatureIDE's tree cannot show."""
    size = len(group.members)
    high = size if group.high is None else min(group.high, size)
    if group.low != 1 or not size or high not in (1, size):
        return "and"
    return "alt" if group.high == 1 else "or"


def _description(text: str) -> list[str]:
    """Old versions of FeatureIDE drop the first and the last character."""
    return [f"<description>\n{escaped(text)}\n</description>"] if text else []
