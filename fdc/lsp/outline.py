"""The declarations of one file, as a tree."""

from collections.abc import Iterator, Sequence

from lsprotocol.types import DocumentSymbol, SymbolKind

from fdc.core.diagnostics import Source
from fdc.lsp.positions import Positions
from fdc.readers.fdf import syntax

_KINDS: dict[type, tuple[SymbolKind, str]] = {
    syntax.FeatureDecl: (SymbolKind.Class, "feature"),
    syntax.TypeDecl: (SymbolKind.Interface, "type"),
    syntax.AttributeDecl: (SymbolKind.Field, ""),
    syntax.ConstantDecl: (SymbolKind.Constant, "const"),
    syntax.CatalogueDecl: (SymbolKind.Enum, "catalogue"),
    syntax.ColumnDecl: (SymbolKind.Property, ""),
    syntax.TableDecl: (SymbolKind.Array, "table"),
    syntax.RuleDecl: (SymbolKind.Operator, "constraint"),
    syntax.TestDecl: (SymbolKind.Function, "test"),
}


def outline(
    members: Sequence[syntax.Declaration], source: Source, positions: Positions
) -> Iterator[DocumentSymbol]:
    """Groups and other files' blocks are passed through, and rules without a name left out."""
    for member in dict.fromkeys(members):
        inner = member.members if isinstance(member, syntax.Block) else getattr(member, "columns", [])
        children = [
            *outline([each for each in inner if isinstance(each, syntax.Declaration)], source, positions)
        ]
        if member.span.source is not source or type(member) not in _KINDS or not member.name.strip():
            yield from children
            continue
        kind, word = _KINDS[type(member)]
        word = "part" if getattr(member, "part", False) else word
        extent = getattr(member, "extent", member.span)
        whole = source.span(min(extent.start, member.span.start), max(extent.end, member.span.end))
        yield DocumentSymbol(
            name=member.name,
            kind=kind,
            detail=f"{word} {getattr(member, 'type', '')}".strip(),
            range=positions.range(whole),
            selection_range=positions.range(member.span),
            children=children,
        )
