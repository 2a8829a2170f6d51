"""Asks OR-Tools' CP-SAT about a part. Its model is built once, and each question narrows a copy."""

import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, Full, Queue
from typing import Any

from ortools.sat.python import cp_model

from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Values, watching
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.search.cpmodel import LARGEST, CpTranslation, cp_domain
from fdc.model.tree import Limits

Settings = dict[str, Any]

_ATTEMPTS: list[Settings] = [
    # Presolve can crawl over wide products, and most questions are answered sooner without it.
    {"max_deterministic_time": 0.01, "linearization_level": 1, "cp_model_presolve": False},
    {"max_deterministic_time": 0.3, "linearization_level": 1, "max_presolve_iterations": 1},
]
"""The single searches that are tried in turn. Their time is about seconds."""
_LINEAR_ATTEMPTS: list[Settings] = [{"max_deterministic_time": 0.3, "cp_model_presolve": False}]
_BRIEF: Settings = {"max_deterministic_time": 0.03}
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


class Prover:
    """No number of the part may exceed `LARGEST`. Limits may name other variables, which are ignored."""

    def __init__(self, part: Part, stop: Stop) -> None:
        self._part = part
        linear = not any(term.op in ("mul", "div", "mod") for term in part.terms)
        self._attempts = _LINEAR_ATTEMPTS if linear else _ATTEMPTS
        translation = CpTranslation(part.domains)
        for at, constraint in enumerate(part.constraints):
            if not at % 256:
                stop.check()
            translation.require(constraint)
        self._model, self._variables = translation.model, translation.variables

    def find(self, limits: Limits, hints: Values, stop: Stop, varied: bool = False) -> Values | None:
        model = self._narrowed(limits, hints)
        return self._solve(model, stop, keep_all_feasible_solutions_in_presolve=varied)[0]

    def find_any(
        self, limits: Limits, wishes: Sequence[Limits], stop: Stop, briefly: bool = False
    ) -> Values | None:
        """A solution that is also within one of the wishes. `briefly`, a hard one raises `NoAnswer`."""
        model = self._narrowed(limits, {})
        granted = [model.new_bool_var("") for _ in wishes]
        wishing: dict[tuple[int, IntSet], list[Any]] = {}
        for flag, wish in zip(granted, wishes, strict=True):
            model.add_hint(flag, 1)
            for limit in wish.items():
                wishing.setdefault(limit, []).append(flag)
        for (index, values), flags in wishing.items():
            flag = flags[0] if len(flags) == 1 else model.new_bool_var("")
            if len(flags) > 1:
                model.add_bool_and([~each for each in flags]).only_enforce_if(~flag)
            if reachable := values & self._part.domains[index]:
                model.add_linear_expression_in_domain(
                    self._variables[index], cp_domain(reachable)
                ).only_enforce_if(flag)
            else:
                model.add_bool_or([~flag])
        model.add_bool_or(granted)
        if briefly:
            return self._answer(*solve(model, stop, **self._attempts[-1] | _BRIEF))[0]
        return self._solve(model, stop)[0]

    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> tuple[Values | None, bool]:
        """The best solution, and whether it is proved the best."""
        model = self._narrowed(limits, {})
        (model.maximize if maximise else model.minimize)(self._variables[index])
        return self._solve(model, stop)

    def solutions(self, limits: Limits, outer: Stop) -> Generator[Values, None, None]:
        """Every solution once. The solver runs a little ahead, on a thread of its own."""
        stop, model, read = Stop(None, outer), self._narrowed(limits, {}), self._values
        inputs = [index for index in self._part.domains if index not in self._part.definitions]
        # CP-SAT lists a solution again for each value of the helper variables that it makes for itself.
        seen: set[tuple[int, ...]] = set()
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
                    if (key := tuple([entry[index] for index in inputs])) not in seen:
                        seen.add(key)
                        yield entry
        finally:
            stop.cancel()
            producer.join()

    def _narrowed(self, limits: Limits, hints: Values) -> Any:
        model = self._model.clone()
        for index, values in limits.items():
            domain = self._part.domains.get(index)
            if domain and not domain <= values:
                model.add_linear_expression_in_domain(self._variables[index], cp_domain(domain & values))
        for index, value in hints.items():
            if index in self._variables:
                model.add_hint(self._variables[index], value)
        return model

    def _solve(self, model: Any, stop: Stop, **parameters: Any) -> tuple[Values | None, bool]:
        """Nearly every question is easy for one plain search. A hard one gets the whole portfolio."""
        best = None
        for settings in (*self._attempts, {"num_workers": _PORTFOLIO}):
            try:
                found, proved = self._answer(*solve(model, stop, **settings, **parameters))
            except NoAnswer:
                if best is None and (stop.stopped or "num_workers" in settings):
                    raise
                found, proved = None, False
            if proved or (found and not model.has_objective()):
                return found, True
            if not stop.stopped:
                # A part on which the first attempt fails once usually needs presolve again.
                self._attempts = self._attempts[-1:]
            best = found or best
            model.clear_hints()
            for index, value in (best or {}).items():
                model.add_hint(self._variables[index], value)
        return best, False

    def _answer(self, solver: Any, found: bool) -> tuple[Values | None, bool]:
        response = solver.response_proto
        return self._values(response.solution) if found else None, response.status != cp_model.FEASIBLE

    def _values(self, solution: Sequence[int]) -> Values:
        """The part's own variables were made first, in the order of the domains."""
        return dict(zip(self._part.domains, solution, strict=False))
