"""A problem under some limits, made ready for the solver.

The limits join the constraints. Narrowing and simplifying then remove what needs no search, and the rest is
fitted to the solver's integers. A solution is always a product; that there is none is a proof only if
nothing was `cut`.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from fdc.analysis.intervals import Intervals
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.analysis.simplify import Simplifier
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.emitters.minizinc.query import QueryWriter, Search
from fdc.emitters.minizinc.ranges import fit
from fdc.engines.base import Stop
from fdc.engines.minizinc.discovery import SolverInfo
from fdc.engines.minizinc.process import Row, Run
from fdc.engines.minizinc.strategies import Strategies, is_gecode, largest_integer, uses_floats
from fdc.engines.minizinc.stretching import Stretcher
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.ir.terms import Term
from fdc.model.tree import Limits, Product

_MOST_CASES = 32


class Question:
    def __init__(
        self, problem: Problem, solver: SolverInfo, limits: Limits, stop: Stop, *,
        demands: Iterable[Term] = (), whole: bool = False,
    ) -> None:  # fmt: skip
        """Raises `Contradiction` if no solver is needed to see that there is no product.

        A variable that no constraint is left on is not searched, unless the `whole` product is to be.
        """
        self.problem = problem
        self.solver = solver
        self.runs: list[Run] = []
        self.possible = list(problem.domains)
        """Every value of every product."""
        for index, values in limits.items():
            self.possible[index] &= values
        if problem.void or not all(self.possible):
            raise Contradiction
        self._fit([*(constraint.term for constraint in problem.constraints), *demands], whole, stop)
        if self.fitted.cut and self._narrow_by_cases(stop):
            self._fit(self._whole, whole, stop)
        self.box = self.fitted.domains
        """The values that the solver tries, for the variables that it is given."""
        self.cut = self.fitted.cut

    def _fit(self, constraints: Sequence[Term], whole: bool, stop: Stop) -> None:
        scopes = [t.variables(term) for term in _checking(constraints, stop)]
        narrow(self.possible, constraints, scopes, stop.check)
        simplify = Simplifier(self.possible)
        simplified = dict.fromkeys(simplify(term) for term in _checking(constraints, stop))
        if t.FALSE in simplified:
            raise Contradiction
        left = self._whole = [term for term in simplified if term is not t.TRUE]
        if whole:
            searched = [index for index, domain in enumerate(self.possible) if domain.only is None]
        else:
            searched = sorted(part.value for part in t.subterms(left) if part.op == "var")
        box = {index: self.possible[index] for index in searched}
        self.fitted = fit(box, left, largest_integer(self.solver), check=stop.check)
        stop.check()

    def _narrow_by_cases(self, stop: Stop) -> bool:
        """Narrow with each guard of the oversized constraints on and off. Returns whether that gained.

        A number that only `ifIn` and `ifOut` bound then needs no cut.
        """
        oversized = list(self.fitted.oversized.values())
        guards = [part.value for part in t.subterms(oversized) if part.op == "var" and part.is_bool]
        scoped = [(term, t.variables(term)) for term in self._whole]
        near = [(term, scope) for term, scope in scoped if not self.fitted.cut.isdisjoint(scope)]
        before = self.possible.copy()
        for guard in guards[:_MOST_CASES]:
            cases = []
            for value in self.possible[guard]:
                case = self.possible.copy()
                case[guard] = IntSet.single(value)
                with suppress(Contradiction):
                    narrow(case, [term for term, _ in near], [scope for _, scope in near], stop.check)
                    cases.append(case)
            if not cases:
                raise Contradiction
            for index in self.fitted.cut:
                self.possible[index] = cases[0][index] | cases[-1][index]
        return self.possible != before

    @cached_property
    def columns(self) -> list[int]:
        """The variable at each place of a row."""
        return sorted(self.box, key=lambda index: not self.problem.model.items[index].binary)

    @cached_property
    def strategies(self) -> Strategies:
        flags: list[Term] = []
        inputs: list[Term] = []
        derived: list[Term] = []
        for index in self.columns:
            item, term = self.problem.model.items[index], self.problem.variable(index)
            (flags if term.is_bool else inputs if item.question else derived).append(term)
        return Strategies(self.solver, self.box, flags, inputs, derived)

    @cached_property
    def stretcher(self) -> Stretcher:
        return Stretcher(self.problem.model.items, self._whole, self.possible)

    @cached_property
    def _writer(self) -> QueryWriter:
        variables = [self.problem.variable(index) for index in self.columns]
        return QueryWriter(self.box, variables, self.fitted.constraints)

    @cached_property
    def _defaults(self) -> list[int]:
        return [domain.low if domain.low >= 0 else domain.closest(0) for domain in self.possible]

    def product(self, row: Row) -> Product:
        values = self._defaults.copy()
        for index, value in zip(self.columns, row, strict=True):
            values[index] = int(value)
        return tuple(values)

    def beyond_reach(self) -> NoAnswer:
        """The error for when the solver's integers keep it from answering."""
        index = self.fitted.misfit
        if index is None:
            index = max(self.cut, key=lambda index: self.possible[index].size - self.box[index].size)
        item, largest = self.problem.model.items[index], largest_integer(self.solver)
        return NoAnswer(
            f"{item.span}: {item.key} needs numbers beyond ±{largest:,}, the limit of {self.solver.name}; "
            "use larger units or fewer places, or the embedded solver"
        )

    @contextmanager
    def solving(
        self, search: Search, demands: Sequence[Term] = (), *, many: bool = False, seed: int = 1
    ) -> Iterator[Run]:
        """A run for one solution, or for `many` as far as the solver can list them."""
        if self.fitted.misfit is not None:
            raise self.beyond_reach()
        flags = self.solver.flags
        options: dict[str, Any] = {"random_seed": seed % 2**31} if "-r" in flags else {}
        # With its optimisations, MiniZinc 2.6 can lose a constraint or crash.
        options |= {"no-half-reifications": True, "-O0": True}
        if search.objective:
            options["intermediate_solutions"] = "-a" in flags or "-i" in flags
        elif many:
            # After a restart a solution may come again, and hiding that would look like a hard search.
            options |= {"all_solutions": "-a" in flags, "non-unique": search.restarts}
        if not many and "-f" in flags and not is_gecode(self.solver):
            options["free_search"] = True
        run = Run(self.solver, self._writer.text(demands, search), bool(search.objective), options)
        self.runs.append(run)
        try:
            yield run
        finally:
            run.close()
            self.runs.remove(run)

    def batches(self, run: Run, stop: Stop) -> Iterator[list[Row]]:
        """The run's batches. Those of a solver that rounds are checked with exact arithmetic."""
        for batch in run.batches(stop):
            for row in batch if uses_floats(self.solver) else ():
                value = Intervals({i: IntSet.single(int(v)) for i, v in zip(self.columns, row, strict=True)})
                if not all(value(term)[0] for term in self.fitted.constraints):
                    raise NoAnswer(f"{self.solver.name} rounded its way to a wrong solution")
            yield batch

    def rows(self, run: Run, stop: Stop) -> Iterator[Row]:
        for batch in self.batches(run, stop):
            for row in batch:
                stop.check()
                yield row

    def one(self, stop: Stop, demands: Sequence[Term] = (), search: Search | None = None) -> Row | None:
        """A solution, or None if there is none in the box."""
        if not self.box:
            return []
        with self.solving(search or self.strategies.first(), demands) as run:
            row = next(self.rows(run, stop), None)
        if row is None and not run.exhausted:
            raise self.gave_up()
        return row

    def gave_up(self) -> NoAnswer:
        return NoAnswer(f"{self.solver.name} ended without an answer")


def _checking(terms: Sequence[Term], stop: Stop) -> Iterator[Term]:
    for at, term in enumerate(terms):
        if not at % 256:
            stop.check()
        yield term
