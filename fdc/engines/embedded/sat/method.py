"""The method for logic and small domains: an incremental SAT solver that is asked as little as possible.

A value is shown valid by a stored model, repaired to fit the decisions, and impossible by propagation or by
an earlier proof whose decisions still stand. Only the rest costs a solver call.
"""

import time
from collections.abc import Sequence
from random import Random

import numpy as np
from pysat.solvers import Minisat22

from fdc.core.intset import BOTH, EMPTY, FALSE, TRUE, IntSet
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Method, Unfit, Values, watching
from fdc.engines.embedded.parts import Part
from fdc.engines.embedded.sat.witnesses import Batch, Witnesses, batch_of
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

SMALL_DOMAIN = 256

_QUICK_CONFLICTS = 500
_PUBLISH_SECONDS = 0.1
_STALLED = 100
"""Once this many calls seem to be needed, as for a long list of alternatives, flipping is tried instead."""
_BOOLEAN = ((EMPTY, TRUE), (FALSE, BOTH))


def encoding_budget(terms: int) -> int:
    """How many combinations of values a part of this size may spend on arithmetic."""
    return 4000 + 8 * terms


class SatSolver:
    """MiniSat, with calls that end on a stop."""

    def __init__(self, cnf: Cnf) -> None:
        self.native = Minisat22(bootstrap_with=cnf.clauses)
        # A model lists the variables up to the highest one that the solver has seen.
        self.native.add_clause([cnf.size or 1, -(cnf.size or 1)])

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


class SatMethod(Method):
    def __init__(self, part: Part, stop: Stop) -> None:
        if any(domain.size > SMALL_DOMAIN for domain in part.domains.values() if domain is not BOTH):
            raise Unfit
        cnf = Cnf(part.domains, encoding_budget(len(part.terms)))
        try:
            self._literals = {index: cnf.values(part.variables[index]) for index in part.domains}
            for at, constraint in enumerate(part.constraints):
                if not at % 512:
                    stop.check()
                cnf.require(constraint)
        except TooLarge:
            raise Unfit from None
        self._booleans = {
            index: each[1] for index, each in self._literals.items() if part.variables[index].is_bool
        }
        self._others = {index: each for index, each in self._literals.items() if index not in self._booleans}
        self._wanted = [literal for each in self._literals.values() for literal in each.values()]
        self._solver = SatSolver(cnf)
        self._witnesses = Witnesses(cnf.size, cnf.clauses)
        self._refuted: dict[int, frozenset[int]] = {}
        """Impossible literals, each with the assumptions that its proof needs."""
        self._lean = [-variable for variable in range(1, cnf.size + 1)]
        self._phases_lean = True

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        model = self._model(self._assumptions(limits), stop, rng)
        if model is None:
            return None
        values = {index: int(model[literal - 1] > 0) for index, literal in self._booleans.items()}
        for index, each in self._others.items():
            values[index] = next(value for value, literal in each.items() if model[literal - 1] > 0)
        return values

    def satisfiable(self, limits: Limits, stop: Stop) -> bool:
        return self._solver.solve(self._assumptions(limits), stop)

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        native = self._solver.native
        assumptions = self._assumptions(limits)
        reference = self._model(assumptions, stop)
        assert reference is not None
        implied = {*assumptions, *native.propagate(assumptions)[1]}
        implied.update([-literal for literal, needs in self._refuted.items() if needs <= implied])
        seen = self._witnesses.repaired(implied, reference, stop)
        for literal in reference:
            seen[literal] = 1
        unseen = [literal for literal in self._wanted if not seen[literal] and -literal not in implied]
        if unseen or not self._witnesses:
            self._search(unseen, assumptions, implied, reference, seen, progress, stop)
        progress.settle(self._domains(seen))
        return []

    def _search(
        self,
        unseen: list[int],
        assumptions: list[int],
        implied: set[int],
        model: list[int],
        seen: list[int],
        progress: Progress,
        stop: Stop,
    ) -> None:
        """Mark each unseen literal as seen, or refute it."""
        native = self._solver.native
        models = [_as_bytes(model)]
        batches: list[Batch] = []
        hard: set[int] = set()
        published, focus, steered, flipping = time.monotonic(), None, 0, True
        while unseen:
            if focus != progress.focus:
                focus = progress.focus
                unseen.sort(key=set(self._literals.get(focus or 0, {}).values()).__contains__)
            if unseen[-1] in hard or time.monotonic() > published + _PUBLISH_SECONDS:
                progress.found(self._domains(seen))
                progress.restrict(self._domains(seen, unseen))
                published = time.monotonic()
            if steered != len(models):
                native.set_phases(unseen)
                steered, self._phases_lean = len(models), False
            literal = unseen.pop()
            ask = self._solver.solve if literal in hard else self._solver.attempt
            answer = ask([*assumptions, literal], stop)
            if answer is None:
                # A hard question waits until the easy ones are answered.
                hard.add(literal)
                unseen.insert(0, literal)
                continue
            if not answer:
                self._refuted[literal] = needs = frozenset(native.get_core() or ()) - {literal}
                if not needs:
                    native.add_clause([-literal])
                continue
            model, before = native.get_model(), len(unseen) + 1
            models.append(_as_bytes(model))
            for each in (literal, *unseen):
                seen[each] = model[abs(each) - 1] == each
            unseen = [each for each in unseen if not seen[each]]
            if flipping and len(unseen) > _STALLED * (before - len(unseen)):
                batches.append(self._witnesses.variants(model, unseen, implied, stop))
                for at, each in enumerate(unseen):
                    seen[each] = batches[-1].everyone >> at & 1
                flipping = 4 * batches[-1].everyone.bit_count() > len(unseen)
                unseen = [each for each in unseen if not seen[each]]
        if len(models) > 1 or not self._witnesses:
            self._witnesses.add([*batches, batch_of(models)])

    def _assumptions(self, limits: Limits) -> list[int]:
        return [
            -literal
            for index, allowed in limits.items()
            for v, literal in self._literals[index].items()
            if v not in allowed
        ]

    def _model(self, assumptions: list[int], stop: Stop, rng: Random | None = None) -> list[int] | None:
        native = self._solver.native
        if rng:
            density = rng.random()
            native.set_phases([-literal if rng.random() < density else literal for literal in self._lean])
        elif not self._phases_lean:
            native.set_phases(self._lean)
        self._phases_lean = not rng
        if rng:
            # Phases alone would always give a group's choice to the member that the solver tries first.
            for literal in rng.sample(self._wanted, min(len(self._wanted), 12)):
                if self._solver.solve([*assumptions, literal], stop):
                    assumptions = [*assumptions, literal]
        return native.get_model() if self._solver.solve(assumptions, stop) else None

    def _domains(self, seen: list[int], unseen: Sequence[int] = ()) -> list[tuple[int, IntSet]]:
        if unseen:
            seen = seen.copy()
            for literal in unseen:
                seen[literal] = 1
        domains = [(index, _BOOLEAN[bool(seen[-on])][bool(seen[on])]) for index, on in self._booleans.items()]
        return domains + [
            (index, IntSet.of(v for v, on in each.items() if seen[on]))
            for index, each in self._others.items()
        ]


def _as_bytes(model: list[int]) -> bytes:
    return (np.array(model, np.int32) > 0).tobytes()
