"""What the readers of imported formats share: numbers, names and the wording of common errors."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from fdc.core.diagnostics import Span
from fdc.core.errors import ModelError, Report
from fdc.core.limits import MAX_DIGITS, MAX_NESTING, MAX_NUMBER, MAX_VARIABLES
from fdc.core.text import listing, nearest
from fdc.model.expr import Number

_NUMBER = re.compile(r"[-+]?(?P<digits>[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?P<exponent>[-+]?[0-9]+))?")


def normal(name: str) -> str:
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def cut(text: str) -> str:
    """A piece of the file, short enough for a message."""
    return text if len(text) <= 60 else text[:57] + "..."


def is_numeral(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def read_number(text: str, span: Span, report: Report) -> Number:
    """The exact value: an `int` unless there is a point or an exponent. After an error it is 0."""
    match = _NUMBER.fullmatch(text)
    if not match:
        report.error(span, f"'{cut(text)}' is not a number", "write it like 1250 or 12.5, with no separators")
        return 0
    digits, exponent = match["digits"], match["exponent"] or ""
    # The lengths come first, because working out 1e999999999 would not end.
    if len(digits.replace(".", "")) <= MAX_DIGITS and len(exponent) <= 4:
        number = int(text) if digits.isdigit() and not exponent else Fraction(text)
        if abs(number.numerator) < MAX_NUMBER and number.denominator < MAX_NUMBER:
            return number
    report.error(span, f"the number is over the limit of {MAX_DIGITS} digits")
    return 0


def read_bounds(low: str, high: str, span: Span, report: Report) -> tuple[int, int | None]:
    """The ends of a cardinality, given as digits. The upper one may be `*`, which gives None."""
    least = int(read_number(low, span, report))
    most = None if high == "*" else int(read_number(high, span, report))
    if most is not None and least > most:
        report.error(span, f"the lower bound {least} is above the upper bound {most}", "swap them")
    return least, most


def suggestion(name: str, names: Iterable[str], otherwise: str = "") -> str:
    """The hint for an unknown name."""
    near = [f"'{other}'" for other in nearest(name, names)]
    return f"did you mean {listing(near, 'or')}?" if near else otherwise


def too_deep(span: Span, report: Report) -> ModelError:
    return report.fatal(span, f"the nesting is over the limit of {MAX_NESTING} levels")


def too_many(span: Span, report: Report, hint: str = "") -> ModelError:
    return report.fatal(span, f"the model is over the limit of {MAX_VARIABLES:,} variables", hint)
