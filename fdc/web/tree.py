"""The visible tree as `GET /api/model` gives it. Fields that are empty or false are left out."""

import re
from fractions import Fraction
from typing import Any

from fdc.model.names import quoted
from fdc.model.printing import numeral
from fdc.model.tree import Attribute, Constant, Data, Feature, Group, Item, Look
from fdc.pipeline import lower
from fdc.web.hiding import Veil
from fdc.web.pictures import Pictures

Json = dict[str, Any]


def tree_json(veil: Veil, pictures: Pictures) -> Json:
    """Also allows each picture that it names."""
    model = veil.model
    domains = lower(model).domains
    constants: dict[Feature, list[Constant]] = {}
    for constant in model.constants:
        if constant not in veil.constants:
            constants.setdefault(constant.parent, []).append(constant)

    def look_json(look: Look) -> Json:
        currency = look.money if isinstance(look.money, Attribute) and veil.shows(look.money) else None
        return _given(
            label=look.label,
            unit=look.unit,
            money=look.money is not None,
            currency=look.money if isinstance(look.money, str) else "",
            currency_in=currency and currency.key,
            image=look.image and pictures.allow(look),
            swatch=look.swatch,
            description=look.description,
            required=look.required,
            line=look.line is not None,
        )

    def item_json(item: Item, **fields: Any) -> Json:
        names = {"key": item.key, "name": item.name, "spelling": item.spelling}
        return names | _given(description=item.description, **fields) | look_json(item.look)

    def attribute_json(attribute: Attribute) -> Json:
        shown = veil.listed.get(attribute, range(len(attribute.members)))
        members = [attribute.members[raw] for raw in shown]
        looks = [look_json(attribute.member_looks[raw]) for raw in shown if attribute.member_looks]
        values = attribute.json_set(domains[attribute.index]) if attribute.numeric else members
        return item_json(
            attribute,
            type=attribute.type,
            spellings=[quoted(member) for member in members],
            looks=any(looks) and looks,
            derived=not attribute.question,
            unit=attribute.unit,
            totals=attribute.totals,
            shown_places=attribute.shown_places > attribute.places and attribute.shown_places,
            secret=attribute.look.secret and attribute in veil.listed,
            part=attribute.absent is not None,
        ) | {"values": [False, True] if attribute.type == "bool" else values}

    def group_json(group: Group) -> Json:
        keys = [member.key for member in group.members if veil.shows(member)]
        return {
            "low": max(0, group.low - len(group.members) + len(keys)),
            "high": group.high,
            "members": keys,
        }

    def feature_json(feature: Feature) -> Json:
        attributes = [attribute for attribute in feature.attributes if veil.shows(attribute)]
        children = [child for child in feature.children if veil.shows(child)]
        inside: list[Item] = [*attributes, *children]
        ordered = sorted(inside, key=lambda item: item.index)
        instance = re.search(r"\[(\d+)\]$", feature.spelling)
        return item_json(
            feature,
            mandatory=feature.mandatory,
            abstract=feature.abstract,
            synthetic=feature.synthetic,
            part=feature.part,
            instance=instance and int(instance[1]),
            data={name: _data_json(data) for name, data in veil.data(feature).items()},
            constants={constant.name: look_json(constant.look) for constant in constants.get(feature, ())},
            attributes=list(map(attribute_json, attributes)),
            groups=[group_json(group) for group in feature.groups if any(map(veil.shows, group.members))],
            children=list(map(feature_json, children)),
            order=model.format == "fdf" and ordered != inside and [item.key for item in ordered],
        )

    price = model.price and veil.shows(model.price) and model.price.key
    return {"name": model.root.name, "format": model.format, "root": feature_json(model.root)} | _given(
        price=price, digest=model.digest
    )


def _given(**fields: Any) -> Json:
    return {name: value for name, value in fields.items() if value}


def _data_json(data: Data) -> bool | int | str:
    if not isinstance(data, Fraction):
        return data
    return data.numerator if data.denominator == 1 else numeral(data)[0]
