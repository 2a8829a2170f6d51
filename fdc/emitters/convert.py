"""Writes a model in another format, with products that match its own one to one."""

from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import InputError, Report
from fdc.core.limits import allow_deep_nesting
from fdc.core.text import listing
from fdc.emitters.dimacs import write_dimacs
from fdc.emitters.fdf import write_fdf
from fdc.emitters.featureide import write_featureide
from fdc.emitters.smtlib import write_smtlib
from fdc.emitters.uvl import write_uvl
from fdc.model.tree import Model
from fdc.pipeline import lower

FORMATS = ("fdf", "uvl", "xml", "dimacs", "smt2")


def convert(model: Model, format: str) -> tuple[str, list[Diagnostic]]:
    """The text, and warnings about what it leaves out. `ModelError` names what the format cannot express."""
    allow_deep_nesting()
    report = Report()
    if format == "fdf":
        text = write_fdf(model, report)
    elif format == "uvl":
        numeric = any(attribute.numeric for attribute in model.attributes)
        text = write_uvl(model, lower(model) if numeric else None, report)
    elif format == "xml":
        text = write_featureide(lower(model), report)
    elif format == "dimacs":
        text = write_dimacs(lower(model), report)
    elif format == "smt2":
        text = write_smtlib(lower(model))
    else:
        raise InputError(f"cannot write the format '{format}'; there are {listing(FORMATS)}")
    report.raise_errors()
    return text, report.diagnostics


def to_minizinc(model: Model) -> str:
    """A standalone MiniZinc model with one solution for each product."""
    from fdc.emitters.minizinc import emit

    return emit(lower(model)).text
