"""Compiling to MiniZinc, the compiled price models, and the engine on Gecode."""

import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import fdc
from benchmarks.common import EXAMPLES, Row, duration
from fdc.engines.base import Stop
from fdc.engines.minizinc.engine import MiniZincEngine
from fdc.pipeline import lower
from tests.emitters.pricing import priced_by, sample_of
from tests.quotes import NAMES, QUOTES, script, take

SMALL, LARGE = 2_000, 20_000
REPEATS = 3
RANDOM_PRODUCTS = 5
STEPS = 6

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
ON_GECODE = """
import sys, time
start = time.perf_counter()
import fdc
with fdc.Session(fdc.load(sys.argv[1]), solver="gecode") as session:
    while not any((state := session.domains(timeout=0.005)).as_dict()["domains"].values()):
        assert not state.error, state.error
    print(time.perf_counter() - start)
    assert session.domains().as_dict()["complete"]
    print(time.perf_counter() - start)
"""


def generated(features: int) -> str:
    """Modules of ten features, each with a group, three attributes and two rules, one across modules."""
    rng = random.Random(features)
    lines = ["root feature Plant {"]
    for n in range(features // 10):
        variants = " ".join(f"feature V{v} {{ const int Price = {rng.randint(5, 90)}; }}" for v in range(4))
        options = " ".join(f"feature O{o} : optional;" for o in range(5))
        lines += [
            f"  feature M{n} : optional {{",
            f"    group oneOf {{ {variants} }}",
            f"    {options}",
            f"    int Amount in [1..{rng.randint(2, 40)}];",
            "    enum Finish in {Plain = 0, Coated = 15, Polished = 40};",
            "    int Cost is Amount * (sum(selectedChildren.Price) + Finish);",
            "    constraint O0 and Finish = Plain -> Amount > 1;",
            f"    constraint O1 -> M{rng.randrange(n + 1)}.O2 or not V3;",
            "  }",
        ]
    return "\n".join([*lines, "}", ""])


def compile_cost(model: Path, folder: Path) -> tuple[float, float]:
    """The seconds and megabytes of `fdc compile` as a whole process, in the quickest of a few runs."""
    command = [sys.executable, "-m", "fdc", "compile", str(model), "-o", str(folder / "out.mzn")]
    elapsed, peak = min(_figures(MEASURE, *command) for _ in range(REPEATS))
    return elapsed, peak / (2**20 if sys.platform == "darwin" else 2**10)


def gecode_listing_rate(model: fdc.Model, seconds: float = 3.0) -> float:
    """Products a second when Gecode plainly lists them all, counted from the first."""
    products = MiniZincEngine(lower(model), "gecode").products({}, Stop())
    next(products)
    start, count = time.perf_counter(), 0
    for _ in products:
        count += 1
        if time.perf_counter() - start > seconds:
            break
    elapsed = time.perf_counter() - start
    products.close()
    return count / elapsed


def run(models: Path) -> list[Row]:
    event = EXAMPLES / "event.fdf"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for size in (SMALL, LARGE):
            (folder / f"{size}.fdf").write_text(generated(size))
        quick, _ = compile_cost(event, folder)
        (small, _), (large, memory) = (
            compile_cost(folder / f"{size}.fdf", folder) for size in (SMALL, LARGE)
        )
    first, complete = _figures(ON_GECODE, str(event))
    return [
        Row("`fdc compile`, event, whole process", duration(quick), "0.5 s", quick <= 0.5),
        Row(f"`fdc compile`, {SMALL:,} generated features", duration(small)),
        Row(f"`fdc compile`, {LARGE:,} generated features", duration(large), "5 s", large <= 5),
        Row(f"Peak memory, {LARGE:,} features", f"{memory:.0f} MB", "500 MB", memory <= 500),
        Row(
            f"Time for {LARGE:,} over {SMALL:,} features", f"{large / small:.1f}x", "12x", large <= 12 * small
        ),
        Row("Event on Gecode, first values, from a cold start", duration(first), "1 s", first <= 1),
        Row("Event on Gecode, complete", duration(complete), "30 s", complete <= 30),
        *map(_compiled_prices, NAMES),
        *map(_ready_on_gecode, ("door", "server", "print")),
    ]


def _compiled_prices(name: str) -> Row:
    model = fdc.load(QUOTES / f"{name}.fdf")
    products = sample_of(model, script(name)[0], RANDOM_PRODUCTS)
    with tempfile.TemporaryDirectory() as folder:
        solvers = Counter(priced_by(model, products, "gecode", Path(folder)))
    measured = ", ".join(f"{count} {solver or 'wrong'}" for solver, count in solvers.items())
    what = f"{name}, compiled: the cheapest, a dearest and random products, priced by"
    return Row(what, measured, "the evaluator's price", None not in solvers)


def _ready_on_gecode(name: str) -> Row:
    price, steps = script(name)
    times = []
    with fdc.Session(fdc.load(QUOTES / f"{name}.fdf"), "gecode", eager=False) as session:
        session.focus(price)
        for step in steps[:STEPS]:
            start = time.perf_counter()
            take(session, step)
            if session.domains(10, until="ready").ready:
                times.append(time.perf_counter() - start)
    measured = f"{len(times)} ready within 10 s, the slowest in {duration(max(times, default=0))}"
    return Row(f"{name} on Gecode, the first {STEPS} steps", measured)


def _figures(program: str, *arguments: str) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True)
    return [float(figure) for figure in printed.split()]
