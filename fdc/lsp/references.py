"""What a name means, where else it stands, and renaming it without changing what any model means."""

import os
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import InputError
from fdc.core.text import printable
from fdc.lsp.project import Project
from fdc.model.names import quoted, unquoted
from fdc.readers.fdf.lexer import END, QUOTED, TERMINALS, Tokens
from fdc.readers.fdf.mistakes import NAMING
from fdc.readers.fdf.syntax import FeatureDecl, TypeDecl
from fdc.resolve.inspection import Inspection, inspect


class Place(NamedTuple):
    """Where a name starts. Unlike a span, it is the same in every model that includes the file."""

    path: str
    start: int


class Occurrences(NamedTuple):
    declarations: dict[Place, Span]
    uses: dict[Place, Span]
    models: list[Inspection]


def name_at(inspection: Inspection, source: Source, offset: int) -> tuple[Span, list[Span]] | None:
    """The name that the cursor touches, with its declarations."""
    names = inspection.names
    for span in (*names.symbols, *names.uses):
        if span.start <= offset <= span.end and span.source is source:
            return span, [span] if span in names.symbols else names.uses[span]
    for span in sorted(names.symbols, key=lambda each: each.start):
        if span.text in source.text[max(0, offset - len(span.text)) : offset + len(span.text)]:
            for use in _unresolved_uses(inspection, span):
                if use.start <= offset <= use.end and use.source is source:
                    return use, [span]
    return None


def occurrences(project: Project, model: Inspection, declared: list[Span], tied: bool) -> Occurrences:
    """In every model that holds a declaration. With `tied`, also of all that must keep the same name.

    One use can mean several declarations, as `Price` does in `sum(children.Price)`.
    """
    found = Occurrences({_place(span): span for span in declared}, {}, [model])
    name, size = model.names.symbols[declared[0]].declaration.name, 0
    while size < len(found.declarations):
        size = len(found.declarations)
        for path in {place.path for place in found.declarations}:
            if any(path in known.sources for known in found.models):
                found.models.extend(
                    [m for m in project.models(path) if all(m is not k for k in found.models)]
                )
        for each in found.models:
            for use, meant in _links(each, name):
                places = {_place(span): span for span in meant}
                if not places.keys().isdisjoint(found.declarations):
                    found.uses.update({_place(use): use} if use else {})
                    found.declarations.update(places if tied else {})
    return found


def renamed(found: Occurrences, texts: dict[str, str], new_name: str) -> tuple[list[Span], str]:
    """The spans to replace, and their new text. Raises `InputError` if the rename would do harm."""
    tokens = Tokens(Source("", new_name := new_name.strip()))
    name = unquoted(new_name) if tokens.kind == QUOTED and tokens.end == len(new_name) else new_name
    if not name or printable(name) != name:
        raise InputError("a name is one line of text, and not empty")
    spans, text = found.declarations | found.uses, quoted(name)
    sources = {path: source for model in found.models for path, source in model.sources.items()}
    starts: defaultdict[str, list[int]] = defaultdict(list)
    growth: defaultdict[str, list[int]] = defaultdict(lambda: [0])
    for place, span in sorted(spans.items()):
        if place.path not in sources:
            raise InputError(f"this name comes from {os.path.basename(place.path)}; change it there first")
        starts[place.path].append(place.start)
        growth[place.path].append(growth[place.path][-1] + len(text) - len(span.text))
    edited = dict(texts)
    for path, places in starts.items():
        old, ends = sources[path].text, [0, *(spans[Place(path, start)].end for start in places)]
        edited[path] = text.join(old[a:b] for a, b in zip(ends, [*places, len(old)], strict=True))

    real = _RealPaths()

    def moved(span: Span) -> Place:
        path = real[span.source.name]
        return Place(path, span.start + growth[path][bisect_left(starts[path], span.start)])

    for model in found.models:
        after = inspect(model.path, edited.get(model.path, sources[model.path].text), edited)
        known = {moved(each.span) for each in model.diagnostics if each.severity == "error"}
        for each in after.diagnostics:
            if each.severity == "error" and real.place(each.span) not in known:
                raise InputError(f"that would be an error at {_brief(each.span)}: {each.message}")
        meanings = {real.place(use): set(map(real.place, meant)) for use, meant in after.names.uses.items()}
        for use, meant in model.names.uses.items():
            if meanings.get(moved(use)) != set(map(moved, meant)):
                raise InputError(f"that would change what '{use.text}' means at {_brief(use)}")
    return list(spans.values()), text


class _RealPaths(dict[str, str]):
    def __missing__(self, name: str) -> str:
        return self.setdefault(name, os.path.realpath(name))

    def place(self, span: Span) -> Place:
        return Place(self[span.source.name], span.start)


def _place(span: Span) -> Place:
    return Place(os.path.realpath(span.source.name), span.start)


def _brief(span: Span) -> str:
    return f"{os.path.basename(span.source.name)}:{span.line}"


def _links(model: Inspection, name: str) -> Iterator[tuple[Span | None, list[Span]]]:
    """Each use of the name with what it means, and members that are compared by this name."""
    names = model.names
    declared = {span for span, symbol in names.symbols.items() if symbol.declaration.name == name}
    yield from ((use, meant) for use, meant in names.uses.items() if not declared.isdisjoint(meant))
    if len(declared) == 1:
        yield from ((use, [*declared]) for use in _unresolved_uses(model, *declared))
    for enums in names.compared:
        if names.scopes and all(name in enum.positions for enum in enums):
            yield None, [names.scopes.choices[enum][enum.positions[name]].span for enum in enums]


def _unused_types(model: Inspection) -> list[TypeDecl]:
    declarations = [symbol.declaration for symbol in model.names.symbols.values()]
    unused = {each.name: each for each in declarations if isinstance(each, TypeDecl)}
    for base in (each.base for each in declarations if isinstance(each, FeatureDecl)):
        while base and base.name in unused:
            base = unused.pop(base.name).base
    return list(unused.values())


def _unresolved_uses(model: Inspection, declared: Span) -> list[Span]:
    """Resolving sees neither a broken statement nor a type that nothing uses.

    A word there is taken for a use if nothing else in the model has that name.
    """
    names = model.names
    name = names.symbols[declared].declaration.name
    namesakes = sum(symbol.declaration.name == name for symbol in names.symbols.values())
    if name in TERMINALS or namesakes > 1 or not names.scopes:
        return []
    if name in names.scopes.damaged:
        stretches = [source.span(0, len(source.text)) for source in model.sources.values()]
    else:
        stretches = [each.extent for each in _unused_types(model)]
    found = []
    for stretch in stretches:
        tokens, earlier = Tokens(stretch.source), ("", "", "")
        tokens.jump(stretch.start)
        while tokens.kind != END and tokens.start < stretch.end:
            span = tokens.span
            if tokens.value == name and span.text == quoted(name) and span != declared:
                if earlier[-1] in NAMING or earlier[-1] == ")":
                    return []
                titles = earlier[-1] in ("@", "table", "test", "note") or tokens.peek()[1] in ("{", "(")
                label = tokens.kind == QUOTED and (earlier[0], earlier[2]) == ("@", "(")
                if not (titles or label) and span not in names.uses:
                    found.append(span)
            earlier = *earlier[1:], tokens.token
            tokens.advance()
    return found
