"""What a visitor may learn of a model. Nothing `@hidden`, and no `@secret` member, gets past a `Veil`.

Most of it holds by construction. Sessions work on a copy of the model in which the seller's rules have no
text, and requests are read against a view of the model that lacks the hidden names. What is left is to drop
keys from answers, and to check the messages that a session writes.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

from fdc.core.errors import Conflict, InputError
from fdc.core.intset import EMPTY, IntSet
from fdc.model.decisions import combined
from fdc.model.names import quoted
from fdc.model.tree import Feature, Item, Model, Rule
from fdc.session.explain import Explanation
from fdc.web.reading import Pin, View, VisitorsReader, pin_of

T = TypeVar("T")

SELLERS_RULE = "A rule of the seller's applies."
_WITHHELD = {"file": "", "line": 0, "text": "", "name": ""}


class Veil:
    def __init__(self, model: Model, *, reveal: bool = False) -> None:
        self.hidden = frozenset(() if reveal else (item for item in model.items if item.look.hidden))
        self.constants = [] if reveal else [constant for constant in model.constants if constant.look.hidden]
        """The hidden ones."""
        guarded = () if reveal else (item for item in model.items if item not in self.hidden)
        self.listed = {item: shown for item in guarded if (shown := _listed(model, item)) is not None}
        """The members that may be named, of each secret enum."""
        self._reveal = reveal
        self._keys = {item.key for item in self.hidden}
        self._pins = {item: pin_of(item, shown) for item, shown in self.listed.items()}
        self._above = {above for item in self.listed for above in _ancestors(item)}
        self._private = _words(() if reveal else self._private_names(model))
        self.model = model
        """The one to open sessions on."""
        if self._private or self.hidden or self.listed:
            self.model = replace(model, rules=[self._reworded(rule) for rule in model.rules], lowered=None)
        view = View(model, self.shows, self.data) if self.hidden or self.constants else model
        self.reader = VisitorsReader(view, self.listed)

    def shows(self, item: Item) -> bool:
        return item not in self.hidden

    def data(self, feature: Feature) -> dict[str, Any]:
        hidden = {constant.name for constant in self.constants if constant.parent is feature}
        return {name: value for name, value in feature.data.items() if name not in hidden}

    def pinned(self, texts: Sequence[str], *, ahead: bool = True) -> list[str]:
        """With decisions that keep withheld members out at every point. A visitor's own replaces its pin.

        With `ahead`, a code counts for the decisions before it too, since typing it again moves it last.
        """
        if not self._pins:
            return list(texts)
        read = {}
        for text in texts:
            with suppress(InputError):
                read[text] = self.reader.decision(text)
        named = {decision.item: decision.values for decision in read.values() if ahead}
        pins = {item: Pin(pin, named.get(item, EMPTY)) for item, pin in self._pins.items()}
        result: list[str] = list(pins.values())
        standing = tuple(pin.decision for pin in pins.values())
        for text in texts:
            result.append(text)
            if text in read and (read[text].item in pins or read[text].item in self._above):
                # Leaving a part out takes the pins below it along.
                standing = combined(standing, [read[text]])
                lost = [pin for item, pin in pins.items() if all(d.item is not item for d in standing)]
                standing += tuple(pin.decision for pin in lost)
                result += lost
        return result

    def own(self, texts: Iterable[str]) -> list[str]:
        """A session's decisions without the pins, and without those that completing made on hidden items."""
        hidden, pins = {item.spelling for item in self.hidden}, {pin.text for pin in self._pins.values()}
        return [
            text
            for text in texts
            if text not in pins and not (hidden and _subjects(text.removeprefix("not ")) & hidden)
        ]

    def keyed(self, values: Mapping[str, T]) -> Mapping[str, T]:
        return (
            {key: value for key, value in values.items() if key not in self._keys} if self._keys else values
        )

    def figures(self, changes: Mapping[str, Mapping[str, T]]) -> dict[str, dict[str, T]]:
        """A copy of the changes. Those of a hidden price would give it away."""
        if self.model.price in self.hidden:
            return {}
        return {key: dict(figures) for key, figures in self.keyed(changes).items()}

    def message(self, text: str, instead: str) -> str:
        return instead if self._private and self._private.search(text) else text

    def refusal(self, conflict: Conflict) -> Conflict:
        """The session's own may list the members that are left."""
        plain = f"{conflict.decision} is impossible"
        guarded = self._is_guarded(conflict.decision)
        return Conflict(plain if guarded else self.message(str(conflict), plain), conflict.decision)

    def explanation(self, found: Explanation, *, wished: bool) -> dict[str, Any]:
        """Unless the visitor has `wished` it, the wish is the session's guess, and could name a code."""
        answer = found.as_dict()
        if self._reveal:
            return answer
        rules = []
        for rule, shown in zip(found.rules, answer["rules"], strict=True):
            if rule.wording == _wording(rule):
                shown = _WITHHELD | {"description": rule.wording, "formula": shown["formula"]}
                shown["generic"] = not rule.description
            elif any(not row["file"].endswith(".fdf") for row in shown.get("rows", ())):
                # A spreadsheet's row can hold columns that the model does not read, such as a margin.
                del shown["rows"], shown["more_rows"]
            if shown["text"] or shown not in rules:
                rules.append(shown)
        wish = found.wish if wished or not self._is_guarded(found.wish or "") else None
        verdict = f"{wish or 'another value'} is {'possible' if found.possible else 'impossible'}"
        needs = answer.get("needs")
        return answer | {
            "summary": self.message(found.summary, verdict),
            "decisions": self.own(found.decisions),
            "rules": rules,
            "wish": wish,
            "repairs": found.repairs if wish else [],
            "needs": None if needs and needs["key"] in self._keys else needs,
        }

    def _is_guarded(self, text: str) -> bool:
        return any(text.removeprefix("not ").startswith(f"{item.spelling} ") for item in self.listed)

    def _private_names(self, model: Model) -> set[str]:
        """A hidden item may share its name with a visible one. Then a rule's formula tells which is meant."""
        shown = [item for item in model.items if item not in self.hidden]
        members = {member for item in self.hidden | set(self.listed) for member in item.members}
        public = {_bare(item.name) for item in shown} | {
            item.members[raw] for item in shown for raw in self.listed.get(item, range(len(item.members)))
        }
        names = ({_bare(item.name) for item in self.hidden} | members) - public
        columns = (column for item in model.attributes for column in item.columns.values())
        names |= {column.name for column in columns if column.look.hidden}
        return names | (self._keys - public) | {constant.name for constant in self.constants}

    def _reworded(self, rule: Rule) -> Rule:
        items = [rule.subject]
        for expr in rule.expr.walk():
            items += expr.value.columns if expr.op == "table" else _items_in(expr.value)
        private = self._private and self._private.search(f"{rule.name} {rule.text}")
        if not (private or any(item in self.hidden or item in self.listed for item in items)):
            return rule
        # A formula carries its attribute's description, which is as hidden as the attribute.
        bare = replace(rule, name="", description="" if rule.subject in self.hidden else rule.description)
        return replace(bare, wording=_wording(bare))


def _listed(model: Model, item: Item) -> IntSet | None:
    if not item.look.secret:
        return None
    defaults = [default for default in model.defaults if default.item is item]
    plain = min(defaults, key=lambda default: default.condition is not None, default=None)
    return item.present(plain.values) & IntSet.between(0, len(item.members) - 1) if plain else EMPTY


def _ancestors(item: Item) -> Iterator[Feature]:
    while item.parent:
        yield (item := item.parent)


def _wording(rule: Rule) -> str:
    return rule.description or SELLERS_RULE


def _items_in(value: object) -> list[Item]:
    return [part for part in (value if isinstance(value, tuple) else (value,)) if isinstance(part, Item)]


def _bare(name: str) -> str:
    return re.sub(r"\[\d+\]$", "", name)


def _subjects(text: str) -> set[str]:
    """What may be the name in `NAME` or `NAME = VALUE`, where both sides can hold an equals sign."""
    return {text, *(text[: found.start()] for found in re.finditer(" = ", text))}


def _words(names: Iterable[str]) -> re.Pattern[str] | None:
    choices = "|".join(sorted({re.escape(form) for name in names for form in (name, quoted(name))}))
    return re.compile(rf"(?<!\w)(?:{choices})(?!\w)") if choices else None
