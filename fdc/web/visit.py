"""One request's use of a session. Its decisions replace whatever the session was used for before."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic_core import to_json

from fdc.core.errors import Conflict, InputError, NoAnswer
from fdc.core.intset import EMPTY
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, combined
from fdc.session.choosing import staying
from fdc.session.explain import Explanation
from fdc.session.quote import Quote
from fdc.session.session import Session
from fdc.session.state import State
from fdc.session.suggestion import Suggestion
from fdc.web.hiding import Veil
from fdc.web.jobs import Tell
from fdc.web.settings import Settings

Json = dict[str, Any]


@dataclass
class Visit:
    """Whatever its methods return has passed the veil."""

    veil: Veil
    settings: Settings
    session: Session
    stop: Stop
    tell: Tell

    @property
    def decisions(self) -> list[str]:
        return self.veil.own(self.session.decisions)

    def decide(self, texts: Sequence[str], choose: str | None = None) -> Conflict | None:
        """Make the decisions up to the first that is refused. An unreadable one raises `InputError`."""
        read = [self.read(f"decisions[{at}]", text) for at, text in enumerate(texts)]
        if choose is not None:
            stay = staying(combined((), read), self.read("choose", choose))
            texts = [*(decision.text for decision in stay), choose]
        conflict = self.session.decide_all(self.veil.pinned(texts), timeout=self.stop)
        if conflict and not self.veil.own([conflict.decision]):
            return Conflict("the model has no product")
        return conflict and self.veil.refusal(conflict)

    def insist(self, texts: Sequence[str]) -> None:
        if conflict := self.decide(texts):
            raise conflict

    def read(self, field: str, text: str) -> Decision:
        try:
            return self.veil.reader.decision(text)
        except InputError as error:
            raise InputError(f"{field}: {error}") from None

    def failure(self, error: NoAnswer | str) -> str:
        return self.veil.message(str(error), "the solver gave no answer")

    def state(self, state: State, conflict: Conflict | None = None) -> Json:
        answer = self._domains(state.refusing(conflict) if conflict else state.as_dict())
        if state.error and not conflict:
            answer["error"] = self.failure(state.error)
        own = set(self.veil.own(decision.text for decision in state.decisions))
        decisions = [decision for decision in state.decisions if decision.text in own]
        answer["decisions"] = [decision.text for decision in decisions]
        answer["decided"] = [decision.item.key for decision in decisions]
        return answer

    def ignorance(self, error: NoAnswer) -> Json:
        """The state of decisions that could not be checked: every value is open."""
        listed, model = self.veil.listed, self.session.model
        domains = zip(model.items, self.session.engine.problem.domains, strict=True)
        everything = [listed.get(item, values) for item, values in domains]
        nothing = [EMPTY] * len(everything)
        return self._domains(
            State(model, "unknown", (), nothing, everything, False, self.failure(error)).as_dict()
        )

    def explanation(self, found: Explanation, *, wished: bool) -> Json:
        """A repair that frees a secret enum counts only if its default will do."""
        answer, standing = self.veil.explanation(found, wished=wished), self.decisions
        secrets = {item.key for item in self.veil.listed}

        def works(keys: list[str]) -> bool:
            kept = [text for text in standing if self.veil.reader.decision(text).item.key not in keys]
            return len(standing) - len(kept) >= len(keys) and not self.decide(kept, answer["wish"])

        return answer | {
            "repairs": [keys for keys in answer["repairs"] if secrets.isdisjoint(keys) or works(keys)]
        }

    def suggestion(self, suggestion: Suggestion) -> Json:
        answer, price = suggestion.as_dict(), self.session.model.price
        if answer["product"]:
            answer["product"] = self.veil.keyed(answer["product"])
        if "changes" in answer:
            answer["changes"] = self.veil.figures(answer["changes"])
        return answer if not price or self.veil.shows(price) else answer | {"price": None}

    def quote(self, *, estimate: bool = False) -> Quote:
        quote, price = self.session.quote(estimate=estimate, timeout=self.stop), self.session.model.price
        shown = not price or self.veil.shows(price)
        return replace(quote, decisions=self.decisions, price=quote.price if shown else None)

    def _domains(self, answer: Json) -> Json:
        unsettled = self.veil.keyed(answer["open"])
        return answer | {
            "complete": not unsettled,
            "domains": self.veil.keyed(answer["domains"]),
            "open": unsettled,
        }


def line(answer: Json) -> bytes:
    return to_json(answer) + b"\n"
