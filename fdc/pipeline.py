"""The passes in order: read, resolve, analyse the domains, lower."""

import os

from fdc.analysis.domains import Analysis, analyse, to_problem
from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.files import StrPath, decode, from_text, read_bytes
from fdc.core.limits import allow_deep_nesting
from fdc.core.memory import building
from fdc.ir.problem import Problem
from fdc.lowering.rules import constraints_of
from fdc.model.tree import Model


@building()
def load(path: StrPath) -> Model:
    """Read a model in any format. Raises `ModelError`, which holds the diagnostics."""
    allow_deep_nesting()
    name, report = os.fspath(path), Report()
    data = read_bytes(name, report)
    model = None
    if not name.lower().endswith(".fdf"):
        from fdc.readers.imported import read_imported

        model = read_imported(name, data, report)
    return _checked(model or _read_fdf(decode(name, data, report), report))


@building()
def loads(text: str, name: str = "<text>") -> Model:
    """Read a model from FdFeatures text."""
    allow_deep_nesting()
    return _checked(_read_fdf(from_text(name, text), Report()))


def lower(model: Model) -> Problem:
    return _passes(model)[1]


def domain_analysis(model: Model) -> Analysis:
    return _passes(model)[0]


def _read_fdf(source: Source, report: Report) -> Model:
    from fdc.readers.fdf.parser import parse
    from fdc.resolve.declarations import resolve

    return resolve(parse(source, report), report)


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
        model.lowered = analysis, to_problem(model, constraints, analysis)
    passes: tuple[Analysis, Problem] = model.lowered
    return passes
