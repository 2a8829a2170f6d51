"""Reading large UVL files, beside flamapy's reader. Each reading has a fresh process of its own."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import ROOT, Row, duration

MODELS = ("ecos", "linux", "automotive02")
SPEED_UP = 10
MEGABYTES = 500

# Importing is left out of the time on both sides. VmHWM is the peak of this process alone, whereas on Linux
# ru_maxrss starts from that of the process that launched it.
_SCRIPT = """
import json, os, re, resource, sys, time
{imports}
start = time.perf_counter()
model = {read}
seconds = time.perf_counter() - start
if os.path.exists("/proc/self/status"):
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 2**10
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(json.dumps([seconds, peak, len({features})]))
"""
_FDC = _SCRIPT.format(
    imports="import fdc.pipeline, fdc.readers.imported, fdc.readers.uvl.tree",
    read="fdc.load(sys.argv[1])",
    features="model.features",
)
_FLAMAPY = _SCRIPT.format(
    imports="from flamapy.metamodels.fm_metamodel.transformations import UVLReader",
    read="UVLReader(sys.argv[1]).transform()",
    features="model.get_features()",
)


class _Reading(NamedTuple):
    seconds: float
    megabytes: float
    features: int


def flamapy_python() -> Path | None:
    """The interpreter of the environment that holds flamapy, whose requirements clash with fdc's."""
    path = Path(os.environ.get("FLAMAPY_PYTHON") or ROOT / ".tools" / "flamapy" / "bin" / "python")
    return path if path.is_file() else None


def run(models: Path) -> list[Row]:
    rows = []
    for name in MODELS:
        path = models / "public" / f"{name}.uvl"
        ours = _read(Path(sys.executable), _FDC, path)
        what = f"Read {path.name} ({ours.features:,} features)"
        measured, met = _beside_flamapy(ours, path)
        rows.append(Row(what, measured, f"{SPEED_UP} times as fast as flamapy", met))
        memory = f"{ours.megabytes:.0f} MB"
        rows.append(
            Row(f"Peak memory for {path.name}", memory, f"under {MEGABYTES} MB", ours.megabytes < MEGABYTES)
        )
    return rows


def _beside_flamapy(ours: _Reading, path: Path) -> tuple[str, bool | None]:
    time, python = duration(ours.seconds), flamapy_python()
    if python is None:
        return f"{time}; not compared, as flamapy is missing (set FLAMAPY_PYTHON)", None
    try:
        theirs = _read(python, _FLAMAPY, path)
    except subprocess.CalledProcessError as error:
        cause = "".join(error.stderr.strip().splitlines()[-1:])
        return f"{time}; not compared, as flamapy failed: {cause}", None
    if theirs.features != ours.features:
        return f"{time}; flamapy found {theirs.features:,} features", False
    ratio = theirs.seconds / ours.seconds
    flamapy = f"flamapy ({duration(theirs.seconds)}, {theirs.megabytes:.0f} MB)"
    return f"{time}, {ratio:.0f} times as fast as {flamapy}", ratio >= SPEED_UP


def _read(python: Path, script: str, path: Path) -> _Reading:
    done = subprocess.run([python, "-c", script, path.resolve()], capture_output=True, text=True, check=True)
    return _Reading(*json.loads(done.stdout.splitlines()[-1]))
