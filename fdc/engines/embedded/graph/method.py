"""The entry to the `graph` method: compiling a part a little at a time, and answering from the result."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from random import Random
from typing import NamedTuple

from fdc.analysis.fitting import magnitude
from fdc.core.intset import IntSet
from fdc.core.memory import building
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import LARGEST, Array
from fdc.engines.embedded.graph.census import GraphPopulation
from fdc.engines.embedded.graph.compiled import Compiled
from fdc.engines.embedded.graph.separation import Separation, long_sums, separate
from fdc.engines.embedded.graph.totals import QUICK, SLOW, Solutions
from fdc.engines.embedded.lookups import with_lookups
from fdc.engines.embedded.method import Method, OverBudget, Unfit, Values, WrongShape
from fdc.engines.embedded.parts import ClausePart, Part
from fdc.engines.embedded.population import Population
from fdc.engines.embedded.table.method import TableMethod
from fdc.engines.progress import Progress
from fdc.model.tree import Limits

__all__ = ["Compilation", "GraphMethod", "graph_first", "long_sums"]

MOST_EFFORT = 30_000


def graph_first(part: Part) -> bool:
    """Whether the part has a long total or a table, on which the graph does better than joining would."""
    return bool(long_sums(part)) or any(term.op == "table" for term in part.terms)


class Compilation:
    """Effort is counted in steps of about a millisecond, the same on every machine."""

    def __init__(
        self, part: Part, shown: Collection[int] | None = None, most_effort: int = MOST_EFFORT
    ) -> None:
        """With `shown`, the result tells apart only those Booleans, and serves only to count."""
        if isinstance(part, ClausePart):
            raise WrongShape("it is too large to compile")
        if any(max(-domain.low, domain.high) > LARGEST // 4 for domain in part.domains.values()):
            raise WrongShape("its numbers are too large")
        self.spent = 0.0
        self._part, self._shown, self._most = part, shown, most_effort
        self._compiled: Compiled | None = None
        self._work: Iterator[int] = iter(())
        self._refusal: str | None = None

    def advance(self, stop: Stop, effort: int | None = None) -> "GraphMethod | None":
        """Go on until the graph is whole, or return None once the effort is spent. A stop loses no work."""
        if self._refusal is None:
            try:
                with building():
                    return self._advance(stop, effort)
            except Unfit as refusal:
                self._refusal, self._compiled, self._work = str(refusal), None, iter(())
        raise OverBudget(self._refusal)

    def _advance(self, stop: Stop, effort: int | None) -> "GraphMethod | None":
        if self._compiled is None:
            if _largest_number(self._part) > LARGEST // 4:
                raise WrongShape("its numbers are too large")
            stop.check()
            part = with_lookups(self._part)
            stop.check()
            self._compiled = Compiled(
                separate(part, stop) if self._shown is None else Separation(part, [], [])
            )
            self._work = self._compiled.build(self._shown)
        pause = checked = self.spent
        for work in self._work:
            self.spent += work / 1000
            if self.spent > self._most:
                raise OverBudget("compiling it takes too long")
            if effort is not None and self.spent - pause >= effort:
                return None
            if self.spent - checked > 1:
                checked = self.spent
                stop.check()
        for use in self._compiled.uses:
            if use.part.constraints and not use.table:
                use.table = TableMethod(use.part, stop)
        return GraphMethod(self._part, stop, self._compiled)


def _largest_number(part: Part) -> int:
    """Like `magnitude`, but without walking the conditions of thousands of prices."""
    numbers = [term for term in part.terms if not term.is_bool]
    plain = {term for term in numbers if term.op == "sum" and all(arg.is_bool for arg in term.args)}
    sizes = [sum(map(abs, term.value[0])) + abs(term.value[1]) for term in plain]
    return max([magnitude(part.domains, [term for term in numbers if term not in plain]), *sizes])


class _Case(NamedTuple):
    limits: Limits
    solutions: Solutions
    viable: Array


class GraphMethod(Method):
    def __init__(self, part: Part, stop: Stop, compiled: Compiled | None = None) -> None:
        if compiled is None:
            method = Compilation(part).advance(stop)
            assert method
            compiled = method.compiled
        self.compiled: Compiled = compiled
        self._part = part
        self._last: tuple[Limits, list[tuple[Limits, Solutions]]] | None = None

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        cases = self._cases(limits, stop)
        for fixed, solutions in rng.sample(cases, len(cases)) if rng else cases:
            terminals = solutions.solution(rng, stop)
            if terminals is None:
                continue
            values = {
                index: rng.randint(*rng.choice(each.runs)) if rng else each.closest(0)
                for index, each in self.compiled.values(terminals > 0, fixed).items()
            }
            for use, amount in zip(self.compiled.uses, solutions.sums(terminals), strict=True):
                values[use.index] = amount
                if use.table:
                    values |= (
                        use.table.find(use.own(fixed) | {use.index: IntSet.single(amount)}, stop, rng) or {}
                    )
            return {index: values[index] for index in self._part.domains}
        return None

    def choices(self, limits: Limits, stop: Stop) -> dict[int, IntSet]:
        """The valid domains of the variables that no total decides; nothing if there is no solution."""
        return _union(self.compiled.values(case.viable, case.limits) for case in self._viable(limits, stop))

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        try:
            cases = self._viable(limits, stop)
        except OverBudget:
            outer = (
                self.compiled.values(each.graph.used, fixed) for fixed, each in self._cases(limits, stop)
            )
            progress.restrict(_union(outer).items())
            return progress.unsettled(self._part.domains)
        valid = _union(self.compiled.values(case.viable, case.limits) for case in cases)
        progress.settle(valid.items())
        left = [index for index in self._part.domains if index not in valid]
        for at, own in self._uses_among(left, progress):
            with suppress(OverBudget):
                self._outline(at, own, cases, (False,), QUICK, progress, stop)
        left = self._list(left, cases, QUICK, progress, stop)
        for at, own in self._uses_among(left, progress):
            with suppress(OverBudget):
                self._outline(at, own, cases, (False, True), SLOW, progress, stop)
        return left

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        with suppress(OverBudget):
            left = self._list(left, self._viable(limits, stop), SLOW, progress, stop)
        return left

    def extreme(self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop) -> int:
        at = next((at for at, use in enumerate(self.compiled.uses) if use.index == index), None)
        if at is None:
            return super().extreme(limits, index, maximise, scratch, stop)
        cases = [each for _, each in self._cases(limits, stop)]
        cases = [each for each in cases if len(cases) == 1 or each.solution(None, stop) is not None]
        return (max if maximise else min)(each.end(at, maximise, SLOW, stop) for each in cases)

    def population(self, limits: Limits, wanted: Collection[int], stop: Stop) -> Population:
        """`wanted` are the variables whose values may be counted one by one."""
        return GraphPopulation(self.compiled, limits, wanted, stop)

    def _cases(self, limits: Limits, stop: Stop) -> list[tuple[Limits, Solutions]]:
        if not self._last or self._last[0] != limits:
            self._last = dict(limits), list(self.compiled.cases(limits, self.compiled.shared, stop))
        return self._last[1]

    def _viable(self, limits: Limits, stop: Stop) -> list[_Case]:
        """The cases that have solutions."""
        cases = [_Case(fixed, each, each.viable(stop)) for fixed, each in self._cases(limits, stop)]
        return [case for case in cases if case.viable.any()]

    def _uses_among(self, left: list[int], progress: Progress) -> list[tuple[int, list[int]]]:
        """Each use that has variables among those left, with them; the one in focus first."""
        uses = [(at, [i for i in left if i in use.part.domains]) for at, use in enumerate(self.compiled.uses)]
        return sorted((use for use in uses if use[1]), key=lambda use: progress.focus not in use[1])

    def _used(
        self, at: int, own: list[int], totals: Iterable[tuple[_Case, IntSet]], stop: Stop
    ) -> list[tuple[int, IntSet]]:
        """The values of a use's variables when its total has, in each case, the given values."""
        use = self.compiled.uses[at]
        valid = _union(use.valid({**case.limits, use.index: values}, stop) for case, values in totals)
        return [(index, valid[index]) for index in own]

    def _outline(
        self,
        at: int,
        own: list[int],
        cases: list[_Case],
        sides: tuple[bool, ...],
        work: int,
        progress: Progress,
        stop: Stop,
    ) -> None:
        """Publish a total's least value, and if `sides` has True its greatest."""
        found, possible = [], []
        for case in cases:
            ends = [case.solutions.end(at, maximise, work, stop) for maximise in sides]
            allowed = case.solutions.totals[at].allowed
            found.append((case, IntSet.of(ends)))
            possible.append((case, allowed & IntSet.between(ends[0], ends[1] if ends[1:] else allowed.high)))
        progress.found(self._used(at, own, found, stop))
        progress.restrict(self._used(at, own, possible, stop))

    def _list(
        self, left: list[int], cases: list[_Case], work: int, progress: Progress, stop: Stop
    ) -> list[int]:
        for at, own in self._uses_among(left, progress):
            with suppress(OverBudget):
                values = [(case, case.solutions.values(at, work // len(cases), stop)) for case in cases]
                progress.settle(self._used(at, own, values, stop))
                left = [index for index in left if index not in own]
        return left


def _union(cases: Iterable[dict[int, IntSet]]) -> dict[int, IntSet]:
    union: dict[int, IntSet] = {}
    for domains in cases:
        union |= {index: union[index] | values for index, values in domains.items()} if union else domains
    return union
