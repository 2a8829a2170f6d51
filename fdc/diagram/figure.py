"""What a diagram shows, with no geometry: a tree of boxes and groups, and the rules below it."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from typing import Literal

from fdc.core.text import plural, printable
from fdc.model.expr import Expr
from fdc.model.printing import numeral, show
from fdc.model.tree import Attribute, Feature, Group, Item, Model, Rule, Table
from fdc.session.display import data_text, domain_text, with_unit
from fdc.session.state import State

Style = Literal["concrete", "abstract", "chosen", "forced", "declined", "ruled out"]

COLOURS: dict[Style, tuple[str, str, str]] = {
    "concrete": ("#dfe3fb", "#4a5388", "#1b1d29"),
    "abstract": ("#f7f8fe", "#8d94bb", "#1b1d29"),
    "chosen": ("#1d7a3e", "#114c26", "#ffffff"),
    "forced": ("#c9efd4", "#1d7a3e", "#10301b"),
    "declined": ("#b3261e", "#74150f", "#ffffff"),
    "ruled out": ("#f1f1f1", "#b5b5b5", "#6b6b6b"),
}
"""The fill, the border and the text."""

_LINE_WIDTH = 34
_MOST_LINES = 3
_MOST_DATA = 6


@dataclass(eq=False)
class Box:
    """A feature. `mandatory` is None for the top and for a group's member, which have no mark."""

    title: str
    key: str
    lines: list[str]
    style: Style
    mandatory: bool | None
    children: list["Box | Fan"] = field(default_factory=list)


@dataclass(eq=False)
class Fan:
    """A group. Its arc is filled if it allows several members. `title` is a cardinality that needs saying."""

    title: str
    filled: bool
    children: list[Box]


@dataclass
class Figure:
    top: Box
    rules: list[str]

    def nodes(self) -> list[Box | Fan]:
        """Parents before their children."""
        found: list[Box | Fan] = [self.top]
        for node in found:
            found += node.children
        return found


def figure_of(model: Model, top: Feature, depth: int | None = None, state: State | None = None) -> Figure:
    """With a `state`, features are coloured by what is proved, and attributes show their valid domains."""
    drawing = _Drawing(model, state)
    box = drawing.box([top], None, depth)
    whole = len(drawing.shown) == len(model.items)
    copies: defaultdict[object, list[Rule]] = defaultdict(list)
    for rule in sorted(filter(_is_written, model.rules), key=lambda rule: rule.kind == "definition"):
        listed = rule.kind in ("requires", "excludes", "constraint", "table", "definition")
        if listed and (whole or not drawing.shown.isdisjoint(_about(rule))):
            copies[rule.span if model.format == "fdf" else rule].append(rule)
    rules = [
        _rule_text(model, first) + (f" (likewise in {plural(len(others), 'more place')})" if others else "")
        for first, *others in copies.values()
    ]
    return Figure(box, list(map(printable, rules)))


class _Drawing:
    def __init__(self, model: Model, state: State | None) -> None:
        self.shown: set[Item] = set()
        self._state = state
        self._places = {(each.parent, each.name): each.places for each in model.constants}
        self._ranges: defaultdict[Item | None, dict[str, None]] = defaultdict(dict)
        self._followers: Counter[Item] = Counter()
        """How many more instances must come with a first one."""
        for rule in model.rules:
            if rule.kind == "range" and rule.subject and _is_written(rule):
                self._ranges[rule.subject][rule.text.removeprefix(f"{rule.subject.key} ")] = None
            elif rule.kind == "order" and rule.expr.args[-1].value is rule.subject:
                self._followers[rule.expr.args[0].value] += 1

    def box(self, instances: list[Feature], mandatory: bool | None, depth: int | None) -> Box:
        """Instances that are alike share the box of the first."""
        feature, title = instances[0], instances[0].name
        if len(instances) > 1:
            low = sum(each.mandatory for each in instances) or self._followers[feature] + 1
            low = 0 if mandatory is False and low == 1 else low
            title = f"{title.removesuffix('[1]')} [{low}..{len(instances)}]"
        self.shown.update([feature, *feature.attributes])
        for other in instances[1:] if depth is None else ():
            self.shown.update(item for each in (other, *_below(other)) for item in (each, *each.attributes))
        facts = [self._attribute(attribute) for attribute in feature.attributes]
        data = [f"{name} = {self._value(feature, name)}" for name in feature.data]
        facts += data if len(data) <= _MOST_DATA else [*data[: _MOST_DATA - 1], "…"]
        if depth == 0 and feature.children:
            facts.append(f"+ {plural(sum(1 for _ in _below(feature)), 'feature')}")
        lines = [line for fact in facts for line in _wrapped(fact)]
        box = Box(printable(title), printable(feature.key), lines, self._style(feature), mandatory)
        fans: dict[Group, Fan] = {}
        for same in self._repeats(feature.children) if depth != 0 else ():
            group = same[0].group
            child = self.box(same, None if group else same[0].mandatory, depth and depth - 1)
            if group is None:
                box.children.append(child)
                continue
            if group not in fans:
                fans[group] = _fan(group)
                box.children.append(fans[group])
            fans[group].children.append(child)
        return box

    def _repeats(self, children: list[Feature]) -> Iterator[list[Feature]]:
        for _, namesakes in groupby(children, lambda child: (child.span, child.name.rpartition("[")[0])):
            same = list(namesakes)
            if self._state is None and same[0].name.endswith("[1]"):
                yield same
            else:
                yield from ([each] for each in same)

    def _style(self, feature: Feature) -> Style:
        only = self._state.possible[feature.index].only if self._state else None
        if self._state is None or only is None:
            return "abstract" if feature.abstract else "concrete"
        if feature in self._state.decided:
            return "chosen" if only else "declined"
        return "forced" if only else "ruled out"

    def _value(self, feature: Feature, name: str) -> str:
        value, places = feature.data[name], self._places.get((feature, name))
        return numeral(value, places).text if places and isinstance(value, Fraction) else data_text(value)

    def _attribute(self, attribute: Attribute) -> str:
        if attribute.look.secret:
            return f"{attribute.name}: secret"
        if self._state:
            sign = " =" if attribute in self._state.decided else ":"
            return f"{attribute.name}{sign} {domain_text(self._state, attribute)}"
        if attribute.type == "enum":
            return f"{attribute.name}: {', '.join(attribute.members[:_LINE_WIDTH])}"
        kind = f"decimal({attribute.places})" if attribute.type == "decimal" else attribute.type
        values = ", ".join(self._ranges[attribute]).removeprefix("in ") or kind
        values = values if attribute.question else "computed"
        unit = with_unit(attribute, "", None).strip()
        sign = "" if values.startswith(("ifIn", "ifOut")) else ":"
        return f"{attribute.name}{f' ({unit})' if unit else ''}{sign} {values}"


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(
        printable(text), _LINE_WIDTH, subsequent_indent="  ", max_lines=_MOST_LINES, placeholder=" …"
    )


def _below(feature: Feature) -> Iterator[Feature]:
    pending = list(feature.children)
    while pending:
        yield (child := pending.pop())
        pending += child.children


def _fan(group: Group) -> Fan:
    usual = group.low == 1 and (group.high in (1, None) or group.high == len(group.members))
    title = "" if usual else f"<{group.low}..{'*' if group.high is None else group.high}>"
    return Fan(title, group.high != 1, [])


def _is_written(rule: Rule) -> bool:
    """That an attribute of a part can be absent is no rule of the modeller's."""
    subject = rule.subject
    return not (subject and subject.absent is not None and rule.span == subject.span)


def _about(rule: Rule) -> Iterator[Item]:
    """A formula belongs to its attribute alone, and any other rule to all that it names."""
    if rule.kind == "definition" and rule.subject:
        yield rule.subject
        return
    for expr in rule.expr.walk():
        yield from _named(expr)


def _named(expr: Expr) -> Iterator[Item]:
    value = expr.value
    parts = value.columns if isinstance(value, Table) else value if isinstance(value, tuple) else (value,)
    return (part for part in parts if isinstance(part, Item))


def _rule_text(model: Model, rule: Rule) -> str:
    if rule.kind == "table":
        text = rule.text.partition(" {")[0]
    else:
        text = rule.text if model.format in ("fdf", "uvl") or rule.kind == "definition" else show(rule.expr)
        text = f"{rule.name}: {text}" if rule.name else text
    owner = rule.subject
    if isinstance(owner, Feature) and owner.part and model.format == "fdf" and not rule.wording:
        # What is written in a part binds only while the part is selected.
        bound = rule.expr.op == "implies" and rule.expr.args[0] is owner.expr
        return f"with {owner.key}: {text}" if bound else text
    return text
