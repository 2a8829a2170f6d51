"""What the benchmark's sections share."""

import multiprocessing
import resource
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"

T = TypeVar("T")


class Row(NamedTuple):
    """One measurement. `met` is None for a figure that has no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def percentile(times: Sequence[float], percent: int) -> float:
    return statistics.quantiles(times, n=100, method="inclusive")[percent - 1]


def duration(time: float) -> str:
    if time >= 1:
        return f"{time:,.2f} s" if time < 100 else f"{time:,.0f} s"
    return f"{time * 1000:.1f} ms" if time < 0.01 else f"{time * 1000:.0f} ms"


def peak_megabytes() -> float:
    """Of this process alone. On Linux `ru_maxrss` would start from that of the process that launched it."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def in_fresh_process(work: Callable[..., T], *arguments: object) -> T:
    """So that a measurement has its own imports, caches and peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()
