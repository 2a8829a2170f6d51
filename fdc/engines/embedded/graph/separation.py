"""Takes the totals out of a part: on one side the choices that feed them, on the other what uses each.

A total with many values would make the graph as wide as its range. So only the choices are compiled, and what
uses a total, such as a tax or a rule on it, is tabulated over the total's values.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import WrongShape
from fdc.engines.embedded.parts import Part, counted, is_cardinality
from fdc.engines.embedded.table.method import TableMethod
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

LONG_SUM = 16
WIDE_SUM = 100
"""A sum with more values than this is a total."""

_MOST_CASES = 64
_LARGEST_USE = 4_000_000


@dataclass
class Use:
    """What depends on one total. `index` is the variable that stands for it, negative if it has no key."""

    total: Term
    index: int
    part: Part
    table: TableMethod | None = None
    """Needed if the part has constraints."""

    def own(self, limits: Limits) -> dict[int, IntSet]:
        return {index: limits[index] for index in self.part.domains if index in limits}

    def valid(self, limits: Limits, stop: Stop) -> dict[int, IntSet]:
        if self.table:
            return dict(self.table.valid(self.own(limits), stop))
        domain = self.part.domains[self.index]
        return {self.index: domain & limits.get(self.index, domain)}


@dataclass
class Separation:
    """`shared` are the variables of `choices` that a use mentions too. Each combination is a *case*."""

    choices: Part
    uses: list[Use]
    shared: list[int]


def long_sums(part: Part) -> list[Term]:
    return [term for term in part.terms if _weighted(term) and len(term.args) > LONG_SUM]


def separate(part: Part, stop: Stop) -> Separation:
    """The first way that works; in the end, the part as it is."""
    for each, totals in _ways(part, stop):
        with suppress(WrongShape):
            if totals:
                return _separated(each, totals, stop)
    return Separation(part, [], [])


def _ways(part: Part, stop: Stop) -> Iterator[tuple[Part, list[Term]]]:
    bounds = Intervals(part.domains)
    sums = [term for term in part.terms if _weighted(term)]
    stop.check()
    yield part, [term for term in sums if len(term.args) > LONG_SUM and _wide(term, bounds)]
    if sums:
        yield _spread_out(part, bounds, stop)
    formulas = {definition.args[0]: definition.args[1] for definition in part.definitions.values()}
    inner: set[Term] = set()
    pending = [arg for total in sums for arg in total.args]
    while pending:
        term = pending.pop()
        if term not in inner:
            inner.add(term)
            pending += [formulas[term]] if term in formulas else term.args
    yield part, [term for term in sums if term not in inner and _wide(term, bounds)]


def _spread_out(part: Part, bounds: Intervals, stop: Stop) -> tuple[Part, list[Term]]:
    """Each subtotal as a total of its own, and its addends in its place in the sums that it feeds."""
    totals: dict[Term, Term] = {}
    later: set[int] = set()
    replaced: dict[Term, Term] = {}

    def spread(term: Term) -> Term:
        if term.op == "sum":
            return t.rebuild(term, [spread(arg) for arg in term.args])
        if term.op != "if" or term.is_bool:
            return totals.get(term, term)
        test, *branches = term.args[0], *map(spread, term.args[1:])
        if branches == list(term.args[1:]):
            return term
        return t.linear([*_guarded(test, branches[0]), *_guarded(t.not_(test), branches[1])])

    def total_of(term: Term) -> Term | None:
        stop.check()
        found = spread(term)
        fits = _weighted(found) and _wide(found, bounds) and later.isdisjoint(t.variables(found))
        return found if fits else None

    for index, definition in part.definitions.items():
        if total := total_of(definition.args[1]):
            totals[definition.args[0]] = total
            replaced[definition] = t.compare("eq", definition.args[0], total)
        if total or not later.isdisjoint(t.variables(definition.args[1])):
            later.add(index)
    for check in part.checks:
        if counted(check) and (total := total_of(check.args[0])):
            totals[check] = total
            replaced[check] = t.rebuild(check, [total, *check.args[1:]])
    constraints = [replaced.get(constraint, constraint) for constraint in part.constraints]
    return Part(part.domains, constraints), list(dict.fromkeys(totals.values()))


def _guarded(test: Term, term: Term) -> list[tuple[int, Term]]:
    addends, constant = t.addends(term)
    guarded = [(w, t.and_((test, arg)) if arg.is_bool else t.if_(test, arg, t.ZERO)) for w, arg in addends]
    return [*guarded, (constant, test)]


def _weighted(term: Term) -> bool:
    return term.op == "sum" and len(term.args) > 1 and not is_cardinality(term)


def _wide(total: Term, bounds: Intervals) -> bool:
    if len(total.args) > 4 * LONG_SUM:
        return True
    low, high = bounds(total)
    return min(high - low, math.prod(bounds.values(arg).size for arg in total.args)) > WIDE_SUM


def _separated(part: Part, totals: Sequence[Term], stop: Stop) -> Separation:
    bounds = Intervals(part.domains)
    domains = dict(part.domains)
    stand_ins: dict[Term, Term] = {}
    named = {definition.args[1]: index for index, definition in part.definitions.items()}
    for at, total in enumerate(totals):
        index = named.get(total, -1 - at)
        stand_ins[total] = t.var(index)
        domains[index] = IntSet.between(*bounds(total)) & domains.get(index, IntSet.between(*bounds(total)))
    memo = stand_ins.copy()
    scopes = {}
    for constraint in part.constraints:
        stop.check()
        if (term := t.substitute(constraint, memo)) is not t.TRUE:
            scopes[term] = t.variables(term)
    # Whatever is computed from a total is on its side.
    later = {variable.value for variable in stand_ins.values()}
    for index, definition in part.definitions.items():
        if not later.isdisjoint(scopes.get(t.substitute(definition, memo), ())):
            later.add(index)
    inside = t.subterms(arg for total in totals for arg in total.args)
    feeding = {term.value for term in inside if term.op == "var"}
    if feeding & later or t.FALSE in scopes or not stand_ins.keys().isdisjoint(inside):
        raise WrongShape("one total feeds another")
    stop.check()
    early = [constraint for constraint, scope in scopes.items() if later.isdisjoint(scope)]
    used = later.union(*(scope for scope in scopes.values() if not later.isdisjoint(scope)))
    choices = Part({}, [])
    for indices, positions in connected(part.domains, [scopes[constraint] for constraint in early]):
        if not feeding.isdisjoint(indices) or used.isdisjoint(indices):
            choices.domains.update((index, part.domains[index]) for index in indices)
            choices.constraints += [early[at] for at in positions]
    taken = set(choices.constraints)
    rest = [constraint for constraint in scopes if constraint not in taken]
    shared = sorted({index for each in rest for index in scopes[each] if index in choices.domains})
    if math.prod(domains[index].size for index in shared) > _MOST_CASES:
        raise WrongShape("the rules on a total mention many of its choices")
    links = [[index for index in scopes[each] if index not in choices.domains] for each in rest]
    uses = []
    for indices, positions in connected([index for index in domains if index not in choices.domains], links):
        own = [total for total in totals if stand_ins[total].value in indices]
        if len(own) != 1:
            raise WrongShape("a rule joins two totals")
        uses.append(_use(own[0], stand_ins[own[0]].value, domains, [rest[at] for at in positions]))
    return Separation(choices, uses, shared)


def _use(total: Term, index: int, domains: dict[int, IntSet], constraints: list[Term]) -> Use:
    """Plain limits on the total go into its domain, and need no table."""
    plain = [constraint for constraint in constraints if t.variables(constraint) == [index]]
    box = {index: domains[index]}
    try:
        if not box[index]:
            raise Contradiction
        narrow(box, plain)
    except Contradiction:
        raise WrongShape("a total has no value") from None
    bounds = Intervals(box)
    constraints = [c for c in constraints if c not in plain or bounds(c) != (1, 1)]
    part = Part({other: domains[other] for c in constraints for other in t.variables(c)} | box, constraints)
    rows = math.prod(domain.size for other, domain in part.domains.items() if other not in part.definitions)
    if constraints and rows > _LARGEST_USE:
        raise WrongShape("what uses a total has too many values")
    return Use(total, index, part)
