"""Shows many values of a question from one solution, without the solver.

The question gets a whole range, the numbers that formulas define follow by interval arithmetic, and all else
stays. If every constraint then holds for certain, each value of the range is in a product.
"""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fdc.analysis.intervals import Box, Intervals
from fdc.core.graph import strong_components
from fdc.core.intset import IntSet, Run
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Item

_MOST_TRIALS = 120


class _Definition(NamedTuple):
    guard: Term
    formula: Term
    constraint: Term


class Stretcher:
    def __init__(self, items: Sequence[Item], constraints: Sequence[Term], possible: Box) -> None:
        """The constraints need hold only within `possible`."""
        self._possible = possible
        self._definitions: dict[int, list[_Definition]] = defaultdict(list)
        self._users: dict[int, list[Term]] = defaultdict(list)
        needs: dict[int, set[int]] = defaultdict(set)
        for term in constraints:
            for index in t.variables(term):
                self._users[index].append(term)
            guard, body = term.args if term.op == "implies" else (t.TRUE, term)
            if (
                body.op in ("eq", "iff")
                and body.args[0].op == "var"
                and not items[body.args[0].value].question
            ):
                index = body.args[0].value
                self._definitions[index].append(_Definition(guard, body.args[1], term))
                needs[index].update(t.variables(guard), t.variables(body.args[1]))
        components = strong_components(list(needs), lambda index: needs[index] & needs.keys())
        self._order = [(i, needs[i]) for i, *cycle in components if not cycle and i not in needs[i]]

    def values(self, solution: Mapping[int, IntSet], index: int, wanted: IntSet) -> IntSet:
        """Some of the wanted values, each of which a product has. `solution` has one value a variable."""
        moved = {index: None}
        for other, needs in self._order:
            if not needs.isdisjoint(moved):
                moved[other] = None
        constraints = list(dict.fromkeys(term for other in moved for term in self._users[other]))
        found: list[Run] = []
        pending = deque([wanted])
        for _ in range(_MOST_TRIALS):
            if not pending:
                break
            values = pending.popleft()
            verdict = self._holds({**solution, index: values}, list(moved)[1:], constraints)
            if verdict:
                found += values.runs
            elif verdict is None and values.only is None:
                lower = values & IntSet.between(values.low, (values.low + values.high) // 2)
                pending += [lower, values - lower]
        return IntSet.of_runs(found)

    def _holds(
        self, box: dict[int, IntSet], following: Sequence[int], constraints: Sequence[Term]
    ) -> bool | None:
        """Whether the constraints hold everywhere in the box, or nowhere. None if that is not seen."""
        # Nothing reads a variable before its turn, so the intervals that are remembered stay right.
        bounds, used, certain = Intervals(box), set(), True
        for index in following:
            for guard, formula, constraint in self._definitions[index]:
                if bounds(guard)[0]:
                    values = bounds.values(formula)
                    box[index] = values & self._possible[index]
                    if not box[index]:
                        return False
                    certain &= box[index] == values
                    used.add(constraint)
                    break
        for term in constraints:
            low, high = (1, 1) if term in used else bounds(term)
            if not high:
                return False
            certain &= bool(low)
        return True if certain else None
