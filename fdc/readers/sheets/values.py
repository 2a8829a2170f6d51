"""Turns the cells of one column into values of its type, or says why a cell is none."""

import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from fdc.core.limits import MAX_DIGITS, MAX_NUMBER
from fdc.core.text import plural
from fdc.readers.common import cut, normal, suggestion
from fdc.readers.sheets.grid import Field
from fdc.readers.sheets.numbers import Readings, readings, same_currency, without_noise

Value = int | Fraction | bool | str
Choices = tuple[tuple[Value, Value], ...] | None

_TICKS = {"x", "✓", "✔"}
_YES = ("true", "yes", "y", "1", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "vero", "waar")
_NO = ("false", "no", "n", "0", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee")
_TRUTHS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_ERROR_VALUE = re.compile(r"#(?:N/A|NV|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|WERT|BEZUG)!)|Err:5\d\d")
# Spreadsheets correct three dots to an ellipsis as one types.
_RANGE = re.compile(r"\.{2,3}|…")


class Column(NamedTuple):
    """A column that the model asks for. `members` are the names that an enum allows."""

    name: str
    type: Literal["int", "decimal", "bool", "text", "enum"]
    places: int = 0
    members: Collection[str] = ()

    @property
    def numeric(self) -> bool:
        return self.type in ("int", "decimal")


class BadCell(Exception):
    """The arguments are a message and a hint."""


class ColumnReader:
    """`points` holds the decimal marks that the column's own numbers prove."""

    def __init__(self, column: Column, fields: list[Field]) -> None:
        self.column = column
        self._fields = fields
        self._currency = ""
        self._readings: dict[str, Readings | None] = {}
        if column.numeric:
            for text in {field.text for field in fields if field.number is None}:
                for choice in text.split("|"):
                    self._readings.update({end: readings(end) for end in _ends(choice)})
        found = [found.values for found in self._readings.values() if found]
        self.points = {point for values in found if len(values) == 1 for point in values}
        self._point = ""

    def settle(self, elsewhere: set[str], separator: str) -> None:
        """Choose the decimal mark: by the column's own numbers, else by the marks proved `elsewhere`."""
        points = self.points
        if not points:
            written = "".join(self._readings)
            # Commas between cells suggest a point, but not strongly enough to read a quoted 1,250 by it.
            points = elsewhere or ({"."} if separator == "," and "," not in written else set())
            # A size of 3.5 beside it does not make 1.200 a price of 1.20.
            if self.column.places < 3 and any(point in written for point in points):
                return
        self._point = min(points) if len(points) == 1 else ""

    def value(self, field: Field) -> Value:
        check(field, dates=self.column.type == "text")
        if self.column.type == "text":
            return normal(field.text)
        if not field.text:
            if self.column.type == "bool" and self._ticked:
                return False
            wanted = {"bool": "yes or no", "enum": "a member's name"}.get(
                self.column.type, "a number, if only 0"
            )
            raise BadCell("the cell is empty", f"write {wanted}")
        if field.number is not None and self.column.numeric:
            self._one_currency(same_currency(field.currency), field.text)
            return self._fitted(field.number, field.text)
        return self._single(field.text)

    def choices(self, field: Field) -> Choices:
        """A table's cell: None for `*`, else the ends of each range that it lists."""
        if self.column.type == "enum" and member_name(field.text) in self._members:
            return ((self.value(field),) * 2,)
        if field.text == "*":
            return None
        if not field.text and not self._ticked:
            raise BadCell("the cell is empty", "write a value, or * for any")
        if field.number is not None or not ("|" in field.text or _RANGE.search(field.text)):
            return ((self.value(field),) * 2,)
        check(field)
        return tuple(self._range(choice.strip()) for choice in field.text.split("|"))

    def _range(self, text: str) -> tuple[Value, Value]:
        ends = _ends(text) if self.column.numeric else [text]
        if len(ends) > 2 or not all(ends):
            raise BadCell(f"'{cut(text)}' is not a value or a range", "write it like 2000..2500, or 1 | 2")
        low, high = self._single(ends[0]), self._single(ends[-1])
        if len(ends) == 2 and Fraction(low) > Fraction(high):
            raise BadCell(f"the range {cut(text)} is empty", "write the lower end first")
        return low, high

    def _single(self, text: str) -> Value:
        if self.column.numeric:
            return self._number(text)
        if self.column.type == "bool":
            truth = True if self._ticked else _TRUTHS.get(text.casefold())
            if truth is None:
                raise BadCell(f"'{cut(text)}' is neither true nor false", "write yes or no")
            return truth
        if self.column.type == "text":
            return normal(text)
        name = member_name(text)
        for spelling in (name, name.removeprefix('"').removesuffix('"')):
            if spelling in self._members:
                return self._members[spelling]
        raise BadCell(f"there is no member '{cut(text)}'", suggestion(text, self.column.members))

    def _number(self, text: str) -> int | Fraction:
        found = self._readings.get(text)
        if found is None:
            dashed = re.fullmatch(r"[0-9][0-9.,]* ?[-\u2013] ?[0-9][0-9.,]*", text)
            hint = (
                "a table's range is written 2000..2500" if dashed else "write it like 1250.50, with no unit"
            )
            raise BadCell(f"'{cut(text)}' is not a number", hint)
        if found.rounded:
            raise BadCell(f"'{text}' may have lost its last digits", "save the number with all its digits")
        if found.percent and self.column.type == "int":
            hint = "19% is 0.19: declare the column decimal(2), or drop the sign"
            raise BadCell(f"'{text}' is a percentage, but the column is an int", hint)
        self._one_currency(found.currency, text)
        values = sorted(set(found.values.values()))
        if len(values) > 1 and not self._point:
            either = " or ".join(map(_written, values))
            hint = "write it with no thousands separator, or with other than three places"
            raise BadCell(f"'{text}' could be {either}, and the file does not settle which", hint)
        return self._fitted(found.values[self._point] if len(values) > 1 else values[0], text)

    def _fitted(self, number: int | Fraction, text: str) -> int | Fraction:
        if abs(number.numerator) >= MAX_NUMBER:
            raise BadCell(f"the number is over the limit of {MAX_DIGITS} digits", "")
        places = self.column.places
        fitted = number if isinstance(number, int) else without_noise(number, places)
        if fitted is None:
            problem = (
                f"has more than {plural(places, 'decimal place')}" if places else "is not a whole number"
            )
            hint = f"round it in the sheet, as =ROUND(..., {places}) does, or declare more places"
            raise BadCell(f"{cut(text)} {problem}", hint)
        return int(fitted) if self.column.type == "int" else Fraction(fitted)

    def _one_currency(self, currency: str, text: str) -> None:
        self._currency = self._currency or currency
        if currency and currency != self._currency:
            message = f"'{cut(text)}' is in {currency}, but the cells above are in {self._currency}"
            raise BadCell(message, "give each currency a column of its own")

    @cached_property
    def _members(self) -> dict[str, str]:
        return {member_name(name): name for name in self.column.members} | {n: n for n in self.column.members}

    @cached_property
    def _ticked(self) -> bool:
        """Whether this is a column of ticks, in which an empty cell says no."""
        texts = {field.text.casefold() for field in self._fields if field.text}
        return self.column.type == "bool" and len(texts) == 1 and texts <= _TICKS


def check(field: Field, dates: bool = False) -> None:
    """Refuse a cell that does not hold what its author meant."""
    if field.fault:
        raise BadCell(*field.fault)
    if field.date and not dates:
        hint = (
            "spreadsheets turn entries such as 1.5 or 3/4 into dates: set the cell's format and type it again"
        )
        raise BadCell(f"the cell holds the date or time {field.text}", hint)
    if field.text.startswith(("#", "Err:")) and _ERROR_VALUE.fullmatch(field.text):
        raise BadCell(f"the cell holds the error {field.text}", "mend its formula")


def member_name(text: str) -> str:
    """A name as it looks: line breaks and runs of any spaces are one space."""
    return normal(" ".join(text.split()))


def _ends(choice: str) -> list[str]:
    text = choice.strip()
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    return [end.strip() for end in _RANGE.split(text)]


def _written(value: Fraction) -> str:
    return f"{Decimal(value.numerator) / value.denominator:f}"
