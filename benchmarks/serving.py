"""`fdc serve` on loopback. Random sessions are run in process first, then again over HTTP and compared.

An engineer asks for all the valid domains after each step. A shopper does as the page does: chooses a value,
and waits for the ready state, the price and every figure.
"""

import hashlib
import json
import random
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, NamedTuple

import fdc
from benchmarks.common import EXAMPLES, Row, duration, percentile
from benchmarks.sequences import timed_step
from fdc.model.names import quoted
from tests.web.support import Served, serving, until

PUBLIC = ("pc-richmond.xml", "linux.uvl", "automotive02.uvl")
STEPS = 80
FACTOR, ALLOWANCE = 1.5, 0.010
CLIENTS, ROUNDS = 20, 3
GROWTH, SCALING = 1.1, 1.6


class _Step(NamedTuple):
    decisions: list[str]
    seconds: float
    digest: str


class _Load(NamedTuple):
    steps: list[_Step]
    rate: float
    megabytes: list[float]
    busy: list[float]
    """The CPU time of each worker."""
    generator: float


_Script = Callable[[fdc.Session, int, int], list[_Step]]
_Ask = Callable[[HTTPConnection, list[str]], list[Any]]


def run(models: Path) -> list[Row]:
    paths = [EXAMPLES / "event.fdf", EXAMPLES / "window.fdf", *(models / "public" / name for name in PUBLIC)]
    return [
        *map(_one_client, paths),
        *_many_clients(EXAMPLES / "window.fdf", "engineers", _in_process, 15, _ask_domains),
        *_many_clients(EXAMPLES / "door.fdf", "shoppers", _shopping, 2, _ask_step),
    ]


def _one_client(path: Path) -> Row:
    with fdc.Session(fdc.load(path)) as session:
        local = _in_process(session, 0, STEPS)
    with serving(path) as server:
        _over_http(server, _ask_domains, [_Step([], 0, "")])
        remote = _over_http(server, _ask_domains, local)
    ours, theirs = (statistics.median(step.seconds for step in steps) for steps in (remote, local))
    wrong = _wrong(local, remote)
    return Row(
        f"Median step over HTTP, {path.name}",
        f"{duration(ours)}; in process {duration(theirs)}" + (f"; {wrong} wrong" if wrong else ""),
        f"at most {FACTOR} times in process, plus {ALLOWANCE * 1000:.0f} ms",
        not wrong and ours <= FACTOR * theirs + ALLOWANCE,
    )


def _many_clients(path: Path, who: str, script: _Script, steps: int, ask: _Ask) -> list[Row]:
    with fdc.Session(fdc.load(path), eager=False) as session:
        rounds = [
            [script(session, turn * CLIENTS + client, steps) for client in range(CLIENTS)]
            for turn in range(ROUNDS)
        ]
    local = [step for scripts in rounds for one in scripts for step in one]
    loads = {workers: _load(path, workers, rounds, ask) for workers in (1, 2)}
    rows = []
    for workers, load in loads.items():
        times, wrong = [step.seconds for step in load.steps], _wrong(local, load.steps)
        latency = f"median {duration(statistics.median(times))}, 95% within {duration(percentile(times, 95))}"
        # The first rounds fill the caches, which are bounded.
        warm, last = load.megabytes[-2:]
        rows.append(
            Row(
                f"{CLIENTS} {who} at once on {path.name}, --workers {workers}",
                f"{wrong} failed or wrong of {len(times):,}; {load.rate:,.0f} steps a second; {latency}; "
                f"{warm:.0f} MB before the last round and {last:.0f} MB after it",
                f"none wrong; memory grows by under {GROWTH - 1:.0%}",
                not wrong and last < GROWTH * warm,
            )
        )
    one, two = loads.values()
    shares = " and ".join(f"{seconds / sum(two.busy):.0%}" for seconds in two.busy)
    measured = (
        f"{two.rate / one.rate:.2f} times the steps; {sum(one.busy) / max(two.busy):.2f} times by the busier "
        f"worker's CPU time; they share the work {shares}; the load generator takes "
        f"{two.generator / (two.generator + sum(two.busy)):.0%} of all CPU time"
    )
    met = two.rate >= SCALING * one.rate
    return [*rows, Row(f"Two workers against one, for those {who}", measured, f"{SCALING} times", met)]


def _load(path: Path, workers: int, rounds: list[list[list[_Step]]], ask: _Ask) -> _Load:
    """Times count from the second round, when every worker is up and warm."""
    steps: list[_Step] = []
    megabytes, clocks = [], []
    with serving(path, "--workers", workers) as server, ThreadPoolExecutor(CLIENTS) as clients:
        processes = until(server.workers) if workers > 1 else [server.process]
        until(lambda: all(process.cpu_percent(0.2) < 5 for process in processes))
        for scripts in rounds:
            for done in clients.map(partial(_over_http, server, ask), scripts):
                steps += done
            megabytes.append(sum(process.memory_info().rss for process in processes) / 2**20)
            busy = [sum(process.cpu_times()[:2]) for process in processes]
            clocks.append([len(steps), time.perf_counter(), time.process_time(), *busy])
    count, seconds, generator, *busy = (end - start for start, end in zip(clocks[0], clocks[-1], strict=True))
    return _Load(steps, count / seconds, megabytes, busy, generator)


def _shopping(session: fdc.Session, seed: int, count: int) -> list[_Step]:
    """Shoppers start with different widths, so that few answers come from the server's cache."""
    rng = random.Random(seed)
    session.replace([])
    steps = []
    wish = f"Width = {2000 + 50 * (seed % 70)}"
    for _ in range(count):
        before = session.decisions
        session.choose(wish)
        suggestion = session.suggest(changes=True)
        steps.append(_Step([*before, wish], 0, _digest(suggestion.price, suggestion.changes)))
        key, figures = rng.choice(sorted(suggestion.changes.items()))
        value = rng.choice(sorted(figures))
        wish = f"{key} = {quoted(value) if session.model.by_key[key].members else value}"
    return steps


def _in_process(session: fdc.Session, seed: int, count: int) -> list[_Step]:
    rng = random.Random(seed)
    session.replace([])
    session.domains()
    steps = []
    for _ in range(count):
        seconds = timed_step(session, rng).seconds
        steps.append(_Step(session.decisions, seconds, _digest(*_domains(session.state.as_dict()))))
    return steps


def _over_http(server: Served, ask: _Ask, script: list[_Step]) -> list[_Step]:
    """Each is timed from writing the request until the answer is a dictionary again."""
    steps = []
    with closing(HTTPConnection(server.url.removeprefix("http://"), timeout=60)) as connection:
        for step in script:
            start = time.perf_counter()
            try:
                answer = ask(connection, step.decisions)
            except (OSError, HTTPException, ValueError, KeyError):
                connection.close()
                answer = []
            steps.append(_Step(step.decisions, time.perf_counter() - start, _digest(*answer)))
    return steps


def _ask_domains(connection: HTTPConnection, decisions: list[str]) -> list[Any]:
    connection.request("POST", "/api/domains", json.dumps({"decisions": decisions}).encode())
    return _domains(json.load(connection.getresponse()))


def _ask_step(connection: HTTPConnection, decisions: list[str]) -> list[Any]:
    question = {"decisions": decisions[:-1], "choose": decisions[-1], "quote": True}
    connection.request("POST", "/api/step", json.dumps(question).encode())
    answer = {}
    for line in connection.getresponse().read().splitlines():
        answer |= json.loads(line)
    return [answer["quote"]["price"], answer["figures"]["changes"]]


def _domains(state: dict[str, Any]) -> list[Any]:
    return [state["status"], state["domains"], state["open"]]


def _digest(*answer: Any) -> str:
    return hashlib.sha256(json.dumps(answer, sort_keys=True).encode()).hexdigest()


def _wrong(local: list[_Step], remote: list[_Step]) -> int:
    return sum(ours.digest != theirs.digest for ours, theirs in zip(local, remote, strict=True))
