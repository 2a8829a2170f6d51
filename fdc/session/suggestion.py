"""The product that the customer would get now, with its price and what each choice would do to that."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

from fdc.core.errors import InputError, NoAnswer
from fdc.core.intset import TRUE, IntSet
from fdc.core.text import listing
from fdc.engines.base import Engine, Stop
from fdc.model.limits import together
from fdc.model.tree import Attribute, Item, Look, Product
from fdc.session.changes import Option, options, prices_after
from fdc.session.computation import Computation
from fdc.session.preferences import Preferences, amount, keeping_secrets
from fdc.session.saved import Values
from fdc.session.state import Status

Among = Callable[[Item, int], bool]


class Unanswered(InputError):
    """A product cannot be settled on before the customer has answered the required questions `keys`."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys = list(keys)
        super().__init__(f"{listing(keys, most=30)} must be answered first")

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return type(self), (self.keys,)


@dataclass
class Suggestion:
    status: Status
    product: Values | None = None
    price: int | str | None = None
    currency: str | None = None
    missing: list[str] = field(default_factory=list)
    """The required questions that are still open. While there are any, the price is an estimate."""
    notes: list[str] = field(default_factory=list)
    changes: dict[str, dict[str, int | str]] | None = None
    """By key and by value as text: how far the price moves if that value is chosen."""
    changes_complete: bool = False

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc suggest --json` prints."""
        result = {
            "status": self.status,
            "product": None if self.product is None else dict(self.product),
            "price": self.price,
            "currency": self.currency,
            "missing": list(self.missing),
            "notes": list(self.notes),
        }
        if self.changes is None:
            return result
        changes = {key: dict(figures) for key, figures in self.changes.items()}
        return result | {"changes": changes, "changes_complete": self.changes_complete}


@dataclass
class _Draft:
    """What has been worked out for one set of decisions."""

    product: Product
    missing: list[str]
    notes: list[str] | None = None
    prices: dict[Option, int | None] = field(default_factory=dict)


class Suggester:
    def __init__(self, engine: Engine, ground: Computation) -> None:
        self._engine = engine
        self._model = engine.problem.model
        self._ground = ground
        self._preferences = Preferences(engine)
        self._drafts: WeakKeyDictionary[Computation, _Draft] = WeakKeyDictionary()

    def product(self, current: Computation, stop: Stop) -> tuple[Product, list[str]] | None:
        """The suggested product and the questions that are missing for it."""
        draft = self._draft(current, stop)
        return (draft.product, draft.missing) if draft else None

    def suggest(
        self,
        current: Computation,
        changes: bool,
        each: Callable[[Suggestion], None] | None,
        stop: Stop,
        among: Among | None = None,
    ) -> Suggestion:
        draft, model = self._draft(current, stop), self._model
        if draft is None:
            return Suggestion("void")
        product, price = draft.product, model.price
        if draft.notes is None:
            forced = self._preferences.conditions.forced
            texts = (n.text for n in model.notes if forced(n.condition, current.limits, product, stop))
            draft.notes = list(dict.fromkeys(texts))
        result = Suggestion("ok", model.json(product), missing=[*draft.missing], notes=[*draft.notes])
        if price:
            result.price, result.currency = price.json(product[price.index]), currency(price.look, product)
        if changes:
            self._add_changes(result, draft, current, each or (lambda _: None), stop, among)
        elif each:
            each(result)
        return result

    def missing(self, current: Computation, product: Product, stop: Stop) -> list[str]:
        """The required questions of this product to which the decisions leave another answer."""
        known, possible = current.progress.snapshot()

        def is_open(item: Item) -> bool:
            others = item.present(possible[item.index]) - IntSet.single(product[item.index])
            asked = {item.parent.index: TRUE} if item.parent else {}
            if others & known[item.index] and all(possible[index] == TRUE for index in asked):
                return True
            limits = together(current.limits, {item.index: others, **asked})
            return limits is not None and self._engine.feasible(limits, stop)

        required = (item for item in self._model.items if item.look.required and item.question)
        return [item.key for item in required if is_present(item, product) and is_open(item)]

    def _draft(self, current: Computation, stop: Stop) -> _Draft | None:
        if current not in self._drafts and not current.progress.void:
            possible = current.progress.snapshot()[1]
            discreet = keeping_secrets(self._model, current.limits)
            product = self._preferences.product(discreet, possible, stop)
            if product is None and discreet != current.limits:
                product = self._preferences.product(current.limits, possible, stop)
            if product is not None:
                self._drafts[current] = _Draft(product, self.missing(current, product, stop))
        return self._drafts.get(current)

    @cached_property
    def _options(self) -> list[Option]:
        return options(self._engine.problem) if self._model.price else []

    def _add_changes(
        self,
        result: Suggestion,
        draft: _Draft,
        current: Computation,
        each: Callable[[Suggestion], None],
        stop: Stop,
        among: Among | None,
    ) -> None:
        price = self._model.price
        changes: dict[str, dict[str, int | str]] = {}
        asked = [option for option in self._options if among is None or among(*option)]

        def add(option: Option) -> None:
            (item, raw), after = option, draft.prices.get(option)
            if price and after is not None:
                figure = difference(price, after - amount(price, draft.product))
                changes.setdefault(item.key, {})[item.written(raw)] = figure

        def fill() -> None:
            changes.clear()
            for option in self._options:
                add(option)
            result.changes_complete = all(option in draft.prices for option in asked)

        result.changes = changes
        fill()
        each(result)
        if result.changes_complete:
            return
        wanted = [option for option in asked if option not in draft.prices]
        with suppress(NoAnswer):
            sources = (current, self._ground)
            for option, after in prices_after(self._preferences, wanted, draft.product, sources, stop):
                draft.prices[option] = after
                if after is not None:
                    add(option)
                    each(result)
                stop.check()
        fill()
        each(result)


def is_present(item: Item, product: Product) -> bool:
    """Whether the feature that it belongs to is selected."""
    return item.parent is None or bool(product[item.parent.index])


def currency(look: Look, product: Product) -> str | None:
    money = look.money
    if isinstance(money, Attribute):
        return None if product[money.index] == money.absent else money.members[product[money.index]]
    return money


def difference(number: Item, raw: int) -> int | str:
    """Steps of a number's last place, as JSON gives a value of it. No amount stands for absent here."""
    return fixed(raw, number.places) if number.type == "decimal" else raw


def fixed(raw: int, places: int) -> str:
    whole, rest = divmod(abs(raw), 10**places)
    return f"{'-' if raw < 0 else ''}{whole}" + (f".{rest:0{places}}" if places else "")
