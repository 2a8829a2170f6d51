import socket
import threading
from contextlib import ExitStack, contextmanager

import httpx
import pytest
import uvicorn

import fdc
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.web import create_app
from tests.conftest import ROOT, missing
from tests.web.support import PATIENCE, chromium, find_chromium, settle, until

EVENT = ROOT / "examples" / "event.fdf"
BLUES = ["Band", "Band.Type = Blues"]


@contextmanager
def client_of(app):
    """A client of the application on a real loopback socket, so that leaving and streaming are real."""
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws="none", timeout_graceful_shutdown=2))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            until(lambda: server.started)
            with httpx.Client(base_url=url, timeout=PATIENCE, trust_env=False) as client:
                yield client
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def serve():
    """Serves a path, FdFeatures text or a model until the test ends, and returns a client."""
    with ExitStack() as stack:

        def start(model=EVENT, **options):
            if not isinstance(model, fdc.Model):
                model = fdc.loads(model) if isinstance(model, str) else fdc.load(model)
            return stack.enter_context(client_of(create_app(model, **{"solver": "embedded"} | options)))

        yield start


@pytest.fixture(scope="session")
def event():
    with client_of(create_app(fdc.load(EVENT), solver="embedded")) as client:
        yield client


class Gate:
    """Holds up an engine's method under any decisions, until it is opened or the work is stopped."""

    def __init__(self, monkeypatch):
        self.opened = threading.Event()
        self.held = set()
        self._monkeypatch = monkeypatch

    def hold(self, method):
        original = getattr(EmbeddedEngine, method)

        def held(engine, limits, *rest):
            try:
                while limits and not self.opened.wait(0.01):
                    self.held.add(engine)
                    rest[-1].check()
            finally:
                self.held.discard(engine)
            return original(engine, limits, *rest)

        self._monkeypatch.setattr(EmbeddedEngine, method, held)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate(monkeypatch)
    yield gate
    gate.opened.set()


# Playwright keeps an event loop running in this thread, which must be gone before other modules' tests run.
@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        missing("Chromium (apt-get install chromium)")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a server's page. Any script error, broken policy or request to another site fails the test."""
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE * 1000)
    problems = []
    with ExitStack() as contexts:

        def open_page(client, fragment="", width=1280, locale="en-US", also=None):
            url = str(client.base_url)
            context = browser.new_context(viewport={"width": width, "height": 800}, locale=locale)
            page = contexts.enter_context(context).new_page()
            page.set_default_timeout(PATIENCE * 1000)
            page.on("pageerror", problems.append)
            page.on("console", lambda line: "Failed to load" in line.text or problems.append(line.text))
            page.on("request", lambda r: url in r.url or (also and also in r.url) or problems.append(r.url))
            page.goto(f"{url}/{fragment}")
            settle(page)
            return page

        yield open_page
    assert problems == []
