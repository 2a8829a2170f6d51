"""Decides the ranges and the form of the constraints in a compiled file.

No product is lost, with one exception: a number that only MAXDOM limits is cut, with a warning, if that lets
Gecode run the file. If the file passes 32 bits anyway, nothing is cut, and one warning says what can run it.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fdc.analysis.fitting import Sizes
from fdc.analysis.simplify import Simplifier
from fdc.core.diagnostics import Diagnostic
from fdc.core.intset import IntSet
from fdc.emitters.minizinc.ranges import LARGEST, LARGEST_IN_CHUFFED, LARGEST_IN_MINIZINC, Fitted, fit, size
from fdc.ir import terms as t
from fdc.ir.problem import Constraint, Problem
from fdc.model.tree import TREE_KINDS, Item, Model


class Scope(NamedTuple):
    domains: dict[int, IntSet]
    constraints: list[Constraint]
    """A term that is `TRUE` follows from the domains."""
    warnings: list[Diagnostic]
    solver: str = "gecode"


def scope_of(problem: Problem, domains: dict[int, IntSet]) -> Scope:
    """`domains` lie within the problem's."""
    simplify, sizes = Simplifier(domains), Sizes(domains)
    rules, terms = [], []
    for constraint in problem.constraints:
        if constraint.declares:
            continue
        term, rule = simplify(constraint.term), constraint.rule
        if term is t.TRUE and rule.kind in TREE_KINDS:
            continue
        if term is t.TRUE and rule.kind != "table" and sizes(constraint.term) <= LARGEST_IN_CHUFFED:
            # The modeller's own rules stay to be read.
            term = constraint.term
        rules.append(rule)
        terms.append(term)

    fitted = fit(domains, terms, LARGEST_IN_CHUFFED, only=())
    if fitted.cut:
        fitted = fit(domains, fitted.constraints, LARGEST, only=set(problem.unbounded))
    narrowed = [problem.model.items[i] for i in sorted(fitted.cut) if fitted.domains[i] != domains[i]]
    asked = [item for item in narrowed if item.question]
    if fitted.misfit is None and all(item.index in problem.unbounded for item in asked):
        warnings = cut_warnings(asked, fitted, "Gecode")
        return Scope(fitted.domains, list(map(Constraint, fitted.constraints, rules)), warnings)
    whole = fit(domains, terms, LARGEST_IN_MINIZINC, only=())
    culprits = [Constraint(term, rules[position]) for position, term in fitted.oversized.items()]
    warning = _too_wide(problem.model, domains, culprits, bool(whole.cut))
    return Scope(domains, list(map(Constraint, whole.constraints, rules)), [warning], "cp-sat")


def cut_warnings(items: Iterable[Item], fitted: Fitted, solver: str) -> list[Diagnostic]:
    warnings = []
    for item in items:
        kept = item.show_set(fitted.domains[item.index])
        message = f"{item.key} is cut to {kept} to fit the integers of {solver}"
        hint = "products beyond the cut are not searched; give the attributes smaller ranges"
        warnings.append(Diagnostic("warning", message, item.span, hint))
    return warnings


def _too_wide(
    model: Model, domains: Mapping[int, IntSet], culprits: Sequence[Constraint], hopeless: bool
) -> Diagnostic:
    free = [index for index, domain in domains.items() if domain.only is None]
    item = model.items[max(free, key=lambda index: size(domains[index]))]
    domain = domains[item.index]
    if size(domain) > LARGEST:
        extreme = domain.high if domain.high > LARGEST else domain.low
        subject, span = f"{item.key} may reach {item.show(extreme)}, which", item.span
    else:
        subject, span = "a number in this rule", culprits[0].rule.span
    if hopeless:
        message = (
            f"{subject} passes 32 bits, and the file passes the 64 of MiniZinc: run it as SMT-LIB with z3"
        )
    else:
        message = (
            f"{subject} needs more than 32 bits: OR-Tools CP-SAT (--solver cp-sat) can run the file, "
            "Gecode and Chuffed cannot"
        )
    hint = (
        "every product is kept; narrow the ranges with --set, or write SMT-LIB with 'fdc convert -o OUT.smt2'"
    )
    return Diagnostic("warning", message, span, hint)
