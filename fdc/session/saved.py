"""Saved configurations and exported products, fdc's own and those of FeatureIDE and flamapy."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fdc.core.errors import InputError, Report
from fdc.core.files import StrPath, read_bytes, write_atomically
from fdc.model.tree import Model, Rule
from fdc.readers.configurations import FORMAT, Configuration, parse_configuration, unknown_kind
from fdc.session.entries import decisions_of, exact_number, raw_of, rules_broken_by

Values = Mapping[str, bool | int | str | None]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'", " ")


@dataclass
class Loaded:
    """The decisions that still fit, and each other one with its reason."""

    kept: list[str] = field(default_factory=list)
    dropped: list[tuple[str, str]] = field(default_factory=list)

    def as_dict(self) -> dict[str, Any]:
        return {
            "kept": self.kept,
            "dropped": [{"decision": text, "reason": why} for text, why in self.dropped],
        }


def configuration_text(decisions: Iterable[str]) -> str:
    return json.dumps({"format": FORMAT, "decisions": list(decisions)}, indent=2, ensure_ascii=False) + "\n"


def write_configuration(path: StrPath, decisions: Iterable[str]) -> None:
    """Refuses to replace a file that is not a configuration of this format, since that would lose it."""
    if os.path.isfile(path) and os.path.getsize(path) and not is_own_configuration(path):
        message = "exists and is not a configuration that this version can write; choose another name"
        raise InputError(f"{os.fspath(path)} {message}")
    write_atomically(path, configuration_text(decisions))


def is_own_configuration(path: StrPath) -> bool:
    try:
        return _parsed(path, Report()).decisions is not None
    except InputError:
        return False


def read_configuration(path: StrPath, model: Model | None = None) -> list[str]:
    """The decisions of a configuration or a product. Only fdc's own configurations need no model."""
    return decisions_in(os.fspath(path), read_bytes(path, Report()), model)


def decisions_in(name: str, data: bytes, model: Model | None) -> list[str]:
    """`read_configuration` for an upload. The name gives the extension and the place of errors."""
    report = Report()
    file = parse_configuration(name, data, report)
    if file.decisions is not None:
        return file.decisions
    if model is None:
        raise unknown_kind(file.source, report, "it is a product, or from another tool")
    return decisions_of(file, model, report)


def product_text(product: Values, format: str, model: Model | None = None) -> str:
    """A product as `json`, `csv` or, given the model, as FeatureIDE's `xml`."""
    if format == "json":
        return json.dumps(product, indent=2, ensure_ascii=False) + "\n"
    if format == "xml" and model:
        from fdc.emitters.markup import configuration_xml

        return configuration_xml(model, product)
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["key", "value"])
    writer.writerows([csv_cell(key), csv_cell(value)] for key, value in product.items())
    return out.getvalue()


def export_product(path: StrPath, product: Values, model: Model | None = None) -> None:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in ("json", "csv", "xml") or (format == "xml" and not model):
        endings = ".json, .csv or .xml" if model else ".json or .csv"
        raise InputError(f"cannot export to {os.fspath(path)}: the name must end in {endings}")
    write_atomically(path, product_text(product, format, model))


def csv_cell(value: bool | int | str | None) -> str:
    """Text that a spreadsheet would run as a formula, or trim, gets a leading apostrophe."""
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and exact_number(text) is None else text


def raw_values(model: Model, product: Values) -> list[int]:
    """The inverse of `Model.json`."""
    values = [1] * len(model.items)
    for item in model.keyed:
        raw = raw_of(item, product.get(item.key))
        if raw is None:
            raise InputError(f"the product has no proper value for {item.key}")
        values[item.index] = raw
    return values


def verify_product(model: Model, path: StrPath, report: Report | None = None) -> list[Rule]:
    """The rules that a product in a file breaks, by the plain evaluator. Warnings go to `report`."""
    report = report or Report()
    file = _parsed(path, report)
    if file.decisions is not None:
        hint = "write one with 'fdc solve --load FILE -o product.json'"
        raise report.fatal(file.source.span(0), "this is not one product, but a list of decisions", hint)
    return rules_broken_by(file, model, report)


def _parsed(path: StrPath, report: Report) -> Configuration:
    return parse_configuration(os.fspath(path), read_bytes(path, report), report)
