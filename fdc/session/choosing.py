"""What it means to choose a value in a form. The figures beside the options assume exactly this."""

from collections.abc import Sequence

from fdc.core.intset import TRUE
from fdc.model.decisions import Decision, combined, exactly
from fdc.model.tree import Feature


def staying(standing: Sequence[Decision], wish: Decision) -> tuple[Decision, ...]:
    """The decisions that stay: not those that the wish replaces, nor the choice of its rivals in a oneOf.

    In a part, the decisions below a feature go with it.
    """
    item = wish.item
    rivals = []
    if isinstance(item, Feature) and item.group and item.group.high == 1 and wish.values == TRUE:
        rivals = [exactly(rival, 0) for rival in item.group.members if rival is not item]
    left = set(combined(standing, [*rivals, wish]))
    return tuple(decision for decision in standing if decision in left and decision != wish)
