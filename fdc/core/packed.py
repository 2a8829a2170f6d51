"""Opens `.zip`, `.gz` and `.xz` files as a stream of what they hold, so that a reader can stop at a limit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING, cast

from fdc.core.text import listing

if TYPE_CHECKING:
    from zipfile import ZipFile

_PACKED = (".zip", ".gz", ".xz")
_MODELS = (".fdf", ".uvl", ".xml", ".sxfm", ".dimacs", ".cnf", ".coom")


class Unpackable(Exception):
    """The archive is damaged, or does not hold one model. The arguments are a message and a hint."""


def is_packed(path: str) -> bool:
    return path.lower().endswith(_PACKED)


def unpacked_name(path: str) -> str:
    """The name whose extension tells the format of the content."""
    if path.lower().endswith(".zip") and os.path.isfile(path):
        import zipfile

        with _explained(), zipfile.ZipFile(path) as archive:
            return _member(archive, path)
    return os.path.splitext(path)[0] if is_packed(path) else path


@contextmanager
def unpacking(path: str, file: IO[bytes]) -> Iterator[IO[bytes]]:
    """The content of an open file that `is_packed`. Reading it may raise `Unpackable`."""
    import gzip
    import lzma
    import zipfile

    with _explained():
        if path.lower().endswith(".zip"):
            with zipfile.ZipFile(file) as archive, archive.open(_member(archive, path)) as member:
                yield member
        else:
            with gzip.open(file) if path.lower().endswith(".gz") else lzma.open(file) as stream:
                yield cast(IO[bytes], stream)


@contextmanager
def _explained() -> Iterator[None]:
    import lzma
    import zipfile
    import zlib

    try:
        yield
    except EOFError:
        raise Unpackable("cannot unpack the file: it ends too early", "it may have been cut short") from None
    except (zipfile.BadZipFile, lzma.LZMAError, zlib.error, OSError, ValueError, RuntimeError) as error:
        cause = "it needs a password" if "password" in str(error) else str(error)
        hint = "unpack it yourself, or drop the extension if it is not packed"
        raise Unpackable(f"cannot unpack the file: {cause[:1].lower()}{cause[1:]}", hint) from None


def _member(archive: "ZipFile", path: str) -> str:
    """The only file, or the only model, or the model that is named like the archive."""
    # macOS adds a hidden twin of each file.
    names = [name for name in archive.namelist() if os.path.basename(name)[:1] not in ("", ".")]
    models = [name for name in names if name.lower().endswith(_MODELS)]
    stem = os.path.basename(path)[: -len(".zip")]
    alike = [n for n in models if stem in (os.path.basename(n), os.path.splitext(os.path.basename(n))[0])]
    for found in (names, models, alike):
        if len(found) == 1:
            return found[0]
    if models:
        raise Unpackable(f"the archive holds several models: {listing(models)}", "unpack it, and name one")
    raise Unpackable("the archive holds no model", f"a model's name ends in {listing(_MODELS, 'or')}")
