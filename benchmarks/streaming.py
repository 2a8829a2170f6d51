"""Work that is too long for one step: how soon its parts arrive, and how soon it stops."""

import time
from collections.abc import Callable
from pathlib import Path

import fdc
from benchmarks.common import Row, duration, in_fresh_process, peak_megabytes, seconds
from fdc.session.state import State
from tests.catalogue import catalogue
from tests.support import unbounded_event

PATIENCE = 20
TARGETS = {300: 1, 3000: 10}


def run(models: Path) -> list[Row]:
    rows = []
    for rules in (0.05, 0.2):
        for options in TARGETS:
            rows += in_fresh_process(_catalogue, options, rules)
    return rows + in_fresh_process(_unbounded)


def _outlined(state: State) -> bool:
    """Whether only the inside of ranges is open."""
    sides = [(item, state.known[item.index], state.possible[item.index]) for item in state.unsettled]
    return all(
        i.numeric and known and (known.low, known.high) == (may.low, may.high) for i, known, may in sides
    )


def _until(session: fdc.Session, start: float, reached: Callable[[State], bool]) -> float | None:
    while time.perf_counter() < start + PATIENCE:
        state = session.domains(0.02)
        if reached(state):
            return time.perf_counter() - start
        if not state.running:
            break
    return None


def _catalogue(options: int, rules: float) -> list[Row]:
    model = fdc.loads(catalogue(options, seed=1, rules=rules))
    price, weight = model.by_key["Price"], model.by_key["Weight"]
    name = f"{options:,} options, {round(options * rules)} rules"
    rows = []
    with fdc.Session(model, "embedded") as session:
        start = time.perf_counter()
        first = _until(session, start, _outlined)
        rows.append(
            Row(
                f"{name}, no limits", f"features and bounds {duration(first or PATIENCE)}, from a new session"
            )
        )
        prices, weights = (session.state.possible[total.index] for total in (price, weight))
        for label, share in (("loose", 0.3), ("tight", 0.1)):
            session.replace([f"Price <= {price.show(prices.low + int(share * (prices.high - prices.low)))}"])
            least = session.minimize("Weight", timeout=PATIENCE).products[0]["Weight"]
            most = (
                weights.low + int(share * (weights.high - weights.low))
                if label == "loose"
                else int(least) + 1500
            )
            start = time.perf_counter()
            session.decide(f"Weight <= {most}")
            outline = _until(session, start, _outlined)
            whole = outline and _until(session, start, lambda state: state.complete)
            state = session.state
            out = sum(1 not in state.possible[feature.index] for feature in model.features)
            measured = (
                f"features and bounds {duration(outline)} ({out:,} features ruled out); "
                + (f"complete {duration(whole)}" if whole else "the inside of a total is left open")
                if outline
                else f"{len(state.unsettled):,} domains still open after {PATIENCE} s"
            )
            met = outline is not None and outline <= TARGETS[options]
            rows.append(Row(f"{name}, {label} limits", measured, f"{TARGETS[options]} s", met))
        stops = []
        for wait in (0.05, 0.2, 0.5, 1.0):
            session.replace(
                [
                    f"Weight <= {weights.high // 2 - int(100 * wait)}",
                    f"Price <= {price.show(prices.high // 2)}",
                ]
            )
            time.sleep(wait)
            # The question is answered from memory, once the engine has let go of the running work.
            stops.append(seconds(lambda: session.solve(0)))
    measured = f"at most {duration(max(stops))}; {peak_megabytes():.0f} MB"
    return [
        *rows,
        Row(f"{name}: stopping", measured, "100 ms; 1 GB", max(stops) <= 0.1 and peak_megabytes() < 1024),
    ]


def _unbounded() -> list[Row]:
    times = []
    with fdc.Session(fdc.loads(unbounded_event()), "embedded") as session:
        first = _until(session, time.perf_counter(), _outlined) or PATIENCE
        for text in (
            "Band",
            "OverallCost <= 20000",
            "Breadth = 77",
            "Length >= 1",
            "Length = 12",
            "Discount = Gold",
        ):
            start = time.perf_counter()
            session.decide(text)
            times.append(_until(session, start, _outlined) or PATIENCE)
    later = f"at most {duration(max(times))} a step"
    measured = f"exact bounds {duration(first)} at first, then {later}; {peak_megabytes():.0f} MB"
    return [
        Row(
            "event.fdf with `Length` unbounded",
            measured,
            "quick; 1 GB",
            max(times) < 2 and peak_megabytes() < 1024,
        )
    ]
