"""Reads the operator and the values of a decision on one item, and words the decision in its plain form."""

import re
from fractions import Fraction

from fdc.core.errors import InputError
from fdc.core.intset import FALSE, TRUE, IntSet
from fdc.core.limits import MAX_DIGITS
from fdc.core.text import listing, nearest, plural
from fdc.model.data import places_of
from fdc.model.decisions import Decision, Kind, all_values, exactly, or_absent, values_between, values_where
from fdc.model.expr import Number
from fdc.model.names import QUOTED_PATTERN, quoted, unquoted
from fdc.model.tree import Feature, Item

_NUMBER = re.compile(r"[-+\u2212]?\s*[0-9]+(\.[0-9]+)?")
_CHOICE = re.compile(rf'(?:{QUOTED_PATTERN}|[^,"])+')
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_INNER_COMMA = re.compile(r"[0-9],[0-9]")
_COMMA_HINT = "write numbers like 1000 or 1.5, and put a space after each comma of a list"
_COMPARISONS: dict[str, tuple[str, Kind]] = {
    "=": ("eq", "exact"), "!=": ("ne", "except"),
    "<": ("lt", "upper"), "<=": ("le", "upper"), ">": ("gt", "lower"), ">=": ("ge", "lower"),
}  # fmt: skip
_OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def plain(name: str) -> str:
    return re.sub(QUOTED_PATTERN, lambda match: unquoted(match[0]), name)


def off_the_grid(decision: Decision) -> str:
    """If a decision allows no value only because it has too many decimal places, the words that say so."""
    item = decision.item
    if not item.numeric or item.present(decision.values):
        return ""
    written = re.findall(r"[0-9]+\.[0-9]+", decision.text.rpartition(item.spelling)[2])
    if all((places_of(Fraction(number)) or 0) <= item.places for number in written):
        return ""
    if item.places:
        return f"{item.key} has only {plural(item.places, 'decimal place')}"
    return f"{item.key} is a whole number, with no decimal places"


class Typed:
    """What was typed about one item. Warnings are added to `doubts`."""

    def __init__(self, item: Item, doubts: list[str]) -> None:
        self.item = item
        self.doubts = doubts

    def switch(self, on: bool) -> Decision:
        return exactly(self.item, int(on))

    def limit(self, operator: str, right: str, negated: bool) -> Decision:
        """Only `=` needs an attribute to be there. The other forms hold while it is absent."""
        item = self.item
        if operator == "is":
            if not isinstance(item, Feature):
                raise InputError(f"{item.key} is an attribute, and only a feature can be {right}")
            return self.switch((right.lower() == "selected") != negated)
        if isinstance(item, Feature) and item.value and right.lower() not in ("true", "false"):
            item = self.item = item.value
        if operator == "in":
            values, shown = self._set(right)
            values = all_values(item) - values if negated else values
            return Decision(item, or_absent(item, values), f"{'not ' * negated}{item.spelling} in {shown}")
        operator = _OPPOSITE[operator] if negated else operator
        op, kind = _COMPARISONS[operator]
        if op in ("eq", "ne"):
            values, right = self._choice(right)
            values = values if op == "eq" else all_values(item) - values
        else:
            number, right = self._number(right)
            values = values_where(item, op, number)
        values = item.present(values) if op == "eq" else or_absent(item, values)
        if item.type == "bool" and values in (TRUE, FALSE):
            return self.switch(values == TRUE)
        return Decision(item, values, f"{item.spelling} {operator} {right}", kind)

    def _set(self, text: str) -> tuple[IntSet, str]:
        text = text if text[0] in "[{" else f"[{text}]"
        if text[0] + text[-1] not in ("[]", "{}"):
            raise InputError(f"'{text[:80]}' is not closed; write {{1, 2, 5..9}} or [1..9]")
        if text[0] == "[" and ".." not in text:
            raise InputError(f"'{text[:80]}' is not a range; write [1..9], or list values as {{1, 9}}")
        choices = list(filter(None, map(str.strip, _CHOICE.findall(text[1:-1]))))
        if self.item.numeric and _INNER_COMMA.search(text):
            self._check_commas(text, choices)
        runs: list[tuple[int, int]] = []
        shown = []
        for choice in choices:
            if ".." in choice and not re.fullmatch(QUOTED_PATTERN, choice):
                ends = [end.strip() for end in choice.strip("[]").split("..", 1)]
                low, high = ((None, "*") if end == "*" else self._number(end) for end in ends)
                values, choice = values_between(self.item, low[0], high[0]), f"{low[1]}..{high[1]}"
            else:
                values, choice = self._choice(choice)
            runs += values.runs
            shown.append(choice)
        return IntSet.of_runs(runs), text[0] + ", ".join(shown) + text[-1]

    def _check_commas(self, text: str, choices: list[str]) -> None:
        """A comma between digits separates values, but may have been meant as part of a number."""
        in_range = text[0] == "[" and not all(".." in choice for choice in choices)
        ends = re.findall(r"[0-9],([0-9]{1,30})\.\.([0-9]{1,30}),[0-9]", text)
        if in_range or re.search("[0-9],0[0-9]", text) or any(int(low) > int(high) for low, high in ends):
            raise InputError(f"'{text[:80]}' has a comma inside a number; {_COMMA_HINT}")
        if ", " in text:
            self.doubts.append(f"every comma in '{text[:80]}' was read as separating values; {_COMMA_HINT}")

    def _choice(self, text: str) -> tuple[IntSet, str]:
        """The raw values that equal `text`, and its plain spelling."""
        item = self.item
        if item.type == "bool":
            if text.lower() not in ("true", "false"):
                raise InputError(f"{item.key} is true or false, not '{text[:80]}'")
            return IntSet.single(text.lower() == "true"), text.lower()
        position = self._member(text)
        if position is not None:
            return IntSet.single(position), quoted(item.members[position])
        number, text = self._number(text)
        return values_where(item, "eq", number), text

    def _member(self, text: str) -> int | None:
        name, members = plain(text), self.item.members
        if name in self.item.positions:
            return self.item.positions[name]
        if len(name) > 2 and name[0] == name[-1] == "'":
            # UVL writes a text so.
            return self._member(name[1:-1].strip("'"))
        similar = [at for at, member in enumerate(members) if member.strip().casefold() == name.casefold()]
        return similar[0] if len(similar) == 1 else None

    def _number(self, text: str) -> tuple[Number, str]:
        item = self.item
        if item.type == "bool":
            raise InputError(f"{item.key} is not a number; write '{item.spelling}' or 'not {item.spelling}'")
        position = self._member(text)
        if position is not None:
            return item.number(position), quoted(item.members[position])
        if item.look.secret:
            raise InputError(f"{item.key} has no member '{text[:80]}'")
        if _NUMBER.fullmatch(text):
            if len(text) > MAX_DIGITS:
                raise InputError(f"the number is over the limit of {MAX_DIGITS} digits")
            text = "".join(text.split()).removeprefix("+").replace("\u2212", "-")
            self._doubt(text)
            return Fraction(text), text
        if item.members:
            members = [quoted(member) for member in nearest(text, item.members) or item.members]
            raise InputError(f"{item.key} has no member '{text[:80]}'; write {listing(members, 'or')}")
        comma = ": a number has no comma" if _INNER_COMMA.search(text) else ""
        raise InputError(f"{item.key} needs a number such as 12 or 9.95, not '{text[:80]}'{comma}")

    def _doubt(self, number: str) -> None:
        item = self.item
        count = len(item.members)
        if count and item.numbers[:count] == tuple(range(count)):
            order = listing(
                [f"{quoted(member)} is {at}" for at, member in enumerate(item.members[:9])], most=5
            )
            self.doubts.append(f"{number} is no member of {item.key}, so it was read as a position: {order}")
        elif item.places < 3 and _THOUSANDS.fullmatch(number):
            read, other = number.rstrip("0").rstrip("."), number.replace(".", "")
            how = "read with a decimal point" if read == number else f"read as {read}, with a decimal point"
            self.doubts.append(f"{number} was {how}; for {other}, leave it out")
