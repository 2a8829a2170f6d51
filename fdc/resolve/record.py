"""What resolving tells besides the model: the mistakes and, for an editor, what each name means."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.errors import ModelError, Report
from fdc.core.text import listing, nearest
from fdc.model.names import quoted
from fdc.model.tree import Attribute
from fdc.readers.fdf.syntax import Declaration

if TYPE_CHECKING:
    from fdc.resolve.scopes import Scopes

SymbolKind = Literal["feature", "attribute", "constant", "member", "catalogue", "column", "type", "variable"]


class Fix(NamedTuple):
    """Put `text` in place of `span`."""

    title: str
    span: Span
    text: str


class Symbol(NamedTuple):
    """A declared name. `entities` are what it became: several, in a type or a repeated feature."""

    kind: SymbolKind
    declaration: Declaration
    entities: list[Any]


@dataclass
class Names:
    """Every span is that of one name, with its quotes."""

    symbols: dict[Span, Symbol] = field(default_factory=dict)
    uses: dict[Span, list[Span]] = field(default_factory=dict)
    """The declarations that a use refers to. There can be several in an aggregate or a type."""
    fixes: dict[Span, list[Fix]] = field(default_factory=dict)
    """By the span of the diagnostic that they end."""
    compared: set[tuple[Attribute, Attribute]] = field(default_factory=set)
    """Enums that a rule compares, which ties their members of the same name."""
    scopes: "Scopes | None" = None
    """None if resolving never began."""


class Record:
    """Reports each place once, however many instances or uses of a type pass through it."""

    def __init__(self, report: Report, names: Names | None) -> None:
        self.report = report
        self.names = names
        self.use: Span | None = None
        """Where the type whose declarations are being resolved is used."""
        self.errors = 0
        self._reported: set[tuple[Span, bool]] = set()

    def error(self, span: Span, message: str, hint: str = "", *related: tuple[Span, str]) -> None:
        self.errors += 1
        if (span, True) not in self._reported:
            self._reported.add((span, True))
            use = [(self.use, "the type is used here")] if self.use else []
            self.report.error(span, message, hint, *related, *use)

    def warning(self, span: Span, message: str, hint: str = "") -> None:
        if (span, False) not in self._reported:
            self._reported.add((span, False))
            self.report.warning(span, message, hint)

    def fatal(self, span: Span, message: str, hint: str = "") -> ModelError:
        return self.report.fatal(span, message, hint)

    def declare(self, kind: SymbolKind, declaration: Declaration, entity: object) -> None:
        if self.names:
            self.names.symbols.setdefault(declaration.span, Symbol(kind, declaration, [])).entities.append(
                entity
            )

    def refer(self, use: Span, declaration: Span) -> None:
        if self.names and declaration not in (known := self.names.uses.setdefault(use, [])):
            known.append(declaration)

    def fix(self, diagnostic: Span, fix: Fix) -> None:
        if self.names and fix not in (known := self.names.fixes.setdefault(diagnostic, [])):
            known.append(fix)

    def offer(self, name: str, span: Span, names: list[str], otherwise: str, sign: str = "") -> str:
        """The hint for an unknown name."""
        if (span, True) in self._reported:
            return otherwise
        close = nearest(name, names)
        for other in close:
            self.fix(span, Fix(f"Change to {sign}{other}", span, sign + quoted(other)))
        return f"did you mean {listing([sign + other for other in close], 'or')}?" if close else otherwise
