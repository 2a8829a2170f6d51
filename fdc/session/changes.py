"""The price that the suggestion would have after each choice that a customer is offered."""

from collections.abc import Iterator, Sequence

from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.ir.problem import Problem
from fdc.model.decisions import Decision, exactly, limits_of
from fdc.model.limits import fits, inside
from fdc.model.tree import Feature, Item, Limits, Product
from fdc.session.choosing import staying
from fdc.session.computation import Computation
from fdc.session.preferences import Preferences, amount, keeping_secrets

MOST_NUMBERS = 12

Option = tuple[Item, int]


def options(problem: Problem) -> list[Option]:
    """Every raw value that gets a figure, in source order."""
    found = []
    for item in problem.model.keyed:
        values = item.present(problem.domains[item.index])
        offered = item.question and not (item.look.hidden or item.look.secret or _always_there(item))
        if offered and not (item.numeric and values.size > MOST_NUMBERS):
            found += [(item, raw) for raw in values]
    return found


def prices_after(
    preferences: Preferences,
    wanted: Sequence[Option],
    product: Product,
    computations: Sequence[Computation],
    stop: Stop,
) -> Iterator[tuple[Option, int | None]]:
    """The raw price after each option, or None where it cannot be chosen. The quickest come first.

    `product` is the suggestion under the first of the computations. The others may rule values out.
    """
    current = computations[0]
    model = current.problem.model
    price = model.price
    assert price is not None
    bounds = [(other.limits, other.progress.snapshot()[1]) for other in computations]
    before = keeping_secrets(model, current.limits)
    # Tighter limits that the suggestion still fits leave every default and the lowest price as they are.
    steady = preferences.withstands(product)
    # A secret member is assumed only if the decisions so far already need one.
    discreet = fits(product, before)
    hard: dict[Option, Limits] = {}
    for item, raw in wanted:
        stop.check()
        limits = _after(current.decisions, exactly(item, raw))
        kept = keeping_secrets(model, limits)
        if any(_ruled_out(limits, *bound) for bound in bounds):
            yield (item, raw), None
        elif steady and fits(product, kept) and inside(kept, before):
            yield (item, raw), amount(price, product)
        else:
            usable = discreet or kept == limits or preferences.feasible(kept, stop)
            hard[item, raw] = kept if usable else limits
    pending = list(hard)
    for at, after in preferences.prices([*hard.values()], stop):
        yield pending[at], after


def _after(decisions: Sequence[Decision], wish: Decision) -> Limits:
    return limits_of([*staying(decisions, wish), wish])


def _ruled_out(limits: Limits, bounds: Limits, possible: Sequence[IntSet]) -> bool:
    return any(not possible[index] & values for index, values in limits.items()) and inside(limits, bounds)


def _always_there(item: Item) -> bool:
    while isinstance(item, Feature) and item.mandatory and item.parent:
        item = item.parent
    return item.parent is None
