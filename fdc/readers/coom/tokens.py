"""Cuts COOM text into tokens, and hands them to the parser one at a time."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import ModelError, Report
from fdc.core.limits import MAX_DIGITS
from fdc.model.names import NAME_PATTERN
from fdc.readers.common import cut, normal

_MOST_NESTING = 100
_TOKEN = re.compile(
    rf"""\s*(?:(?P<comment>//[^\n]*|/\*.*?\*/)|(?P<unclosed>/\*)|(?P<word>{NAME_PATTERN})
    |(?P<number>[0-9]+(?:\.[0-9]+)?)|(?P<quoted>"(?:[^"\\\n]|\\[^\n])*+"|'(?:[^'\\\n]|\\[^\n])*+')
    |(?P<symbol>-\*-|\.\.|[<>=!]=|&&|\|\||\#+|\S)|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {"==": "=", "≤": "<=", "≥": ">=", "≠": "!="}


class Token(NamedTuple):
    """`kind` is word, quoted, number, symbol or end."""

    kind: str
    text: str
    span: Span


class Tokens:
    def __init__(self, source: Source, report: Report) -> None:
        self.report = report
        self._source = source
        self._comments: list[Span] = []
        self._tokens = list(self._cut())
        self._at = self._told = self._depth = 0

    def _cut(self) -> Iterator[Token]:
        for match in _TOKEN.finditer(self._source.text):
            if (kind := match.lastgroup) is None:
                continue
            text, span = match[kind], self._source.span(*match.span(kind))
            if kind == "comment":
                self._comments.append(span)
            elif kind == "unclosed":
                raise self.report.fatal(span, "this comment is never closed", "end it with */")
            elif text in ('"', "'"):
                raise self.report.fatal(span, "this text is never closed", f"end it with {text} on its line")
            elif kind == "number" and len(text) > MAX_DIGITS:
                raise self.report.fatal(span, f"the number is over the limit of {MAX_DIGITS} digits")
            else:
                yield Token(
                    kind, normal(_unquoted(text) if kind == "quoted" else _SPELLINGS.get(text, text)), span
                )
        end = len(self._source.text.rstrip())
        yield Token("end", "", self._source.span(end, end))

    @property
    def next(self) -> Token:
        return self._tokens[self._at]

    @property
    def last(self) -> Token:
        return self._tokens[max(self._at - 1, 0)]

    @property
    def same_line(self) -> bool:
        """Whether the next token is on the line of the last."""
        return self.next.kind != "end" and self.next.span.line == self.last.span.line

    @property
    def touching(self) -> bool:
        return self.next.kind != "end" and self.next.span.start == self.last.span.end

    def sees(self, *texts: str, ahead: int = 0) -> bool:
        token = self._tokens[min(self._at + ahead, len(self._tokens) - 1)]
        return token.kind != "quoted" and token.text in texts

    def take(self) -> Token:
        token = self.next
        self._at += token.kind != "end"
        return token

    def accept(self, *texts: str) -> str:
        """Take the next token if it is one of these, and return its text."""
        return self.take().text if self.sees(*texts) else ""

    def expect(self, text: str, hint: str = "") -> None:
        if not self.accept(text):
            raise self.fault(f"'{text}'", hint)

    def name(self, what: str = "a name") -> str:
        if self.next.kind not in ("word", "quoted") or not self.next.text:
            raise self.fault(what)
        return self.take().text

    def whole(self) -> int:
        if self.next.kind != "number" or "." in self.next.text:
            raise self.fault("a whole number")
        return int(self.take().text)

    def since(self, start: Span) -> Span:
        return self._source.span(start.start, self.last.span.end)

    def fault(self, wanted: str, hint: str = "") -> ModelError:
        found = "the end of the file" if self.next.kind == "end" else f"'{cut(self.next.span.text)}'"
        return self.report.fatal(self.next.span, f"expected {wanted}, but found {found}", hint)

    def refusal(self, what: str, hint: str = "") -> ModelError:
        return self.report.fatal(self.next.span, f"{what} not supported", hint)

    def comments(self, trailing: bool = True) -> list[str]:
        """The lines of the comments since the last call, up to the next token or the end of this line."""
        end = self.next.span.start
        if trailing and (line_end := self._source.text.find("\n", self.last.span.end, end)) >= 0:
            end = line_end
        first = self._told
        self._told = max(first, bisect_left(self._comments, end, key=lambda span: span.start))
        texts = [span.text for span in self._comments[first : self._told]]
        texts = [text.lstrip("/") if text.startswith("//") else text[2:-2].strip("*\n ") for text in texts]
        return [line.strip() for text in texts for line in text.split("\n")]

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > _MOST_NESTING:
            raise self.report.fatal(
                self.next.span, f"the nesting is over the limit of {_MOST_NESTING} levels"
            )
        yield
        self._depth -= 1


def _unquoted(text: str) -> str:
    """On one line, as FdFeatures has no way to write any other."""
    inner = text[1:-1]
    if "\\" in inner:
        with suppress(ValueError):
            inner = json.loads('"' + re.sub(r'(\\.)|"', lambda found: found[1] or '\\"', inner) + '"')
    return re.sub("[\n\r\ud800-\udfff]", " ", inner)
