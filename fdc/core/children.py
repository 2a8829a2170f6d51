"""Ends a child process when fdc ends, even by a signal that it cannot catch, on Linux and macOS alike."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_WATCH = 'trap "" INT TERM HUP; read -r _ || kill -s KILL "$0"'


@contextmanager
def tied(child: "subprocess.Popen[Any]") -> Iterator[None]:
    """The child is killed at the end of the block, or as soon as this process is gone.

    A shell waits on a pipe that the kernel closes however fdc dies. The child could not watch for itself,
    since a solver may never hand the interpreter back.
    """
    watcher = None
    try:
        if os.name == "posix":
            quiet = subprocess.DEVNULL
            command = ["/bin/sh", "-c", _WATCH, str(child.pid)]
            watcher = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        yield
    finally:
        child.kill()
        if watcher:
            watcher.communicate(b"\n")
