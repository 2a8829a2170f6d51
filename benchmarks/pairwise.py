"""The size of pairwise samples, checked by code that shares nothing with the sampler but the clauses."""

import time
from pathlib import Path

import numpy as np

import fdc
from benchmarks.baselines import SatLoops
from benchmarks.common import Row, duration, in_fresh_process, peak_megabytes
from fdc.engines.base import Stop
from fdc.pairwise import pairwise_sample

SECONDS = 60
TARGETS = {"berkeleyDB1": 15, "axTLS": 11, "E-Shop": 12, "busybox-1_18_0": 17, "Automotive01": 650}
REPORTED = ("financial.uvl", "linux.uvl")
REPORTED_SECONDS = 30


def run(models: Path) -> list[Row]:
    rows = [in_fresh_process(_sample, models / "sampling" / f"{n}.xml", size) for n, size in TARGETS.items()]
    return rows + [in_fresh_process(_sample, models / "public" / name, None) for name in REPORTED]


def _sample(path: Path, target: int | None) -> Row:
    """With a target, the run ends as soon as it is met."""
    model, stop = fdc.load(path), Stop(SECONDS if target else 2 * SECONDS)
    start, covered = time.perf_counter(), []

    def watch(stage: str, size: int) -> None:
        if stage == "covering":
            covered[:] = size, time.perf_counter() - start
        elif target and size <= target:
            stop.cancel()

    with fdc.Session(model, "embedded", eager=False) as session:
        sample = pairwise_sample(
            session, timeout=stop, shrinking=None if target else REPORTED_SECONDS, progress=watch
        )
    size, seconds, memory = len(sample.products), time.perf_counter() - start, peak_megabytes()
    measured = (
        f"{size:,} products for {sample.pairs:,} pairs in {duration(seconds)} "
        f"({covered[0]:,} after {duration(covered[1])}); {memory:.0f} MB"
    ) + ("" if sample.complete else "; incomplete")
    if not target:
        return Row(path.name, measured)
    right = sample.complete and _covered_pairs(model, sample.products) == sample.pairs
    return Row(path.name, measured, f"{target} in {SECONDS} s", right and size <= target)


def _covered_pairs(model: fdc.Model, products: list[dict[str, object]]) -> int | None:
    """None unless each is a product, and a SAT solver refutes every pair that they do not show."""
    loops = SatLoops(model)
    selected = np.array([[product[item.key] for item in model.items] for product in products], bool)
    features = np.array(loops.features)
    if not all(loops.solver.solve(np.where(row, features, -features).tolist()) for row in selected):
        return None
    concrete = [not feature.abstract for feature in model.features]
    literals = np.concatenate([features[concrete], -features[concrete]])
    shown = np.hstack([selected[:, concrete], ~selected[:, concrete]]).astype(np.float32)
    together, alive = shown.T @ shown > 0, shown.any(axis=0)
    if any(loops.solver.solve([literal]) for literal in literals[~alive].tolist()):
        return None
    missing = literals[np.argwhere(np.triu(~together & alive & alive[:, None]))]
    return None if any(map(loops.solver.solve, missing.tolist())) else int(np.triu(together, 1).sum())
