"""Answers every question about a part of any shape: first from the walk, then from CP-SAT.

CP-SAT is not incremental, so it is asked as little as possible, and only about the constraints that bear on
the question. Where the numbers are too large for it, the domains are cut: what it finds there stands, and
what it does not find stays unknown.
"""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from random import Random

import numpy as np

from fdc.analysis.fitting import cut_to_fit
from fdc.core.errors import Interrupted, NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array
from fdc.engines.embedded.method import FEW_VALUES, Values
from fdc.engines.embedded.parts import Part, limited
from fdc.engines.embedded.search.cpmodel import LARGEST
from fdc.engines.embedded.search.cpsat import TOO_LARGE, Prover
from fdc.engines.embedded.search.fitting import Formulas, beyond, fits, narrowed
from fdc.engines.embedded.search.slices import SlicedProver, long_variable
from fdc.engines.embedded.search.variants import Guesses
from fdc.engines.embedded.search.walk import KEPT, Solutions, Walk
from fdc.engines.progress import Progress
from fdc.ir import terms as t
from fdc.model.tree import Limits, Model

_KEPT_MODELS = 48
_FEW_SOLUTIONS = 40
_PROVED_AT_ONCE = 24


def search_of(part: Part, model: Model | None) -> "Search | None":
    """The search that serves a part under any limits, unless its numbers are too large for that."""
    return Search(part, model) if fits(part) else None


def search_within(part: Part, limits: Limits, stop: Stop, model: Model | None = None) -> "Search":
    """The search of a part that does not fit, for one set of limits, which may make its numbers smaller."""
    smaller = narrowed(part, limits, stop)
    if smaller is None:
        return Search(Part({index: IntSet.single(0) for index in part.domains}, [t.FALSE]))
    if fits(smaller):
        return Search(smaller, model)
    cut = cut_to_fit(smaller.domains, smaller.constraints, LARGEST)
    if cut is None:
        raise NoAnswer(TOO_LARGE)
    return Search(Part(cut, smaller.constraints), model, smaller.domains)


def solutions(part: Part, limits: Limits, stop: Stop) -> Generator[Values, None, None]:
    """Every solution once."""
    return search_within(part, limits, stop).solutions(stop)


class Search:
    """`uncut` are the domains from which those of the part were cut, if they were."""

    def __init__(
        self, part: Part, model: Model | None = None, uncut: dict[int, IntSet] | None = None
    ) -> None:
        self._part, self._tree = part, model
        self._exact = uncut is None
        self._bounds = uncut or part.domains
        self._models: dict[frozenset[int], Prover | SlicedProver] = {}
        self._formulas = Formulas(part)

    def find(self, limits: Limits, stop: Stop, rng: Random | None = None) -> Values | None:
        found = None if rng else self._known.stored(limits)
        if found is None or not found.shape[1]:
            found = self._find(limits, stop, rng, _FEW_SOLUTIONS)
        return None if found is None else self._known.values(found[:, 0])

    def find_any(self, limits: Limits, wishes: Mapping[int, IntSet], stop: Stop) -> Values | None:
        """A solution in which some variable has a value that is wished for it."""
        found = self._any(wishes, limits, limits, stop)
        if found is None:
            self._trust_absence()
            return None
        return self._known.values(found)

    def optimise(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> tuple[Values, bool] | None:
        """The best solution, and whether it is proved the best."""
        found = self._best(limits, index, maximise, stop)
        return found and (self._known.values(found[0]), found[1])

    def least(self, variants: Sequence[Limits], index: int, stop: Stop) -> Iterator[tuple[int, int | None]]:
        """The position of each variant with the variable's least value there. The domains must be uncut."""
        guesses, domain = Guesses(self._known, variants, index), self._part.domains[index]
        pending = list(range(len(variants)))
        common = {i: values for i, values in variants[0].items() if all(v.get(i) == values for v in variants)}
        model = self._model({index, *(i for limits in variants for i in limits)}, stop)
        optima: list[Array] = []
        wrong: int | None = 0
        size = _PROVED_AT_ONCE
        while pending:
            if wrong is not None:
                pending.remove(wrong)
                best = self._best(variants[wrong], index, False, stop)
                if best and not best[1]:
                    stop.check()
                    raise NoAnswer("the embedded solver gave up")
                yield wrong, best and guesses.keep(wrong, best[0])
                optima += [best[0]] if best else []
            if optima and pending:
                guesses.improve(np.array(pending[:size]), np.array([optima[0], *optima[:0:-1]]).T, stop)
            wishes = {}
            for at in pending[:size]:
                own = {i: values for i, values in variants[at].items() if i not in common}
                cheaper = beyond(domain, int(guesses.least[at]), False)
                wishes[at] = own | {index: cheaper & own.get(index, domain)}
            try:
                better = wishes and model.find_any(common, list(wishes.values()), stop, briefly=True)
            except NoAnswer:
                # On some models a joint proof takes longer than the single ones together.
                stop.check()
                wrong, size = pending[0], max(size // 3, 1)
                continue
            if better:
                wrong = next(at for at, wish in wishes.items() if all(better[i] in wish[i] for i in wish))
            else:
                wrong, pending = None, pending[size:]
                yield from ((at, guesses.keep(at)) for at in wishes)

    def solutions(self, stop: Stop) -> Generator[Values, None, None]:
        yield from Prover(self._part, stop).solutions({}, stop)
        self._trust_absence()

    def lowest(self, price: int, prices: IntSet, limits: Limits, progress: Progress, stop: Stop) -> None:
        """Make the least of some of a number's values exact."""
        if not self._exact:
            return
        best = self._best({**self._proved(limits, progress), price: prices}, price, False, stop)
        stop.check()
        lower = prices
        if best:
            value = int(best[0][self._known.circuit.row[price]])
            progress.found([(price, IntSet.single(value))])
            lower = prices & IntSet.between(prices.low, value - 1 if best[1] else prices.low - 1)
        progress.restrict([(price, progress.possible[price] - lower)])

    def settle(
        self,
        wanted: Sequence[int],
        limits: Limits,
        price: int | None,
        progress: Progress,
        stop: Stop,
        most: int,
    ) -> None:
        """Settle the variables with at most `most` open values, and the ends of the others."""
        progress.restrict(limited({index: self._bounds[index] for index in wanted}, limits).items())
        walk = Walk(self._known, limits, wanted, most, price, progress, stop)
        found = self._find(limits, stop)
        assert found is not None
        walk.start_from(found)
        missed: set[int] = set()
        wanted = sorted(wanted, key=self._known.circuit.row.__getitem__)
        while pending := progress.unsettled(wanted):
            wishes = {i: values for i in pending if (values := progress.open(i)).size <= most}
            aims = [i for i in pending if self._exact and i in wishes and i in missed]
            wide = [i for i in pending if self._exact and i not in wishes]
            # Lowest values are what people look at, and a highest one within a budget can be very hard.
            aims += [i for i in wide if progress.possible[i].low not in progress.known[i]]
            aims += [] if aims or wishes else [i for i in wide if not progress.outlined(i)]
            if aims:
                index = aims[0]
                found = self._outermost(index, index in wishes, limits, progress, stop)
            elif wishes:
                # The walk has usually shown all that there is, so the rest is refuted in one call.
                found = self._any(wishes, limits, self._proved(limits, progress), stop)
                if found is None and not self._exact:
                    return
                if found is None:
                    progress.restrict([(index, progress.known[index]) for index in wishes])
                else:
                    row = self._known.circuit.row
                    missed.update(
                        i for i, v in wishes.items() if v.size > FEW_VALUES and found[row[i], 0] in v
                    )
            else:
                return
            if found is not None:
                walk.start_from(found)

    @cached_property
    def _known(self) -> Solutions:
        return Solutions(self._part, self._tree)

    def _find(self, limits: Limits, stop: Stop, rng: Random | None = None, most: int = KEPT) -> Array | None:
        """Some solutions."""
        if not self._admits(limits):
            return None
        if not rng and (known := self._known.within(limits, stop, most)).shape[1]:
            return known
        hints = {
            index: domain.closest(rng.randint(domain.low, domain.high) if rng else 0)
            for index, domain in self._part.domains.items()
            if index not in self._part.definitions
        }
        solution = self._model(limits, stop).find(limits, hints, stop, bool(rng))
        if solution is None:
            self._trust_absence()
            return None
        return self._known.completed(solution, limits, stop)

    def _best(self, limits: Limits, index: int, maximise: bool, stop: Stop) -> tuple[Array, bool] | None:
        if not self._admits(limits):
            return None
        known, row = self._known.within(limits, stop, _FEW_SOLUTIONS), self._known.circuit.row[index]
        better = self._bounds[index] & limits.get(index, self._bounds[index])
        best = None
        if known.shape[1]:
            best = known[:, known[row].argmax() if maximise else known[row].argmin()]
            better &= beyond(better, int(best[row]), maximise)
            if not better:
                return best, True
        try:
            model = self._model([*limits, index], stop)
            solution, proved = model.optimise({**limits, index: better}, index, maximise, stop)
        except Interrupted:
            if best is None:
                raise
            return best, False
        if solution:
            # The time may be up, and the solution is worth a moment more.
            best = self._known.completed(solution, limits, Stop())[:, 0]
            return best, not beyond(better, solution[index], maximise) or (proved and self._exact)
        if best is None:
            self._trust_absence()
            return None
        self._known.add(best[:, None])
        return best, self._exact

    def _outermost(
        self, index: int, inside: bool, limits: Limits, progress: Progress, stop: Stop
    ) -> Array | None:
        """A solution with the lowest or highest open value, which refutes those beyond it.

        Only with `inside` does it look between the known values.
        """
        known, possible, values = progress.known[index], progress.possible[index], progress.open(index)
        highest = possible.low in known or (inside and possible.high not in known)
        if not inside:
            values = beyond(values, known.high if highest else known.low, highest) if known else values
        best = self._best({**self._proved(limits, progress), index: values}, index, highest, stop)
        if best:
            value = int(best[0][self._known.circuit.row[index]])
            progress.found([(index, IntSet.single(value))])
            if not best[1]:
                stop.check()
                raise NoAnswer("the embedded solver gave up")
            values = beyond(values, value, highest)
        progress.restrict([(index, possible - values)])
        return best and best[0][:, None]

    def _any(self, wishes: Mapping[int, IntSet], limits: Limits, proved: Limits, stop: Stop) -> Array | None:
        model = self._model([*limits, *wishes], stop)
        solution = model.find_any(proved, [{index: values} for index, values in wishes.items()], stop)
        return None if solution is None else self._known.completed(solution, limits, stop)

    def _proved(self, limits: Limits, progress: Progress) -> Limits:
        """The limits, and what is already proved of the inputs."""
        inputs = self._known.circuit.inputs
        domains, possible = self._part.domains, progress.possible
        tighter = {i: possible[i] for i in inputs if i not in limits and not domains[i] <= possible[i]}
        return tighter | {i: values & possible[i] if i in inputs else values for i, values in limits.items()}

    def _admits(self, limits: Limits) -> bool:
        if all(self._part.domains[index] & values for index, values in limits.items()):
            return True
        if all(self._bounds[index] & values for index, values in limits.items()):
            self._trust_absence()
        return False

    def _model(self, named: Iterable[int], stop: Stop) -> Prover | SlicedProver:
        needed = self._formulas.needed(named)
        model = self._models.pop(needed, None)
        if model is None:
            part = self._formulas.only(needed)
            model = Prover(part, stop) if long_variable(part) is None else SlicedProver(part)
        self._models = dict(list(self._models.items())[-_KEPT_MODELS:]) | {needed: model}
        return model

    def _trust_absence(self) -> None:
        """That there is no solution within cut domains proves nothing."""
        if not self._exact:
            raise NoAnswer(TOO_LARGE)
