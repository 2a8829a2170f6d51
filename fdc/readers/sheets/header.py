"""Finds a grid's header, and where in it the wanted columns stand."""

import re
from collections.abc import Sequence

from fdc.core.errors import Report
from fdc.core.text import listing
from fdc.readers.common import cut, normal, suggestion
from fdc.readers.sheets.grid import Grid, Record, letters

_HEADER_ROWS = 100


def positions(header: Record, name: str) -> list[int]:
    """Where the header says `name`. Else `Unit price` will do for UnitPrice, `Size` for Frame.Size."""
    for wanted in dict.fromkeys([name, name.rpartition(".")[2]]):
        for key in (_folded, _squeezed):
            found = [at for at, field in enumerate(header.fields) if key(field.text) == key(wanted)]
            if found:
                return found
    return []


def has_all(record: Record, names: Sequence[str]) -> bool:
    return all(positions(record, name) for name in names)


def find_header(grid: Grid, names: Sequence[str], report: Report) -> int | None:
    """The header's index among the records. What stands above it is a title."""
    top = grid.records[:_HEADER_ROWS]
    matching = [at for at, record in enumerate(top) if has_all(record, names or ["Name"])]
    if matching:
        # A title or a caption above the header may repeat the only word that is looked for.
        rivals = [at for at in matching if at < matching[0] + 5] if len(names) < 2 else matching[:1]
        return max(rivals, key=lambda at: _width(top[at]))
    if not names:
        wide = next((at for at, record in enumerate(top[:10]) if _width(record) > 1), None)
        titled = len(top) > 2 and top[1].number > top[0].number + 1 and top[2].number == top[1].number + 1
        return int(titled) if wide is None else wide
    likely = max(top[:10], key=lambda row: (sum(bool(positions(row, n)) for n in names), min(_width(row), 2)))
    present = [field.text for field in likely.fields if field.text]
    for name in names:
        if not positions(likely, name):
            hint = suggestion(name, present, "it has " + listing([f"'{cut(text)}'" for text in present]))
            report.error(
                grid.row_span(likely), f"row {likely.number}: the header has no column '{name}'", hint
            )
    return None


def only_position(grid: Grid, header: Record, name: str, report: Report) -> int | None:
    """The column called `name`, if there is one. Two are an error."""
    found = positions(header, name)
    if len(found) > 1:
        message = (
            f"row {header.number}: columns {listing([letters(at) for at in found])} are each called '{name}'"
        )
        report.error(grid.span_of(header.fields[found[1]]), message, "rename all but one")
    return found[0] if found else None


def check_width(grid: Grid, header: Record, records: list[Record], report: Report) -> list[Record]:
    """The records whose cells stand under their headings. A stray separator would shift a price."""
    if not grid.separator:
        return records
    # Where the separator can be part of a number, a cell under no heading is as suspect as one beyond them.
    named = max(at for at, field in enumerate(header.fields) if field.text) + 1
    width = named if grid.separator == "," else len(header.fields)
    longest = max(len(header.fields), min((len(record.fields) for record in records), default=0))
    kept = []
    for record in records:
        extra = [field for field in record.fields[width:] if field.text]
        if extra or (len(record.fields) > longest and grid.separator == ","):
            message = f"row {record.number} has more cells than the header has columns"
            hint = f"put a cell that holds '{grid.separator}' in quotation marks, or name every column"
            report.error(grid.span_of((extra or record.fields[longest:])[0]), message, hint)
        else:
            kept.append(record)
    return kept


def _width(record: Record) -> int:
    return len({field.text for field in record.fields if field.text})


def _folded(text: str) -> str:
    return normal(text).casefold()


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_.-]", "", _folded(text))
