"""Reads the files that a UVL document imports, and links them all into one tree of nodes.

Each file is parsed once, however often it is mounted. The tree is within the limits on depth and size
before anything is copied or unrolled.
"""

import os
from dataclasses import dataclass, field

from fdc.core.diagnostics import Source, Span
from fdc.core.files import read_source
from fdc.core.limits import MAX_NESTING, MAX_VARIABLES
from fdc.model.tree import Feature
from fdc.readers.common import suggestion, too_deep, too_many
from fdc.readers.totals import Totals
from fdc.readers.uvl.document import Branch, Constraint, Declaration, Document, Import, parse_document
from fdc.readers.uvl.tokens import Path

SPARE_INSTANCES = 10
"""How many instances beyond the lower bound a cardinality with `*` allows."""


@dataclass(eq=False, slots=True)
class Node:
    """A feature of the linked tree, before its instances are unrolled."""

    declaration: Declaration
    path: Path
    """The aliases that lead to its file, then its name."""
    repeats: tuple["Node", ...] = ()
    """The nodes with a cardinality from the root down to this one."""
    branches: list[tuple[Branch, list["Node"]]] = field(default_factory=list)
    copies: dict[tuple[int, ...], list[Feature]] = field(default_factory=dict)
    """Its features within the instances of the first few `repeats`, by their numbers. `()` gives them all."""


@dataclass(eq=False)
class Scope:
    """One mounting of a file: the names that its constraints can use."""

    file: "_File"
    prefix: Path
    root: Node = field(init=False)
    names: dict[str, Node] = field(default_factory=dict)
    mounts: dict[Path, "Scope"] = field(default_factory=dict)
    constraints: list[tuple[Constraint, Node | None]] = field(default_factory=list)
    """Each with the feature in whose braces it stands, if it does."""

    def find(self, path: Path) -> tuple[Node, str] | None:
        """The feature that a path names, and the name of the attribute that follows it, if one does."""
        found = None
        for alias, mounted in self.mounts.items() if len(path) > 1 else ():
            if len(path) > len(alias) and path[: len(alias)] == alias:
                found = found or mounted.find(path[len(alias) :])
        node = self.names.get(path[0])
        return found or ((node, ".".join(path[1:])) if node else None)


@dataclass(eq=False)
class _File:
    document: Document
    imports: dict[Path, "_File"] = field(default_factory=dict)
    size: int = 0


def instances(declaration: Declaration) -> int:
    """How many features stand for the declaration. One that allows none still gets one, to be named."""
    low, high = declaration.cardinality or (1, 1)
    return low + SPARE_INSTANCES if high is None else max(high, 1)


def link(source: Source, totals: Totals) -> list[Scope]:
    """Every mounting of a file, that of `source` first."""
    linker = _Linker(os.path.dirname(source.name), totals)
    file = linker.load(source, {})
    linker.measure(file.document.root, file, 1)
    linker.mount(file, (), (), 1)
    return linker.scopes


class _Linker:
    def __init__(self, top_folder: str, totals: Totals) -> None:
        self.top_folder = top_folder
        self.totals = totals
        self.report = totals.report
        self.files: dict[str, _File] = {}
        self.scopes: list[Scope] = []

    def load(self, source: Source, importers: dict[str, str]) -> _File:
        """`importers` holds the names of the files that led here, by their real paths."""
        file = _File(parse_document(source, self.totals))
        importers = importers | {os.path.realpath(source.name): os.path.basename(source.name)}
        for entry in file.document.imports:
            if entry.alias in file.imports:
                message = f"two imports are called '{'.'.join(entry.alias)}'"
                raise self.report.fatal(entry.span, message, "rename one with 'as'")
            file.imports[entry.alias] = self._imported(entry, importers)
        return file

    def _imported(self, entry: Import, importers: dict[str, str]) -> _File:
        if any(part == ".." or "/" in part or "\\" in part for part in entry.file):
            hint = "a.b stands for the file a/b.uvl"
            raise self.report.fatal(
                entry.span, "an import must lie in or below the importing file's folder", hint
            )
        folders = (os.path.dirname(entry.span.source.name), self.top_folder)
        paths = [os.path.join(folder, *entry.file) + ".uvl" for folder in folders]
        path = next(filter(os.path.isfile, paths), paths[0])
        if not os.path.isfile(path):
            hint = "imports are looked for beside the file that imports them, then beside the top file"
            raise self.report.fatal(entry.span, f"cannot find the imported file {path}", hint)
        real = os.path.realpath(path)
        if real in importers:
            cycle = [*list(importers.values())[list(importers).index(real) :], importers[real]]
            raise self.report.fatal(entry.span, f"the imports form a cycle: {' -> '.join(cycle)}")
        if len(importers) >= MAX_NESTING:
            raise too_deep(entry.span, self.report)
        if real not in self.files:
            self.files[real] = self.load(read_source(path, self.report), importers)
        return self.files[real]

    def measure(self, declaration: Declaration, file: _File, depth: int) -> int:
        """The number of variables that the declaration unrolls to."""
        if depth > MAX_NESTING:
            raise too_deep(declaration.span, self.report)
        size = 2 if declaration.type in ("Integer", "Real") else 1
        if len(declaration.path) > 1:
            mounted = self._mounted(declaration, file)
            size = mounted.size = mounted.size or self.measure(mounted.document.root, mounted, depth)
        for branch in declaration.branches:
            for member in branch.members:
                size += self.measure(member, file, depth + 1)
        size *= instances(declaration)
        if size > MAX_VARIABLES:
            raise too_many(declaration.span, self.report, "cardinalities multiply with those above them")
        return size

    def _mounted(self, declaration: Declaration, file: _File) -> _File:
        *alias, name = declaration.path
        mounted = file.imports.get(tuple(alias))
        prefix = ".".join(alias)
        if mounted is None:
            hint = suggestion(prefix, map(".".join, file.imports), "a name with a dot needs double quotes")
            raise self.report.fatal(declaration.span, f"nothing is imported as '{prefix}'", hint)
        root = mounted.document.root.path[-1]
        if mounted.document.root.synthetic:
            raise self.report.fatal(
                declaration.span, "a file with several roots cannot be mounted", "give it one"
            )
        if name != root:
            message = f"only the root of an imported file can be mounted, and that is not '{name}'"
            raise self.report.fatal(declaration.span, message, f"write {prefix}.{root}")
        return mounted

    def mount(
        self,
        file: _File,
        prefix: Path,
        repeats: tuple[Node, ...],
        depth: int,
        line: Declaration | None = None,
    ) -> Scope:
        """Link a file's tree. The `line` that mounts it may add to what its root declares."""
        scope = Scope(file, prefix)
        self.scopes.append(scope)
        root = file.document.root
        if line:
            if line.cardinality and root.cardinality:
                raise self.report.fatal(line.span, "the imported root already has a cardinality")
            root = Declaration(
                root.path, root.span, line.type or root.type, line.cardinality or root.cardinality,
                root.data | line.data, root.constraints, root.branches, root.blanks | line.blanks,
            )  # fmt: skip
        scope.root = self._node(root, scope, repeats, depth)
        scope.constraints += [(constraint, None) for constraint in file.document.constraints]
        for entry in file.document.imports:
            if entry.alias not in scope.mounts:
                root_name = ".".join((*entry.alias, file.imports[entry.alias].document.root.path[-1]))
                message = "this import is not in the tree, so its features and constraints are left out"
                self.report.warning(entry.span, message, f"mount it by writing {root_name} as a feature")
        return scope

    def _node(self, declaration: Declaration, scope: Scope, repeats: tuple[Node, ...], depth: int) -> Node:
        if depth > MAX_NESTING:
            raise too_deep(declaration.span, self.report)
        alias, name = declaration.path[:-1], declaration.path[-1]
        if alias:
            if alias in scope.mounts:
                hint = "import the file again under another alias"
                raise self.report.fatal(declaration.span, f"'{'.'.join(alias)}' is mounted twice", hint)
            file = scope.file.imports[alias]
            scope.mounts[alias] = self.mount(file, scope.prefix + alias, repeats, depth, declaration)
            node = scope.mounts[alias].root
        else:
            node = Node(declaration, (*scope.prefix, name), repeats)
            if declaration.cardinality:
                node.repeats += (node,)
            first = scope.names.setdefault(name, node)
            if first is not node:
                self._duplicate(node, first.declaration.span)
        for constraint in declaration.constraints:
            scope.constraints.append((constraint, node))
        for branch in declaration.branches:
            members = [self._node(member, scope, node.repeats, depth + 1) for member in branch.members]
            node.branches.append((branch, members))
        return node

    def _duplicate(self, node: Node, first: Span) -> None:
        span = node.declaration.span
        hint = "UVL names are unique in the whole file; give one of them another name"
        self.report.error(span, f"duplicate name '{node.path[-1]}'", hint, (first, "first used here"))
        # A key of its own lets the reading go on without a second report.
        node.path += (str(span.start),)
