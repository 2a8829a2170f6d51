"""The files in an editor, and the models that they belong to. Every path is a real path.

An answer always shows the texts as they are now, saved or not.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from weakref import WeakKeyDictionary

from fdc.core.errors import ModelError, Report
from fdc.core.files import read_source
from fdc.model.names import QUOTED_PATTERN, unquoted
from fdc.resolve.inspection import Diagnosis, Inspection, diagnose, inspect

_INCLUDE = re.compile(rf"include\s*({QUOTED_PATTERN})")
_MOST_FOLDERS = 2000


class Project:
    def __init__(self) -> None:
        self.texts: dict[str, str] = {}
        """Of the open files."""
        self.folders: list[str] = []
        self._includes: dict[str, set[str]] | None = None
        self._diagnoses: dict[str, tuple[Diagnosis, dict[str, object]]] = {}
        self._inspections: WeakKeyDictionary[Diagnosis, Inspection] = WeakKeyDictionary()

    def edit(self, path: str, text: str) -> None:
        if path not in self.texts:
            self._includes = None
        elif self._includes is not None:
            self._includes[path] = _included_by(path, text)
        self.texts[path] = text

    def rescan(self) -> None:
        """Files on the disk may have come, gone or changed what they include."""
        self._includes = None

    def diagnoses(self, path: str) -> Iterator[Diagnosis]:
        """Of the models that hold the file, the open ones first. If there is none, of the file alone."""
        holders = [path]
        for held in holders:
            holders += [
                other for other, files in self._graph().items() if held in files and other not in holders
            ]
        rooted = (holder for holder in holders if "root" in self._text(holder))
        found = False
        for diagnosis in map(self._diagnosis, sorted(rooted, key=lambda holder: holder not in self.texts)):
            if diagnosis.rooted and path in diagnosis.sources:
                found = True
                yield diagnosis
        if not found:
            yield self._diagnosis(path)

    def models(self, path: str) -> Iterator[Inspection]:
        """As `diagnoses`, with all that is known of their names."""
        for diagnosis in self.diagnoses(path):
            if diagnosis not in self._inspections:
                self._inspections[diagnosis] = inspect(diagnosis.path, self._text(diagnosis.path), self.texts)
            yield self._inspections[diagnosis]

    def _diagnosis(self, path: str) -> Diagnosis:
        """The same object for as long as none of its files changes."""
        found, stamps = self._diagnoses.get(path, (None, {}))
        if found is None or any(self._stamp(file) != stamp for file, stamp in stamps.items()):
            found = diagnose(path, self._text(path), self.texts)
            files = [path, *map(os.path.realpath, found.named)]
            self._diagnoses[path] = found, {file: self._stamp(file) for file in files}
        return found

    def _stamp(self, path: str) -> object:
        if path in self.texts:
            return self.texts[path]
        try:
            status = os.stat(path)
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    def _text(self, path: str) -> str:
        if path in self.texts:
            return self.texts[path]
        try:
            return read_source(path, Report()).text
        except ModelError:
            return ""

    def _graph(self) -> dict[str, set[str]]:
        """What each file seems to include. Only parsing can tell, but that is too slow for a whole folder."""
        if self._includes is None:
            paths = sorted({*self.texts, *map(os.path.realpath, self._nearby())})
            self._includes = {path: _included_by(path, self._text(path)) for path in paths}
        return self._includes

    def _nearby(self) -> Iterator[str]:
        """The models in the editor's folders, and those beside an open file or one folder above it."""
        folders = {os.path.dirname(path) for path in self.texts}
        folders |= {os.path.dirname(folder) for folder in folders}
        for top in self.folders:
            for folder, below, _ in islice(os.walk(top), _MOST_FOLDERS):
                below[:] = [name for name in below if not name.startswith(".") and name != "node_modules"]
                folders.add(folder)
        for folder in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                yield from (each.path for each in entries if each.name.endswith(".fdf") and each.is_file())


def _included_by(path: str, text: str) -> set[str]:
    names = (unquoted(name) for name in _INCLUDE.findall(text) if "\0" not in name)
    return {os.path.realpath(os.path.join(os.path.dirname(path), name)) for name in names}
