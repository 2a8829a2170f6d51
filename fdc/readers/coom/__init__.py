"""Reads COOM by writing it as FdFeatures, whose every line knows the COOM text that it stands for."""

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.readers.coom.parser import parse
from fdc.readers.coom.writer import write
from fdc.readers.fdf import parser as fdf
from fdc.readers.fdf.syntax import File


def read_coom(source: Source, report: Report) -> File:
    """The model as an FdFeatures syntax tree with places in `source`. A faulty file raises `ModelError`."""
    lines = write(parse(source, report), report)
    written = Source(source.name, "\n".join(line.text for line in lines))

    def place(start: int, end: int) -> Span:
        spot = written.span(start)
        text, span, bounds = lines[spot.line - 1]
        return Span(*(bounds if bounds and spot.column > text.rfind("in [") >= 0 else span))

    return fdf.parse(written, report, place=place)


def as_fdf(source: Source) -> str:
    """The FdFeatures text of a COOM file that has no errors."""
    report = Report()
    return "".join(f"{line.text}\n" for line in write(parse(source, report), report))
