"""Gives the root a total, such as `TotalPrice`, for each number that two or more features carry."""

from collections.abc import Mapping

from fdc.core.limits import MAX_PLACES
from fdc.model.builder import ModelBuilder
from fdc.model.data import DataSum, is_number, places_of
from fdc.model.tree import Feature


def add_totals(builder: ModelBuilder, root: Feature, units: Mapping[str, str]) -> None:
    """Call this once all features are in. `units` holds the unit of the data that has one, by name."""
    carriers: dict[str, list[Feature]] = {}
    strangers: dict[str, Feature] = {}
    for item in builder.items:
        if isinstance(item, Feature) and item.data:
            for name, data in item.data.items():
                if is_number(data):
                    carriers.setdefault(name, []).append(item)
                else:
                    strangers.setdefault(name, item)
    for name, features in carriers.items():
        if len(features) < 2:
            continue
        _add_total(builder, DataSum(root, name, features), units.get(name, ""))
        if stranger := strangers.get(name):
            message = f"the {name} of {stranger.key} is not a number, so the total leaves it out"
            builder.report.warning(stranger.span, message)


def _add_total(builder: ModelBuilder, total: DataSum, unit: str) -> None:
    root, name = total.top, total.name
    needs = [places_of(part.args[1].value) or 0 for part in total.args]
    places = max(needs)
    if places > MAX_PLACES:
        message = f"{name} gets no total, because here it is over the limit of {MAX_PLACES} decimal places"
        builder.report.warning(total.carriers[needs.index(places)].span, message, "round it")
        return
    key = wanted = "Total" + "".join(part[:1].upper() + part[1:] for part in name.split("."))
    while key in builder.by_key:
        key += "_"
    if key != wanted:
        message = f"the name '{wanted}' is taken, so the total of {name} is called '{key}'"
        builder.report.warning(builder.by_key[wanted].span, message)
    meaning = f"sum of {name} over the selected features"
    attribute = builder.attribute(
        key, root.span, root, "decimal" if places else "int",
        key=key, places=places, description=f"The {meaning}.",
    )  # fmt: skip
    attribute.totals, attribute.unit = name, unit
    builder.define(attribute, total, root.span, wording=f"{key} is the {meaning}")
