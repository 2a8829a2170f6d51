"""Reads the names and decisions that people type. Whatever cannot be read raises `InputError`."""

import re
import unicodedata
from fractions import Fraction
from functools import cached_property

from fdc.core.errors import InputError
from fdc.core.intset import FALSE, TRUE, IntSet
from fdc.core.limits import MAX_DIGITS
from fdc.core.text import listing, nearest
from fdc.model.decisions import Decision, Kind, all_values, values_between, values_where
from fdc.model.expr import Number
from fdc.model.names import QUOTED_PATTERN, quoted, unquoted
from fdc.model.tree import Feature, Item, Model

_OPERATOR = re.compile(
    rf"{QUOTED_PATTERN}|(<=|>=|==|!=|[=<>]|\bin(?=\s*[\[{{])|\bis(?=\s+(?:selected|deleted)$))"
)
_NEGATION = re.compile(r"(?:not\b|!)\s*(.+)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?\s*[0-9]+(\.[0-9]+)?")
_CHOICE = re.compile(rf'(?:{QUOTED_PATTERN}|[^,"])+')
_COMPARISONS: dict[str, tuple[str, Kind]] = {
    "=": ("eq", "exact"), "!=": ("ne", "except"),
    "<": ("lt", "upper"), "<=": ("le", "upper"), ">": ("gt", "lower"), ">=": ("ge", "lower"),
}  # fmt: skip
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MOST_SPLITS = 8


class Reader:
    def __init__(self, model: Model) -> None:
        self.model = model

    def item(self, name: str) -> Item:
        """The item with this key, or the only one whose key ends so, in any letter case if need be."""
        name = unicodedata.normalize("NFC", name.strip())
        found = self._matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"'{name}' is ambiguous: write {listing([item.spelling for item in found], 'or')}"
            )
        plain = _plain(name)
        if any(plain.rpartition(".")[2] in feature.data for feature in self.model.features):
            raise InputError(f"'{name}' is a constant, so it cannot be decided")
        spellings = {text: item.spelling for item in self.model.items for text in (item.name, item.key)}
        close = list(dict.fromkeys(spellings[text] for text in nearest(plain, spellings)))
        hint = f"; did you mean {listing(close, 'or')}?" if close else ""
        raise InputError(f"unknown name '{name[:80]}'{hint}")

    def decision(self, text: str) -> Decision:
        text = unicodedata.normalize("NFC", text).strip()
        if text not in self.model.by_key:
            text = text.removesuffix(";").rstrip()
        if not text:
            raise InputError("the decision is empty; write a name, 'not NAME' or 'NAME = VALUE'")
        negated = False
        for _ in range(_MOST_SPLITS):
            # An imported name may look like anything, so whole names are tried first.
            if self._matches(text):
                break
            if negation := _NEGATION.fullmatch(text):
                text, negated = negation[1], not negated
            elif text[0] + text[-1] == "()" and text[1:-1].strip():
                text = text[1:-1].strip()
            else:
                splits = [match for match in _OPERATOR.finditer(text) if match[1] and match.start()]
                if splits:
                    named = (
                        match
                        for match in splits[:_MOST_SPLITS]
                        if self._matches(text[: match.start()].strip())
                    )
                    split = next(named, splits[0])
                    item = self.item(text[: split.start()])
                    return _limit(item, split[1].replace("==", "="), text[split.end() :].strip(), negated)
                break
        item = self.item(text)
        if item.type != "bool":
            example = quoted(item.members[0]) if item.members else "VALUE"
            raise InputError(f"{item.key} needs a value, as in '{item.spelling} = {example}'")
        return _switch(item, not negated)

    @cached_property
    def _by_ending(self) -> dict[str, list[Item]]:
        index: dict[str, list[Item]] = {}
        for item in self.model.items:
            index.setdefault(item.key.casefold().rpartition(".")[2], []).append(item)
        return index

    def _matches(self, name: str) -> list[Item]:
        by_key = self.model.by_key
        path = _plain(name)
        below_root = path.removeprefix(self.model.root.key + ".")
        for key in (name, path, below_root):
            if key in by_key:
                return [by_key[key]]
        for wanted in (below_root, below_root + "[1]"):
            folded = wanted.casefold()
            similar = [
                i for i in self._by_ending.get(folded.rpartition(".")[2], []) if len(folded) >= len(i.name)
            ]
            for found in (
                [item for item in similar if f".{item.key}".endswith(f".{wanted}")],
                [item for item in similar if item.key.casefold() == folded],
                [item for item in similar if item.key.casefold().endswith(f".{folded}")],
            ):
                if found:
                    return found
        return []


def _plain(name: str) -> str:
    return re.sub(QUOTED_PATTERN, lambda match: unquoted(match[0]), name)


def _switch(item: Item, on: bool) -> Decision:
    if isinstance(item, Feature):
        return Decision(item, TRUE if on else FALSE, item.spelling if on else f"not {item.spelling}")
    return Decision(item, TRUE if on else FALSE, f"{item.spelling} = {item.show(on)}")


def _limit(item: Item, operator: str, right: str, negated: bool) -> Decision:
    if operator == "is":
        if not isinstance(item, Feature):
            raise InputError(f"{item.key} is an attribute, and only a feature can be {right}")
        return _switch(item, (right == "selected") != negated)
    if isinstance(item, Feature) and item.value and right.lower() not in ("true", "false"):
        item = item.value
    if operator == "in":
        values, shown = _set(item, right)
        text = f"{item.spelling} in {shown}"
        return (
            Decision(item, all_values(item) - values, f"not {text}")
            if negated
            else Decision(item, values, text)
        )
    operator = _OPPOSITE[operator] if negated else operator
    op, kind = _COMPARISONS[operator]
    if op in ("eq", "ne"):
        values, right = _choice(item, right)
        values = values if op == "eq" else all_values(item) - values
    else:
        number, right = _number(item, right)
        values = values_where(item, op, number)
    if item.type == "bool":
        return _switch(item, values == TRUE)
    return Decision(item, values, f"{item.spelling} {operator} {right}", kind)


def _set(item: Item, text: str) -> tuple[IntSet, str]:
    if text[0] + text[-1] not in ("[]", "{}"):
        raise InputError(f"'{text[:80]}' is not closed; write {{1, 2, 5..9}} or [1..9]")
    if text[0] == "[" and ".." not in text:
        raise InputError(f"'{text[:80]}' is not a range; write [1..9], or list values as {{1, 9}}")
    runs: list[tuple[int, int]] = []
    shown = []
    for choice in filter(None, map(str.strip, _CHOICE.findall(text[1:-1]))):
        if ".." in choice and not re.fullmatch(QUOTED_PATTERN, choice):
            ends = [end.strip() for end in choice.strip("[]").split("..", 1)]
            low, high = ((None, "*") if end == "*" else _number(item, end) for end in ends)
            values, choice = values_between(item, low[0], high[0]), f"{low[1]}..{high[1]}"
        else:
            values, choice = _choice(item, choice)
        runs += values.runs
        shown.append(choice)
    return IntSet.of_runs(runs), text[0] + ", ".join(shown) + text[-1]


def _choice(item: Item, text: str) -> tuple[IntSet, str]:
    """The raw values that equal `text`, and its plain spelling."""
    if item.type == "bool":
        if text.lower() not in ("true", "false"):
            raise InputError(f"{item.key} is true or false, not '{text[:80]}'")
        return IntSet.single(text.lower() == "true"), text.lower()
    position = _member(item, text)
    if position is not None:
        return IntSet.single(position), quoted(item.members[position])
    number, text = _number(item, text)
    return values_where(item, "eq", number), text


def _member(item: Item, text: str) -> int | None:
    name = _plain(text)
    if name in item.members:
        return item.members.index(name)
    similar = [at for at, member in enumerate(item.members) if member.casefold() == name.casefold()]
    return similar[0] if len(similar) == 1 else None


def _number(item: Item, text: str) -> tuple[Number, str]:
    if item.type == "bool":
        raise InputError(f"{item.key} is not a number; write '{item.spelling}' or 'not {item.spelling}'")
    position = _member(item, text)
    if position is not None:
        return item.numbers[position], quoted(item.members[position])
    if _NUMBER.fullmatch(text):
        if len(text) > MAX_DIGITS:
            raise InputError(f"the number is over the limit of {MAX_DIGITS} digits")
        text = "".join(text.split()).removeprefix("+")
        return Fraction(text), text
    if item.members:
        members = [quoted(member) for member in nearest(text, item.members) or item.members]
        raise InputError(f"{item.key} has no member '{text[:80]}'; write {listing(members, 'or')}")
    raise InputError(f"{item.key} needs a number such as 12 or 9.95, not '{text[:80]}'")
