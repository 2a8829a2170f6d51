"""Reads the files in which fdc, FeatureIDE and flamapy keep configurations and products.

The kind is told by the content, and by the extension where the content has no mark of its own. Nothing here
knows a model: the result says only what the file says. A file that cannot be read raises `ModelError`.
"""

import csv
import io
import json
import os
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import ModelError, Report
from fdc.core.files import decode
from fdc.core.packed import unpacked_name
from fdc.readers.common import cut, normal

FORMAT = 1
"""Of fdc's own saved configurations."""

_OWN_HINT = 'a saved configuration is {"format": 1, "decisions": ["Name", ...]}'
_KINDS_HINT = (
    "fdc reads its own .json and .csv, FeatureIDE's .xml and .config, and flamapy's .csvconf and .json"
)
_LISTS = (".config", ".equation", ".expression")
_LISTED = re.compile(r'^[ \t]*#.*|"(?P<quoted>[^"\n]+)"|(?P<plain>[^\s"]+)|"', re.MULTILINE)
_STATES = {"selected": True, "unselected": False, "undefined": None}

Value = bool | str | None


class Entry(NamedTuple):
    """A name and its value. Numbers stay text, and None is no value."""

    name: str
    value: Value
    span: Span
    owner: str = ""
    """The feature of which `name` is an attribute, if the file says so."""
    automatic: bool = False
    """Whether the value only followed from the others."""


@dataclass
class Configuration:
    """Either `decisions`, as fdc saves them, or `entries`."""

    source: Source
    entries: list[Entry] = field(default_factory=list)
    decisions: list[str] | None = None
    guessed: bool = False
    """Whether any JSON object or table would have passed for it."""


def parse_configuration(name: str, data: bytes, report: Report) -> Configuration:
    extension = os.path.splitext(unpacked_name(name))[1].lower()
    start = data[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1]
    if start == b"<":
        found = _from_xml(name, data, report)
    elif start in (b"{", b"["):
        found = _from_json(decode(name, data, report), report)
    elif extension in _LISTS:
        found = _from_list(decode(name, data, report), report)
    elif extension in (".csv", ".csvconf", ".tsv") or re.search(rb"(?i)key|true|false", data[:4096]):
        found = _from_csv(name, data, report, sure=extension == ".csvconf")
    else:
        raise unknown_kind(Source(name, ""), report, "the file is empty" if not start else "")
    report.raise_errors()
    return found


def unknown_kind(source: Source, report: Report, because: str = "") -> ModelError:
    message = "this is not a saved configuration: " + (because or "the file is of an unknown kind")
    return report.fatal(Source(source.name, "").span(0), message, _KINDS_HINT)


def _from_xml(name: str, data: bytes, report: Report) -> Configuration:
    from fdc.readers.markup import parse_xml

    top = parse_xml(name, data, report, with_lines="")
    if top.tag in ("featureModel", "extendedFeatureModel", "feature_model"):
        raise unknown_kind(top.source, report, "it is a feature model")
    if top.tag not in ("configuration", "extendedConfiguration"):
        raise unknown_kind(top.source, report, f"<{top.tag}> starts a file of an unknown kind")
    found = Configuration(top.source)
    for element in top.children:
        feature = normal(element.attributes.get("name", ""))
        if element.tag != "feature" or not feature:
            report.error(element.span, f"expected <feature> with a name, found <{element.tag}>")
            continue
        for how in ("manual", "automatic"):
            state = element.attributes.get(how, "undefined").strip().lower()
            if state not in _STATES:
                hint = "write selected, unselected or undefined"
                report.error(element.span, f"{how} cannot be '{cut(state)}'", hint)
            elif _STATES[state] is not None:
                found.entries.append(Entry(feature, _STATES[state], element.span, "", how == "automatic"))
        for child in element.children:
            given = child.attributes
            if child.tag == "attribute" and {"name", "value"} <= given.keys():
                found.entries.append(Entry(normal(given["name"]), given["value"], child.span, feature))
            else:
                report.error(child.span, f"expected <attribute> with a name and a value, found <{child.tag}>")
    return found


def _from_list(source: Source, report: Report) -> Configuration:
    """FeatureIDE's list of the selected features. Names with spaces are in quotes."""
    found = Configuration(source)
    for match in _LISTED.finditer(source.text):
        if name := match["quoted"] or match["plain"]:
            found.entries.append(Entry(normal(name), True, source.span(*match.span())))
        elif match[0] == '"':
            report.error(source.span(match.start()), "the closing quote is missing from this line")
    if found.entries and re.match(r"CONFIG_\w+=", found.entries[0].name):
        raise unknown_kind(source, report, "it is a Kconfig file")
    return found


def _from_json(source: Source, report: Report) -> Configuration:
    try:
        data = json.loads(source.text, parse_float=str)
    except (ValueError, RecursionError) as error:
        message = f"the file is damaged: it is not JSON ({getattr(error, 'msg', 'too large or too deep')})"
        raise report.fatal(source.span(getattr(error, "pos", 0)), message, "it was left as it is") from None
    if not isinstance(data, dict) or not data:
        raise unknown_kind(source, report)
    if isinstance(data.get("decisions"), list) or (type(data.get("format")) is int and len(data) <= 2):
        return Configuration(source, decisions=_own_decisions(data, source, report))
    if isinstance(products := data.get("products"), list):
        if len(products) != 1 or not isinstance(products[0], dict):
            hint = "write one with 'fdc solve -o product.json'"
            raise report.fatal(source.span(0), "this is not one product", hint)
        data = products[0]
    elif isinstance(data.get("config"), dict):
        # The UVL language server's form, which flamapy writes as .uvl.json.
        data = data["config"]
    found, at = Configuration(source, guessed=True), 0
    for name, value in data.items():
        at = _place(source.text, name, at)
        plain = value if isinstance(value, Value) else json.dumps(value)
        found.entries.append(Entry(normal(name), plain, source.span(at)))
    return found


def _place(text: str, key: str, start: int) -> int:
    for escaped in (False, True):
        if (at := text.find(json.dumps(key, ensure_ascii=escaped), start, start + 10_000)) >= 0:
            return at + 1
    return start


def _own_decisions(data: dict[str, Any], source: Source, report: Report) -> list[str]:
    version, decisions = data.get("format"), data.get("decisions")
    if type(version) is not int or version < 1:
        raise report.fatal(source.span(0), "this is not a saved configuration", _OWN_HINT)
    if version > FORMAT:
        message = f"this configuration has format {version}, which is newer than format {FORMAT} of this fdc"
        place = source.span(max(source.text.find('"format"'), 0))
        raise report.fatal(place, message, "upgrade fdc to open it")
    if not isinstance(decisions, list) or not all(isinstance(text, str) for text in decisions):
        message = "the configuration is damaged: 'decisions' is not a list of texts"
        raise report.fatal(source.span(0), message, _OWN_HINT)
    return decisions


def _from_csv(name: str, data: bytes, report: Report, sure: bool) -> Configuration:
    """fdc's columns `key` and `value` under their header, or flamapy's two columns without one."""
    if b"\0" in data[:4096] and not data.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise unknown_kind(Source(name, ""), report)
    source = decode(name, data, report)
    rows = _rows(source, report)
    found = Configuration(source)
    for at, (cells, _) in enumerate(rows):
        titles = [cell.strip().lower() for cell in cells]
        if {"key", "value"} <= set(titles):
            key, value, rows = titles.index("key"), titles.index("value"), rows[at + 1 :]
            rows = [([cell.removeprefix("'") for cell in row], place) for row, place in rows]
            break
    else:
        truths = any(cell.strip().lower() in ("true", "false") for cells, _ in rows for cell in cells[1:2])
        if not (sure or (truths and all(len(cells) <= 2 for cells, _ in rows))):
            raise unknown_kind(source, report)
        key, value, titles, found.guessed = 0, 1, ["key", "value"], not sure
    # Early versions of flamapy list only the names of the selected features.
    names_only = sure and all(len(cells) == 1 for cells, _ in rows)
    for cells, place in rows:
        if len(cells) > len(titles) or len(cells) <= key or not cells[key].strip():
            report.error(place, "a row must have a key and a value", "put quotes around text with a comma")
            continue
        text = cells[value] if value < len(cells) else ""
        found.entries.append(Entry(normal(cells[key]), names_only or (text if text.strip() else None), place))
    return found


def _rows(source: Source, report: Report) -> list[tuple[list[str], Span]]:
    """The rows that are not empty, without empty cells at their ends."""
    lines = source.text.split("\n")
    headers = (line for line in lines if re.search(r"(?i)\bkey\b.*\bvalue\b|\bvalue\b.*\bkey\b", line[:999]))
    sample = next(headers, source.text[:4096])
    reader = csv.reader(
        io.StringIO(source.text), delimiter=max(",;\t", key=sample.count), skipinitialspace=True
    )
    rows = []
    try:
        for row in reader:
            while row and not row[-1].strip():
                row.pop()
            if row:
                rows.append((row, source.span(source.line_starts[reader.line_num - 1])))
    except csv.Error as error:
        raise report.fatal(source.span(0), f"the file is damaged: it is not CSV ({error})") from None
    return rows
