"""The constraint problem from which every engine and emitter starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fdc.core.diagnostics import Diagnostic
from fdc.core.intset import IntSet
from fdc.ir.terms import Term, var
from fdc.model.tree import Model, Rule


class Constraint(NamedTuple):
    """A Boolean term that must hold, and the rule that it comes from."""

    term: Term
    rule: Rule

    @property
    def declares(self) -> bool:
        """Whether it only states a variable's constant range, which the variable's domain then implies."""
        term = self.term
        simple = sum(arg.op != "const" for arg in term.args) == 1 and term.args[0].op == "var"
        return self.rule.kind in ("range", "maxdom") and simple and not term.args[0].is_bool


@dataclass(eq=False)
class Problem:
    """Variable `i` is the raw value of `model.items[i]`, and there are no others.

    So solutions and products match one to one. Each rule has one constraint. The domains are finite, not
    empty, and hold every value that a solution has. If `void` is set, the analysis found at that rule that
    there is no solution, and the domains mean nothing.
    """

    model: Model
    domains: Sequence[IntSet]
    constraints: Sequence[Constraint]
    warnings: list[Diagnostic] = field(default_factory=list)
    void: Rule | None = None
    unbounded: Sequence[int] = ()
    """The numbers that only MAXDOM limits."""

    def variable(self, index: int) -> Term:
        return var(index, self.model.items[index].binary)
