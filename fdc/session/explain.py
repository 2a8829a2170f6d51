"""Why a decision is impossible, in the modeller's words, and what to retract to allow it."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.core.errors import NoAnswer
from fdc.core.intset import IntSet
from fdc.core.text import listing
from fdc.engines.base import Engine, Stop
from fdc.model.decisions import Decision, limits_of
from fdc.model.tree import Item, Limits, Rule
from fdc.session.clashes import Clashes
from fdc.session.minimal import minimal_conflict, smallest_repairs
from fdc.session.rows import MOST_ROWS, rows_that_matter
from fdc.session.suggestion import currency

MOST_REPAIRS = 5
_REPAIR_EFFORT = 250
_REPAIR_SECONDS = 0.5
_FOLDED_REPAIR_SECONDS = 0.15
_MOST_FORMULAS = 10
_MOST_OPERANDS = 60
"""A number that rests on more has them folded away unsorted: trying each would take seconds."""

Clash = Callable[[Iterable[Decision]], bool]


class Need(NamedTuple):
    """What a computed number, such as the price, would have to be for the wish."""

    key: str
    value: int | str
    bound: Literal["least", "most"]
    unit: str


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
    """False if a rule is in doubt, or a smaller repair may exist."""
    needs: Need | None = None
    formulas: list[Rule] = field(default_factory=list)
    """Those of the `rules` that only work out a limited number. A front end folds them away."""
    rows: dict[int, list[Span]] = field(default_factory=dict)
    """By the index of a table's rule: the rows that matter."""
    source: Source | None = None
    """The model's own file."""

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc explain --json` prints."""
        formulas = set(self.formulas)
        return {
            "possible": self.possible,
            "summary": self.summary,
            "decisions": self.decisions,
            "rules": [
                rule_json(rule) | {"formula": rule in formulas} | _rows_json(self.rows.get(rule.index))
                for rule in self.rules
            ],
            "repairs": self.repairs,
            "nearest": self.nearest,
            "wish": self.wish,
            "minimal": self.minimal,
            "needs": self.needs and self.needs._asdict(),
        }

    def place(self, span: Span) -> str:
        if self.source is None or span.source.name == self.source.name:
            return f"line {span.line}"
        return f"{os.path.basename(span.source.name)}:{span.line}"

    def in_one_line(self) -> str:
        causes = [f"'{text}'" for text in self.decisions]
        rules = [rule for rule in self.rules if rule not in self.formulas]
        causes += [f"{rule.name or repr(rule.text[:100])} ({self.place(rule.span)})" for rule in rules]
        causes += ["the model's formulas"] if self.formulas else []
        return f"ruled out by {listing(causes)}" if causes else "no value of its type satisfies it"


def rule_json(rule: Rule) -> dict[str, Any]:
    return _span_json(rule.span) | {"text": rule.text, "name": rule.name, "description": rule.description}


def row_text(span: Span) -> str:
    return " ".join(span.text.split())


def _span_json(span: Span) -> dict[str, Any]:
    return {"file": os.path.basename(span.source.name), "line": span.line}


def _rows_json(rows: Sequence[Span] | None) -> dict[str, Any]:
    if rows is None:
        return {}
    shown = [_span_json(span) | {"text": row_text(span)} for span in rows[:MOST_ROWS]]
    return {"rows": shown, "more_rows": len(rows) - len(shown)}


class Explainer:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._problem = engine.problem
        self._clashes = Clashes(engine)

    def explain(
        self, standing: Sequence[Decision], wish: Decision, stop: Stop, *, advise: bool = True
    ) -> Explanation:
        """With `advise`, also find the repairs, the nearest value and what a limited number would need."""
        clash = self._clash_test(wish, stop)
        if not clash(standing):
            return Explanation(True, f"{wish.text} is possible", wish=wish.text)
        # A budget is blamed only if nothing else is at fault.
        unlimited = [d for d in standing if d.item is wish.item or not _is_figure(d.item)]
        suspects = unlimited if len(unlimited) < len(standing) and clash(unlimited) else standing
        decisions = minimal_conflict(sorted(suspects, key=lambda d: d.item is not wish.item), clash)
        result = Explanation(False, f"{wish.text} is impossible", [d.text for d in decisions], wish=wish.text)
        limited = [d.item for d in (wish, *decisions) if _is_figure(d.item)]
        figures = sorted(dict.fromkeys(limited), key=lambda item: item is not self._problem.model.price)
        if advise:
            result.needs = next(filter(None, (self._need(f, [*standing, wish], stop) for f in figures)), None)
        if need := result.needs:
            result.summary += f": {need.key} would be at {need.bound} {need.value} {need.unit}".rstrip()
        folded = self._add_rules(result, figures, limits_of([*decisions, wish]), wish.item, stop)
        if advise and decisions:
            # Under a budget on a long calculation, each test of a repair is a hard question.
            budgets = [d.item for d in standing if _is_figure(d.item)]
            seconds = _FOLDED_REPAIR_SECONDS if folded else _REPAIR_SECONDS
            self._add_repairs(
                result, standing, clash, Stop(seconds) if folded or self._formulas(budgets)[2] else None
            )
        if advise and wish.item.numeric:
            result.nearest = self._nearest(limits_of(standing), wish, stop)
        return result

    def clashing_rules(self, limits: Limits, stop: Stop) -> tuple[list[Rule], bool]:
        """Rules that leave no product within the limits, and whether each is proved to be needed."""
        return self._clashes.minimal(limits, stop)

    def _clash_test(self, wish: Decision, stop: Stop) -> Clash:
        """Whether some decisions rule the wish out. Earlier answers settle their subsets and supersets."""
        answers: list[tuple[frozenset[Decision], bool]] = []

        def clash(decisions: Iterable[Decision]) -> bool:
            stop.check()
            kept = list(decisions)
            asked = frozenset(kept)
            for earlier, answer in answers:
                if earlier <= asked if answer else asked <= earlier:
                    return answer
            answers.append((asked, not self._engine.feasible(limits_of([*kept, wish]), stop)))
            return answers[-1][1]

        return clash

    def _add_rules(
        self, result: Explanation, figures: Sequence[Item], limits: Limits, wished: Item, stop: Stop
    ) -> bool:
        """Returns whether the formulas were too many to sort out."""
        model = self._problem.model
        formulas, definitions, many = self._formulas(figures)
        if many:
            result.rules, result.formulas = self._clashes.besides(formulas, limits, stop)
            result.minimal = False
        else:
            result.rules, result.minimal = self._clashes.minimal(limits, stop)
            budget = result.needs and result.needs.key != wished.key
            result.formulas = [rule for rule in result.rules if budget and rule in definitions]
        result.source = model.root.span.source
        for rule in result.rules:
            if rule.kind == "table" and rule not in result.formulas:
                relaxed = self._clashes.relaxed
                result.rows[rule.index] = rows_that_matter(relaxed, rule, result.rules, limits, wished, stop)
        return many

    def _formulas(self, figures: Sequence[Item]) -> tuple[set[int], list[Rule], bool]:
        """The rules behind some figures, the definitions among them, and whether they are too many."""
        rules = self._problem.model.rules
        formulas = self._clashes.formulas([item.index for item in figures]) if figures else set()
        definitions = [rules[at] for at in formulas if rules[at].kind == "definition"]
        operands = {part.value for rule in definitions for part in rule.expr.walk() if part.op == "ref"}
        return formulas, definitions, len(definitions) > _MOST_FORMULAS or len(operands) > _MOST_OPERANDS

    def _add_repairs(
        self, result: Explanation, standing: Sequence[Decision], clash: Clash, patience: Stop | None
    ) -> None:
        by_item: dict[Item, list[Decision]] = {}
        for decision in standing:
            by_item.setdefault(decision.item, []).append(decision)
        items = list(by_item)
        repairs, smallest = smallest_repairs(
            len(items),
            lambda kept: clash(d for at in kept for d in by_item[items[at]]),
            MOST_REPAIRS,
            _REPAIR_EFFORT,
            patience,
        )
        result.repairs = [[items[at].key for at in repair] for repair in repairs]
        result.minimal &= smallest

    def _need(self, item: Item, decisions: Sequence[Decision], stop: Stop) -> Need | None:
        """A number's value nearest to its limit, if all its values lie on one side of that."""
        limits = limits_of(decisions)
        allowed = item.present(limits.pop(item.index))
        limits[item.index] = domain = item.present(self._problem.domains[item.index])
        for maximise in (False, True) if allowed and domain else ():
            if allowed.low <= domain.low if maximise else allowed.high >= domain.high:
                continue
            with suppress(NoAnswer):
                best = self._engine.optimise(limits, item.index, maximise, stop)
                if best is None or not best.proved:
                    return None
                raw = best.product[item.index]
                if raw < allowed.low if maximise else raw > allowed.high:
                    unit = currency(item.look, best.product) or item.look.unit or getattr(item, "unit", "")
                    return Need(item.key, _number(item, raw), "most" if maximise else "least", unit)
        return None

    def _nearest(self, limits: Limits, wish: Decision, stop: Stop) -> int | str | None:
        item, index = wish.item, wish.item.index
        wanted = wish.values if len(wish.values.runs) == 1 else item.present(wish.values)
        if item.absent is not None and wish.text == f"{item.spelling} = {item.written(item.absent)}":
            # That number is out of range like its neighbours, but no decision can hold it.
            wanted = IntSet.single(item.absent)
        if len(wanted.runs) != 1:
            return None
        domain = item.present(self._problem.domains[index])
        domain &= limits.get(index, domain)
        candidates = []
        for below, edge in ((True, wanted.low), (False, wanted.high)):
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
        return _number(item, min(candidates)[1]) if candidates else None


def _is_figure(item: Item) -> bool:
    return item.numeric and not item.question


def _number(item: Item, raw: int) -> int | str:
    return raw if item.type == "int" else item.written(raw)
