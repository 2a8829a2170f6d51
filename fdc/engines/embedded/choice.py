"""Chooses the method that prepares a part once and then answers from what it has built."""

import logging
import time
from collections.abc import Sequence

from fdc.core.errors import Interrupted
from fdc.engines.base import Stop
from fdc.engines.embedded.bracket.method import BracketMethod
from fdc.engines.embedded.method import Method, OverBudget, Unfit
from fdc.engines.embedded.parts import ClausePart, Part
from fdc.engines.embedded.sat.method import SatMethod
from fdc.engines.embedded.sums.cut import long_sums
from fdc.engines.embedded.sums.method import SumsMethod
from fdc.engines.embedded.table.method import TableMethod

Methods = Sequence[type[Method]]
METHODS: Methods = (SatMethod, TableMethod, SumsMethod, BracketMethod)

log = logging.getLogger("fdc")


def in_order(part: Part, methods: Methods) -> list[type[Method]]:
    """The rule: SAT for logic and small domains; else tables, unless there is a long total; else sums."""
    if isinstance(part, ClausePart):
        return [SatMethod]
    order = (SatMethod, SumsMethod, BracketMethod, TableMethod) if long_sums(part) else METHODS
    return [method for method in dict.fromkeys((*order, *methods)) if method in methods]


class Choice:
    """Tries each method once. `name` is the part's in the log."""

    def __init__(self, part: Part, methods: Methods, name: str) -> None:
        self.method: Method | None = None
        self._part, self._name = part, name
        self._untried = in_order(part, methods)
        self._hurried = False

    def soon(self, stop: Stop) -> Method | None:
        """The method, unless preparing it would keep a user waiting for longer than `search` does."""
        if self.method or self._hurried:
            return self.method
        # SAT is never put off, since nothing else is as quick on logic.
        self._try(stop, SatMethod)
        try:
            return self.method or self.at_last(Stop(0.15 + len(self._part.terms) / 2000, stop))
        except Interrupted:
            stop.check()
            self._hurried = True
            log.info("%s: %s is put off until the state is ready", self._name, name_of(self._untried[0]))
            return None

    def at_last(self, stop: Stop) -> Method | None:
        """The method, however long it takes to prepare."""
        while self._untried and not self.method:
            self._try(stop, self._untried[0])
        return self.method

    def _try(self, stop: Stop, method: type[Method]) -> None:
        if method not in self._untried:
            return
        start = time.perf_counter()
        try:
            self.method = method(self._part, stop)
            outcome = "is the first that fits"
        except Unfit as reason:
            outcome = (
                f"{'is over budget' if isinstance(reason, OverBudget) else 'has the wrong shape'}: {reason}"
            )
        self._untried.remove(method)
        log.info("%s: %s %s (%s)", self._name, name_of(method), outcome.rstrip(": "), since(start))


def name_of(method: type[Method]) -> str:
    return method.__name__.removesuffix("Method").lower()


def since(start: float) -> str:
    return f"{1000 * (time.perf_counter() - start):.0f} ms"
