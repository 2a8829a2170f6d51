"""The `fdc serve` command, in processes of its own."""

import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import psutil
import pytest

import fdc
from fdc.web import workers
from tests.web.conftest import EVENT
from tests.web.support import PATIENCE, serving, until


@pytest.fixture(scope="module")
def scripts():
    """For each of six clients, its growing decisions with their exact domains."""
    found = []
    with fdc.Session(fdc.load(EVENT), "embedded") as session:
        for client in range(6):
            session.replace([])
            found.append([])
            band = "Band" if client % 2 else "not Band"
            for text in (f"Length = {client + 1}", band, f"OverallCost <= {4000 + client}", "Type = Blues"):
                session.decide(text)
                found[-1].append((session.decisions, session.domains().as_dict()["domains"]))
    return found


def play(server, scripts):
    def one(script):
        with httpx.Client(base_url=server.url, timeout=PATIENCE, trust_env=False) as client:
            for decisions, domains in script:
                assert client.post("/api/domains", json={"decisions": decisions}).json()["domains"] == domains

    with ThreadPoolExecutor(len(scripts)) as clients:
        list(clients.map(one, scripts))


def stop_quietly(server, how):
    processes = [server.process, *server.workers()]
    server.process.send_signal(how)
    assert not psutil.wait_procs(processes, PATIENCE)[1]
    assert len(server.log.read_text().splitlines()) == 1


def test_interleaved_clients_on_one_worker(scripts):
    with serving(EVENT, "--solver", "embedded") as server:
        assert server.url.startswith("http://127.0.0.1:")
        play(server, scripts)
        stop_quietly(server, signal.SIGINT)


def test_two_workers_and_the_loss_of_each(scripts):
    with serving(EVENT, "--solver", "embedded", "--workers", 2, "--max-decisions", 4) as server:
        play(server, [script[:2] for script in scripts])
        for step, victim in enumerate(server.workers(), 2):
            victim.kill()
            victim.wait(PATIENCE)
            play(server, [script[step:] for script in scripts])
        until(lambda: len(server.workers()) == 2)
        many = httpx.post(f"{server.url}/api/domains", json={"decisions": ["Band"] * 5}, trust_env=False)
        assert many.status_code == 413
        stop_quietly(server, signal.SIGTERM)


def test_a_worker_that_hangs_and_dies_is_replaced():
    with serving(EVENT, "--solver", "embedded", "--workers", 2) as server:
        victim = until(lambda: server.workers()[1:])[0]
        victim.suspend()
        time.sleep(1.5)
        victim.kill()
        # Noticing the hang would take twice as long.
        until(lambda: len({worker.pid for worker in server.workers()} - {victim.pid}) == 2, 30)


def test_workers_accept_connections_in_turn(monkeypatch):
    monkeypatch.setattr(workers, "_TURN_SECONDS", PATIENCE)
    shared, taken = [0, 0], [0, 0]
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as opened:
        for _ in range(8):
            opened.enter_context(socket.create_connection(listener.getsockname()))

        def work(number):
            with workers.TakingTurns(listener.dup(), shared, number) as own, suppress(BlockingIOError):
                own.setblocking(False)
                while True:
                    own.accept()[0].close()
                    taken[number] += 1

        with ThreadPoolExecutor(2) as threads:
            list(threads.map(work, (0, 1)))
    assert taken == [4, 4]


def test_no_worker_outlives_a_killed_server():
    with serving(EVENT, "--solver", "embedded", "--workers", 2) as server:
        orphans = server.workers()
        server.process.kill()

        def gone(process):
            with suppress(psutil.NoSuchProcess):
                return process.status() == psutil.STATUS_ZOMBIE
            return True

        assert len(orphans) == 2 and until(lambda: all(map(gone, orphans)))


def failure(*arguments, **environment):
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, timeout=PATIENCE
    )
    assert "Traceback" not in done.stderr
    return done.returncode, done.stderr


def test_a_taken_port_is_reported():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, message = failure("fdc", "serve", EVENT, "--port", taken.getsockname()[1])
    assert status == 2 and "already in use" in message and "--port" in message


def test_a_missing_solver_is_reported_before_serving(tmp_path):
    options = ("--port", 0, "--workers", 2, "--solver", "gecode")
    status, message = failure("fdc", "serve", EVENT, *options, FDC_MINIZINC=str(tmp_path / "none"))
    assert status == 3 and "Serving" not in message


def test_the_asgi_entry_asks_for_its_model():
    status, message = failure("fdc.web.asgi", FDC_MODEL="")
    assert status == 3 and "set FDC_MODEL" in message
