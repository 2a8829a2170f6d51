"""Resolves annotations, which say how things are shown and change no product."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from fdc.core.diagnostics import Span
from fdc.core.text import listing
from fdc.model.tree import PLAIN, Attribute, Default, Feature, Item, Line, Look
from fdc.readers.fdf.files import Files
from fdc.readers.fdf.syntax import Annotation, Declaration, MemberDecl, Node
from fdc.resolve.expressions import Checker
from fdc.resolve.library import Catalogue, literal
from fdc.resolve.values import FAULTY

Trait = Literal["thing", "number", "amount", "computed", "question", "enum", "texts"]

_NEEDS: dict[str, tuple[Trait | None, str]] = {
    "label": (None, ""),
    "image": (None, ""),
    "swatch": (None, ""),
    "hidden": ("thing", "a feature, attribute, constant or column"),
    "unit": ("number", "a number"),
    "money": ("number", "a number"),
    "line": ("amount", "a numeric attribute or constant"),
    "price": ("computed", "a numeric attribute"),
    "required": ("question", "a feature or an attribute that is asked"),
    "secret": ("enum", "an enum"),
}
ANNOTATIONS = tuple(_NEEDS)
_EXAMPLES = {"label": "Clear width", "unit": "mm", "money": "EUR", "image": "oak.jpg", "swatch": "#8a5a2b"}
_PER_MEMBER = ("label", "image", "swatch")
_COLOUR = re.compile(r"#(?:[0-9a-fA-F]{3,4}|[0-9a-fA-F]{6}|[0-9a-fA-F]{8})|[a-zA-Z]{3,20}")
_HIDDEN = Look(hidden=True)


class Looks:
    def __init__(self, check: Checker, files: Files) -> None:
        self.price: Attribute | None = None
        self._check = check
        self._record = check.record
        self._files = files
        self._price_span: Span | None = None

    def of(
        self, declaration: Declaration, scope: Feature, hidden: bool, *traits: Trait, item: Any = None
    ) -> Look:
        """`hidden` says that a feature above is."""
        if not declaration.annotations:
            return _HIDDEN if hidden else PLAIN
        fields: dict[str, Any] = {"hidden": hidden}
        seen: dict[str, Span] = {}
        for annotation in declaration.annotations:
            name, span = annotation.name, annotation.span
            if name not in _NEEDS:
                known = f"there are {listing([f'@{each}' for each in _NEEDS], most=len(_NEEDS))}"
                self._record.error(
                    span,
                    f"unknown annotation '@{name}'",
                    self._record.offer(name, span, list(_NEEDS), known, "@"),
                )
            elif seen.setdefault(name, span) is not span:
                self._record.error(span, f"@{name} is given twice", "remove one")
            elif _NEEDS[name][0] not in (None, *traits):
                self._record.error(span, f"@{name} stands only before {_NEEDS[name][1]}", "remove it")
            elif name == "line":
                fields[name] = self._line(annotation, scope)
            elif name in _EXAMPLES:
                if annotation.arguments or not ("texts" in traits and name in _PER_MEMBER):
                    fields[name] = self._argument(annotation, scope)
            elif annotation.arguments:
                self._record.error(span, f"@{name} takes nothing in parentheses", f"write @{name} alone")
            elif name == "price":
                self._set_price(item, span)
            else:
                fields[name] = True
        if fields["hidden"] and "required" in fields:
            hint = "a customer cannot answer what is never shown; remove one"
            self._record.error(seen["required"], "nothing can be both @hidden and @required", hint)
        return Look(**fields)

    def of_members(self, members: Sequence[MemberDecl], scope: Feature) -> tuple[Look, ...]:
        if not any(member.annotations or member.description for member in members):
            return ()
        return tuple([replace(self.of(each, scope, False), description=each.description) for each in members])

    def of_catalogue(self, catalogue: Catalogue, root: Feature) -> tuple[Look, ...]:
        """Gives the columns their looks, and returns those of the members."""
        if catalogue.looks is None:
            use, self._record.use = self._record.use, None
            held: dict[str, list[str]] = {}
            for at, declaration in enumerate(catalogue.declaration.columns):
                column = catalogue.columns[declaration.name]
                traits: list[Trait] = {"text": ["texts"], "bool": []}.get(column.type, ["number"])  # type: ignore[assignment]
                column.look = self.of(declaration, root, False, "thing", *traits)
                for each in declaration.annotations:
                    if column.type == "text" and each.name in _PER_MEMBER and not each.arguments:
                        pairs = zip(map(str, column.values), catalogue.members, strict=True)
                        held[each.name] = catalogue.shown[column.name] = [
                            text and self._checked(each.name, text, _cell_span(member, at))
                            for text, member in pairs
                        ]
            looks = self.of_members(catalogue.members, root)
            if held:
                looks = tuple([
                    replace(look, **{name: getattr(look, name) or texts[at] for name, texts in held.items()})  # type: ignore[arg-type]
                    for at, look in enumerate(looks or [PLAIN] * len(catalogue.members))
                ])  # fmt: skip
            catalogue.looks, self._record.use = looks, use
        return catalogue.looks

    def check_questions(self, items: Sequence[Item], defaults: Sequence[Default]) -> None:
        """A question that customers do not see needs a default."""
        preferred = {default.item for default in defaults}
        always = {default.item for default in defaults if default.condition is None}
        for item in items:
            look = item.look
            if look.required and not item.question:
                self._record.error(
                    item.span, f"{item.key} is computed, so it cannot be @required", "remove @required"
                )
            elif look.secret and item not in always:
                hint = f"say what holds unless a member is typed: default {item.spelling} = ...;"
                self._record.error(item.span, f"the secret {item.key} has no default", hint)
            elif look.hidden and item.question and item not in preferred and _is_open(item, preferred):
                hint = "every customer would get its cheapest value; give it a default or a formula"
                self._record.warning(item.span, f"{item.key} is a hidden question with no default", hint)

    def _set_price(self, item: Attribute, span: Span) -> None:
        if self._price_span:
            first = (self._price_span, f"{self.price and self.price.key} is the price already")
            self._record.error(
                span, "a model has at most one @price", "add the parts up in one attribute", first
            )
        else:
            self.price, self._price_span = item, span

    def _argument(self, annotation: Annotation, scope: Feature) -> str | Attribute:
        name, span, arguments = annotation
        if len(arguments) != 1 or arguments[0][0]:
            self._record.error(span, f"@{name} takes one text", f'write @{name}("{_EXAMPLES[name]}")')
            return ""
        node = arguments[0][1]
        if name == "money" and node.op == "path" and not (node.name and node.name.quoted):
            target = self._check.scopes.peek(node.value, scope)
            if target and isinstance(target.entity, Attribute) and target.entity.members:
                self._check.any(node, scope)
                return target.entity
        text = self._check.fixed("text", node, scope)
        return self._checked(name, text, node.span) if isinstance(text, str) and text else ""

    def _checked(self, name: str, text: str, span: Span) -> str:
        if name == "swatch" and not _COLOUR.fullmatch(text):
            self._record.error(span, f"'{text[:40]}' is no colour", 'write it like "#8a5a2b"')
        if name != "image":
            return text
        files = self._files
        # A price list in a folder of its own often names its pictures from the model's folder.
        places = [files.beside(text, span), os.path.join(files.folder or "", text)]
        found = next(filter(os.path.isfile, places), None) if files.folder is not None else places[0]
        inside = "://" not in text and not os.path.isabs(text) and "\0" not in text
        path = (
            os.path.relpath(found or places[0], files.folder or ".").replace(os.sep, "/") if inside else text
        )
        if not inside or path.startswith("../"):
            self._record.error(span, "a picture must lie in the model's folder or below it", "copy it there")
        elif not found:
            self._record.warning(
                span, f"there is no picture '{path}'", "a path starts at the file that holds it"
            )
        if path != text and span.text == literal(text):
            files.edits[span] = lambda: literal(path)
        return path

    def _line(self, annotation: Annotation, scope: Feature) -> Line:
        fields: dict[str, Any] = {}
        for keyword, node in annotation.arguments:
            if keyword is None or keyword.name not in ("code", "quantity") or keyword.name in fields:
                hint = "write @line(code: Model.Code, quantity: Count)"
                self._record.error(
                    (keyword or node).span, "@line takes one code and one quantity, by name", hint
                )
            elif keyword.name == "quantity":
                fields["quantity"] = self._check.number(node, scope)
            else:
                fields["code"] = self._code(node, scope)
        return Line(**fields)

    def _code(self, node: Node, scope: Feature) -> str | tuple[Attribute, tuple[str, ...]]:
        with self._check.presence.plainly():
            target = self._check.scopes.peek(node.value, scope) if node.op == "path" else None
            bare = not (node.name and node.name.quoted)
            if bare and target and isinstance(target.entity, Attribute) and target.entity.members:
                self._check.any(node, scope)
                return target.entity, target.entity.members
            code = self._check.text(node, scope)
        if code.op == "text":
            return (code.value.enum, code.value.texts) if code.value.enum else code.value.texts[0]
        if code is not FAULTY:
            self._record.error(
                node.span, "a code is a text, an enum or a text column", "write one without 'if'"
            )
        return ""


def _cell_span(member: MemberDecl, at: int) -> Span:
    return member.cells[at].span if at < len(member.cells) else member.span


def _is_open(item: Item, preferred: set[Item]) -> bool:
    if not isinstance(item, Feature):
        return True
    if item.group:
        return item is item.group.members[0] and preferred.isdisjoint(item.group.members)
    return not item.mandatory
