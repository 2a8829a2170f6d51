"""Splits constraints into independent parts, after taking out whatever propagation decides."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.analysis.simplify import Simplifier
from fdc.core.clauses import Clauses
from fdc.core.graph import connected, strong_components
from fdc.core.intset import BOTH, IntSet
from fdc.core.memory import building
from fdc.engines.base import Stop
from fdc.ir import terms as t
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term
from fdc.model.tree import Limits


@dataclass(eq=False)
class Part:
    """Constraints, and the domains of exactly the variables in them."""

    domains: dict[int, IntSet]
    constraints: list[Term]

    @cached_property
    def terms(self) -> list[Term]:
        return t.subterms(self.constraints)

    @cached_property
    def variables(self) -> dict[int, Term]:
        return {term.value: term for term in self.terms if term.op == "var"}

    @cached_property
    def definitions(self) -> dict[int, Term]:
        """The constraints `variable = formula` that compute a variable, each after those that it needs."""
        found: dict[int, Term] = {}
        needs: dict[int, list[int]] = {}
        for constraint in self.constraints:
            if constraint.op in ("eq", "iff") and constraint.args[0].op == "var":
                index = constraint.args[0].value
                scope = t.variables(constraint.args[1])
                if scope and index not in found and index not in scope:
                    found[index], needs[index] = constraint, scope
        components = strong_components(found, lambda index: needs.get(index, ()))
        return {index: found[index] for index, *cycle in components if index in found and not cycle}

    @cached_property
    def checks(self) -> list[Term]:
        """The constraints that are not definitions."""
        defining = set(self.definitions.values())
        return [constraint for constraint in self.constraints if constraint not in defining]

    def unrestricted(self, among: Iterable[int]) -> list[int]:
        """The computed variables that nothing restricts, so that they cannot affect any other domain."""
        candidates = set(among)
        bounds = Intervals(self.domains)
        uses = Counter(index for constraint in self.constraints for index in t.variables(constraint))
        found = []
        for index, definition in reversed(self.definitions.items()):
            if (
                index in candidates
                and uses[index] == 1
                and bounds.values(definition.args[1]) <= self.domains[index]
            ):
                found.append(index)
                uses.subtract(t.variables(definition))
        return found

    def without(self, computed: Sequence[int], stop: Stop) -> "Split | None":
        """The rest of the part once some unrestricted variables are gone."""
        gone = {self.definitions[index] for index in computed}
        domains = self.domains.copy()
        for index in computed:
            del domains[index]
        return split(domains, [constraint for constraint in self.constraints if constraint not in gone], stop)


class ClausePart(Part):
    """A whole large CNF, for the `sat` method alone. Reading its constraints or terms takes very long."""

    def __init__(self, domains: dict[int, IntSet], clauses: Clauses[Constraint]) -> None:
        self.domains = domains
        self.clauses = clauses

    @cached_property
    def constraints(self) -> list[Term]:  # type: ignore[override]
        return [constraint.term for constraint in self.clauses]


@dataclass
class Split:
    """`loose` variables are in no constraint, so all of their values are valid."""

    loose: dict[int, IntSet]
    parts: list[Part]


def limited(domains: Mapping[int, IntSet], limits: Limits) -> dict[int, IntSet]:
    return {index: domain & limits[index] if index in limits else domain for index, domain in domains.items()}


def parts_of(problem: Problem, stop: Stop) -> Split | None:
    """`split` for a whole problem."""
    domains = dict(enumerate(problem.domains))
    if isinstance(problem.constraints, Clauses):
        return Split({}, [ClausePart(domains, problem.constraints)])
    return split(domains, [constraint.term for constraint in problem.constraints], stop)


@building()
def split(domains: Mapping[int, IntSet], constraints: Sequence[Term], stop: Stop) -> Split | None:
    """The same solutions as independent parts, or None if propagation shows that there are none."""
    box = dict(domains)
    if not all(box.values()):
        return None
    try:
        narrow(box, constraints, check=stop.check)
    except Contradiction:
        return None
    simplify = Simplifier(box)
    pieces: dict[Term, None] = {}
    for at, constraint in enumerate(constraints):
        if not at % 512:
            stop.check()
        pieces.update(dict.fromkeys(_conjuncts(simplify(constraint))))
    if t.FALSE in pieces:
        return None
    pieces.pop(t.TRUE, None)
    remaining = _defining(_join_siblings([p for each in pieces for p in _unguard_group(each, pieces)]))
    scopes = [t.variables(constraint) for constraint in remaining]
    stop.check()
    result = Split({}, [])
    for indices, positions in connected(box, scopes):
        if positions:
            result.parts.append(
                Part({index: box[index] for index in indices}, [remaining[at] for at in positions])
            )
        else:
            result.loose[indices[0]] = box[indices[0]]
    return result


def with_definitions(constraints: Iterable[Term]) -> list[Term]:
    """Equivalent constraints, whatever the domains, in which `Part.definitions` finds all that it can."""
    return _defining([piece for constraint in constraints for piece in _conjuncts(constraint)])


def counted(constraint: Term) -> tuple[Term, IntSet] | None:
    """If the constraint compares a sum with constants: the sum, and its allowed values."""
    if constraint.op == "in" and constraint.args[0].op == "sum":
        return constraint.args[0], constraint.value
    if constraint.op in t.COMPARISONS and constraint.args[0].op == "sum" and constraint.args[1].op == "const":
        far = 1 << 1024
        return constraint.args[0], t.satisfying(constraint.op, constraint.args[1].value, -far, far)
    return None


def is_cardinality(term: Term) -> bool:
    """Whether the term counts Booleans."""
    return term.op == "sum" and all(
        w == 1 and arg.is_bool for w, arg in zip(term.value[0], term.args, strict=True)
    )


def is_logic(terms: Iterable[Term]) -> bool:
    """Whether the terms, with all their subterms among them, only combine and count Booleans."""
    return all(term.is_bool or term.op == "const" or is_cardinality(term) for term in terms)


def exclusive(constraint: Term) -> tuple[Term, ...]:
    """The Booleans of which the constraint allows at most one, if it is of that kind."""
    found = counted(constraint)
    if found and is_cardinality(found[0]) and found[1] and found[1].high - found[0].value[1] == 1:
        return found[0].args
    return ()


def _conjuncts(term: Term) -> Iterator[Term]:
    if term.op == "and":
        for arg in term.args:
            yield from _conjuncts(arg)
    elif term.op == "not" and term.args[0].op == "or":
        for arg in term.args[0].args:
            yield from _conjuncts(t.not_(arg))
    elif term.op == "implies" and term.args[1].op == "and" and not any(arg.args for arg in term.args[0].args):
        yield from (t.implies(term.args[0], arg) for arg in term.args[1].args)
    else:
        yield term


def _unguard_group(constraint: Term, everything: Mapping[Term, None]) -> list[Term]:
    """A group's upper limit holds without its parent too, when every member needs that parent."""
    found = counted(constraint.args[1]) if constraint.op == "implies" else None
    if not found or not is_cardinality(found[0]) or len(found[1].runs) != 1:
        return [constraint]
    (total, allowed), parent = found, constraint.args[0]
    if (
        total.value[1]
        or allowed.high < 0
        or any(t.implies(arg, parent) not in everything for arg in total.args)
    ):
        return [constraint]
    enough = t.or_(total.args) if allowed.low == 1 else t.compare("ge", total, t.const(allowed.low))
    upper = [t.compare("le", total, t.const(allowed.high))] if allowed.high < len(total.args) else []
    return [*upper, t.implies(parent, enough)] if allowed.low > 0 else upper


def _join_siblings(constraints: list[Term]) -> list[Term]:
    """`a -> p` and `b -> p` become `a or b -> p`, so that a table needs one column for them all."""
    others = []
    needing: dict[Term, list[Term]] = {}
    for constraint in constraints:
        if constraint.op == "implies" and constraint.args[0].op == constraint.args[1].op == "var":
            needing.setdefault(constraint.args[1], []).append(constraint.args[0])
        else:
            others.append(constraint)
    return [t.implies(t.or_(children), parent) for parent, children in needing.items()] + others


def _equation(term: Term) -> Term | None:
    """`if c then x = a else x = b`, as enums are defined, becomes `x = if c then a else b`."""
    if term.op == "eq" and term.args[0].op == "var":
        return term
    if term.op != "if":
        return None
    then, otherwise = map(_equation, term.args[1:])
    if not (then and otherwise) or then.args[0] is not otherwise.args[0]:
        return None
    equation = t.compare("eq", then.args[0], t.if_(term.args[0], then.args[1], otherwise.args[1]))
    return equation if equation.op == "eq" else None


def _guarded_equation(constraint: Term, everything: Mapping[Term, None]) -> Term | None:
    guard, body = constraint.args
    if body.op == "iff" and body.args[0].op == "eq" and body.args[0].args[1] is t.ONE:
        # A Boolean that can be absent is a number, which is 0 or 1 while its feature is selected.
        variable = body.args[0].args[0]
        if t.implies(guard, t.within(variable, BOTH)) in everything:
            body = t.compare("eq", variable, t.linear([(1, body.args[1])]))
    return _equation(body)


def _defining(constraints: list[Term]) -> list[Term]:
    """`f -> x = a` and `not f -> x = b` become the one definition `x = if f then a else b`."""
    joined = dict.fromkeys(_equation(each) or each if each.op == "if" else each for each in constraints)
    halves: dict[tuple[Term, Term], tuple[Term, Term]] = {}
    for constraint in list(joined):
        if constraint.op == "implies" and (equation := _guarded_equation(constraint, joined)):
            guard, (variable, formula) = constraint.args[0], equation.args
            if (t.not_(guard), variable) not in halves:
                halves[guard, variable] = constraint, formula
                continue
            other, otherwise = halves.pop((t.not_(guard), variable))
            del joined[other], joined[constraint]
            definition = t.compare("eq", variable, t.if_(other.args[0], otherwise, formula))
            if definition is not t.TRUE:
                joined[definition] = None
    return list(joined)
