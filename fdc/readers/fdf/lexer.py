"""A cursor over the tokens of FdFeatures text. It reports nothing: the parser decides what is a mistake."""

import re
import sys
import unicodedata
from collections.abc import Callable
from functools import partial

from fdc.core.diagnostics import Source, Span
from fdc.core.limits import MAX_DIGITS
from fdc.model.names import KEYWORDS, NAME_PATTERN, QUOTED_PATTERN, unquoted

WORD, SYMBOL, NUMBER, QUOTED, _DOC, BAD, END = range(1, 8)

Place = Callable[[int, int], Span]
"""Gives the span to show for a stretch of the text."""

_TOKEN = re.compile(
    rf"""\s*+(?:(?://(?!/(?!/))[^\n]*+|/\*.*?\*/)\s*+)*+
    (?:({NAME_PATTERN})
    |([;:,{{}}\[\]()+*%@]|<[-=]>|[-=]>|[=!<>]=?|\.\.?|-|/(?![/*])|\|\||&&)
    |([0-9]+(?:\.[0-9]+)?(?!\w))|({QUOTED_PATTERN})|(///[^\n]*)
    |(/\*.*|"[^\n]*|\w+|\S)|(\Z))""",
    re.VERBOSE | re.DOTALL,
).match
_SYNONYMS = {"==": "=", "<=>": "<->", "=>": "->", "||": "or", "&&": "and", "!": "not"}
_WORDS = """root feature part type mandatory optional abstract group allOf someOf oneOf const int bool decimal
    text enum ifIn ifOut catalogue from sheet table gives allow forbid requires excludes constraint
    default note include test given expect possible impossible complete not in is if then else
    true false this parent selected deleted step"""
TERMINALS = {
    **{word: word.upper() for word in _WORDS.split()},
    **dict.fromkeys(("<->", "->", "or", "xor", "and", "!=", "<", "<=", ">", ">="), "OPERATOR"),
    **dict.fromkeys(("+", "/", "mod"), "OPERATOR"),
    ";": "SEMI", ":": "COLON", ",": "COMMA", ".": "DOT", "..": "DOTS", "@": "AT", "%": "PERCENT",
    "{": "LBRACE", "}": "RBRACE", "[": "LSQB", "]": "RSQB", "(": "LPAR", ")": "RPAR",
    "=": "EQ", "-": "MINUS", "*": "STAR",
}  # fmt: skip
"""The terminal of grammar.lark that each `token` can be."""


class Tokens:
    """`token` is the text of a word or a symbol, and empty for the other kinds. `value` is any token's text,
    without quotes. `before` is where the previous token ended, and `description` the `///` text since then.
    """

    def __init__(self, source: Source, place: Place | None = None) -> None:
        self.text = source.text
        self.place = place or partial(Span, source)
        self.kind = END
        self.token = self.value = self.description = ""
        self.start = self.end = self.before = 0
        self.advance()

    def advance(self) -> None:
        self.before, self.description = self.end, ""
        while True:
            match = _TOKEN(self.text, self.end)
            kind: int = match.lastindex  # type: ignore[assignment, union-attr]
            self.start, self.end = match.span(kind)  # type: ignore[union-attr]
            text = self.text[self.start : self.end]
            if kind != _DOC:
                break
            self.description = f"{self.description} {text[3:].strip()}".strip()
        self.kind = kind
        if kind == WORD:
            self.token = self.value = sys.intern(
                text if text.isascii() else unicodedata.normalize("NFC", text)
            )
        elif kind == SYMBOL:
            self.token, self.value = _SYNONYMS.get(text, text), text
        else:
            self.token, self.value = "", unquoted(text) if kind == QUOTED else text
            if kind == NUMBER and len(text) > MAX_DIGITS:
                self.kind = BAD

    def jump(self, offset: int) -> None:
        """Go to the first token from `offset` on."""
        self.end = offset
        self.advance()

    def peek(self, steps: int = 1) -> tuple[int, str]:
        """The kind and `token` of a later token."""
        here = self.before
        for _ in range(steps):
            self.advance()
        found = self.kind, self.token
        self.jump(here)
        return found

    @property
    def at_name(self) -> bool:
        return self.kind == QUOTED or (self.kind == WORD and self.token not in KEYWORDS)

    @property
    def on_new_line(self) -> bool:
        return self.text.find("\n", self.before, self.start) >= 0

    @property
    def span(self) -> Span:
        return self.place(self.start, self.end)
