"""Bounds numbers that only alternatives bound: the states of a feature, a group, or the sides of an `or`.

Each alternative is narrowed on its own, and a number keeps what any of them leaves it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.intset import EMPTY, IntSet
from fdc.ir.terms import Term, not_, var, variables
from fdc.model.tree import Attribute, Feature, Model

_MOST = 32
"""Of alternatives, of constraints for each number, and of variables in a constraint that has no table."""

Cases = tuple[Term, ...]
"""Booleans of which one holds in every product."""


def guarded_table(term: Term) -> Term | None:
    """The table that must hold under a condition."""
    while term.op == "implies":
        term = term.args[1]
        if term.op == "table":
            return term
    return None


def narrow_by_cases(
    model: Model, numbers: Sequence[Attribute], scopes: Mapping[Term, list[int]], domains: list[IntSet]
) -> dict[int, IntSet]:
    """Returns what numbers can be while their features are selected. `scopes` has the constraints."""
    selected = {}
    around: dict[int, list[Term]] = {number.index: [] for number in numbers}
    for term, scope in scopes.items() if numbers else ():
        if len(scope) <= _MOST or guarded_table(term):
            for index in scope:
                if index in around and len(around[index]) < _MOST:
                    around[index].append(term)
    owners = {number.index: var(number.parent.index, True) for number in numbers}
    # The columns of one table share their alternatives, so it is narrowed once for all of them.
    sharing: dict[Cases, dict[int, list[Term]]] = {}
    for number in numbers:
        for cases in _alternatives(model, number, around[number.index]):
            sharing.setdefault(cases, {})[number.index] = around[number.index]
    for cases, members in sharing.items():
        terms = list(dict.fromkeys(term for own in members.values() for term in own))
        found = dict.fromkeys(members, EMPTY)
        for case in cases:
            own = [variables(case), *(scopes[term] for term in terms)]
            box = {index: domains[index] for scope in (members, *own) for index in scope}
            with suppress(Contradiction):
                narrow(box, [case, *terms], own)
                found = {index: values | box[index] for index, values in found.items()}
                selected.update({index: box[index] for index in members if owners[index] is case})
        for index, values in found.items():
            domains[index] = values or domains[index]
    return selected


def _alternatives(model: Model, number: Attribute, terms: Sequence[Term]) -> Iterator[Cases]:
    guards = [var(number.parent.index, True), *(term.args[0] for term in terms if term.op == "implies")]
    for guard in dict.fromkeys(guard.args[0] if guard.op == "not" else guard for guard in guards):
        yield guard, not_(guard)
        feature = model.items[guard.value] if guard.op == "var" else None
        group = feature.group if isinstance(feature, Feature) else None
        if group and group.low and len(group.members) <= _MOST:
            yield not_(var(group.parent.index, True)), *(var(member.index, True) for member in group.members)
    yield from (term.args for term in terms if term.op == "or" and len(term.args) <= _MOST)
