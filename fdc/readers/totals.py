"""Gives the root a total, such as `TotalPrice`, for each number that two or more features carry.

Whatever a total leaves out, or would have added up had it been written as a number, gets a warning.
"""

import re
from collections.abc import Iterable

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_PLACES
from fdc.core.text import listing
from fdc.model.builder import ModelBuilder
from fdc.model.data import DataSum, is_number, places_of
from fdc.model.expr import Expr, apply
from fdc.model.tree import Attribute, Feature

_CURRENCY = r"(?:[$\u00a3\u00a5\u20ac]|EUR|USD|GBP|CHF)"
_LIKE_A_NUMBER = re.compile(
    rf"""\[? \s* (?:{_CURRENCY}\s*)? [-+]? (?!0[0-9]) (?: [0-9]{{1,3}} (?:[.,'\ \xa0][0-9]{{3}})+ | [0-9]+ )
        (?:[.,][0-9]+)? (?:[eE][-+]?[0-9]+)? (?: \s*{_CURRENCY} | \s*% | \s+[^\W\d]{{1,3}} )? \s* \]?""",
    re.VERBOSE,
)


def looks_like_a_number(data: object) -> bool:
    return isinstance(data, str) and bool(_LIKE_A_NUMBER.fullmatch(data.strip()[:80]))


class Totals:
    """Learns how the numbers are written while the features are read."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.defined: dict[str, list[Attribute]] = {}
        """The numbers that a formula gives, by name."""
        self._units: dict[str, str] = {}
        self._places: dict[str, int] = {}

    def note_unit(self, name: str, unit: str, span: Span) -> None:
        if unit and self._units.setdefault(name, unit) != unit:
            message = f"{name} is in {unit} here but in {self._units[name]} above, and is added up as it is"
            self.report.warning(span, message, "use one unit")

    def note_configurable(self, name: str, has_value: bool, span: Span) -> None:
        fate = "keeps the value given here" if has_value else "has no value, so it is left out"
        hint = "convert the model to .fdf, and give the attribute a range there"
        self.report.warning(span, f"the configurable attribute '{name}' {fate}", hint)

    def note_digits(self, name: str, text: str) -> None:
        """A price that is written 30.10 is shown with cents, though it needs only one place."""
        if (places := text.partition(".")[2]).isdigit():
            self._places[name] = max(self._places.get(name, 0), min(len(places), MAX_PLACES))

    def add_to(self, builder: ModelBuilder, root: Feature) -> None:
        """Call this once all features are in."""
        carriers: dict[str, list[Feature]] = {name: [] for name in self.defined}
        strangers: dict[str, list[Feature]] = {}
        for item in builder.items:
            if isinstance(item, Feature) and item.data:
                for name, data in item.data.items():
                    (carriers if is_number(data) else strangers).setdefault(name, []).append(item)
        self._warn(carriers, strangers)
        for name, features in carriers.items():
            if len(features) + len(self.defined.get(name, ())) > 1:
                self._add(builder, DataSum(root, name, features))

    def _warn(self, carriers: dict[str, list[Feature]], strangers: dict[str, list[Feature]]) -> None:
        def owners(features: Iterable[Feature]) -> str:
            return listing([feature.key for feature in features], most=4)

        for name, features in strangers.items():
            if name in carriers:
                message = f"the {name} of {owners(features)} is not a number, so the total leaves it out"
                self.report.warning(features[0].span, message)
            elif texts := [feature for feature in features if looks_like_a_number(feature.data[name])]:
                message = f"the {name} of {owners(texts)} looks like a number but is text, so it has no total"
                self.report.warning(texts[0].span, message, "if it is one, write it as a plain number")
        usual = {name.casefold(): name for name in sorted(carriers, key=lambda name: len(carriers[name]))}
        for name, features in carriers.items():
            other = usual.get(name.partition(".")[0].casefold(), name)
            if other != name and features:
                message = f"the {name} of {owners(features)} is not added to {other}, as the names differ"
                self.report.warning(features[0].span, message)

    def _add(self, builder: ModelBuilder, data: DataSum) -> None:
        root, name, defined = data.top, data.name, self.defined.get(data.name, [])
        needs = [places_of(part.args[1].value) or 0 for part in data.args]
        places = max([*needs, *(attribute.places for attribute in defined)])
        if places > MAX_PLACES:
            message = (
                f"{name} gets no total, because here it is over the limit of {MAX_PLACES} decimal places"
            )
            self.report.warning(data.carriers[needs.index(places)].span, message, "round it")
            return
        key = wanted = "Total" + "".join(part[:1].upper() + part[1:] for part in name.split("."))
        while key in builder.by_key:
            key += "_"
        if key != wanted:
            message = f"the name '{wanted}' is taken, so the total of {name} is called '{key}'"
            self.report.warning(builder.by_key[wanted].span, message)
        meaning = f"sum of {name} over the selected features"
        total = builder.attribute(
            key, root.span, root, "decimal" if places else "int",
            key=key, places=places, description=f"The {meaning}.",
        )  # fmt: skip
        total.totals, total.unit = name, self._units.get(name, "")
        # Java writes every whole double as 45.0, which asks for no place.
        total.shown_places = written if (written := self._places.get(name, 0)) > 1 else 0
        builder.define(total, with_defined(data, defined), root.span, wording=f"{key} is the {meaning}")


def with_defined(data: DataSum, defined: list[Attribute]) -> Expr:
    parts = [*([data] if data.args else []), *(attribute.expr for attribute in defined)]
    return apply("add", *parts) if defined else data
