"""`fdc serve` on loopback. Random sessions are run in process first, then again over HTTP and compared."""

import hashlib
import json
import random
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, NamedTuple

import fdc
from benchmarks.common import EXAMPLES, Row, duration, percentile
from benchmarks.sequences import timed_step
from tests.web.support import Served, serving

PUBLIC = ("pc-richmond.xml", "linux.uvl", "automotive02.uvl")
STEPS = 80
FACTOR, ALLOWANCE = 1.5, 0.010
CLIENTS, ROUNDS, STEPS_A_ROUND = 20, 6, 25
GROWTH = 1.1


class _Step(NamedTuple):
    decisions: list[str]
    seconds: float
    digest: str
    """Of the answer; empty if there was none."""


def run(models: Path) -> list[Row]:
    paths = [EXAMPLES / "event.fdf", EXAMPLES / "window.fdf", *(models / "public" / name for name in PUBLIC)]
    return [*map(_one_client, paths), *_many_clients(EXAMPLES / "window.fdf")]


def _one_client(path: Path) -> Row:
    with fdc.Session(fdc.load(path)) as session:
        local = _in_process(session, 0, STEPS)
    with serving(path) as server:
        _over_http(server, [_Step([], 0, "")])
        remote = _over_http(server, local)
    ours, theirs = (statistics.median(step.seconds for step in steps) for steps in (remote, local))
    wrong = _wrong(local, remote)
    return Row(
        f"Median step over HTTP, {path.name}",
        f"{duration(ours)}; in process {duration(theirs)}" + (f"; {wrong} wrong" if wrong else ""),
        f"at most {FACTOR} times in process, plus {ALLOWANCE * 1000:.0f} ms",
        not wrong and ours <= FACTOR * theirs + ALLOWANCE,
    )


def _many_clients(path: Path) -> list[Row]:
    with fdc.Session(fdc.load(path)) as session:
        rounds = [
            [_in_process(session, turn * CLIENTS + client, STEPS_A_ROUND) for client in range(CLIENTS)]
            for turn in range(ROUNDS)
        ]
    local = [step for scripts in rounds for script in scripts for step in script]
    rows = []
    for workers in (1, 2):
        remote: list[_Step] = []
        memory = []
        with serving(path, "--workers", workers) as server, ThreadPoolExecutor(CLIENTS) as clients:
            start = time.perf_counter()
            for scripts in rounds:
                for steps in clients.map(_over_http, [server] * CLIENTS, scripts):
                    remote += steps
                memory.append(sum(p.memory_info().rss for p in server.workers() or [server.process]) / 2**20)
            rate = len(remote) / (time.perf_counter() - start)
        times, wrong = [step.seconds for step in remote], _wrong(local, remote)
        what = f"{CLIENTS} clients at once on {path.name}, --workers {workers}"
        latency = f"median {duration(statistics.median(times))}, 95% within {duration(percentile(times, 95))}"
        measured = f"{wrong} failed or wrong of {len(remote):,}; {rate:,.0f} steps a second; {latency}"
        rows.append(Row(what, measured, "no error or wrong answer", not wrong))
        # The first rounds fill the caches, which are bounded.
        warm, last = memory[ROUNDS // 2 - 1], memory[-1]
        rows.append(
            Row(
                f"Memory under that load, --workers {workers}",
                f"{warm:.0f} MB after {len(remote) // 2:,} steps, {last:.0f} MB after {len(remote):,}",
                f"grows by under {GROWTH - 1:.0%}",
                last < GROWTH * warm,
            )
        )
    return rows


def _in_process(session: fdc.Session, seed: int, count: int) -> list[_Step]:
    rng = random.Random(seed)
    session.replace([])
    session.domains()
    steps = []
    for _ in range(count):
        seconds = timed_step(session, rng).seconds
        steps.append(_Step(session.decisions, seconds, _digest(session.state.as_dict())))
    return steps


def _over_http(server: Served, script: list[_Step]) -> list[_Step]:
    """Each is timed from writing the request until the answer is a dictionary again."""
    steps = []
    with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=60)) as connection:
        for step in script:
            start = time.perf_counter()
            try:
                connection.request("POST", "/api/domains", json.dumps({"decisions": step.decisions}).encode())
                answer = json.load(connection.getresponse())
            except (OSError, HTTPException, ValueError):
                connection.close()
                answer = {}
            seconds = time.perf_counter() - start
            steps.append(_Step(step.decisions, seconds, _digest(answer) if "domains" in answer else ""))
    return steps


def _digest(state: dict[str, Any]) -> str:
    return hashlib.sha256(repr([state["status"], state["domains"], state["open"]]).encode()).hexdigest()


def _wrong(local: list[_Step], remote: list[_Step]) -> int:
    return sum(ours.digest != theirs.digest for ours, theirs in zip(local, remote, strict=True))
