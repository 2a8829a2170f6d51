"""Models inside `.zip`, `.gz` and `.xz` files."""

import gzip
import io
import lzma
import random
import zipfile

import pytest

import fdc
from fdc.core import files

TEXTS = {
    "fdf": b"root feature R { feature A : optional; }",
    "uvl": b"features\n\tR\n\t\toptional\n\t\t\tA\n",
    "xml": b'<featureModel><struct><and name="R"><feature name="A"/></and></struct></featureModel>',
    "dimacs": b"c\nc 1 A\np cnf 1 0\n",
}


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


PACKERS = {"gz": gzip.compress, "XZ": lzma.compress, "zip": lambda data: zipped(model=data)}


def loaded(path, data):
    path.write_bytes(data)
    return fdc.load(path)


@pytest.mark.parametrize("format", TEXTS)
def test_each_format_is_read_from_each_kind_of_archive(tmp_path, format):
    text = TEXTS[format]
    archives = {
        f"m.{format}.gz": gzip.compress(text),
        f"m.{format}.XZ": lzma.compress(text),
        "m.zip": zipped(**{f"in/x.{format}": text, "README": b"hello", f"__MACOSX/._x.{format}": b"\0"}),
    }
    for name, data in archives.items():
        assert "A" in loaded(tmp_path / name, data).by_key


def test_an_archive_of_several_models_needs_one_with_its_name(tmp_path):
    data = zipped(**{"a.uvl": TEXTS["uvl"], "b.xml": TEXTS["xml"]})
    assert loaded(tmp_path / "b.zip", data).format == "featureide"
    with pytest.raises(fdc.ModelError, match=r"several models: a\.uvl and b\.xml"):
        loaded(tmp_path / "c.zip", data)
    with pytest.raises(fdc.ModelError, match="holds no model"):
        loaded(tmp_path / "c.zip", zipped())


@pytest.mark.parametrize("kind", PACKERS)
def test_the_limit_applies_to_what_is_unpacked(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(fdc.ModelError, match="the unpacked file is over the limit of 1 MB"):
        loaded(tmp_path / f"m.fdf.{kind}", PACKERS[kind](TEXTS["fdf"] + b" " * 2**20))


@pytest.mark.parametrize("kind", PACKERS)
def test_a_damaged_archive_gets_a_located_error_or_is_read_whole(tmp_path, kind):
    whole, rng, refused = PACKERS[kind](TEXTS["uvl"]), random.Random(kind), 0
    for _ in range(150):
        at = rng.randrange(len(whole))
        data = whole[:at] + rng.choice([b"", rng.randbytes(1) + whole[at + 1 :]])
        try:
            assert list(loaded(tmp_path / f"m.uvl.{kind}", data).by_key) == ["R", "A"]
        except fdc.ModelError as error:
            refused += 1
            assert f"m.uvl.{kind}:1:1: error" in str(error)
    assert refused > 75
