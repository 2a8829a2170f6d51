"""Chooses the raw value that means "absent" for each number of a part.

Resolving gives them all 0. That model already has the right products, since rules ask the feature whether
a value is absent. Its analysis then shows which numbers can be 0 while they are present.
"""

from collections.abc import Mapping
from dataclasses import replace

from fdc.core.intset import IntSet
from fdc.core.limits import MAXDOM_LOW
from fdc.model.decisions import or_absent
from fdc.model.expr import const
from fdc.model.tree import Model


def settle_absent_values(model: Model, present: Mapping[int, IntSet]) -> bool:
    """`present` holds all that each number can be while it is present. Returns whether a rule changed."""
    moved = False
    for attribute in model.attributes:
        values = present.get(attribute.index)
        if attribute.absent == 0 and attribute.numeric and values and 0 in values:
            # Below an open end it would not fit a solver of 32 bits.
            above = values.low <= MAXDOM_LOW // 2 and values.high < -values.low // 2
            attribute.absent = values.high + 1 if above else values.low - 1
            test = next(clause.test for clause in attribute.clauses if clause.guard is False)
            test.args = attribute.expr, const(attribute.number(attribute.absent))
            moved = True
    for at, default in enumerate(model.defaults):
        if default.item.numeric:
            model.defaults[at] = replace(default, values=or_absent(default.item, default.values))
    return moved
