"""Numbers, money, dates and a quote's own words in one locale."""

import datetime
import decimal
import json
from decimal import Decimal
from importlib.resources import files

from babel import Locale, UnknownLocaleError, dates, numbers

from fdc.core.errors import InputError
from fdc.core.limits import MAX_DIGITS
from fdc.session.quote import Amount, Choice

_EXACT = decimal.Context(prec=3 * MAX_DIGITS, rounding=decimal.ROUND_HALF_UP)
_USUAL_PLACES = 2


class Wording:
    def __init__(self, name: str) -> None:
        try:
            self.locale = Locale.parse(name.replace("-", "_"))
        except (ValueError, UnknownLocaleError):
            raise InputError(f"unknown locale '{name[:40]}'; write one such as en, en-GB or de-CH") from None
        folder = files("fdc.quote") / "words"
        self.language = self.locale.language if (folder / f"{self.locale.language}.json").is_file() else "en"
        self.words: dict[str, str] = json.loads((folder / f"{self.language}.json").read_text("utf-8"))

    def number(self, value: Amount) -> str:
        """With the places that it is given."""
        places = _places(value)
        pattern = numbers.parse_pattern(self.locale.decimal_formats[None])
        whole = pattern.pattern.partition(";")[0].partition(".")[0]
        with decimal.localcontext(_EXACT):
            return numbers.format_decimal(
                Decimal(value), whole + f".{'0' * places}" * bool(places), self.locale
            )

    def money(self, value: Amount, currency: str | None) -> str:
        """With the currency's own places. A rate that is declared with more than two keeps them all."""
        if not currency:
            return self.number(value)
        rounded = _places(value) <= _USUAL_PLACES
        with decimal.localcontext(_EXACT):
            return numbers.format_currency(
                Decimal(value), currency, locale=self.locale, decimal_quantization=rounded
            )

    def value(self, choice: Choice) -> str:
        if isinstance(choice.value, bool):
            return self.words["yes" if choice.value else "no"]
        text = choice.text if choice.type == "enum" else self.money(choice.value, choice.currency)
        return f"{text}\N{NO-BREAK SPACE}{choice.unit}" if choice.unit else text

    def date(self, day: datetime.date) -> str:
        return dates.format_date(day, "long", self.locale)


def _places(value: Amount) -> int:
    return len(str(value).partition(".")[2])
