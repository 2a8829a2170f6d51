"""Finds a finite domain for every item that holds all of its values in products.

First each number gets `BASEDOM = (IN | OUT) & DOM` from its own clauses, by interval arithmetic. Then the
constraints narrow the domains, and the two steps take turns a few times.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from fdc.analysis import maxdom
from fdc.analysis.cases import guarded_table, narrow_by_cases
from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import ModelError, Report
from fdc.core.intset import BOTH, EMPTY, IntSet
from fdc.core.limits import MAX_DIGITS, MAX_NUMBER
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term, const, linear, var, variables
from fdc.lowering import scaling
from fdc.model.builder import in_dependency_order
from fdc.model.decisions import all_values
from fdc.model.tree import Attribute, Clause, Feature, Model, Rule

_TURNS = 3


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
    """Raises `ModelError` if a value can be too large to compute with.

    Where the other rules put a number beyond MAXDOM, its MAXDOM rule and constraint are widened in place.
    """
    if not model.attributes:
        return Analysis([BOTH] * len(model.items), {}, {}, [])
    assert isinstance(constraints, list)
    implicit = [at for at, constraint in enumerate(constraints) if constraint.rule.kind == "maxdom"]
    free = None
    # A formula over several unbounded numbers may be too large with MAXDOM out of the way.
    with suppress(ModelError):
        if implicit:
            free = _analyse(model, [c for c in constraints if c.rule.kind != "maxdom"], maxdom.FAR)
    if not free or free.void:
        return _analyse(model, constraints, 1)
    for at in implicit:
        constraints[at] = maxdom.widened(constraints[at], free.domains)
    subjects = (constraints[at].rule.subject for at in implicit)
    loose = {number for number in subjects if number and not maxdom.is_own(free.domains[number.index])}
    analysis = _analyse(model, constraints, 1) if loose else free
    analysis.unbounded = [number for number in analysis.unbounded if number in loose]
    return analysis


def _analyse(model: Model, constraints: Sequence[Constraint], reach: int) -> Analysis:
    """MAXDOM counts as `reach` times as wide as it is."""
    analysis = Analysis([all_values(item) for item in model.items], {}, {}, [])
    numbers = [attribute for attribute in model.attributes if attribute.numeric]
    domains = analysis.domains
    ordered = [attribute for cycle in in_dependency_order(numbers) for attribute in cycle]
    terms = {constraint.rule.expr: constraint.term for constraint in constraints}
    ends = {
        clause: _ends(number, clause, terms.get(clause.test), reach if clause.implicit else 1)
        for number in numbers
        for clause in number.clauses
    }
    scopes = {constraint.term: variables(constraint.term) for constraint in constraints}
    for attribute in ordered:
        _base_domain(attribute, ends, analysis, first=True)
        if not domains[attribute.index]:
            analysis.void = next(rule for rule in model.rules if rule.subject is attribute)
            domains[attribute.index] = IntSet.single(0)

    limits = {number: _outer_halves(number, ends) for number in numbers}

    def unbounded(item: object) -> bool:
        """Whether the item takes a bound from MAXDOM, and narrowing has barely moved it."""
        return isinstance(item, Attribute) and domains[item.index].meets(limits.get(item, EMPTY))

    # A guard stays undecided even if its feature is mandatory, as in the paper, unless that would leave
    # the number unbounded.
    chosen = [c for c in constraints if not _is_guarded(c) or unbounded(c.rule.subject)]
    tabled = {index for term in scopes if (table := guarded_table(term)) for index in variables(table)}
    for _ in range(0 if analysis.void else _TURNS):
        try:
            narrow(domains, [c.term for c in chosen], [scopes[c.term] for c in chosen])
        except Contradiction as contradiction:
            analysis.void = chosen[contradiction.position].rule
            break
        before = domains.copy()
        loose = [number for number in numbers if number.index in tabled or unbounded(number)]
        for index, values in narrow_by_cases(model, loose, scopes, domains).items():
            analysis.selected[index] &= values
        for attribute in ordered:
            _base_domain(attribute, ends, analysis, first=False)
            if not domains[attribute.index]:
                analysis.void = next(rule for rule in model.rules if rule.subject is attribute)
                domains[attribute.index] = before[attribute.index]
        if analysis.void or domains == before:
            break
    if not analysis.void:
        analysis.unbounded = list(filter(unbounded, numbers))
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
    unbounded = [attribute.index for attribute in analysis.unbounded]
    return Problem(model, analysis.domains, constraints, warnings, analysis.void, unbounded)


_Ends = list[tuple[Term | None, Term | None]]


def _ends(attribute: Attribute, clause: Clause, term: Term | None, reach: int) -> _Ends:
    """The least and the greatest raw value of each of the clause's choices. None is no bound."""
    if term and term.args and term.args[0] is var(attribute.index):
        # The clause's term, where it is at hand, already has its formula or its constants in raw values.
        if term.op == "eq":
            return [(term.args[1], term.args[1])]
        if term.op == "in":
            return [(const(low), const(high)) for low, high in term.value.runs]
    found: _Ends = []
    for choice in clause.test.args[1:]:
        low, high = scaling.ends_of(choice)
        places = attribute.places
        least = low and linear([(reach, scaling.in_steps(low, places, "ceil"))])
        found.append((least, high and linear([(reach, scaling.in_steps(high, places, "floor"))])))
    return found


def _base_domain(attribute: Attribute, ends: dict[Clause, _Ends], analysis: Analysis, first: bool) -> None:
    """In the `first` pass the numbers on a cycle have no domains yet, so cyclic clauses are left out."""
    index = attribute.index
    everything = all_values(attribute)
    allowed = {
        None: analysis.domains[index],
        True: analysis.selected.get(index, everything),
        False: everything,
    }
    for clause in attribute.clauses:
        if first and clause.cyclic:
            continue
        box = _box_while_selected(attribute.parent, ends[clause], analysis) if clause.guard else None
        bounds = Intervals(box or analysis.domains)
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


def _box_while_selected(feature: Feature, ends: _Ends, analysis: Analysis) -> dict[int, IntSet]:
    """In a selected part, its own attributes and those of the features above it are not absent."""
    box = {index: analysis.domains[index] for pair in ends for end in pair if end for index in variables(end)}
    owner: Feature | None = feature
    while owner and box:
        for item in owner.attributes:
            if item.absent is not None and item.index in box:
                domain = box[item.index]
                present = analysis.selected.get(item.index, domain) if item.numeric else item.present(domain)
                box[item.index] = domain & present or domain
        owner = owner.parent
    return box


def _is_guarded(constraint: Constraint) -> bool:
    subject, expr = constraint.rule.subject, constraint.rule.expr
    return isinstance(subject, Attribute) and subject.numeric and expr.op == "implies"


def _outer_halves(number: Attribute, ends: dict[Clause, _Ends]) -> IntSet:
    """The values that lie over halfway to an end of the number's MAXDOM clauses."""
    pairs = (pair for clause in number.clauses if clause.implicit for pair in ends[clause])
    values = [end.value for pair in pairs for end in pair if end]
    return IntSet.of_runs((min(end, end // 2), max(end, end // 2)) for end in values)
