"""The result of a comparison. As a key, 0 stands for a lost product or a rise, and 1 for the reverse."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fdc.model.tree import Rule
from fdc.session.explain import rule_json
from fdc.session.saved import Values

Relation = Literal["same", "fewer", "more", "different", "unknown"]


@dataclass
class Example:
    """A product of one model, and why the other has none like it."""

    product: Values
    rules: list[Rule] = field(default_factory=list)
    lacks: str = ""
    """Says which value the other model does not have at all."""


class PriceChange(NamedTuple):
    amount: Any
    """Positive, written as JSON gives a price."""
    old: Values
    new: Values


class Misfit(NamedTuple):
    """The decisions of a saved configuration that fit only the old model, each with the reason."""

    file: str
    dropped: list[tuple[str, str]]


@dataclass
class Difference:
    added: list[str]
    removed: list[str]
    changed: list[str]
    """Names whose type changed, or that are asked in one model and computed in the other."""
    priced: bool = False
    examples: dict[int, Example | None] = field(default_factory=dict)
    """None where it is proved that there is none."""
    prices: dict[int, PriceChange] = field(default_factory=dict)
    proved: set[int] = field(default_factory=set)
    """Where the price change is the largest, or there is none."""
    saved: list[Misfit] = field(default_factory=list)
    error: str = ""
    """Why something is unknown."""

    @property
    def relation(self) -> Relation:
        if len(self.examples) < 2:
            return "unknown"
        if self.examples[0]:
            return "different" if self.examples[1] else "fewer"
        return "more" if self.examples[1] else "same"

    @property
    def same(self) -> bool | None:
        """Whether products and prices are the same. None if that is unknown."""
        return False if self.prices or any(self.examples.values()) else None if self.error else True

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc diff --json` prints."""
        result: dict[str, Any] = {"relation": self.relation}
        for at, name in enumerate(("lost", "gained")):
            example = self.examples.get(at)
            result[name] = example and example.product
            result[f"{name}_because"] = example and {
                "rules": list(map(rule_json, example.rules)),
                "lacks": example.lacks or None,
            }
        rise, fall = (change._asdict() if (change := self.prices.get(at)) else None for at in (0, 1))
        result |= {"added": self.added, "removed": self.removed, "changed": self.changed}
        result["price"] = (
            {"rise": rise, "fall": fall, "proved": len(self.proved) == 2} if self.priced else None
        )
        result["saved"] = [
            {"file": file, "fits": not dropped, "dropped": [{"decision": d, "reason": r} for d, r in dropped]}
            for file, dropped in self.saved
        ]
        return result | {"error": self.error} if self.error else result
