"""Fills a quote's template. Whatever a template prints stays text in its format, unless it is marked `safe`.

A PDF is typeset by Typst as PDF/A, which refuses a character that no font has instead of drawing a box.
"""

import csv
import datetime
import io
import json
import os
import re
import traceback
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from markupsafe import Markup

from fdc.core.errors import InputError
from fdc.core.files import StrPath
from fdc.core.text import listing
from fdc.quote.wording import Wording
from fdc.session.quote import Choice, Quote, Total
from fdc.session.saved import csv_cell

if TYPE_CHECKING:
    import typst

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "pdf": "application/pdf",
}
_TEMPLATES = {"csv": "quote.csv.j2", "html": "quote.html.j2", "pdf": "quote.typ.j2"}
_PACKAGE = Path(__file__).parents[1]
_FOLDERS = [_PACKAGE / "templates", _PACKAGE.parent / "templates"]
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Row(NamedTuple):
    """A choice as the document lists it. A feature with choices below it is their `heading`."""

    label: str
    value: str
    depth: int
    heading: bool


def render(quote: Quote, format: str, *, locale: str = "en", template: StrPath | None = None) -> bytes:
    """`template` is a file for this format, or a folder whose files replace fdc's of the same name."""
    if format not in MEDIA_TYPES:
        raise InputError(f"a quote is {listing(list(MEDIA_TYPES), 'or')}, not '{format[:40]}'")
    wording = Wording(locale)
    if format == "json":
        return (json.dumps(quote.as_dict(), indent=2, ensure_ascii=False) + "\n").encode(errors="replace")
    name, folder = _TEMPLATES[format], None
    if template is not None:
        path = Path(template).absolute()
        if not path.exists():
            raise InputError(f"there is no template {os.fspath(template)}")
        name, folder = (name, path) if path.is_dir() else (path.name, path.parent)
        if kinds := [kind for kind, own in _TEMPLATES.items() if name.endswith(own[5:]) and kind != format]:
            raise InputError(
                f"{name} is a template for {kinds[0]}; {format} takes one like {_TEMPLATES[format]}"
            )
    text = _fill(_environment(format, folder), name, _context(quote, wording))
    return _typeset(text, name, folder) if format == "pdf" else text.encode(errors="replace")


def _context(quote: Quote, wording: Wording) -> dict[str, Any]:
    price = [total for total in quote.totals if total.key == quote.price_key]
    if not price and quote.price is not None:
        price = [Total(quote.price_key or "", wording.words["price"], quote.price, quote.currency)]
    labels = {choice.key: choice.label for choice in quote.choices}
    return {
        "quote": quote,
        "rows": _rows(quote.choices, wording),
        "lines": [line for line in quote.lines if line.code or Decimal(line.amount)],
        "subtotals": [total for total in quote.totals if total.key != quote.price_key],
        "price": price[0] if price else None,
        "missing": [labels.get(key, key) for key in quote.missing],
        "words": wording.words,
        "language": wording.language,
        "today": wording.date(datetime.date.today()),
        "number": wording.number,
        "money": wording.money,
        "value": wording.value,
    }


def _rows(choices: list[Choice], wording: Wording) -> list[Row]:
    parents = {choice.parent for choice in choices}
    depths: dict[str | None, int] = {}
    rows = []
    for choice in choices:
        depth = depths[choice.key] = depths.get(choice.parent, -1) + 1
        heading = choice.key in parents
        if heading or not choice.mandatory:
            rows.append(Row(choice.label, "" if heading else wording.value(choice), depth, heading))
    return rows


@cache
def _environment(format: str, folder: Path | None) -> jinja2.Environment:
    escapes: dict[str, Callable[[Any], Any]] = {"csv": _csv_text, "pdf": _typst_text}
    own = jinja2.FileSystemLoader(_FOLDERS)
    loaders = [*([jinja2.FileSystemLoader(folder, "utf-8-sig")] if folder else []), own]
    return jinja2.Environment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"fdc": own}), *loaders]),
        autoescape=format == "html",
        finalize=escapes.get(format, _plain),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _fill(environment: jinja2.Environment, name: str, context: dict[str, Any]) -> str:
    try:
        return environment.get_template(name).render(context)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{error.filename}:{error.lineno}: {error.message}") from None
    except Exception as error:
        # A template is a program of the shop's, and can fail in any way.
        frames = traceback.extract_tb(error.__traceback__)
        places = [
            f"{frame.filename}:{frame.lineno}" for frame in frames if not frame.filename.endswith(".py")
        ]
        cause = f"there is no template {error}" if isinstance(error, jinja2.TemplateNotFound) else error
        raise InputError(f"{places[-1] if places else name}: {cause}") from None


def _plain(value: Any) -> Any:
    return "" if value is None else value


def _csv_text(value: Any) -> str:
    """One cell."""
    if isinstance(value, Markup):
        return value
    out = io.StringIO()
    csv.writer(out).writerow([csv_cell(_plain(value)), ""])
    return out.getvalue().removesuffix(",\r\n")


def _typst_text(value: Any) -> str:
    """Markup that shows a string. In Typst's code it is a syntax error, so nothing can run."""
    if isinstance(value, Markup):
        return value
    return f"#{json.dumps(_CONTROL.sub(' ', str(_plain(value))), ensure_ascii=False)};"


@cache
def _fonts(folder: Path | None) -> "typst.Fonts":
    import typst

    own = folder and folder / "fonts"
    return typst.Fonts(font_paths=[str(own)] if own and own.is_dir() else [])


def _typeset(text: str, name: str, folder: Path | None) -> bytes:
    import typst

    root = folder or next(own for own in _FOLDERS if own.is_dir())
    try:
        compiler = typst.Compiler(root=root, font_paths=_fonts(folder))
        pdf = compiler.compile(text.encode(errors="replace"), format="pdf", pdf_standards="a-2b")
    except typst.TypstError as error:
        if "could not be displayed" in error.message:
            advice = "install a font that has it, put one in the template's folder 'fonts', or write HTML"
            raise InputError(f"cannot write the PDF: {error.message}; {advice}") from None
        raise InputError(f"{name} does not give valid Typst:\n{error.diagnostic.rstrip()}") from None
    assert isinstance(pdf, bytes)
    return pdf
