"""Writes a model as DIMACS CNF, with exactly one solution for each product.

A feature or a Boolean is one named variable, and an enum or a number has one for each value. The other
variables are helpers, each defined by an equivalence.
"""

from fdc.core.errors import Report
from fdc.core.intset import BOTH
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.emitters.exporting import BUDGET, Namespace, check_sizes, warn_of_extras, warn_once
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.model.tree import Attribute, Item, Model


def write_dimacs(problem: Problem, report: Report) -> str:
    model = problem.model
    totals = {attribute for attribute in model.attributes if attribute.totals}
    _warn_of_losses(model, totals, report)
    warn_of_extras("DIMACS", model, report)
    made_up = [model.root] if model.root.synthetic else []
    # Without a product, the domains of the numbers mean nothing.
    void = problem.void is not None and any(not item.binary for item in model.items)
    items = [i for i in model.items if i not in totals and i not in made_up and (i.binary or not void)]
    check_sizes("DIMACS", items, problem, report)

    # With both values open, even a core feature gets a variable of its own.
    domains = [BOTH if item.binary else problem.domains[item.index] for item in model.items]
    cnf = Cnf(domains, BUDGET)
    known = {problem.variable(root.index): t.TRUE for root in made_up}
    names = Namespace(item.key for item in items if not item.binary)
    lines = []
    at = model.root.span
    try:
        for item in sorted(items, key=lambda item: not item.binary):
            at = item.span
            lines += [f"c {number} {names.claim(name)}" for number, name in _variables(item, problem, cnf)]
        for term, rule in () if void else problem.constraints:
            at = rule.span
            if rule.subject not in totals:
                cnf.require(t.substitute(term, known) if made_up else term)
    except TooLarge:
        message = "DIMACS cannot express this: the arithmetic has too many combinations of values"
        raise report.fatal(at, message, "narrow the ranges, or convert to UVL") from None
    clauses = [[]] if void else cnf.clauses
    lines.append(f"p cnf {cnf.size} {len(clauses)}")
    lines += [" ".join(map(str, [*dict.fromkeys(clause), 0])) for clause in clauses]
    return "\n".join(lines) + "\n"


def _variables(item: Item, problem: Problem, cnf: Cnf) -> list[tuple[int, str]]:
    term = problem.variable(item.index)
    if item.binary:
        return [(cnf.literal(term), item.key)]
    return [
        (literal, f"{item.key}={'null' if raw == item.absent else item.written(raw)}")
        for raw, literal in cnf.values(term).items()
    ]


def _warn_of_losses(model: Model, totals: set[Attribute], report: Report) -> None:
    described = [(item.key, item.span) for item in model.items if item.description and item not in totals]
    for rule in model.rules:
        if rule.description and not isinstance(rule.subject, Attribute):
            described.append((f"the rule on line {rule.span.line}", rule.span))
    features = [feature for feature in model.features if not feature.synthetic]
    losses = {
        "the totals": [(total.key, total.span) for total in model.attributes if total in totals],
        "the data": [(name, feature.span) for feature in features for name in feature.data],
        "the descriptions of": described,
        "the 'abstract' mark of": [(feature.key, feature.span) for feature in features if feature.abstract],
    }
    for what, cases in losses.items():
        warn_once(report, f"DIMACS leaves out {what}", cases)
