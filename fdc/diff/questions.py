"""The questions that two models share, each as one variable that means the same in both.

Enums are matched by the names of their members and numbers by their values, whatever their places.
"""

from collections.abc import Sequence
from typing import NamedTuple

from fdc.core.intset import BOTH, EMPTY, IntSet
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.ir.terms import Term
from fdc.model.decisions import all_values
from fdc.model.tree import Item


class Reading(NamedTuple):
    """One model's view of a shared question."""

    raw: Term
    """Its own raw value, from the shared variable."""
    outside: Term
    """Over its own variable: whether that has a value which the shared one lacks."""


class Question(NamedTuple):
    variable: Term
    domain: IntSet
    readings: Sequence[Reading]


def comparable(one: Item, other: Item) -> bool:
    return one.type == other.type or (one.numeric and other.numeric)


def share(index: int, items: Sequence[Item], problems: Sequence[Problem]) -> Question:
    """The variable with this index for the same question in each problem. Its domain may be empty."""
    if all(item.binary for item in items):
        variable = t.var(index, True)
        return Question(variable, BOTH, [Reading(variable, t.FALSE)] * 2)
    if items[0].numeric:
        return _number(
            t.var(index), items, [p.domains[item.index] for item, p in zip(items, problems, strict=True)]
        )
    first, second = raws = [{item.json(raw): raw for raw in all_values(item)} for item in items]
    common = [value for value in first if value in second]
    variable, readings = t.var(index), []
    for item, own in zip(items, raws, strict=True):
        table = [own[value] for value in common]
        if item.binary:
            raw = t.within(variable, IntSet.of(at for at, value in enumerate(table) if value))
        else:
            raw = variable if table == list(range(len(table))) else t.lookup(variable, table)
        readings.append(
            Reading(raw, t.within(t.var(item.index, item.binary), all_values(item) - IntSet.of(table)))
        )
    return Question(variable, IntSet.between(0, len(common) - 1), readings)


def _number(variable: Term, items: Sequence[Item], domains: Sequence[IntSet]) -> Question:
    """The shared variable has the fewer places."""
    scales = [10 ** (item.places - min(each.places for each in items)) for item in items]
    first, second = (
        IntSet.of_runs((-(-low // scale), high // scale) for low, high in item.present(domain).runs)
        for item, domain, scale in zip(items, domains, scales, strict=True)
    )
    common, absent, readings = first & second, None, []
    if items[0].absent is not None and items[1].absent is not None:
        absent = common.low - 1 if items[0].absent in common else items[0].absent
    for item, domain, scale in zip(items, domains, scales, strict=True):
        own, raw = t.var(item.index), t.linear([(scale, variable)])
        kept = IntSet.of_runs((low * scale, high * scale) for low, high in common.runs)
        outside = [t.within(own, (domain if absent is None else item.present(domain)) - kept)]
        if scale > 1:
            outside.append(t.and_([t.within(own, kept), t.compare("ne", t.mod(own, t.const(scale)), t.ZERO)]))
        if absent is not None and item.absent is not None and item.absent != absent * scale:
            raw = t.if_(t.compare("eq", variable, t.const(absent)), t.const(item.absent), raw)
        readings.append(Reading(raw, t.or_(outside)))
    return Question(variable, common | (EMPTY if absent is None else IntSet.single(absent)), readings)
