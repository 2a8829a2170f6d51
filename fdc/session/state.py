"""One moment of a configuration: the decisions, and what is known of their consequences."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from fdc.core.errors import Conflict
from fdc.core.intset import BOTH, EMPTY, FALSE, TRUE, IntSet
from fdc.core.memory import building
from fdc.engines.progress import is_ready
from fdc.model.decisions import Decision
from fdc.model.tree import Item, Model

Status = Literal["ok", "void", "conflict", "unknown"]
Mark = Literal["decided", "consequence", "incomplete", "open"]

_BOOLEANS = {EMPTY.runs: (), FALSE.runs: (False,), TRUE.runs: (True,), BOTH.runs: (False, True)}


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """For every item, `known[index] <= valid domain <= possible[index]`, in raw values."""

    model: Model
    status: Status
    decisions: Sequence[Decision]
    known: Sequence[IntSet]
    possible: Sequence[IntSet]
    running: bool
    """Whether more values may still arrive."""
    error: str = ""
    """Why the computation ended early."""
    focus: int | None = None

    @cached_property
    def unsettled(self) -> list[Item]:
        """The items with values that are not yet decided either way."""
        rows = zip(self.model.items, self.known, self.possible, strict=True)
        return [item for item, known, possible in rows if known is not possible and known != possible]

    @property
    def complete(self) -> bool:
        return not self.unsettled

    @cached_property
    def ready(self) -> bool:
        """Whether every question's valid domain, and the lowest price, are exact."""
        return self.complete or is_ready(self.model, self.focus, self.known, self.possible)

    @cached_property
    def decided(self) -> frozenset[Item]:
        return frozenset(decision.item for decision in self.decisions)

    def open(self, item: Item) -> IntSet:
        return self.possible[item.index] - self.known[item.index]

    def absent(self, item: Item) -> bool:
        """Whether it is an attribute of a part that is left out."""
        return item.absent is not None and self.possible[item.index].only == item.absent

    def mark(self, item: Item) -> Mark:
        """A consequence is a single value left. It is incomplete while others may still be found."""
        if item in self.decided:
            return "decided"
        if self.absent(item) or item.present(self.possible[item.index]).only is not None:
            return "consequence"
        return "open" if item.present(self.known[item.index]).only is None else "incomplete"

    def product(self) -> list[int] | None:
        """The raw values, once every item has just one."""
        values = [domain.only for domain in self.possible]
        return None if None in values or self.status != "ok" else [value or 0 for value in values]

    def changes(self, before: "State") -> list[Item]:
        """The items whose domains are proved to differ from those of an earlier state."""
        rows = zip(self.model.items, before.known, before.possible, self.known, self.possible, strict=True)
        return [
            item
            for item, was, might, now, may in rows
            if was is not may and not (was <= may and now <= might)
        ]

    def refusing(self, conflict: Conflict) -> dict[str, Any]:
        """`as_dict` for the state that a refused decision has left as it was."""
        status = "void" if self.status == "void" else "conflict"
        return self.as_dict() | {"status": status, "refused": conflict.decision, "error": str(conflict)}

    @building()
    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc domains --json` prints."""
        domains = {
            item.key: [*_BOOLEANS[known.runs]] if item.binary else item.json_set(known)
            for item, known in zip(self.model.items, self.known, strict=True)
        }
        unsettled = {item.key: item.json_set(self.open(item)) for item in self.unsettled}
        if self.model.root.synthetic:
            del domains[self.model.root.key]
            unsettled.pop(self.model.root.key, None)
        result: dict[str, Any] = {"status": self.status, "complete": not unsettled, "ready": self.ready}
        result |= {"domains": domains, "open": unsettled}
        return result | {"error": self.error} if self.error else result

    def __repr__(self) -> str:
        return f"<State {self.status}, {'complete' if self.complete else 'incomplete'}>"
