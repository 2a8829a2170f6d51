"""Reading files as people save them, and writing them without ever leaving half of one."""

import codecs
import os
import re
import stat
from contextlib import nullcontext
from io import TextIOWrapper
from pathlib import Path
from typing import IO

from fdc.core.diagnostics import Source
from fdc.core.errors import InputError, Report
from fdc.core.limits import MAX_FILE_BYTES
from fdc.core.packed import Unpackable, is_packed, unpacking

StrPath = str | os.PathLike[str]

_PIECE_BYTES = 2**22
_UTF8_HINT = "save the file as UTF-8"
_STRAY = re.compile("[\udc80-\udcff]")
_STRAYS_AS_1252 = "fdc-windows-1252"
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
    try:
        source = from_text(name, data.decode(encoding or "utf-8"))
    except UnicodeDecodeError:
        source = _decode_faulty(name, data, report, encoding)
    except (LookupError, ValueError):
        raise report.fatal(Source(name, "").span(0), f"unknown encoding '{encoding}'", _UTF8_HINT) from None
    if "\0" in source.text:
        message = "the file holds NUL characters: it is binary, or UTF-16 without a byte-order mark"
        raise report.fatal(source.span(source.text.index("\0")), message, _UTF8_HINT)
    return source


def _decode_faulty(name: str, data: bytes, report: Report, encoding: str | None) -> Source:
    wanted = (encoding or "utf-8").removesuffix("-sig")
    if wanted == "utf-8":
        escaped = from_text(name, data.decode(wanted, "surrogateescape")).text
        if _is_mostly_utf8(escaped) and (stray := _STRAY.search(escaped)):
            source = from_text(name, data.decode(wanted, _STRAYS_AS_1252))
            message = "this byte is not UTF-8 like the rest of the file, so it was read as Windows-1252"
            report.warning(source.span(stray.start()), message, _UTF8_HINT)
            return source
    source = from_text(name, data.decode(encoding or "cp1252", "replace"))
    if encoding or "\ufffd" in source.text:
        place = source.span(max(source.text.find("\ufffd"), 0))
        raise report.fatal(place, f"the file is not valid {wanted.upper()} text", _UTF8_HINT)
    first = re.search(r"[^\0-\x7f]", source.text)
    message = "the file is not UTF-8, so it was read as Windows-1252"
    report.warning(source.span(first.start() if first else 0), message, _UTF8_HINT)
    return source


def _is_mostly_utf8(escaped: str) -> bool:
    """Windows-1252 forms a UTF-8 character by chance, as with a sharp s before a quote, but no Latin one."""
    if re.search("[\xa0-\u017f]", escaped):
        return True
    return 2 * len(re.findall("[\u0370-\u06ff\u0800-\ud7ff\ue000-\U0010ffff]", escaped)) > len(
        _STRAY.findall(escaped)
    )


def _as_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAYS_AS_1252, _as_1252)


def read_as_utf8(stream: TextIOWrapper) -> None:
    """Windows gives a pipe the system's code page, while the programs that write to it use UTF-8."""
    if stream.isatty():
        stream.reconfigure(errors="replace")
    else:
        stream.reconfigure(encoding="utf-8", errors=_STRAYS_AS_1252)


def from_text(name: str, text: str) -> Source:
    return Source(name, text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def read_source(path: StrPath, report: Report) -> Source:
    return decode(os.fspath(path), read_bytes(path, report), report)


def write_atomically(path: StrPath, content: str | bytes) -> None:
    """Replace the file's content in one step, keeping its permissions and any link to it."""
    try:
        data = content.encode() if isinstance(content, str) else content
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or a pipe cannot be replaced.
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
        try:
            with open(draft, "xb") as file:
                file.write(data)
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
