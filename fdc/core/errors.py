"""The exceptions that fdc raises on purpose. Each has a message fit to show to a user."""

from collections.abc import Iterable

from fdc.core.diagnostics import Diagnostic, Span, folded


class FdcError(Exception):
    """The base of all of them."""


class InputError(FdcError, ValueError):
    """A decision, name, option or file that cannot be used."""


class ModelError(InputError):
    """A model with errors. `diagnostics` holds them all, with any warnings."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__("\n".join(map(str, folded(self.diagnostics))))


class Conflict(FdcError):
    """No product would remain. `decision` is the one that was refused."""

    def __init__(self, message: str, decision: str = "") -> None:
        super().__init__(message)
        self.decision = decision


class NoAnswer(FdcError):
    """The solver is missing, failed or cannot hold the numbers. Nothing follows about the model."""


class Interrupted(NoAnswer):
    """The work was cancelled or ran out of time."""


class Report:
    """Collects diagnostics, so that one run shows all of a file's errors."""

    MOST_ERRORS = 100

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}
        self.errors = 0

    @property
    def diagnostics(self) -> list[Diagnostic]:
        return sorted(self._found, key=lambda found: (found.span.source.name, found.span.start))

    def error(self, span: Span, message: str, hint: str = "", *related: tuple[Span, str]) -> None:
        self._found[Diagnostic("error", message, span, hint, related)] = None
        self.errors += 1
        if self.errors == self.MOST_ERRORS:
            last = Diagnostic("note", f"stopped after {self.MOST_ERRORS} errors", span)
            raise ModelError([*self.diagnostics, last])

    def warning(self, span: Span, message: str, hint: str = "") -> None:
        self._found[Diagnostic("warning", message, span, hint)] = None

    def fatal(self, span: Span, message: str, hint: str = "") -> ModelError:
        """The exception to raise for an error after which reading cannot go on."""
        self.error(span, message, hint)
        return ModelError(self.diagnostics)

    def raise_errors(self) -> None:
        if self.errors:
            raise ModelError(self.diagnostics)
