"""The price models, each with a customer's session."""

import json
from fractions import Fraction

from fdc.core.intset import IntSet
from tests.conftest import ROOT

QUOTES = ROOT / "tests" / "models" / "quotes"
NAMES = ["door", "print", "saas", "server", "solar", "boards", "wardrobe"]


def script(name):
    """The price's name, and the steps."""
    data = json.loads((QUOTES / f"{name}.steps.json").read_text())
    return data["total"], data["steps"]


def take(session, step):
    if step.startswith("retract "):
        session.retract(step.removeprefix("retract "))
    else:
        session.decide(step)


def expected(name):
    """What is known of the start and of each step, if the model has such a file."""
    path = QUOTES / f"{name}.expected.jsonl"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else None


def disagreements(state, line):
    """The keys whose values in a ready state lie outside what is expected."""

    def raw(item, values):
        if item.numeric:
            return IntSet.of_runs(
                tuple(int(Fraction(end) * 10**item.places) for end in run) for run in values
            )
        return IntSet.of(item.members.index(value) if item.members else int(value) for value in values)

    wrong = []
    for key, values in line["domains"].items():
        item = state.model.by_key[key]
        proved = raw(item, values)
        if not proved <= state.known[item.index] <= proved | raw(item, line["open"].get(key, [])):
            wrong.append(key)
    (price,) = [item for item in state.model.items if item.key == line["total"]]
    if line["lowest"] not in (None, price.json(state.known[price.index].low)):
        wrong.append(price.key)
    return wrong
