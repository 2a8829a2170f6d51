"""The method for long totals over choices that are too entangled for a graph.

The rules that tie distant groups together are left out of the graph. What is impossible without them is
impossible. What is possible once a few variables are pinned so that they hold is possible. The two sides
bracket the valid domains. Where a tight limit leaves them far apart, further graphs are built that keep the
rules which matter to the open values. That leaves little for CP-SAT.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from random import Random

from fdc.core.intset import FALSE, IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket.clusters import Clusters
from fdc.engines.embedded.graph.method import GraphMethod, long_sums
from fdc.engines.embedded.method import Method, OverBudget, Unfit, Values, WrongShape
from fdc.engines.embedded.parts import Part, is_logic
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.progress import Progress
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

_CLUSTER = 12
_FEW_TIES = 50
_AIMED_CLUSTER = 30
_WORTH_A_GRAPH = 4
"""CP-SAT settles fewer open variables than this sooner than a new graph does."""
_IDLE_ROUNDS = 3
_MOST_ROUNDS = 40

Wish = tuple[int, IntSet]


class BracketMethod(Method):
    exact = False

    def __init__(self, part: Part, stop: Stop) -> None:
        if not long_sums(part):
            raise WrongShape("it has no long total")
        logic = dict.fromkeys(
            constraint for constraint in part.constraints if is_logic(t.subterms([constraint]))
        )
        self._clusters = Clusters(part, logic)
        self._left_out = self._clusters.left_out(list(self._clusters.scopes), _CLUSTER)
        if not self._left_out:
            raise WrongShape("no rule needs to be left out")
        if len(self._left_out) > max(len(self._clusters.scopes) // 2, _FEW_TIES):
            raise WrongShape("most of its rules would be left out")
        # CP-SAT finishes nearly every step of this method, so its slow import is part of preparing.
        import_module("fdc.engines.embedded.search.cpsat")
        self._part = part
        self._graph = self._graph_without(set(self._left_out), {}, stop)
        self._logic = {
            index: part.domains[index] for constraint in logic for index in t.variables(constraint)
        }
        self._sat = SatMethod(Part(self._logic, list(logic)), stop)
        self._tied = self._clusters.variables(self._left_out)
        computed = part.unrestricted(index for index in part.domains if index not in self._logic)
        self._computed = set(computed) if len(logic) + len(computed) == len(part.constraints) else None
        """The variables outside the logic, if they are only computed from it."""

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        pinned = self._pinned(limits, [], set(), stop, rng or Random(0))
        solution = pinned is not None and self._graph.find(pinned, stop, rng)
        if solution or pinned is None or self._graph.find(limits, stop) is None:
            return solution or None
        raise OverBudget("the two sides of the bracket differ")

    def domains(self, limits: Limits, progress: Progress, stop: Stop) -> list[int]:
        valid = self._logical(limits, progress, stop)
        if self._computed is not None and self._computed.isdisjoint(limits):
            progress.settle(valid.items())
            return progress.unsettled(self._part.domains)
        progress.restrict(valid.items())
        inner = None
        with suppress(Unfit):
            pinned = self._pinned({**limits, **valid}, [], set(), stop, Random(0))
            if pinned is not None and self._graph.find(pinned, stop):
                inner = self._graph, pinned
                progress.restrict(self._graph.choices({**limits, **valid}, stop).items())
                for pinned in self._rounds(limits, list(self._logic), progress, stop):
                    progress.found(self._graph.choices(pinned, stop).items())
        with suppress(Unfit):
            for graph, pinned in self._aimed(limits, progress, stop):
                if pinned is None:
                    return graph.domains(self._box(limits, progress), progress, stop)
                inner = graph, pinned
        with suppress(Unfit):
            if inner:
                self._list(*inner, progress, stop, slowly=False)
        return progress.unsettled(self._part.domains)

    def refine(self, limits: Limits, progress: Progress, stop: Stop, left: list[int]) -> list[int]:
        with suppress(Unfit):
            for pinned in self._rounds(limits, left, progress, stop):
                self._list(self._graph, pinned, progress, stop, slowly=True)
        return progress.unsettled(left)

    def extreme(self, limits: Limits, index: int, maximise: bool, scratch: Progress, stop: Stop) -> int:
        """Only an end that a pinned graph reaches as well as the loose one, as is usual at a limit."""
        end = self._graph.extreme(limits, index, maximise, scratch, stop)
        if self.find({**limits, index: IntSet.single(end)}, stop) is None:
            raise OverBudget("the two sides of the bracket differ")
        return end

    def _list(self, graph: GraphMethod, pinned: Limits, progress: Progress, stop: Stop, slowly: bool) -> None:
        if graph.find(pinned, stop):
            scratch = Progress(progress.possible)
            left = graph.domains(pinned, scratch, stop)
            if slowly:
                graph.refine(pinned, scratch, stop, left)
            progress.found(
                [(index, scratch.known[index]) for index in progress.unsettled(self._part.domains)]
            )

    def _aimed(
        self, limits: Limits, progress: Progress, stop: Stop
    ) -> Iterator[tuple[GraphMethod, Limits | None]]:
        """Narrow the bracket by new graphs. Each comes with its pinning, or None if it is exact."""
        from fdc.engines.embedded.bracket.linear import fractional

        rng, advice, before = Random(0), None, len(self._logic) + _WORTH_A_GRAPH
        largest = _AIMED_CLUSTER
        while wanted := set(progress.unsettled(self._logic)):
            box = self._box(limits, progress)
            advice = advice or fractional(self._part, box, stop)
            needed = self._clusters.by_need(box, advice.costs, wanted, rng)
            left_out = self._clusters.left_out(needed, largest)
            if left_out and min(len(wanted), before - len(wanted)) < _WORTH_A_GRAPH:
                return
            try:
                gone = self._clusters.scopes.keys() - set(needed).difference(left_out)
                graph = self._graph_without(gone, self._narrowed(box), stop)
                if not left_out:
                    yield graph, None
                    return
                model = self._model_near(advice.values, self._clusters.variables(left_out), box, stop)
                pinned = self._clusters.pinned(left_out, box, model, wanted, rng)
                if found := graph.choices(pinned, stop):
                    progress.found(found.items())
                    yield graph, pinned
                before = len(wanted)
                if progress.unsettled(self._logic):
                    progress.restrict(graph.choices(box, stop).items())
                    progress.restrict(self._logical(self._box(limits, progress), progress, stop).items())
            except Unfit:
                if largest <= _CLUSTER:
                    return
                largest //= 2

    def _model_near(self, values: dict[int, float], indices: list[int], box: Limits, stop: Stop) -> Values:
        wishes = [(i, IntSet.single(box[i].closest(round(values.get(i, 0))))) for i in indices]
        return self._model_with(self._narrowed(box), wishes, stop)

    def _model_with(self, kept: dict[int, IntSet], wishes: Sequence[Wish], stop: Stop) -> Values:
        """A model of the logic that grants the earlier wishes first. `kept` must allow one."""
        model = self._sat.find(self._granted(kept, wishes, stop), stop)
        assert model is not None
        return model

    def _graph_without(self, ties: Collection[Term], narrowed: Limits, stop: Stop) -> GraphMethod:
        constraints = [constraint for constraint in self._part.constraints if constraint not in ties]
        return GraphMethod(Part({**self._part.domains, **narrowed}, constraints), stop)

    def _logical(self, limits: Limits, progress: Progress, stop: Stop) -> dict[int, IntSet]:
        """The valid domains by the logic alone."""
        scratch = Progress(progress.possible)
        self._sat.domains(self._narrowed(limits), scratch, stop)
        return {index: scratch.possible[index] for index in self._logic}

    def _box(self, limits: Limits, progress: Progress) -> Limits:
        return {**limits, **{index: progress.possible[index] for index in self._logic}}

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
            box = self._box(limits, progress)
            pinned = self._pinned(box, wishes if number else [], set(unsettled), stop, rng)
            if pinned is not None:
                yield pinned
            if sum(progress.open(index).size for index in wanted) == before:
                # Too many wishes at once overrun the limits.
                idle, batch = idle + 1, max(len(wishes) // 6, 1)

    def _pinned(
        self, limits: Limits, wishes: list[Wish], spare: set[int], stop: Stop, rng: Random
    ) -> Limits | None:
        """The limits with enough variables pinned for every tie to hold, if possible not those to `spare`."""
        kept = self._narrowed(limits)
        if self._sat.find(kept, stop) is None:
            return None
        # An option that is pinned off costs nothing, so those are wished for next.
        wished = {index for index, _ in wishes}
        off = [(index, FALSE) for index in self._tied if index not in wished and index not in kept]
        model = self._model_with(kept, wishes + off, stop)
        return self._clusters.pinned(self._left_out, limits, model, spare - wished, rng)

    def _granted(self, kept: dict[int, IntSet], wishes: Sequence[Wish], stop: Stop) -> dict[int, IntSet]:
        together = kept | dict(wishes)
        if not wishes or self._sat.satisfiable(together, stop):
            return together
        half = len(wishes) // 2
        return self._granted(self._granted(kept, wishes[:half], stop), wishes[half:], stop) if half else kept

    def _narrowed(self, limits: Limits) -> dict[int, IntSet]:
        """The limits that bear on the logic."""
        return {index: values for index, values in limits.items() if values != self._logic.get(index, values)}
