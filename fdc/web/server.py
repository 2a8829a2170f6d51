"""Runs the application on uvicorn. A missing solver or a taken port is reported before anything starts."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import socket
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import uvicorn
from fastapi import FastAPI

from fdc.core.errors import FdcError, InputError
from fdc.model.tree import Model
from fdc.pipeline import load
from fdc.web.app import build_app
from fdc.web.settings import MODEL_VARIABLE, Settings
from fdc.web.workers import BOOT_FAILURE, supervise


def run(
    model: Model,
    path: str,
    settings: Settings,
    *,
    host: str,
    port: int,
    workers: int,
    announce: Callable[[str], None],
) -> None:
    """Serve until a signal comes. Several workers each read the model again from `path`."""
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        if ipaddress.ip_address(address).is_loopback and host not in (address, "localhost"):
            settings = replace(settings, allow_host=(*settings.allow_host, host.lower()))
        app = build_app(model, settings)
        announce(f"http://[{address}]:{port}/" if ":" in address else f"http://{host or address}:{port}/")
        if workers == 1:
            with contextlib.suppress(KeyboardInterrupt):
                uvicorn.Server(_config(app)).run([listener])
            return
        supervise(partial(_worker, os.path.abspath(path), settings, workers), listener, workers)


def app_for(path: str, settings: Callable[[], Settings]) -> FastAPI:
    """For a process that a supervisor has started: a failure ends it with a message and `BOOT_FAILURE`."""
    try:
        if not path:
            raise InputError(f"set {MODEL_VARIABLE} to the model file that is to be served")
        return build_app(load(path), settings())
    except FdcError as error:
        os.write(2, f"fdc cannot start: {error}\n".encode(errors="backslashreplace"))
        raise SystemExit(BOOT_FAILURE) from None


def _worker(path: str, settings: Settings, workers: int, listener: socket.socket) -> None:
    uvicorn.Server(_config(app_for(path, lambda: settings), workers)).run([listener])


class _NotCancelled(logging.Filter):
    """A request that shutting down has cut short is no failure, and needs no traceback."""

    def filter(self, record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _config(app: FastAPI, workers: int = 1) -> uvicorn.Config:
    logging.getLogger("uvicorn.error").addFilter(_NotCancelled())
    return uvicorn.Config(
        app,
        workers=workers,
        # uvloop accepts connections by itself, so workers would not take turns.
        loop="asyncio",
        log_level="warning",
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=2,
    )


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=2048
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0].lower()
        raise InputError(f"cannot listen on {host}:{port}: {cause}; try another --host or --port") from None
    # Connections inherit this. Without it, the body of a small answer waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
