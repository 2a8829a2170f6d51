"""Finds rules that together leave no product within some limits.

The rules found always suffice. Leaving out a range can make a number so wide that a test would never end.
Such a test is not made, and its rules are then kept without a proof that they are needed.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import closing, suppress
from functools import cache, cached_property
from itertools import count

from fdc.analysis.relaxing import only_rules, relaxed
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Engine, Stop
from fdc.ir.problem import Problem
from fdc.ir.terms import Term, subterms, variables
from fdc.model.evaluate import evaluate
from fdc.model.tree import TREE_KINDS, Item, Limits, Product, Rule
from fdc.session.finish import outputs
from fdc.session.minimal import minimal_conflict

_PATIENCE_TESTS = 200
_PATIENCE_SECONDS = 5
"""After both, a reason has hundreds of rules, and nobody is helped by waiting for a few less."""
_FOLDING_SECONDS = 0.2
_WIDE_SECONDS = 0.3
_WIDE = 200_000
_LEAST_MARGIN = 1000
_CURVED = frozenset({"mul", "div", "mod", "min", "max", "abs"})


class Clashes:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._problem = engine.problem

    @cached_property
    def relaxed(self) -> Problem:
        return relaxed(self._problem)

    def minimal(self, limits: Limits, stop: Stop) -> tuple[list[Rule], bool]:
        """The rules, and whether each is proved to be needed."""
        finder = self._engine.core_finder(self.relaxed, limits)
        trials = _Trials(self._engine, self.relaxed, limits)
        doubts = []
        tests, patience = count(), Stop(_PATIENCE_SECONDS)

        def by_trial(rules: Sequence[int], stop: Stop) -> Sequence[int] | None:
            return rules if trials.solution(rules, stop) is None else None

        def core(rules: Sequence[int]) -> Sequence[int] | None:
            stop.check()
            endless = next(tests) > _PATIENCE_TESTS and patience.stopped
            for method in filter(None, () if endless else (finder, by_trial)):
                try:
                    return method(rules, stop)
                except NoAnswer:
                    stop.check()
            doubts.append(rules)
            return None

        rules: Sequence[int] = range(len(self._problem.constraints))
        with suppress(NoAnswer):
            while finder and (fewer := finder(rules, stop)) is not None and len(fewer) < len(rules):
                rules = fewer
        needed = minimal_conflict(self._nearest_first(rules, limits), lambda kept: core(kept) is not None)
        return self._in_source_order(needed), not doubts

    def formulas(self, items: Collection[int]) -> set[int]:
        """The rules that compute or bound these items, and in turn all that those read."""
        defining: dict[int, list[int]] = {}
        for at, (_, rule) in enumerate(self._problem.constraints):
            for item in subjects(rule):
                defining.setdefault(item.index, []).append(at)
        found: set[int] = set()
        pending = list(items)
        for index in pending:
            for at in defining.pop(index, ()):
                found.add(at)
                pending += variables(self._problem.constraints[at].term)
        return found

    def besides(self, formulas: set[int], limits: Limits, stop: Stop) -> tuple[list[Rule], list[Rule]]:
        """The rules, and those of them that are not worth reading. The formulas and the tree are all kept.

        Each solution of the rules so far shows which to add. If that is not quick, no rule is singled out.
        """
        rules = self._problem.model.rules
        given = [at for at, rule in enumerate(rules) if at in formulas or rule.kind in TREE_KINDS]
        others = sorted(set(range(len(rules))).difference(given))
        trials = _Trials(self._engine, self.relaxed, limits)
        added: list[int] = []
        try:
            # The first trial may have to import a solver, so the clock starts after it.
            solution = trials.solution(given, Stop(2 * _FOLDING_SECONDS, stop))
            soon = Stop(_FOLDING_SECONDS, stop)
            while solution is not None:
                added += [at for at in others if not evaluate(rules[at].expr, solution)]
                solution = trials.solution(given + added, soon)
        except NoAnswer:
            stop.check()
            return (everything := self._in_source_order(given + others)), everything
        with suppress(NoAnswer):
            for at in added[::-1]:
                fewer = [other for other in added if other != at]
                added = fewer if trials.solution(given + fewer, soon) is None else added
        plain = [at for at in added if subjects(rules[at])]
        return self._in_source_order(given + added), self._in_source_order(given + plain)

    def _in_source_order(self, rules: Sequence[int]) -> list[Rule]:
        found = [self._problem.model.rules[rule] for rule in rules]
        return sorted(found, key=lambda rule: (rule.span.source.name, rule.span.start))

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


def subjects(rule: Rule) -> list[Item]:
    """The attributes that a rule computes or bounds."""
    if rule.kind in ("definition", "range", "maxdom") and rule.subject:
        return [rule.subject]
    return [item for item, _ in outputs(rule)]


class _Trials:
    """Solves subsets of the rules, each with a sibling engine unless an earlier solution will do."""

    def __init__(self, engine: Engine, relaxed: Problem, limits: Limits) -> None:
        self._engine = engine
        self._relaxed = relaxed
        self._limits = limits
        self._solutions: list[Product] = []
        self._holds = cache(lambda at, rule: evaluate(relaxed.model.rules[rule].expr, self._solutions[at]))
        self._patient = True

    def solution(self, rules: Sequence[int], stop: Stop) -> Product | None:
        for at, solution in enumerate(self._solutions):
            if all(self._holds(at, rule) for rule in rules):
                return solution
        problem = only_rules(self._relaxed, rules, self._limits)
        if problem is None:
            return None
        if not self._wide(problem):
            return self._solve(problem, stop)
        near = self._near(problem, rules)
        if near and (found := self._solve(near, Stop(None if self._patient else _WIDE_SECONDS, stop))):
            return found
        if not self._patient or _may_crawl([term for term, _ in problem.constraints], self._wide(problem)):
            raise NoAnswer("without their ranges, these numbers are too wide to leave rules out")
        self._patient = False
        found = self._solve(problem, Stop(_WIDE_SECONDS, stop))
        self._patient = True
        return found

    def _solve(self, problem: Problem, stop: Stop) -> Product | None:
        with closing(self._engine.sibling(problem)) as engine:
            found = engine.find({}, stop)
        self._solutions += [found] if found else []
        return found

    def _wide(self, problem: Problem) -> list[int]:
        """The numbers that are wide only because rules were left out."""
        usual = self._engine.problem.domains
        return [
            index
            for index, domain in enumerate(problem.domains)
            if domain.high - domain.low > max(_WIDE, 4 * (usual[index].high - usual[index].low))
        ]

    def _near(self, problem: Problem, rules: Sequence[int]) -> Problem | None:
        """The problem with its wide numbers near their usual values: the questions first, then the rest."""
        limits, items = dict(self._limits), problem.model.items
        for everything in (False, True):
            for index in self._wide(problem):
                if everything or items[index].question:
                    usual, domain = self._engine.problem.domains[index], problem.domains[index]
                    margin = min(max(usual.high - usual.low, _LEAST_MARGIN), _WIDE // 4)
                    low, high = domain.closest(usual.low), domain.closest(usual.high)
                    limits[index] = domain & IntSet.between(low - margin, high + margin)
            smaller = only_rules(self._relaxed, rules, limits)
            if smaller is None:
                return None
            problem = smaller
        return problem


def _may_crawl(terms: Sequence[Term], wide: Sequence[int]) -> bool:
    """Whether wide numbers lie on a cycle that is not linear.

    A solver then moves a bound round the cycle one step at a time. It neither looks at the clock nor frees
    memory until it has crossed the whole range.
    """
    groups = {index: index for index in wide}
    cyclic = curved = False
    for term in terms:
        uses: Counter[Term] = Counter([term])
        parts = subterms([term])
        for part in reversed(parts):
            uses.update({arg: uses[part] * part.args.count(arg) for arg in part.args})
        own = [part for part in parts if part.op == "var" and part.value in groups]
        met = {groups[part.value] for part in own}
        cyclic |= len(met) < sum(uses[part] for part in own)
        curved |= bool(own) and any(part.op in _CURVED for part in parts)
        groups = {index: min(met) if group in met else group for index, group in groups.items()}
    return cyclic and curved
