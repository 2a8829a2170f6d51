"""Places in source text, and the one record in which every stage reports a problem."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from fdc.core.text import plural, printable

_EXCERPT_WIDTH = 120
_SHOWN_OF_A_KIND = 3
_PARTICULARS = re.compile(r"(?<!\w)(['\"]).*?\1")


class Source:
    """The decoded text of one file. Lines end in a line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def span(self, start: int, end: int | None = None) -> "Span":
        return Span(self, start, start + 1 if end is None else end)


class Span(NamedTuple):
    """A stretch of a source, by character offsets."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def __str__(self) -> str:
        return f"{printable(self.source.name)}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The first line of the span with carets under it, cut to a readable width."""
        text = self.source.text
        line_start = self.source.line_starts[self.line - 1]
        line_end = text.find("\n", self.start)
        line_end = len(text) if line_end < 0 else line_end
        left = max(line_start, self.start - _EXCERPT_WIDTH * 2 // 3)
        right = min(line_end, left + _EXCERPT_WIDTH)

        def shown(start: int, end: int) -> str:
            return printable(text[start:end].replace("\t", "    "))

        before = ("..." if left > line_start else "") + shown(left, self.start)
        line = before + shown(self.start, right) + ("..." if right < line_end else "")
        carets = "^" * max(1, len(shown(self.start, min(self.end, right))))
        gutter = f"{self.line:>4}"
        return f"{gutter} | {line}\n{' ' * len(gutter)} | {' ' * len(before)}{carets}"


@dataclass(frozen=True)
class Diagnostic:
    """One problem. `related` points to other places that it involves."""

    severity: Literal["error", "warning", "note"]
    message: str
    span: Span
    hint: str = ""
    related: tuple[tuple[Span, str], ...] = ()
    brief: bool = False
    """Whether it is shown without its line of source."""

    def __str__(self) -> str:
        lines = [f"{self.span}: {self.severity}: {printable(self.message)}"]
        if self.span.source.text and not self.brief:
            lines.append(self.span.excerpt())
        if self.hint:
            lines.append(f"  hint: {printable(self.hint)}")
        for span, label in self.related:
            lines += [f"{span}: note: {printable(label)}", span.excerpt()]
        return "\n".join(lines)


def folded(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """For people: of many warnings that differ only in names and numbers, the first few and a count."""
    found = list(diagnostics)
    kinds: dict[frozenset[str], list[int]] = {}
    for at, diagnostic in enumerate(found):
        if diagnostic.severity == "warning":
            words = _wording(diagnostic)
            # A name in lower case that is not at the warning's place passes for one of its words.
            alike = (kind for kind in kinds if 4 * len(kind & words) >= 3 * max(len(kind), len(words)))
            kinds.setdefault(words if words in kinds else next(alike, words), []).append(at)
    dropped: set[int] = set()
    for places in kinds.values():
        rest = places[_SHOWN_OF_A_KIND:]
        if len(rest) > 2:
            dropped.update(rest[1:])
            first = found[rest[0]].span
            message = (
                f"{plural(len(rest), 'more warning')} like '{found[places[0]].message[:80]}', from here on"
            )
            found[rest[0]] = Diagnostic("note", message, first, brief=True)
    return [diagnostic for at, diagnostic in enumerate(found) if at not in dropped]


def _wording(diagnostic: Diagnostic) -> frozenset[str]:
    named = diagnostic.span.text[:200].replace('"', " ").split()
    words = (word.rstrip(",:;") for word in _PARTICULARS.sub("", diagnostic.message).split())
    return frozenset(w for w in words if w.replace("-", "").isalpha() and w.islower() and w not in named)
