"""Parses FdFeatures by recursive descent, into the syntax tree of all that could be read.

A word is a keyword only where the grammar expects that keyword, so `table` or `part` can also be a name.

member    = {"@" name ["(" [name ":"] expr {"," [name ":"] expr} ")"]} declaration
feature   = ["root"] ("feature" | "part") name [cardinality] [":" modifier {"," modifier}] ["is" name] body
type      = "type" name ["is" name] body                    body = ";" | "{" {member} "}"
group     = "group" ("allOf" | "someOf" | "oneOf" | cardinality) "{" {member} "}"
attribute = (datatype name ["in" set] | "enum" name "in" (name | choices)) ["is" expr] {guard} ";"
guard     = [","] ("ifIn" | "ifOut") ":" ["in" set] ["is" expr]
constant  = "const" datatype name ("=" | "is") expr ";"
catalogue = "catalogue" name ["(" datatype name {"," datatype name} ")"] (from | "{" {name [cells] ";"} "}")
table     = "table" [name] columns ["gives" columns] (from | "{" {("allow" | "forbid") cells ";"} "}")
from      = "from" text ["sheet" text] ";"
rule      = ("requires" | "excludes" | "constraint") expr ";" | "constraint" [name] "{" {expr ";"} "}"
other     = ("default" expr | "note" text) ["if" expr] ";" | "include" text ";" | "test" name "{" {check} "}"
check     = ("given" expr {"," expr} | "expect" ["possible" | "impossible"] expr | "complete") ";"
"""

from collections.abc import Callable
from typing import Any

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_PLACES
from fdc.readers.fdf import syntax
from fdc.readers.fdf.expressions import LEVELS, Unexpected
from fdc.readers.fdf.lexer import END, NUMBER, QUOTED, WORD, Place
from fdc.readers.fdf.mistakes import DECLARATION, FOREIGN_CONTROL, STATEMENTS
from fdc.readers.fdf.rows import RowParser
from fdc.readers.fdf.statements import StatementParser
from fdc.readers.fdf.syntax import ClauseDecl, Declaration, Node, Step

_MODIFIERS = ("mandatory", "optional", "abstract")
_CHECKS = ("given", "expect", "complete")
_ANNOTATED = (syntax.FeatureDecl, syntax.AttributeDecl, syntax.ColumnDecl, syntax.MemberDecl)


def parse(source: Source, report: Report, place: Place | None = None, sharing: bool = True) -> syntax.File:
    """Errors go to `report`. Generated text can have its spans point elsewhere, through `place`.

    With `sharing`, the cells of a table that are spelt alike are one node, with the span of the first.
    """
    return _Parser(source, report, place, sharing).file()


class _Parser(StatementParser):
    def __init__(self, source: Source, report: Report, place: Place | None, sharing: bool) -> None:
        super().__init__(source, report, place)
        self._sharing = sharing

    def file(self) -> syntax.File:
        members = self.statements(self._member, STATEMENTS)
        while self.kind != END:
            # After a mistake a surplus brace is most likely its echo.
            if not self.mistakes:
                self.complain(Unexpected(DECLARATION, hint="this brace closes nothing"), self.before)
            self.advance()
            members += self.statements(self._member, STATEMENTS)
        return syntax.File(self.place(0, 1), members, self.damaged)

    def _member(self) -> Declaration:
        return self._annotated(self._declaration)  # type: ignore[no-any-return]

    def _annotated(self, declaration: Callable[[], Declaration]) -> Any:
        """A declaration with the description and the annotations before it."""
        description, annotations = self.description, []
        while self.token == "@":
            annotations.append(self._annotation())
            description = f"{description} {self.description}".strip()
        found = declaration()
        found.description = description
        if isinstance(found, _ANNOTATED):
            found.annotations = tuple(annotations)
        elif annotations:
            hint = "annotations stand before a feature, attribute, constant, member or column"
            self.report.error(annotations[0].span, "this declaration takes no annotation", hint)
        return found

    def _annotation(self) -> syntax.Annotation:
        start = self.start
        self.advance()
        name, arguments = self.name("the name of an annotation").name, []
        span = self.since(start)
        if self.take("("):
            while self.token != ")":
                keyword = None
                if self.kind == WORD and self.peek()[1] == ":":
                    keyword = self.name()
                    self.advance()
                arguments.append((keyword, self.expression()))
                if not self.take(","):
                    break
            self.expect(")", ",")
        return syntax.Annotation(name, span, arguments)

    def _declaration(self) -> Declaration:
        keyword, start = self.token, self.start
        if keyword in ("int", "bool", "decimal", "enum"):
            return self._attribute()
        if keyword not in STATEMENTS:
            raise Unexpected(DECLARATION)
        if keyword in ("root", "feature", "part"):
            return self._feature()
        self.advance()
        parse: Callable[[int], Declaration] = getattr(self, f"_{keyword}")
        return parse(start)

    def _feature(self) -> Declaration:
        start, statement, root = self.start, self.before, self.take("root")
        part = self.take("part")
        if not part:
            self.expect("feature", "part")
        name = self.name()
        feature = syntax.FeatureDecl(name.name, name.span, [], name.span, root, part, None, {}, None)
        try:
            self._feature_header(feature)
        except Unexpected as unexpected:
            # The body is still worth reading.
            line_end = self.text.find("\n", self.start)
            rest = self.text[self.start : line_end if line_end >= 0 else None].partition("{")
            if not rest[1] or self.on_new_line or any(sign in rest[0] for sign in ';}"/'):
                raise
            self.complain(unexpected, statement)
            while self.token != "{":
                self.damaged.add(self.value)
                self.advance()
        feature.members = self._body()
        feature.extent = self.since(start)
        return feature

    def _feature_header(self, feature: syntax.FeatureDecl) -> None:
        feature.instances = self._cardinality() if self.token == "[" else None
        feature.base = self.name("a type") if self.take("is") else None
        more = self.take(":")
        while more:
            if self.token not in _MODIFIERS:
                raise Unexpected(*_MODIFIERS)
            feature.modifiers[self.token] = self.span
            self.advance()
            more = self.take(",")
        if not feature.base and self.take("is"):
            feature.base = self.name("a type")
        if self.token not in ("{", ";", "}") and self.token not in STATEMENTS:
            raise Unexpected(*([] if feature.modifiers else [":"]), "is", "{", ";")

    def _body(self) -> list[Declaration]:
        if self.token == "{":
            return self.block(self._member, STATEMENTS)
        self.finish("{")
        return []

    def _type(self, start: int) -> Declaration:
        name = self.name()
        base = self.name("a type") if self.take("is") else None
        return syntax.TypeDecl(name.name, name.span, self._body(), self.since(start), base)

    def _cardinality(self) -> syntax.Cardinality:
        start = self.start
        self.advance()
        low = self.expression()
        high = self.bound() if self.take("..") else low
        self.expect("]", "an operator", "..")
        return syntax.Cardinality(low, high, self.since(start))

    def _group(self, start: int) -> Declaration:
        kind, cardinality = self.token, None
        if kind == "[":
            kind, cardinality = "", self._cardinality()
        elif kind in ("allOf", "someOf", "oneOf"):
            self.advance()
        else:
            raise Unexpected("allOf", "oneOf", "someOf", "[")
        span = self.since(start)
        return syntax.GroupDecl(
            kind, span, self.block(self._member, STATEMENTS), self.since(start), cardinality
        )

    def _datatype(self) -> tuple[Any, int]:
        kind = self.token
        if kind not in ("int", "bool", "decimal", "text"):
            raise Unexpected("int", "decimal", "bool", "text")
        self.advance()
        if kind != "decimal":
            return kind, 0
        hint = "write decimal(2) for cents"
        if not self.take("(") or self.kind != NUMBER:
            raise Unexpected("the number of places", hint=hint)
        places = self.value
        if "." in places or int(places) > MAX_PLACES:
            self.report.error(self.span, f"a decimal has 0 to {MAX_PLACES} places", hint)
            places = "2"
        self.advance()
        self.expect(")")
        return kind, int(places)

    def _const(self, start: int) -> Declaration:
        kind, places = self._datatype()
        name = self.name()
        if not self.take("is"):
            self.expect("=")
        constant = syntax.ConstantDecl(name.name, name.span, kind, places, self.expression())
        self.finish("an operator")
        return constant

    def _attribute(self) -> Declaration:
        kind, places = ("enum", 0) if self.take("enum") else self._datatype()
        name, catalogue = self.name(), None
        choices: list[syntax.MemberDecl] = []
        if kind == "enum":
            self.expect("in")
            if self.take("{"):
                while not choices or (self.take(",") and self.token != "}"):
                    choices.append(self._annotated(self._choice))
                self.expect("}", ",")
            else:
                catalogue = self.name("members in braces or a catalogue")
        clauses = self._clauses(None, self.start, within=kind != "enum")
        while self.token in (",", "ifIn", "ifOut"):
            self.take(",")
            start, guard = self.start, self.token == "ifIn"
            if not self.take("ifIn"):
                self.expect("ifOut", "ifIn")
            self.expect(":")
            if self.token not in ("in", "is"):
                raise Unexpected("in", "is")
            clauses += self._clauses(guard, start, within=True)
        if self.token == "=":
            raise Unexpected("is", ";", hint="write 'is' for a formula, or start with 'const' for fixed data")
        self.finish(*(() if clauses or kind == "enum" else ("in",)), "is", "ifIn", "ifOut")
        return syntax.AttributeDecl(name.name, name.span, kind, places, clauses, choices, catalogue)  # type: ignore[arg-type]

    def _choice(self) -> Declaration:
        if self.kind == NUMBER:
            raise Unexpected(
                "a name", hint="put the number in double quotes, or declare an int with this set"
            )
        name = self.name()
        return syntax.MemberDecl(name.name, name.span, [self.expression()] if self.take("=") else [])

    def _clauses(self, guard: bool | None, start: int, within: bool) -> list[ClauseDecl]:
        clauses = []
        if within and self.take("in"):
            clauses.append(ClauseDecl(self.set(), self.since(start), guard))
        start = self.start if guard is None else start
        if self.take("is"):
            clauses.append(ClauseDecl(self.expression(), self.since(start), guard))
        return clauses

    def _requires(self, start: int, keyword: str = "requires") -> Declaration:
        body = self.expression()
        span = self.since(start)
        self.finish("an operator")
        return syntax.RuleDecl("", span, keyword, [body])

    def _excludes(self, start: int) -> Declaration:
        return self._requires(start, "excludes")

    def _constraint(self, start: int) -> Declaration:
        name, statement = "", self.before
        if self.at_name and self.token not in FOREIGN_CONTROL:
            kind, following = self.peek()
            unbraced = (
                kind in (WORD, QUOTED, NUMBER) and following not in LEVELS and following not in STATEMENTS
            )
            if unbraced or following == ":":
                name = self.name().name
                hint = "a named constraint has its rules in braces: constraint Name { ... }"
                closed = (
                    self.text.find("}", self.start, self.text.find("\n", self.start) % (len(self.text) + 1))
                    >= 0
                )
                if not closed or following == ":":
                    raise Unexpected("an operator", "{", ";", hint=hint)
                self.complain(Unexpected("an operator", "{", ";", hint=hint), statement)
                bodies = self.rest_of_block(self._condition, ())
                return syntax.RuleDecl(name, self.since(start), "constraint", bodies)
        if self.at_name and self.peek()[1] == "{":
            name = self.name().name
        if self.token != "{":
            return self._requires(start, "constraint")
        bodies = self.block(self._condition)
        return syntax.RuleDecl(name, self.since(start), "constraint", bodies)

    def _condition(self) -> Node:
        body = self.expression()
        if self.token != "}":
            self.finish("an operator", "}")
        return body

    def _text(self, what: str) -> Step:
        if self.kind != QUOTED:
            raise Unexpected(f"{what} in double quotes")
        return self.name()

    def _from(self) -> syntax.From | None:
        start = self.start
        if not self.take("from"):
            return None
        file = self._text("a file's name")
        sheet = self._text("a sheet's name").name if self.take("sheet") else None
        self.finish("sheet")
        return syntax.From(file, sheet, self.since(start))

    def _table(self, start: int) -> Declaration:
        name = self.name().name if self.at_name else ""
        columns = self.expressions()
        given = self.expressions() if self.take("gives") else []
        span, faults = self.since(start), self.report.errors
        rows = RowParser(self, len(columns) + len(given), self._sharing)
        source = self._from()
        if source is None:
            rows.block()
            if not rows.rows.cells and faults == self.report.errors:
                self.report.error(span, "this table has no rows", "add 'allow (...)' or 'forbid (...)' rows")
        return syntax.TableDecl(
            name, span, columns + given, len(given), rows.keyword != "forbid", rows.rows, source
        )

    def _catalogue(self, start: int) -> Declaration:
        name = self.name()
        columns: list[syntax.ColumnDecl] = []
        if self.take("("):
            while not columns or (self.take(",") and self.token != ")"):
                columns.append(self._annotated(self._column))
            self.expect(")", ",")
        source, mistakes = self._from(), self.mistakes
        entries = [] if source else self.block(lambda: self._annotated(self._entry), (), "from")
        damaged = self.mistakes > mistakes
        return syntax.CatalogueDecl(
            name.name, name.span, columns, entries, source, damaged, self.since(start)
        )

    def _column(self) -> Declaration:
        kind, places = self._datatype()
        name = self.name()
        return syntax.ColumnDecl(name.name, name.span, kind, places)

    def _entry(self) -> Declaration:
        name = self.name()
        cells = self.expressions() if self.token == "(" else []
        if self.token == ",":
            raise Unexpected(";", hint="each member of a catalogue ends with ';'")
        if self.token != "}":
            self.finish("(", starts=(self.token,) if self.on_new_line else ())
        return syntax.MemberDecl(name.name, name.span, cells)

    def _only_if(self, start: int) -> tuple[Span, Node | None]:
        condition = self.expression() if self.take("if") else None
        span = self.since(start)
        self.finish("an operator" if condition else "if")
        return span, condition

    def _default(self, start: int) -> Declaration:
        begin, decision = self.start, self.expression()
        text = self.text[begin : self.before]
        span, condition = self._only_if(start)
        return syntax.DefaultDecl("", span, decision, text, condition)

    def _note(self, start: int) -> Declaration:
        return syntax.NoteDecl(self._text("a text").name, *self._only_if(start))

    def _include(self, start: int) -> Declaration:
        file = self._text("a file's name")
        self.finish()
        return syntax.IncludeDecl(file.name, file.span, self.since(start))

    def _test(self, start: int) -> Declaration:
        name = self.name().name
        span = self.since(start)
        return syntax.TestDecl(name, span, self.block(self._check, _CHECKS))

    def _check(self) -> syntax.CheckDecl:
        start = self.start
        bodies: list[Node] = []
        kind: Any = self.token
        if kind not in _CHECKS:
            raise Unexpected(*_CHECKS, "}")
        self.advance()
        if kind == "expect" and self.token in ("possible", "impossible"):
            following = self.peek()[1]
            if following == "-" or (following not in LEVELS and following not in (";", ".", "[", "}")):
                kind = self.token
                self.advance()
        while kind != "complete" and (not bodies or (kind == "given" and self.take(","))):
            bodies.append(self.expression())
        span = self.since(start)
        if self.token != "}":
            self.finish(*["an operator"] * bool(bodies), starts=_CHECKS)
        return syntax.CheckDecl(kind, span, bodies)
