"""Explaining and checking."""

import random
import subprocess
import sys
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, in_fresh_process, seconds
from benchmarks.reading import flamapy_python
from benchmarks.sequences import timed_step
from fdc.model.decisions import exactly

FLAMAPY_SECONDS = 120

_FLAMAPY = """
import sys
from flamapy.metamodels.fm_metamodel.transformations import UVLReader
from flamapy.metamodels.pysat_metamodel.operations import PySATCoreFeatures, PySATDeadFeatures
from flamapy.metamodels.pysat_metamodel.transformations import FmToPysat
model = FmToPysat(UVLReader(sys.argv[1]).transform()).transform()
for operation in (PySATCoreFeatures, PySATDeadFeatures):
    print(len(operation().execute(model).get_result()))
"""


def run(models: Path) -> list[Row]:
    public = models / "public"
    rows = [
        in_fresh_process(_explain, public / name)
        for name in ("automotive01.uvl", "linux.uvl", "pc-richmond.xml")
    ]
    return [*rows, _check(public / "automotive02.uvl")]


def _explain(path: Path) -> Row:
    model, rng = fdc.load(path), random.Random(1)
    with fdc.Session(model, "embedded") as session:
        ground = session.domains()
        while len(session.decisions) < 20:
            timed_step(session, rng, retracting=0)
        state = session.state
        lost = [
            exactly(feature, raw).text
            for feature in model.features
            for raw in ground.known[feature.index] - state.known[feature.index]
            if feature not in state.decided
        ]
        wishes = rng.sample(lost, 10)
        for total in (attribute for attribute in model.attributes if attribute.totals):
            least, now = ground.known[total.index].low, state.known[total.index].low
            wishes += [f"{total.spelling} <= {total.show(bound)}" for bound in (now - 1, (least + now) // 2)]
        times = [seconds(lambda wish=wish: session.explain(wish)) for wish in wishes]
    measured = f"the slowest of {len(times)}: {duration(max(times))}"
    return Row(
        f"{path.name}: an explanation with repairs, after 20 decisions", measured, "1 s", max(times) <= 1
    )


def _check(path: Path) -> Row:
    what, target = f"`fdc check` on {path.name}, as a process", "5 times as fast as flamapy"
    ours = seconds(
        lambda: subprocess.run([sys.executable, "-m", "fdc", "check", path], capture_output=True, check=True)
    )
    python = flamapy_python()
    if python is None:
        return Row(what, f"{duration(ours)}; not compared, as flamapy is missing", target)
    command = [python, "-c", _FLAMAPY, path]
    try:
        theirs = seconds(
            lambda: subprocess.run(command, capture_output=True, check=True, timeout=FLAMAPY_SECONDS)
        )
        measured = (
            f"{theirs / ours:.0f} times as fast as flamapy's core and dead features ({duration(theirs)})"
        )
    except subprocess.TimeoutExpired:
        theirs = FLAMAPY_SECONDS
        measured = f"over {theirs / ours:.0f} times as fast as flamapy, which was stopped after {theirs} s"
    return Row(what, f"{duration(ours)}: {measured}", target, theirs / ours >= 5)
