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

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.model.names import KEYWORDS
from fdc.readers.fdf.build import TreeBuilder
from fdc.readers.fdf.lexer import END, NUMBER, QUOTED, SYMBOL, TERMINALS, WORD, Place, Tokens
from fdc.readers.fdf.memory import Memory
from fdc.readers.fdf.operators import LEVELS
from fdc.readers.fdf.recovery import Recovery
from fdc.readers.fdf.syntax import File, Node, Step, Token

_NESTING = {"{": (0, 1), "}": (0, -1), "(": (1, 1), ")": (1, -1), "[": (1, 1), "]": (1, -1)}
_lock = threading.Lock()


class _FedByHand(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, *state: object) -> Iterator[Any]:
        return iter(())


@cache
def _lark() -> tuple[Lark, TreeBuilder]:
    """Building the table would be most of a small compile, so it is kept beside Python's own bytecode."""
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


def parse(source: Source, report: Report, place: Place | None = None, memory: Memory | None = None) -> File:
    """The syntax tree of all that could be read. Errors go to `report`.

    Generated text can have its spans point elsewhere, through `place`. An editor passes the `memory` of the
    file. For others, the cells of a table, and the long parentheses of a block, that are spelt alike are
    parsed once and have the spans of the first.
    """
    with _lock:
        lark, builder = _lark()
        tokens = Tokens(source, place)
        builder.report, builder.tokens, builder.groups, builder.memory = report, tokens, {}, memory
        if memory:
            memory.turn_to(source)
        recovery = Recovery(lark.parse_interactive("").parser_state, tokens, report)
        try:
            while tokens.kind != END:
                _feed(tokens, recovery, builder)
            builder.sound = None
            return File(tokens.place(0, 1), recovery.finish(), recovery.damaged)
        finally:
            # The builder outlives the file.
            vars(builder).clear()


def _feed(tokens: Tokens, recovery: Recovery, builder: TreeBuilder) -> None:
    """Feeds the parser up to the end of the text, or to a syntax error and past it."""
    feed, stack, actions = recovery.state.feed_token, recovery.state.state_stack, recovery.actions
    advance, place, depths = tokens.advance, tokens.place, recovery.depths
    memory, report, sharing = builder.memory, recovery.report, builder.memory is None
    kept = memory.kept if memory else {}
    # Where each open statement began, and how many errors there were then. None is for a mended statement.
    begun: list[tuple[int, int] | None] = [None if tokens.before else (0, report.errors)]
    while (kind := tokens.kind) != END:
        if memory and (at := tokens.before) in kept and at == recovery.statement and recovery.accepts("KEPT"):
            feed(Token("KEPT", memory.recall(at), at, at, place))
            recovery.statement = at + kept[at].length
            begun[-1] = recovery.statement, report.errors
            tokens.jump(recovery.statement)
            continue
        text, start, end, before = tokens.token, tokens.start, tokens.end, tokens.before
        value, description, expected = tokens.value, tokens.description, actions[stack[-1]]
        advance()
        terminal = TERMINALS.get(text)
        if kind == SYMBOL:
            if text == "(" and sharing and "BARE" in expected and (known := builder.repeated(start)):
                feed(known)
                continue
            if text in _NESTING:
                which, change = _NESTING[text]
                depths[which] += change
                if depths[which] > MAX_NESTING + 1 - which:
                    message = f"nesting is over the limit of {MAX_NESTING} levels"
                    raise report.fatal(place(start, end), message)
        elif kind != WORD and kind != QUOTED:
            terminal = "NUMBER" if kind == NUMBER else "BAD"
        elif not terminal or not (text in KEYWORDS or _is_keyword(terminal, expected, recovery)):
            terminal = _name_terminal(kind, expected, tokens)
        if terminal == "BARE":
            span = place(start, end)
            token: Any = Node("path", span, (), (Step(value, span, kind == QUOTED),))
        else:
            token = Token(terminal or "BAD", text or value, start, end, place, description)
        try:
            feed(token)
        except UnexpectedToken:
            tokens.jump(before)
            builder.sound = None
            recovery.recover()
            return
        if text in (";", "{", "}") and "BROKEN" in actions[stack[-1]]:
            if builder.row_added and sharing and text == ";":
                end = builder.collector.read_on(tokens.text, end)
                tokens.jump(end)
            recovery.statement, builder.row_added = end, False
            if text == "{":
                begun.append(None)
            elif text == "}":
                begun[:] = begun[:-1] or [None]
            first, builder.errors_then = begun[-1] or (None, 0)
            builder.sound = None if first is None else (first, end)
            begun[-1] = end, report.errors
            if text != ";":
                builder.groups.clear()


def _is_keyword(terminal: str, expected: dict[str, Any], recovery: Recovery) -> bool:
    if terminal not in expected:
        return False
    if terminal in ("POSSIBLE", "IMPOSSIBLE"):
        following = recovery.tokens.token
        return following == "-" or not (following in LEVELS or following in (";", ".", "[", "}"))
    return "NAME" not in expected or recovery.accepts(terminal)


def _name_terminal(kind: int, expected: dict[str, Any], following: Tokens) -> str:
    if "BARE" in expected and following.token not in (".", "[", "("):
        looping = following.token == "in" and "VARIABLE" in expected and following.peek()[0] in (WORD, QUOTED)
        return "VARIABLE" if looping else "BARE"
    return "STRING" if kind == QUOTED and "STRING" in expected else "NAME"
