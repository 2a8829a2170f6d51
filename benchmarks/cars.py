"""Renault's catalogues, long tables, and each method with the others off."""

import json
import random
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import fdc
from benchmarks.common import EXAMPLES, Row, duration, in_fresh_process, peak_megabytes, percentile
from benchmarks.sequences import random_sessions, timed_step
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.choice import METHODS, Methods, name_of
from fdc.engines.embedded.engine import EmbeddedEngine
from fdc.engines.progress import Progress
from fdc.ir.problem import Problem
from fdc.model.tree import Limits
from fdc.pipeline import lower
from tests.catalogue import car, catalogue, price_list

COUNTS = {
    "renault-medium.fdf": 278_744,
    "megane.fdf.xz": 2_835_456_006_272,
    "renault-big-priced.fdf.xz": 24_566_537_954_855_761_920_000,
}
PATIENCE = 1.5
"""For each method on each small model."""


def run(models: Path) -> list[Row]:
    rows = [row for name in COUNTS for row in in_fresh_process(_car, models / "cars" / name)]
    rows += in_fresh_process(_ten_times)
    return rows + in_fresh_process(_methods, models)


def _steps(times: list[float]) -> str:
    ends = f"95% {duration(percentile(times, 95))}, longest {duration(max(times))}"
    return f"median {duration(statistics.median(times))}, {ends}"


def _car(path: Path) -> list[Row]:
    name, start = path.name.partition(".")[0], time.perf_counter()
    model = fdc.load(path)
    with fdc.Session(model, "embedded") as session:
        complete = session.domains().as_dict()["complete"]
        first = time.perf_counter() - start
        sessions = {"step": [step.seconds for step in random_sessions(session)]}
        if "Price" in model.by_key:
            times = sessions["step under a limit on `Price`"] = []
            for seed, limit in enumerate(("Price <= 70", "Price <= 90", "Price <= 110", "Price >= 100")):
                rng = random.Random(seed)
                session.replace([limit])
                session.domains()
                times += [timed_step(session, rng, retracting=0).seconds for _ in range(8)]
        expected = path.with_name(f"{name}.expected.jsonl")
        right = []
        for case in map(json.loads, expected.read_text().splitlines() if expected.exists() else ()):
            session.replace(case["decisions"])
            right.append(session.domains().as_dict()["domains"] == case["domains"])
        session.replace([])
        count = session.count()
    memory, agreed = peak_megabytes(), f"; {sum(right)} of {len(right)} expected states" if right else ""
    return [
        Row(
            f"{name}: from the file to the first complete state",
            f"{duration(first)}; {memory:.0f} MB",
            "10 s; 500 MB",
            complete and first <= 10 and memory < 500,
        ),
        *(
            Row(f"{name}: {what}", _steps(times), "95% in 50 ms", percentile(times, 95) <= 0.05)
            for what, times in sessions.items()
        ),
        Row(
            f"{name}: products",
            f"{count:,}{agreed}",
            "as published",
            count == COUNTS[path.name] and all(right),
        ),
    ]


def _ten_times() -> list[Row]:
    def first_state(text: str) -> float:
        start = time.perf_counter()
        with fdc.Session(fdc.loads(text), "embedded") as session:
            if not session.domains().as_dict()["complete"]:
                raise RuntimeError("the first state is incomplete")
        return time.perf_counter() - start

    texts: dict[str, Callable[[int], str]] = {
        "A price list": price_list,
        "A generated car": lambda rows: car(rows // 100, options=40, tables=20, rows=rows // 20, prices=30),
    }
    rows = []
    for name, text in texts.items():
        first_state(text(500))
        small, large = first_state(text(2_000)), first_state(text(20_000))
        measured = f"{duration(small)} and {duration(large)}: {large / small:.1f} times"
        rows.append(
            Row(f"{name} of 2,000 and 20,000 rows: first state", measured, "12 times", large <= 12 * small)
        )
    return rows


def _methods(models: Path) -> list[Row]:
    """`search` takes what a method leaves, so it is the only one that is really alone."""
    cases = {path.name: (fdc.load(path), PATIENCE) for path in (
        EXAMPLES / "rack.fdf",
        EXAMPLES / "window.fdf",
        models / "public" / "pc-richmond.xml",
        models / "public" / "ecos.uvl",
        models / "cars" / "renault-medium.fdf",
    )}  # fmt: skip
    cases["300 options, 60 rules, two tight limits"] = fdc.loads(catalogue(300, 1, rules=0.2)), PATIENCE
    cases["1,500 options, 375 rules, two tight limits"] = fdc.loads(catalogue(1500, 1, rules=0.25)), 4
    rows = []
    for name, (model, patience) in cases.items():
        problem = lower(model)
        limits = _tight(problem) if "limits" in name else {}
        alone = {name_of(method): [method] for method in METHODS} | {"search": []}
        times = {each: _alone(problem, methods, limits, patience) for each, methods in alone.items()}
        measured = "; ".join(f"{each} {took}" for each, took in times.items() if took)
        rows.append(Row(f"{name}: first state by each method that takes it, the others off", measured))
    return rows


def _tight(problem: Problem) -> Limits:
    engine, limits = EmbeddedEngine(problem), dict[int, IntSet]()
    for key in ("Price", "Weight"):
        index = problem.model.by_key[key].index
        best = engine.optimise(limits, index, False, Stop(10))
        assert best
        least = best.product[index]
        limits[index] = IntSet.between(0, least * 3 // 2 if key == "Price" else least + 1500)
    return limits


def _alone(problem: Problem, methods: Methods, limits: Limits, patience: float) -> str | None:
    engine, progress, start = EmbeddedEngine(problem, methods), Progress(problem.domains), time.perf_counter()
    with suppress(NoAnswer):
        engine.domains(limits, progress, Stop(patience))
    took, left = time.perf_counter() - start, len(progress.unsettled())
    if methods and not max(engine._solvers, key=lambda each: len(each.part.domains)).choice.method:
        return None
    return f"{left:,} open after {duration(took)}" if left else duration(took)
