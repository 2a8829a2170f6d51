"""Counts products, also for each value, and draws them uniformly. Independent pieces multiply.

A piece is compiled or tabulated without the decisions if that is quick, so that later questions cost one
pass. Otherwise what the decisions leave of it is tried. What remains then is counted by Ganak, sampled by
rejection, or listed. Every budget counts work and not time, so a seed always gives the same sample.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress, islice
from random import Random

from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Census, Stop
from fdc.engines.embedded.choice import Methods
from fdc.engines.embedded.counting.piece import (
    BRIEF_EFFORT,
    EFFORT_BEFORE_GANAK,
    MOST_EFFORT,
    Piece,
    count_hard,
)
from fdc.engines.embedded.graph.method import GraphMethod
from fdc.engines.embedded.method import FEW_VALUES, Unfit
from fdc.engines.embedded.parts import Part, Split, is_logic, limited, split
from fdc.engines.embedded.population import Columns, Population, completed, draws
from fdc.engines.embedded.table.method import TableMethod
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.model.tree import Limits, Product

_KEPT = 16
"""Of the pieces that only some decisions leave."""
_BATCH = 1_000
_TRIES_FOR_ONE = 20_000
"""Rejection gives up at a lower rate."""


@dataclass
class _Factors:
    """Independent sets of solutions. The parts in `computed` lack only their computed variables."""

    loose: dict[int, IntSet] = field(default_factory=dict)
    easy: list[tuple[Part, Population]] = field(default_factory=list)
    hard: list[Piece] = field(default_factory=list)
    computed: list[Part] = field(default_factory=list)


class EmbeddedCensus(Census):
    """Of `methods`, graph and table may be used."""

    def __init__(self, problem: Problem, methods: Methods = (GraphMethod, TableMethod)) -> None:
        self._problem, self._methods = problem, methods
        self._whole: list[Split | None] = []
        self._reduced: dict[tuple[Part, frozenset[int]], tuple[bool, Split | None]] = {}
        self._pieces: dict[object, Piece] = {}
        self._recent: dict[object, Piece] = {}

    def count(self, limits: Limits, features: bool, stop: Stop) -> int:
        shown = {feature.index for feature in self._problem.model.features} if features else None
        factors = self._factors(limits, (), shown, stop)
        if factors is None:
            return 0
        found = math.prod(
            each.size for index, each in factors.loose.items() if shown is None or index in shown
        )
        found *= math.prod(population.count for _, population in factors.easy)
        for piece in factors.hard:
            found = found and found * count_hard(piece, stop)
        return found

    def each(self, limits: Limits, stop: Stop) -> dict[int, dict[int, int]]:
        wanted = {item.index for item in self._problem.model.items if not item.numeric}
        factors = self._factors(limits, wanted, None, stop)
        if factors is None:
            return {index: {} for index in sorted(wanted)}
        populations = factors.easy.copy()
        for piece in factors.hard:
            found = piece.population({}, wanted & piece.part.domains.keys(), MOST_EFFORT, stop)
            populations.append((piece.part, found or piece.listed("count each value", stop)))
        total = math.prod(each.size for each in factors.loose.values())
        total *= math.prod(population.count for _, population in populations)
        if not total:
            return {index: {} for index in sorted(wanted)}
        shares = {
            i: dict.fromkeys(each, total // each.size) for i, each in factors.loose.items() if i in wanted
        }
        for part, population in populations:
            rest = total // population.count
            try:
                own = population.each(wanted & part.domains.keys(), stop)
            except Unfit as reason:
                raise NoAnswer(f"cannot count each value: {reason}") from None
            shares |= {
                i: {value: n * rest for value, n in sorted(each.items()) if n} for i, each in own.items()
            }
        return dict(sorted(shares.items()))

    def sample(self, limits: Limits, size: int, seed: int | None, stop: Stop) -> list[Product]:
        factors, rng = self._factors(limits, (), None, stop), Random(seed)
        products: list[Product] = []
        for start in range(0, size if factors else 0, _BATCH):
            columns = factors and self._draw(factors, min(_BATCH, size - start), rng, stop)
            if not columns:
                return []
            rows = zip(*(columns[index] for index in range(len(self._problem.domains))), strict=True)
            while some := list(islice(rows, 50)):
                stop.check()
                products += some
        return products

    def _factors(
        self, limits: Limits, wanted: Collection[int], shown: Collection[int] | None, stop: Stop
    ) -> _Factors | None:
        """None if there is plainly no product."""
        problem = self._problem
        if not self._whole:
            terms = []
            for constraint in () if problem.void else problem.constraints:
                terms.append(constraint.term)
                stop.check()
            self._whole.append(None if problem.void else split(dict(enumerate(problem.domains)), terms, stop))
        factors = _Factors()
        return factors if self._gather(self._whole[0], limits, wanted, shown, True, factors, stop) else None

    def _gather(
        self,
        pieces: Split | None,
        limits: Limits,
        wanted: Collection[int],
        shown: Collection[int] | None,
        lasting: bool,
        factors: _Factors,
        stop: Stop,
    ) -> bool:
        """Add to the factors; false if there is no solution. No decision has shaped `lasting` pieces."""
        if pieces is None:
            return False
        factors.loose |= limited(pieces.loose, limits)
        if not all(factors.loose[index] for index in pieces.loose if index in limits):
            return False
        for part in pieces.parts:
            stop.check()
            own = {
                i: limits[i] for i, domain in part.domains.items() if i in limits and not domain <= limits[i]
            }
            # If every free variable is shown, the computed ones tell no two solutions apart.
            whole = shown is None or all(
                index in shown or index in part.definitions for index in part.domains
            )
            visible = None if whole else [index for index in part.domains if index in (shown or ())]
            kept = frozenset(i for i in part.definitions if i in own or i in wanted or i in (visible or ()))
            reduced = self._reduced if lasting and len(self._reduced) < 10_000 else {}
            if (part, kept) not in reduced:
                computed = [] if is_logic(part.terms) else part.unrestricted(part.definitions.keys() - kept)
                reduced[part, kept] = bool(computed), part.without(computed, stop) if computed else None
            if reduced[part, kept][0]:
                factors.computed.append(part)
                if not self._gather(reduced[part, kept][1], own, wanted, shown, lasting, factors, stop):
                    return False
                continue
            piece, asked = self._piece(part, visible, lasting), {i for i in part.domains if i in wanted}
            effort = BRIEF_EFFORT if own else EFFORT_BEFORE_GANAK
            if population := (whole or not own) and piece.population(own, asked, effort, stop):
                factors.easy.append((part, population))
                if not population.count:
                    return False
            elif not own:
                factors.hard.append(piece)
            elif not self._gather(
                split(limited(part.domains, own), part.constraints, stop),
                {},
                wanted,
                shown,
                False,
                factors,
                stop,
            ):
                return False
        return True

    def _piece(self, part: Part, shown: list[int] | None, lasting: bool) -> Piece:
        key = tuple(part.domains.items()), tuple(part.constraints), None if shown is None else tuple(shown)
        piece = self._pieces.get(key) or self._recent.pop(key, None) or Piece(part, shown, self._methods)
        if lasting and len(self._pieces) < len(self._problem.domains) + _KEPT:
            self._pieces[key] = piece
        elif key not in self._pieces:
            self._recent = dict(list(self._recent.items())[-_KEPT:]) | {key: piece}
        return piece

    def _draw(self, factors: _Factors, size: int, rng: Random, stop: Stop) -> Columns | None:
        columns = {}
        for index, values in factors.loose.items():
            stop.check()
            columns[index] = draws(values, size, rng)
        try:
            for _, population in factors.easy:
                columns |= population.sample(size, rng, stop)
            for piece in factors.hard:
                if (some := self._draw_hard(piece, size, rng, stop)) is None:
                    return None
                columns |= some
        except Unfit as reason:
            raise NoAnswer(f"cannot draw a uniform sample: {reason}") from None
        for part in reversed(factors.computed):
            completed(part, columns, size, stop)
        return columns

    def _draw_hard(self, piece: Piece, size: int, rng: Random, stop: Stop) -> Columns | None:
        population = piece.population({}, set(), MOST_EFFORT, stop)
        if not population and (columns := self._accepted(piece.part, size, rng, stop)):
            return columns
        population = population or piece.listed("draw a uniform sample", stop)
        return population.sample(size, rng, stop) if population.count else None

    def _accepted(self, part: Part, size: int, rng: Random, stop: Stop) -> Columns | None:
        """Draws that ignore the rules on computed numbers, kept if they meet them. None if too few do."""
        computed: set[int] = set()
        for index, definition in part.definitions.items():
            if not definition.args[0].is_bool or not computed.isdisjoint(t.variables(definition)):
                computed.add(index)
        rules = [rule for rule in part.constraints if computed.isdisjoint(t.variables(rule))]
        # Without computed numbers, it is the rules on several wide numbers that no method follows.
        wide = {index for index, domain in part.domains.items() if domain.size > FEW_VALUES}
        rules = [
            rule for rule in rules if rule.op == "table" or len(wide.intersection(t.variables(rule))) < 2
        ]
        rest = split({i: each for i, each in part.domains.items() if i not in computed}, rules, stop)
        factors = _Factors()
        if len(rules) == len(part.constraints) or not self._gather(rest, {}, (), None, False, factors, stop):
            return None
        found: Columns = {index: [] for index in part.domains}
        batch = max(min(10 * _BATCH, 1_000_000 // len(part.domains)), 1)
        tries = kept = 0
        while kept < size:
            columns = self._draw(factors, batch, rng, stop) if tries < _TRIES_FOR_ONE * (kept + 3) else None
            if columns is None:
                return None
            valid = completed(part, columns, batch, stop, judge=True)
            for index, column in found.items():
                column += compress(columns[index], valid)
            tries, kept = tries + batch, kept + sum(valid)
        return {index: column[:size] for index, column in found.items()}
