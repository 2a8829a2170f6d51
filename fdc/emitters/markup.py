"""Writes XML elements, and a product as a FeatureIDE configuration."""

import re
from collections.abc import Mapping

from fdc.core.errors import InputError
from fdc.model.tree import Model

DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="no"?>'
FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""XML has no way to write these."""

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_QUOTES = str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


def escaped(text: str) -> str:
    return FORBIDDEN.sub(" ", text).translate(_ESCAPES)


def element(tag: str, attributes: Mapping[str, str], inside: list[str]) -> list[str]:
    """The lines of an element, around those `inside` it."""
    start = tag + "".join(f' {k}="{escaped(v).translate(_IN_QUOTES)}"' for k, v in attributes.items())
    return [f"<{start}>", *[f"\t{line}" for line in inside], f"</{tag}>"] if inside else [f"<{start}/>"]


def configuration_xml(model: Model, product: Mapping[str, bool | int | str | None]) -> str:
    """Every feature as a manual choice. Totals are left out, since reading makes them again."""
    lines = []
    for feature in model.features:
        if feature.synthetic:
            continue
        values = {
            attribute.name: str(value).lower() if isinstance(value, bool) else str(value)
            for attribute in feature.attributes
            if not attribute.totals and (value := product[attribute.key]) is not None
        }
        if FORBIDDEN.search("".join([feature.key, *values, *values.values()])):
            raise InputError(f"XML cannot hold the control character in {feature.key}; export it as .json")
        inside = [element("attribute", {"name": k, "value": v}, [])[0] for k, v in values.items()]
        manual = "selected" if product[feature.key] else "unselected"
        lines += element("feature", {"manual": manual, "name": feature.key}, inside)
    return "\n".join([DECLARATION, *element("configuration", {}, lines), ""])
