"""The method for long totals over choices that are too entangled for a chain.

The rules that tie distant groups together are left out of the chain. What is impossible without them is
impossible. What is possible once a few variables are pinned so that they hold is possible. The two sides
bracket the valid domains, and leave little for CP-SAT.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import islice
from random import Random

from fdc.core.intset import FALSE, IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.chain import entangling
from fdc.engines.embedded.cut import cut, long_sums
from fdc.engines.embedded.method import Method, Unfit, Values
from fdc.engines.embedded.parts import Part, is_logic
from fdc.engines.embedded.sat import SatMethod
from fdc.engines.embedded.sums import SumsMethod
from fdc.engines.progress import Progress
from fdc.ir import terms as t
from fdc.ir.intervals import Intervals
from fdc.model.tree import Limits

_IDLE_ROUNDS = 3
_MOST_ROUNDS = 40

Wish = tuple[int, IntSet]


class BracketMethod(Method):
    exact = False

    def __init__(self, part: Part, stop: Stop) -> None:
        totals = long_sums(part)
        if not totals:
            raise Unfit
        logic = dict.fromkeys(
            constraint for constraint in part.constraints if is_logic(t.subterms([constraint]))
        )
        sides = cut(part, totals, stop)
        self._ties = {
            tie: t.variables(tie) for tie in entangling(sides.feeding, totals, stop) if tie in logic
        }
        if not self._ties:
            raise Unfit
        # CP-SAT finishes nearly every step of this method, so its slow import is part of preparing.
        import_module("fdc.engines.embedded.cpsat")
        self._part = part
        self._chain = SumsMethod(
            Part(part.domains, [c for c in part.constraints if c not in self._ties]), stop
        )
        self._logic = {
            index: part.domains[index] for constraint in logic for index in t.variables(constraint)
        }
        self._sat = SatMethod(Part(self._logic, list(logic)), stop)
        self._tied = list(dict.fromkeys(index for scope in self._ties.values() for index in scope))
        computed = part.unrestricted(index for index in part.domains if index not in self._logic)
        self._computed = set(computed) if len(logic) + len(computed) == len(part.constraints) else None
        """The variables outside the logic, if they are only computed from it."""

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        pinned = self._pinned(limits, [], set(), stop, rng or Random(0))
        solution = pinned is not None and self._chain.find(pinned, stop, rng)
        if solution or pinned is None or self._chain.find(limits, stop) is None:
            return solution or None
        raise Unfit

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        scratch = Progress(progress.possible)
        self._sat.domains(self._on_logic(limits), scratch, stop)
        valid = [(index, scratch.possible[index]) for index in self._logic]
        if self._computed is not None and self._computed.isdisjoint(limits):
            progress.settle(valid)
            return progress.unsettled(self._part.domains)
        progress.restrict(valid)
        with suppress(Unfit):
            progress.restrict(self._chain.choices({**limits, **dict(valid)}, stop).items())
            for pinned in self._rounds(limits, list(self._logic), progress, stop):
                progress.found(self._chain.choices(pinned, stop).items())
            for pinned in islice(self._rounds(limits, list(self._part.domains), progress, stop), 1):
                self._list(pinned, progress, stop, slowly=False)
        return progress.unsettled(self._part.domains)

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        with suppress(Unfit):
            for pinned in self._rounds(limits, left, progress, stop):
                self._list(pinned, progress, stop, slowly=True)
        return progress.unsettled(left)

    def extreme(self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop) -> int:
        """Only an end that a pinned chain reaches as well as the loose one, as is usual at a limit."""
        end = self._chain.extreme(limits, index, maximise, scratch, stop)
        if self.find({**limits, index: IntSet.single(end)}, stop) is None:
            raise Unfit
        return end

    def _list(self, pinned: Limits, progress: Progress, stop: Stop, slowly: bool) -> None:
        if self._chain.find(pinned, stop):
            scratch = Progress(progress.possible)
            left = self._chain.domains(pinned, scratch, stop)
            if slowly:
                self._chain.refine(pinned, scratch, stop, left)
            progress.found(
                [(index, scratch.known[index]) for index in progress.unsettled(self._part.domains)]
            )

    def _rounds(self, limits: Limits, wanted: list[int], progress: Progress, stop: Stop) -> Iterator[Limits]:
        """Pinnings that aim at open values, for as long as the caller finds some with them."""
        rng = Random(0)
        idle, batch = 0, len(self._tied)
        for number in range(_MOST_ROUNDS):
            before = sum(progress.open(index).size for index in wanted)
            if not before or idle == _IDLE_ROUNDS:
                return
            unsettled = progress.unsettled(self._logic)
            wishes = [
                (index, progress.open(index)) for index in rng.sample(unsettled, min(batch, len(unsettled)))
            ]
            possible = {index: progress.possible[index] for index in self._logic}
            pinned = self._pinned({**limits, **possible}, wishes if number else [], set(unsettled), stop, rng)
            if pinned is not None:
                yield pinned
            if sum(progress.open(index).size for index in wanted) == before:
                # Too many wishes at once overrun the limits.
                idle, batch = idle + 1, max(len(wishes) // 6, 1)

    def _pinned(
        self, limits: Limits, wishes: list[Wish], spare: set[int], stop: Stop, rng: Random
    ) -> Limits | None:
        """The limits with enough variables pinned for every tie to hold, if possible not those to `spare`."""
        kept = {
            index: values for index, values in self._on_logic(limits).items() if values != self._logic[index]
        }
        if self._sat.find(kept, stop) is None:
            return None
        # An option that is pinned off costs nothing, so those are wished for next.
        wished = {index for index, _ in wishes}
        kept = self._granted(
            kept, wishes + [(i, FALSE) for i in self._tied if i not in wished and i not in kept], stop
        )
        model = self._sat.find(kept, stop)
        assert model is not None
        box = {index: self._logic[index] & limits.get(index, self._logic[index]) for index in self._tied}
        for tie, scope in self._ties.items():
            if Intervals(box)(tie)[0]:
                continue
            order = sorted(
                scope, key=lambda index: (index in spare and index not in wished, model[index], rng.random())
            )
            alone = (
                i
                for i in order
                if Intervals({j: box[j] for j in scope} | {i: IntSet.single(model[i])})(tie)[0]
            )
            for index in [*islice(alone, 1)] or scope:
                box[index] = IntSet.single(model[index])
        return {**limits, **box}

    def _granted(self, kept: dict[int, IntSet], wishes: Sequence[Wish], stop: Stop) -> dict[int, IntSet]:
        together = kept | dict(wishes)
        if not wishes or self._sat.satisfiable(together, stop):
            return together
        half = len(wishes) // 2
        return self._granted(self._granted(kept, wishes[:half], stop), wishes[half:], stop) if half else kept

    def _on_logic(self, limits: Limits) -> dict[int, IntSet]:
        return {index: values for index, values in limits.items() if index in self._logic}
