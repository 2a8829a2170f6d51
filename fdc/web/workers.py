"""Keeps several server processes running on one listening socket, and has them accept connections in turn.

A worker that dies or hangs is replaced. No worker outlives the process that started it.
"""

import contextlib
import multiprocessing
import os
import select
import signal
import socket
import threading
import time
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from typing import Any

from fdc.core.errors import NoAnswer

BOOT_FAILURE = 3
"""The status with which a worker says that it cannot start. uvicorn and gunicorn read it so too."""

_TURN_SECONDS = 0.05
_MOST_OWED = 8
"""A worker that was too busy for its turns makes up for so many."""
_TICK_SECONDS = 0.25
_RETRY_SECONDS = 3
_GRACE_SECONDS = 5
# A worker that is reading a large model is slow to give a sign of life, but not hung.
_HUNG_TICKS = 60 / _TICK_SECONDS

Serve = Callable[[socket.socket], None]


class TakingTurns(socket.socket):
    """Left alone, the first worker to wake takes every waiting connection, and keeps it while others idle."""

    def __init__(self, listener: socket.socket, taken: Any, number: int) -> None:
        """`taken` is shared, and counts each worker's connections."""
        super().__init__(listener.family, listener.type, listener.proto, listener.detach())
        self._taken, self._number = taken, number

    def accept(self) -> tuple[socket.socket, Any]:
        taken, deadline = self._taken, time.monotonic() + _TURN_SECONDS
        while taken[self._number] > min(taken) and time.monotonic() < deadline:
            if not select.select([self], [], [], 0)[0]:
                raise BlockingIOError
            time.sleep(0.0005)
        accepted = super().accept()
        taken[self._number] = max(taken[self._number], max(taken) - _MOST_OWED) + 1
        return accepted


def supervise(serve: Serve, listener: socket.socket, workers: int) -> None:
    """Run `serve` in so many new processes until a signal comes. Raises `NoAnswer` if none can start."""
    context = multiprocessing.get_context("spawn")
    taken, silence = context.RawArray("q", workers), context.RawArray("i", workers)
    ended = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: ended.set())

    def start(number: int) -> BaseProcess:
        silence[number] = 0
        process = context.Process(target=_work, args=(serve, listener, taken, silence, number))
        process.start()
        return process

    processes = [start(number) for number in range(workers)]
    try:
        while not ended.is_set():
            if all(process.exitcode == BOOT_FAILURE for process in processes):
                raise NoAnswer("no worker could start")
            for number, process in enumerate(processes):
                silence[number] += 1
                if silence[number] > _HUNG_TICKS:
                    process.kill()
                # While the model's file is broken, the other workers go on with the model that they have.
                early = process.exitcode == BOOT_FAILURE and silence[number] * _TICK_SECONDS < _RETRY_SECONDS
                if process.exitcode is not None and not early and not ended.is_set():
                    processes[number] = start(number)
            time.sleep(_TICK_SECONDS)
    finally:
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(_GRACE_SECONDS)
            process.kill()


def _work(serve: Serve, listener: socket.socket, taken: Any, silence: Any, number: int) -> None:
    def live() -> None:
        parent = multiprocessing.parent_process()
        while parent and parent.is_alive():
            silence[number] = 0
            time.sleep(1)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=live, daemon=True).start()
    with contextlib.suppress(KeyboardInterrupt):
        serve(TakingTurns(listener, taken, number))
