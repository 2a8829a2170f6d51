"""A part as clauses, with the way from limits to assumptions, and from literals back to values.

A number that is only tested against constants gets a literal for each stretch of values that no test tells
apart, so its range may be of any size. Arithmetic that is too large is declined before anything is encoded.
"""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from random import Random

import numpy as np

from fdc.analysis.intervals import Intervals
from fdc.core.intset import BOTH, EMPTY, FALSE, TRUE, IntSet
from fdc.emitters.cnf import Cnf, TooLarge
from fdc.engines.base import Stop
from fdc.engines.embedded.method import OverBudget, Values
from fdc.engines.embedded.parts import ClausePart, Part, is_cardinality
from fdc.engines.embedded.sat.formula import Flags, Formula
from fdc.ir.terms import COMPARISONS, Term
from fdc.model.tree import Limits

_FREE_VALUES = 256
"""Beyond this many, a variable's values have to be paid for by rows or lookups, as in a catalogue."""
_VALUES_PER_DATUM = 4
_BOOLEAN = np.array([EMPTY, TRUE, FALSE, BOTH], object)


def encoding_budget(terms: int) -> int:
    """How many combinations of values a part of this size may spend on arithmetic."""
    return 4000 + 8 * terms


class Encoding:
    """Raises `OverBudget`."""

    def __init__(self, part: Part, stop: Stop) -> None:
        self.booleans: dict[int, int] = {}
        """The literal of each Boolean."""
        self.others: dict[int, dict[int, IntSet]] = {}
        """The literals of each other variable, with the values for which they stand."""
        if isinstance(part, ClausePart):
            root = len(part.domains)
            self.booleans = {index: index or root for index in part.domains}
            self.formula = Formula(root, part.clauses.literals + array("i", [root, 0]))
        else:
            self.formula = Formula.of(self._encode(part, stop))
        self._on = np.fromiter(self.booleans.values(), np.int32)
        self.literals = np.concatenate(
            [self._on, -self._on, np.fromiter(chain(*self.others.values()), np.int32)]
        )
        """One for each value or stretch."""

    def literals_of(self, index: int | None) -> list[int]:
        if index in self.booleans:
            return [self.booleans[index], -self.booleans[index]]
        return list(self.others[index]) if index in self.others else []

    def assumptions(self, limits: Limits) -> list[int]:
        found = []
        for index, allowed in limits.items():
            if on := self.booleans.get(index):
                found += [literal for literal, value in ((on, 0), (-on, 1)) if value not in allowed]
                continue
            each = self.others[index]
            inside = dict.fromkeys(literal for literal, values in each.items() if _meet(values, allowed))
            found += inside if len(inside) == 1 else [-literal for literal in each if literal not in inside]
        return found

    def solution(self, model: Flags, limits: Limits, rng: Random | None = None) -> Values:
        solution = dict(zip(self.booleans, model[self._on].view(np.uint8).tolist(), strict=True))
        for index, values in self._values(model, limits):
            solution[index] = rng.randint(*rng.choice(values.runs)) if rng else values.closest(0)
        return solution

    def domains(self, seen: Flags, limits: Limits) -> Iterable[tuple[int, IntSet]]:
        """The values for which some literals stand."""
        booleans = _BOOLEAN[seen[self._on] + 2 * seen[-self._on]].tolist()
        return chain(zip(self.booleans, booleans, strict=True), list(self._values(seen, limits)))

    def _values(self, seen: Flags, limits: Limits) -> Iterator[tuple[int, IntSet]]:
        flags = seen.tobytes()
        for index, each in self.others.items():
            values = IntSet.of_runs(run for on, stretch in each.items() if flags[on] for run in stretch.runs)
            yield index, values & limits.get(index, values)

    def _encode(self, part: Part, stop: Stop) -> Cnf:
        stretches = _stretches(part)
        domains = part.domains | {index: IntSet.of(each) for index, each in stretches.items()}
        cnf = Cnf(domains, _budget(part, domains))
        try:
            for index in domains:
                variable, wide = part.variables[index], stretches.get(index)
                if variable.is_bool:
                    self.booleans[index] = cnf.literal(variable)
                else:
                    self.others[index] = {
                        on: wide[value] if wide else IntSet.single(value)
                        for value, on in cnf.values(variable).items()
                    }
            for at, constraint in enumerate(part.constraints):
                if not at % 64:
                    stop.check()
                cnf.require(constraint)
        except TooLarge:
            raise OverBudget("its arithmetic has too many combinations of values") from None
        return cnf


def _meet(stretch: IntSet, allowed: IntSet) -> bool:
    return stretch.low in allowed or (stretch.only is None and bool(stretch & allowed))


def _tested(term: Term) -> Iterable[tuple[Term, Iterable[IntSet] | None]]:
    """Each argument, with the sets of values against which the term tests it, if that is all it does."""
    if term.op == "in":
        return [(term.args[0], [term.value])]
    if term.op == "table":
        return [(arg, {row[at] for row in term.value.cells}) for at, arg in enumerate(term.args)]
    if term.op in COMPARISONS:
        sides = (term.args, term.args[::-1])
        return [(one, [IntSet.single(other.value)] if other.op == "const" else None) for one, other in sides]
    return [(arg, None) for arg in term.args]


def _stretches(part: Part) -> dict[int, dict[int, IntSet]]:
    """For the variables that are only tested: the stretches of their values, each by its first."""
    cuts = {
        variable: {domain.low, domain.high + 1}
        for index, domain in part.domains.items()
        if not (variable := part.variables[index]).is_bool
    }
    for term in part.terms if cuts else ():
        for arg, sets in () if cuts.keys().isdisjoint(term.args) else _tested(term):
            if sets is None:
                cuts.pop(arg, None)
            elif arg in cuts:
                cuts[arg].update(end for each in sets for low, high in each.runs for end in (low, high + 1))
    found: dict[int, dict[int, IntSet]] = {}
    for variable, ends in cuts.items():
        runs, at = part.domains[variable.value].runs, 0
        found[variable.value] = stretches = {}
        for low, end in pairwise(sorted(ends)):
            inside = []
            while at < len(runs) and runs[at][0] < end:
                inside.append((max(runs[at][0], low), min(runs[at][1], end - 1)))
                if runs[at][1] >= end:
                    break
                at += 1
            if inside:
                stretches[inside[0][0]] = IntSet(tuple(inside))
    return found


def _budget(part: Part, domains: dict[int, IntSet]) -> int:
    """The budget for the clauses. Raises `OverBudget` if an estimate is far above it."""
    bounds, allowed = Intervals(domains), encoding_budget(len(part.terms))
    sizes: dict[Term, int] = {}
    data = combinations = unpaid = 0
    for term in part.terms:
        op = term.op
        if op == "table":
            data += len(term.value.cells) * len(term.args)
        elif op == "in" or op == "lookup":
            data += len(term.value.runs if op == "in" else term.value)
        elif op in COMPARISONS:
            data += 1
        if term.is_bool and op not in ("lt", "le", "gt", "ge"):
            continue
        size, *rest = [sizes.get(arg, 2) for arg in term.args] or [
            domains[term.value].size if op == "var" else 1
        ]
        low, high = bounds(term)
        if op == "var":
            unpaid += max(size - _FREE_VALUES, 0)
        elif op == "if":
            size = sum(rest)
        elif is_cardinality(term):
            size = len(term.args) + 1
        else:
            for other in rest:
                combinations += size * other if min(size, other) > 1 else 0
                size = min(size * other, high - low + 1)
        sizes[term] = min(size, high - low + 1)
    if combinations > 3 * allowed:
        raise OverBudget("its arithmetic has too many combinations of values")
    if unpaid > _VALUES_PER_DATUM * data:
        raise OverBudget("it computes with a number that has too many values")
    return allowed + _VALUES_PER_DATUM * data
