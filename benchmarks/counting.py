"""Counts beside pyganak alone, and uniform samples beside the exact frequencies."""

import math
import time
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, in_fresh_process, peak_megabytes
from fdc.emitters.cnf import Cnf
from fdc.engines.embedded.counting import ganak
from fdc.pipeline import lower

TENFOLD = ("financial.uvl", "automotive01.uvl", "automotive02.uvl")
OTHERS = ("pc-richmond.xml", "e-shop.xml", "busybox.uvl", "ecos.uvl", "automotive01.dimacs")
CAP = 20


def run(models: Path) -> list[Row]:
    rows = [in_fresh_process(_count, models / "public" / name) for name in (*TENFOLD, *OTHERS)]
    return rows + in_fresh_process(_sample, models / "public" / "automotive01.uvl")


def _count(path: Path) -> Row:
    """Both sides start from the model in memory."""
    model = fdc.load(path)
    problem = lower(model)
    with fdc.Session(model, "embedded", eager=False) as session:
        start = time.perf_counter()
        count = session.count(timeout=60)
        ours = time.perf_counter() - start
    measured = f"{len(str(count)):,} digits in {duration(ours)}; {peak_megabytes():.0f} MB"
    if path.name not in TENFOLD or not ganak.installed():
        return Row(f"{path.name}: count", measured)
    cnf = Cnf(problem.domains, 0)
    for item in model.items:
        cnf.values(problem.variable(item.index))
    for constraint in problem.constraints:
        cnf.require(constraint.term)
    with ganak.counting(ganak.Job(cnf.size, cnf.clauses, None)) as result:
        start = time.perf_counter()
        while (found := result()) is None and time.perf_counter() < start + CAP:
            time.sleep(0.01)
        theirs = time.perf_counter() - start
    if found not in (None, count):
        raise RuntimeError("pyganak and fdc disagree")
    over = "over " if found is None else ""
    measured += f"; {over}{theirs / ours:.0f} times as fast as pyganak ({over}{duration(theirs)})"
    return Row(f"{path.name}: count", measured, "10 times", theirs >= 10 * ours)


def _sample(path: Path) -> list[Row]:
    size, start = 1000, time.perf_counter()
    with fdc.Session(fdc.load(path), "embedded", eager=False) as session:
        products = session.sample(size, seed=0).products
        took = time.perf_counter() - start
        each, count = session.count_each(), session.count()
    scores = []
    for key, counts in each.items():
        share = counts.get("true", 0) / count
        # The normal approximation needs a few expected cases on each side.
        if 5 <= size * share <= size - 5:
            seen = sum(product[key] for product in products)
            scores.append((seen - size * share) / math.sqrt(size * share * (1 - share)))
    spread = math.sqrt(sum(score**2 for score in scores) / len(scores))
    return [
        Row(f"{path.name}: from the file to {size:,} uniform samples", duration(took), "3 s", took <= 3),
        Row(
            f"{path.name}: their frequencies beside the exact counts",
            f"RMS z {spread:.2f}, largest {max(map(abs, scores)):.1f}, over {len(scores):,} features",
            "RMS z near 1",
            0.85 <= spread <= 1.15,
        ),
    ]
