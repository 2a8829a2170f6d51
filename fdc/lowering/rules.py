"""Writes each rule of a model as one constraint over integer terms."""

from collections.abc import Sequence

from fdc.core.clauses import Clauses
from fdc.ir.problem import Constraint
from fdc.lowering import scaling
from fdc.model.tree import Model, Rule


def constraints_of(model: Model) -> Sequence[Constraint]:
    """A list, unless the rules are the clauses of a CNF, which are lowered only when they are read."""
    rules = model.rules
    return rules.map(_lowered) if isinstance(rules, Clauses) else list(map(_lowered, rules))


def _lowered(rule: Rule) -> Constraint:
    return Constraint(scaling.condition(rule.expr), rule)
