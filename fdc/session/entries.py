"""Fits what a file says about features and attributes to a model: as decisions, or as one whole product."""

import re
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import product as combinations

from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS
from fdc.core.text import listing, plural
from fdc.model.builder import in_dependency_order, numbers_in
from fdc.model.decisions import exactly
from fdc.model.evaluate import Undefined, broken_rules, evaluate
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Feature, Item, Model, Rule
from fdc.readers.configurations import Configuration, Entry, unknown_kind

_NUMBER = re.compile(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?")
_TRUTHS = {"true": 1, "false": 0}
_MOST_GUESSES = 10


def exact_number(text: str) -> Fraction | None:
    return Fraction(text) if len(text) <= MAX_DIGITS and _NUMBER.fullmatch(text) else None


def raw_of(item: Item, value: object) -> int | None:
    """The raw value that `item.json` would give as `value`, or as that text. None if there is none."""
    if value is None:
        return item.absent
    text = str(value)
    for member in (text, text.strip()):
        if member in item.positions:
            return item.positions[member]
    text = text.strip()
    if text == "null":
        return item.absent
    if not item.numeric:
        return None if item.members else _TRUTHS.get(text.lower())
    number = exact_number(text)
    steps = None if number is None else number * 10**item.places
    return steps.numerator if steps is not None and steps.denominator == 1 and steps != item.absent else None


class _Items:
    def __init__(self, model: Model, file: Configuration, report: Report) -> None:
        self.model = model
        self.trimmed = {key.strip(): item for key, item in model.by_key.items() if key != key.strip()}
        if file.guessed and not any(map(self.named, file.entries)):
            because = "it names nothing in this model, so it is of an unknown kind or from another model"
            raise unknown_kind(file.source, report, because)

    def named(self, entry: Entry) -> Item | None:
        if entry.owner:
            owner = self._find(entry.owner)
            attributes = owner.attributes if isinstance(owner, Feature) else []
            return next((self._find(each.key) for each in attributes if each.name == entry.name), None)
        return self._find(entry.name)

    def _find(self, name: str) -> Item | None:
        by_key = self.model.by_key
        # flamapy keeps the quotes of a UVL name.
        bare = name.strip().strip('"')
        return by_key.get(name) or by_key.get(name.strip()) or by_key.get(bare) or self.trimmed.get(bare)

    def values(self, entry: Entry, item: Item) -> Iterator[tuple[Item, int | None]]:
        """flamapy gives a typed feature its value in place of `true`. A text's last member is any other."""
        raw = raw_of(item, entry.value)
        if raw is not None or not isinstance(item, Feature) or entry.value is None:
            yield item, raw
        elif item.value:
            yield item, 1
            raw = raw_of(item.value, entry.value)
            yield item.value, len(item.value.members) - 1 if raw is None and item.value.members else raw
        elif item.textual:
            yield item, 1
        else:
            yield item, {"0": 0, "1": 1}.get(str(entry.value).strip())


def decisions_of(file: Configuration, model: Model, report: Report) -> list[str]:
    """The file's own choices. One that does not fit the model is still there, to be dropped with a reason."""
    items, texts = _Items(model, file, report), []
    for entry in file.entries:
        if entry.automatic or entry.value is None:
            continue
        named = items.named(entry)
        for item, raw in items.values(entry, named) if named else [(None, None)]:
            if item and raw is not None:
                texts += [exactly(item, raw).text] * (raw != item.absent)
                continue
            name = item.spelling if item else ".".join(map(quoted, filter(None, (entry.owner, entry.name))))
            value = str(entry.value).strip()
            if not item and value.lower() in _TRUTHS:
                texts.append(name if _TRUTHS[value.lower()] else f"not {name}")
            else:
                texts.append(f"{name} = {value if exact_number(value) is not None else quoted(value)}")
    return list(dict.fromkeys(texts))


def rules_broken_by(file: Configuration, model: Model, report: Report) -> list[Rule]:
    """Features that the file leaves out are not selected, but abstract ones are if the others need them."""
    given = _given(file, model, report)
    unnamed = [feature for feature in model.features if feature not in given and not feature.synthetic]
    concrete = [feature.key for feature in unnamed if not feature.abstract]
    if concrete and file.guessed and not all(given.get(feature, 1) for feature in model.features):
        message = f"{plural(len(concrete), 'feature')} with no value taken as left out: {listing(concrete)}"
        report.warning(file.source.span(0), message)
    values = [given.get(item, int(item is model.root and model.root.synthetic)) for item in model.items]
    abstract = [feature for feature in unnamed if feature.abstract]
    for feature in reversed(abstract):
        values[feature.index] = int(any(values[child.index] for child in feature.children))
    for feature in abstract:
        values[feature.index] |= feature.mandatory and (not feature.parent or values[feature.parent.index])
    if missing := _work_out(model, given, values):
        message = f"the product has no value for {listing([attribute.key for attribute in missing])}"
        report.error(file.source.span(0), message, "a product gives every key")
    report.raise_errors()
    broken = broken_rules(model, values)
    free = [feature for feature in abstract if not values[feature.index]]
    return broken if not (broken and free) else _with_best_guess(model, given, values, free, file, report)


def _given(file: Configuration, model: Model, report: Report) -> dict[Item, int]:
    items = _Items(model, file, report)
    given: dict[Item, int] = {}
    for entry in file.entries:
        named = items.named(entry)
        if named is None:
            name = ".".join(filter(None, (entry.owner, entry.name)))
            if entry.name in getattr(model.by_key.get(entry.owner), "data", ()):
                report.warning(entry.span, f"{name} is fixed by the model, so this value plays no part")
            else:
                report.error(entry.span, f"the model has no '{name}'", "is the product from another model?")
        elif entry.value is not None or named.absent is not None:
            for item, raw in items.values(entry, named):
                if raw is None:
                    kind = "true or false" if item.type == "bool" else "a number that it can have"
                    message = f"{item.key} cannot be '{str(entry.value)[:80]}'"
                    report.error(entry.span, message, f"write {listing(item.members, 'or') or kind}")
                if given.setdefault(item, raw or 0) != (raw or 0):
                    report.error(entry.span, f"{item.key} has two values", "keep one of them")
    return given


def _work_out(model: Model, given: dict[Item, int], values: list[int]) -> list[Attribute]:
    """Fill in what other tools do not save, such as totals. Returns the attributes that stay unknown."""
    unknown = {attribute for attribute in model.attributes if attribute not in given}
    for attribute in list(unknown):
        if attribute.absent is not None and not values[attribute.parent.index]:
            values[attribute.index] = attribute.absent
            unknown.remove(attribute)
    numbers = [attribute for attribute in model.attributes if attribute.numeric]
    for number in (each for cycle in in_dependency_order(numbers) for each in cycle if each in unknown):
        for clause in number.clauses:
            applies = clause.guard in (None, bool(values[number.parent.index]))
            if clause.kind == "is" and applies and unknown.isdisjoint(numbers_in(clause)):
                with suppress(Undefined):
                    values[number.index] = int(evaluate(clause.test.args[1], values) * 10**number.places)
                unknown.discard(number)
    return [attribute for attribute in model.attributes if attribute in unknown]


def _with_best_guess(
    model: Model,
    given: dict[Item, int],
    values: list[int],
    free: list[Feature],
    file: Configuration,
    report: Report,
) -> list[Rule]:
    """A list of concrete features does not tell if an abstract one with nothing below it was selected."""
    broken = broken_rules(model, values)
    movable: set[Item] = {*free, *(attribute for attribute in model.attributes if attribute not in given)}

    def could_mend(rule: Rule) -> bool:
        return any(part.op == "ref" and part.value in movable for part in rule.expr.walk())

    if not all(map(could_mend, broken)):
        return broken
    # One is out of the question if a concrete feature that it needs is not selected.
    possible: dict[Feature, None] = {}
    for feature in free:
        above = not feature.parent or values[feature.parent.index] or feature.parent in possible
        if above and all(child in movable for child in feature.children if child.mandatory):
            possible[feature] = None
    named = {part.value for rule in broken for part in rule.expr.walk() if part.op == "ref"}
    guessed = sorted(possible, key=lambda feature: feature not in named)[:_MOST_GUESSES]
    for guess in combinations((0, 1), repeat=len(guessed)):
        for feature, value in zip(guessed, guess, strict=True):
            values[feature.index] = value
        _work_out(model, given, values)
        if all(evaluate(rule.expr, values) for rule in broken) and not broken_rules(model, values):
            return []
    if len(guessed) < len(possible):
        message = f"{plural(len(possible), 'abstract feature')} with no value were taken as left out"
        report.warning(file.source.span(0), message, "to see whether they could mend it, use --load")
    return broken
