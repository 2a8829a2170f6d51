"""Results as plain text for people. Text from a model or a user never reaches the terminal unescaped."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from fdc.core.intset import IntSet
from fdc.core.text import listing, plural, printable
from fdc.model.tree import Data, Feature, Item, Model, Rule
from fdc.session.explain import Explanation
from fdc.session.saved import Values
from fdc.session.state import State

MARKS = {"decided": "*", "consequence": "=", "incomplete": "?", "open": " "}
LEGEND = "* your decision   = follows from the rules   ? incomplete: more values may come"

_WIDEST_COLUMN = 48
_LONGEST_RULE = 400
_MOST_RULES = 25


def columns(rows: Sequence[Sequence[str]]) -> str:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), _WIDEST_COLUMN) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def values_text(item: Item, values: IntSet, most: int = 6) -> str:
    if isinstance(item, Feature) and values:
        return "open" if values.only is None else "selected" if values.only else "not selected"
    return f"{item.show_set(values, most)} {getattr(item, 'unit', '')}".rstrip()


def domain_text(state: State, item: Item, most: int = 6) -> str:
    known, unsettled = state.known[item.index], state.open(item)
    if not unsettled:
        return values_text(item, known, most)
    if isinstance(item, Feature):
        return f"{values_text(item, known)} so far" if known else "not known yet"
    if (
        item.numeric
        and known
        and (known.low, known.high) == (state.possible[item.index].low, state.possible[item.index].high)
    ):
        ends = f"{item.show(known.low)}..{item.show(known.high)}"
        return f"{ends} ({plural(unsettled.size, 'value')} between not checked)"
    pending = f"not known yet: {item.show_set(unsettled, 3)}"
    return f"{values_text(item, known, most)} ({pending})" if known else pending


def domains_text(state: State, items: Iterable[Item] | None = None, most: int = 6) -> str:
    """A line for each item; with no `items`, the whole tree."""
    model = state.model
    rows = in_tree_order(model) if items is None else [(item, 0) for item in items]
    return columns(
        [
            [f"{MARKS[state.mark(item)]} {'  ' * depth}{item.key}", domain_text(state, item, most)]
            for item, depth in rows
        ]
    )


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
            value = product[item.key]
            shown = str(value).lower() if isinstance(value, bool) else f"{value} {getattr(item, 'unit', '')}"
            rows.append(["  " * depth + item.key, "" if item is owner else f"= {shown}"])
    return columns(rows) or "(the empty product)"


def numbered_product_text(model: Model, product: Values, number: int) -> str:
    """One of many products, counted from 1."""
    return f"{chr(10) * (number > 1)}Product {number}\n{product_text(model, product)}"


def rule_lines(rules: Sequence[Rule]) -> list[str]:
    lines = []
    for rule in rules[:_MOST_RULES]:
        text = rule.text if len(rule.text) <= _LONGEST_RULE else rule.text[:_LONGEST_RULE] + " ..."
        place = f"  line {rule.span.line}: "
        parts = [f"{rule.name}: {text}" if rule.name else text, rule.description[:_LONGEST_RULE]]
        wrapped = [
            line for part in parts for line in textwrap.wrap(printable(part), 110, break_on_hyphens=False)
        ]
        lines += [(" " * len(place) if at else place) + line for at, line in enumerate(wrapped)]
    if len(rules) > _MOST_RULES:
        lines.append(f"  ... and {len(rules) - _MOST_RULES:,} more; --json lists them all")
    return lines


def explanation_text(explanation: Explanation) -> str:
    lines = [printable(explanation.summary) + "."]
    if explanation.decisions:
        lines += ["Because you decided:", *(f"  {printable(text)}" for text in explanation.decisions)]
    if explanation.rules:
        lines += ["And the model says:" if explanation.decisions else "Because the model says:"]
        lines += rule_lines(explanation.rules)
    if explanation.nearest is not None:
        lines.append(f"The nearest possible value is {explanation.nearest}.")
    if explanation.repairs:
        verb = "retract one of" if len(explanation.repairs) > 1 else "retract"
        lines.append(f"To allow {printable(explanation.wish or 'it')}, {verb}:")
        lines += [
            f"  {at}. {printable(listing(keys, most=30))}" for at, keys in enumerate(explanation.repairs, 1)
        ]
    if not explanation.minimal:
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
