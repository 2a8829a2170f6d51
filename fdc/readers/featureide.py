"""Reads FeatureIDE's XML. An element that could bear on the products is either understood or an error."""

from collections import Counter
from collections.abc import Collection, Mapping

from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.core.text import listing, plural
from fdc.model.builder import ModelBuilder
from fdc.model.expr import FALSE, Expr, apply, const
from fdc.model.printing import show
from fdc.model.tree import Feature, Group, Model
from fdc.readers.common import cut, is_numeral, normal, read_number, suggestion, too_deep
from fdc.readers.markup import Element, paragraph
from fdc.readers.totals import Totals, looks_like_a_number

_FEATURES = ("and", "or", "alt", "feature")
_FORMULAS = ("var", "not", "conj", "disj", "imp", "eq", "atmost1", "impn")
_EDITOR_SETTINGS = frozenset(
    {"properties", "property", "graphics", "calculations", "comments", "featureOrder", "tags", "colorSchemes"}
)
_CHAINS = {"conj": "and", "disj": "or"}
_FIXED = {"not": ("not", 1), "imp": ("implies", 2), "eq": ("iff", 2), "impn": ("implies", 2)}
_NUMBERS = ("long", "double", "int", "integer", "float")

_Declared = Mapping[str, tuple[str, str]]
"""The type and the unit of each attribute that a feature above declares."""


def read_featureide(top: Element, report: Report) -> Model:
    return _Reader(report).read(top)


class _Reader:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.builder = ModelBuilder("featureide", report)
        self.totals = Totals(report)
        self.namesakes: set[str] = set()
        """The names that several features have but for spaces around them."""

    def read(self, top: Element) -> Model:
        top.children = [section for section in top.children if not self._is_foreign(section)]
        sections = self._inside(top, ("struct", "constraints"))
        trees = [section for section in sections if section.tag == "struct"]
        roots = [root for tree in trees for root in self._inside(tree, _FEATURES)]
        if not roots:
            raise self.report.fatal(top.span, "the model has no features", "put the root inside <struct>")
        if len(roots) > 1:
            raise self.report.fatal(roots[1].span, "the model has a second root", "put both under one <and>")
        names = {normal(e.attributes.get("name", "")) for e in roots[0].walk() if e.tag in _FEATURES}
        self.namesakes = {name for name, uses in Counter(map(str.strip, names)).items() if uses > 1}
        root = self._feature(roots[0], None, None, 1, {})
        for section in sections:
            if section.tag == "constraints":
                for rule in self._inside(section, ("rule",)):
                    self._rule(rule)
        self.totals.add_to(self.builder, root)
        return self.builder.finish()

    def _is_foreign(self, section: Element) -> bool:
        """Plug-ins add sections of their own, which FeatureIDE passes over."""
        if section.tag in ("struct", "constraints", "imports") or section.tag in _EDITOR_SETTINGS:
            return False
        if any(element.tag in ("rule", "var", "and", "or", "alt", "attribute") for element in section.walk()):
            return False
        self.report.warning(
            section.span, f"<{section.tag}> is not known, and was skipped as an editor's setting"
        )
        return True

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

    def _feature(
        self, element: Element, parent: Feature | None, group: Group | None, depth: int, declared: _Declared
    ) -> Feature:
        span, name = element.span, self._name(element)
        if depth > MAX_NESTING:
            raise too_deep(span, self.report)
        parts = self._inside(element, (*_FEATURES, "description", "attribute"))
        feature = self.builder.feature(
            normal(element.attributes["name"]) if name in self.namesakes else name, span, parent, group=group,
            mandatory=parent is None or (group is None and self._flag(element, "mandatory")),
            abstract=self._flag(element, "abstract"), description=self._description(parts),
        )  # fmt: skip
        if self._flag(element, "hidden"):
            feature.data["hidden"] = True
        self._warn_of_other_numbers(element)
        for part in parts:
            if part.tag == "attribute":
                declared = self._attribute(part, feature, declared)
        choice = None
        for part in parts:
            if part.tag in _FEATURES:
                # An <or> or <alt> without children is a plain feature, as it is in FeatureIDE.
                if choice is None and element.tag in ("or", "alt"):
                    choice = self.builder.group(feature, 1, 1 if element.tag == "alt" else None, span)
                self._feature(part, feature, choice, depth + 1, declared)
        return feature

    def _warn_of_other_numbers(self, feature: Element) -> None:
        found = [(k, v, feature) for k, v in feature.attributes.items() if k not in ("name", "coordinates")]
        for child in feature.children:
            if child.tag == "property":
                found.append((child.attributes.get("key", ""), child.attributes.get("value", ""), child))
        for name, value, element in found:
            if value not in ("true", "false") and looks_like_a_number(value):
                message = f"the number '{cut(name)}' is not in an <attribute>, so it is left out"
                self.report.warning(
                    element.span, message, 'write <attribute name="..." type="double" value="..."/>'
                )

    def _attribute(self, element: Element, feature: Feature, declared: _Declared) -> _Declared:
        """Below a recursive attribute, FeatureIDE saves only the name and the value."""
        self._inside(element, ())
        name, span, given = self._name(element), element.span, element.attributes
        text = given.get("value", "").strip()
        kind, unit = declared.get(name, ("double" if is_numeral(text) else "string", ""))
        if given.get("type"):
            kind, unit = given["type"].strip().lower(), given.get("unit", "").strip()
            declared = {**declared, name: (kind, unit)}
        if self._flag(element, "configurable"):
            self.totals.note_configurable(name, bool(text), span)
        if not text:
            return declared
        if name in feature.data:
            self.report.error(span, f"{feature.key} has the attribute '{name}' twice", "remove one")
        elif kind == "string":
            feature.data[name] = text
        elif kind == "boolean":
            feature.data[name] = self._flag(element, "value")
        elif kind in _NUMBERS:
            feature.data[name] = read_number(text, span, self.report)
            self.totals.note_digits(name, text)
            self.totals.note_unit(name, given.get("unit", "").strip() or unit, span)
        else:
            hint = "use long, double, boolean or string"
            self.report.error(span, f"the attribute type '{cut(kind)}' is not supported", hint)
        return declared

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
            exact = normal(self._text(element))
            name = exact.strip()
            if feature := self.builder.by_key.get(exact) or self.builder.by_key.get(name):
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
        if tag == "impn":
            # This is flamapy's way to write that one excludes the other.
            args[1] = apply("not", args[1])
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
