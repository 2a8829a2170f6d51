"""What both terminal front ends ask of a session: its totals, its one product, what a choice replaces."""

import re
from collections.abc import Sequence

from fdc.engines.base import Stop
from fdc.model.decisions import Decision
from fdc.model.tree import Attribute, Item, Model, Product
from fdc.session.choosing import staying
from fdc.session.session import Session

_PRICE_WORDS = re.compile("total|price|cost", re.IGNORECASE)


def depth_of(item: Item) -> int:
    depth = 0
    while item.parent:
        depth, item = depth + 1, item.parent
    return depth


def totals(model: Model) -> list[Attribute]:
    """The `@price`, or else the visible computed numbers nearest the root.

    The first is the one whose lowest value is wanted first. Without `@price` that is a guess, which changes
    only the order of the work: the last one that is money or is named like a price.
    """
    if model.price:
        return [model.price]
    depths = {n: depth_of(n) for n in model.attributes if n.numeric and n.derived and not n.look.hidden}
    least = min(depths.values(), default=0)
    found = [number for number, depth in depths.items() if depth == least]
    prices = [number for number in found if number.look.money or _PRICE_WORDS.search(number.name)]
    return list(dict.fromkeys([*(prices or found)[-1:], *found]))


def finished_product(session: Session, stop: Stop) -> Product | None:
    """The one product that is left, or None if there are several. Raises `NoAnswer` at the stop."""
    state = session.domains(stop, "ready")
    if not any(known and known.only is None for known in state.known):
        state = session.domains(stop)
        if state.product() is None:
            stop.check()
    return state.product()


def replaced(decisions: Sequence[Decision], wish: Decision) -> list[Item]:
    """The other items whose decisions go if the wish is chosen, as with radio buttons."""
    kept = set(staying(decisions, wish))
    return list(dict.fromkeys(d.item for d in decisions if d not in kept and d.item is not wish.item))
