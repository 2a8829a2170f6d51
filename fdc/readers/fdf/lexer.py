"""Cuts FdFeatures text into the terminals of grammar.lark. Words come as WORD; the parser decides on them."""

import re
import unicodedata
from collections.abc import Iterator

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS, MAX_NESTING
from fdc.model.names import NAME_PATTERN, QUOTED_PATTERN, unquoted

SYMBOLS = {
    ";": "_SEMI", ":": "_COLON", ",": "_COMMA", ".": "_DOT", "..": "_DOTS",
    "{": "LBRACE", "}": "RBRACE", "[": "LSQB", "]": "RSQB", "(": "LPAR", ")": "RPAR",
    "+": "PLUS", "-": "MINUS", "*": "STAR", "/": "SLASH", "=": "EQ", "==": "EQ",
    "!=": "COMPARE", "<": "COMPARE", "<=": "COMPARE", ">": "COMPARE", ">=": "COMPARE",
    "<->": "IFF", "<=>": "IFF", "->": "IMPLIES", "=>": "IMPLIES", "||": "OR", "&&": "AND", "!": "NOT",
}  # fmt: skip

_TOKEN = re.compile(
    rf"""\s*(?:(?P<WORD>{NAME_PATTERN})
    |(?P<doc>///(?!/)[^\n]*)|(?P<comment>//[^\n]*|/\*.*?\*/)|(?P<unclosed>/\*)
    |(?P<symbol>{"|".join(map(re.escape, sorted(SYMBOLS, key=len, reverse=True)))})
    |(?P<NUMBER>[0-9]+(?:\.[0-9]+)?(?!\w))|(?P<NAME>{QUOTED_PATTERN})
    |(?P<bad>"[^\n]*|\w+|\S)|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_NESTING = {"{": (0, 1), "}": (0, -1), "(": (1, 1), ")": (1, -1), "[": (1, 1), "]": (1, -1)}

Lexeme = tuple[str, str, int, int]
"""Terminal, text, start and end. BAD marks text that was already reported."""


def tokenize(source: Source, report: Report, descriptions: dict[int, str]) -> Iterator[Lexeme]:
    """The tokens. `descriptions` gets the `///` text by the offset of the token that follows it."""
    pending: list[str] = []
    depths = [0, 0]
    for match in _TOKEN.finditer(source.text):
        kind = match.lastgroup
        if kind is None or kind == "comment":
            continue
        text, (start, end) = match[kind], match.span(kind)
        if kind == "doc":
            pending.append(text[3:].strip())
            continue
        if pending:
            descriptions[start] = " ".join(filter(None, pending))
            pending.clear()
        if kind == "symbol":
            kind = SYMBOLS[text]
            if text in _NESTING:
                which, change = _NESTING[text]
                depths[which] += change
                if depths[which] > MAX_NESTING + 1 - which:
                    raise report.fatal(
                        source.span(start), f"nesting is over the limit of {MAX_NESTING} levels"
                    )
        elif kind == "WORD":
            text = text if text.isascii() else unicodedata.normalize("NFC", text)
        elif kind == "NAME":
            text = unquoted(text)
            if not text:
                report.error(source.span(start, end), "a name cannot be empty", "write it between the quotes")
        elif kind == "unclosed":
            raise report.fatal(source.span(start, end), "this comment is never closed", "end it with */")
        elif kind == "bad" or len(text) > MAX_DIGITS:
            report.error(source.span(start, end), *_complaint(kind, text))
            kind = "BAD"
        yield kind, text, start, end


def _complaint(kind: str, text: str) -> tuple[str, str]:
    if kind == "NUMBER":
        return f"this number is over the limit of {MAX_DIGITS} digits", "use a larger unit"
    if text[0] == '"':
        return "this quoted name is never closed", 'end it with " on the same line'
    if text[0].isdigit():
        return (
            f"'{text[:40]}' is neither a number nor a name",
            "a name that starts with a digit needs double quotes",
        )
    hints = {
        "&": "write 'and' or '&&'",
        "|": "write 'or' or '||'",
        "%": "write 'mod'",
        "#": "comments start with //",
    }
    return f"unexpected character '{text}'", hints.get(
        text, "a name with such characters needs double quotes"
    )
