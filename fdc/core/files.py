"""Reading files as people save them, and writing them without ever leaving half of one."""

import codecs
import os
import stat
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from fdc.core.diagnostics import Source
from fdc.core.errors import InputError, Report
from fdc.core.limits import MAX_FILE_BYTES
from fdc.core.packed import Unpackable, is_packed, unpacking

StrPath = str | os.PathLike[str]

_PIECE_BYTES = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, report: Report) -> bytes:
    """The file's content, unpacked if need be, or a `ModelError` if it is unreadable or over the limit."""
    name = os.fspath(path)
    start, packed = Source(name, "").span(0), is_packed(name)
    try:
        with open(name, "rb") as file, unpacking(name, file) if packed else nullcontext(file) as content:
            data = _up_to_limit(content)
    except Unpackable as error:
        raise report.fatal(start, *error.args) from None
    except (OSError, ValueError) as error:
        raise report.fatal(start, f"cannot read the file: {_cause(error)}", "check the path") from None
    if data is None:
        what = "the unpacked file" if packed else "the file"
        raise report.fatal(start, f"{what} is over the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def _up_to_limit(content: IO[bytes]) -> bytes | None:
    pieces, size = [], 0
    while piece := content.read(_PIECE_BYTES):
        pieces.append(piece)
        size += len(piece)
        if size > MAX_FILE_BYTES:
            return None
    return b"".join(pieces)


def decode(name: str, data: bytes, report: Report, declared: str | None = None) -> Source:
    """Decode by the byte-order mark, else as `declared`, else as UTF-8 or, with a warning, Windows-1252."""
    encoding = next((codec for mark, codec in _MARKS if data.startswith(mark)), declared)
    hint = "save the file as UTF-8"
    try:
        source = from_text(name, data.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        source = from_text(name, data.decode(encoding or "cp1252", "replace"))
        before = from_text(name, data[: error.start].decode(encoding or "cp1252", "ignore"))
        place = source.span(len(before.text))
        if encoding or "\ufffd" in source.text:
            wanted = (encoding or "utf-8").removesuffix("-sig").upper()
            raise report.fatal(place, f"the file is not valid {wanted} text", hint) from None
        report.warning(place, "the file is not UTF-8, so it was read as Windows-1252", hint)
    except (LookupError, ValueError):
        raise report.fatal(Source(name, "").span(0), f"unknown encoding '{encoding}'", hint) from None
    if "\0" in source.text:
        message = "the file holds NUL characters: it is binary, or UTF-16 without a byte-order mark"
        raise report.fatal(source.span(source.text.index("\0")), message, hint)
    return source


def from_text(name: str, text: str) -> Source:
    return Source(name, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read_source(path: StrPath, report: Report) -> Source:
    return decode(os.fspath(path), read_bytes(path, report), report)


def write_atomically(path: StrPath, text: str) -> None:
    """Replace the file's content in one step, keeping its permissions and any link to it."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe cannot be replaced.
            Path(path).write_text(text, encoding="utf-8")
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
        try:
            with open(draft, "x", encoding="utf-8", newline="") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {os.fspath(path)}: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
