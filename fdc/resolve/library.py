"""The types and catalogues of a model. Wherever one is declared, the whole model can use it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

from fdc.core.diagnostics import Span
from fdc.core.graph import strong_components
from fdc.core.limits import MAX_VARIABLES
from fdc.core.text import plural
from fdc.model.names import quoted
from fdc.model.printing import numeral
from fdc.model.tree import Column, Data, Feature, Look
from fdc.readers.fdf.files import Files
from fdc.readers.fdf.syntax import (
    AttributeDecl,
    Block,
    CatalogueDecl,
    ColumnDecl,
    Declaration,
    FeatureDecl,
    MemberDecl,
    Node,
    Step,
    TypeDecl,
)
from fdc.resolve.expressions import Checker

D = TypeVar("D", bound=Declaration)


@dataclass(eq=False)
class Catalogue:
    """`members` is empty if it could not be read."""

    declaration: CatalogueDecl
    members: list[MemberDecl]
    columns: dict[str, Column]
    looks: tuple[Look, ...] | None = None
    shown: dict[str, list[str]] = field(default_factory=dict)
    """The columns that hold looks. The paths of pictures start at the model's folder."""
    positions: dict[str, int] = field(init=False)

    def __post_init__(self) -> None:
        self.positions = {member.name: at for at, member in enumerate(self.members)}


class Library:
    def __init__(self, root: FeatureDecl, check: Checker, files: Files) -> None:
        self._check = check
        self._record = check.record
        self._files = files
        self._types: dict[str, TypeDecl] = {}
        self._declared: dict[str, CatalogueDecl] = {}
        self._catalogues: dict[str, Catalogue] = {}
        self._sizes: dict[TypeDecl, int] = {}
        self._collect(root, set())
        self._measure_types()

    def members_of(self, feature: FeatureDecl) -> list[tuple[Declaration, Span | None]]:
        """Its type's declarations, each with the place of use, and then its own."""
        chain: list[Block] = [feature]
        base = feature.base
        while base and (found := self._type(base)) and found in self._sizes:
            chain.append(found)
            base = found.base
        if base:
            self._check.scopes.incomplete = True
        if len(chain) > 1 and self._sizes[chain[1]] > MAX_VARIABLES:  # type: ignore[index]
            raise self._record.fatal(
                feature.span, f"its type is over the limit of {MAX_VARIABLES:,} variables"
            )
        return [
            (member, None if block is feature else feature.span)
            for block in reversed(chain)
            for member in block.members
        ]

    def description_of(self, feature: FeatureDecl) -> str:
        base = self._types.get(feature.base.name) if feature.base else None
        return feature.description or (base.description if base else "")

    def catalogue(self, name: Step, root: Feature) -> Catalogue | None:
        declaration = self._find(name, self._declared, "catalogue")
        return self._read(declaration, root) if declaration else None

    def catalogues(self, root: Feature) -> list[Catalogue]:
        return [self._read(declaration, root) for declaration in self._declared.values()]

    def _collect(self, block: Block, seen: set[Declaration]) -> None:
        for member in block.members:
            if not isinstance(member, Block | CatalogueDecl) or member in seen:
                continue
            seen.add(member)
            if isinstance(member, TypeDecl):
                self._enter(member, self._types, "type")
            if isinstance(member, CatalogueDecl):
                self._enter(member, self._declared, "catalogue")
            else:
                self._collect(member, seen)

    def _enter(self, declaration: D, known: dict[str, D], kind: str) -> None:
        assert isinstance(declaration, TypeDecl | CatalogueDecl)
        self._files.shared.add(declaration.extent)
        first = known.setdefault(declaration.name, declaration)
        self._record.declare("type" if kind == "type" else "catalogue", declaration, declaration)
        if first is not declaration:
            message, hint = f"duplicate {kind} '{declaration.name}'", "give one of them another name"
            self._record.error(declaration.span, message, hint, (first.span, "first used here"))

    def _find(self, name: Step, known: dict[str, D], kind: str) -> D | None:
        found = known.get(name.name)
        if found:
            self._record.refer(name.span, found.span)
        elif name.name not in self._check.scopes.damaged and not self._files.incomplete:
            hint = f"declare it: {kind} {quoted(name.name)} {{ ... }}"
            hint = self._record.offer(name.name, name.span, list(known), hint)
            self._record.error(name.span, f"unknown {kind} '{name.name}'", hint)
        return found

    def _type(self, name: Step) -> TypeDecl | None:
        return self._find(name, self._types, "type")

    def _measure_types(self) -> None:
        """Those that contain themselves get no size, and so are never unrolled."""
        uses = {
            each: [(name, used) for name in _bases(each) if (used := self._type(name))]
            for each in self._types.values()
        }
        for cycle in strong_components(uses, lambda each: [used for _, used in uses[each]]):
            first = cycle[0]
            name = next((name for name, used in uses[first] if used in cycle), None)
            if name:
                hint = "repeat a feature instead, as in: feature Section [1..5] { ... }"
                self._record.error(name.span, f"the type {first.name} contains itself", hint)
            else:
                inner = sum(self._sizes.get(used, 0) for _, used in uses[first])
                self._sizes[first] = inner + sum(
                    isinstance(m, FeatureDecl | AttributeDecl) for m in first.members
                )

    def _read(self, declaration: CatalogueDecl, root: Feature) -> Catalogue:
        if declaration.name not in self._catalogues:
            use, self._record.use = self._record.use, None
            members, rows = (
                self._listed(declaration) if declaration.source else self._written(declaration, root)
            )
            columns = {}
            for at, each in enumerate(declaration.columns):
                if self._check.scopes.is_free(declaration, declaration.name, each):
                    values = tuple([row[at] for row in rows])
                    columns[each.name] = Column(
                        each.name, each.type, each.places, values, each.span, each.description
                    )
                    self._record.declare("column", each, columns[each.name])
            catalogue = self._catalogues[declaration.name] = Catalogue(declaration, members, columns)
            for member in members if self._record.names else ():
                self._record.declare("member", member, catalogue)
            self._record.use = use
        return self._catalogues[declaration.name]

    def _written(
        self, declaration: CatalogueDecl, root: Feature
    ) -> tuple[list[MemberDecl], list[list[Data]]]:
        if not declaration.entries and not declaration.damaged:
            self._record.error(
                declaration.span, "this catalogue has no members", "list them, each with a ';'"
            )
        members, rows, columns = self._check.scopes.distinct(declaration.entries), [], declaration.columns
        for member in members:
            if len(member.cells) == len(columns):
                rows.append([self._cell(*pair, root) for pair in zip(columns, member.cells, strict=True)])
                continue
            message = f"this member has {plural(len(member.cells), 'value')} instead of {len(columns)}"
            hint = (
                f"give it ({', '.join(each.name for each in columns)})" if columns else "declare the columns"
            )
            self._record.error(member.span, message, hint)
            rows.append([_BLANK[column.type] for column in columns])
        return members, rows

    def _cell(self, column: ColumnDecl, node: Node, root: Feature) -> Data:
        value = self._check.fixed(column.type, node, root)
        if value is None:
            return _BLANK[column.type]
        if isinstance(value, str | bool):
            return value
        if (value * 10**column.places).denominator != 1:
            has = plural(column.places, "decimal place")
            self._record.error(
                node.span, f"{column.name} has {has}, but this has more", "round it, or add places"
            )
        return Fraction(value) if column.type == "decimal" else int(value)

    def _listed(self, declaration: CatalogueDecl) -> tuple[list[MemberDecl], list[list[Data]]]:
        from fdc.readers import sheets

        assert declaration.source
        file, sheet, span = declaration.source
        wanted = [sheets.Column(each.name, each.type, each.places) for each in declaration.columns]
        entries = list(self._files.listed(sheets.read_catalogue, file, wanted, sheet))
        members = [MemberDecl(entry.name, entry.span, [], description=entry.description) for entry in entries]
        self._files.edits[span] = lambda: _in_braces(self._catalogues[declaration.name])
        return members, [list(entry.values) for entry in entries]


_BLANK: dict[str, Data] = {"bool": False, "int": 0, "decimal": Fraction(0), "text": ""}


def _bases(block: Block) -> Iterator[Step]:
    if isinstance(block, FeatureDecl | TypeDecl) and block.base:
        yield block.base
    for member in block.members:
        if isinstance(member, Block) and not isinstance(member, TypeDecl):
            yield from _bases(member)


def literal(value: Data, places: int = 0) -> str:
    """A value as FdFeatures writes it. A text stays on one line."""
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ") + '"'
    return str(value).lower() if isinstance(value, bool) else numeral(value, places).text


def _in_braces(catalogue: Catalogue) -> str:
    lines, columns = ["{"], catalogue.columns.values()
    for at, member in enumerate(catalogue.members):
        lines += [f"  /// {line}" for line in member.description.splitlines()]
        cells = [literal(catalogue.shown.get(each.name, each.values)[at], each.places) for each in columns]
        lines.append(
            f"  {quoted(member.name)} ({', '.join(cells)});" if cells else f"  {quoted(member.name)};"
        )
    return "\n".join([*lines, "}"])
