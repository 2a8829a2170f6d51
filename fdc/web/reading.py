"""Reads a visitor's decisions as if the model had no hidden names, and no secret members but those typed."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Self

from fdc.core.errors import InputError
from fdc.core.intset import IntSet
from fdc.model.decisions import Decision, exactly
from fdc.model.names import quoted
from fdc.model.tree import Data, Feature, Item, Model
from fdc.session.reading import Reader

_SHORT_TEXT = 200


class Pin(str):
    """A decision of the server's own, which holds a secret enum to its default. No request can hold one."""

    decision: Decision

    def __new__(cls, decision: Decision, also: IntSet) -> Self:
        pin = super().__new__(cls, decision.text)
        pin.decision = replace(decision, values=decision.values | also)
        return pin


def pin_of(item: Item, listed: IntSet) -> Decision:
    """A set, since that leaves the feature of a part open."""
    values = listed if item.absent is None else listed | IntSet.single(item.absent)
    return Decision(
        item, values, f"{item.spelling} in {{{', '.join(quoted(item.members[r]) for r in listed)}}}"
    )


class View(Model):
    """The names that a visitor can use. It serves only for reading, since its items keep their indices."""

    def __init__(
        self, model: Model, shows: Callable[[Item], bool], data: Callable[[Feature], dict[str, Data]]
    ) -> None:
        items = [item for item in model.items if shows(item)]
        super().__init__(model.format, model.root, items, {item.key: item for item in items}, [], [], [])
        self._features = [copy.copy(item) for item in items if isinstance(item, Feature)]
        for twin, feature in zip(self._features, filter(shows, model.features), strict=True):
            twin.data = data(feature)

    @property
    def features(self) -> list[Feature]:
        return self._features


class VisitorsReader(Reader):
    """Requests repeat their earlier decisions, so each is read once and held once for all the sessions."""

    def __init__(self, model: Model, listed: Mapping[Item, IntSet]) -> None:
        super().__init__(model)
        self._listed = listed
        self._masked = None
        if listed:
            view = copy.copy(model)
            view.items = [_masked(item, listed[item]) if item in listed else item for item in model.items]
            view.by_key = {item.key: item for item in view.items}
            self._masked = Reader(view)
        self._remembered = lru_cache(1000 + 2 * len(model.items))(self._checked)

    def decision(self, text: str) -> Decision:
        if isinstance(text, Pin):
            return text.decision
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
        # Only its name gives a member: numbers or ranges would let a visitor count through the codes.
        if raw is not None and decision.text == exactly(item, raw).text:
            forms = item.members[raw], quoted(item.members[raw])
            if any(form.casefold() in text.casefold() for form in forms):
                return decision
        withheld = IntSet.between(0, len(item.members) - 1) - self._listed[item]
        return replace(decision, values=decision.values - withheld, text=self._masked.decision(text).text)


def _masked(item: Item, listed: IntSet) -> Item:
    twin = copy.copy(item)
    twin.members = tuple(item.members[raw] for raw in listed)
    twin.positions = {member: at for at, member in enumerate(twin.members)}
    twin.numbers = tuple(item.numbers[raw] for raw in listed)
    twin.member_looks = tuple(item.member_looks[raw] for raw in listed if item.member_looks)
    twin.absent = None
    return twin
