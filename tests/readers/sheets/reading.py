"""Calls the reader as the language does."""

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.readers.sheets import Column, read_catalogue, read_table

PRICE = Column("Price", "decimal", 2)
COUNT = Column("Count", "int")
AT = Source("model.fdf", '"list"').span(0, 6)


def saved(folder, content, name="list.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def catalogue(path, *columns, sheet=None):
    """The members with their values, and the report."""
    report = Report()
    entries = read_catalogue(str(path), columns, AT, report, sheet)
    return {entry.name: entry.values for entry in entries}, report


def members(path, *columns, sheet=None):
    found, report = catalogue(path, *columns, sheet=sheet)
    assert not report.errors, report.diagnostics[0]
    return found


def error(path, *columns, sheet=None):
    """The only error."""
    (only,) = [d for d in catalogue(path, *columns, sheet=sheet)[1].diagnostics if d.severity == "error"]
    return only


def table(path, *columns):
    report = Report()
    return read_table(str(path), columns, AT, report), report
