"""Reads one sheet of an .xlsx workbook into a grid, through openpyxl.

A cell holds what the spreadsheet program last worked out. Where the file has no such value, the cell
carries a fault, which becomes an error only if the model reads that cell.
"""

import io
import math
import re
import unicodedata
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from typing import IO, Any, NamedTuple

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.text import Text
from openpyxl.reader.excel import ExcelReader
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import fromstring

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_FILE_BYTES
from fdc.core.text import listing
from fdc.readers.sheets.grid import Field, Grid, Record, trimmed

_MOST_UNPACKED = 2 * MAX_FILE_BYTES
_MOST_CELLS = 3_000_000
_LAST_ROW = 2**20
_ITEM_TAG, _TEXT_TAG = f"{{{SHEET_MAIN_NS}}}si", f"{{{SHEET_MAIN_NS}}}t"
_EMPTY = Field("", 0)
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|(?:calcOnSave|calcCompleted)=["'](?:0|false)""")
_BLANKED = str.maketrans("\t\n\r\0", "   \t")


class _Refused(Exception):
    """The arguments are a message and a hint."""


class _Row(NamedTuple):
    cells: dict[int, Field]
    hidden: bool


class _Reader(ExcelReader):  # type: ignore[misc]
    def read_strings(self) -> None:
        """As openpyxl does, but without building its objects for a text that has no formatting."""
        if (part := self.package.find(SHARED_STRINGS)) is not None:
            self.shared_strings = [
                item[0].text or ""
                if [child.tag for child in item] == [_TEXT_TAG]
                else Text.from_tree(item).content
                for item in fromstring(self.archive.read(part.PartName[1:])).iterfind(_ITEM_TAG)
            ]


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """openpyxl's public readers give a formula or its value, never both, and are several times as slow."""

    def __init__(self, xml: IO[bytes], reader: _Reader, sheet: Any) -> None:
        super().__init__(xml, reader.shared_strings, True, reader.wb.epoch, reader.wb._date_formats)
        # Libraries that cannot calculate save 0 for every formula, and ask for a calculation on loading.
        self._stale = bool(_STALE.search(reader.archive.read(reader.parser.workbook_part_name)))
        self._format = cache(
            lambda style: ReadOnlyCell(sheet, 1, 1, None, "n", style).number_format if style else ""
        )
        self._seen: dict[object, Field] = {}

    def parse_cell(self, element: Any) -> tuple[int, Field]:
        """The cell's column, counted from 0, and what it holds."""
        place, kind = element.get("r"), element.get("t")
        if not (place and len(element) == 1 and element[0].tag == VALUE_TAG):
            field = self._parsed(element)
        elif kind == "s":
            field = _text(self.shared_strings[int(element[0].text)]) if element[0].text else _EMPTY
        elif (key := (kind, element.get("s"), element[0].text)) in self._seen:
            field = self._seen[key]
        else:
            field = self._seen[key] = self._parsed(element)
        if place:
            self.col_counter = column_index_from_string(place.rstrip("0123456789"))
        return self.col_counter - 1, field

    def _parsed(self, element: Any) -> Field:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            empty_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            if self._stale or (cell["value"] is None and not empty_text):
                return Field(
                    "=?", 0, fault=("the workbook was saved without this formula's result", _RECALCULATE)
                )
        return _field(cell["value"], cell["data_type"], self._format(cell["style_id"]))


def read_workbook(path: str, data: bytes, sheet: str | None, at: Span, report: Report) -> Grid | None:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            return _grid(path, _rows(data, sheet))
    except _Refused as refusal:
        report.error(at, f"{path} {refusal.args[0]}", refusal.args[1])
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each fail in many ways of their own.
        report.error(at, f"{path} is damaged, or is not an .xlsx workbook", "save it again as .xlsx or CSV")
    return None


def _check_size(archive: zipfile.ZipFile) -> None:
    """A small file can unpack to more than fits in memory, and each XML tag costs far more than its bytes."""
    entries, hint = archive.infolist(), "copy the list to a workbook of its own"
    if sum(entry.file_size for entry in entries) > _MOST_UNPACKED:
        raise _Refused(f"unpacks to more than {_MOST_UNPACKED >> 20} MB", hint)
    for entry in entries:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("only deflate unpacks in bounded steps")
        with archive.open(entry) as part:
            if part.read(entry.file_size + 1).count(b"<") > 2 * _MOST_CELLS:
                raise _Refused("has a sheet that is too large", hint)


def _rows(data: bytes, name: str | None) -> dict[int, _Row]:
    _check_size(zipfile.ZipFile(io.BytesIO(data)))
    reader = _Reader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    reader.read()
    book = reader.wb
    if len(book.sheetnames) != len(reader.parser.sheets):
        raise ValueError("a sheet is missing, so the next would be taken for it")
    sheet = _choose(book.worksheets, name)
    rows, size = {}, 0
    with sheet._get_source() as xml:
        parser = _Parser(xml, reader, sheet)
        for number, cells in parser.parse():
            fields = {column: field for column, field in cells if field.text}
            if fields:
                if number in rows or not 1 <= number <= _LAST_ROW:
                    raise ValueError("no such row")
                hidden = parser.row_dimensions.get(str(number), {}).get("hidden") in ("1", "true")
                rows[number] = _Row(fields, hidden)
                size = _grown(size, max(fields) + 1 + sum(len(f.text) for f in fields.values()) // 32)
    _fill_merged(rows, parser.merged_cells.mergeCell if parser.merged_cells else [], size)
    return rows


def _grown(size: int, more: int) -> int:
    if size + more > _MOST_CELLS:
        raise _Refused(f"is over the limit of {_MOST_CELLS:,} cells", "copy the list to a sheet of its own")
    return size + more


def _choose(sheets: list[Any], name: str | None) -> Any:
    if name is None:
        return next(sheet for sheet in sheets if sheet.sheet_state == "visible")

    def folded(title: str) -> str:
        return unicodedata.normalize("NFC", title).strip().casefold()

    found = [s for s in sheets if s.title == name] or [s for s in sheets if folded(s.title) == folded(name)]
    if len(found) != 1:
        titles = listing([f"'{sheet.title}'" for sheet in sheets])
        raise _Refused(f"has no sheet '{name}'", f"it has {titles}")
    return found[0]


def _text(value: str) -> Field:
    return Field(trimmed(unescape(value).replace("\0", "") if "_x" in value else value), 0)


def _field(value: Any, kind: str, format: str) -> Field:
    if value is None:
        return _EMPTY
    if kind == "e":
        return Field(str(value), 0, fault=(f"the cell holds the error {value}", "mend its formula"))
    if kind == "d":
        return Field(str(value).removesuffix(" 00:00:00"), 0, date=True)
    if kind == "b":
        return Field("TRUE" if value else "FALSE", 0)
    if kind != "n":
        return _text(value)
    if isinstance(value, int):
        return Field(_shown(str(value), format), 0, value, _currency(format))
    if not math.isfinite(value):
        return Field(str(value), 0)
    # Spreadsheets keep 15 digits. What follows them is an artefact of binary fractions.
    exact = Decimal(f"{value:.15g}")
    return Field(_shown(f"{exact:f}", format), 0, Fraction(exact), _currency(format))


def _shown(digits: str, format: str) -> str:
    """With the zeros that the format adds, since an article number such as 0042 is known by them."""
    if not format or format.strip("0.") or digits.startswith("-"):
        return digits
    (whole, _, part), (width, _, places) = digits.partition("."), format.partition(".")
    return f"{whole.zfill(len(width))}.{part.ljust(len(places), '0')}".removesuffix(".")


@lru_cache(256)
def _currency(format: str) -> str:
    if named := re.search(r"\[\$([^\]-]+)", format):
        return named[1].strip()
    return next((c for c in re.sub(r"\[[^\]]*\]|_.", "", format) if unicodedata.category(c) == "Sc"), "")


def _fill_merged(rows: dict[int, _Row], ranges: list[Any], size: int) -> None:
    """Give each cell of a merged range the value that is shown across it."""
    numbers = sorted(rows)
    width = max((max(row.cells) + 1 for row in rows.values()), default=0)
    for merged in ranges:
        left, top, right, bottom = merged.bounds
        shown = rows[top].cells.get(left - 1, _EMPTY) if top in rows else _EMPTY
        columns = range(left - 1, min(right, width))
        for number in numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]:
            size = _grown(size, columns.stop + len(columns) * len(shown.text) // 32)
            rows[number].cells.update(dict.fromkeys(columns, shown))


def _grid(path: str, rows: dict[int, _Row]) -> Grid:
    pieces, records = [], []
    at, line = 0, 1
    for number, (cells, hidden) in sorted(rows.items()):
        pieces.append("\n" * (number - line))
        at, line = at + number - line, number
        fields = []
        for column in range(max(cells) + 1):
            text, _, value, currency, date, fault = cells.get(column, _EMPTY)
            fields.append(Field(text, at, value, currency, date, fault))
            at += len(text) + 1
        at -= 1
        pieces.append("\0".join([field.text for field in fields]).translate(_BLANKED))
        if any(field.text for field in fields):
            records.append(Record(number, fields, at, hidden))
    return Grid(Source(path, "".join(pieces)), records)
