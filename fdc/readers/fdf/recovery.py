"""Gets lark's parser going again after a syntax error, by repairing the statement or by dropping it."""

from collections.abc import Collection
from typing import Any

from fdc.core.errors import Report
from fdc.readers.fdf.lexer import BAD, END, NUMBER, QUOTED, TERMINALS, WORD, Tokens
from fdc.readers.fdf.mistakes import CHECKS, ROWS, STATEMENTS, describe, in_words
from fdc.readers.fdf.operators import LEVELS
from fdc.readers.fdf.syntax import Token

_STARTERS = {TERMINALS[word] for word in (*STATEMENTS, *ROWS, *CHECKS, "}")}


class Recovery:
    """`statement` is the offset at which the current statement began. `depths` counts braces and brackets."""

    def __init__(self, state: Any, tokens: Tokens, report: Report) -> None:
        self.state = state
        self.actions = state.parse_conf.states
        self.tokens = tokens
        self.report = report
        self.statement = 0
        self.depths = [0, 0]
        self.damaged: set[str] = set()
        self._mistakes = 0

    def accepts(self, *terminals: str) -> bool:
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

    def finish(self) -> Any:
        if not self.accepts("$END") and not self._mistakes:
            self._complain()
        while not self.accepts("$END"):
            self._drop()
            if not self.accepts("$END"):
                self._insert("RBRACE")
        return self.state.feed_token(Token("$END", "", 0, 0, self.tokens.place), True)

    def recover(self) -> None:
        """The current token was refused."""
        tokens = self.tokens
        self.depths[0] -= (tokens.token == "{") - (tokens.token == "}")
        self.depths[1] = 0
        if tokens.token == "}" and self.accepts("$END"):
            # After a mistake a surplus brace is most likely its echo.
            if not self._mistakes:
                self._complain("this brace closes nothing")
            tokens.advance()
            self.statement = tokens.before
        elif not (self._end_statement() or self._close_block() or self._enter_body()):
            foreign = self._complain()
            self._skip(self._drop(), foreign)

    def _insert(self, terminal: str) -> None:
        at = self.tokens.before
        self.state.feed_token(Token(terminal, "", at, at, self.tokens.place))
        self.statement = at

    def _complain(self, hint: str = "") -> bool:
        """Returns whether the statement is in another language's form."""
        self._mistakes += 1
        possible = {*TERMINALS.values(), "NAME", "NUMBER", "STRING"}
        expected = in_words({terminal for terminal in possible if self.accepts(terminal)})
        mistake = describe(self.tokens, self.statement, expected, hint)
        self.report.error(mistake.span, mistake.message, mistake.hint)
        return mistake.foreign

    def _first_words(self, count: int) -> list[tuple[int, str]]:
        """The kind and text of the statement's first tokens."""
        tokens, here = self.tokens, self.tokens.before
        tokens.jump(self.statement)
        found = [tokens.peek(steps) for steps in range(count)]
        tokens.jump(here)
        return found

    def _end_statement(self) -> bool:
        """Where the next statement plainly starts, a missing `;` loses nothing."""
        tokens = self.tokens
        terminal = TERMINALS.get(tokens.token, "")
        if terminal not in _STARTERS:
            terminal = "NAME" if tokens.at_name and tokens.on_new_line else ""
        if self.accepts("BROKEN") or not self.accepts("SEMI", terminal):
            return False
        self._mistakes += 1
        self.report.error(
            tokens.place(tokens.before, tokens.before + 1), "missing ';'", "end the statement with ';'"
        )
        self._insert("SEMI")
        return True

    def _close_block(self) -> bool:
        """A declaration among rows, rules or members shows that their block lacks its brace."""
        (_, first), (kind, second) = self._first_words(2)
        named = kind in (WORD, QUOTED) and second not in LEVELS
        if first not in STATEMENTS or first == "@" or not (named or (first, second) == ("decimal", "(")):
            return False
        stacks = list(self.state.state_stack), list(self.state.value_stack)
        self._unwind()
        if self.accepts("CONST"):
            self.state.state_stack[:], self.state.value_stack[:] = stacks
            return False
        self._mistakes += 1
        self.tokens.jump(self.statement)
        place = self.tokens.place(self.statement - 1, self.statement)
        self.report.error(place, "missing '}'", "close the block after this")
        self._insert("RBRACE")
        return True

    def _enter_body(self) -> bool:
        """The body of a feature or of a constraint is worth reading, even if the text before it is broken."""
        tokens, (first, second) = self.tokens, self._first_words(2)
        line = tokens.text[tokens.start : tokens.start + 500].partition("\n")[0]
        if first[1] == "constraint" and second[0] in (WORD, QUOTED) and "}" in line and "{" not in line:
            if tokens.kind not in (WORD, QUOTED, NUMBER) or not self.accepts("LBRACE", "BROKEN"):
                return False
            self._complain()
            self._insert("LBRACE")
            return True
        header, brace, _ = line.partition("{")
        names = [
            at for at, value in enumerate(self.state.value_stack) if _is(value, "FEATURE", "PART", "TYPE")
        ]
        if not (names and brace) or tokens.on_new_line or any(sign in header for sign in ';}"/'):
            return False
        keyword, *rest = self.state.value_stack[names[-1] :]
        if keyword.start < self.statement or not (rest and _is(rest[0], "NAME")):
            return False
        self._complain()
        del self.state.value_stack[names[-1] + 2 :], self.state.state_stack[names[-1] + 3 :]
        while tokens.token != "{":
            self.damaged.add(tokens.value)
            tokens.advance()
        return True

    def _unwind(self) -> None:
        while not self.accepts("BROKEN"):
            self.state.state_stack.pop()
            self.state.value_stack.pop()

    def _drop(self) -> Collection[str]:
        """Go back to where a statement can start. Returns the words that start one there."""
        self._unwind()
        self.state.feed_token(Token("BROKEN", "", 0, 0, self.tokens.place))
        return next(
            (
                words
                for words in (STATEMENTS, ROWS, CHECKS)
                if self.accepts(TERMINALS[min(words)]) and not self.accepts("NAME")
            ),
            (),
        )

    def _skip(self, starts: Collection[str], foreign: bool) -> None:
        """Pass over the broken statement, and note its names."""
        tokens = self.tokens
        fault = tokens.start
        tokens.jump(self.statement)
        first, previous = tokens.start, ""
        sets: list[bool] = []
        while tokens.kind != END:
            token, beyond = tokens.token, tokens.start >= fault
            fresh = token in starts and (tokens.on_new_line or previous in (";", "}"))
            if beyond and not sets and tokens.start > first and (fresh or token == "}"):
                break
            if token == "{":
                sets.append(previous in ("in", "(", ","))
            elif token == "}" and sets:
                sets.pop()
            if not beyond:
                self.depths[0] -= (token == "{") - (token == "}")
            self.damaged.add(tokens.value)
            previous = token
            if tokens.kind == BAD and tokens.value.startswith('"') and tokens.value.rstrip().endswith(";"):
                token = ";"
            tokens.advance()
            # No set holds a `;`, so one that is still open lacks its brace.
            if beyond and token == ";" and not foreign and (not sets or (all(sets) and tokens.on_new_line)):
                break
        self.statement = tokens.before


def _is(value: object, *terminals: str) -> bool:
    return isinstance(value, Token) and value.type in terminals
