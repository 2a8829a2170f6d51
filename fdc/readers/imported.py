"""Tells a file's format, and reads it if that is UVL, FeatureIDE XML, SXFM or DIMACS."""

import codecs
import os
import re

from fdc.core.diagnostics import Source
from fdc.core.errors import Report
from fdc.core.files import decode
from fdc.core.packed import unpacked_name
from fdc.model.tree import Model

_EXTENSIONS = {
    ".fdf": "fdf", ".uvl": "uvl", ".xml": "xml", ".sxfm": "xml", ".dimacs": "dimacs", ".cnf": "dimacs",
}  # fmt: skip
_UNSUPPORTED = {
    ".afm": "FaMa's AFM", ".cfr": "Clafer", ".velvet": "Velvet", ".tvl": "TVL", ".ivml": "IVML",
    ".m": "GUIDSL", ".model": "GUIDSL", ".xfm": "pure::variants", ".kconfig": "Kconfig", ".mzn": "MiniZinc",
    ".smt2": "SMT-LIB", ".json": "JSON", ".config": "configuration", ".csvconf": "configuration",
}  # fmt: skip
_HEAD_BYTES = 2**20
_OPENING = re.compile(
    r"""(?: \s | //[^\r\n]* | /\*.*?\*/ )*+
        (?: (?P<xml><) | (?P<dimacs>c\s|p\s+cnf\b) | (?P<uvl>(?:namespace|include|imports|features)\b) )""",
    re.VERBOSE | re.DOTALL,
)


def read_imported(path: str, data: bytes, report: Report) -> Model | None:
    """The model, or None if the file is to be read as FdFeatures. A faulty file raises `ModelError`."""
    extension = os.path.splitext(unpacked_name(path))[1].lower()
    format = _EXTENSIONS.get(extension) or _by_content(data[:_HEAD_BYTES])
    foreign = format is None or (format == "xml" and extension == ".xfm")
    if foreign and extension in _UNSUPPORTED and not re.search(rb"\broot\s+(feature|part)\b", data):
        message = (
            f"the {_UNSUPPORTED[extension]} format is not supported for models; "
            "fdc reads FdFeatures, UVL, FeatureIDE XML, SXFM, DIMACS and COOM"
        )
        raise report.fatal(Source(path, "").span(0), message)
    if format == "uvl":
        from fdc.readers.uvl.tree import read_uvl

        return read_uvl(decode(path, data, report), report)
    if format == "dimacs":
        from fdc.readers.dimacs import read_dimacs

        return read_dimacs(decode(path, data, report), report)
    return _read_xml(path, data, report) if format == "xml" else None


def _by_content(head: bytes) -> str | None:
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    opening = _OPENING.match(head.decode("utf-16" if wide else "utf-8-sig", "replace"))
    return opening.lastgroup if opening else None


def _read_xml(path: str, data: bytes, report: Report) -> Model:
    from fdc.readers.featureide import read_featureide
    from fdc.readers.markup import parse_xml
    from fdc.readers.sxfm import read_sxfm

    top = parse_xml(path, data, report, with_lines="feature_model")
    if top.tag in ("featureModel", "extendedFeatureModel"):
        return read_featureide(top, report)
    if top.tag == "feature_model":
        return read_sxfm(top, report)
    hint = "FeatureIDE models start with <featureModel> or <extendedFeatureModel>, SXFM with <feature_model>"
    if top.tag in ("configuration", "extendedConfiguration"):
        hint = "it is a configuration: name its model, and give this file to --load"
    raise report.fatal(top.span, f"<{top.tag}> does not start a feature model", hint)
