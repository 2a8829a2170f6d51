"""Cuts the totals out of a part: on one side what feeds them, on the other what uses each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Unfit
from fdc.engines.embedded.parts import Part, is_cardinality
from fdc.engines.embedded.table.method import TableMethod
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

LONG_SUM = 16

_MOST_CASES = 64


@dataclass
class Use:
    """What depends on one total. `index` is the variable that stands for it, negative if it has no key."""

    total: Term
    index: int
    part: Part
    table: TableMethod | None

    def own(self, limits: Limits) -> dict[int, IntSet]:
        return {index: limits[index] for index in self.part.domains if index in limits}

    def valid(self, limits: Limits, stop: Stop) -> dict[int, IntSet]:
        if self.table:
            return dict(self.table.valid(self.own(limits), stop))
        domain = self.part.domains[self.index]
        return {self.index: domain & limits.get(self.index, domain)}


@dataclass
class Cut:
    """`shared` are the variables of `feeding` that a use mentions too."""

    feeding: Part
    uses: list[Use]
    shared: list[int]


def long_sums(part: Part) -> tuple[Term, ...]:
    return tuple(term for term in _weighted_sums(part) if len(term.args) > LONG_SUM)


def outermost_sums(part: Part) -> tuple[Term, ...]:
    """The sums that feed no other sum."""
    formulas = {definition.args[0]: definition.args[1] for definition in part.definitions.values()}
    sums = _weighted_sums(part)
    inner: set[Term] = set()
    pending = [arg for total in sums for arg in total.args]
    while pending:
        term = pending.pop()
        if term not in inner:
            inner.add(term)
            pending += [formulas[term]] if term in formulas else term.args
    return tuple(total for total in sums if total not in inner)


def cut(part: Part, totals: Sequence[Term], stop: Stop) -> Cut:
    bounds = Intervals(part.domains)
    domains = dict(part.domains)
    stand_ins: dict[Term, Term] = {}
    named = {definition.args[1]: index for index, definition in part.definitions.items()}
    for at, total in enumerate(totals):
        index = named.get(total, -1 - at)
        stand_ins[total] = t.var(index)
        domains[index] = IntSet.between(*bounds(total)) & domains.get(index, IntSet.between(*bounds(total)))
    memo = stand_ins.copy()
    constraints = [term for term in (t.substitute(c, memo) for c in part.constraints) if term is not t.TRUE]
    # Whatever is computed from a total is on its side of the cut.
    later = {variable.value for variable in stand_ins.values()}
    for index, definition in part.definitions.items():
        if not later.isdisjoint(t.variables(t.substitute(definition.args[1], memo))):
            later.add(index)
    feeding = {index for total in totals for index in t.variables(total)}
    if (
        feeding & later
        or t.FALSE in constraints
        or any(set(t.subterms(total.args)) & set(totals) for total in totals)
    ):
        raise Unfit
    scopes = {constraint: t.variables(constraint) for constraint in constraints}
    early = [constraint for constraint in constraints if later.isdisjoint(scopes[constraint])]
    used = later.union(*(scope for scope in scopes.values() if not later.isdisjoint(scope)))
    upstream = Part({}, [])
    for indices, positions in connected(part.domains, [scopes[constraint] for constraint in early]):
        if not feeding.isdisjoint(indices) or used.isdisjoint(indices):
            upstream.domains.update((index, part.domains[index]) for index in indices)
            upstream.constraints += [early[at] for at in positions]
    taken = set(upstream.constraints)
    rest = [constraint for constraint in constraints if constraint not in taken]
    shared = sorted({index for c in rest for index in scopes[c] if index in upstream.domains})
    if math.prod(domains[index].size for index in shared) > _MOST_CASES:
        raise Unfit
    links = [[index for index in scopes[c] if index not in upstream.domains] for c in rest]
    uses = []
    for indices, positions in connected([index for index in domains if index not in upstream.domains], links):
        own = [total for total in totals if stand_ins[total].value in indices]
        if len(own) != 1:
            raise Unfit
        index = stand_ins[own[0]].value
        uses.append(_use(own[0], index, domains, [rest[at] for at in positions], stop))
    return Cut(upstream, uses, shared)


def _use(total: Term, index: int, domains: dict[int, IntSet], constraints: list[Term], stop: Stop) -> Use:
    """Plain limits on the total go into its domain, and need no table."""
    plain = [constraint for constraint in constraints if t.variables(constraint) == [index]]
    box = {index: domains[index]}
    try:
        narrow(box, plain)
    except Contradiction:
        raise Unfit from None
    if not box[index]:
        raise Unfit
    bounds = Intervals(box)
    constraints = [c for c in constraints if c not in plain or bounds(c) != (1, 1)]
    own = {other: domains[other] for constraint in constraints for other in t.variables(constraint)} | box
    part = Part(own, constraints)
    return Use(total, index, part, TableMethod(part, stop) if constraints else None)


def _weighted_sums(part: Part) -> list[Term]:
    return [
        term for term in part.terms if term.op == "sum" and len(term.args) > 1 and not is_cardinality(term)
    ]
