"""Runs the tests that a model carries. A statement with no answer in time neither passes nor fails."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from fdc.core.diagnostics import Span
from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.ir.terms import variables
from fdc.lowering.scaling import condition
from fdc.model.decisions import Decision, limits_of
from fdc.model.expr import Expr
from fdc.model.tree import Check, Item, Product, Scenario
from fdc.session.conditions import Conditions
from fdc.session.explain import Explainer, Explanation
from fdc.session.session import Session

_ADVICE_SECONDS = 3
_MOST_VALUES = 12


@dataclass
class Failure:
    span: Span
    message: str
    actual: dict[Item, str] = field(default_factory=dict)
    """The values of what the statement mentions: in a product that contradicts it, or all that are left."""
    reason: Explanation | None = None

    @property
    def statement(self) -> str:
        return " ".join(self.span.text.split()).removesuffix(";")

    def as_dict(self) -> dict[str, Any]:
        return {
            "file": self.span.source.name,
            "line": self.span.line,
            "statement": self.statement,
            "message": self.message,
            "actual": {item.key: text for item, text in self.actual.items()},
            "reason": self.reason and self.reason.as_dict(),
        }


@dataclass
class Outcome:
    scenario: Scenario
    status: Literal["passed", "failed", "unknown"] = "passed"
    failures: list[Failure] = field(default_factory=list)
    seconds: float = 0

    def as_dict(self) -> dict[str, Any]:
        span = self.scenario.span
        place = {"name": self.scenario.name, "file": span.source.name, "line": span.line}
        return place | {"status": self.status, "failures": [failure.as_dict() for failure in self.failures]}


class Tester:
    def __init__(self, session: Session, stop: Stop) -> None:
        self._session = session
        self._stop = stop
        self._conditions = Conditions(session.engine)
        self._explainer = Explainer(session.engine)

    def run(self, scenario: Scenario) -> Outcome:
        """A test starts with no decisions. It goes on after a wrong expectation, and ends at a refusal."""
        outcome, start = Outcome(scenario), time.perf_counter()
        self._session.replace([])
        for check in scenario.checks:
            try:
                self._stop.check()
                failure = self._expect(check, check.expr) if check.expr else self._act(check)
            except NoAnswer as error:
                outcome.status = "failed" if outcome.failures else "unknown"
                outcome.failures.append(Failure(check.span, str(error)))
                break
            if failure:
                outcome.status = "failed"
                outcome.failures.append(failure)
                if not check.expr:
                    break
        outcome.seconds = time.perf_counter() - start
        return outcome

    def _act(self, check: Check) -> Failure | None:
        session = self._session
        try:
            for text in check.decisions:
                session.decide(text, timeout=self._stop)
            if check.kind == "complete":
                session.complete(timeout=self._stop)
        except Conflict as conflict:
            failure = Failure(check.span, str(conflict))
            with suppress(NoAnswer):
                failure.reason = (
                    session.explain(conflict.decision, timeout=self._patience())
                    if conflict.decision
                    else None
                )
            return failure
        except InputError as error:
            return Failure(check.span, str(error))
        return None

    def _expect(self, check: Check, expr: Expr) -> Failure | None:
        found = self._example(expr, check.kind != "expect")
        if found is None and check.kind != "possible":
            void = not self._session.decisions and self._session.solve(timeout=self._stop).status == "void"
            return Failure(check.span, "the model has no product") if void else None
        if found is not None and check.kind == "possible":
            return None
        items = [self._session.model.items[index] for index in sorted(variables(condition(expr)))]
        items = items[:_MOST_VALUES]
        if found is None:
            state = self._session.domains(self._patience())
            left = {item: state.possible[item.index] for item in items if not state.open(item)}
            return Failure(check.span, "it holds in no product", _texts(left), self._why_not(expr))
        actual = _texts({item: IntSet.single(found[item.index]) for item in items})
        if check.kind == "impossible":
            return Failure(check.span, "it holds in this product", actual)
        if self._example(expr, True) is not None:
            return Failure(check.span, "it holds in some products, but not in this one", actual)
        # The reason for a wrong figure would list every choice and every formula.
        figure = any(item.numeric and not item.question for item in items)
        return Failure(check.span, "it does not hold", actual, None if figure else self._why_not(expr))

    def _example(self, expr: Expr, wanted: bool) -> Product | None:
        limits = limits_of(self._session.state.decisions)
        return self._session._ask(partial(self._conditions.example, expr, wanted, limits), self._stop)

    def _why_not(self, expr: Expr) -> Explanation | None:
        """Only a condition that amounts to some decisions can be explained."""
        cases, model = self._conditions.cases(expr, True), self._session.model
        if not cases or len(cases) > 1 or not cases[0]:
            return None
        *others, wish = (Decision(model.items[index], values, "") for index, values in cases[0].items())
        standing = [*self._session.state.decisions, *others]
        with suppress(NoAnswer):
            question = partial(self._explainer.explain, standing, wish, advise=False)
            reason = self._session._ask(question, self._patience())
            reason.summary, reason.wish = "it is impossible", None
            reason.decisions = [text for text in reason.decisions if text]
            return reason
        return None

    def _patience(self) -> Stop:
        return Stop(_ADVICE_SECONDS, self._stop)


def _texts(values: dict[Item, IntSet]) -> dict[Item, str]:
    return {item: item.show_set(own) if item.present(own) else "absent" for item, own in values.items()}
