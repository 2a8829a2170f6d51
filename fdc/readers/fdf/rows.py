"""Collects the rows of a table. A catalogue has hundreds of thousands, made of a few different cells, so a
row whose cells the parser has all seen before is read by one pattern and some look-ups.
"""

import re

from fdc.core.errors import Report
from fdc.core.text import plural
from fdc.model.names import QUOTED_PATTERN
from fdc.readers.fdf.lexer import Place
from fdc.readers.fdf.syntax import Node, RowList

_ROW = re.compile(rf'\s*+((allow|forbid)\s*+\(((?:[^()"/;]++|{QUOTED_PATTERN})*+)\))\s*+;').match
_CELLS = re.compile(rf'(?:[^,{{"]++|{QUOTED_PATTERN}|\{{(?:[^{{}}"]++|{QUOTED_PATTERN})*+\}})++').findall


class RowCollector:
    def __init__(self, width: int, place: Place, report: Report) -> None:
        self.rows = RowList(place)
        self.keyword = ""
        self.errors_before = report.errors
        self._report = report
        self._known: list[dict[str, Node]] = [{} for _ in range(width)]

    def add(self, keyword: str, cells: list[Node], start: int, end: int) -> bool:
        """Takes a row from the parser. Returns whether it fits the table."""
        self.keyword = self.keyword or keyword
        span = self.rows.place(start, end)
        if keyword != self.keyword:
            self._report.error(span, "a table has allow rows or forbid rows, not both", "split it in two")
        elif len(cells) != len(self._known):
            message = f"this row has {plural(len(cells), 'cell')} instead of {len(self._known)}"
            self._report.error(span, message, "write * for any value")
        else:
            self.rows.cells.append(tuple(cells))
            self.rows.offsets.extend((start, end))
            return True
        return False

    def read_on(self, text: str, at: int) -> int:
        """Learns the cells of the last row, and reads the known rows from `at` on. Returns where they end."""
        known, keyword = self._known, self.keyword
        last = _ROW(text, self.rows.offsets[-2])
        for cells, spelling, cell in zip(
            known, _split(last[3]) if last else (), self.rows.cells[-1], strict=False
        ):
            cells.setdefault(spelling, cell)
        add, mark, find = self.rows.cells.append, self.rows.offsets.extend, dict.__getitem__
        while (match := _ROW(text, at)) and match[2] == keyword:
            spellings = _split(match[3])
            if len(spellings) != len(known):
                break
            try:
                add(tuple(map(find, known, spellings)))
            except KeyError:
                break
            mark(match.span(1))
            at = match.end()
        return at


def _split(row: str) -> list[str]:
    """The texts of the cells. With the commas between them they are the whole row."""
    if '"' not in row and "{" not in row:
        return row.split(",")
    texts = _CELLS(row)
    return texts if ",".join(texts) == row else []
