"""Why a decision is impossible, in the modeller's words, and what to retract to allow it."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any

from fdc.analysis.relaxing import only_rules, relaxed
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.core.limits import MAXDOM_HIGH
from fdc.core.text import listing
from fdc.engines.base import CoreFinder, Engine, Stop
from fdc.ir.problem import Problem
from fdc.ir.terms import variables
from fdc.model.decisions import Decision, limits_of
from fdc.model.tree import Item, Limits, Rule
from fdc.session.minimal import minimal_conflict, smallest_repairs

MOST_REPAIRS = 5
_REPAIR_EFFORT = 250
_SECONDS_FOR_WIDE_TEST = 3
_PATIENCE_TESTS = 200
_PATIENCE_SECONDS = 5
"""After both, a reason has hundreds of rules, and nobody is helped by waiting for a few less."""


@dataclass
class Explanation:
    """`decisions` and `rules` are each minimal, and together rule out what was asked."""

    possible: bool
    summary: str
    decisions: list[str] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    repairs: list[list[str]] = field(default_factory=list)
    """Minimal sets of keys to retract, the smallest first."""
    nearest: int | str | None = None
    """For a number, the possible value that is closest to the wish."""
    wish: str | None = None
    """The decision that a repair allows."""
    minimal: bool = True
    """False if a solver's limits left a rule in doubt, or a smaller repair may exist."""

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc explain --json` prints."""
        return {
            "possible": self.possible,
            "summary": self.summary,
            "decisions": self.decisions,
            "rules": [rule_json(rule) for rule in self.rules],
            "repairs": self.repairs,
            "nearest": self.nearest,
            "wish": self.wish,
            "minimal": self.minimal,
        }

    def in_one_line(self) -> str:
        causes = [f"'{text}'" for text in self.decisions]
        causes += [f"{rule.name or repr(rule.text[:100])} (line {rule.span.line})" for rule in self.rules]
        return f"ruled out by {listing(causes)}" if causes else "no value of its type satisfies it"


def rule_json(rule: Rule) -> dict[str, Any]:
    return {"line": rule.span.line, "text": rule.text, "name": rule.name, "description": rule.description}


class Explainer:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._problem = engine.problem

    def explain(
        self, standing: Sequence[Decision], wish: Decision, stop: Stop, *, advise: bool = True
    ) -> Explanation:
        """With `advise`, also find the repairs and the nearest value."""

        def clash(kept: Iterable[Decision]) -> bool:
            return not self._engine.feasible(limits_of([*kept, wish]), stop)

        if not clash(standing):
            return Explanation(True, f"{wish.text} is possible", wish=wish.text)
        decisions = minimal_conflict(
            sorted(standing, key=lambda decision: decision.item is not wish.item), clash
        )
        rules, minimal = self.clashing_rules(limits_of([*decisions, wish]), stop)
        texts = [decision.text for decision in decisions]
        result = Explanation(
            False, f"{wish.text} is impossible", texts, rules, wish=wish.text, minimal=minimal
        )
        if advise and decisions:
            by_item: dict[Item, list[Decision]] = {}
            for decision in standing:
                by_item.setdefault(decision.item, []).append(decision)
            items = list(by_item)
            repairs, smallest = smallest_repairs(
                len(items),
                lambda kept: clash(d for at in kept for d in by_item[items[at]]),
                MOST_REPAIRS,
                _REPAIR_EFFORT,
            )
            result.repairs = [[items[at].key for at in repair] for repair in repairs]
            result.minimal &= smallest
        if advise and wish.item.numeric and len(wish.values.runs) == 1:
            nearest = self._nearest(limits_of(standing), wish, stop)
            result.nearest = None if nearest is None else wish.item.json(nearest)
        return result

    def clashing_rules(self, limits: Limits, stop: Stop) -> tuple[list[Rule], bool]:
        """Rules that leave no product within the limits, and whether each is proved to be needed."""
        finder = self._engine.core_finder(self._relaxed, limits)
        doubts = []
        tests, patience = count(), Stop(_PATIENCE_SECONDS)

        def core(rules: Sequence[int]) -> Sequence[int] | None:
            """A test that is not made, or not answered, keeps rules that may not be needed."""
            endless = next(tests) > _PATIENCE_TESTS and patience.stopped
            for method in filter(None, () if endless else (finder, self._sibling_finder(limits))):
                try:
                    return method(rules, stop)
                except NoAnswer:
                    stop.check()
            doubts.append(rules)
            return None

        rules: Sequence[int] = range(len(self._problem.constraints))
        while finder and (fewer := core(rules)) is not None and len(fewer) < len(rules):
            rules = fewer
        needed = minimal_conflict(self._nearest_first(rules, limits), lambda kept: core(kept) is not None)
        found = [self._problem.model.rules[rule] for rule in needed]
        return sorted(found, key=lambda rule: (rule.span.source.name, rule.span.start)), not doubts

    @cached_property
    def _relaxed(self) -> Problem:
        return relaxed(self._problem)

    def _sibling_finder(self, limits: Limits) -> CoreFinder:
        def core(rules: Sequence[int], stop: Stop) -> Sequence[int] | None:
            problem = only_rules(self._relaxed, rules, limits)
            if problem is None:
                return rules
            # A number that has lost its range can make a test endless.
            wide = any(domain.high - domain.low >= MAXDOM_HIGH for domain in problem.domains)
            with closing(self._engine.sibling(problem)) as engine:
                return (
                    None
                    if engine.feasible({}, Stop(_SECONDS_FOR_WIDE_TEST if wide else None, stop))
                    else rules
                )

        return core

    def _nearest_first(self, rules: Sequence[int], limits: Limits) -> list[int]:
        """The rules by their distance from the limits, so that the reason found is a close one."""
        constraints = self._problem.constraints
        scopes = {rule: variables(constraints[rule].term) for rule in rules}
        touching: dict[int, list[int]] = {}
        for rule, scope in scopes.items():
            for index in scope:
                touching.setdefault(index, []).append(rule)
        order: dict[int, None] = {}
        frontier = list(reversed(list(limits)))
        for index in frontier:
            for rule in touching.pop(index, ()):
                if rule not in order:
                    order[rule] = None
                    frontier += scopes[rule]
        order.update(dict.fromkeys(rules))
        # Ranges go first, which keeps the numbers in most tests small.
        return sorted(order, key=lambda rule: constraints[rule].rule.kind != "range")

    def _nearest(self, limits: Limits, wish: Decision, stop: Stop) -> int | None:
        index = wish.item.index
        domain = self._problem.domains[index]
        domain &= limits.get(index, domain)
        candidates = []
        for below, edge in ((True, wish.values.low), (False, wish.values.high)):
            side = domain and domain & (
                IntSet.between(domain.low, edge) if below else IntSet.between(edge, domain.high)
            )
            try:
                best = self._engine.optimise({**limits, index: side}, index, below, stop) if side else None
            except NoAnswer:
                return None
            if best and not best.proved:
                return None
            if best:
                candidates.append((abs(best.product[index] - edge), best.product[index]))
        return min(candidates)[1] if candidates else None
