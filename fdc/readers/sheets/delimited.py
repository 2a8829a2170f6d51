"""Splits CSV and TSV text into a grid.

The separator is the one that the file declares, else the one that yields the wanted header, else
CleverCSV's guess. The splitting is done here because no CSV library tells where a cell starts.
"""

import re
from collections.abc import Callable, Iterator
from itertools import islice

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.files import decode
from fdc.readers.sheets.grid import Field, Grid, Record, trimmed

_SEPARATORS = ",;\t|"
_ONE_COLUMN = "\0"
_DECLARED = re.compile(r'"?sep=([^\w\n"])"?[,;\t ]*\n', re.IGNORECASE)
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}")
_HEADER_ROWS = 100
_SAMPLE = 4000


class _Unclosed(Exception):
    """A quotation mark that opens a cell and never closes it. The argument is its offset."""


def read_delimited(
    path: str, data: bytes, is_header: Callable[[Record], bool], report: Report
) -> Grid | None:
    guessed = _code_page(data)
    source = decode(path, data, report, _unmarked_utf16(data) or guessed)
    if guessed:
        first = next((at for at, character in enumerate(source.text) if not character.isascii()), 0)
        message = f"the file is not UTF-8, so it was read as {guessed}"
        report.warning(source.span(first), message, "save the file as UTF-8")
    source = Source(path, source.text.removesuffix("\x1a"))
    declared = _DECLARED.match(source.text)
    separator = declared[1] if declared else _separator(source.text, is_header)
    try:
        records = list(_records(source.text, separator, declared.end() if declared else 0))
    except _Unclosed as error:
        span = source.span(error.args[0])
        hint = 'end the cell with ", and write a quotation mark inside it as ""'
        report.error(span, "the quotation mark that opens this cell does not close at its end", hint)
        return None
    return Grid(source, records, separator)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) // 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) // 2 > odd.count(0) else None


def _code_page(data: bytes) -> str | None:
    """A guess for a script other than Latin, whose words are runs of bytes that UTF-8 cannot read."""
    if b"\0" in data:
        return None
    text = data.decode("utf-8", "replace")
    unread = text.count("\ufffd")
    # Text that is mostly UTF-8 is damaged, not in another encoding.
    if unread <= len(text) - len(text.encode("ascii", "ignore")) - unread or not _FOREIGN_WORD.search(data):
        return None
    from chardet import detect

    return detect(b"\n".join([line for line in data.splitlines() if not line.isascii()][:200]))["encoding"]


def _separator(text: str, is_header: Callable[[Record], bool]) -> str:
    widths = {}
    for separator in _SEPARATORS:
        rows = islice(_records(text, separator, 0, strict=False), _HEADER_ROWS)
        widths[separator] = max((len(row.fields) for row in rows if is_header(row)), default=0)
    splitting = [separator for separator in _SEPARATORS if widths[separator] > 1]
    if len(splitting) == 1:
        return splitting[0]
    if not splitting and all(widths.values()):
        return _ONE_COLUMN
    return _guess(text, splitting or list(_SEPARATORS))


def _guess(text: str, separators: list[str]) -> str:
    from clevercsv import Detector, Error

    sample = text if len(text) <= _SAMPLE else text[:_SAMPLE].rpartition("\n")[0]
    try:
        dialect = Detector().detect(sample, delimiters=separators)
    except Error:
        dialect = None
    if dialect is not None and dialect.delimiter in separators:
        return str(dialect.delimiter)
    return max(separators, key=sample.count)


def _records(text: str, separator: str, at: int, strict: bool = True) -> Iterator[Record]:
    mark = re.escape(separator)
    gap = rf"[^\S\n{mark}]*+"
    cell = re.compile(rf'{gap}(?:"((?:[^"]++|"")*+)"{gap}|([^\n{mark}]*+))({mark}|\n|\Z)')
    number, fields = 1, []
    for match in cell.finditer(text, at):
        quoted, plain, ending = match.groups()
        if quoted is None and plain.startswith('"') and plain.count('"') % 2 and strict:
            raise _Unclosed(match.start(2))
        written = plain if quoted is None else quoted.replace('""', '"')
        if written.startswith("=") and (forced := _FORCED_TEXT.fullmatch(written)):
            written = forced[1]
        fields.append(Field(trimmed(written), match.start(2 if quoted is None else 1)))
        if ending != separator:
            if any(field.text for field in fields):
                yield Record(number, fields, match.start(3))
            number, fields = number + 1, []
