"""The complete fallback: OR-Tools CP-SAT, for whatever no other method fits.

It is not incremental, so each solution that it finds is stretched into many by `Neighbours`. Where the
numbers are too large for it, the domains are cut: what it finds there stands, and what it does not find
stays unknown.
"""

import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from functools import cached_property
from queue import Empty, Full, Queue
from random import Random
from typing import Any

from ortools.sat.python import cp_model

from fdc.analysis.fitting import cut_to_fit, magnitude
from fdc.analysis.narrowing import Contradiction, narrow
from fdc.analysis.simplify import Simplifier
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import FEW_VALUES, Values, searchable, watching
from fdc.engines.embedded.parts import Part, limited
from fdc.engines.embedded.search.cpmodel import LARGEST, CpTranslation, cp_domain
from fdc.engines.embedded.search.neighbours import Neighbours
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

_QUICK_EFFORT = 0.3
"""About seconds. Products get less, since a single search crawls over wide ones."""
_PORTFOLIO = 8

TOO_LARGE = (
    f"the model has numbers over the embedded solver's limit of 2^{LARGEST.bit_length() - 1}; "
    "give the attributes smaller ranges"
)


def solve(model: Any, stop: Stop, callback: Any = None, **parameters: Any) -> tuple[Any, bool]:
    """The solver, and whether there is a solution. Raises `NoAnswer` if it could not tell."""
    stop.check()
    solver = cp_model.CpSolver()
    settings = {
        "num_workers": 1,
        "catch_sigint_signal": False,
        "symmetry_level": 0,
        "cp_model_probing_level": 0,
        "linearization_level": 2,
        # These searches write complaints to standard error, which would land on a user's screen.
        "use_rins_lns": False,
    }
    for name, value in (settings | parameters).items():
        setattr(solver.parameters, name, value)
    with watching(stop, solver.stop_search):
        status = solver.solve(model, callback)
    if status == cp_model.MODEL_INVALID:
        raise NoAnswer(TOO_LARGE)
    if status == cp_model.UNKNOWN:
        stop.check()
        raise NoAnswer("the embedded solver gave up")
    return solver, status != cp_model.INFEASIBLE


class CpSat:
    """One part within one set of limits."""

    def __init__(self, part: Part, limits: Limits, stop: Stop) -> None:
        self._stop = stop
        self._exact = True
        self._translation: CpTranslation | None = None
        self.box = box = limited(part.domains, limits)
        try:
            if not all(box.values()):
                return
            narrow(box, part.constraints, check=stop.check)
        except Contradiction:
            return
        constraints = list(map(Simplifier(box), part.constraints))
        domains: dict[int, IntSet] | None = box
        if magnitude(box, constraints) > LARGEST or any(max(-d.low, d.high) > LARGEST for d in box.values()):
            self._exact = False
            domains = cut_to_fit(box, constraints, LARGEST)
        if domains is None:
            raise NoAnswer(TOO_LARGE)
        self._fitted = Part(domains, constraints)
        self._linear = not any(term.op in ("mul", "div", "mod") for term in self._fitted.terms)
        self._translation = CpTranslation(domains)
        self._variables = list(self._translation.variables.values())
        for at, constraint in enumerate(constraints):
            if not at % 256:
                stop.check()
            self._translation.require(constraint)

    def find(self, rng: Random | None = None) -> Values | None:
        if not self._translation:
            return None
        model = self._translation.model.clone()
        for index, domain in self._fitted.domains.items():
            if index not in self._fitted.definitions:
                hint = domain.closest(rng.randint(domain.low, domain.high) if rng else 0)
                model.add_hint(self._translation.variables[index], hint)
        solver, found = self._solve(model, keep_all_feasible_solutions_in_presolve=bool(rng))
        if found:
            return self._values(solver.response_proto.solution)
        self._trust_absence()
        return None

    def optimise(self, index: int, maximise: bool) -> tuple[Values, bool] | None:
        """The best solution, and whether it is proved the best."""
        if not self._translation:
            return None
        model = self._translation.model.clone()
        (model.maximize if maximise else model.minimize)(self._translation.variables[index])
        solver, found = self._solve(model)
        if not found:
            self._trust_absence()
            return None
        values = self._values(solver.response_proto.solution)
        at_the_end = values[index] == (self.box[index].high if maximise else self.box[index].low)
        return values, at_the_end or (self._exact and solver.response_proto.status == cp_model.OPTIMAL)

    def solutions(self) -> Generator[Values, None, None]:
        """Every solution once. The solver runs a little ahead, on a thread of its own."""
        if not self._translation:
            return
        stop, model, read = Stop(None, self._stop), self._translation.model, self._values
        queue: Queue[Values | Exception | None] = Queue(64)

        def hand_over(entry: Values | Exception | None) -> None:
            while not stop.stopped:
                with suppress(Full):
                    return queue.put(entry, timeout=0.02)

        class Callback(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                hand_over(read(self.response_proto.solution))

        def produce() -> None:
            try:
                solver, _ = solve(model, stop, Callback(), enumerate_all_solutions=True)
                finished = solver.response_proto.status != cp_model.FEASIBLE
                hand_over(None if finished else NoAnswer("the embedded solver gave up"))
            except Exception as error:
                hand_over(error)

        producer = threading.Thread(target=produce, name="fdc-solutions", daemon=True)
        producer.start()
        try:
            while True:
                stop.check()
                with suppress(Empty):
                    entry = queue.get(timeout=0.02)
                    if isinstance(entry, Exception):
                        raise entry
                    if entry is None:
                        break
                    yield entry
        finally:
            stop.cancel()
            producer.join()
        self._trust_absence()

    def outline(self, wanted: list[int], progress: Progress) -> None:
        """Settle the variables that have few values, and the exact ends of the others."""
        progress.restrict((index, self.box[index]) for index in wanted)
        few = [index for index in wanted if progress.possible[index].size <= FEW_VALUES]
        many = [index for index in wanted if progress.possible[index].size > FEW_VALUES]
        if not all(progress.known[index] for index in wanted) and (solution := self.find()):
            self._neighbours.note(solution, wanted, progress)
        if progress.focus in many:
            self._ends([progress.focus], wanted, progress)
        self._search(lambda: progress.unsettled(few), wanted, progress)
        self._ends(many, wanted, progress)

    def fill(self, wanted: list[int], progress: Progress) -> None:
        """Search the inside of the ranges."""
        self._search(lambda: searchable(wanted, progress), wanted, progress)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._fitted, self._stop)

    def _ends(self, indices: Sequence[int], wanted: Sequence[int], progress: Progress) -> None:
        for index, maximise in ((index, maximise) for index in indices for maximise in (False, True)):
            possible = progress.possible[index]
            if (possible.high if maximise else possible.low) in progress.known[index]:
                continue
            if not self._exact:
                # The best within cut domains would be no end.
                return
            best = self.optimise(index, maximise)
            if best:
                end = best[0][index]
                self._neighbours.note(best[0], wanted, progress)
                if best[1]:
                    inside = (
                        IntSet.between(possible.low, end) if maximise else IntSet.between(end, possible.high)
                    )
                    progress.restrict([(index, inside)])
            self._stop.check()

    def _search(self, pending: Callable[[], list[int]], wanted: Sequence[int], progress: Progress) -> None:
        """Ask for a solution with some open value, until there is none."""
        assert self._translation
        variables = self._translation.variables
        while indices := pending():
            if self._neighbours.explore(indices, progress):
                continue
            if progress.focus in indices:
                indices = [progress.focus]
            model = self._translation.model.clone()
            news = []
            for index in indices:
                unseen = progress.open(index) & self._fitted.domains[index]
                if unseen:
                    news.append(model.new_bool_var(""))
                    model.add_linear_expression_in_domain(
                        variables[index], cp_domain(unseen)
                    ).only_enforce_if(news[-1])
                    model.add_hint(news[-1], 1)
            model.add_bool_or(news)
            solver, found = self._solve(model)
            if found:
                self._neighbours.note(self._values(solver.response_proto.solution), wanted, progress)
            elif self._exact:
                progress.restrict([(index, progress.known[index]) for index in indices])
            else:
                return

    def _solve(self, model: Any, **parameters: Any) -> tuple[Any, bool]:
        """Nearly every question is easy for one plain search. A hard one gets the whole portfolio."""
        quick: Any = None
        with suppress(NoAnswer):
            quick = solve(
                model,
                self._stop,
                cp_model_presolve=not self._linear,
                max_deterministic_time=_QUICK_EFFORT if self._linear else _QUICK_EFFORT / 30,
                **parameters,
            )
            if (
                not quick[1]
                or not model.has_objective()
                or quick[0].response_proto.status == cp_model.OPTIMAL
            ):
                return quick[0], quick[1]
            model.clear_hints()
            for variable, value in zip(self._variables, quick[0].response_proto.solution, strict=False):
                model.add_hint(variable, value)
        try:
            return solve(model, self._stop, num_workers=_PORTFOLIO, **parameters)
        except Interrupted:
            if quick is None:
                raise
            return quick[0], True

    def _values(self, solution: Sequence[int]) -> Values:
        """The model's own variables were made first, in the order of the domains."""
        return dict(zip(self._fitted.domains, solution, strict=False))

    def _trust_absence(self) -> None:
        """That there is no solution within cut domains proves nothing."""
        if not self._exact:
            raise NoAnswer(TOO_LARGE)
