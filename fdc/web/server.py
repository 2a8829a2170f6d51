"""Runs the application on uvicorn. A missing solver or a taken port is reported before anything starts."""

import asyncio
import contextlib
import copy
import ipaddress
import logging
import os
import socket
from collections.abc import Callable
from dataclasses import replace

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from fdc.core.errors import InputError, NoAnswer
from fdc.model.tree import Model
from fdc.web.app import build_app
from fdc.web.settings import MODEL_VARIABLE, Settings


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
        os.environ.update(settings.fitted(model).environment(), **{MODEL_VARIABLE: os.path.abspath(path)})
        supervisor = _Supervisor(_config("fdc.web.asgi:app", workers=workers), [listener])
        supervisor.run()
        if any(process.exitcode == uvicorn.config.STARTUP_FAILURE for process in supervisor.processes):
            raise NoAnswer("a worker could not start")


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        # While this process holds a worker's end of the pipe too, a worker that dies during a health check
        # is waited for until the check times out.
        for process in self.processes:
            process.child_conn.close()
        super().keep_subprocess_alive()


class _NotCancelled(logging.Filter):
    """A request that shutting down has cut short is no failure, and needs no traceback."""

    def filter(self, record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _config(app: ASGIApp | str, workers: int = 1) -> uvicorn.Config:
    logs = copy.deepcopy(uvicorn.config.LOGGING_CONFIG)
    logs["filters"] = {"calm": {"()": _NotCancelled}}
    logs["handlers"]["default"]["filters"] = ["calm"]
    return uvicorn.Config(
        app,
        workers=workers,
        log_config=logs,
        log_level="warning",
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=2,
        # A worker that is reading a large model is slow to answer its supervisor, but not hung.
        timeout_worker_healthcheck=60,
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
