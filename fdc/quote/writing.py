"""Writes a quote to a file, in the format that its name says and never over a file that it is made from."""

import os
from collections.abc import Iterable

from fdc.core.errors import InputError
from fdc.core.files import write_atomically
from fdc.quote.rendering import MEDIA_TYPES, render
from fdc.session.quote import Quote


def quote_format(path: str, sources: Iterable[str | None] = ()) -> str:
    """Raises `InputError` unless a quote may be written there."""
    format = os.path.splitext(path)[1][1:].lower()
    if format not in MEDIA_TYPES:
        raise InputError(f"cannot write a quote to {path}: the name must end in .json, .csv, .html or .pdf")
    for source in filter(None, sources):
        if os.path.exists(path) and os.path.exists(source) and os.path.samefile(source, path):
            raise InputError(f"the quote is made from {path}; choose another name for the output")
    return format


def write_quote(
    path: str, quote: Quote, sources: Iterable[str | None], locale: str = "en", template: str | None = None
) -> None:
    format = quote_format(path, [*sources, template])
    write_atomically(path, render(quote, format, locale=locale, template=template))
