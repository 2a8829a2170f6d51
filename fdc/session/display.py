"""Results as plain text for people. Text from a model or a user never reaches the terminal unescaped."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise

from fdc.core.intset import IntSet
from fdc.core.text import listing, plural, printable
from fdc.model.tree import Attribute, Column, Constant, Data, Feature, Item, Model, Rule
from fdc.session.entries import raw_of
from fdc.session.explain import Explanation, row_text
from fdc.session.quote import Quote
from fdc.session.rows import MOST_ROWS
from fdc.session.saved import Values
from fdc.session.state import State
from fdc.session.suggestion import Suggestion, fixed

MARKS = {"decided": "*", "consequence": "=", "incomplete": "?", "open": " "}
LEGEND = "* your decision   = follows from the rules   ? incomplete: more values may come"

_NUMBER = re.compile(r"([0-9]+)(?:\.([0-9]+))?")
_WIDEST_COLUMN = 48
_LONGEST_RULE = 400
_MOST_RULES = 25
_MOST_MEMBERS = 40


def columns(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*cells, strict=True)]
    padded = ((cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width) for row in cells)
    return "\n".join("  ".join(row).rstrip() for row in padded)


def values_text(item: Item, values: IntSet, most: int = 6, currency: str | None = None) -> str:
    """`currency` is needed only where an enum names it."""
    if isinstance(item, Feature) and values:
        return "open" if values.only is None else "selected" if values.only else "not selected"
    if values and not item.present(values):
        return "absent"
    values = item.present(values)
    if not values:
        return "nothing"
    if item.numeric and len(values.runs) > most and (step := _step(values)):
        ends = with_unit(item, item.show_set(IntSet.between(values.low, values.high)), currency)
        return f"{ends} (in steps of {fixed(step, item.places)})"
    return with_unit(item, _set_text(item, values, most), currency)


def _step(values: IntSet) -> int | None:
    """The distance between single values that are evenly spaced."""
    step = values.runs[1][0] - values.low
    return step if all(b[0] == b[1] == a[0] + step for a, b in pairwise(values.runs)) else None


def _set_text(item: Item, values: IntSet, most: int) -> str:
    if item.numeric or values.size <= _MOST_MEMBERS:
        return item.show_set(values, most)
    return f"{', '.join(map(item.show, islice(values, most)))} and {values.size - most:,} more"


def currency_in_state(item: Item | Constant | Column, state: State) -> str | None:
    """None also while the enum that names the currency is open."""
    money = item.look.money
    if not isinstance(money, Item):
        return money
    raw = money.present(state.possible[money.index]).only
    return None if raw is None else money.members[raw]


def domain_text(state: State, item: Item, most: int = 6) -> str:
    known, unsettled = state.known[item.index], item.present(state.open(item))
    currency = currency_in_state(item, state)
    if not unsettled:
        return values_text(item, known, most, currency)
    known, possible = item.present(known), item.present(state.possible[item.index])
    if isinstance(item, Feature):
        return f"{values_text(item, known)} so far" if known else "not known yet"
    if item.numeric and known and known.low == possible.low:
        if known.high != possible.high:
            return f"from {with_unit(item, item.show(known.low), currency)} (the rest is not known yet)"
        ends = with_unit(item, f"{item.show(known.low)}..{item.show(known.high)}", currency)
        return f"{ends} ({plural(unsettled.size, 'value')} between not checked)"
    if item.numeric and not item.question and len(known.runs) + len(unsettled.runs) > most:
        # The values found so far are a sample, which says less than the bounds.
        ends = with_unit(item, f"{item.show(possible.low)}..{item.show(possible.high)}", currency)
        return f"not known yet: {ends}"
    pending = f"not known yet: {_set_text(item, unsettled, 3)}"
    return f"{values_text(item, known, most, currency)} ({pending})" if known else pending


def domains_text(state: State, items: Iterable[Item] | None = None, most: int = 6) -> str:
    """A line for each item; with no `items`, the whole tree without the attributes that are absent."""
    if items is None:
        rows = [(item, depth) for item, depth in in_tree_order(state.model) if not state.absent(item)]
    else:
        rows = [(item, 0) for item in items]
    return columns(
        [
            [
                f"{MARKS[state.mark(item)]} {'  ' * depth}{item.key}",
                item.look.label,
                domain_text(state, item, most),
            ]
            for item, depth in rows
        ]
    )


def money_text(amount: object, currency: str | None) -> str:
    """Numbers with at least the currency's places. They are never rounded, so they can be typed back."""
    if not currency:
        return str(amount)
    from babel.numbers import get_currency_precision

    places = get_currency_precision(currency)

    def padded(number: re.Match[str]) -> str:
        fraction = (number[2] or "").ljust(places, "0")
        return f"{number[1]}.{fraction}" if fraction else number[1]

    return f"{_NUMBER.sub(padded, str(amount))} {currency}"


def with_unit(item: Item, text: str, currency: str | None) -> str:
    """The unit goes before a remark in brackets."""
    if not item.numeric:
        return f"{text} {item.look.unit}".rstrip()
    numbers, bracket, remark = text.partition(" (")
    money = item.look.money if isinstance(item.look.money, str) else currency
    unit = item.look.unit or getattr(item, "unit", "")
    return f"{money_text(numbers, money)} {unit}".rstrip() + bracket + remark


def currency_in_product(item: Item, product: Values) -> str | None:
    money = item.look.money
    return str(product[money.key] or "") if isinstance(money, Item) else money


def in_tree_order(model: Model) -> list[tuple[Item, int]]:
    """Each item with its indentation. A dotted key shows its place by itself."""
    if model.format == "fdf" or model.root.synthetic:
        return [(item, 0) for item in model.keyed]
    rows: list[tuple[Item, int]] = []
    pending = [(model.root, 0)]
    while pending:
        feature, depth = pending.pop()
        rows += [(feature, depth), *((attribute, depth + 1) for attribute in feature.attributes)]
        pending += [(child, depth + 1) for child in reversed(feature.children)]
    return rows


def product_text(model: Model, product: Values) -> str:
    """The selected features and their attributes."""
    rows = []
    for item, depth in in_tree_order(model):
        owner = item if isinstance(item, Feature) else item.parent
        if owner and product.get(owner.key, True):
            raw = raw_of(item, product[item.key])
            shown = str(product[item.key]) if raw is None else item.show(raw)
            shown = "" if item is owner else f"= {with_unit(item, shown, currency_in_product(item, product))}"
            rows.append(["  " * depth + item.key, item.look.label, shown])
    return columns(rows) or "(the empty product)"


def numbered_product_text(model: Model, product: Values, number: int) -> str:
    """One of many products, counted from 1."""
    return f"{chr(10) * (number > 1)}Product {number}\n{product_text(model, product)}"


def suggestion_text(model: Model, suggestion: Suggestion) -> str:
    parts = [product_text(model, suggestion.product or {})]
    if suggestion.changes:
        rows = []
        for key, figures in suggestion.changes.items():
            for at, (value, figure) in enumerate(islice(figures.items(), _MOST_MEMBERS)):
                rows.append(["" if at else f"  {key}", value, change_text(figure, suggestion.currency)])
            if len(figures) > _MOST_MEMBERS:
                rows.append(["", f"... and {len(figures) - _MOST_MEMBERS:,} more in --json", ""])
        parts.append("Each choice would move the price by:\n" + columns(_right_aligned(rows)))
    return "\n\n".join(filter(None, [*parts, price_text(suggestion)]))


def price_text(suggestion: Suggestion) -> str:
    ending = [f"Note: {note}" for note in suggestion.notes]
    if suggestion.price is not None:
        kind = "Estimate" if suggestion.missing else "Price"
        ending.append(f"{kind}: {money_text(suggestion.price, suggestion.currency)}")
    if suggestion.missing:
        ending.append(f"Still to be answered: {listing(suggestion.missing, most=30)}")
    return "\n".join(map(printable, ending))


def change_text(figure: int | str, currency: str | None) -> str:
    return ("+" if Decimal(figure) > 0 else "") + money_text(figure, currency)


def quote_text(quote: Quote) -> str:
    choices = []
    for choice in quote.choices:
        if isinstance(choice.value, bool):
            value = "yes" if choice.value else "no"
        else:
            value = f"{choice.text or money_text(choice.value, choice.currency)} {choice.unit}"
        choices.append(["  " * (choice.key.count(".") + 1) + choice.label, "" if choice.mandatory else value])
    amounts = [
        [
            f"  {line.label}",
            line.code,
            f"{line.quantity} x" * (line.quantity != 1),
            money_text(line.amount, line.currency),
        ]
        for line in quote.lines
    ]
    amounts += [[f"  {t.label}", "", "", money_text(t.amount, t.currency)] for t in quote.totals]
    ending = [f"Note: {note}" for note in quote.notes]
    ending += [] if quote.price is None else [f"Price: {money_text(quote.price, quote.currency)}"]
    parts = [printable(quote.title), columns(choices), columns(_right_aligned(amounts))]
    return "\n\n".join(filter(None, [*parts, "\n".join(map(printable, ending))]))


def _right_aligned(rows: list[list[str]]) -> list[list[str]]:
    """The rows, with their last cells flush right."""
    width = max((len(row[-1]) for row in rows), default=0)
    return [[*row[:-1], row[-1].rjust(width)] for row in rows]


def rule_lines(rules: Sequence[Rule], explanation: Explanation | None = None) -> list[str]:
    """With the `explanation` that they belong to, a table shows only its rows that matter."""
    lines = []
    explanation = explanation or Explanation(False, "")
    for rule in rules[:_MOST_RULES]:
        rows = explanation.rows.get(rule.index, [])
        text = f"{rule.name}: {rule.text}" if rule.name else rule.text
        place = printable(f"  {explanation.place(rule.span)}: ")
        parts = [_shortened(rule.text.partition(" {")[0] if rows else text), _shortened(rule.description)]
        parts += [f"  {explanation.place(row)}: {_shortened(row_text(row))}" for row in rows[:MOST_ROWS]]
        parts += [f"  ... and {plural(len(rows) - MOST_ROWS, 'more row')}"] if rows[MOST_ROWS:] else []
        wrapped = [
            line for part in parts for line in textwrap.wrap(printable(part), 110, break_on_hyphens=False)
        ]
        lines += [(" " * len(place) if at else place) + line for at, line in enumerate(wrapped)]
    if len(rules) > _MOST_RULES:
        lines.append(f"  ... and {len(rules) - _MOST_RULES:,} more; --json lists them all")
    return lines


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_RULE else text[:_LONGEST_RULE] + " ..."


def reason_lines(explanation: Explanation) -> list[str]:
    lines = []
    if explanation.decisions:
        lines += ["Because you decided:", *(f"  {printable(text)}" for text in explanation.decisions)]
    formulas = set(explanation.formulas)
    if rules := [rule for rule in explanation.rules if rule not in formulas]:
        lines += ["And the model says:" if explanation.decisions else "Because the model says:"]
        lines += rule_lines(rules, explanation)
    if formulas:
        lines.append(f"(Not shown: {plural(len(formulas), 'rule')} behind the figures; see --json.)")
    return lines


def explanation_text(explanation: Explanation) -> str:
    lines = [printable(explanation.summary) + ".", *reason_lines(explanation)]
    if explanation.nearest is not None:
        lines.append(f"The nearest possible value is {explanation.nearest}.")
    if explanation.repairs:
        verb = "retract one of" if len(explanation.repairs) > 1 else "retract"
        lines.append(f"To allow {printable(explanation.wish or 'it')}, {verb}:")
        lines += [
            f"  {at}. {printable(listing(keys, most=30))}" for at, keys in enumerate(explanation.repairs, 1)
        ]
    if not explanation.minimal and not explanation.formulas:
        lines.append("(A shorter answer may exist.)")
    return "\n".join(lines)


def digits(number: int) -> str:
    """Python's `str` refuses an int of more than 4,300 digits."""
    return str(Decimal(number))


def counts_text(counts: Mapping[str, Mapping[str, int]], total: int) -> str:
    return columns(
        [
            ["" if at else key, value, f"{number / total:6.1%}", digits(number)]
            for key, own in counts.items()
            for at, (value, number) in enumerate(own.items())
        ]
    )


def progress_text(state: State) -> str:
    total = len(state.known)
    return f"{total - len(state.unsettled):,} of {total:,} domains complete"


def data_text(value: Data) -> str:
    if isinstance(value, Fraction):
        return str(Decimal(value.numerator) / value.denominator)
    return str(value).lower() if isinstance(value, bool) else str(value)


def data_words(state: State, feature: Feature, totals: Mapping[str, Attribute]) -> Iterator[tuple[str, str]]:
    """Each constant's name and value. One that is added up in one of the `totals` is written as that is."""
    constants = {constant.name: constant for constant in state.model.constants if constant.parent is feature}
    for name, value in feature.data.items():
        if (total := totals.get(name)) and not isinstance(value, str | bool):
            yield name, values_text(total, IntSet.single(int(value * 10**total.places)))
        else:
            yield name, data_amount(state, constants[name], value) if name in constants else data_text(value)


def data_amount(state: State, holder: Constant | Column, value: Data) -> str:
    """A constant, or a cell of a catalogue, with its places and its unit."""
    if isinstance(value, str | bool):
        return data_text(value)
    number = fixed(int(value * 10**holder.places), holder.places)
    return f"{money_text(number, currency_in_state(holder, state))} {holder.look.unit}".rstrip()
