"""Keeps the client's diagnostics true: those of reading at once, and the solver's as they arrive."""

import asyncio
import os
from collections.abc import Iterator
from dataclasses import replace

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from fdc.core.diagnostics import Diagnostic, Span
from fdc.core.memory import building
from fdc.lsp.background import Insight, Job
from fdc.lsp.positions import Positions
from fdc.lsp.project import Project
from fdc.resolve.inspection import Diagnosis

_BURST_SECONDS = 0.002
"""Keystrokes that have queued up are all taken in before any is looked at."""
_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "note": types.DiagnosticSeverity.Information,
}
_ALONE = "this file has no root feature and no model includes it, so its names are not checked"


class Publisher:
    def __init__(
        self, server: LanguageServer, project: Project, positions: Positions, seconds: float
    ) -> None:
        self._server = server
        self._project = project
        self._positions = positions
        self._seconds = seconds
        self._models: dict[Diagnosis, Job | None] = {}
        self._sent: dict[str, tuple[int | None, list[types.Diagnostic]]] = {}
        self._due: asyncio.TimerHandle | None = None

    def changed(self) -> None:
        if self._due:
            self._due.cancel()
        self._due = asyncio.get_running_loop().call_later(_BURST_SECONDS, self.refresh)

    def job(self, path: str) -> Job | None:
        """Of the model in this file."""
        return next((job for model, job in self._models.items() if model.path == path), None)

    def close(self) -> None:
        self._follow([])

    # The collector's work comes after the diagnostics are out.
    @building()
    def refresh(self) -> None:
        models = [next(self._project.diagnoses(path)) for path in self._project.texts]
        if self._due or set(models) != self._models.keys():
            self._follow(models)
            self._publish()

    def _follow(self, models: list[Diagnosis]) -> None:
        if self._due:
            self._due.cancel()
        before, self._models, self._due = self._models, {}, None
        for model in dict.fromkeys(models):
            job = before.pop(model, None)
            if model.is_model and not job:
                job = Job(model.sources[model.path], self._project.texts, self._seconds, self._publish)
            self._models[model] = job
        for job in filter(None, before.values()):
            job.cancel()

    def _publish(self) -> None:
        if self._due:
            return
        documents = self._server.workspace.text_documents.values()
        versions = {document.uri: document.version for document in documents}
        files: dict[str, dict[object, types.Diagnostic]] = {uri: {} for uri in (*self._sent, *versions)}
        for model, job in self._models.items():
            for each, grey in _shown(model, job.insight if job else Insight()):
                same = each.span.start, each.span.end, each.message
                files.setdefault(self._positions.uri(each.span.source.name), {})[same] = self.converted(
                    each, grey
                )
        for uri, found in files.items():
            version, diagnostics = state = versions.get(uri), list(found.values())
            if state != self._sent.get(uri):
                self._sent[uri] = state
                self._server.text_document_publish_diagnostics(
                    types.PublishDiagnosticsParams(uri=uri, diagnostics=diagnostics, version=version)
                )

    def converted(self, diagnostic: Diagnostic, grey: bool = False) -> types.Diagnostic:
        faint = grey and diagnostic.severity == "note"
        related = [
            types.DiagnosticRelatedInformation(self._positions.location(span), label)
            for span, label in diagnostic.related
        ]
        return types.Diagnostic(
            range=self._positions.range(diagnostic.span),
            message=f"{diagnostic.message}\n{diagnostic.hint}".rstrip(),
            severity=types.DiagnosticSeverity.Hint if faint else _SEVERITIES[diagnostic.severity],
            source="fdc",
            tags=[types.DiagnosticTag.Unnecessary] if grey else None,
            related_information=related or None,
        )


def _shown(model: Diagnosis, insight: Insight) -> Iterator[tuple[Diagnostic, bool]]:
    """Each diagnostic at a place in FdFeatures text, and whether it is greyed."""
    own, *included = model.sources.values()
    texts = {source.name for source in included}
    if not model.rooted and own.text.strip():
        yield Diagnostic("note", _ALONE, Span(own, 0, 0)), False
    for grey, diagnostics in enumerate(([*model.diagnostics, *insight.diagnostics], insight.greyed)):
        for each in diagnostics:
            name = each.span.source.name
            if name in texts and grey:
                # Another model that includes the file may well have a use for it.
                each = replace(each, message=f"in {os.path.basename(own.name)}, {each.message}")
            elif name != own.name and name not in texts:
                each = replace(
                    each,
                    span=model.named.get(name) or Span(own, 0, 0),
                    message=f"{os.path.basename(name)}:{each.span.line}: {each.message}",
                    related=((each.span, "here"), *each.related),
                )
            yield each, bool(grey)
