"""Reading files as people save them, and writing them without ever leaving half of one."""

import codecs
import os
import stat
from pathlib import Path

from fdc.core.diagnostics import Source
from fdc.core.errors import InputError, Report
from fdc.core.limits import MAX_FILE_BYTES

StrPath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: StrPath, report: Report) -> bytes:
    """The file's content, or a `ModelError` if it is unreadable or over the size limit."""
    start = Source(os.fspath(path), "").span(0)
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise report.fatal(start, f"cannot read the file: {_cause(error)}", "check the path") from None
    if len(data) > MAX_FILE_BYTES:
        raise report.fatal(start, f"the file is over the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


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
