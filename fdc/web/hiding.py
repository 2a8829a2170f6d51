"""What a visitor may learn of a model. Nothing `@hidden`, and no `@secret` member, gets past a `Veil`.

Most of it holds by construction. Sessions work on a copy of the model in which the seller's rules have no
text, and requests are read against a view of the model that lacks the hidden names. What is left is to drop
keys from answers, and to check the messages that a session writes.
"""

import copy
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

from fdc.core.errors import Conflict, InputError
from fdc.core.intset import EMPTY, IntSet
from fdc.model.decisions import Decision, exactly
from fdc.model.names import quoted
from fdc.model.tree import Feature, Item, Model, Rule
from fdc.session.explain import Explanation
from fdc.session.reading import Reader

T = TypeVar("T")

SELLERS_RULE = "A rule of the seller's applies."
_WITHHELD = {"file": "", "line": 0, "text": "", "name": ""}
_SHORT_TEXT = 200


class Veil:
    def __init__(self, model: Model, *, reveal: bool = False) -> None:
        self.hidden = frozenset(() if reveal else (item for item in model.items if item.look.hidden))
        self.constants = [] if reveal else [constant for constant in model.constants if constant.look.hidden]
        """The hidden ones."""
        guarded = () if reveal else (item for item in model.items if item not in self.hidden)
        self.listed = {item: shown for item in guarded if (shown := _listed(model, item)) is not None}
        """The members that may be named, of each enum that has others."""
        self._reveal = reveal
        self._keys = {item.key for item in self.hidden}
        self._pins = {
            item: f"{item.spelling} in {{{', '.join(quoted(item.members[raw]) for raw in shown)}}}"
            for item, shown in self.listed.items()
        }
        self._private = _words(() if reveal else self._private_names(model))
        self.model = model
        """The one to open sessions on."""
        if self._private or self.hidden or self.listed:
            self.model = replace(model, rules=[self._reworded(rule) for rule in model.rules], lowered=None)
        self.reader = _VisitorsReader(self)

    def shows(self, item: Item) -> bool:
        return item not in self.hidden

    def data(self, feature: Feature) -> dict[str, Any]:
        hidden = {constant.name for constant in self.constants if constant.parent is feature}
        return {name: value for name, value in feature.data.items() if name not in hidden}

    def pinned(self, texts: Sequence[str]) -> list[str]:
        """With first decisions that keep withheld members out. A visitor's own decision replaces its pin."""
        return [*self._pins.values(), *texts]

    def lost_pins(self, standing: Sequence[str]) -> list[str]:
        """Leaving a part out takes the pins below it along."""
        decided = {self.reader.decision(text).item for text in standing} if self._pins else set()
        return [pin for item, pin in self._pins.items() if item not in decided]

    def own(self, texts: Iterable[str]) -> list[str]:
        """A session's decisions without the pins, and without those that completing made on hidden items."""
        hidden, pins = {item.spelling for item in self.hidden}, self._pins.values()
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
        """A copy of the changes, without those of withheld members."""
        shown = {item.key: {item.members[raw] for raw in raws} for item, raws in self.listed.items()}
        return {
            key: {value: figure for value, figure in figures.items() if value in shown.get(key, figures)}
            for key, figures in self.keyed(changes).items()
        }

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
        pinned = {item.key for item, pin in self._pins.items() if pin in found.decisions}
        needs = answer.get("needs")
        return answer | {
            "summary": self.message(found.summary, verdict),
            "decisions": self.own(found.decisions),
            "rules": rules,
            "wish": wish,
            "repairs": [keys for keys in found.repairs if wish and pinned.isdisjoint(keys)],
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


class _VisitorsReader(Reader):
    """Requests repeat their earlier decisions, so each is read once and held once for all the sessions."""

    def __init__(self, veil: Veil) -> None:
        model = veil.model
        items = [item for item in model.items if veil.shows(item)]
        super().__init__(_View(veil, items) if veil.hidden or veil.constants else model)
        self._listed = veil.listed
        self._masked = Reader(_View(veil, [self._mask(item) for item in items])) if veil.listed else None
        self._remembered = lru_cache(1000 + 2 * len(items))(self._checked)

    def decision(self, text: str) -> Decision:
        return self._remembered(text) if len(text) <= _SHORT_TEXT else self._checked(text)

    def _checked(self, text: str) -> Decision:
        """Every mistake is worded by the reader that has never heard of the withheld members."""
        try:
            decision = super().decision(text)
        except InputError:
            if not self._masked:
                raise
            self._masked.decision(text)
            raise InputError(f"cannot read '{text[:80]}'") from None
        item, raw = decision.item, decision.item.present(decision.values).only
        if not self._masked or item not in self._listed:
            return decision
        # A member's number or position would let a visitor count through the codes.
        if raw is not None and item.look.secret and not _hidden_member(item, raw):
            forms = item.members[raw], quoted(item.members[raw])
            typed = any(form.casefold() in text.casefold() for form in forms)
            if typed and decision.text == exactly(item, raw).text:
                return decision
        shown = self._masked.decision(text).text
        withheld = IntSet.between(0, len(item.members) - 1) - self._listed[item]
        return replace(decision, values=decision.values - withheld, text=shown)

    def _mask(self, item: Item) -> Item:
        if item not in self._listed:
            return item
        masked, shown = copy.copy(item), self._listed[item]
        masked.members = tuple(item.members[raw] for raw in shown)
        masked.positions = {member: at for at, member in enumerate(masked.members)}
        masked.numbers = tuple(item.numbers[raw] for raw in shown)
        masked.absent = None
        masked.member_looks = tuple(item.member_looks[raw] for raw in shown if item.member_looks)
        return masked


class _View(Model):
    """The names that a visitor can use. It serves only for reading, since its items keep their indices."""

    def __init__(self, veil: Veil, items: list[Item]) -> None:
        model = veil.model
        super().__init__(model.format, model.root, items, {item.key: item for item in items}, [], [], [])
        self.constants = [constant for constant in model.constants if constant not in veil.constants]
        self._features = []
        for feature in filter(veil.shows, model.features):
            self._features.append(twin := copy.copy(feature))
            twin.data = veil.data(feature)

    @property
    def features(self) -> list[Feature]:
        return self._features


def _listed(model: Model, item: Item) -> IntSet | None:
    if not (item.look.secret or any(look.hidden for look in item.member_looks)):
        return None
    shown = IntSet.of(raw for raw in range(len(item.members)) if not _hidden_member(item, raw))
    if not item.look.secret:
        return shown
    defaults = [default for default in model.defaults if default.item is item]
    plain = min(defaults, key=lambda default: default.condition is not None, default=None)
    return shown & plain.values if plain else EMPTY


def _hidden_member(item: Item, raw: int) -> bool:
    return bool(item.member_looks) and item.member_looks[raw].hidden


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
