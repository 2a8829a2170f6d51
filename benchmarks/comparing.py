"""The time of `fdc diff`, from the two files to the answer."""

import re
import time
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, in_fresh_process
from fdc.diff import compare


def run(models: Path) -> list[Row]:
    first = models / "public" / "automotive01.uvl"
    rows = [in_fresh_process(_formats, first, first.with_suffix(other)) for other in (".xml", ".dimacs")]
    return [*rows, in_fresh_process(_price_list, models / "shop" / "kiosk.fdf")]


def _formats(old: Path, new: Path) -> Row:
    start = time.perf_counter()
    relation = compare(fdc.load(old), fdc.load(new), timeout=30).relation
    seconds = time.perf_counter() - start
    measured = f'"{relation}" in {duration(seconds)}'
    return Row(f"{old.name} and {new.name}", measured, '"same" in 10 s', relation == "same" and seconds <= 10)


def _price_list(path: Path) -> Row:
    """Every other price in the model's own file rises by 4%, and the rest fall by 3%."""
    factors, text = iter([1.04, 0.97] * 1000), path.read_text()
    edited = re.sub(r"\b\d{2,}\.\d\d\b", lambda price: f"{float(price[0]) * next(factors):.2f}", text)
    start = time.perf_counter()
    result = compare(*(fdc.loads(each, base=path.parent) for each in (text, edited)), timeout=30)
    proved = "proved" if len(result.proved) == 2 else "not proved"
    measured = f"largest rise and fall {proved} in {duration(time.perf_counter() - start)}"
    return Row(f"{path.name} and a new price list", measured)
