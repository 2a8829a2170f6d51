"""Finds a product that one model has and the other lacks, and the largest rise of the price.

A claim about the other model has to hold for all answers to its own questions. Each candidate is therefore
put to that model's engine, and answers that refute it rule out every candidate that they would refute.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from fractions import Fraction
from typing import NamedTuple

from fdc.analysis.intervals import Interval, Intervals
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.diff.drift import Drift
from fdc.diff.joint import Joint, Side
from fdc.engines.base import Stop
from fdc.engines.embedded.sat.relaxation import Relaxation
from fdc.ir import terms as t
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term
from fdc.model.tree import Limits, Product

_GOALS_AT_ONCE = 20
_BOUND_SECONDS = 3


class Rise(NamedTuple):
    amount: Fraction
    ours: Product
    theirs: Product


def only_in(joint: Joint, ours: Side, theirs: Side, stop: Stop) -> Product | None:
    """One of our products with answers to the shared questions that none of theirs has."""
    problem, outside = ours.engine.problem, t.or_(ours.outside.values())
    if outside is not t.FALSE:
        constraints = [*problem.constraints, Constraint(outside, problem.model.rules[0])]
        if product := ours.engine.sibling(Problem(problem.model, problem.domains, constraints)).find(
            {}, stop
        ):
            return product
    unmet = dict.fromkeys(_groups(ours, theirs), t.TRUE)
    if not unmet:
        return None
    flags = [variable for variable in joint.variables if variable.is_bool]
    clauses = Relaxation(dict(enumerate(joint.domains)), flags, list(ours.constraints), stop)
    witness = theirs.engine.find({}, stop)
    while unmet and witness:
        answers = theirs.answers(witness)
        unmet = {
            group: t.and_([sofar, t.not_(t.substitute(group, answers))]) for group, sofar in unmet.items()
        }
        candidate = _meeting_one(
            unmet, clauses, lambda term: joint.find([*ours.constraints, term], stop), stop
        )
        if candidate is None:
            return None
        witness = theirs.engine.find(theirs.limits(candidate, joint), stop)
        if witness is None:
            return ours.engine.find(ours.limits(candidate, joint), stop)
    return None


def _meeting_one(
    goals: dict[Term, Term], clauses: Relaxation, find: Callable[[Term], Product | None], stop: Stop
) -> Product | None:
    """A solution that meets one of the goals. Those that none can meet are taken out.

    Two formats state thousands of rules in different ways. One solver refutes them in turn far more quickly
    than it does all at once.
    """
    while goals:
        chosen, likely = [], 0
        for key in list(goals):
            verdict = clauses.allows(goals[key], stop)
            if verdict is False:
                del goals[key]
            else:
                chosen.append(key)
                likely += bool(verdict and clauses.exact)
                if likely == _GOALS_AT_ONCE:
                    break
        if chosen and (solution := find(t.or_(goals[key] for key in chosen))):
            return solution
        for key in chosen:
            del goals[key]
    return None


def rises(joint: Joint, ours: Side, theirs: Side, stop: Stop) -> Iterator[Rise]:
    """Ever larger rises from our lowest price to theirs, for the same answers. The last is the largest."""
    places = max(side.model.price.places for side in (ours, theirs) if side.model.price)
    before, after = (side.term(_price(side, places)) for side in (ours, theirs))
    change = t.linear([(1, after), (-1, before)])
    high, best = Intervals(joint.domains)(change)[1], 0
    if high > 0 and any(term.op in ("mul", "div") for term in t.subterms([change])):
        high = Drift(joint.domains, lambda term: _range_of(term, joint, [ours, theirs], stop))(before, after)[
            1
        ]
    if high <= 0:
        return
    rise = joint.add(False, IntSet.between(1, high))
    terms = [*(ours.constraints | theirs.constraints), t.compare("eq", rise, change)]
    groups = _groups(ours, theirs)
    while best < high:
        with closing(joint.engine([*terms, t.compare("gt", rise, t.const(best))], rise)) as engine:
            optimum = engine.optimise({}, rise.value, True, stop)
        if optimum is None:
            return
        # The best so far is worth a moment even when the time is up.
        grace = stop if optimum.proved else Stop(2)
        (low, cheapest), (top, rival) = (
            _cheapest(side, side.limits(optimum.product, joint), places, grace) for side in (ours, theirs)
        )
        if top - low > best:
            best = top - low
            yield Rise(Fraction(best, 10**places), cheapest, rival)
        if not optimum.proved:
            raise Interrupted("no answer within the time limit")
        if best >= optimum.product[rise.value]:
            return
        answers = theirs.answers(rival)
        fits = t.substitute(t.and_(groups), answers)
        terms.append(t.implies(fits, t.compare("le", after, t.substitute(after, answers))))


def _range_of(term: Term, joint: Joint, sides: list[Side], stop: Stop) -> Interval | None:
    """The term's ends under the constraints that are about its variables alone, if they are quick to find."""
    scope, (low, high) = set(t.variables(term)), Intervals(joint.domains)(term)
    rules = [each for side in sides for each in side.constraints if scope.issuperset(t.variables(each))]
    value, brief = joint.add(False, IntSet.between(low, high)), Stop(_BOUND_SECONDS, stop)
    with closing(joint.engine([*rules, t.compare("eq", value, term)], value)) as engine, suppress(NoAnswer):
        least, most = (engine.optimise({}, value.value, maximise, brief) for maximise in (False, True))
        if least and most and least.proved and most.proved:
            return least.product[value.value], most.product[value.value]
    stop.check()
    return None


def _groups(ours: Side, theirs: Side) -> list[Term]:
    """Their constraints that we lack, joined where they have one of their own variables in common."""
    own = {variable.value for variable in theirs.own.values()}
    changed = [term for term in theirs.constraints if term not in ours.constraints]
    scopes = {term: [index for index in t.variables(term) if index in own] for term in changed}
    linked = [term for term in changed if scopes[term]]
    joined = connected(own, [scopes[term] for term in linked])
    groups = [t.and_(linked[at] for at in positions) for _, positions in joined]
    return [term for term in (*groups, *(term for term in changed if not scopes[term])) if term is not t.TRUE]


def _price(side: Side, places: int) -> Term:
    """Over the model's own variables. An absent price is 0."""
    price = side.model.price
    assert price is not None
    scaled = t.linear([(10 ** (places - price.places), t.var(price.index))])
    return scaled if price.absent is None else t.if_(t.var(price.parent.index, True), scaled, t.ZERO)


def _cheapest(side: Side, limits: Limits, places: int, stop: Stop) -> tuple[int, Product]:
    price, engine = side.model.price, side.engine
    assert price is not None
    domain = limits.get(price.index, engine.problem.domains[price.index])
    found = []
    for values in filter(None, (price.present(domain), domain - price.present(domain))):
        if optimum := engine.optimise({**limits, price.index: values}, price.index, False, stop):
            if not optimum.proved:
                raise Interrupted("no answer within the time limit")
            raw = optimum.product[price.index]
            found.append((0 if raw == price.absent else raw * 10 ** (places - price.places), optimum.product))
    return min(found, key=lambda each: each[0])
