"""The files of one model: it finds those that the text names, and puts each `include` in its place.

Text that came from no file can name none, or only those within the folder that its caller gave.
"""

import hashlib
import os
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import ModelError, Report
from fdc.core.files import decode, from_text, read_bytes
from fdc.core.limits import MAX_NESTING, MAX_VARIABLES
from fdc.readers.fdf.memory import Memory
from fdc.readers.fdf.parser import parse
from fdc.readers.fdf.syntax import Block, Declaration, File, IncludeDecl, Step

T = TypeVar("T")


@lru_cache(maxsize=64)
def _memory_of(path: str, copying: bool) -> Memory:
    return Memory(copying)


@lru_cache(maxsize=64)
def _slot_of(*reading: Hashable) -> dict[bytes, list[Any] | None]:
    """The rows of a price list, by the digest of its latest content. None is for one with diagnostics."""
    return {}


class Files:
    """`folder` is where the paths in `source` start. Unless `confined`, `source` is itself a file there.

    An editor passes the `texts` of its open files, by real path. If it is `hasty`, declarations that
    were parsed before keep their old spans, which `current` brings up to date.
    """

    def __init__(
        self,
        source: Source,
        report: Report,
        folder: str | None = None,
        confined: bool = True,
        texts: Mapping[str, str] | None = None,
        hasty: bool = False,
    ) -> None:
        self.source = source
        self.report = report
        self.folder = folder
        self.paths = [] if confined else [source.name]
        self.named: dict[str, Span] = {}
        """Where each other file is first named, by its path."""
        self.edits: dict[Span, Callable[[], str]] = {}
        """What stands in place of the text that names a file, when the model is written in one piece."""
        self.shared: set[Span] = set()
        """The whole text of each type and catalogue."""
        self.incomplete = False
        """Whether an include failed, so that any name may have been declared there."""
        self._confined = confined
        self._texts = texts
        self.hasty = hasty
        self._memories: dict[str, Memory] = {}
        self._hash = hashlib.sha256(source.text.encode("utf-8", "surrogatepass"))
        self._parsed: dict[str, tuple[Source, list[Declaration]]] = {}
        self._open = [] if confined else [os.path.realpath(source.name)]
        self._damaged: set[str] = set()
        self._written: set[Source] = set()

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    @property
    def sources(self) -> dict[str, Source]:
        """The texts in FdFeatures, by real path."""
        included = {real: source for real, (source, _) in self._parsed.items()}
        return {os.path.realpath(self.source.name): self.source, **included}

    def parse(self) -> File:
        return File(self.source.span(0), self._declarations(self.source), self._damaged)

    def current(self, span: Span) -> Span:
        memory = self._memories.get(span.source.name)
        return memory.current(span) if memory else span

    def in_one_piece(self, source: Source | None = None) -> str:
        """FdFeatures text that needs no other file."""
        if source is None:
            self._written.clear()
            source = self.source
        pieces, at = [], 0
        # A type or a catalogue is declared once, however often its file is included.
        dropped = [span for span in self.shared if span.source is source and source in self._written]
        self._written.add(source)
        edits = {span: edit for span, edit in self.edits.items() if span.source is source}
        for span, edit in sorted(
            (edits | dict.fromkeys(dropped, str)).items(), key=lambda each: each[0].start
        ):
            if span.start < at:
                continue
            line = source.text[source.line_starts[span.line - 1] : span.start]
            indent = line[: len(line) - len(line.lstrip())]
            pieces += [source.text[at : span.start], edit().replace("\n", f"\n{indent}")]
            at = span.end
        return "".join(pieces) + source.text[at:]

    def beside(self, name: str, span: Span) -> str:
        """The path that `name` means in the file that holds `span`."""
        holder = (self.folder or "") if span.source is self.source else os.path.dirname(span.source.name)
        return os.path.join(holder, name)

    def listed(
        self, read: Callable[..., Iterable[T]], file: Step, columns: Sequence[Any], sheet: str | None
    ) -> Iterable[T]:
        """What `read` finds in a price list. For an editor, a faultless one is kept until it changes."""
        path, digest = self._locate(file.name, file.span), b""
        if path is None:
            return ()
        # The reader of the list reports a file that cannot be read.
        with suppress(ModelError):
            digest = hashlib.sha256(read_bytes(path, Report())).digest()
        self._hash.update(digest)
        if self._texts is not None:
            slot = _slot_of(read, path, tuple(columns), sheet)
            if digest not in slot:
                slot.clear()
                slot[digest] = None
                with suppress(ModelError):
                    rows = list(read(path, columns, file.span, trial := Report(), sheet))
                    slot[digest] = None if trial.diagnostics else rows
            if (known := slot[digest]) is not None:
                return known
        return read(path, columns, file.span, self.report, sheet)

    def _locate(self, name: str, span: Span) -> str | None:
        if self.folder is None:
            hint = "load the model from a file, or pass base=FOLDER to fdc.loads"
            self.report.error(span, "text that came from no file cannot name one", hint)
            return None
        if not name or "\0" in name:
            self.report.error(span, "this is no file's name")
            return None
        path = self.beside(name, span)
        if self._confined:
            base = os.path.join(os.path.realpath(self.folder), "")
            if not os.path.realpath(path).startswith(base):
                self.report.error(span, f"'{name}' is outside the model's folder", "move the file into it")
                return None
        self.named.setdefault(path, span)
        if path not in self.paths:
            self.paths.append(path)
        if not (os.path.isfile(path) or os.path.realpath(path) in (self._texts or ())):
            self.report.error(span, f"there is no file '{path}'", "a path starts at the file that holds it")
            return None
        return path

    def _declarations(self, source: Source) -> list[Declaration]:
        if self._texts is not None:
            self._memories[source.name] = _memory_of(source.name, not self.hasty)
        file = parse(source, self.report, memory=self._memories.get(source.name))
        self._damaged |= file.damaged
        return self._spliced(file.members) if "include" in source.text else file.members

    def _spliced(self, members: list[Declaration]) -> list[Declaration]:
        found: list[Declaration] = []
        for member in members:
            if isinstance(member, Block):
                member.members = self._spliced(member.members)
            found += self._included(member) if isinstance(member, IncludeDecl) else [member]
            if len(found) > MAX_VARIABLES:
                raise self.report.fatal(
                    member.span, f"this is over the limit of {MAX_VARIABLES:,} declarations"
                )
        return found

    def _included(self, include: IncludeDecl) -> list[Declaration]:
        path = self._locate(include.name, include.span)
        if path is None:
            self.incomplete = True
            return []
        real = os.path.realpath(path)
        if real in self._open:
            cycle = " -> ".join(map(os.path.basename, [*self._open[self._open.index(real) :], real]))
            self.report.error(
                include.span, f"this file includes itself: {cycle}", "remove one of the includes"
            )
            self.incomplete = True
            return []
        if len(self._open) > MAX_NESTING:
            raise self.report.fatal(include.span, f"includes nest over the limit of {MAX_NESTING} levels")
        if real not in self._parsed:
            text = (self._texts or {}).get(real)
            source = (
                decode(path, read_bytes(path, self.report), self.report)
                if text is None
                else from_text(path, text)
            )
            self._hash.update(hashlib.sha256(source.text.encode("utf-8", "surrogatepass")).digest())
            self._open.append(real)
            self._parsed[real] = source, self._declarations(source)
            self._open.pop()
        source, members = self._parsed[real]
        self.edits[include.extent] = lambda: self._inlined(source)
        return members

    def _inlined(self, source: Source) -> str:
        text = self.in_one_piece(source).strip("\n")
        # What follows the `include` on its line must not fall into a comment.
        return f"{text}\n" if "//" in text.rpartition("\n")[2] else text
