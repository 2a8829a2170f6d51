"""Parses the rows of a table. A catalogue has hundreds of thousands, made of a few different cells, so a row
whose cells have all been seen before is read by one pattern and some look-ups.
"""

import re

from fdc.core.text import plural
from fdc.model.names import QUOTED_PATTERN
from fdc.readers.fdf.expressions import Unexpected
from fdc.readers.fdf.statements import StatementParser
from fdc.readers.fdf.syntax import Node, RowList

_STARTS = ("allow", "forbid")
_ROW = re.compile(rf'\s*+((allow|forbid)\s*+\(((?:[^()"/;]++|{QUOTED_PATTERN})*+)\))\s*+;').match
_CELLS = re.compile(rf'(?:[^,{{"]++|{QUOTED_PATTERN}|\{{(?:[^{{}}"]++|{QUOTED_PATTERN})*+\}})++').findall


class RowParser:
    """Without `sharing`, every cell is a node with its own span."""

    def __init__(self, parser: StatementParser, width: int, sharing: bool) -> None:
        self.parser = parser
        self.rows = RowList(parser.place)
        self.keyword = ""
        self._sharing = sharing
        self._known: list[dict[str, Node]] = [{} for _ in range(width)]

    def block(self) -> None:
        self.parser.block(self._some_rows, _STARTS, "gives", "from")

    def _some_rows(self) -> None:
        parser = self.parser
        start, faults = parser.start, parser.report.errors
        cells = self._row()
        match = _ROW(parser.text, start) if self._sharing and faults == parser.report.errors else None
        if not match:
            return
        for known, text, cell in zip(self._known, _split(match[3]), cells, strict=False):
            known.setdefault(text, cell)
        self._known_rows()

    def _row(self) -> list[Node]:
        parser = self.parser
        start, keyword = parser.start, parser.token
        if keyword not in _STARTS:
            raise Unexpected(*_STARTS, "}")
        parser.advance()
        parser.expect("(")
        cells: list[Node] = []
        while not cells or parser.take(","):
            cells.append(parser.set() if parser.token == "{" else parser.choice(star=True))
        parser.expect(")", "an operator", ",")
        span, end = parser.since(start), parser.before
        if parser.token != "}":
            parser.finish(starts=_STARTS)
        self.keyword = self.keyword or keyword
        if keyword != self.keyword:
            parser.report.error(span, "a table has allow rows or forbid rows, not both", "split it in two")
        elif len(cells) != len(self._known):
            message = f"this row has {plural(len(cells), 'cell')} instead of {len(self._known)}"
            parser.report.error(span, message, "write * for any value")
        else:
            self.rows.cells.append(tuple(cells))
            self.rows.offsets.extend((start, end))
        return cells

    def _known_rows(self) -> None:
        text, at, known, keyword = self.parser.text, self.parser.before, self._known, self.keyword
        add, mark, find = self.rows.cells.append, self.rows.offsets.extend, dict.__getitem__
        while (match := _ROW(text, at)) and match[2] == keyword:
            texts = _split(match[3])
            if len(texts) != len(known):
                break
            try:
                add(tuple(map(find, known, texts)))
            except KeyError:
                break
            mark(match.span(1))
            at = match.end()
        self.parser.jump(at)


def _split(row: str) -> list[str]:
    """The texts of the cells. With the commas between them they are the whole row."""
    if '"' not in row and "{" not in row:
        return row.split(",")
    texts = _CELLS(row)
    return texts if ",".join(texts) == row else []
