"""An editor for the tests and the benchmark: pygls's client, talking to a real `fdc lsp` process.

A place is written as the text around it, with `¦` for the cursor. Positions are worked out here by encoding
the text, so they owe nothing to the server's code.
"""

import asyncio
import os
import sys
from pathlib import Path

from lsprotocol import types
from pygls.lsp.client import LanguageClient
from pygls.uris import to_fs_path

ROOT = Path(__file__).parents[2]
_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Editor:
    def __init__(self, folder=None, *options, encoding="utf-16"):
        self.texts, self.versions, self.published = {}, {}, {}
        self._codec, self._width = _CODECS[encoding]
        self._runner, self._news = asyncio.Runner(), asyncio.Event()
        self.client = LanguageClient("test", "1")

        @self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def published(params):
            self.published[Path(to_fs_path(params.uri) or params.uri)] = params
            self._news.set()

        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        self._runner.run(self.client.start_io(sys.executable, "-m", "fdc", "lsp", *options, env=environment))
        self.process = self.client._server
        general = types.GeneralClientCapabilities(position_encodings=[encoding])
        capabilities = types.ClientCapabilities(general=general)
        self.ask("initialize", types.InitializeParams(capabilities, root_uri=folder and folder.as_uri()))
        self.tell("initialized", types.InitializedParams())

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.process.returncode is None:
            self.ask("shutdown", None)
            self.tell("exit", None)
        log = self.run(self.process.stderr.read()).decode()
        self.run(self.client.stop())
        self._runner.close()
        assert not log, log

    def run(self, work):
        return self._runner.run(asyncio.wait_for(work, 90))

    def ask(self, method, params):
        async def asking():
            return await self.client.protocol.send_request_async(method, params)

        return self.run(asking())

    def tell(self, method, params):
        async def telling():
            self.client.protocol.notify(method, params)

        self.run(telling())

    def type(self, path, text):
        """Open the file with this text, or change it, and wait for its diagnostics."""
        version = self.versions[path] = self.versions.get(path, 0) + 1
        if path in self.texts:
            document = types.VersionedTextDocumentIdentifier(version, path.as_uri())
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.tell("textDocument/didChange", types.DidChangeTextDocumentParams(document, [change]))
        else:
            item = types.TextDocumentItem(path.as_uri(), "fdf", version, text)
            self.tell("textDocument/didOpen", types.DidOpenTextDocumentParams(item))
        self.texts[path] = text
        return self.diagnostics(path, lambda found: self.published[path].version == version)

    def close(self, path):
        del self.texts[path]
        self.tell("textDocument/didClose", types.DidCloseTextDocumentParams(self.document(path)))

    def diagnostics(self, path, until):
        async def waiting():
            while not (path in self.published and until(self.published[path].diagnostics)):
                self._news.clear()
                await self._news.wait()
            return list(self.published[path].diagnostics)

        return self.run(waiting())

    def document(self, path):
        return types.TextDocumentIdentifier(path.as_uri())

    def position(self, path, place):
        text = self.texts[path]
        lines = text[: text.index(place.replace("¦", "")) + place.index("¦")].split("\n")
        return types.Position(len(lines) - 1, len(lines[-1].encode(self._codec)) // self._width)

    def at(self, method, path, place, **more):
        params = types.METHOD_TO_TYPES[f"textDocument/{method}"][2]
        where = {"text_document": self.document(path), "position": self.position(path, place)}
        return self.ask(f"textDocument/{method}", params(**where, **more))

    def text(self, path):
        return self.texts[path] if path in self.texts else path.read_bytes().decode()

    def offset(self, path, position):
        lines = self.text(path).split("\n")
        before = lines[position.line].encode(self._codec)[: position.character * self._width]
        return sum(len(line) + 1 for line in lines[: position.line]) + len(before.decode(self._codec))

    def covered(self, path, range):
        return self.text(path)[self.offset(path, range.start) : self.offset(path, range.end)]

    def located(self, locations):
        """The file, line and text of each."""
        pairs = [(Path(to_fs_path(each.uri)), each.range) for each in locations]
        return [(path.name, range.start.line + 1, self.covered(path, range)) for path, range in pairs]

    def applied(self, edit):
        """The texts after a workspace edit."""
        texts = {}
        for uri, changes in edit.changes.items():
            path = Path(to_fs_path(uri))
            text = self.text(path)
            for change in sorted(changes, key=lambda change: change.range.start, reverse=True):
                start, end = self.offset(path, change.range.start), self.offset(path, change.range.end)
                text = text[:start] + change.new_text + text[end:]
            texts[path] = text
        return texts
