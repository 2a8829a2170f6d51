"""Ends a child process when fdc ends, even by a signal that it cannot catch, on every system."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_WATCH = "import os, sys; sys.stdin.buffer.read(1) or os.kill(int(sys.argv[1]), 9)"


@contextmanager
def tied(child: "subprocess.Popen[Any]") -> Iterator[None]:
    """The child is killed at the end of the block, or as soon as this process is gone.

    A watcher waits on a pipe that the system closes however fdc dies. The child could not watch for itself,
    since a solver may never hand the interpreter back.
    """
    watcher, quiet = None, subprocess.DEVNULL
    try:
        command = [sys.executable, "-I", "-S", "-c", _WATCH, str(child.pid)]
        watcher = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        yield
    finally:
        child.kill()
        if watcher:
            watcher.communicate(b"\n")
