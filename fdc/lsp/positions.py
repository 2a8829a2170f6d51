"""Between fdc's spans, which count characters, and the protocol's positions, which count the client's units.

pygls's own conversion ends a line at a form feed or U+2028 too, where the protocol and fdc do not.
"""

import os
from bisect import bisect_right

from lsprotocol import types
from pygls.uris import from_fs_path, to_fs_path
from pygls.workspace import PositionCodec

from fdc.core.diagnostics import Source, Span


class Positions:
    def __init__(self) -> None:
        self.codec = PositionCodec()
        self._uris: dict[str, str] = {}
        self._real: dict[str, str] = {}

    def path(self, uri: str) -> str:
        """A text that is no file yet gets a path that no file has."""
        path = os.path.realpath(to_fs_path(uri) or uri.replace("/", "_"))
        self._uris[path] = uri
        return path

    def uri(self, name: str) -> str:
        """As the client spelt it, which may be through a link."""
        if name not in self._real:
            self._real[name] = os.path.realpath(name)
        return self._uris.get(self._real[name]) or from_fs_path(self._real[name]) or name

    def offset(self, source: Source, position: types.Position) -> int:
        if position.line >= len(source.line_starts):
            return len(source.text)
        at, units = source.line_starts[position.line], position.character
        while units > 0 and source.text[at : at + 1] not in ("\n", ""):
            units -= self.codec.client_num_units(source.text[at])
            at += 1
        return at

    def range(self, span: Span) -> types.Range:
        return types.Range(self._position(span.source, span.start), self._position(span.source, span.end))

    def location(self, span: Span) -> types.Location:
        return types.Location(self.uri(span.source.name), self.range(span))

    def _position(self, source: Source, offset: int) -> types.Position:
        line = bisect_right(source.line_starts, offset) - 1
        before = source.text[source.line_starts[line] : offset]
        return types.Position(line, len(before) if before.isascii() else self.codec.client_num_units(before))
