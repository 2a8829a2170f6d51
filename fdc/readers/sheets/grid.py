"""A sheet as rows of cells, whichever kind of file it came from. Every cell has a place in a source."""

from fractions import Fraction
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span


class Field(NamedTuple):
    """One cell. `text` is trimmed, and `start` is its offset in the source."""

    text: str
    start: int
    number: Fraction | int | None = None
    """Set if a workbook holds a number, which has only one reading."""
    currency: str = ""
    date: bool = False
    fault: tuple[str, str] | None = None
    """Why the cell has no value that can be trusted, and a hint."""


class Record(NamedTuple):
    """A row that is not empty. `number` is the one that a spreadsheet program shows."""

    number: int
    fields: list[Field]
    end: int
    hidden: bool = False

    def field(self, at: int) -> Field:
        return self.fields[at] if at < len(self.fields) else Field("", self.end)


class Grid(NamedTuple):
    """`separator` is empty for a workbook."""

    source: Source
    records: list[Record]
    separator: str = ""

    def span(self, start: int, end: int) -> Span:
        return (Span if self.separator else _CellSpan)(self.source, start, end)

    def span_of(self, field: Field) -> Span:
        return self.span(field.start, field.start + len(field.text))

    def row_span(self, record: Record) -> Span:
        return self.span(next(field.start for field in record.fields if field.text), record.end)


class _CellSpan(Span):
    """A place in a workbook's source, which has one line for each row and a tab between cells."""

    __slots__ = ()

    @property
    def column(self) -> int:
        return self.source.text.count("\t", self.source.line_starts[self.line - 1], self.start) + 1


def letters(at: int) -> str:
    """The name of a column, counted from 0: A, B, ..., AA."""
    return (letters(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def trimmed(text: str) -> str:
    """Without the spaces and the invisible marks that pasting leaves around a cell."""
    return text.strip().strip("\u200b\u200e\u200f\u2060\ufeff").strip()
