"""The language server: each request of the protocol, put to the module that answers it."""

import asyncio
import gc
import logging
import os
import signal
import sys
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

import fdc
from fdc.core.diagnostics import Source, Span
from fdc.core.errors import InputError
from fdc.core.files import from_text
from fdc.lsp.completion import Offer, complete, matching
from fdc.lsp.hover import hover_text
from fdc.lsp.outline import outline
from fdc.lsp.positions import Positions
from fdc.lsp.project import Project
from fdc.lsp.publishing import Publisher
from fdc.lsp.references import name_at, occurrences, renamed
from fdc.resolve.inspection import Inspection

_HOVER_SECONDS = 3
_MOST_OFFERS = 200
_Kind = types.CompletionItemKind
_KINDS = {
    "feature": _Kind.Class, "attribute": _Kind.Field, "constant": _Kind.Constant, "member": _Kind.EnumMember,
    "catalogue": _Kind.Enum, "column": _Kind.Property, "type": _Kind.Interface, "variable": _Kind.Variable,
    "function": _Kind.Function, "keyword": _Kind.Keyword, "annotation": _Kind.Keyword,
}  # fmt: skip
_AtCursor = (
    types.HoverParams | types.DefinitionParams | types.ReferenceParams | types.PrepareRenameParams
    | types.RenameParams
)  # fmt: skip


class _Server(LanguageServer):
    def __init__(self, seconds: float) -> None:
        # pygls would apply a partial change at the wrong place after a character such as U+2028.
        super().__init__("fdc", fdc.__version__, text_document_sync_kind=types.TextDocumentSyncKind.Full)
        self.project = Project()
        self.positions = Positions()
        self.publisher = Publisher(self, self.project, self.positions, seconds)
        self.offered: tuple[Span, list[Offer]] | None = None

    def report_server_error(self, error: Exception, source: object) -> None:
        """A request's error goes back as its answer, and pygls has logged any other."""

    def file(self, uri: str) -> tuple[Inspection, Source]:
        path = self.positions.path(uri)
        self.publisher.refresh()
        model = next(self.project.models(path))
        return model, model.sources[path]

    def pointed(self, params: _AtCursor) -> tuple[Inspection, Span | None, list[Span]]:
        """The model, the name at the cursor, and its declarations."""
        model, source = self.file(params.text_document.uri)
        span, declared = name_at(model, source, self.positions.offset(source, params.position)) or (None, [])
        declared = [each for each in declared if each in model.names.symbols]
        return model, span if declared else None, declared

    def edit(self, spans: Iterable[Span], text: str) -> types.WorkspaceEdit:
        changes = defaultdict(list)
        for span in spans:
            location = self.positions.location(span)
            changes[location.uri].append(types.TextEdit(location.range, text))
        return types.WorkspaceEdit(changes=dict(changes))


def serve(seconds: float) -> None:
    """Serve on standard input and output. The solver gets `seconds` for each version of a model."""
    server = _Server(seconds)
    for method, handler, options in (
        (types.INITIALIZED, _initialized, None),
        (types.SHUTDOWN, _shut_down, None),
        (types.TEXT_DOCUMENT_DID_OPEN, _edited, None),
        (types.TEXT_DOCUMENT_DID_CHANGE, _edited, None),
        (types.TEXT_DOCUMENT_DID_CLOSE, _closed, None),
        (types.TEXT_DOCUMENT_DID_SAVE, _disk_changed, None),
        (types.WORKSPACE_DID_CHANGE_WATCHED_FILES, _disk_changed, None),
        (types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS, _disk_changed, None),
        (types.TEXT_DOCUMENT_COMPLETION, _completion, types.CompletionOptions(trigger_characters=[".", "@"])),
        (types.TEXT_DOCUMENT_HOVER, _hover, None),
        (types.TEXT_DOCUMENT_DEFINITION, _definition, None),
        (types.TEXT_DOCUMENT_REFERENCES, _references, None),
        (types.TEXT_DOCUMENT_PREPARE_RENAME, _prepare_rename, None),
        (types.TEXT_DOCUMENT_RENAME, _rename, None),
        (types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, _outline, None),
        (types.TEXT_DOCUMENT_CODE_ACTION, _fixes, types.CodeActionOptions([types.CodeActionKind.QuickFix])),
    ):
        server.feature(method, options)(handler)
    # The collector would otherwise walk the protocol's many classes between keystrokes.
    gc.freeze()
    logging.getLogger("pygls.protocol.json_rpc").addFilter(_is_no_refusal)
    # An orderly exit would wait for the thread that reads the input. The solver's process ends by itself.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    # pygls closes the stream that it is given.
    server.start_io(stdout=os.fdopen(os.dup(sys.stdout.fileno()), "wb"))


def _is_no_refusal(record: logging.LogRecord) -> bool:
    return not (record.exc_info and type(record.exc_info[1]) is JsonRpcException)


def _initialized(ls: _Server, params: object) -> None:
    ls.positions.codec = ls.workspace.position_codec
    _disk_changed(ls, params)
    workspace = ls.client_capabilities.workspace
    watching = workspace and workspace.did_change_watched_files
    if watching and watching.dynamic_registration:
        watchers = {"watchers": [{"globPattern": "**/*.{fdf,csv,tsv,xlsx}"}]}
        registration = types.Registration("files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, watchers)
        ls.client_register_capability(types.RegistrationParams([registration]))


def _shut_down(ls: _Server, params: object) -> None:
    ls.publisher.close()


def _edited(ls: _Server, params: types.DidOpenTextDocumentParams | types.DidChangeTextDocumentParams) -> None:
    uri = params.text_document.uri
    ls.project.edit(ls.positions.path(uri), ls.workspace.get_text_document(uri).source)
    ls.publisher.changed()


def _closed(ls: _Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.project.texts.pop(ls.positions.path(params.text_document.uri), None)
    _disk_changed(ls, params)


def _disk_changed(ls: _Server, params: object) -> None:
    uris = [folder.uri for folder in ls.workspace.folders.values()] or [ls.workspace.root_uri or ""]
    ls.project.folders = [os.path.realpath(path) for path in map(to_fs_path, uris) if path]
    ls.project.rescan()
    ls.publisher.changed()


def _completion(ls: _Server, params: types.CompletionParams) -> types.CompletionList:
    uri, again = params.text_document.uri, types.CompletionTriggerKind.TriggerForIncompleteCompletions
    # A list that was cut is asked for again with every letter, and only needs narrowing.
    if params.context and params.context.trigger_kind == again and ls.offered:
        source, (old, offers) = from_text(uri, ls.workspace.get_text_document(uri).source), ls.offered
        offset = ls.positions.offset(source, params.position)
        typed = source.span(old.start, old.end + len(source.text) - len(old.source.text))
        if not (typed.start <= offset <= typed.end and typed.text.isidentifier()):
            ls.offered = None
            return _completion(ls, params)
    else:
        model, source = ls.file(uri)
        offset = ls.positions.offset(source, params.position)
        typed, offers = ls.offered = complete(model, source, offset)
    if cut := len(offers) > _MOST_OFFERS:
        offers = matching(offers, source.text[typed.start : offset])[:_MOST_OFFERS]
    place, in_quotes = ls.positions.range(typed), typed.text.startswith('"')
    items = [
        types.CompletionItem(
            label=text,
            kind=_KINDS[kind],
            detail=kind,
            documentation=description or None,
            sort_text=f"{rank:03}",
            filter_text='"' * in_quotes + text.removeprefix('"'),
            text_edit=types.TextEdit(place, text),
        )
        for rank, (text, kind, description) in enumerate(offers)
    ]
    return types.CompletionList(is_incomplete=cut, items=items)


async def _hover(ls: _Server, params: types.HoverParams) -> types.Hover | None:
    model, span, declared = ls.pointed(params)
    if not span:
        return None
    if job := ls.publisher.job(model.path):
        with suppress(TimeoutError):
            await asyncio.wait_for(job.answered.wait(), _HOVER_SECONDS)
    text = hover_text(model, declared, job.insight if job else None)
    return types.Hover(types.MarkupContent(types.MarkupKind.Markdown, text), ls.positions.range(span))


def _definition(ls: _Server, params: types.DefinitionParams) -> list[types.Location]:
    model, source = ls.file(params.text_document.uri)
    offset = ls.positions.offset(source, params.position)
    files = [
        Source(path, "").span(0, 0)
        for path, span in model.named.items()
        if span.source is source and span.start <= offset < span.end and os.path.isfile(path)
    ]
    return [ls.positions.location(span) for span in files or ls.pointed(params)[2]]


def _references(ls: _Server, params: types.ReferenceParams) -> list[types.Location]:
    model, span, declared = ls.pointed(params)
    if not span:
        return []
    found = occurrences(ls.project, model, declared, tied=False)
    spans = found.uses | (found.declarations if params.context.include_declaration else {})
    return [ls.positions.location(spans[place]) for place in sorted(spans)]


def _prepare_rename(ls: _Server, params: types.PrepareRenameParams) -> types.Range | None:
    span = ls.pointed(params)[1]
    return ls.positions.range(span) if span else None


def _rename(ls: _Server, params: types.RenameParams) -> types.WorkspaceEdit | None:
    model, span, declared = ls.pointed(params)
    if not span:
        return None
    try:
        found = occurrences(ls.project, model, declared, tied=True)
        return ls.edit(*renamed(found, ls.project.texts, params.new_name))
    except InputError as error:
        raise JsonRpcException(f"cannot rename: {error}", types.LSPErrorCodes.RequestFailed.value) from None


def _outline(ls: _Server, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    model, source = ls.file(params.text_document.uri)
    return list(outline(model.members, source, ls.positions))


def _fixes(ls: _Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    model, source = ls.file(params.text_document.uri)
    start, end = (ls.positions.offset(source, at) for at in (params.range.start, params.range.end))
    return [
        types.CodeAction(
            title=fix.title,
            kind=types.CodeActionKind.QuickFix,
            diagnostics=[ls.publisher.converted(each)],
            is_preferred=rank == 0,
            edit=ls.edit([fix.span], fix.text),
        )
        for each in model.diagnostics
        if each.span.source is source and each.span.start <= end and start <= each.span.end
        for rank, fix in enumerate(model.names.fixes.get(each.span, ()))
    ]
