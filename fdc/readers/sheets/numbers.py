"""Every way in which a number that someone typed or a spreadsheet printed can be read."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from fdc.core.limits import MAX_DIGITS

# Only known words count as a currency, so that `12 k` or `3 TB` is never taken for 12 or 3.
_CURRENCIES = (
    r"AED|ARS|AUD|BGN|BRL|CAD|CHF|CLP|CNY|COP|CZK|DKK|EGP|EUR|GBP|HKD|HUF|IDR|ILS|INR|ISK|JPY|KRW|MXN|MYR"
    r"|NGN|NOK|NZD|PHP|PLN|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TRY|TWD|UAH|USD|VND|ZAR"
    r"|Euro|S?Fr\.|kr\.?|Rs\.?|zł|Kč|Ft|lei|円|元|(?:US|CA?|AU?|NZ|HK|NT|MX|R|S)?\$|[£¥฿\u20a0-\u20c0]"
)
_SAME_CURRENCY = {"EUR": "€", "Euro": "€", "GBP": "£", "USD": "$", "US$": "$", "JPY": "¥", "Fr.": "CHF"}
_MONEY = re.compile(
    rf"""(?P<open>\()?\ ?(?P<sign>[-+])?\ ?(?:(?P<before>{_CURRENCIES})\ ?)?
    (?P<inner>[-+(])?\ ?(?P<digits>[0-9.,](?:[0-9.,'\ ]*[0-9])?)(?:[eE](?P<exponent>[-+]?[0-9]{{1,2}}))?
    (?P<whole>[.,]--?)?(?P<minus>-)?\ ?(?P<close>\))?\ ?
    (?:(?P<after>{_CURRENCIES})|(?P<percent>%))?\ ?(?P<end>\))?""",
    re.VERBOSE,
)
_PLAIN = str.maketrans("\u2212\u2013\u2014\u2019\u00a0\u202f\u2009", "---'   ")


def _digits(point: str, groups: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<mark>[{groups}])[0-9]{{3}}(?:(?P=mark)[0-9]{{3}})*"
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if point == "." else ""
    return re.compile(rf"(?P<whole>{grouped}{lakhs}|[0-9]*)(?:[{point}](?P<part>[0-9]+))?")


_BY_POINT = {".": _digits(".", ",' "), ",": _digits(",", ".' ")}


class Readings(NamedTuple):
    """`values` has the number for each decimal mark under which the text is one."""

    values: dict[str, Fraction]
    currency: str = ""
    percent: bool = False
    rounded: bool = False
    """Written like 1.23E+11, as spreadsheets print a number whose last digits they drop."""


def same_currency(sign: str) -> str:
    return _SAME_CURRENCY.get(sign, sign)


def readings(text: str) -> Readings | None:
    """None if the text is no number."""
    if not text.isascii():
        # Full-width forms only: NFKC would also turn the ² of 10² into a digit.
        text = re.sub("[\uff01-\uffe6]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        text = text.translate(_PLAIN)
    match = _MONEY.fullmatch(" ".join(text.removeprefix("'").split())) if len(text) <= MAX_DIGITS else None
    if not match:
        return None
    signs = [match[name] for name in ("open", "sign", "inner", "minus") if match[name]]
    closed = [match[name] for name in ("close", "end") if match[name]]
    marks = [match[name] for name in ("before", "after", "percent") if match[name]]
    if len(signs) > 1 or len(marks) > 1 or signs.count("(") != len(closed):
        return None
    exponent = int(match["exponent"] or 0)
    scale = exponent - 2 * bool(match["percent"])
    values = {}
    for point, pattern in _BY_POINT.items():
        # `12,-` is a whole price.
        found = pattern.fullmatch(match["digits"] + (match["whole"][0] + "0" if match["whole"] else ""))
        if found:
            part = found["part"] or ""
            digits = int(re.sub("[^0-9]", "", found["whole"]) + part)
            shift = scale - len(part)
            value = Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)
            values[point] = -value if signs and signs != ["+"] else value
    if not values:
        return None
    currency = same_currency(match["before"] or match["after"] or "")
    rounded = exponent >= sum(map(str.isdigit, match["digits"])) and match["digits"].rstrip("0.,") != "1"
    return Readings(values, currency, bool(match["percent"]), rounded)


def without_noise(value: Fraction, places: int) -> Fraction | None:
    """The value if it fits the places, or does once the error of binary arithmetic is dropped."""
    if 10**places % value.denominator == 0:
        return value
    near = round(value, places)
    error = abs(value - near)
    digits = len(str(abs(value.numerator) * 10**30 // value.denominator).strip("0"))
    return near if digits >= 13 and error * 10 ** (places + 6) < 1 else None
