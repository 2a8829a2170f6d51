"""The steps that can be undone and redone. A step is the whole set of decisions before it."""

from collections import deque

from fdc.model.decisions import Decision

Decisions = tuple[Decision, ...]

UNDO_STEPS = 200


class History:
    def __init__(self) -> None:
        self._past: deque[Decisions] = deque(maxlen=UNDO_STEPS)
        self._future: list[Decisions] = []

    def leave(self, current: Decisions) -> None:
        """A new step starts from these decisions."""
        self._past.append(current)
        self._future.clear()

    def back(self, current: Decisions) -> Decisions | None:
        if not self._past:
            return None
        self._future.append(current)
        return self._past.pop()

    def forward(self, current: Decisions) -> Decisions | None:
        if not self._future:
            return None
        self._past.append(current)
        return self._future.pop()
