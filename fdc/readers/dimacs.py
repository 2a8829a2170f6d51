"""Reads DIMACS CNF: each variable is an optional feature under a made-up root, each clause a rule.

A large file's clauses stay in one array of integers, and become rules only if something asks for those.
"""

import re
from array import array
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from fdc.core.clauses import Clauses
from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_VARIABLES
from fdc.core.text import plural
from fdc.model.builder import ModelBuilder
from fdc.model.expr import Expr, apply
from fdc.model.printing import show
from fdc.model.tree import Model, Rule
from fdc.readers.common import cut, normal, too_many

LARGE = 50_000
"""From this many clauses on, splitting the model into parts takes longer than it can save."""

_STRETCH = 2**18
_NOT_PLAIN = re.compile(r"[^-0-9 \t\n]")
_ZERO = re.compile(r"(?<!\S)[-+]?0+(?!\S)")
_LINE = re.compile(r"\S.*")
_WORD = re.compile(r"\S+")
_LITERAL = re.compile(r"[-+]?[0-9]+")
_NAME = re.compile(r"c\s+([0-9]{1,9})\$?\s+(\S.*)")
_HEADER = re.compile(r"p\s+cnf\s+([0-9]{1,99})\s+([0-9]{1,99})\s*")
_HEADER_HINT = "the header is 'p cnf VARIABLES CLAUSES', before the first clause"


def read_dimacs(source: Source, report: Report) -> Model:
    return _Reader(source, report).read()


class _Literals(dict[str, int]):
    """The words that have been read as literals. Looking up any other word reads it, or raises KeyError."""

    def __missing__(self, word: str) -> int:
        if len(word) > 20 or not _LITERAL.fullmatch(word) or abs(int(word)) >= MAX_VARIABLES:
            raise KeyError(word)
        return self.setdefault(word, int(word))


class _Reader:
    def __init__(self, source: Source, report: Report) -> None:
        self.source = source
        self.report = report
        self.header: Span | None = None
        self.stated_variables = self.stated_clauses = 0
        self.names: dict[int, tuple[str, Span]] = {}
        self.words = _Literals()
        self.literals = array("i")
        self.stretches: list[tuple[int, int]] = []
        """Where in the text the literals stand."""

    def read(self) -> Model:
        for line in self._lines():
            first = line[0][0]
            if first == "%":
                # The SATLIB collection ends its files so, with a lone 0 after it.
                self._check_nothing_follows(line.end())
                break
            if first == "c":
                self._comment(line)
            elif first == "p" or self.header is None:
                self._header(line)
            else:
                self._literals(line)
        if self.header is None:
            raise self.report.fatal(self.source.span(0), "the file has no header", _HEADER_HINT)
        if self.literals and self.literals[-1]:
            self._last_clause()
        self.report.raise_errors()
        clauses = self.literals.count(0)
        if clauses != self.stated_clauses:
            stated = plural(self.stated_clauses, "clause")
            self.report.warning(self.header, f"the header says {stated}, but there are {clauses:,}")
        return self._build(self.header, self._variables(self.header), clauses)

    def _lines(self) -> Iterator[re.Match[str]]:
        """The lines that need a closer look. Stretches that hold only literals are read on the way."""
        text, at = self.source.text, 0
        while at < len(text):
            other = _NOT_PLAIN.search(text, at, at + _STRETCH)
            end = text.rfind("\n", at, other.start() if other else at + _STRETCH) + 1
            if end > at and self.header:
                with suppress(KeyError):
                    self.literals.fromlist(list(map(self.words.__getitem__, text[at:end].split())))
                    self.stretches.append((at, end))
                    at = end
                    continue
            end = end if end > at else text.find("\n", at) + 1 or len(text)
            yield from _LINE.finditer(text, at, end)
            at = end

    def _check_nothing_follows(self, end: int) -> None:
        for line in _LINE.finditer(self.source.text, end):
            if line[0].rstrip() != "0" and line[0][0] != "c":
                raise self.report.fatal(self.source.span(*line.span()), "text after the end mark '%'")

    def _comment(self, line: re.Match[str]) -> None:
        if match := _NAME.match(line[0]):
            number, name = int(match[1]), normal(match[2].rstrip())
            span = self.source.span(line.start() + match.start(2), line.start() + len(line[0].rstrip()))
            name = name[1:-1] if len(name) > 2 and name[0] == name[-1] == '"' else name
            if number in self.names and self.names[number][0] != name:
                self.report.warning(span, f"variable {number} is named again; this later name counts")
            self.names[number] = (name, span)

    def _header(self, line: re.Match[str]) -> None:
        span, match = self.source.span(*line.span()), _HEADER.fullmatch(line[0])
        if self.header or not match:
            wanted = "a clause" if self.header else "the header"
            raise self.report.fatal(span, f"expected {wanted}, found '{cut(line[0])}'", _HEADER_HINT)
        self.header, self.stated_variables, self.stated_clauses = span, int(match[1]), int(match[2])
        if self.stated_variables >= MAX_VARIABLES:
            raise too_many(span, self.report)

    def _literals(self, line: re.Match[str]) -> None:
        end = line.start()
        for word in _WORD.finditer(self.source.text, *line.span()):
            text = word[0]
            if text == "c":
                break
            if not _LITERAL.fullmatch(text):
                hint = "a clause is whole numbers, ended by 0"
                self.report.error(self.source.span(*word.span()), f"'{cut(text)}' is not a literal", hint)
                self.literals.append(0)
                return
            try:
                self.literals.append(self.words[text])
            except KeyError:
                raise too_many(self.source.span(*word.span()), self.report) from None
            end = word.end()
        self.stretches.append((line.start(), end))

    def _spans(self) -> Iterator[Span]:
        """Of each clause."""
        text, start, last = self.source.text, None, 0
        for at, end in self.stretches:
            while word := _WORD.search(text, at, end):
                start = word.start() if start is None else start
                zero = _ZERO.search(text, word.start(), end)
                at = last = zero.end() if zero else at + len(text[at:end].rstrip())
                if zero:
                    yield self.source.span(start, at)
                    start = None
        if start is not None:
            yield self.source.span(start, last)

    def _last_clause(self) -> None:
        self.literals.append(0)
        whole = self.literals.count(0) == self.stated_clauses
        (self.report.warning if whole else self.report.error)(
            deque(self._spans(), 1)[0],
            "the last clause does not end in 0",
            "the file may have been cut short",
        )

    def _variables(self, header: Span) -> int:
        used = max(map(abs, self.words.values()), default=0)
        count = max(used, self.stated_variables)
        # A comment that starts with some far larger number, such as a year, is only a comment.
        while count + 1 in self.names:
            count += 1
        if count > self.stated_variables:
            stated = plural(self.stated_variables, "variable")
            self.report.warning(header, f"the header says {stated}, but there are {count:,}")
        return count

    def _build(self, header: Span, count: int, clauses: int) -> Model:
        taken = {name.casefold() for name, _ in self.names.values()}

        def unused(name: str) -> str:
            while name.casefold() in taken:
                name += "_"
            return name

        builder = ModelBuilder("dimacs", self.report)
        root = builder.feature(unused("Root"), header, None, mandatory=True, abstract=True)
        root.synthetic = True
        literals: dict[int, Expr] = {}
        for number in range(1, count + 1):
            name, span = self.names.get(number) or (unused(f"x{number}"), header)
            literals[number] = builder.feature(name, span, root).expr
            literals[-number] = Expr("not", "bool", (literals[number],))
        model = builder.finish()
        tree = model.rules

        def rules() -> list[Rule]:
            found, numbers = list(tree), iter(self.literals)
            for span in self._spans():
                clause = [literals[number] for number in iter(numbers.__next__, 0)]
                expr = clause[0] if len(clause) == 1 else apply("or", *clause)
                found.append(Rule(len(found), "constraint", expr, span, wording=show(expr)))
            return found

        model.rules = rules() if clauses < LARGE else Clauses(self.literals, len(tree) + clauses, rules)
        return model
