"""Parses FdFeatures with lark's LALR parser.

A syntax error is reported in the language's words. The statement is then repaired or dropped, and parsing
goes on, so that one run finds them all.
"""

import os
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark
from lark import __version__ as version
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.text import listing, nearest
from fdc.model.names import KEYWORDS
from fdc.readers.fdf.build import TreeBuilder
from fdc.readers.fdf.lexer import SYMBOLS, tokenize
from fdc.readers.fdf.syntax import File, Token

_STATEMENTS = [
    "root", "feature", "group", "int", "bool", "decimal", "enum", "const",
    "requires", "excludes", "constraint", "table", "default",
]  # fmt: skip
_OTHER_WORDS = [
    "mandatory", "optional", "abstract", "allOf", "someOf", "oneOf", "ifIn", "ifOut", "allow", "forbid",
    "in", "is", "selected", "deleted", "mod", "and", "or", "xor", "not", "if",
    "true", "false", "this", "parent",
]  # fmt: skip
_TERMINALS = {word: word.upper() for word in _STATEMENTS + _OTHER_WORDS}
_TERMINALS |= {word: f"_{word.upper()}" for word in ("then", "else")}
_SPELLINGS = {terminal: text for text, terminal in reversed((_TERMINALS | SYMBOLS).items())}

_EXPRESSION = {"NUMBER", "NAME", "LPAR", "MINUS", "NOT", "IF", "TRUE", "FALSE", "THIS", "PARENT"}
_OPERATOR = {"PLUS", "MINUS", "STAR", "SLASH", "MOD", "EQ", "COMPARE", "IN", "IS", "AND", "OR", "XOR"}
_OPERATOR |= {"IMPLIES", "IFF", "_DOT", "LSQB", "LPAR"}

_lock = threading.Lock()


class _FedByHand(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *state: object) -> Iterator[Any]:
        return iter(())


@cache
def _lark() -> tuple[Lark, TreeBuilder]:
    """Building the table would be half of a small compile, so it is kept beside Python's own bytecode."""
    builder = TreeBuilder()
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    stamp = f"{zlib.crc32(grammar.encode()):x}-{version}-{sys.implementation.cache_tag}"
    kept = Path(__file__).with_name("__pycache__") / f"grammar-{stamp}.table"
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
    # lark writes its cache in place, and another process must not read half of it.
    draft = kept if kept.exists() else kept.with_suffix(f".{os.getpid()}")
    lark = Lark(grammar, parser="lalr", lexer=_FedByHand, transformer=builder, cache=str(draft))
    if draft != kept:
        with suppress(OSError):
            draft.replace(kept)
    return lark, builder


def parse(source: Source, report: Report) -> File:
    """The syntax tree of all that could be read. Errors go to `report`."""
    with _lock:
        lark, builder = _lark()
        builder.report, builder.descriptions = report, {}
        run = _Run(lark.parse_interactive("").parser_state, source, report)
        for kind, text, start, end in tokenize(source, report, builder.descriptions):
            run.take(kind, text, Span(source, start, end))
        return File(source.span(0), run.finish(), run.damaged)


class _Run:
    def __init__(self, state: Any, source: Source, report: Report) -> None:
        self.state = state
        self.actions = state.parse_conf.states
        self.report = report
        self.previous = Token("", "", source.span(0, 0))
        self.statement: list[Token] = []
        self.skipping = False
        self.unclosed = 0
        self.damaged: set[str] = set()

    def take(self, kind: str, text: str, span: Span) -> None:
        word = kind == "WORD"
        if self.skipping and self._skip(kind, text, span):
            return
        if word:
            kind = _TERMINALS.get(text, "NAME")
            if text not in KEYWORDS and kind not in self.actions[self.state.state_stack[-1]]:
                kind = "NAME"
        token = Token(kind, text, span)
        try:
            self.state.feed_token(token)
        except UnexpectedToken:
            self._recover(token, word)
        if kind == "FEATURE" or self.previous.type == "_SEMI":
            self.statement.clear()
        self.statement.append(token)
        self.previous = token

    def finish(self) -> Any:
        end = Token("$END", "", self.previous.span)
        if not self._accepts("$END"):
            if not self.report.errors:
                self._complain(end, word=False)
            self._drop_statement()
            while not self._accepts("$END"):
                self.state.feed_token(Token("RBRACE", "}", end.span))
                self._drop_statement()
        return self.state.feed_token(end, True)

    def _accepts(self, *terminals: str) -> bool:
        """Whether the terminals can come next. The table alone cannot tell, as LALR merges look-aheads."""
        stack = list(self.state.state_stack)
        for terminal in terminals:
            while True:
                if terminal not in self.actions[stack[-1]]:
                    return False
                _, target = self.actions[stack[-1]][terminal]
                if isinstance(target, int):
                    stack.append(target)
                    break
                del stack[len(stack) - len(target.expansion) :]
                stack.append(self.actions[stack[-1]][target.origin.name][1])
                if terminal == "$END" and stack[-1] == self.state.parse_conf.end_state:
                    return True
        return True

    def _recover(self, token: Token, word: bool) -> None:
        starts = word and token.value in _STATEMENTS
        terminal = _TERMINALS[token.value] if starts else token.type
        if (starts or terminal == "RBRACE") and self._accepts("_SEMI", terminal):
            place = self.previous.span
            self.report.error(place.source.span(place.end), "missing ';'", "end the statement with ';'")
            self.state.feed_token(Token("_SEMI", ";", place))
            self.state.feed_token(Token(terminal, token.value, token.span))
            return
        if self._after_constraint_name() and self._accepts("LBRACE", token.type):
            self._complain(token, word)
            self.state.feed_token(Token("LBRACE", "{", token.span))
            self.state.feed_token(token)
            return
        # After an error a surplus brace is most likely its echo.
        if token.type != "BAD" and not (
            token.type == "RBRACE" and self.report.errors and self._accepts("$END")
        ):
            self._complain(token, word)
        self.unclosed = self._drop_statement()
        self.skipping = True
        if not self._skip("WORD" if word else token.type, token.value, token.span):
            self.take("WORD" if word else token.type, token.value, token.span)

    def _after_constraint_name(self) -> bool:
        return [part.type for part in self.statement[-2:]] == ["CONSTRAINT", "NAME"]

    def _drop_statement(self) -> int:
        """Go back to where a statement can start. Returns how many braces the dropped text left open."""
        unclosed = 0
        while not self._accepts("CONST"):
            self.state.state_stack.pop()
            dropped = self.state.value_stack.pop()
            if isinstance(dropped, Token):
                unclosed += (dropped.type == "LBRACE") - (dropped.type == "RBRACE")
        self.damaged.update(token.value for token in self.statement)
        return unclosed

    def _skip(self, kind: str, text: str, span: Span) -> bool:
        """Whether the token belongs to the broken statement."""
        if (
            kind == "WORD"
            and text in _STATEMENTS
            and span.line > self.previous.span.line
            and not self.unclosed
        ):
            self.skipping = False
            return False
        if kind == "RBRACE" and not self.unclosed:
            self.skipping = False
            return not self._accepts("RBRACE")
        self.unclosed += (kind == "LBRACE") - (kind == "RBRACE")
        self.skipping = self.unclosed > 0 or kind != "_SEMI"
        self.damaged.add(text)
        self.previous = Token(kind, text, span)
        return True

    def _complain(self, token: Token, word: bool) -> None:
        expected = {terminal for terminal in [*_SPELLINGS, "NAME", "NUMBER"] if self._accepts(terminal)}
        found = "the end of the file" if token.type == "$END" else f"'{token.value[:40]}'"
        words = [text for text, terminal in _TERMINALS.items() if terminal in expected]
        close = nearest(token.value, words) if word and token.value not in KEYWORDS else []
        if word and token.value in KEYWORDS and "NAME" in expected and token.type != "IF":
            hint = f'to use it as a name, write "{token.value}" in double quotes'
        elif token.type == "IF" and "NUMBER" in expected:
            hint = "put the conditional in parentheses"
        elif self._after_constraint_name():
            hint = "a named constraint has its rules in braces: constraint Name { ... }"
        elif token.type == "$END":
            hint = "a ';' or a '}' is missing"
        elif close:
            hint = f"did you mean '{close[0]}'?"
        elif "_SEMI" in expected and "CONST" not in expected and token.span.line > self.previous.span.line:
            hint = f"is a ';' missing at the end of line {self.previous.span.line}?"
        elif self.statement[-2:-1] and self.statement[-2].type == "FEATURE":
            hint = "a name with spaces or signs needs double quotes; modifiers follow a ':'"
        else:
            hint = (
                f"check what follows '{self.previous.value[:40]}'"
                if self.previous.value
                else "start with 'root feature'"
            )
        self.report.error(token.span, f"expected {_in_words(expected)}, but found {found}", hint)


def _in_words(expected: set[str]) -> str:
    phrases = []
    for marker, phrase, covered in (
        (
            "CONST",
            "a declaration (such as feature, int, enum or constraint)",
            {*map(str.upper, _STATEMENTS), "_SEMI"},
        ),
        (
            "MINUS",
            "an expression" if "NUMBER" in expected else "an operator",
            _EXPRESSION if "NUMBER" in expected else _OPERATOR,
        ),
        ("AND", "an operator", _OPERATOR),
        ("NAME", "a name", {"NAME", "THIS", "PARENT"}),
        ("NUMBER", "a number", {"NUMBER"}),
    ):
        if marker in expected:
            phrases.append(phrase)
            expected = expected - covered
    return listing(phrases + [f"'{_SPELLINGS[terminal]}'" for terminal in sorted(expected)], "or")
