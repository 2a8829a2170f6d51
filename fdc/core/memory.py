"""Keeps Python's cycle collector out of work that only builds things up."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def building(for_good: bool = False) -> Iterator[None]:
    """The collector would walk a large model again and again as objects are made, and free nothing.

    With `for_good` it never looks at what exists at the end again, which only the owner of a process may ask.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if for_good:
            gc.freeze()
        gc.enable()
