"""Writes fitted constraints as a MiniZinc model for a program to read the solutions of.

The variables are two arrays, `flag` and `number`, because MiniZinc prints an array far faster than as many
single variables. Values are raw, so an enum is its member's position.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fdc.analysis.intervals import Box
from fdc.emitters.minizinc.expressions import Printer
from fdc.emitters.minizinc.literals import declarable, listed
from fdc.emitters.minizinc.rendering import render
from fdc.ir import terms as t
from fdc.ir.terms import Term


class Branching(NamedTuple):
    """Terms of one type, with MiniZinc's names for the choice of variable and of value."""

    terms: Sequence[Term]
    order: str
    value: str


class Search(NamedTuple):
    steps: Sequence[Branching] = ()
    restarts: bool = False
    objective: Term | None = None
    maximise: bool = False


class QueryWriter:
    """The constraints are printed once, for any number of queries."""

    def __init__(self, domains: Box, variables: Sequence[Term], constraints: Sequence[Term]) -> None:
        self.flags = [term.value for term in variables if term.is_bool]
        self.numbers = [term.value for term in variables if not term.is_bool]
        names = {index: f"flag[{at}]" for at, index in enumerate(self.flags, 1)}
        names |= {index: f"number[{at}]" for at, index in enumerate(self.numbers, 1)}
        self._printer = printer = Printer(domains, names, {}, constraints)
        self._low = min((domains[index].low for index in self.numbers), default=0)
        self._high = max((domains[index].high for index in self.numbers), default=0)
        # MiniZinc takes the bounds of an expression from the constraints that it has read so far.
        ranges = [t.within(t.var(index), declarable(domains[index])) for index in self.numbers]
        self._ranges = [printer.constraint(term) for term in ranges]
        gaps = [t.within(t.var(index), domains[index]) for index in self.numbers]
        fixed = [term for term in variables if term.is_bool and domains[term.value].only is not None]
        literals = [term if domains[term.value].low else t.not_(term) for term in fixed]
        self._ranges += [printer(term) for term in literals]
        rest = [*(gap for gap, hull in zip(gaps, ranges, strict=True) if gap is not hull), *constraints]
        self._constraints = [printer.constraint(term) for term in rest]

    def text(self, demands: Iterable[Term], search: Search) -> str:
        printer = self._printer
        added = [printer.constraint(term) for term in demands]
        steps = [
            ("bool" if terms[0].is_bool else "int", listed([printer(term) for term in terms]), order, value)
            for terms, order, value in search.steps
            if terms
        ]
        goal = "satisfy"
        if search.objective:
            goal = f"{'maximize' if search.maximise else 'minimize'} {printer(search.objective)}"
        return render(
            "query.mzn.j2",
            flags=len(self.flags),
            numbers=len(self.numbers),
            low=self._low,
            high=self._high,
            ranges=self._ranges,
            tables=printer.tables,
            definitions=printer.definitions,
            functions=printer.functions,
            constraints=[*self._constraints, *added],
            steps=steps,
            shuffles=any(step.order == "random" for step in search.steps),
            restarts=search.restarts,
            goal=goal,
        )
