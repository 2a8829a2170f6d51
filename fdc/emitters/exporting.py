"""What the writers of `convert` share: names that stay distinct, and one warning for each kind of loss."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.intset import IntSet
from fdc.core.text import listing
from fdc.ir.problem import Problem
from fdc.model.data import DataSum
from fdc.model.decisions import all_values, or_absent
from fdc.model.expr import Expr
from fdc.model.tree import PLAIN, Attribute, Item, Model

BUDGET = 500_000
"""How many combinations of values a format without numbers may spell out for the arithmetic."""
_MOST_VALUES = 1_000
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


def warn_of_extras(format: str, model: Model, report: Report) -> None:
    """What only FdFeatures can hold, and bears on no product."""
    shown = [item for item in model.items if item.look != PLAIN or item.member_looks]
    columns = [column for attribute in model.attributes for column in attribute.columns.values()]
    losses = {
        "the defaults": [(default.text, default.span) for default in model.defaults],
        "the annotations of": [(item.key, item.span) for item in shown],
        "the catalogues, apart from what rules use of": [(column.name, column.span) for column in columns],
        "the notes": [(f"on line {note.span.line}", note.span) for note in model.notes],
        "the tests": [(f"'{test.name}'", test.span) for test in model.tests],
    }
    for what, cases in losses.items():
        warn_once(report, f"{format} leaves out {what}", cases)


def is_plain_total(attribute: Attribute) -> bool:
    """Whether it only adds up data, so that reading the data makes it again."""
    return bool(attribute.totals) and isinstance(formula_of(attribute), DataSum)


def formula_of(attribute: Attribute) -> Expr:
    """What a reader defined a number by, before rounding."""
    formula = attribute.clauses[0].test.args[1]
    return formula.args[0] if formula.op == "round" else formula


def listed_values(item: Item, problem: Problem) -> IntSet:
    """The raw values that a format without numbers lists. Even a core feature keeps both of its own."""
    if not item.numeric:
        return all_values(item)
    values = IntSet.single(0) if problem.void else problem.domains[item.index]
    return or_absent(item, values if item.present(values) else values | IntSet.single(values.high + 1))


def check_sizes(format: str, items: Iterable[Item], problem: Problem, report: Report) -> None:
    """Raises `ModelError` if a number has too many values to list, or for any earlier error."""
    for item in items:
        if item.numeric and (size := item.present(listed_values(item, problem)).size) > _MOST_VALUES:
            message = (
                f"{format} cannot express {item.key}: it may have {size:,} values, and each needs a name"
            )
            report.error(item.span, message, f"narrow it to {_MOST_VALUES:,} values, or convert to UVL")
    report.raise_errors()


def filled(words: Iterable[str], first: str, later: str) -> list[str]:
    """The words in lines of a readable width, which start with `first` and then with `later`."""
    lines: list[str] = []
    for word in words:
        if lines and len(lines[-1]) + len(word) < _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append((later if lines else first) + word)
    return lines
