"""Decoding, folding of warnings, and child processes."""

import io
import os
import subprocess
import sys

import psutil
import pytest

from fdc.core.diagnostics import Diagnostic, Source, folded
from fdc.core.errors import Report
from fdc.core.files import decode, read_as_utf8
from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("data", "text", "words"),
    [
        ("Größe // caf".encode() + b"\xe9", "Größe // café", "this byte"),
        (b"\xef\xbb\xbf" + "色\n".encode() + b"\x81", "色\n\ufffd", "this byte"),
        ("Größe „groß“".encode("cp1252"), "Größe „groß“", "the file is not UTF-8"),
        ("«\xa0café\xa0»".encode("cp1252"), "«\xa0café\xa0»", "the file is not UTF-8"),
    ],
)
def test_a_stray_byte_does_not_change_the_rest_of_a_file(data, text, words):
    report = Report()
    assert decode("m", data, report).text == text
    (warning,) = report.diagnostics
    assert words in warning.message and not warning.span.text.isascii()


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_pipe_is_utf8_whatever_the_code_page(encoding):
    pipe = io.TextIOWrapper(io.BytesIO("Größe\n".encode(encoding)), encoding="cp437")
    read_as_utf8(pipe)
    assert pipe.read() == "Größe\n"


def test_many_warnings_of_one_kind_are_folded():
    names = [f"F{n}" for n in range(49)] + ["apple", "pear", "plum", "Größe", "Sat Nav", "a_b"]
    source = Source("m", "\n".join(names))
    spans = [source.span(at, at + len(name)) for at, name in zip(source.line_starts, names, strict=True)]
    dead = [Diagnostic("warning", f"{span.text} is dead: no product has it", span) for span in spans]
    others = [Diagnostic("warning", f"{span.text} is unbounded", span) for span in spans[:5]]
    errors = [Diagnostic("error", "unknown name", span) for span in spans[:9]]
    shown = folded([*dead, *others, *errors])
    assert shown[:3] == dead[:3] and shown[4:] == [*others, *errors]
    assert str(shown[3]).startswith("m:4:1: note: 52 more warnings like 'F0 is dead") and "\n" not in str(
        shown[3]
    )


@pytest.mark.skipif(os.name != "posix", reason="it needs the program sleep")
def test_a_child_does_not_outlive_a_killed_parent():
    program = """if True:
        import subprocess, time
        from fdc.core.children import tied
        child = subprocess.Popen(["sleep", "60"])
        with tied(child):
            print(flush=True)
            time.sleep(60)"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, cwd=ROOT) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        parent.kill()
        # The child holds the pipe open for as long as it lives.
        parent.communicate(timeout=20)
    assert len(children) == 2
