"""All that the server holds for one version of the model, and the watch that replaces it after an edit."""

import asyncio
import json
import os
import sys
from collections.abc import Iterable

from fdc.core.errors import FdcError, InputError, ModelError
from fdc.core.text import printable
from fdc.model.tree import Model
from fdc.pipeline import load
from fdc.session.session import Session
from fdc.web.cache import Cache
from fdc.web.hiding import Veil
from fdc.web.pictures import Pictures
from fdc.web.pool import Pool
from fdc.web.settings import Settings
from fdc.web.tree import tree_json

_WARM_UP_SECONDS = 3
_WATCH_SECONDS = 0.5

Stamps = dict[str, tuple[int, int, int] | None]


class Edition:
    """Raises `NoAnswer` if the solver is missing. It leaves no thread, so the process may still fork."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.veil = Veil(model, reveal=settings.reveal)
        self.model = self.veil.model
        if not self.veil.shows(model.root):
            raise InputError("the root is @hidden, so there is nothing to serve; see --reveal")
        Session(self.model, settings.solver, eager=False).close()
        self.settings = settings.fitted(model)
        self.pool = Pool(self.model, self.veil.reader, settings)
        self.cache = Cache()
        self.pictures = Pictures(model)
        self.tree = json.dumps(tree_json(self.veil, self.pictures), separators=(",", ":")).encode()

    async def warm_up(self) -> bool:
        """Returns false if the model is known to have no product."""
        statuses = []

        def job(session: Session) -> None:
            state = session.domains(_WARM_UP_SECONDS, until="ready" if self.model.price else "complete")
            statuses.append(state.status)

        await asyncio.wrap_future(self.pool.submit((), job))
        return statuses != ["void"]


class Site:
    """A request keeps the edition with which it began."""

    def __init__(self, model: Model, settings: Settings) -> None:
        if settings.reload and not model.files:
            raise InputError("--reload needs a model that was read from a file")
        self.edition = Edition(model, settings)
        self.stale = False
        """Whether the files hold an edit that could not be served."""
        self._settings = settings
        self._files = [os.path.abspath(path) for path in model.files]
        self._stamps = _stamps(self._files)
        self._watcher: asyncio.Task[None] | None = None

    def current(self) -> Edition:
        """The watch starts here, since an application that is mounted in another hears of no start-up."""
        if self._settings.reload and (self._watcher is None or self._watcher.done()):
            self._watcher = asyncio.create_task(self._watch())
        return self.edition

    def close(self) -> None:
        if self._watcher:
            self._watcher.cancel()
        self.edition.pool.close()

    async def _watch(self) -> None:
        """Serve each edit once the files have stopped changing."""
        seen = self._stamps
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            before, seen = seen, _stamps(self._stamps)
            if seen == before != self._stamps:
                named = await self._reload()
                # The stamps from before the reading stay, so that an edit during it is noticed.
                self._stamps = {path: seen.get(path, stamp) for path, stamp in _stamps(named).items()}

    async def _reload(self) -> list[str]:
        """Returns the paths to watch from now on."""
        path = self._files[0]
        try:
            edition = await asyncio.to_thread(lambda: Edition(load(path), self._settings))
            if not await edition.warm_up():
                edition.pool.close()
                raise InputError("the model has no product; 'fdc check' says why")
        except Exception as error:
            # Nothing that an edit does to a reader may end the watch.
            self.stale = True
            cause = str(error) if isinstance(error, FdcError) else repr(error)
            _say(f"{cause}\nCannot reload {path}, so the last good model is still served")
            # The cause may lie in a file that the last good model did not read, or that is yet to be made.
            found = error.diagnostics if isinstance(error, ModelError) else []
            files = [*self._files, *(os.path.abspath(one.span.source.name) for one in found)]
            return [*files, *map(os.path.dirname, files)]
        old, self.edition, self.stale = self.edition, edition, False
        self._files = [os.path.abspath(path) for path in edition.model.files]
        old.pool.retire()
        _say(f"Reloaded {path}")
        return self._files


def _stamps(paths: Iterable[str]) -> Stamps:
    stamps: Stamps = {}
    for path in paths:
        try:
            found = os.stat(path)
            stamps[path] = found.st_mtime_ns, found.st_size, found.st_ino
        except (OSError, ValueError):
            stamps[path] = None
    return stamps


def _say(text: str) -> None:
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)
