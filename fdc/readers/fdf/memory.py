"""Keeps the declarations of a text that is being edited, so that only those around an edit are parsed again.

A statement runs from the end of the one before it to its own `;` or `}`, and parses alike wherever it stands.
"""

from array import array
from typing import Any, NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.readers.fdf.syntax import Declaration, Node, RowList, Step


class Kept(NamedTuple):
    """The spans of `declaration` are those of the text in which it began at `origin`."""

    declaration: Declaration
    origin: int
    length: int


class Memory:
    """Unless `copying`, a declaration is recalled with the spans of an older text; see `current`."""

    def __init__(self, copying: bool) -> None:
        self._copying = copying
        self.kept: dict[int, Kept] = {}
        """The statements that had no error, by where they start in the current text."""
        self._source = Source("", "")

    def turn_to(self, source: Source) -> None:
        """Forget what the edits have touched."""
        old, new = self._source.text, source.text
        before = _common_length(old, new)
        after = len(old) - _common_length(old[before:][::-1], new[before:][::-1])
        self.kept = {
            start if start < after else start + len(new) - len(old): kept
            for start, kept in self.kept.items()
            if start + kept.length <= before or start >= after
        }
        self._source = source

    def keep(self, declaration: Declaration, start: int, end: int) -> None:
        # An include is later replaced by what another file holds.
        if self._source.text.find("include", start, end) < 0:
            self.kept[start] = Kept(declaration, start, end - start)

    def current(self, span: Span) -> Span:
        """Where a span of a recalled declaration now is."""
        for start, (declaration, origin, length) in (
            self.kept.items() if span.source is not self._source else ()
        ):
            if declaration.span.source is span.source and origin <= span.start < origin + length:
                return self._source.span(span.start + start - origin, span.end + start - origin)
        return span

    def recall(self, start: int) -> Any:
        """The declaration whose statement starts there."""
        kept, source, new = self.kept[start], self._source, tuple.__new__
        if not self._copying:
            return kept.declaration
        shift = start - kept.origin

        def moved(value: Any) -> Any:
            kind = value.__class__
            if kind is Node:
                node, (_, first, last) = object.__new__(Node), value.span
                node.op, node.depth, node.span = (
                    value.op,
                    value.depth,
                    new(Span, (source, first + shift, last + shift)),
                )
                node.args = value.args and tuple([moved(arg) for arg in value.args])
                node.value = value.value if value.value is None or value.op == "const" else moved(value.value)
                return node
            if kind is Span:
                return new(Span, (source, value[1] + shift, value[2] + shift))
            if kind is Step and value.instance is None:
                name, (_, first, last), *rest = value
                return new(Step, (name, new(Span, (source, first + shift, last + shift)), *rest))
            if kind is list:
                return [moved(each) for each in value]
            if isinstance(value, tuple):
                return new(kind, [each if each.__class__ in _PLAIN else moved(each) for each in value])
            if kind is dict:
                return {key: moved(each) for key, each in value.items()}
            if kind is RowList:
                rows = RowList(source.span)
                rows.cells, rows.offsets = (
                    moved(value.cells),
                    array("q", [at + shift for at in value.offsets]),
                )
                return rows
            copy = object.__new__(kind)
            for field in kind.__dataclass_fields__:
                each = getattr(value, field)
                setattr(copy, field, each if each.__class__ in _PLAIN or each == () else moved(each))
            return copy

        return moved(kept.declaration)


_PLAIN = frozenset({str, int, bool, type(None)})


def _common_length(first: str, second: str) -> int:
    """Of the start that two texts share."""
    low, high = 0, min(len(first), len(second))
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if first[low:middle] == second[low:middle] else (low, middle - 1)
    return low
