"""Problems with only some of a model's rules, from which explanations learn which rules matter."""

from collections.abc import Collection

from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.intset import IntSet
from fdc.core.limits import MAXDOM_HIGH, MAXDOM_LOW
from fdc.ir.problem import Problem
from fdc.ir.terms import variables
from fdc.model.decisions import all_values
from fdc.model.tree import Limits


def relaxed(problem: Problem) -> Problem:
    """The problem with domains that rest on no rule, so that rules can be left out.

    A number spans MAXDOM and its analysed range.
    """
    domains = [
        IntSet.between(min(domain.low, MAXDOM_LOW), max(domain.high, MAXDOM_HIGH))
        if item.numeric
        else all_values(item)
        for item, domain in zip(problem.model.items, problem.domains, strict=True)
    ]
    return Problem(problem.model, domains, problem.constraints)


def only_rules(relaxed: Problem, rules: Collection[int], limits: Limits) -> Problem | None:
    """A relaxed problem with only some rules and the limits. What they do not mention is fixed.

    None if narrowing already shows that it has no solution.
    """
    constraints = [relaxed.constraints[rule] for rule in sorted(rules)]
    scopes = [variables(constraint.term) for constraint in constraints]
    domains = [IntSet.single(0)] * len(relaxed.domains)
    for index in {index for scope in scopes for index in scope}.union(limits):
        domains[index] = relaxed.domains[index] & limits.get(index, relaxed.domains[index])
    if not all(domains):
        return None
    try:
        narrow(domains, [constraint.term for constraint in constraints], scopes)
    except Contradiction:
        return None
    return Problem(relaxed.model, domains, constraints)
