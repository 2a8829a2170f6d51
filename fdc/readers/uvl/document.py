"""Parses one UVL file. Faults are reported line by line; one outside the constraints ends the reading."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.model.tree import Data
from fdc.readers.common import normal, read_bounds, read_number
from fdc.readers.outline import TOP, outline
from fdc.readers.totals import Totals
from fdc.readers.uvl.formulas import Formula, parse_formula
from fdc.readers.uvl.tokens import NAMES, QUOTES_HINT, Cursor, Fault, Line, Path, line_span, logical_lines

Bounds = tuple[int, int | None]
Constraint = tuple[Formula, Span]

_SECTIONS = ("namespace", "include", "imports", "features", "constraints")
_TYPES = ("Boolean", "Integer", "Real", "String")
_GROUPS: dict[str, Bounds | None] = {
    "mandatory": None,
    "optional": None,
    "or": (1, None),
    "alternative": (1, 1),
}
_LEVELS = ("Boolean", "Arithmetic", "Type", "SAT-level", "SMT-level", "TYPE-level")
_DETAILS = frozenset({"value", "unit", "type", "recursive", "configurable"})
_DATA_TYPES = ("double", "long", "string", "boolean")
_GROUPS_HINT = "features stand under mandatory, optional, or, alternative or [m..n], one level further in"


@dataclass(eq=False, slots=True)
class Declaration:
    """A line of the tree that names a feature. A path of several parts mounts an imported file."""

    path: Path
    span: Span
    type: str = ""
    cardinality: Bounds | None = None
    data: dict[str, Data] = field(default_factory=dict)
    constraints: list[Constraint] = field(default_factory=list)
    branches: list["Branch"] = field(default_factory=list)
    blanks: frozenset[str] = frozenset()
    """The keys of `data` that stand alone. They mean true, unless a constraint gives them a number."""
    synthetic: bool = False


class Branch(NamedTuple):
    """A group line with the features under it. `mandatory` and `optional` have no bounds."""

    mandatory: bool
    bounds: Bounds | None
    span: Span
    members: list[Declaration]


class Import(NamedTuple):
    file: Path
    alias: Path
    span: Span


class Document(NamedTuple):
    source: Source
    imports: list[Import]
    root: Declaration
    constraints: list[Constraint]


def parse_document(source: Source, totals: Totals) -> Document:
    return _Parser(source, totals).parse()


def _is_group(line: Line) -> bool:
    return line.tokens[0][0] == "[" or (line.tokens[0][1] in _GROUPS and len(line.tokens) == 2)


class _Parser:
    def __init__(self, source: Source, totals: Totals) -> None:
        self.source = source
        self.totals = totals
        self.report = totals.report
        self.imports: list[Import] = []
        self.constraints: list[Constraint] = []

    def parse(self) -> Document:
        errors = self.report.errors
        sections = self._sections(logical_lines(self.source, self.report))
        self._each(sections.get("include", []), self._level)
        self._each(sections.get("imports", []), self._import)
        root = self._tree(sections.get("features", []))
        # Without the whole tree, good names in the constraints would be reported as unknown.
        broken = self.report.errors > errors
        self._each(sections.get("constraints", []), lambda at: self.constraints.append(parse_formula(at)))
        if broken or root is None:
            self.report.raise_errors()
            hint = "write 'features' on a line, and the root feature indented under it"
            raise self.report.fatal(self.source.span(0), "the model has no features", hint)
        return Document(self.source, self.imports, root, self.constraints)

    def _sections(self, lines: Iterable[Line]) -> dict[str, list[Line]]:
        sections: dict[str, list[Line]] = {}
        body, margin = None, 0
        for line in lines:
            word = line.tokens[0][1]
            margin = margin if sections else len(line.indent)
            if word in _SECTIONS and len(line.indent) <= margin:
                if word in sections:
                    self.report.error(
                        line_span(self.source, line), f"a second '{word}' section", "join the two"
                    )
                self._each([line], self._heading)
                sections[word] = []
                body = None if word == "namespace" else sections[word]
            elif body is None:
                fault = Cursor(self.source, self.report, line).fault("a section, such as 'features'")
                raise self.report.fatal(*fault.args)
            else:
                body.append(line)
        return sections

    def _each(self, lines: list[Line], parse: Callable[[Cursor], object]) -> None:
        for line in lines:
            cursor = Cursor(self.source, self.report, line)
            try:
                parse(cursor)
                cursor.expect("end", "the end of the line")
            except Fault as fault:
                self.report.error(*fault.args)

    def _heading(self, cursor: Cursor) -> None:
        if cursor.expect("name") == "namespace":
            cursor.path("the name of the namespace")

    def _level(self, cursor: Cursor) -> None:
        """Every language level is always on, so a line only has to name one."""
        start = cursor.at
        if self._dashed(cursor) not in _LEVELS:
            cursor.at = start
            raise cursor.fault("the language level Boolean, Arithmetic or Type")
        if cursor.accept(".") and not cursor.accept("*"):
            self._dashed(cursor)

    def _dashed(self, cursor: Cursor) -> str:
        words = [cursor.name("the name of a level")]
        while cursor.accept("-"):
            words.append(cursor.name("the name of a level"))
        return "-".join(words)

    def _import(self, cursor: Cursor) -> None:
        start = cursor.token[2]
        file = cursor.path("the name of a file")
        span = cursor.since(start)
        self.imports.append(Import(file, cursor.path("an alias") if cursor.accept("as") else file, span))
        cursor.expect("end", "'as' or the end of the line", QUOTES_HINT)

    def _tree(self, lines: list[Line]) -> Declaration | None:
        groups = [_is_group(line) for line in lines]

        def fits(parent: int, position: int) -> bool:
            return not groups[position] if parent == TOP else groups[parent] != groups[position]

        def span_of(position: int) -> Span:
            return line_span(self.source, lines[position])

        parents = outline([line.indent for line in lines], fits, span_of, self.report)
        filled = set(parents)
        parsed: dict[int, Declaration | Branch] = {}
        for position, (line, parent) in enumerate(zip(lines, parents, strict=True)):
            cursor = Cursor(self.source, self.report, line)
            try:
                entry = parsed[position] = self._branch(cursor) if groups[position] else self._feature(cursor)
            except Fault as fault:
                self.report.error(*fault.args)
                continue
            above = parsed.get(parent)
            if isinstance(entry, Declaration) and isinstance(above, Branch):
                above.members.append(entry)
            elif isinstance(entry, Branch) and isinstance(above, Declaration):
                above.branches.append(entry)
                if position not in filled:
                    self.report.error(entry.span, "the group has no features", "indent them under it")
            elif above is not None or (parent == TOP and not fits(parent, position)):
                self.report.error(entry.span, *_misplaced(entry))
        tops = [entry for position, entry in parsed.items() if parents[position] == TOP]
        roots = [entry for entry in tops if isinstance(entry, Declaration)]
        if len(roots) < 2:
            return roots[0] if roots else None
        message = f"'{roots[1].span.text}' is a second root, so all roots were made mandatory under a new one"
        self.report.warning(roots[1].span, message, f"if it is not meant as one: {_GROUPS_HINT}")
        return _made_up_root(
            roots, {entry.path[-1] for entry in parsed.values() if isinstance(entry, Declaration)}
        )

    def _branch(self, cursor: Cursor) -> Branch:
        word, start = cursor.token[1:3]
        bounds = _GROUPS[word] if word in _GROUPS and cursor.accept(word) else self._bounds(cursor)
        cursor.expect("end", "the end of the line", _GROUPS_HINT)
        return Branch(word == "mandatory", bounds, cursor.since(start), [])

    def _bounds(self, cursor: Cursor) -> Bounds:
        def whole() -> str:
            if not cursor.token[1].isdigit():
                raise cursor.fault("a whole number", "bounds look like [2], [1..3] or [1..*]")
            return cursor.expect("number", "a whole number")

        start = cursor.token[2]
        cursor.expect("[")
        low = high = whole()
        if cursor.accept(".."):
            high = "*" if cursor.accept("*") else whole()
        cursor.expect("]", "'..' or ']'")
        return read_bounds(low, high, cursor.since(start), self.report)

    def _feature(self, cursor: Cursor) -> Declaration:
        first, second = cursor.tokens[:2]
        typed = first[1] in _TYPES and second[0] in NAMES and second[1] != "cardinality"
        cursor.at += typed
        start = cursor.token[2]
        feature = Declaration(cursor.path("a feature"), cursor.since(start), first[1] if typed else "")
        if cursor.accept("cardinality"):
            feature.cardinality = self._bounds(cursor)
        if cursor.accept("{"):
            self._list(cursor, "}", lambda: self._attribute(cursor, feature, "", feature.data))
            cursor.expect("end", "the end of the line")
        cursor.expect("end", "the end of the line", QUOTES_HINT)
        return feature

    def _list(self, cursor: Cursor, closer: str, entry: Callable[[], object]) -> None:
        while not cursor.accept(closer):
            entry()
            if cursor.token[0] != closer:
                cursor.expect(",", f"',' or '{closer}'")

    def _attribute(self, cursor: Cursor, feature: Declaration, prefix: str, data: dict[str, Data]) -> None:
        start = cursor.token[2]
        if cursor.accept("constraint"):
            feature.constraints.append(parse_formula(cursor))
        elif cursor.accept("constraints"):
            cursor.expect("[")
            self._list(cursor, "]", lambda: feature.constraints.append(parse_formula(cursor)))
        else:
            name = prefix + cursor.name("the name of an attribute")
            if name in data:
                self.report.error(cursor.since(start), f"the attribute '{name}' is given twice", "remove one")
            if cursor.token[0] in (",", "}"):
                data[name] = True
                feature.blanks |= {name}
            else:
                self._value(cursor, feature, name, data)

    def _value(self, cursor: Cursor, feature: Declaration, name: str, data: dict[str, Data]) -> None:
        """Put a value into `data`: nested attributes under dotted names, and a list as its text."""
        kind, text, start, _ = cursor.token
        if cursor.accept("{"):
            inner: dict[str, Data] = {}
            self._list(cursor, "}", lambda: self._attribute(cursor, feature, name + ".", inner))
            data |= self._unwrapped(name, inner, cursor.since(start))
        elif cursor.accept("["):
            self._list(cursor, "]", lambda: self._value(cursor, feature, name, {}))
            data[name] = " ".join(cursor.since(start).text.split())
        elif kind in ("string", "quoted") or text in ("true", "false"):
            cursor.at += 1
            data[name] = text == "true" if kind == "name" else normal(text[1:-1])
        else:
            sign = -1 if cursor.accept("-") else 1
            digits = cursor.expect(
                "number", "a value", "text needs quotes, and so does a name with signs in it"
            )
            data[name] = sign * read_number(digits, cursor.since(start), self.report)
            self.totals.note_digits(name.removesuffix(".value"), digits)

    def _unwrapped(self, name: str, inner: dict[str, Data], span: Span) -> dict[str, Data]:
        """FeatureIDE writes an attribute with a unit or a flag as `Price {value 45, unit 'EUR'}`."""
        details = {key.removeprefix(f"{name}."): data for key, data in inner.items()}
        known = details["type"] in _DATA_TYPES if "type" in details else "value" in details
        if not (known and details.keys() <= _DETAILS):
            return inner
        self.totals.note_unit(name, str(details.get("unit", "")).strip(), span)
        if details.get("configurable") is True:
            self.totals.note_configurable(name, "value" in details, span)
        return {name: details["value"]} if "value" in details else {}


def _made_up_root(roots: list[Declaration], taken: Container[str]) -> Declaration:
    name, span = "Root", roots[0].span
    while name in taken:
        name += "_"
    return Declaration((name,), span, branches=[Branch(True, None, span, roots)], synthetic=True)


def _misplaced(entry: Declaration | Branch) -> tuple[str, str]:
    if isinstance(entry, Branch):
        return (
            f"the group '{entry.span.text}' is not under a feature",
            "indent it one level under its feature",
        )
    return f"expected a group, found the feature '{entry.span.text}'", _GROUPS_HINT
