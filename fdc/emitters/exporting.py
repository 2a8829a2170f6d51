"""What the writers of `convert` share: names that stay distinct, and one warning for each kind of loss."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.text import listing

_WIDTH = 110
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class Namespace:
    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._uses = Counter(taken)

    def claim(self, wanted: str) -> str:
        """`wanted` on one line, with a number after it if it is taken."""
        name = wanted = _CONTROL.sub(" ", wanted)
        while name in self._uses:
            self._uses[wanted] += 1
            name = f"{wanted}_{self._uses[wanted]}"
        self._uses[name] = 1
        return name


def warn_once(report: Report, what: str, cases: Sequence[tuple[str, Span]], hint: str = "") -> None:
    """One warning, at the first of the cases, that lists them after `what`."""
    if cases:
        names = list(dict.fromkeys(name for name, _ in cases))
        report.warning(cases[0][1], f"{what} {listing(names, most=5)}", hint)


def filled(words: Iterable[str], first: str, later: str) -> list[str]:
    """The words in lines of a readable width, which start with `first` and then with `later`."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) < _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append((later if lines else first) + word)
    return lines
