"""Finds formulas for the values that follow from others, where a model states them in another way."""

from collections.abc import Collection, Iterator, Sequence

from fdc.core.intset import IntSet
from fdc.core.rows import Rows
from fdc.ir import terms as t
from fdc.ir.problem import Constraint
from fdc.ir.terms import Term


def gates(constraints: Sequence[Term], shared: Collection[int]) -> list[Term]:
    """The definitions that clauses spell out, as a DIMACS file's do for its helper variables.

    Each follows from the constraints, and uses only shared variables and earlier ones.
    """
    clauses = [term.args for term in constraints if term.op == "or"]
    binary = {frozenset(clause) for clause in clauses if len(clause) == 2}
    found: dict[int, Term] = {}
    for clause in clauses:
        variables = [literal.args[0] if literal.op == "not" else literal for literal in clause]
        own = [
            variable.value for variable in variables if variable.op == "var" and variable.value not in shared
        ]
        if own and all(variable.op == "var" for variable in variables) and max(own) not in found:
            variable = t.var(max(own), True)
            head = clause[variables.index(variable)]
            rest = [literal for literal in clause if literal is not head]
            if all(frozenset((t.not_(head), t.not_(literal))) in binary for literal in rest):
                found[max(own)] = t.iff(variable, t.not_(t.or_(rest)) if head is variable else t.or_(rest))
    return list(found.values())


def given_as_formulas(constraint: Constraint) -> Iterator[Term]:
    """A table that gives values becomes a table of its inputs, and an equation for each value."""
    term, rule = constraint
    guard, body = term.args if term.op == "implies" else (t.TRUE, term)
    tables = [expr.value for expr in rule.expr.walk() if expr.op == "table"] if body.op == "table" else []
    count = len(body.args) - tables[0].gives if len(tables) == 1 else len(body.args)
    outputs = range(count, len(body.args))
    if not outputs or any(row[at].only is None for row in body.value.cells for at in outputs):
        yield term
        return
    inputs, rows = body.args[:count], body.value.cells

    def matching(some: Sequence[Sequence[IntSet]]) -> Term:
        return t.table(inputs, Rows(dict.fromkeys(tuple(row[:count]) for row in some)))

    def formula(groups: list[tuple[int, list[Sequence[IntSet]]]]) -> Term:
        if len(groups) == 1:
            return t.const(groups[0][0])
        lower, upper = groups[: len(groups) // 2], groups[len(groups) // 2 :]
        return t.if_(matching([row for _, some in lower for row in some]), formula(lower), formula(upper))

    yield t.implies(guard, matching(rows))
    for at in outputs:
        groups: dict[int, list[Sequence[IntSet]]] = {}
        for row in rows:
            groups.setdefault(row[at].low, []).append(row)
        variable, value = body.args[at], formula(sorted(groups.items()))
        equal = (
            t.iff(variable, t.compare("eq", value, t.ONE))
            if variable.is_bool
            else t.compare("eq", variable, value)
        )
        yield t.implies(guard, equal)
