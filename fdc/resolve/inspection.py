"""Reads FdFeatures for an editor: it never raises, and keeps all that it learnt from a text with errors."""

import os
from collections.abc import Mapping
from typing import NamedTuple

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


class Inspection(NamedTuple):
    """`model` is None if there are errors, or no root. The numbers are not analysed: see `pipeline.lower`."""

    diagnostics: list[Diagnostic]
    model: Model | None
    names: Names
    members: list[Declaration]
    """The outermost declarations, with includes in their places. `Block.extent` is all of a block."""
    sources: dict[str, Source]
    """The file itself and then those that it includes, by real path."""
    named: dict[str, Span]
    """Where each included file and price list is named, by its path."""

    @property
    def rooted(self) -> bool:
        return _has_root(self.members)


@building()
def inspect(path: str, text: str, texts: Mapping[str, str] | None = None) -> Inspection:
    """`texts` holds unsaved files by their real paths.

    A file with no root is taken to be included by another, so it may use names that it does not declare.
    """
    allow_deep_nesting()
    report, names, model = Report(), Names(), None
    files = Files(from_text(path, text), report, os.path.dirname(path), confined=False, texts=texts or {})
    members: list[Declaration] = []
    try:
        file = files.parse()
        members = file.members
        if _has_root(members):
            model = resolve(file, report, files, names)
        else:
            files.incomplete = True
            resolve(_under_a_root(file), report, files, names)
    except ModelError as error:
        return Inspection(error.diagnostics, None, names, members, files.sources, files.named)
    finally:
        names.symbols.pop(files.source.span(0, 0), None)
        names.uses.pop(files.source.span(0, 0), None)
    return Inspection(report.diagnostics, model, names, members, files.sources, files.named)


def _has_root(members: list[Declaration]) -> bool:
    return any(isinstance(member, FeatureDecl) and member.root for member in members)


def _under_a_root(file: File) -> File:
    """Each type gets a use, so that the names in it are looked up."""
    nowhere = file.start.source.span(0, 0)

    def feature(name: str, members: list[Declaration], base: Step | None) -> FeatureDecl:
        return FeatureDecl(name, nowhere, members, nowhere, base is None, False, None, {}, base)

    types = dict.fromkeys(member.name for member in file.members if isinstance(member, TypeDecl))
    uses = [feature(f"({name})", [], Step(name, nowhere)) for name in types]
    return file._replace(members=[feature("(root)", [*file.members, *uses], None)])
