"""The Linux model of 49,247 variables: its first state, and its steps beside the tuned loop."""

import random
import statistics
import time
from pathlib import Path

import fdc
from benchmarks.baselines import SatLoops
from benchmarks.common import Row, duration, in_fresh_process, peak_megabytes, seconds
from benchmarks.sequences import timed_step
from fdc.core.memory import building
from fdc.model.tree import Limits

STEPS = 40
BASELINE_STEPS = 7
"""The tuned loop takes seconds for each."""


def run(models: Path) -> list[Row]:
    rows = []
    for path in sorted((models / "large").glob("*.dimacs*")):
        first, times, memory, limits, valid = in_fresh_process(_session, path)
        theirs, agree = in_fresh_process(_tuned_loop, path, limits, valid)
        ours, name = statistics.median(times[:BASELINE_STEPS]), path.name.partition(".")[0]
        steps = f"median {duration(statistics.median(times))}, longest {duration(max(times))}"
        ratio = f"{duration(ours)}: {theirs / ours:.1f} times as fast as the tuned loop ({duration(theirs)})"
        rows += [
            Row(f"{name}: file to first state", duration(first), "15 s", first <= 15),
            Row(f"{name}: {STEPS} steps", steps),
            Row(
                f"{name}: median of the first {BASELINE_STEPS}",
                ratio,
                "5 times",
                agree and theirs >= 5 * ours,
            ),
            Row(f"{name}: memory", f"{memory:,.0f} MB", "2 GB", memory < 2048),
        ]
    return rows


def _session(path: Path) -> tuple[float, list[float], float, list[Limits], set[int]]:
    """Also gives the limits of the baseline's steps, and the valid literals after the last of them."""
    start, rng = time.perf_counter(), random.Random(0)
    with fdc.Session(fdc.load(path), "embedded") as session:
        session.domains().as_dict()
        first = time.perf_counter() - start
        steps = [timed_step(session, rng) for _ in range(BASELINE_STEPS)]
        valid = {
            (index + 1) * (2 * raw - 1) for index, known in enumerate(session.state.known) for raw in known
        }
        limits = [step.limits for step in steps]
        steps += [timed_step(session, rng) for _ in range(STEPS - BASELINE_STEPS)]
    return first, [step.seconds for step in steps], peak_megabytes(), limits, valid


def _tuned_loop(path: Path, steps: list[Limits], valid: set[int]) -> tuple[float, bool]:
    # Python's collector would walk the loop's stored models again and again, to no purpose.
    with building():
        loops, found = SatLoops(fdc.load(path)), []
        loops.tuned({})
        times = [seconds(lambda limits=limits: found.append(loops.tuned(limits))) for limits in steps]
    return statistics.median(times), found[-1] == valid
