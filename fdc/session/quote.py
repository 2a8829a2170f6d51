"""A product described for an order. Nothing that is hidden is in it, unless a decision names it."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from typing import Any

from fdc.model.evaluate import Undefined, evaluate
from fdc.model.tree import Constant, Feature, Item, Line, Model, Product
from fdc.session.suggestion import currency, fixed, is_present

Amount = int | str


@dataclass
class Choice:
    key: str
    label: str
    value: bool | int | str
    unit: str
    type: str
    """feature, bool, enum, int or decimal."""
    text: str
    """The label of an enum's member."""
    currency: str | None
    parent: str | None
    """The key of the feature that it belongs to, unless that is the root."""
    mandatory: bool
    """A feature that comes with its parent."""


@dataclass
class QuoteLine:
    key: str
    label: str
    code: str
    quantity: Amount
    amount: Amount
    currency: str | None


@dataclass
class Total:
    key: str
    label: str
    amount: Amount
    currency: str | None


@dataclass
class Quote:
    title: str
    price: Amount | None
    price_key: str | None
    currency: str | None
    model: str
    """A digest of the model and its data files."""
    decisions: list[str]
    choices: list[Choice]
    lines: list[QuoteLine]
    totals: list[Total]
    notes: list[str]
    missing: list[str] = field(default_factory=list)
    """The required questions that are open, if this is only an estimate."""
    status: str = "ok"

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc quote --json` prints."""
        return {"status": self.status} | asdict(self)


def quote_of(model: Model, product: Product, decisions: Sequence[str]) -> Quote:
    shown = [
        entry
        for entry in _in_source_order(model)
        if entry.parent and product[entry.parent.index] and not entry.look.hidden
    ]
    asked = [entry for entry in shown if isinstance(entry, Item) and entry.question]
    lines = [(entry, entry.look.line) for entry in shown if entry.look.line]
    owners = [entry.parent for entry, _ in lines]
    price = model.price if model.price and is_present(model.price, product) else None
    return Quote(
        model.root.look.label or model.root.description.partition("\n")[0] or model.root.name,
        _amount(price, product) if price else None,
        price.key if price and not price.look.hidden else None,
        currency(price.look, product) if price else None,
        model.digest,
        list(decisions),
        [_choice(item, product) for item in asked if product[item.index] or not isinstance(item, Feature)],
        [_line(entry, line, product, owners.count(entry.parent) == 1) for entry, line in lines],
        [
            Total(entry.key, _label(entry), _amount(entry, product), currency(entry.look, product))
            for entry in shown
            if entry.parent is model.root and entry.look.money and not entry.look.line and entry not in asked
        ],
        list(dict.fromkeys(note.text for note in model.notes if evaluate(note.condition, product))),
    )


def _choice(item: Item, product: Product) -> Choice:
    raw = product[item.index]
    value = item.json(raw)
    assert value is not None and item.parent is not None
    member = item.member_looks[raw].label if item.member_looks else ""
    return Choice(
        item.key,
        _label(item),
        value,
        item.look.unit or getattr(item, "unit", ""),
        "feature" if isinstance(item, Feature) else item.type,
        member or (item.members[raw] if item.members else ""),
        currency(item.look, product),
        item.parent.key if item.parent.parent else None,
        isinstance(item, Feature) and item.mandatory,
    )


def _line(entry: Item | Constant, line: Line, product: Product, alone: bool) -> QuoteLine:
    """A line with no label of its own is called after its feature."""
    label, owner = _label(entry), entry.parent
    if not entry.look.label and owner and owner.parent:
        label = _label(owner) if alone else f"{_label(owner)}: {entry.name}"
    code = line.code
    if not isinstance(code, str):
        enum, codes = code
        code = "" if product[enum.index] == enum.absent else codes[product[enum.index]]
    try:
        quantity = _plain(evaluate(line.quantity, product)) if line.quantity else 1
    except Undefined:
        quantity = 0
    return QuoteLine(entry.key, label, code, quantity, _amount(entry, product), currency(entry.look, product))


def _label(entry: Item | Constant) -> str:
    """The instances of a repeated feature share a label, so each gets its number."""
    instance = isinstance(entry, Feature) and re.fullmatch(r"(.*)\[([0-9]+)\]", entry.name)
    return f"{entry.look.label or instance[1]} {instance[2]}" if instance else entry.look.label or entry.name


def _amount(entry: Item | Constant, product: Product) -> Amount:
    if isinstance(entry, Item):
        raw = product[entry.index]
        return fixed(raw, entry.places) if entry.type == "decimal" else int(entry.number(raw))
    if isinstance(entry.value, Fraction):
        return fixed(round(entry.value * 10**entry.places), entry.places)
    return entry.value


def _plain(number: int | Fraction) -> Amount:
    return int(number) if number.denominator == 1 else fixed(round(number * 10**6), 6).rstrip("0").rstrip(".")


def _in_source_order(model: Model) -> list[Item | Constant]:
    """The tree from top to bottom. A constant stands after the siblings that its file has before it."""
    constants: dict[Feature, list[Constant]] = {}
    for constant in model.constants:
        constants.setdefault(constant.parent, []).append(constant)
    order: list[Item | Constant] = []
    pending: list[Item | Constant] = [model.root]
    while pending:
        order.append(entry := pending.pop())
        if isinstance(entry, Feature):
            items: list[Item] = [*entry.attributes, *entry.children]
            own: list[Item | Constant] = [*sorted(items, key=lambda item: item.index)]
            for constant in constants.get(entry, ()):
                span = constant.span
                later = (
                    at
                    for at, other in enumerate(own)
                    if other.span.source is span.source and other.span.start > span.start
                )
                own.insert(next(later, len(own)), constant)
            pending += reversed(own)
    return order
