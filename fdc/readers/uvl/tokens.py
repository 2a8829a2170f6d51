"""Splits UVL into logical lines of tokens, and walks along one such line.

Comments and blank lines are gone, and a line break inside brackets does not end a line. Every line ends in
an `end` token, and its brackets nest no deeper than the limit.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.readers.common import cut, normal, too_deep

Token = tuple[str, str, int, int]
"""The kind, the text, the start and the end. The kind of an operator or bracket is its text."""
Path = tuple[str, ...]

NAMES = ("name", "quoted")
QUOTES_HINT = "a name with spaces or signs, or with a digit first, needs double quotes"

_TOKEN = re.compile(
    r"""[^\S\n]*+(?:
        (?P<name> [^\W\d] (?: [\w\#%?\\';] | [^\x00-\x7f\s] )*+ )
      | \n (?P<indent> [^\S\n]* )
      | (?P<comment> //[^\n]* | /\*.*?\*/ | \Z )
      | (?P<unclosed> /\* )
      | (?P<number> (?: [0-9]*+\.[0-9]+ | [0-9]+ ) (?: [eE][-+]?[0-9]+ )? )
      | (?P<sign> <=> | [=<>!]= | => | \.\. | [-+*/!&|<>.,] )
      | (?P<open> [(\[{] )
      | (?P<close> [)\]}] )
      | (?P<quoted> "[^"\n]*" )
      | (?P<string> '[^'\n]*' )
      | (?P<other> . )
    )""",
    re.VERBOSE | re.DOTALL,
)
_MISTAKES = {
    "=": "UVL compares with ==",
    '"': "the closing quote is missing from this line",
    "'": "the closing quote is missing from this line",
    "#": "a comment starts with //",
    ";": "a line needs no ; at its end",
    **dict.fromkeys("\u201c\u201d\u2018\u2019", "use straight quotes"),
}


class Line(NamedTuple):
    indent: str
    tokens: list[Token]


class Fault(Exception):
    """A syntax error that spoils the rest of its line. Its arguments are those of `Report.error`."""


def logical_lines(source: Source, report: Report) -> Iterator[Line]:
    text = source.text
    tokens: list[Token] = []
    brackets: list[int] = []
    indent = text[: len(text) - len(text.lstrip(" \t"))]
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        if kind == "indent":
            if not brackets:
                if tokens:
                    yield _ended(indent, tokens)
                    tokens = []
                indent = match[kind]
            continue
        word, start = match[kind], match.start(kind)
        if kind == "comment":
            continue
        if kind == "open":
            brackets.append(start)
            if len(brackets) > MAX_NESTING:
                raise too_deep(source.span(start), report)
        elif kind == "close":
            del brackets[-1:]
        elif kind == "unclosed":
            raise report.fatal(
                source.span(start, start + 2), "this comment is never closed", "end it with */"
            )
        tokens.append((word if kind in ("sign", "open", "close") else kind, word, start, match.end()))
    if brackets:
        # A quote that lacks its partner can hide the closing bracket, and is then the better lead.
        odd = next((token for token in tokens if token[0] == "other" and token[1] in "'\""), None)
        start = odd[2] if odd else brackets[-1]
        raise report.fatal(source.span(start), f"this {text[start]} is never closed")
    if tokens:
        yield _ended(indent, tokens)


def _ended(indent: str, tokens: list[Token]) -> Line:
    end = tokens[-1][3]
    tokens.append(("end", "", end, end + 1))
    return Line(indent, tokens)


def line_span(source: Source, line: Line) -> Span:
    return Span(source, line.tokens[0][2], line.tokens[-1][2])


class Cursor:
    """A position in one line. It never moves past the `end` token."""

    def __init__(self, source: Source, report: Report, line: Line) -> None:
        self.source = source
        self.report = report
        self.tokens = line.tokens
        self.at = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.at]

    def since(self, start: int) -> Span:
        """From an offset to the end of the last token taken."""
        return Span(self.source, start, self.tokens[self.at - 1][3])

    def accept(self, text: str) -> bool:
        """Take this sign or keyword if it is next. In quotes a keyword is just a name."""
        found = self.tokens[self.at][1] == text
        self.at += found
        return found

    def expect(self, kind: str, wanted: str = "", hint: str = "") -> str:
        token = self.tokens[self.at]
        if token[0] != kind:
            raise self.fault(wanted or f"'{kind}'", hint)
        self.at += kind != "end"
        return token[1]

    def name(self, wanted: str) -> str:
        kind, text, _, _ = self.tokens[self.at]
        if kind not in NAMES or text == '""':
            raise self.fault(wanted, QUOTES_HINT if kind in ("number", "string") else "")
        self.at += 1
        return normal(text if kind == "name" else text[1:-1])

    def path(self, wanted: str) -> Path:
        parts = [self.name(wanted)]
        while self.accept("."):
            parts.append(self.name("a name after the dot"))
        return tuple(parts)

    def fault(self, wanted: str, hint: str = "") -> Fault:
        kind, text, start, end = self.token
        found = (
            "the end of the line" if kind == "end" else cut(text) if kind == "string" else f"'{cut(text)}'"
        )
        hint = _MISTAKES.get(text, hint) if kind == "other" else hint
        return Fault(Span(self.source, start, end), f"expected {wanted}, found {found}", hint)
