"""The rules that tie distant groups together: which to leave out of a chain, and how to make them hold."""

from collections.abc import Collection, Sequence
from itertools import islice
from random import Random

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import Unfit, Values
from fdc.engines.embedded.parts import Part, counted
from fdc.engines.embedded.sums.chain import piece_spans
from fdc.engines.embedded.sums.cut import cut, long_sums
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

_REACH = 3


class Ties:
    def __init__(self, part: Part, logic: Collection[Term], stop: Stop) -> None:
        """Only `logic` can be a tie, and no group is."""
        totals = long_sums(part)
        if not totals:
            raise Unfit
        feeding = cut(part, totals, stop).feeding
        spans, self._homes = piece_spans(feeding, totals, stop)
        self._domains = part.domains
        self._spans = {c: spans[c] for c in feeding.constraints if len(spans[c]) > 1 and not counted(c)}
        self._firm = [constraint for constraint in self._spans if constraint not in logic]
        self.scopes = {tie: t.variables(tie) for tie in self._spans if tie in logic}

    def left_out(self, ties: Sequence[Term], largest: int) -> list[Term]:
        """Those that would join more than `largest` pieces into a cluster, if they are taken in order."""
        clusters: dict[int, set[int]] = {}
        found = []
        for tie in (*self._firm, *ties):
            joined = set().union(*(clusters.get(at, {at}) for at in self._spans[tie]))
            if len(joined) <= largest:
                clusters.update(dict.fromkeys(joined, joined))
            elif tie in self.scopes:
                found.append(tie)
        return found

    def by_need(
        self, box: Limits, costly: Collection[Term], wanted: Collection[int], rng: Random
    ) -> list[Term]:
        """The ties that can still fail: the `costly` ones, then outward from the wanted variables."""
        bounds = Intervals({**self._domains, **box})
        live = [tie for tie in self.scopes if not bounds(tie)[0]]
        rng.shuffle(live)
        order = dict.fromkeys(tie for tie in live if tie in costly)
        order |= dict.fromkeys(tie for tie in live if any(index in wanted for index in self.scopes[tie]))
        near = {at for index in wanted for at in self._homes.get(index, ())}
        for _ in range(_REACH):
            ring = [tie for tie in live if not near.isdisjoint(self._spans[tie])]
            order |= dict.fromkeys(ring)
            near.update(at for tie in ring for at in self._spans[tie])
        return list(order | dict.fromkeys(live))

    def variables(self, ties: Sequence[Term]) -> list[int]:
        return list(dict.fromkeys(index for tie in ties for index in self.scopes[tie]))

    def pinned(
        self, ties: Sequence[Term], limits: Limits, model: Values, spare: Collection[int], rng: Random
    ) -> Limits:
        """The limits with variables pinned as in the model until the ties hold, those to `spare` last."""
        box = {i: self._domains[i] & limits.get(i, self._domains[i]) for i in self.variables(ties)}
        for tie in ties:
            scope = self.scopes[tie]
            if Intervals(box)(tie)[0]:
                continue
            order = sorted(scope, key=lambda index: (index in spare, model[index], rng.random()))
            alone = (
                i
                for i in order
                if Intervals({j: box[j] for j in scope} | {i: IntSet.single(model[i])})(tie)[0]
            )
            for index in [*islice(alone, 1)] or scope:
                box[index] = IntSet.single(model[index])
        return {**limits, **box}
