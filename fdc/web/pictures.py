"""The pictures that may be served: those that the visible model names, and only from inside its folder."""

import re
from pathlib import Path

from fastapi import Response
from fastapi.responses import FileResponse

from fdc.model.tree import Look, Model
from fdc.web.errors import Refusal

_TYPES = {
    ".avif": "image/avif",
    ".gif": "image/gif",
    ".jpeg": "image/jpeg",
    ".jpg": "image/jpeg",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".webp": "image/webp",
}
_HEADERS = {
    # An SVG file that is opened by itself is a document, and could run scripts.
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
    "Cache-Control": "max-age=60",
}


class Pictures:
    def __init__(self, model: Model) -> None:
        self._folder = Path(model.files[0]).absolute().parent if model.files else None
        self._named: dict[str, str] = {}

    def allow(self, look: Look) -> str:
        """The picture's path under `/pictures/`, or nothing if there is none that could be served."""
        path = Path(look.image)
        if not self._folder or path.anchor or ".." in path.parts or path.suffix.lower() not in _TYPES:
            return ""
        self._named[path.as_posix()] = _TYPES[path.suffix.lower()]
        return path.as_posix()

    def response(self, name: str, colour: str = "") -> Response:
        """In an SVG picture, a `colour` takes the place of `currentColor`."""
        if self._folder and name in self._named:
            try:
                file = (self._folder / name).resolve(strict=True)
                if file.is_relative_to(self._folder.resolve()) and file.is_file():
                    kind = self._named[name]
                    if kind == _TYPES[".svg"] and re.fullmatch("#?[0-9A-Za-z]{3,20}", colour):
                        painted = file.read_bytes().replace(b"currentColor", colour.encode())
                        return Response(painted, headers=_HEADERS, media_type=kind)
                    return FileResponse(file, headers=_HEADERS, media_type=kind)
            except (OSError, RuntimeError, ValueError):
                pass
        raise Refusal(404, "there is no such picture")
