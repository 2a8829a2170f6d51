"""Lets a function recurse over `MAX_NESTING` levels on every Python.

From 3.12, calls that pass through C, as with `cache`, `map` or a generator, have a fixed limit that
`sys.setrecursionlimit` does not raise. It counts for each thread, so deep work goes on in a new one.
"""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_CALLS_PER_THREAD = 60


class _Depth(threading.local):
    calls = 0


_depth = _Depth()


def deep(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def call(*args: P.args, **keywords: P.kwargs) -> T:
        if _depth.calls >= _CALLS_PER_THREAD:
            from concurrent.futures import ThreadPoolExecutor

            with ThreadPoolExecutor(1) as fresh:
                return fresh.submit(function, *args, **keywords).result()
        _depth.calls += 1
        try:
            return function(*args, **keywords)
        finally:
            _depth.calls -= 1

    return call
