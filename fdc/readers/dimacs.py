"""Reads DIMACS CNF: each variable is an optional feature under a made-up root, each clause a rule."""

import re

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_VARIABLES
from fdc.core.text import plural
from fdc.model.builder import ModelBuilder
from fdc.model.expr import Expr, apply
from fdc.model.printing import show
from fdc.model.tree import Model
from fdc.readers.common import cut, normal, too_many

_LINE = re.compile(r"\S.*")
_WORD = re.compile(r"\S+")
_LITERAL = re.compile(r"[-+]?[0-9]+")
_NAME = re.compile(r"c\s+([0-9]{1,9})\$?\s+(\S.*)")
_HEADER = re.compile(r"p\s+cnf\s+([0-9]{1,99})\s+([0-9]{1,99})\s*")
_HEADER_HINT = "the header is 'p cnf VARIABLES CLAUSES', before the first clause"


def read_dimacs(source: Source, report: Report) -> Model:
    return _Reader(source, report).read()


class _Reader:
    def __init__(self, source: Source, report: Report) -> None:
        self.source = source
        self.report = report
        self.header: Span | None = None
        self.stated_variables = self.stated_clauses = 0
        self.names: dict[int, tuple[str, Span]] = {}
        self.clauses: list[tuple[list[int], Span]] = []
        self.pending: list[int] = []
        self.start = self.end = 0

    def read(self) -> Model:
        for line in _LINE.finditer(self.source.text):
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
        if self.pending:
            self._last_clause()
        self.report.raise_errors()
        if len(self.clauses) != self.stated_clauses:
            stated = plural(self.stated_clauses, "clause")
            self.report.warning(self.header, f"the header says {stated}, but there are {len(self.clauses):,}")
        return self._build(self.header, self._variables(self.header))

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
        for word in _WORD.finditer(self.source.text, *line.span()):
            text = word[0]
            if text == "c":
                return
            if not _LITERAL.fullmatch(text):
                hint = "a clause is whole numbers, ended by 0"
                self.report.error(self.source.span(*word.span()), f"'{cut(text)}' is not a literal", hint)
                self.pending = []
                return
            if len(text) > 20 or abs(literal := int(text)) >= MAX_VARIABLES:
                raise too_many(self.source.span(*word.span()), self.report)
            self.start, self.end = self.start if self.pending else word.start(), word.end()
            if literal:
                self.pending.append(literal)
            else:
                self.clauses.append((self.pending, self.source.span(self.start, self.end)))
                self.pending = []

    def _last_clause(self) -> None:
        span, message = self.source.span(self.start, self.end), "the last clause does not end in 0"
        self.clauses.append((self.pending, span))
        whole = len(self.clauses) == self.stated_clauses
        (self.report.warning if whole else self.report.error)(
            span, message, "the file may have been cut short"
        )

    def _variables(self, header: Span) -> int:
        used = max((abs(literal) for clause, _ in self.clauses for literal in clause), default=0)
        count = max(used, self.stated_variables)
        # A comment that starts with some far larger number, such as a year, is only a comment.
        while count + 1 in self.names:
            count += 1
        if count > self.stated_variables:
            stated = plural(self.stated_variables, "variable")
            self.report.warning(header, f"the header says {stated}, but there are {count:,}")
        return count

    def _build(self, header: Span, count: int) -> Model:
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
        for clause, span in self.clauses:
            expr = (
                literals[clause[0]] if len(clause) == 1 else apply("or", *map(literals.__getitem__, clause))
            )
            builder.rule("constraint", expr, span, wording=show(expr))
        return builder.finish()
