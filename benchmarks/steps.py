"""The time of a step on the embedded engine, beside the baselines. Each model has a process of its own."""

import random
import statistics
import time
from pathlib import Path

import psutil

import fdc
from benchmarks.baselines import SatLoops, one_cpsat_call_each
from benchmarks.common import (
    EXAMPLES,
    ROOT,
    Row,
    duration,
    in_fresh_process,
    peak_megabytes,
    percentile,
    seconds,
)
from benchmarks.sequences import STEPS, random_sessions, timed_step
from fdc.model.decisions import limits_of

OWN = [
    ROOT / "tests" / "models" / "band.fdf",
    *(EXAMPLES / f"{n}.fdf" for n in ("event", "rack", "window", "bike")),
]
TUNED_TARGETS = {"automotive01.uvl": 1.0, "linux.uvl": 1.5, "automotive02.uvl": 8.0}
START_TARGETS = {"automotive02.uvl": 5, "automotive02.xml": 5, "pc-richmond.xml": 2, "event.fdf": 1}


def run(models: Path) -> list[Row]:
    public = sorted(
        path for path in (models / "public").iterdir() if path.suffix in (".uvl", ".xml", ".dimacs")
    )
    rows = [row for path in OWN + public for row in in_fresh_process(_steps, path)]
    for name, target in TUNED_TARGETS.items():
        rows += in_fresh_process(_beside_sat_loops, models / "public" / name, target)
    rows += in_fresh_process(_budget, models / "public" / "pc-richmond.xml")
    rows += in_fresh_process(_beside_listing)
    for path in (EXAMPLES / "event.fdf", models / "public" / "automotive01.uvl"):
        rows += in_fresh_process(_memory, path)
    return rows


def _steps(path: Path) -> list[Row]:
    start = time.perf_counter()
    with fdc.Session(fdc.load(path), "embedded") as session:
        session.domains().as_dict()
        first = time.perf_counter() - start
        times = [step.seconds for step in random_sessions(session)]
    slow, memory, limit = percentile(times, 95), peak_megabytes(), START_TARGETS.get(path.name)
    measured = (
        f"first state {duration(first)}; step: median {duration(statistics.median(times))}, "
        f"95% {duration(slow)}, 99% {duration(percentile(times, 99))}, "
        f"longest {duration(max(times))}; {memory:.0f} MB"
    )
    target = "99% in 100 ms; 1 GB" + (f"; first state in {limit} s" if limit else "")
    quick = percentile(times, 99) <= 0.1
    return [Row(path.name, measured, target, quick and memory < 1024 and first <= (limit or first))]


def _beside_sat_loops(path: Path, target: float) -> list[Row]:
    model = fdc.load(path)
    with fdc.Session(model, "embedded") as session:
        steps = random_sessions(session, seeds=1)
        state = session.state
    tuned = SatLoops(model)
    tuned.tuned({})
    theirs = statistics.median(seconds(lambda step=step: tuned.tuned(step.limits)) for step in steps)
    valid = {(item.index + 1) * (2 * raw - 1) for item in model.items for raw in state.known[item.index]}
    if tuned.tuned(steps[-1].limits) != valid:
        raise RuntimeError("the baseline and the engine disagree")
    plain = SatLoops(model)
    textbook = seconds(lambda: plain.textbook(steps[STEPS // 2].limits))
    ours = statistics.median(step.seconds for step in steps)
    measured = (
        f"{duration(ours)}: {theirs / ours:.1f} times as fast as the tuned loop ({duration(theirs)}), "
        f"{textbook / ours:,.0f} times the textbook loop ({duration(textbook)})"
    )
    return [
        Row(
            f"{path.name}: median step", measured, f"{target:g} times the tuned loop", theirs / ours >= target
        )
    ]


def _budget(path: Path) -> list[Row]:
    model = fdc.load(path)
    with fdc.Session(model, "embedded") as session:
        prices = session.domains().known[model.by_key["TotalPrice"].index].size
        ours = seconds(lambda: (session.decide("TotalPrice <= 1200"), session.domains().as_dict()))
        state = session.state
    theirs, impossible = one_cpsat_call_each(model, limits_of(state.decisions))
    agree = impossible == sum(1 not in state.known[feature.index] for feature in model.features)
    baseline = f"one CP-SAT call a feature ({duration(theirs)})"
    measured = f"{duration(ours)}: {theirs / ours:.0f} times as fast as {baseline}"
    return [
        Row(f"{path.name}: totals", f"{prices:,}", "142,440", prices == 142_440),
        Row(f"{path.name}: `TotalPrice <= 1200`", measured, "30 times", agree and theirs / ours >= 30),
    ]


def _beside_listing() -> list[Row]:
    from benchmarks.compiling import gecode_listing_rate

    model = fdc.load(EXAMPLES / "event.fdf")
    rate = gecode_listing_rate(model)
    with fdc.Session(model, "embedded") as session:
        first = seconds(lambda: session.domains().as_dict())
        listing = session.count() / rate
    baseline = f"listing on Gecode ({duration(listing)}, projected)"
    measured = f"{duration(first)}: {listing / first:,.0f} times as fast as {baseline}"
    return [Row("event.fdf: domains with no decision", measured, "1,000 times", listing / first >= 1000)]


def _memory(path: Path) -> list[Row]:
    rng, sizes = random.Random(0), []
    with fdc.Session(fdc.load(path), "embedded") as session:
        session.domains()
        for _ in range(10):
            for _ in range(1000):
                timed_step(session, rng, retracting=0.25 if len(session.decisions) < 30 else 0.6)
            sizes.append(psutil.Process().memory_info().rss / 2**20)
    measured = f"{sizes[0]:.0f} MB after 1,000, {sizes[-1]:.0f} MB after 10,000"
    return [Row(f"{path.name}: memory over many steps", measured, "flat", sizes[-1] <= 1.1 * sizes[0])]
