"""Finds a finite domain for every item that holds all of its values in products.

First each number gets `BASEDOM = (IN | OUT) & DOM` from its own clauses, by interval arithmetic. Then the
constraints narrow the domains, and the two steps take turns a few times.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import Report
from fdc.core.intset import EMPTY, IntSet
from fdc.core.limits import MAX_DIGITS, MAX_NUMBER, MAXDOM_HIGH, MAXDOM_LOW
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term, const, not_, var, variables
from fdc.lowering import scaling
from fdc.model.builder import in_dependency_order
from fdc.model.decisions import all_values
from fdc.model.expr import OPEN
from fdc.model.tree import Attribute, Clause, Model, Rule

_TURNS = 3
_MOST_CASES = 32


@dataclass
class Analysis:
    """`void` is a rule at which the model showed to have no product; the domains then mean nothing."""

    domains: list[IntSet]
    selected: dict[int, IntSet]
    """IN: what each number can be while its feature is selected."""
    deleted: dict[int, IntSet]
    unbounded: list[Attribute]
    """The numbers that only MAXDOM limits."""
    void: Rule | None = None


def analyse(model: Model, constraints: Sequence[Constraint]) -> Analysis:
    """Raises `ModelError` if a value can be too large to compute with."""
    analysis = Analysis([all_values(item) for item in model.items], {}, {}, [])
    numbers = [attribute for attribute in model.attributes if attribute.numeric]
    if not model.attributes:
        return analysis
    domains = analysis.domains
    ordered = [attribute for cycle in in_dependency_order(numbers) for attribute in cycle]
    terms = {constraint.rule.expr: constraint.term for constraint in constraints}
    ends = {
        clause: _ends(number, clause, terms.get(clause.test))
        for number in numbers
        for clause in number.clauses
    }
    scopes = {constraint.rule: variables(constraint.term) for constraint in constraints}
    for attribute in ordered:
        _base_domain(attribute, ends, analysis, first=True)
        if not domains[attribute.index]:
            analysis.void = next(rule for rule in model.rules if rule.subject is attribute)
            domains[attribute.index] = IntSet.single(0)

    # A guard stays undecided even if its feature is mandatory, as in the paper, unless that would leave
    # the number unbounded.
    chosen = [c for c in constraints if not _is_guarded(c) or _at_maxdom(c.rule.subject, domains)]
    for _ in range(0 if analysis.void else _TURNS):
        try:
            narrow(domains, [c.term for c in chosen], [scopes[c.rule] for c in chosen])
        except Contradiction as contradiction:
            analysis.void = chosen[contradiction.position].rule
            break
        before = domains.copy()
        _narrow_by_cases([a for a in numbers if _at_maxdom(a, domains)], chosen, scopes, domains)
        for attribute in ordered:
            _base_domain(attribute, ends, analysis, first=False)
            if not domains[attribute.index]:
                analysis.void = next(rule for rule in model.rules if rule.subject is attribute)
                domains[attribute.index] = before[attribute.index]
        if analysis.void or domains == before:
            break
    if not analysis.void:
        analysis.unbounded = [attribute for attribute in numbers if _at_maxdom(attribute, domains)]
    return analysis


def to_problem(model: Model, constraints: Sequence[Constraint], analysis: Analysis) -> Problem:
    warnings = []
    for attribute in analysis.unbounded:
        message = (
            f"{attribute.key} is unbounded: it can be {attribute.show_set(analysis.domains[attribute.index])}"
        )
        how = (
            f"a range, as in '{attribute.name} in [0..1000]',"
            if model.format == "fdf"
            else "bounds in a constraint,"
        )
        hint = f"give it {how} so that all its values can be listed"
        warnings.append(Diagnostic("warning", message, attribute.span, hint))
    return Problem(model, analysis.domains, constraints, warnings, analysis.void)


_Ends = list[tuple[Term | None, Term | None]]


def _ends(attribute: Attribute, clause: Clause, term: Term | None) -> _Ends:
    """The least and the greatest raw value of each of the clause's choices. None is no bound."""
    if term and term.args and term.args[0] is var(attribute.index):
        # The clause's term, where it is at hand, already has its formula or its constants in raw values.
        if term.op == "eq":
            return [(term.args[1], term.args[1])]
        if term.op == "in":
            return [(const(low), const(high)) for low, high in term.value.runs]
    found: _Ends = []
    for choice in clause.test.args[1:]:
        pair = choice.args if choice.op == "range" else (choice, choice)
        low = None if pair[0] is OPEN else scaling.number(pair[0])
        high = low if pair[1] is pair[0] else None if pair[1] is OPEN else scaling.number(pair[1])
        places = attribute.places
        found.append(
            (low and scaling.in_steps(low, places, "ceil"), high and scaling.in_steps(high, places, "floor"))
        )
    return found


def _base_domain(attribute: Attribute, ends: dict[Clause, _Ends], analysis: Analysis, first: bool) -> None:
    """In the `first` pass the numbers on a cycle have no domains yet, so cyclic clauses are left out."""
    index = attribute.index
    bounds = Intervals(analysis.domains)
    everything = all_values(attribute)
    allowed = {None: analysis.domains[index], True: everything, False: everything}
    for clause in attribute.clauses:
        if first and clause.cyclic:
            continue
        runs: list[tuple[int, int]] = []
        for low, high in ends[clause]:
            if low and low is high:
                runs += bounds.values(low).runs
            else:
                runs.append(
                    (bounds(low)[0] if low else everything.low, bounds(high)[1] if high else everything.high)
                )
        if any(MAX_NUMBER <= abs(end) != everything.high for run in runs for end in run):
            message = f"{attribute.key} can be over the limit of {MAX_DIGITS} digits"
            raise Report().fatal(attribute.span, message, "give ranges to the attributes in its formula")
        allowed[clause.guard] &= IntSet.of_runs(runs)
    base = (allowed[True] | allowed[False]) & allowed[None]
    analysis.domains[index] = base
    analysis.selected[index], analysis.deleted[index] = base & allowed[True], base & allowed[False]


def _narrow_by_cases(
    numbers: Sequence[Attribute],
    constraints: Sequence[Constraint],
    scopes: dict[Rule, list[int]],
    domains: list[IntSet],
) -> None:
    """Bound numbers that only alternatives bound: the states of their feature, or the sides of an `or`."""
    around: dict[int, list[Constraint]] = {number.index: [] for number in numbers}
    for constraint in constraints if numbers else ():
        for index in scopes[constraint.rule]:
            if index in around and len(scopes[constraint.rule]) <= _MOST_CASES:
                around[index].append(constraint)
    for number in numbers:
        terms = [constraint.term for constraint in around[number.index][:_MOST_CASES]]
        owner = var(number.parent.index, True)
        involved = {owner.value, number.index, *(index for term in terms for index in variables(term))}
        for cases in [
            (owner, not_(owner)),
            *(t.args for t in terms if t.op == "or" and len(t.args) <= _MOST_CASES),
        ]:
            values = EMPTY
            for case in cases:
                box = {index: domains[index] for index in involved}
                with suppress(Contradiction):
                    narrow(box, [case, *terms])
                    values |= box[number.index]
            domains[number.index] = values or domains[number.index]


def _is_guarded(constraint: Constraint) -> bool:
    subject, expr = constraint.rule.subject, constraint.rule.expr
    return isinstance(subject, Attribute) and subject.numeric and expr.op == "implies"


def _at_maxdom(item: object, domains: Sequence[IntSet]) -> bool:
    """Whether the item takes its bounds from MAXDOM, and narrowing has barely moved them."""
    if not isinstance(item, Attribute) or not any(clause.implicit for clause in item.clauses):
        return False
    return domains[item.index].low <= MAXDOM_LOW // 2 or domains[item.index].high >= MAXDOM_HIGH // 2
