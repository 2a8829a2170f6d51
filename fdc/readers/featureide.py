"""Reads FeatureIDE's XML. An element that could bear on the products is either understood or an error."""

from collections.abc import Collection

from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.core.text import listing, plural
from fdc.model.builder import ModelBuilder
from fdc.model.expr import FALSE, Expr, apply, const
from fdc.model.printing import show
from fdc.model.tree import Feature, Group, Model
from fdc.readers.common import cut, normal, read_number, suggestion, too_deep
from fdc.readers.markup import Element, paragraph
from fdc.readers.totals import add_totals

_FEATURES = ("and", "or", "alt", "feature")
_FORMULAS = ("var", "not", "conj", "disj", "imp", "eq", "atmost1")
_EDITOR_SETTINGS = frozenset(
    {"properties", "property", "graphics", "calculations", "comments", "featureOrder", "tags"}
)
_CHAINS = {"conj": "and", "disj": "or"}
_FIXED = {"not": ("not", 1), "imp": ("implies", 2), "eq": ("iff", 2)}


def read_featureide(top: Element, report: Report) -> Model:
    return _Reader(report).read(top)


class _Reader:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.builder = ModelBuilder("featureide", report)
        self.units: dict[str, str] = {}

    def read(self, top: Element) -> Model:
        sections = self._inside(top, ("struct", "constraints"))
        trees = [section for section in sections if section.tag == "struct"]
        roots = [root for tree in trees for root in self._inside(tree, _FEATURES)]
        if not roots:
            raise self.report.fatal(top.span, "the model has no features", "put the root inside <struct>")
        if len(roots) > 1:
            raise self.report.fatal(roots[1].span, "the model has a second root", "put both under one <and>")
        root = self._feature(roots[0], None, None, 1)
        for section in sections:
            if section.tag == "constraints":
                for rule in self._inside(section, ("rule",)):
                    self._rule(rule)
        add_totals(self.builder, root, self.units)
        return self.builder.finish()

    def _inside(self, element: Element, tags: Collection[str]) -> list[Element]:
        """The children with these tags. Text, and any other child but an editor's setting, is an error."""
        if element.pieces:
            self.report.error(element.span, f"stray text '{cut(element.text.strip())}' in <{element.tag}>")
        known = []
        for child in element.children:
            if child.tag in tags:
                known.append(child)
            elif child.tag not in _EDITOR_SETTINGS:
                hint = "expected " + (listing([f"<{tag}>" for tag in tags], "or") or "nothing there")
                self.report.error(child.span, f"<{child.tag}> is not supported in <{element.tag}>", hint)
        return known

    def _text(self, element: Element) -> str:
        for child in element.children[:1]:
            self.report.error(
                child.span, f"<{child.tag}> is not supported in <{element.tag}>", "expected text"
            )
        return element.text

    def _description(self, parts: list[Element]) -> str:
        return "\n".join(paragraph(self._text(part)) for part in parts if part.tag == "description")

    def _name(self, element: Element) -> str:
        name = normal(element.attributes.get("name", "").strip())
        if not name:
            raise self.report.fatal(element.span, f"<{element.tag}> has no name", 'add name="..."')
        return name

    def _flag(self, element: Element, name: str) -> bool:
        text = element.attributes.get(name, "false").strip()
        if text.lower() not in ("true", "false"):
            self.report.error(element.span, f"{name} is '{cut(text)}', which is neither true nor false")
        return text.lower() == "true"

    def _feature(self, element: Element, parent: Feature | None, group: Group | None, depth: int) -> Feature:
        span = element.span
        if depth > MAX_NESTING:
            raise too_deep(span, self.report)
        parts = self._inside(element, (*_FEATURES, "description", "attribute"))
        feature = self.builder.feature(
            self._name(element), span, parent, group=group,
            mandatory=parent is None or (group is None and self._flag(element, "mandatory")),
            abstract=self._flag(element, "abstract"), description=self._description(parts),
        )  # fmt: skip
        if self._flag(element, "hidden"):
            feature.data["hidden"] = True
        choice = None
        for part in parts:
            if part.tag == "attribute":
                self._attribute(part, feature)
            elif part.tag != "description":
                # An <or> or <alt> without children is a plain feature, as it is in FeatureIDE.
                if choice is None and element.tag in ("or", "alt"):
                    choice = self.builder.group(feature, 1, 1 if element.tag == "alt" else None, span)
                self._feature(part, feature, choice, depth + 1)
        return feature

    def _attribute(self, element: Element, feature: Feature) -> None:
        self._inside(element, ())
        name, span, given = self._name(element), element.span, element.attributes
        kind, text = given.get("type", "string").lower(), given.get("value", "").strip()
        if self._flag(element, "configurable"):
            fate = "keeps the value given here" if text else "has no value, so it is left out"
            hint = "convert the model to .fdf, and give the attribute a range there"
            self.report.warning(span, f"the configurable attribute '{name}' {fate}", hint)
        if not text:
            return
        if name in feature.data:
            self.report.error(span, f"{feature.key} has the attribute '{name}' twice", "remove one")
        elif kind == "string":
            feature.data[name] = text
        elif kind == "boolean":
            feature.data[name] = self._flag(element, "value")
        elif kind in ("long", "double"):
            feature.data[name] = read_number(text, span, self.report)
            unit = given.get("unit", "").strip()
            if unit and self.units.setdefault(name, unit) != unit:
                message = (
                    f"{name} is in {unit} here but in {self.units[name]} above, and is added up as it is"
                )
                self.report.warning(span, message, "use one unit")
        else:
            hint = "use long, double, boolean or string"
            self.report.error(span, f"the attribute type '{cut(kind)}' is not supported", hint)

    def _rule(self, element: Element) -> None:
        errors = self.report.errors
        parts = self._inside(element, (*_FORMULAS, "description"))
        formulas = [part for part in parts if part.tag != "description"]
        if len(formulas) == 1:
            expr = self._formula(formulas[0], 1)
            description = self._description(parts)
            self.builder.rule("constraint", expr, element.span, wording=show(expr), description=description)
        elif self.report.errors == errors:
            self.report.error(element.span, f"<rule> needs one formula, but has {len(formulas)}")

    def _formula(self, element: Element, depth: int) -> Expr:
        tag = element.tag
        if tag == "var":
            name = normal(self._text(element).strip())
            if feature := self.builder.by_key.get(name):
                return feature.expr
            self.report.error(
                element.span, f"unknown feature '{name}'", suggestion(name, self.builder.by_key)
            )
            return FALSE
        if depth > MAX_NESTING:
            raise too_deep(element.span, self.report)
        parts = self._chain(element) if tag in _CHAINS else self._operands(element)
        args = [self._formula(part, depth + 1) for part in parts]
        if not args:
            return FALSE
        if tag in _CHAINS:
            return args[0] if len(args) == 1 else Expr(_CHAINS[tag], "bool", tuple(args))
        if tag == "atmost1":
            return apply("le", apply("count", *args), const(1))
        return Expr(_FIXED[tag][0], "bool", tuple(args))

    def _operands(self, element: Element) -> list[Element]:
        """As many operands as the element needs, or none after an error."""
        errors = self.report.errors
        parts = self._inside(element, _FORMULAS)
        needed = _FIXED[element.tag][1] if element.tag in _FIXED else len(parts) or 1
        if len(parts) == needed:
            return parts
        if self.report.errors == errors:
            message = f"<{element.tag}> needs {plural(needed, 'operand')}, but has {len(parts)}"
            self.report.error(element.span, message)
        return []

    def _chain(self, element: Element) -> list[Element]:
        """The operands of a <conj> or <disj>. FeatureIDE saves a flat chain as pairs within pairs."""
        found, pending = [], [element]
        while pending:
            part = pending.pop()
            if part.tag == element.tag:
                pending += reversed(self._operands(part))
            else:
                found.append(part)
        return found
