"""The embedded engine: independent parts, each with its own solver, of which a step touches only a few."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from random import Random
from typing import Self

from fdc.core.intset import IntSet
from fdc.engines.base import CoreFinder, Engine, Optimum, Pair, Stop, never_apart
from fdc.engines.embedded.choice import METHODS, Methods
from fdc.engines.embedded.conflicts import Cores
from fdc.engines.embedded.method import Values
from fdc.engines.embedded.parts import Part, is_logic, parts_of
from fdc.engines.embedded.policy import Memory, Step, in_turns, settle
from fdc.engines.embedded.questions import PartSolver
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.progress import Progress
from fdc.ir.problem import Problem
from fdc.model.tree import Limits, Product

_BUNDLE = 200
_REPEATS_BEFORE_LISTING = 20

Shares = dict[PartSolver, dict[int, IntSet]]


class EmbeddedEngine(Engine):
    """`methods` are those that may be used. `search` takes whatever they leave."""

    name = "embedded"

    def __init__(self, problem: Problem, methods: Methods = METHODS) -> None:
        super().__init__(problem)
        self._methods = methods
        self._void = problem.void is not None
        self._loose: dict[int, IntSet] | None = None
        self._solvers: list[PartSolver] = []
        self._memories: dict[PartSolver, Memory] = {}
        self._solver_of: dict[int, PartSolver] = {}
        self._cores: Cores | None = None

    def feasible(self, limits: Limits, stop: Stop) -> bool:
        shares = self._share(limits, stop)
        return shares is not None and all(
            solver.find(shares.get(solver, {}), stop) for solver in self._solvers
        )

    def find(self, limits: Limits, stop: Stop, *, lean: bool = False) -> Product | None:
        shares = self._share(limits, stop)
        if shares is None or not self.feasible(limits, stop):
            return None
        if not lean:
            return self._product(
                limits, (solver.find(shares.get(solver, {}), stop) for solver in self._solvers)
            )
        features, scratch = (
            {feature.index for feature in self.problem.model.features},
            Progress(self.problem.domains),
        )
        return self._product(
            limits, (s.lean(shares.get(s, {}), features, scratch, stop) for s in self._solvers)
        )

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> None:
        shares = self._share(limits, stop)
        if shares is None or self._loose is None or not self.feasible(limits, stop):
            progress.no_product()
            return
        progress.settle(
            (index, domain & limits[index] if index in limits else domain)
            for index, domain in self._loose.items()
        )
        waiting = dict.fromkeys(reversed(self._solvers))
        paused = []
        while waiting:
            stop.check()
            focused = self._solver_of.get(progress.focus or 0)
            solver = focused if focused and focused in waiting else next(reversed(waiting))
            del waiting[solver]
            memory = self._memories.setdefault(solver, Memory())
            job = settle(Step(self.problem.model, solver, memory, shares.get(solver, {}), progress, stop))
            if next(job, False) is None:
                paused.append(job)
        for _ in in_turns(paused):
            stop.check()
        # The state is whole by now. A caller who never pauses should get the graph too.
        for solver in self._solvers:
            solver.choice.improve(stop, idle=False)

    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> Optimum | None:
        shares, found = self._share(limits, stop), self.find(limits, stop)
        if shares is None or self._loose is None or found is None:
            return None
        product = list(found)
        solver = self._solver_of.get(index)
        if solver is None:
            domain = self._loose[index] & limits.get(index, self._loose[index])
            product[index] = domain.high if maximise else domain.low
            return Optimum(product, True)
        best = solver.optimise(shares.get(solver, {}), index, maximise, Progress(self.problem.domains), stop)
        assert best is not None
        for other, value in best[0].items():
            product[other] = value
        return Optimum(product, best[1])

    def least(self, variants: Sequence[Limits], index: int, stop: Stop) -> Iterator[tuple[int, int | None]]:
        shares = {at: self._share(limits, stop) for at, limits in enumerate(variants)}
        solver = self._solver_of.get(index)
        own = {
            at: share.get(solver, {})
            for at, share in shares.items()
            if solver and share is not None
            if all(other.find(share.get(other, {}), stop) for other in self._solvers if other is not solver)
        }
        answers = solver.least(list(own.values()), index, stop) if solver else None
        if answers is None:
            yield from super().least(variants, index, stop)
            return
        yield from ((at, None) for at in shares if at not in own)
        positions = list(own)
        yield from ((positions[at], value) for at, value in answers)

    def products(self, limits: Limits, stop: Stop, seed: int | None = None) -> Generator[Product, None, None]:
        seen: set[tuple[int, ...]] = set()
        for product in self._samples(limits, stop, seed):
            if product is None:
                return
            seen.add(product)
            yield product
        from fdc.engines.embedded.search.method import solutions

        whole = Part(
            dict(enumerate(self.problem.domains)),
            [constraint.term for constraint in self.problem.constraints],
        )
        with closing(solutions(whole, limits, stop)) as listed:
            for solution in listed:
                if (product := tuple(solution.values())) not in seen:
                    yield product

    def implied(self, pairs: Sequence[Pair], stop: Stop) -> list[Pair]:
        self._share({}, stop)
        inside: dict[PartSolver | None, list[Pair]] = {}
        for pair in pairs:
            solver, other = map(self._solver_of.get, pair)
            inside.setdefault(solver if solver is other else None, []).append(pair)
        found = super().implied(inside.pop(None, []), stop)
        for solver, own in inside.items():
            found += never_apart(own, partial(solver.find, stop=stop)) if solver else []
        return found

    def prepare(self, stop: Stop) -> None:
        for solver in self._solvers:
            solver.choice.at_last(stop)
            solver.choice.improve(stop, idle=True)

    def sibling(self, problem: Problem) -> Self:
        # A sibling answers one question, which does not repay building tables.
        return type(self)(problem, [SatMethod])

    def core_finder(self, relaxed: Problem, limits: Limits) -> CoreFinder:
        self._cores = self._cores or Cores(relaxed)
        return partial(self._cores.find, limits)

    def _share(self, limits: Limits, stop: Stop) -> Shares | None:
        """The limits that matter to each part, or None if they plainly leave no product."""
        if self._loose is None and not self._void:
            pieces = parts_of(self.problem, stop)
            self._void = pieces is None
            if pieces:
                self._solvers = [
                    PartSolver(part, self._methods, self.problem.model) for part in _bundled(pieces.parts)
                ]
                self._solver_of = {index: solver for solver in self._solvers for index in solver.part.domains}
                self._loose = pieces.loose
        if self._loose is None:
            return None
        shares: Shares = {}
        for index, values in limits.items():
            solver = self._solver_of.get(index)
            domain = solver.part.domains[index] if solver else self._loose[index]
            values &= domain
            if not values:
                return None
            if solver and values != domain:
                shares.setdefault(solver, {})[index] = values
        return shares

    def _product(
        self, limits: Limits, solutions: Iterable[Values | None], rng: Random | None = None
    ) -> tuple[int, ...]:
        product = [0] * len(self.problem.domains)
        for index, domain in (self._loose or {}).items():
            domain &= limits.get(index, domain)
            product[index] = _any_of(domain, rng) if rng else domain.closest(0)
        for solution in solutions:
            assert solution is not None
            for index, value in solution.items():
                product[index] = value
        return tuple(product)

    def _samples(
        self, limits: Limits, stop: Stop, seed: int | None
    ) -> Generator[tuple[int, ...] | None, None, None]:
        """Distinct products that are quick to get: one, or with a seed random ones until they repeat."""
        # What a SAT solver has learnt steers its search, so a seed needs a new one to be repeatable.
        engine = self if seed is None else EmbeddedEngine(self.problem, self._methods)
        shares, first = engine._share(limits, stop), engine.find(limits, stop)
        if seed is None or shares is None or first is None:
            yield None if first is None else tuple(first)
            return
        rng = Random(seed)
        seen: set[tuple[int, ...]] = set()
        repeats = 0
        while repeats < _REPEATS_BEFORE_LISTING:
            stop.check()
            product = engine._product(
                limits, (s.find(shares.get(s, {}), stop, rng) for s in engine._solvers), rng
            )
            repeats = repeats + 1 if product in seen else 0
            if not repeats:
                seen.add(product)
                yield product


def _any_of(domain: IntSet, rng: Random) -> int:
    return rng.randint(*rng.choice(domain.runs))


def _bundled(parts: list[Part]) -> list[Part]:
    """Tiny parts of pure logic share a SAT solver, which has a fixed cost. Small parts come first."""
    bundles = [Part({}, [])]
    others = []
    for part in parts:
        if len(part.domains) > _BUNDLE // 4 or not is_logic(part.terms):
            others.append(part)
            continue
        if len(bundles[-1].domains) > _BUNDLE:
            bundles.append(Part({}, []))
        bundles[-1].domains.update(part.domains)
        bundles[-1].constraints += part.constraints
    return sorted([part for part in bundles + others if part.domains], key=lambda part: len(part.domains))
