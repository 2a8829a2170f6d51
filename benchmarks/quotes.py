"""Customers' sessions on price models, each step timed until the state is ready."""

import random
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import fdc
from benchmarks.common import Row, duration, in_fresh_process, peak_megabytes, percentile
from fdc.model.decisions import limits_of
from fdc.model.tree import Limits, Model
from fdc.pipeline import lower
from tests.quotes import NAMES, QUOTES, disagreements, expected, script, take

_BASELINE_SECONDS = 0.25


class Run(NamedTuple):
    first: float
    steps: list[float]
    baseline: float
    megabytes: float
    right: bool


def run(models: Path) -> Iterator[Row]:
    runs = {name: in_fresh_process(_session, name) for name in NAMES}
    for name, each in runs.items():
        measured = (
            f"first ready state {duration(each.first)}; "
            f"step: median {duration(statistics.median(each.steps))}, "
            f"longest {duration(max(each.steps))}; {each.megabytes:.0f} MB"
        )
        met = each.right and each.first <= 2 and max(each.steps) <= 2 and each.megabytes < 1024
        yield Row(name, measured, "first in 2 s; no step over 2 s; 1 GB; the expected answers", met)
    steps = [step for each in runs.values() for step in each.steps]
    quick, baseline = sum(step <= 0.25 for step in steps), sum(each.baseline for each in runs.values())
    measured = f"{quick} of {len(steps)} within 250 ms; 90% within {duration(percentile(steps, 90))}"
    yield Row("All steps", measured, "90% within 250 ms", quick >= 0.9 * len(steps))
    theirs = f"plain CP-SAT ({duration(baseline)}, projected)"
    measured = f"{duration(sum(steps))}: {baseline / sum(steps):,.0f} times as fast as {theirs}"
    yield Row("All steps, in total", measured, "20 times", baseline >= 20 * sum(steps))


def _session(name: str) -> Run:
    price, steps = script(name)
    start = time.perf_counter()
    with fdc.Session(fdc.load(QUOTES / f"{name}.fdf"), "embedded") as session:
        session.focus(price)
        states, times = [], []
        for step in [None, *steps]:
            if step:
                start = time.perf_counter()
                take(session, step)
            states.append(session.domains(10, until="ready"))
            states[-1].as_dict()
            times.append(time.perf_counter() - start)
            # A customer pauses, so that each step has to stop the work that follows the ready state.
            time.sleep(0.05)
    megabytes = peak_megabytes()
    right = all(state.ready for state in states) and not any(map(disagreements, states, expected(name) or []))
    baseline = sum(_one_value_at_a_time(state.model, limits_of(state.decisions)) for state in states[1:])
    return Run(times[0], times[1:], baseline, megabytes, right)


def _one_value_at_a_time(model: Model, limits: Limits) -> float:
    """The seconds for one CP-SAT call for each value of a question that no solution has shown yet.

    It stops early, and the rest is projected. That favours it, since the first solutions show the most.
    """
    from ortools.sat.python import cp_model

    from fdc.engines.embedded.search.cpmodel import CpTranslation

    problem = lower(model)
    domains = {i: domain & limits.get(i, domain) for i, domain in enumerate(problem.domains)}
    translation = CpTranslation(domains)
    for constraint in problem.constraints:
        translation.require(constraint.term)
    questions = [item.index for item in model.items if item.question]
    wanted = [(index, value) for index in questions for value in domains[index]]
    random.Random(0).shuffle(wanted)
    unseen, start = set(wanted), time.perf_counter()
    for index, value in wanted:
        if time.perf_counter() > start + _BASELINE_SECONDS:
            break
        if (index, value) in unseen:
            unseen.remove((index, value))
            asked, solver = translation.model.clone(), cp_model.CpSolver()
            asked.add(translation.variables[index] == value)
            solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, 1
            if solver.solve(asked) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                unseen -= {(other, solver.value(translation.variables[other])) for other in questions}
    return (time.perf_counter() - start) * len(wanted) / (len(wanted) - len(unseen))
