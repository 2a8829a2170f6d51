"""The *ties*, which are rules across groups: which to leave out of a graph, and how to make those hold."""

from collections.abc import Collection, Sequence
from itertools import islice
from random import Random

from fdc.analysis.intervals import Intervals
from fdc.core.graph import connected
from fdc.core.intset import IntSet
from fdc.engines.embedded.method import Values
from fdc.engines.embedded.parts import Part, counted
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

_REACH = 3


class Clusters:
    """A cluster is the groups that some ties join. Small clusters keep a graph small."""

    def __init__(self, part: Part, logic: Collection[Term]) -> None:
        """Only `logic` can be a tie."""
        scopes = {rule: t.variables(rule) for rule in logic}
        groups = connected(part.domains, [scope for rule, scope in scopes.items() if _is_group(rule)])
        self._homes = {index: at for at, (indices, _) in enumerate(groups) for index in indices}
        self._domains = part.domains
        self._spans = {rule: {self._homes[index] for index in scope} for rule, scope in scopes.items()}
        self.scopes = {rule: scope for rule, scope in scopes.items() if len(self._spans[rule]) > 1}
        """The variables of each tie."""

    def left_out(self, ties: Sequence[Term], largest: int) -> list[Term]:
        """Those that would join more than `largest` groups into a cluster, if they are taken in order."""
        clusters: dict[int, set[int]] = {}
        found = []
        for tie in ties:
            joined = set().union(*(clusters.get(at, {at}) for at in self._spans[tie]))
            if len(joined) <= largest:
                clusters.update(dict.fromkeys(joined, joined))
            else:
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
        near = {self._homes[index] for index in wanted}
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


def _is_group(rule: Term) -> bool:
    """Whether it says how many members a group has."""
    guarded = rule.op == "implies" and rule.args[0].op == "var"
    members = rule.args[1] if guarded else rule
    return bool(counted(members)) or (
        guarded and members.op == "or" and not any(a.args for a in members.args)
    )
