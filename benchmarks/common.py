"""What the benchmark's sections share."""

import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"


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
