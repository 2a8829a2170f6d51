"""The products of a problem as the models of a CNF, and the values whose pairs a sample has to show.

Arithmetic that is too large for clauses is left out of them. The engine then checks each model, so that
every model handed out stands for a product.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Engine, Stop
from fdc.engines.embedded.parts import Part, limited, split
from fdc.engines.embedded.sat.formula import Flags, Formula, Numbers
from fdc.engines.embedded.sat.relaxation import Relaxation
from fdc.ir import terms as t
from fdc.model.tree import Feature, Item, Limits, Product

SMALL_NUMBER = 16
MOST_VALUES = 60_000
"""Covering keeps two bits for each pair."""


def is_sampled(item: Item, domain: IntSet) -> bool:
    if isinstance(item, Feature):
        return not (item.abstract or item.synthetic)
    return not item.numeric or item.present(domain).size <= SMALL_NUMBER


class Space:
    """The limits must leave a product. A value is named by its position in `literals`."""

    def __init__(self, engine: Engine, limits: Limits, stop: Stop) -> None:
        self._engine, self._limits = engine, limits
        problem = engine.problem
        domains = limited(dict(enumerate(problem.domains)), limits)
        sampled = [item for item in problem.model.items if is_sampled(item, domains[item.index])]
        values = [(item, raw) for item in sampled for raw in item.present(domains[item.index])]
        if len(values) > MOST_VALUES:
            raise NoAnswer(f"there are {len(values):,} values to pair, and the limit is {MOST_VALUES:,}")
        self._sampled = {item.index for item in sampled}
        clauses = self._encode(domains, stop)
        self.formula, self.solver = Formula.of(clauses.cnf), clauses.solver
        self._values, self._exact, never = clauses.values, clauses.exact, clauses.never
        self.literals = np.array([self._values[item.index].get(raw, never) for item, raw in values], np.int32)
        self.items = np.array([item.index for item, _ in values], np.int32)
        self.binary = np.array([item.binary for item, _ in values], bool)
        self._raws = [raw for _, raw in values]
        self._meanings = [(index, raw) for index, each in self._values.items() for raw in each]
        self._encoded = np.array([self._values[index][raw] for index, raw in self._meanings], np.int32)
        self._verdicts: dict[bytes, Product | None] = {}

    def find(self, required: Sequence[int], stop: Stop, wishes: Numbers | None = None) -> Flags | None:
        """A model with the required values, and as many wished ones as is easy, the last ones first."""
        assumptions = self.literals[list(required)].tolist()
        if wishes is not None:
            self.solver.prefer(self.literals[wishes])
        if not self.solver.solve(assumptions, stop):
            return None
        model = self.solver.model()
        if self.accepts(model, stop):
            return model
        limits = self._limited(self._limits, required)
        product = self._engine.find(limits, stop)
        if product is None:
            self.solver.native.add_clause([-literal for literal in assumptions])
            return None
        pending = [[] if wishes is None else [at for at in wishes[::-1].tolist() if model[self.literals[at]]]]
        while pending:
            some = pending.pop()
            tighter = self._limited(limits, some)
            granted = all(product[self.items[at]] == self._raws[at] for at in some)
            if found := product if granted else self._engine.find(tighter, stop):
                limits, product = tighter, found
            elif len(some) > 1:
                pending += [some[len(some) // 2 :], some[: len(some) // 2]]
        self.solver.solve([self._values[index][product[index]] for index in self._sampled], stop)
        model = self.solver.model()
        self._verdicts[model[self.literals].tobytes()] = product
        return model

    def accepts(self, model: Flags, stop: Stop) -> bool:
        """Whether some product has the model's values."""
        if self._exact:
            return True
        key = model[self.literals].tobytes()
        if key not in self._verdicts:
            held = compress(self._meanings, model[self._encoded].tolist())
            fixed = {index: IntSet.single(raw) for index, raw in held if index in self._sampled}
            self._verdicts[key] = self._engine.find({**self._limits, **fixed}, stop)
        return self._verdicts[key] is not None

    def product(self, model: Flags) -> Product:
        """The product for an accepted model."""
        if not self._exact:
            product = self._verdicts[model[self.literals].tobytes()]
            assert product is not None
            return product
        values = self._defaults.copy()
        for index, raw in compress(self._meanings, model[self._encoded].tolist()):
            values[index] = raw
        for definition in self._computed:
            known = {
                term: (t.truth if term.is_bool else t.const)(values[term.value])
                for term in t.subterms(definition.args[1:])
                if term.op == "var"
            }
            values[definition.args[0].value] = t.substitute(definition.args[1], known).value
        return values

    def _limited(self, limits: Limits, values: Sequence[int]) -> dict[int, IntSet]:
        return {**limits} | {int(self.items[at]): IntSet.single(self._raws[at]) for at in values}

    def _encode(self, domains: dict[int, IntSet], stop: Stop) -> Relaxation:
        problem, sampled = self._engine.problem, self._sampled
        pieces = split(domains, [constraint.term for constraint in problem.constraints], stop)
        assert pieces is not None
        box = pieces.loose | {i: d for part in pieces.parts for i, d in part.domains.items()}
        self._defaults = [box[index].closest(0) for index in domains]
        whole = Part(box, [constraint for part in pieces.parts for constraint in part.constraints])
        # A price that nothing limits has no say in which pairs are possible.
        self._computed = [whole.definitions[i] for i in reversed(whole.unrestricted(box.keys() - sampled))]
        rules = [constraint for constraint in whole.constraints if constraint not in self._computed]
        return Relaxation(box, map(problem.variable, sorted(sampled)), rules, stop)
