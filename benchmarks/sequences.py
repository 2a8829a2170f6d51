"""Seeded random sessions, and the time of each step."""

import random
import time
from typing import NamedTuple

import fdc
from fdc.model.decisions import exactly, limits_of
from fdc.model.tree import Attribute, Limits
from fdc.session.state import State

STEPS = 40
SEEDS = 3


class Step(NamedTuple):
    seconds: float
    limits: Limits
    """Those that stand after the step."""


def random_decision(state: State, rng: random.Random) -> str | None:
    """A decision that is possible and changes something. One in five limits a total, if there is one."""
    undecided = [item for item in state.model.items if state.known[item.index].only is None]
    totals = [item for item in undecided if isinstance(item, Attribute) and item.numeric and item.derived]
    if totals and rng.random() < 0.2:
        total = rng.choice(totals)
        values = state.known[total.index]
        bound = rng.randint(values.low, values.high)
        return f"{total.spelling} {rng.choice(['<=', '<=', '<=', '>='])} {total.show(bound)}"
    choices = [item for item in undecided if item not in totals]
    if not choices:
        return None
    item = rng.choice(choices)
    return exactly(item, rng.randint(*rng.choice(state.known[item.index].runs))).text


def timed_step(
    session: fdc.Session, rng: random.Random, retracting: float = 0.25, goal: str = "complete"
) -> Step:
    """From `decide` or `retract` until the engine has finished and the domains are a dictionary."""
    state = session.state
    decision = None if state.decisions and rng.random() < retracting else random_decision(state, rng)
    start = time.perf_counter()
    if decision:
        session.decide(decision)
    else:
        session.retract(rng.choice(state.decisions).item.spelling)
    if not session.domains().as_dict()[goal]:
        raise RuntimeError(f"not {goal} after {session.decisions}")
    return Step(time.perf_counter() - start, limits_of(session.state.decisions))


def random_sessions(
    session: fdc.Session, seeds: int = SEEDS, steps: int = STEPS, goal: str = "complete"
) -> list[Step]:
    found = []
    for seed in range(seeds):
        rng = random.Random(seed)
        session.replace([])
        session.domains()
        found += [timed_step(session, rng, goal=goal) for _ in range(steps)]
    return found
