"""Reads FdFeatures for an editor: it never raises, and keeps all that it learnt from a text with errors."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fdc.core.diagnostics import Diagnostic, Source, Span
from fdc.core.errors import ModelError, Report
from fdc.core.files import from_text
from fdc.core.limits import allow_deep_nesting
from fdc.core.memory import building
from fdc.model.tree import Model
from fdc.readers.fdf.files import Files
from fdc.readers.fdf.syntax import Declaration, FeatureDecl, File, Step, TypeDecl
from fdc.resolve.declarations import resolve
from fdc.resolve.record import Names


@dataclass(eq=False)
class Diagnosis:
    """The numbers are not analysed: see `pipeline.lower`."""

    diagnostics: list[Diagnostic]
    rooted: bool
    sources: dict[str, Source]
    """The file itself and then those that it includes, by real path."""
    named: dict[str, Span]
    """Where each included file and price list is named, by its path."""

    @property
    def path(self) -> str:
        return next(iter(self.sources))

    @property
    def is_model(self) -> bool:
        return self.rooted and all(each.severity != "error" for each in self.diagnostics)


@dataclass(eq=False)
class Inspection(Diagnosis):
    model: Model | None
    names: Names
    members: list[Declaration]
    """The outermost declarations, with includes in their places. `Block.extent` is all of a block."""


def diagnose(path: str, text: str, texts: Mapping[str, str] | None = None) -> Diagnosis:
    """The part of `inspect` that every keystroke needs, in about half the time."""
    return _read(path, text, texts or {}, None)[0]


def inspect(path: str, text: str, texts: Mapping[str, str] | None = None) -> Inspection:
    """`texts` holds unsaved files by their real paths.

    A file with no root is taken to be included by another, so it may use names that it does not declare.
    """
    names = Names()
    found, model, members = _read(path, text, texts or {}, names)
    nowhere = found.sources[found.path].span(0, 0)
    names.symbols.pop(nowhere, None)
    names.uses.pop(nowhere, None)
    return Inspection(**vars(found), model=model, names=names, members=members)


@building()
def _read(
    path: str, text: str, texts: Mapping[str, str], names: Names | None
) -> tuple[Diagnosis, Model | None, list[Declaration]]:
    allow_deep_nesting()
    report, model, rooted = Report(), None, False
    files = Files(from_text(path, text), report, os.path.dirname(path), False, texts, hasty=names is None)
    members: list[Declaration] = []
    try:
        file = files.parse()
        members = file.members
        if rooted := any(isinstance(member, FeatureDecl) and member.root for member in members):
            model = resolve(file, report, files, names)
        else:
            files.incomplete = True
            resolve(_under_a_root(file), report, files, names)
        found = report.diagnostics
    except ModelError as error:
        found = error.diagnostics
    now = files.current
    found = [
        replace(each, span=now(each.span), related=tuple((now(span), label) for span, label in each.related))
        for each in found
    ]
    named = {name: now(span) for name, span in files.named.items()}
    return Diagnosis(found, rooted, files.sources, named), model, members


def _under_a_root(file: File) -> File:
    """Each type gets a use, so that the names in it are looked up."""
    nowhere = file.start.source.span(0, 0)

    def feature(name: str, members: list[Declaration], base: Step | None) -> FeatureDecl:
        return FeatureDecl(name, nowhere, members, nowhere, base is None, False, None, {}, base)

    types = dict.fromkeys(member.name for member in file.members if isinstance(member, TypeDecl))
    uses = [feature(f"({name})", [], Step(name, nowhere)) for name in types]
    return file._replace(members=[feature("(root)", [*file.members, *uses], None)])
