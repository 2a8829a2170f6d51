"""Saved configurations and exported products."""

import csv
import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from fdc.core.diagnostics import Source
from fdc.core.errors import InputError, Report
from fdc.core.files import StrPath, read_source, write_atomically
from fdc.core.limits import MAX_DIGITS
from fdc.core.text import listing
from fdc.model.evaluate import broken_rules
from fdc.model.tree import Item, Model, Rule

FORMAT = 1

Values = Mapping[str, bool | int | str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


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
    if os.path.isfile(path) and os.path.getsize(path):
        try:
            read_configuration(path)
        except InputError:
            message = "exists and is not a configuration that this version can read; choose another name"
            raise InputError(f"{os.fspath(path)} {message}") from None
    write_atomically(path, configuration_text(decisions))


def read_configuration(path: StrPath) -> list[str]:
    report = Report()
    source = read_source(path, report)
    data = _json(source, report)
    hint = 'a saved configuration is {"format": 1, "decisions": ["Name", ...]}'
    version = data.get("format") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise report.fatal(source.span(0), "this is not a saved configuration", hint)
    if version > FORMAT:
        message = f"this configuration has format {version}, which is newer than format {FORMAT} of this fdc"
        raise report.fatal(
            source.span(max(source.text.find('"format"'), 0)), message, "upgrade fdc to open it"
        )
    decisions = data.get("decisions")
    if not isinstance(decisions, list) or not all(isinstance(text, str) for text in decisions):
        raise report.fatal(
            source.span(0), "the configuration is damaged: 'decisions' is not a list of texts", hint
        )
    return decisions


def product_text(product: Values, format: str) -> str:
    """A product as `json` or `csv`."""
    if format == "json":
        return json.dumps(product, indent=2, ensure_ascii=False) + "\n"
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["key", "value"])
    writer.writerows([_cell(key), _cell(value)] for key, value in product.items())
    return out.getvalue()


def export_product(path: StrPath, product: Values) -> None:
    format = os.path.splitext(path)[1][1:].lower()
    if format not in ("json", "csv"):
        raise InputError(f"cannot export to {os.fspath(path)}: the name must end in .json or .csv")
    write_atomically(path, product_text(product, format))


def raw_values(model: Model, product: Values) -> list[int]:
    """The inverse of `Model.json`."""
    values = [1] * len(model.items)
    for item in model.keyed:
        raw = _raw(item, product.get(item.key))
        if raw is None:
            raise InputError(f"the product has no proper value for {item.key}")
        values[item.index] = raw
    return values


def verify_product(model: Model, path: StrPath) -> list[Rule]:
    """The rules that an exported product breaks, by the plain evaluator."""
    report = Report()
    source = read_source(path, report)
    given = (
        _json_product(source, report)
        if source.text.lstrip()[:1] in ("{", "[")
        else _csv_product(source, report)
    )
    for key, value in given.items():
        place = source.span(max(source.text.find(key), 0))
        item = model.by_key.get(key)
        if item is None:
            report.error(place, f"the model has no '{key}'", "is the product from another model?")
        elif _raw(item, value) is None:
            kind = listing(item.members, "or") or (
                "true or false" if item.type == "bool" else f"a number such as {item.show(120)}"
            )
            report.error(place, f"{key} cannot be '{str(value)[:80]}'", f"write {kind}")
    missing = [item.key for item in model.keyed if item.key not in given]
    if missing:
        report.error(
            source.span(0), f"the product has no value for {listing(missing)}", "a product gives every key"
        )
    report.raise_errors()
    return broken_rules(model, raw_values(model, given))


def _cell(value: bool | int | str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return f"'{text}" if text.startswith(_FORMULA_STARTS) and _number(text) is None else text


def _json(source: Source, report: Report) -> Any:
    try:
        return json.loads(source.text, parse_float=str)
    except (ValueError, RecursionError) as error:
        message = f"the file is damaged: it is not JSON ({getattr(error, 'msg', 'too large or too deep')})"
        raise report.fatal(source.span(getattr(error, "pos", 0)), message, "it was left as it is") from None


def _json_product(source: Source, report: Report) -> dict[str, Any]:
    """Also takes the output of `fdc solve --json`, if that has one product."""
    data = _json(source, report)
    if isinstance(data, dict) and isinstance(data.get("products"), list):
        data = data["products"][0] if len(data["products"]) == 1 else None
    if not isinstance(data, dict) or isinstance(data.get("decisions"), list):
        raise report.fatal(
            source.span(0), "this is not one product", "write one with 'fdc solve -o product.json'"
        )
    return data


def _csv_product(source: Source, report: Report) -> dict[str, Any]:
    header = next((line for line in source.text.split("\n") if "key" in line.lower()), "")
    reader = csv.reader(
        io.StringIO(source.text), delimiter=max(",;\t", key=header.count), skipinitialspace=True
    )
    given: dict[str, Any] = {}
    titles: list[str] = []
    try:
        for row in reader:
            place = source.span(source.line_starts[reader.line_num - 1])
            while row and not row[-1].strip():
                row.pop()
            cells = [cell.strip().removeprefix("'") for cell in row]
            if not titles:
                lowered = [cell.lower() for cell in cells]
                titles = lowered if {"key", "value"} <= set(lowered) else []
            elif cells:
                fields = dict(zip(titles, cells, strict=False))
                key, value = fields.get("key"), fields.get("value")
                if key is None or value is None or len(cells) > len(titles):
                    hint = "put quotes around text with a comma"
                    report.error(place, "a row must have a key and a value", hint)
                elif given.setdefault(key, value) != value:
                    report.error(place, f"{key} has two values", "keep one row for each key")
    except csv.Error as error:
        raise report.fatal(source.span(0), f"the file is damaged: it is not CSV ({error})") from None
    if not titles:
        raise report.fatal(
            source.span(0), "this is not a product", "a CSV product starts with the row key,value"
        )
    return given


def _number(text: str) -> Fraction | None:
    digits = text.removeprefix("-").replace(".", "", 1)
    return Fraction(text) if digits.isascii() and digits.isdigit() and len(digits) <= MAX_DIGITS else None


def _raw(item: Item, value: object) -> int | None:
    text = str(value)
    if item.type == "bool":
        return {"true": 1, "false": 0}.get(text.lower())
    if item.members:
        return item.members.index(text) if text in item.members else None
    number = _number(text)
    steps = None if number is None else number * 10**item.places
    return steps.numerator if steps is not None and steps.denominator == 1 else None
