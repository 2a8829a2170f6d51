"""Writes each rule of a model as one constraint over integer terms."""

from fdc.ir.problem import Constraint
from fdc.lowering import scaling
from fdc.model.tree import Model


def constraints_of(model: Model) -> list[Constraint]:
    return [Constraint(scaling.condition(rule.expr), rule) for rule in model.rules]
