"""The feature tree as `GET /api/model` gives it. Fields that are empty or false are left out."""

from fractions import Fraction
from typing import Any

from fdc.model.names import quoted
from fdc.model.printing import numeral
from fdc.model.tree import Attribute, Data, Feature, Item, Model
from fdc.pipeline import lower


def tree_json(model: Model) -> dict[str, Any]:
    domains = lower(model).domains

    def attribute_json(attribute: Attribute) -> dict[str, Any]:
        values = attribute.json_set(domains[attribute.index]) if attribute.numeric else attribute.members
        return _item_json(
            attribute,
            type=attribute.type,
            spellings=[quoted(member) for member in attribute.members],
            derived=attribute.derived,
            unit=attribute.unit,
            totals=attribute.totals,
        ) | {"values": [False, True] if attribute.type == "bool" else values}

    def feature_json(feature: Feature) -> dict[str, Any]:
        return _item_json(
            feature,
            mandatory=feature.mandatory,
            abstract=feature.abstract,
            synthetic=feature.synthetic,
            data={name: _data_json(data) for name, data in feature.data.items()},
            attributes=[attribute_json(attribute) for attribute in feature.attributes],
            groups=[
                {"low": group.low, "high": group.high, "members": [member.key for member in group.members]}
                for group in feature.groups
            ],
            children=[feature_json(child) for child in feature.children],
        )

    return {"name": model.root.name, "format": model.format, "root": feature_json(model.root)}


def _item_json(item: Item, **fields: Any) -> dict[str, Any]:
    given = {name: value for name, value in {"description": item.description, **fields}.items() if value}
    return {"key": item.key, "name": item.name, "spelling": item.spelling, **given}


def _data_json(data: Data) -> bool | int | str:
    if not isinstance(data, Fraction):
        return data
    return data.numerator if data.denominator == 1 else numeral(data)[0]
