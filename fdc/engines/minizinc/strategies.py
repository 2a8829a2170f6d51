"""What a solver can do, and the searches that suit it. A search changes the speed, never the answer."""

import random
from collections.abc import Sequence

from fdc.analysis.intervals import Box
from fdc.emitters.minizinc.query import Branching, Search
from fdc.emitters.minizinc.ranges import LARGEST, LARGEST_IN_CHUFFED, size
from fdc.engines.minizinc.discovery import SolverInfo
from fdc.ir import terms as t
from fdc.ir.terms import Term

_UPWARD, _DOWNWARD = "indomain_split", "indomain_reverse_split"


def is_gecode(solver: SolverInfo) -> bool:
    """Whether it is Gecode's own program, which follows every search annotation used here."""
    return solver.id == "org.gecode.gecode"


def uses_floats(solver: SolverInfo) -> bool:
    return "mip" in solver.tags


def largest_integer(solver: SolverInfo) -> int:
    """Floating-point solvers blur large integers, and Chuffed's range ends before Gecode's."""
    return LARGEST if is_gecode(solver) else 1_000_000 if uses_floats(solver) else LARGEST_IN_CHUFFED


class Strategies:
    """`inputs` are the numbers and enums that no formula defines. The `derived` ones follow from them."""

    def __init__(
        self,
        solver: SolverInfo,
        box: Box,
        flags: Sequence[Term],
        inputs: Sequence[Term],
        derived: Sequence[Term],
    ) -> None:
        # Gecode learns no clauses. Restarts, with the variables that failed most taken first, make up for it.
        self.restarts = is_gecode(solver)
        self._order = "dom_w_deg" if self.restarts else "input_order"
        self._box = box
        self._flags = flags
        self._inputs = inputs
        self._derived = derived

    def first(self) -> Search:
        """Few features and small numbers."""
        signed = [
            term for term in self._inputs if self._box[term.value].low < 0 <= self._box[term.value].high
        ]
        signs = [t.compare("ge", term, t.ZERO) for term in signed]
        return Search([*self._branch(signs, self._order, "indomain_max"), *self._steps()], self.restarts)

    def listing(self) -> Search:
        """Reaches each solution once."""
        return Search(self._steps())

    def scattered(self, rng: random.Random, wishes: Sequence[Term] = ()) -> Search:
        """Solutions far apart, in which many of the wishes hold. With restarts, some come again."""
        if self.restarts:
            steps = self._steps("indomain_random", "indomain_random")
            return Search([*self._branch(wishes, "random", "indomain_max"), *steps], restarts=True)
        guesses = [rng.choice((flag, t.not_(flag))) for flag in self._flags]
        for term in self._inputs:
            domain = self._box[term.value]
            guesses.append(t.compare("ge", term, t.const(rng.randint(domain.low, domain.high))))
        shuffled = [*rng.sample(wishes, len(wishes)), *rng.sample(guesses, len(guesses))]
        return Search([*self._branch(shuffled, "input_order", "indomain_max"), *self._steps()])

    def climbing(self, objective: Term, maximise: bool) -> Search:
        """Any solution, then better and better ones."""
        steps = self._steps("indomain_max", _DOWNWARD) if maximise else self._steps()
        return Search(steps, self.restarts, objective, maximise)

    def bisecting(self, objective: Term, maximise: bool) -> Search:
        """The best solution first."""
        lead = self._branch([objective], "input_order", _DOWNWARD if maximise else _UPWARD)
        return Search([*lead, *self._steps()], False, objective, maximise)

    def sweeping(self, term: Term) -> Search:
        """One solution for each value: the least comes first, and each must beat the one before."""
        lead = self._branch([term], "input_order", _UPWARD)
        # With a total fixed, the widest of its inputs is best left to follow from the others.
        return Search([*lead, *self._steps(order="first_fail")], False, term, True)

    def _steps(self, flag: str = "indomain_min", number: str = _UPWARD, order: str = "") -> list[Branching]:
        return [
            *self._branch(self._flags, self._order, flag),
            *self._branch(self._inputs, order or self._order, number),
            *self._branch(self._derived, self._order, _UPWARD),
        ]

    def _branch(self, terms: Sequence[Term], order: str, value: str) -> list[Branching]:
        if not self.restarts:
            # Chuffed fails on a search over Booleans if MiniZinc has fixed one of them.
            return [Branching([t.linear([(1, term)]) for term in terms], order, value)]
        if value not in (_UPWARD, _DOWNWARD):
            return [Branching(terms, order, value)]
        return [Branching([half for term in terms for half in self._halvable(term, value)], order, value)]

    def _halvable(self, term: Term, direction: str) -> list[Term]:
        """Gecode adds a range's ends to halve it, and never finishes if that overflows.

        A large variable is therefore searched as its negative and its positive part, each centred on zero.
        """
        if size(self._box[term.value]) <= LARGEST // 2:
            return [term]
        below = t.linear([(1, t.extreme("min", [term, t.ZERO]))], LARGEST // 2)
        above = t.linear([(1, t.extreme("max", [term, t.ZERO]))], -LARGEST // 2)
        return [below, above] if direction == _UPWARD else [above, below]
