"""What is shown for a name under the pointer, as Markdown in which the model's text stays text."""

import os
import re

from fdc.core.diagnostics import Span
from fdc.core.text import printable
from fdc.lsp.background import Insight
from fdc.model.tree import Item
from fdc.resolve.inspection import Inspection
from fdc.resolve.scopes import Constant
from fdc.session.display import data_text

_MOST_ITEMS = 8
_MARKUP = re.compile(r"[\\`*\[\]<>#|~&$]|(?<![^\W_])_|_(?![^\W_])")


def hover_text(model: Inspection, declared: list[Span], insight: Insight | None) -> str:
    """`insight` is None for a model that the solver cannot be given."""
    symbols = [model.names.symbols[span] for span in declared]
    kind, declaration, _ = symbols[0]
    word = getattr(declaration, "type", "part" if getattr(declaration, "part", False) else kind)
    paragraphs = [f"{'const ' * (kind == 'constant')}{word} **{_plain(declaration.name)}**"]
    if declaration.description and len(symbols) == 1:
        paragraphs.append(_plain(declaration.description))
    entities = [entity for symbol in symbols if symbol.kind != "member" for entity in symbol.entities]
    values = [
        f"{each.key} = {data_text(each.value)}"
        for each in entities
        if isinstance(each, Constant) and each.value is not None
    ]
    items = [each for each in entities if isinstance(each, Item)]
    if insight and insight.domains:
        values += [f"{item.key}: {insight.domains[item.index]}" for item in items]
    elif items:
        lack = "the model has no errors" if model.rooted else "a model includes this file"
        values.append(insight.note if insight else f"Its values are shown once {lack}.")
    more = [f"and {len(values) - _MOST_ITEMS:,} more"] if values[_MOST_ITEMS:] else []
    paragraphs += map(_plain, values[:_MOST_ITEMS] + more)
    places = {(os.path.normpath(span.source.name), span.start) for span in declared}
    for dead in insight.greyed if insight else ():
        if (os.path.normpath(dead.span.source.name), dead.span.start) in places:
            paragraphs.append(_plain(f"{dead.message}; {dead.hint}".removesuffix("; ")))
    return "\n\n".join(paragraphs)


def _plain(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))
