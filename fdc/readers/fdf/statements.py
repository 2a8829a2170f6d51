"""Parses blocks of statements. A broken statement is reported and dropped, so that one run finds them all."""

from collections.abc import Callable, Collection
from typing import TypeVar

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.readers.fdf.expressions import LEVELS, ExpressionParser, Unexpected
from fdc.readers.fdf.lexer import BAD, END, QUOTED, WORD, Place
from fdc.readers.fdf.mistakes import STATEMENTS, describe

T = TypeVar("T")


class StatementParser(ExpressionParser):
    def __init__(self, source: Source, report: Report, place: Place | None) -> None:
        super().__init__(source, report, place)
        self.damaged: set[str] = set()
        self.mistakes = 0
        self.depth = 0

    def block(self, statement: Callable[[], T], starts: Collection[str] = (), *others: str) -> list[T]:
        """The statements in braces. `starts` are the words that begin them."""
        if self.depth > MAX_NESTING:
            raise self.too_deep(self.span, "")
        self.expect("{", *others)
        return self.rest_of_block(statement, starts)

    def rest_of_block(self, statement: Callable[[], T], starts: Collection[str]) -> list[T]:
        self.depth += 1
        found = self.statements(statement, starts)
        self.depth -= 1
        if not self.take("}") and not (self.kind == END and self.mistakes):
            self.mistakes += 1
            self.report.error(
                self.place(self.before - 1, self.before), "missing '}'", "close the block after this"
            )
        return found

    def statements(self, statement: Callable[[], T], starts: Collection[str]) -> list[T]:
        found = []
        while self.token != "}" and self.kind != END:
            if self.take(";"):
                continue
            start = self.before
            if starts is not STATEMENTS and self._at_declaration():
                break
            try:
                found.append(statement())
            except Unexpected as unexpected:
                self._skip(start, starts, self.complain(unexpected, start))
        return found

    def finish(self, *others: str, starts: Collection[str] = STATEMENTS) -> None:
        """The `;` of a statement. Where the next one plainly starts, a missing `;` loses nothing."""
        if self.take(";"):
            return
        if self.token != "}" and self.token not in starts:
            raise Unexpected(*others, ";")
        self.mistakes += 1
        self.report.error(
            self.place(self.before, self.before + 1), "missing ';'", "end the statement with ';'"
        )

    def complain(self, unexpected: Unexpected, start: int) -> bool:
        """Returns whether the statement is in another language's form."""
        self.brackets = self.prefixes = 0
        self.mistakes += 1
        mistake = describe(self, start, unexpected.expected, unexpected.hint)
        if self.kind == BAD and self.value.startswith("/*"):
            mistake = mistake._replace(span=self.place(self.start, self.start + 2))
        elif self.kind == END:
            mistake = mistake._replace(span=self.place(self.before - 1, self.before))
        if self.kind != END or self.mistakes == 1:
            self.report.error(mistake.span, mistake.message, mistake.hint)
        return mistake.foreign

    def _at_declaration(self) -> bool:
        """Whether a declaration starts here, so that a block of other statements lacks its brace."""
        if self.token not in STATEMENTS or self.token == "@":
            return False
        kind, following = self.peek()
        return kind in (WORD, QUOTED) and following not in LEVELS

    def _skip(self, start: int, starts: Collection[str], foreign: bool) -> None:
        """Pass over the statement that began at `start`, and note its names."""
        fault, unclosed = self.start, 0
        self.jump(start)
        first = self.start
        while self.kind != END:
            token, beyond = self.token, self.start >= fault
            fresh = token in starts and (self.on_new_line or self.text[self.before - 1] in ";}")
            if beyond and not unclosed and self.start > first and (fresh or token == "}"):
                return
            unclosed = max(0, unclosed + (token == "{") - (token == "}"))
            self.damaged.add(self.value)
            self.advance()
            if (
                beyond
                and token == ";"
                and not foreign
                and (not unclosed or self._ends_open_set(first, starts))
            ):
                return

    def _ends_open_set(self, first: int, starts: Collection[str]) -> bool:
        """Whether the brace that is still open was a set's, which a `;` cannot be inside."""
        brace = self.text.rfind("{", first, self.before)
        return self.text[first:brace].rstrip().endswith((" in", "(", ",")) and self.token in (*starts, "}")
