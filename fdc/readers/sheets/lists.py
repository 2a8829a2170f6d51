"""Reads a file as a catalogue's members or as a table's rows.

Faults go to the report, each with its file, row and column. An empty result always comes with an error.
"""

import os
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.errors import ModelError, Report
from fdc.core.files import read_bytes
from fdc.core.text import listing, plural
from fdc.readers.common import cut
from fdc.readers.sheets.delimited import read_delimited
from fdc.readers.sheets.grid import Grid, Record, letters
from fdc.readers.sheets.header import check_width, find_header, has_all, only_position
from fdc.readers.sheets.values import (
    BadCell,
    Choices,
    Column,
    ColumnReader,
    Value,
    check,
    member_name,
)

_STAND_INS: dict[str, Value] = {"int": 0, "decimal": Fraction(0), "bool": False, "text": "", "enum": ""}
_TOTAL = re.compile(r"(?:grand |sub-?)?totale?s?:?|summ?[ae]?:?|gesamt(?:summe)?:?|totaal:?", re.IGNORECASE)


class Entry(NamedTuple):
    """A catalogue's member. A cell that had an error holds 0, False or no text."""

    name: str
    span: Span
    description: str
    values: tuple[Value, ...]


class Cell(NamedTuple):
    """`choices` is None for `*`. A single value is a range with equal ends."""

    span: Span
    choices: Choices


class TableRow(NamedTuple):
    span: Span
    cells: tuple[Cell, ...]


class _Sheet(NamedTuple):
    grid: Grid
    header: Record
    records: list[Record]
    columns: list[tuple[int, ColumnReader]]
    report: Report

    def refuse(self, record: Record, at: int, message: str, hint: str, *related: tuple[Span, str]) -> None:
        heading = self.header.field(at).text
        place = f"row {record.number}, column {letters(at)}" + (f" ({cut(heading)})" if heading else "")
        self.report.error(self.grid.span_of(record.field(at)), f"{place}: {message}", hint, *related)


def read_catalogue(
    path: str, columns: Sequence[Column], at: Span, report: Report, sheet: str | None = None
) -> list[Entry]:
    """The members in the file's order. `at` is where the model names the file."""
    found = _open(path, columns, at, report, sheet)
    if found is None:
        return []
    grid, header, records = found[:3]
    names = only_position(grid, header, "Name", report)
    if names is None:
        names = min(next(n for n, field in enumerate(row.fields) if field.text) for row in (header, *records))
    descriptions = only_position(grid, header, "Description", report)
    entries: dict[str, Entry] = {}
    for record in records:
        field = record.field(names)
        name = member_name(field.text)
        try:
            check(field)
            if not name:
                raise BadCell("the member has no name", "name it, or delete the row")
        except BadCell as fault:
            found.refuse(record, names, *fault.args)
            continue
        if name in entries:
            first = entries[name].span, "it is first listed here"
            found.refuse(record, names, f"'{cut(name)}' is listed twice", "rename or delete one", first)
            continue
        described = None if descriptions is None else record.field(descriptions)
        description = described.text if described and not described.fault else ""
        entries[name] = Entry(name, grid.span_of(field), description, _values(found, record))
    return _without_total(list(entries.values()), columns, report)


def read_table(
    path: str, columns: Sequence[Column], at: Span, report: Report, sheet: str | None = None
) -> list[TableRow]:
    """The rows that have no error. `at` is where the model names the file."""
    found = _open(path, columns, at, report, sheet)
    if found is None:
        return []
    rows = []
    for record in found.records:
        cells = []
        for position, reader in found.columns:
            field = record.field(position)
            try:
                cells.append(Cell(found.grid.span_of(field), reader.choices(field)))
            except BadCell as fault:
                found.refuse(record, position, *fault.args)
        if len(cells) == len(columns):
            rows.append(TableRow(found.grid.row_span(record), tuple(cells)))
    return rows


def _values(sheet: _Sheet, record: Record) -> tuple[Value, ...]:
    values = []
    for position, reader in sheet.columns:
        try:
            values.append(reader.value(record.field(position)))
        except BadCell as fault:
            sheet.refuse(record, position, *fault.args)
            values.append(_STAND_INS[reader.column.type])
    return tuple(values)


def _without_total(entries: list[Entry], columns: Sequence[Column], report: Report) -> list[Entry]:
    """A row of sums under the list is not something to sell."""
    if len(entries) < 2 or not _TOTAL.fullmatch(entries[-1].name):
        return entries
    *above, last = entries
    sums = {
        n: sum(Fraction(e.values[n]) for e in above) for n, column in enumerate(columns) if column.numeric
    }
    if any(total and total == last.values[n] for n, total in sums.items()):
        report.warning(last.span, f"'{last.name}' sums the rows above it, so it is not a member", "delete it")
        return above
    report.warning(last.span, f"'{last.name}' is read as a member", "delete the row if it only holds totals")
    return entries


def _open(path: str, columns: Sequence[Column], at: Span, report: Report, sheet: str | None) -> _Sheet | None:
    names = [column.name for column in columns]
    grid = _read_grid(path, names, at, report, sheet)
    if grid is None:
        return None
    if not grid.records:
        report.error(at, f"{path} is empty" if grid.separator else f"the sheet of {path} is empty")
        return None
    top = find_header(grid, names, report)
    if top is None:
        return None
    errors = report.errors
    header, records = grid.records[top], grid.records[top + 1 :]
    if not records:
        report.error(grid.row_span(header), "there are no rows under the header")
    places = [only_position(grid, header, name, report) or 0 for name in names]
    for place in set(places):
        sharing = list(
            dict.fromkeys(f"'{name}'" for name, p in zip(names, places, strict=True) if p == place)
        )
        if len(sharing) > 1:
            message = f"row {header.number}, column {letters(place)} could be {listing(sharing, 'or')}"
            report.error(grid.span_of(header.fields[place]), message, "head a column with each name in full")
    if report.errors > errors:
        return None
    records = check_width(grid, header, records, report)
    if hidden := [record for record in records if record.hidden]:
        message = (
            f"{plural(len(hidden), 'hidden row')} from row {hidden[0].number} on will be read with the rest"
        )
        report.warning(
            grid.row_span(hidden[0]), message, "show the rows, or delete them if they no longer hold"
        )
    readers = [
        (place, ColumnReader(column, [record.field(place) for record in records]))
        for place, column in zip(places, columns, strict=True)
    ]
    points = {point for _, reader in readers for point in reader.points}
    for _, reader in readers:
        reader.settle(points, grid.separator)
    return _Sheet(grid, header, records, readers, report)


def _read_grid(path: str, names: list[str], at: Span, report: Report, sheet: str | None) -> Grid | None:
    try:
        data = read_bytes(path, Report())
    except ModelError as error:
        fault = error.diagnostics[0]
        report.error(at, f"{path}: {fault.message}", fault.hint)
        return None
    extension = os.path.splitext(path)[1].lower()
    if data.startswith(b"\xd0\xcf\x11\xe0") or extension in (".ods", ".numbers", ".xlsb"):
        message = f"{path} is locked with a password, or in a format that is not read"
        report.error(at, message, "save it as .xlsx or CSV, with no password")
        return None
    if data.startswith(b"PK\x03\x04") or extension in (".xlsx", ".xlsm"):
        from fdc.readers.sheets.workbook import read_workbook

        return read_workbook(path, data, sheet, at, report)
    if sheet is not None:
        report.error(at, f"{path} is not a workbook, so it has no sheet '{sheet}'", "remove `sheet`")
        return None
    own = Report()
    try:
        grid = read_delimited(path, data, lambda record: has_all(record, names or ["Name"]), own)
    except ModelError:
        grid = None
    for found in own.diagnostics:
        (report.error if found.severity == "error" else report.warning)(found.span, found.message, found.hint)
    return grid
