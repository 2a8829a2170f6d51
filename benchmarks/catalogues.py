"""A catalogue of 10,000 rows from a workbook, and COOM's examples beside COOM's own solver."""

import json
import random
import re
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import fdc
from benchmarks.common import ROOT, Row, duration, in_fresh_process, percentile
from benchmarks.sequences import random_sessions
from fdc.model.tree import Feature, Item, Limits

ROWS = 10_000
COOM_PYTHON = ROOT / ".tools" / "coom" / "bin" / "python"
SHOP = """
catalogue Disk (decimal(2) Price, int GB, int Watts, bool Flash, text Code) from "disks.xlsx";
root part Server {
  enum Drive in Disk;
  int Drives in [1..8];
  feature Mirror : optional { requires Drives >= 2; }
  feature Quiet : optional { requires Drive.Flash and Drive.Watts <= 9; }
  feature Archive : optional { requires Drive.GB >= 8000; }
  @price @money("EUR") decimal(2) Total is 890 + Drive.Price * Drives + (if Mirror then 149 else 0);
}
"""


def run(models: Path) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows = in_fresh_process(_workbook, write_shop(Path(folder)))
    for path in sorted((models / "coom").glob("*.coom")):
        if path.stem != "shadow-master":
            rows.append(in_fresh_process(_opening, path))
    return [*rows, in_fresh_process(_beside_clingo, models / "coom" / "travel-bike-simplified.coom")]


def write_shop(folder: Path) -> Path:
    """The model, beside a workbook laid out as Excel saves one."""
    import xlsxwriter

    rng = random.Random(0)
    with xlsxwriter.Workbook(folder / "disks.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Name", "Code", "Price", "GB", "Watts", "Flash", "Supplier"])
        for row in range(1, ROWS + 1):
            size = rng.choice([240, 480, 960, 2000, 4000, 8000, 16000])
            price, watts, flash = rng.randint(3000, 150_000) / 100, rng.randint(3, 15), rng.random() < 0.5
            sheet.write_row(row, 0, [f"Disk {row}", f"D-{row:05}", price, size, watts, flash, "North"])
    (folder / "shop.fdf").write_text(SHOP, encoding="utf-8")
    return folder / "shop.fdf"


def _workbook(path: Path) -> list[Row]:
    what, start = f"A workbook of {ROWS:,} rows", time.perf_counter()
    with fdc.Session(fdc.load(path), "embedded") as session:
        loaded = time.perf_counter() - start
        # The total has more than 100,000 separate values, so it gets only its ends.
        if not session.domains(timeout=20).as_dict()["ready"]:
            return [Row(f"{what}: first state", "not within 20 s", "2 s", False)]
        first = time.perf_counter() - start
        times = [step.seconds for step in random_sessions(session, steps=20, goal="ready")]
    slow = percentile(times, 95)
    steps = (
        f"median {duration(statistics.median(times))}, 95% {duration(slow)}, longest {duration(max(times))}"
    )
    return [
        Row(
            f"{what}: first state", f"{duration(first)}, {duration(loaded)} of it to load", "2 s", first <= 2
        ),
        Row(f"{what}: step", steps, "95% in 250 ms", slow <= 0.25),
    ]


def _opening(path: Path) -> Row:
    start = time.perf_counter()
    with fdc.Session(fdc.load(path), "embedded") as session:
        state = session.domains(timeout=10, until="ready")
        took = time.perf_counter() - start
    measured = duration(took) if state.ready else "not within 10 s"
    return Row(f"{path.name}: ready", measured, "5 s", state.ready and took <= 5)


def _beside_clingo(path: Path) -> Row:
    what, target = f"{path.name}: median step", "5 times clingo"
    model = fdc.load(path)
    with fdc.Session(model, "embedded") as session:
        steps = random_sessions(session)
        state = session.state
    ours = statistics.median(step.seconds for step in steps)
    if not COOM_PYTHON.exists() or not list(COOM_PYTHON.parent.glob("coomsuite*")):
        return Row(what, f"{duration(ours)}; COOM's solver is not installed", target)
    command = [COOM_PYTHON, Path(__file__).with_name("brave.py"), path]
    asked = json.dumps([_assumptions(model, step.limits) for step in steps])
    answers = json.loads(
        subprocess.run(command, input=asked, capture_output=True, text=True, check=True).stdout
    )
    for item in model.attributes:
        if set(answers[-1][1].get(_path(item), [])) != set(
            map(item.json, item.present(state.known[item.index]))
        ):
            raise RuntimeError(f"clingo and the engine disagree on {item.key}")
    theirs = statistics.median(took for took, _ in answers)
    measured = f"{duration(ours)}: {theirs / ours:.1f} times as fast as brave reasoning ({duration(theirs)})"
    return Row(what, measured, target, theirs / ours >= 5)


def _assumptions(model: fdc.Model, limits: Limits) -> list[tuple[str, list[object]]]:
    def value(item: Item, raw: int) -> object:
        return (bool(raw) or None) if isinstance(item, Feature) else item.json(raw)

    items = [model.items[index] for index in limits]
    return [(_path(item), [value(item, raw) for raw in limits[item.index]]) for item in items]


def _path(item: Item) -> str:
    """COOM's name for an item: `carrier.bag[2].value` is `root.carrier[0].bag[1]`."""
    if item.parent is None:
        return "root"
    if item.name == "value":
        return _path(item.parent)
    name, number = re.findall(r"(\w+)(?:\[(\d+)\])?$", item.key)[0]
    return f"{_path(item.parent)}.{name}[{int(number or 1) - 1}]"
