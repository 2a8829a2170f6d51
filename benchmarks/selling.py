"""Suggestions and price changes along the customers' sessions in tests/models/quotes."""

import random
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import fdc
from benchmarks.common import Row, duration, in_fresh_process, percentile, seconds
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.ir.problem import Problem
from fdc.model.decisions import exactly, limits_of
from fdc.model.limits import together
from fdc.model.tree import Limits
from fdc.session.changes import options
from fdc.session.choosing import staying
from tests.quotes import NAMES, QUOTES, script, take

_SAMPLED_STEPS = 4
_SAMPLED_OPTIONS = 3
_CAP_SECONDS = 3
_STEP_SECONDS = 10


class Times(NamedTuple):
    suggestions: list[float]
    changes: list[float]
    plain: float
    """An estimate of one optimisation for each option, over all the steps. It ignores the defaults."""
    figures: float
    """The same with the defaults."""
    refusals: list[float]
    options: int
    cut: int
    """How many steps had not all their changes when the time was up."""


def annotated(name: str) -> tuple[fdc.Model, list[str]]:
    """The model with its total as the `@price`, and a customer's steps."""
    price, steps = script(name)
    model = fdc.load(QUOTES / f"{name}.fdf")
    with fdc.Session(model, eager=False) as session:
        total = session.reader.item(price)
    model.price = next(attribute for attribute in model.attributes if attribute is total)
    total.look = replace(total.look, money="EUR")
    return model, steps


def plain_solve(problem: Problem, limits: Limits, objective: int | None) -> bool:
    """One call of CP-SAT on the whole model."""
    from ortools.sat.python import cp_model

    from fdc.engines.embedded.search.cpmodel import CpTranslation

    domains = {at: domain & limits.get(at, domain) for at, domain in enumerate(problem.domains)}
    if not all(domains.values()):
        return False
    translation = CpTranslation(domains)
    for constraint in problem.constraints:
        translation.require(constraint.term)
    if objective is not None:
        translation.model.minimize(translation.variables[objective])
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = _CAP_SECONDS
    return solver.solve(translation.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)


def plain_figure(problem: Problem, limits: Limits, price: int) -> None:
    """What the right figure takes: a call for each default, then the optimisation."""
    if plain_solve(problem, limits, None):
        for default in problem.model.defaults:
            tighter = together(limits, {default.item.index: default.values})
            limits = tighter if tighter and plain_solve(problem, tighter, None) else limits
        plain_solve(problem, limits, price)


def measure(name: str) -> Times:
    model, steps = annotated(name)
    price, rng = model.price, random.Random(0)
    assert price is not None
    suggestions, changes, plain, figures, refusals = [], [], [], [], []
    cut = 0
    sampled = rng.sample(range(len(steps)), _SAMPLED_STEPS)
    with fdc.Session(model, "embedded", eager=False) as session:
        problem = session.engine.problem
        offered = options(problem)
        session.suggest()
        for at, step in enumerate(steps):
            take(session, step)
            # A page asks for the ready state too. Its time is in the section on quotes.
            session.domains(_STEP_SECONDS, "ready")
            session.pause()
            start = time.perf_counter()
            session.suggest(timeout=_STEP_SECONDS)
            suggestions.append(time.perf_counter() - start)
            result = session.suggest(changes=True, timeout=_CAP_SECONDS)
            changes.append(time.perf_counter() - start)
            cut += not result.changes_complete
            decisions = session.state.decisions
            for item, raw in rng.sample(offered, _SAMPLED_OPTIONS) if at in sampled else ():
                wish = exactly(item, raw)
                limits = limits_of([*staying(decisions, wish), wish])
                plain.append(seconds(partial(plain_solve, problem, limits, price.index)))
                figures.append(seconds(partial(plain_figure, problem, limits, price.index)))
            if at in sampled:
                refusals += _refusal(session, result.changes or {}, price.spelling)
    scale = len(offered) * len(steps)
    return Times(
        suggestions, changes, scale * mean(plain), scale * mean(figures), refusals, len(offered), cut
    )


def _refusal(session: fdc.Session, changes: dict[str, dict[str, int | str]], total: str) -> list[float]:
    """The time to explain the dearest option under a budget that is just the lowest price."""
    before = session.decisions
    price = session.reader.item(total)
    session.decide(f"{total} <= {session.minimize(total).products[0][price.key]}")
    limits = limits_of(session.state.decisions)
    times = []
    for _, key, text in sorted(
        (-float(f), key, text) for key, own in changes.items() for text, f in own.items()
    ):
        item = session.model.by_key[key]
        raw = next(raw for raw in session.engine.problem.domains[item.index] if item.show(raw) == text)
        if not session.engine.feasible({**limits, item.index: IntSet.single(raw)}, Stop()):
            wish = exactly(item, raw).text
            times.append(seconds(lambda wish=wish: session.explain(wish, timeout=_STEP_SECONDS)))
            break
    session.replace(before)
    return times


def run(models: Path) -> Iterator[Row]:
    results = [in_fresh_process(measure, name) for name in NAMES]
    for name, times in zip(NAMES, results, strict=True):
        figures = (
            f"suggestion {duration(percentile(times.suggestions, 50))}",
            f"all changes {duration(percentile(times.changes, 50))}",
            f"{times.plain / sum(times.changes):.1f} times as fast as plain CP-SAT",
            f"{times.cut} steps stopped",
        )
        yield Row(f"{name}, {times.options} options, medians", "; ".join(figures))
    for group, own in (("The first four", results[:4]), ("The other three", results[4:])):
        for row in _summary(own):
            yield row._replace(what=f"{group}: {row.what[0].lower()}{row.what[1:]}")


def _summary(results: list[Times]) -> Iterator[Row]:
    suggestion = percentile([time for times in results for time in times.suggestions], 90)
    yield Row("The suggestion, 90% of steps", duration(suggestion), "250 ms", suggestion <= 0.25)
    changes = [time for times in results for time in times.changes]
    most, cut = percentile(changes, 90), sum(times.cut for times in results)
    measured = f"{duration(most)}; {cut} of {len(changes)} were stopped after {_CAP_SECONDS} s"
    yield Row("The suggestion and all changes, 90% of steps", measured, "1 s", most <= 1)
    bound = "at most " if cut else ""
    ratio = sum(times.plain for times in results) / sum(changes)
    what = "All changes against one optimisation an option"
    yield Row(what, f"{bound}{ratio:.1f} times", "10 times", ratio >= 10 and not cut)
    ratio = sum(times.figures for times in results) / sum(changes)
    yield Row("All changes against plain CP-SAT that also settles the defaults", f"{bound}{ratio:.1f} times")
    slowest = max(time for times in results for time in times.refusals)
    yield Row("Explaining a refusal under a budget, the slowest", duration(slowest), "1 s", slowest <= 1)
