"""The method for logic, tables and small arithmetic: one incremental SAT solver, asked as little as possible.

A value is shown valid by a stored model, repaired to fit the decisions, and impossible by propagation, which
earlier proofs strengthen. Only the rest costs a solver call.
"""

import time
from collections.abc import Iterator, Sequence
from random import Random

import numpy as np
from pysat.solvers import Minisat22

from fdc.core.memory import building
from fdc.emitters.cnf import Cnf
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Method, Values, watching
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.sat.encoding import Encoding, encoding_budget
from fdc.engines.embedded.sat.formula import Flags, Formula, Numbers, opposite
from fdc.engines.embedded.sat.witnesses import Witnesses, shown_by
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

__all__ = ["SatMethod", "SatSolver", "encoding_budget"]

_QUICK_CONFLICTS = 500
_PUBLISH_SECONDS = 0.1
_STALLED = 40
"""Once this many calls seem to be needed, as for a long list of alternatives, flipping is tried instead."""
_PATIENCE = 4
_WORTH_A_REPAIR = 4
_MOST_LEMMAS = 5000


class SatSolver:
    """MiniSat, with calls that end on a stop."""

    @building()
    def __init__(self, cnf: Cnf | Formula, stop: Stop | None = None) -> None:
        self.native = Minisat22()
        # A model lists the variables up to the highest one that the solver has seen.
        self.native.add_clause([cnf.size or 1, -(cnf.size or 1)])
        for clauses in [cnf.clauses] if isinstance(cnf, Cnf) else cnf.chunks():
            if stop:
                stop.check()
            self.native.append_formula(clauses)

    def attempt(self, assumptions: Sequence[int], stop: Stop) -> bool | None:
        """The answer, or None if it is not quick."""
        stop.check()
        self.native.conf_budget(_QUICK_CONFLICTS)
        answer: bool | None = self.native.solve_limited(assumptions)
        return answer

    def solve(self, assumptions: Sequence[int], stop: Stop) -> bool:
        answer = self.attempt(assumptions, stop)
        while answer is None:
            self.native.conf_budget(-1)
            with watching(stop, self.native.interrupt):
                answer = self.native.solve_limited(assumptions, expect_interrupt=True)
            self.native.clear_interrupt()
            stop.check()
        return bool(answer)

    def prefer(self, literals: Numbers) -> None:
        """Have the next call try these first, the last of them before the others.

        Phases alone achieve little: an early choice, such as leaving out a subsystem, overrules most.
        """
        self.native.set_phases(literals.tolist())
        self.native.set_activities(
            zip(abs(literals).tolist(), np.linspace(0.5, 1, len(literals)).tolist(), strict=True)
        )

    def model(self) -> Flags:
        true = np.array(self.native.get_model(), np.int32) > 0
        return np.concatenate([[False], true, ~true[::-1]])


class SatMethod(Method):
    def __init__(self, part: Part, stop: Stop) -> None:
        self._encoding = Encoding(part, stop)
        formula = self._formula = self._encoding.formula
        self._solver = SatSolver(formula, stop)
        self._witnesses = Witnesses(formula)
        self._never = formula.flags([])
        """The literals that no model has."""
        self._lemmas = 0
        self._lean: Flags | None = None

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        assumptions = self._encoding.assumptions(limits)
        model = self._random_model(assumptions, rng, stop) if rng else self._lean_model(assumptions, stop)
        return None if model is None else self._encoding.solution(model, limits, rng)

    def satisfiable(self, limits: Limits, stop: Stop) -> bool:
        return self._solver.solve(self._encoding.assumptions(limits), stop)

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        if self._lemmas > max(_MOST_LEMMAS, len(self._formula) // 8):
            # MiniSat never forgets an added clause, and a long session would pile them up.
            self._solver, self._lemmas = SatSolver(self._formula, stop), 0
        encoding, witnesses = self._encoding, self._witnesses
        assumptions = encoding.assumptions(limits)
        reference = self._lean_model(assumptions, stop)
        assert reference is not None
        implied = np.array(assumptions + self._solver.native.propagate(assumptions)[1], np.int32)
        refuted = self._never | self._formula.flags(-implied)
        seen = witnesses.repair(implied, reference, stop)
        if witnesses.worn and len(self._unseen(seen, refuted)) > _WORTH_A_REPAIR:
            seen |= witnesses.repair(implied, reference, stop, afresh=True)
        due = time.monotonic() + _PUBLISH_SECONDS
        for waiting in self._search(assumptions, reference, seen, refuted, progress, stop):
            if (start := time.monotonic()) > due or waiting:
                progress.found(encoding.domains(seen, limits))
                progress.restrict(encoding.domains(~refuted, limits))
                due = start + max(_PUBLISH_SECONDS, 20 * (time.monotonic() - start))
        progress.settle(encoding.domains(seen, limits))
        return []

    def _unseen(self, seen: Flags, refuted: Flags) -> Numbers:
        """Those in most clauses come last, to be tried first: a late conflict undoes a whole model."""
        unseen: Numbers = self._encoding.literals[~(seen | refuted)[self._encoding.literals]]
        opponents = self._formula.opponents
        return unseen[(opponents[unseen] + opponents[-unseen]).argsort(kind="stable")]

    def _search(
        self,
        assumptions: list[int],
        model: Flags,
        seen: Flags,
        refuted: Flags,
        progress: Progress,
        stop: Stop,
    ) -> Iterator[bool]:
        """Mark every literal as seen or refuted. Before each call, yields whether that may take long."""
        solver, unseen = self._solver, self._unseen(seen, refuted)
        hard: set[int] = set()
        focus, steered, stalls = None, False, 0
        if not self._witnesses:
            self._witnesses.add(model)
        while len(unseen):
            if focus != progress.focus:
                focus = progress.focus
                unseen = unseen[np.isin(unseen, self._encoding.literals_of(focus)).argsort(kind="stable")]
            if not steered:
                solver.prefer(unseen)
            literal, unseen, steered = int(unseen[-1]), unseen[:-1], True
            yield literal in hard
            answer = (solver.solve if literal in hard else solver.attempt)([*assumptions, literal], stop)
            if answer is None:
                # A hard question waits until the easy ones are answered.
                hard.add(literal)
                unseen = np.insert(unseen, 0, literal)
            elif not answer:
                self._learn(literal)
                refuted[literal] = True
            else:
                model, before, steered = solver.model(), len(unseen) + 1, False
                self._witnesses.add(model)
                seen |= model
                unseen = unseen[~model[unseen]]
                stalls += len(unseen) > _STALLED * (before - len(unseen))
                if stalls == _PATIENCE:
                    unseen = self._flip(model, unseen, seen, refuted, stop)
                    stalls = _PATIENCE + 1 if len(unseen) > before // 2 else 0
        self._witnesses.keep()

    def _learn(self, literal: int) -> None:
        """Keep the proof that the literal is impossible, so that propagation finds it from now on."""
        core = {literal, *(self._solver.native.get_core() or ())}
        self._solver.native.add_clause([-each for each in core])
        self._never[literal] = len(core) == 1
        self._lemmas += len(core) > 1

    def _flip(self, model: Flags, unseen: Numbers, seen: Flags, refuted: Flags, stop: Stop) -> Numbers:
        """Show literals by variants of one model, in growing batches while that works. Returns the others."""
        untried, size = unseen, 64
        while len(wanted := untried[-size:]):
            batch = self._witnesses.variants(model, wanted, opposite(refuted), stop)
            seen |= shown_by(batch)
            if 2 * seen[wanted].sum() < len(wanted):
                break
            untried, size = untried[:-size], min(16 * size, 1024)
            untried = untried[~seen[untried]]
        return unseen[~seen[unseen]]

    def _lean_model(self, assumptions: list[int], stop: Stop) -> Flags | None:
        if self._lean is None or not self._lean[assumptions].all():
            self._solver.native.set_phases(range(-self._formula.size, 0))
            if not self._solver.solve(assumptions, stop):
                return None
            self._lean = self._solver.model()
        return self._lean

    def _random_model(self, assumptions: list[int], rng: Random, stop: Stop) -> Flags | None:
        draw = np.random.default_rng(rng.getrandbits(64))
        variables = draw.permutation(np.unique(abs(self._encoding.literals)))
        self._solver.prefer(np.where(draw.random(len(variables)) < rng.random(), variables, -variables))
        return self._solver.model() if self._solver.solve(assumptions, stop) else None
