"""The passes in order: read, resolve, analyse the domains, lower."""

import hashlib
import os

from fdc.analysis.domains import Analysis, analyse, to_problem
from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.files import StrPath, decode, from_text, read_bytes
from fdc.core.limits import allow_deep_nesting
from fdc.core.memory import building
from fdc.core.packed import unpacked_name
from fdc.ir.problem import Problem
from fdc.lowering.rules import constraints_of
from fdc.model.absence import settle_absent_values
from fdc.model.tree import Model


@building()
def load(path: StrPath) -> Model:
    """Read a model in any format. Raises `ModelError`, which holds the diagnostics."""
    allow_deep_nesting()
    name, report = os.fspath(path), Report()
    data = read_bytes(name, report)
    model = None
    if unpacked_name(name).lower().endswith(".coom"):
        model = _read_coom(decode(name, data, report), report)
    elif not unpacked_name(name).lower().endswith(".fdf"):
        from fdc.readers.imported import read_imported

        model = read_imported(name, data, report)
    if model is None:
        return _checked(_read_fdf(decode(name, data, report), report, os.path.dirname(name), own=True))
    model.files = [name, *(other for other in model.files if other != name)]
    model.digest = hashlib.sha256(data).hexdigest()
    return _checked(model)


@building()
def loads(text: str, name: str = "<text>", *, base: StrPath | None = None) -> Model:
    """Read a model from FdFeatures text. It can name files only in the folder `base`, and none without it."""
    allow_deep_nesting()
    return _checked(_read_fdf(from_text(name, text), Report(), None if base is None else os.fspath(base)))


def lower(model: Model) -> Problem:
    return _passes(model)[1]


def domain_analysis(model: Model) -> Analysis:
    return _passes(model)[0]


def _read_fdf(source: Source, report: Report, folder: str | None, own: bool = False) -> Model:
    from fdc.readers.fdf.files import Files
    from fdc.resolve.declarations import resolve

    files = Files(source, report, folder, confined=not own)
    return resolve(files.parse(), report, files)


def _read_coom(source: Source, report: Report) -> Model:
    from fdc.readers.coom import as_fdf, read_coom
    from fdc.resolve.declarations import resolve

    model = resolve(read_coom(source, report), report)
    model.format, model.text = "coom", lambda: as_fdf(source)
    return model


def _checked(model: Model) -> Model:
    """The analysis can add errors and warnings about numbers, and a caller of `load` should get them."""
    if any(attribute.numeric for attribute in model.attributes):
        model.warnings += lower(model).warnings
    return model


@building()
def _passes(model: Model) -> tuple[Analysis, Problem]:
    if model.lowered is None:
        constraints = constraints_of(model)
        analysis = analyse(model, constraints)
        if settle_absent_values(model, {} if analysis.void else analysis.selected):
            constraints = constraints_of(model)
            analysis = analyse(model, constraints)
        model.lowered = analysis, to_problem(model, constraints, analysis)
    passes: tuple[Analysis, Problem] = model.lowered
    return passes
