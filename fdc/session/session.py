"""The session: a history of decisions, over an engine that works out their consequences in the background.

The decisions always leave a product. Methods may be called from any thread. A `timeout` is in seconds, or a
`Stop` with which another thread can cancel the call; when it runs out, a call that has no partial answer to
give raises `NoAnswer` and changes nothing.
"""

import threading
import weakref
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Self, TypeVar

from fdc.core.errors import Conflict, InputError
from fdc.core.files import StrPath
from fdc.core.intset import IntSet
from fdc.core.text import listing
from fdc.engines import open_engine
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, combined, limits_of
from fdc.model.tree import Limits, Model
from fdc.pipeline import lower
from fdc.session import anomalies, saved
from fdc.session.computation import Computation, differences
from fdc.session.explain import Explainer, Explanation
from fdc.session.finish import decisions_for, finished_product
from fdc.session.fitting import accepted_count, what_fits
from fdc.session.reading import Reader
from fdc.session.solutions import Solutions, best_product, list_products
from fdc.session.state import State
from fdc.session.why import why
from fdc.session.worker import Worker

T = TypeVar("T")
Timeout = float | Stop | None
Decisions = tuple[Decision, ...]

UNDO_STEPS = 200
_KEPT_COMPUTATIONS = 6
_POLL_SECONDS = 0.04
_WHY_SECONDS = 2


class Session:
    def __init__(self, model: Model, solver: str | None = None, *, eager: bool = True) -> None:
        """Unless `eager`, the valid domains are computed only when they are asked for."""
        self.model = model
        self.reader = Reader(model)
        self.engine = open_engine(lower(model), solver)
        self._eager = eager
        self._explainer = Explainer(self.engine)
        self._lock = threading.RLock()
        self._worker = Worker(self.engine)
        self._close = weakref.finalize(self, self._worker.close)
        self._current = self._ground = Computation(self.engine.problem, ())
        self._recent: deque[Computation] = deque(maxlen=_KEPT_COMPUTATIONS)
        self._past: deque[Decisions] = deque(maxlen=UNDO_STEPS)
        self._future: list[Decisions] = []
        self._resume()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop all work. No solver process outlives this call."""
        self._close()

    # Decisions

    @property
    def decisions(self) -> list[str]:
        return [decision.text for decision in self._current.decisions]

    def decide(self, decision: str, *, retracting: Iterable[str] = (), timeout: Timeout = None) -> None:
        """Make a decision, or raise `Conflict`. `retracting` applies a repair in the same step."""
        wish = self.reader.decision(decision)
        with self._lock:
            standing = self._without(retracting)
            after = combined(standing, [wish])
            if not self._feasible(limits_of(after), timeout):
                raise Conflict(self._refusal(wish, after[:-1]), wish.text)
            self._step(after)

    def retract(self, name: str) -> None:
        """Take back every decision on a name."""
        with self._lock:
            self._step(self._without([name]))

    def replace(self, decisions: Iterable[str], *, timeout: Timeout = None) -> None:
        """Make these the decisions, in one step, or raise `Conflict`."""
        after = combined((), map(self.reader.decision, decisions))
        with self._lock:
            if after and not self._feasible(limits_of(after), timeout):
                raise Conflict("these decisions leave no product")
            self._step(after)

    def decide_all(self, decisions: Iterable[str], *, timeout: Timeout = None) -> Conflict | None:
        """Start afresh and make these decisions in order, in one step, up to the first that is refused."""
        wishes = [self.reader.decision(text) for text in decisions]
        stop = self._stop(timeout)

        with self._lock:
            accepted = accepted_count(wishes, lambda limits: self._feasible(limits, stop), stop)
            standing = combined((), wishes[:accepted])
            self._step(standing)
            if accepted == len(wishes):
                return None
            wish = wishes[accepted]
            return Conflict(self._refusal(wish, combined(standing, [wish])[:-1]), wish.text)

    def undo(self) -> bool:
        """Take back the last step. Returns whether there was one."""
        return self._travel(self._past, self._future)

    def redo(self) -> bool:
        return self._travel(self._future, self._past)

    # Valid domains

    @property
    def state(self) -> State:
        """What is known right now. It never waits."""
        return self._current.state()

    def domains(self, timeout: Timeout = None) -> State:
        """Wait until the computation ends or the time runs out."""
        stop = self._stop(timeout)
        while not self._keep_computing().finished.wait(_POLL_SECONDS / 4) and not stop.stopped:
            pass
        return self.state

    async def updates(self) -> AsyncIterator[State]:
        """Growing states, ending with the last one. After a new decision it goes on with the new states."""
        import asyncio

        shown, pause = None, 0.002
        while True:
            current = self._keep_computing()
            version = (current, current.progress.version)
            if current.finished.is_set() or self._worker.closing.cancelled:
                yield current.state()
                if current is self._current:
                    return
            elif version != shown:
                shown = version
                yield current.state()
            await asyncio.sleep(pause)
            pause = min(2 * pause, _POLL_SECONDS)

    def pause(self) -> None:
        """Stop computing the valid domains until they are next asked for."""
        self._current.pause()

    def focus(self, name: str | None) -> None:
        """Compute this item's domain before the others."""
        self._current.progress.focus = None if name is None else self.reader.item(name).index

    # Reasons

    def explain(self, decision: str, *, timeout: Timeout = None) -> Explanation:
        """Whether a decision is possible; if not, why, and what to retract to allow it."""
        wish = self.reader.decision(decision)
        standing = [earlier for earlier in self._current.decisions if earlier.survives(wish)]
        return self._ask(lambda stop: self._explainer.explain(standing, wish, stop), timeout)

    def why(self, question: str, *, timeout: Timeout = None) -> Explanation:
        """Why a decision is impossible or forced, or why a name has no other values."""
        state = self.domains(Stop(_WHY_SECONDS, self._stop(timeout)))
        return self._ask(
            lambda stop: why(self._explainer, self.reader, question, state.decisions, state.possible, stop),
            timeout,
        )

    # Products

    def solve(
        self,
        limit: int | None = 1,
        *,
        seed: int | None = None,
        each: Callable[[saved.Values], None] | None = None,
        timeout: Timeout = None,
    ) -> Solutions:
        """Distinct products; all of them if `limit` is None. `each` receives them instead of the result."""
        limits = self._current.limits
        return self._ask(lambda stop: list_products(self.engine, limits, limit, seed, each, stop), timeout)

    def minimize(self, name: str, *, timeout: Timeout = None) -> Solutions:
        """The product with the least value of a number, or the best one so far at the time-out."""
        return self._optimise(name, False, timeout)

    def maximize(self, name: str, *, timeout: Timeout = None) -> Solutions:
        return self._optimise(name, True, timeout)

    def complete(self, *, timeout: Timeout = None) -> saved.Values:
        """Decide all the rest in one step: the defaults first, then few features. Returns the product."""
        with self._lock:
            limits = self._current.limits
            product = self._ask(lambda stop: finished_product(self.engine, limits, stop), timeout)
            if product is None:
                raise Conflict("the model has no product")
            self._settle_on(product)
            return self.model.json(product)

    def adopt(self, product: saved.Values, *, timeout: Timeout = None) -> None:
        """Decide all the rest in one step, as in a product that `solve`, `minimize` or `maximize` gave."""
        raw = saved.raw_values(self.model, product)
        with self._lock:
            inside = all(raw[index] in values for index, values in self._current.limits.items())
            if not (inside and self._feasible(dict(enumerate(map(IntSet.single, raw))), timeout)):
                raise Conflict("that product does not fit the decisions")
            self._settle_on(raw)

    def count(self, *, features: bool = False, timeout: Timeout = None) -> int:
        """The exact number of products, or of distinct selections of `features`."""
        limits = self._current.limits
        return self._ask(lambda stop: self.engine.census().count(limits, features, stop), timeout)

    def check(self, *, reasons: bool = False, timeout: Timeout = None) -> anomalies.Findings:
        """The model's anomalies. Decisions play no part."""
        return self._ask(
            lambda stop: anomalies.check(self.engine, self._ground.progress, stop, reasons), timeout
        )

    # Files

    def save(self, path: StrPath) -> None:
        saved.write_configuration(path, self.decisions)

    def load(self, path: StrPath, *, timeout: Timeout = None) -> saved.Loaded:
        """Replace the decisions, in one step, by those of a saved configuration that still fit the model."""
        return self.restore(saved.read_configuration(path), timeout=timeout)

    def restore(self, texts: Sequence[str], *, timeout: Timeout = None) -> saved.Loaded:
        """`load` for decisions that are not in a file."""
        with self._lock:
            after, loaded = self._ask(lambda stop: what_fits(self.engine, self.reader, texts, stop), timeout)
            self._step(after)
            return loaded

    def _stop(self, timeout: Timeout) -> Stop:
        closing = self._worker.closing
        return Stop(None, timeout, closing) if isinstance(timeout, Stop) else Stop(timeout, closing)

    def _ask(self, question: Callable[[Stop], T], timeout: Timeout, *, resume: bool = True) -> T:
        """Put a question to the engine, ahead of the valid domains."""
        stop = self._stop(timeout)
        with self._lock:
            self._current.pause()
            try:
                return self._worker.run(lambda: question(stop), stop)
            finally:
                if resume:
                    self._resume()

    def _resume(self) -> None:
        if self._eager:
            self._keep_computing()

    def _keep_computing(self) -> Computation:
        # Whoever holds the lock is using the engine; waiting for it could block an event loop.
        if self._lock.acquire(blocking=False):
            try:
                if not self._worker.closing.cancelled:
                    self._current.start(self._worker, self.engine)
            finally:
                self._lock.release()
        return self._current

    def _feasible(self, limits: Limits, timeout: Timeout) -> bool:
        current = self._current
        tighter = differences(current.limits, limits)
        if current.decisions and not tighter:
            return True
        if len(tighter) == 1 and current.progress.known[tighter[0]] & limits[tighter[0]]:
            return True
        bound = self._ground if differences(limits, current.limits) else current
        if any(not bound.progress.possible[index] & values for index, values in limits.items()):
            return False
        feasible = False
        try:
            feasible = self._ask(lambda stop: self.engine.feasible(limits, stop), timeout, resume=False)
        finally:
            if not feasible:
                self._resume()
        return feasible

    def _refusal(self, wish: Decision, standing: Decisions) -> str:
        item = wish.item
        source = self._current if standing == self._current.decisions else self._ground
        possible = source.progress.possible[item.index]
        if not possible:
            return f"{wish.text} is impossible: the model has no product"
        if possible & wish.values or item.type == "bool":
            return f"{wish.text} is impossible{' with the decisions so far' if standing else ''}"
        return f"{wish.text} is impossible: {item.key} is limited to {item.show_set(possible)}"

    def _without(self, names: Iterable[str]) -> Decisions:
        standing = tuple(self._current.decisions)
        for name in names:
            item = self.reader.item(name)
            kept = tuple(
                d for d in standing if d.item is not item and d.item is not getattr(item, "value", None)
            )
            if len(kept) == len(standing):
                decided = listing(list(dict.fromkeys(decision.item.key for decision in standing)))
                raise InputError(
                    f"there is no decision on {item.key}" + (f"; there are on {decided}" if decided else "")
                )
            standing = kept
        return standing

    def _step(self, after: Decisions) -> None:
        if after != self._current.decisions:
            self._past.append(tuple(self._current.decisions))
            self._future.clear()
            self._switch(after)
        self._resume()

    def _travel(
        self, source: deque[Decisions] | list[Decisions], other: deque[Decisions] | list[Decisions]
    ) -> bool:
        with self._lock:
            if not source:
                return False
            other.append(tuple(self._current.decisions))
            self._switch(source.pop())
            self._resume()
            return True

    def _switch(self, decisions: Decisions) -> None:
        before = self._current
        before.pause()
        if before is not self._ground and before not in self._recent:
            self._recent.append(before)
        kept = (c for c in (self._ground, *self._recent) if c.decisions == decisions and not c.failure)
        after = next(kept, None) or Computation(self.engine.problem, decisions, (self._ground, before))
        after.progress.focus = before.progress.focus
        self._current = after

    def _settle_on(self, product: Sequence[int]) -> None:
        current = self._current
        self._step(
            combined(
                current.decisions, decisions_for(self.engine.problem, product, current.progress.possible)
            )
        )

    def _optimise(self, name: str, maximise: bool, timeout: Timeout) -> Solutions:
        item = self.reader.item(name)
        item = getattr(item, "value", None) or item
        if not item.numeric:
            numbers = listing(
                [attribute.key for attribute in self.model.attributes if attribute.numeric], "or"
            )
            raise InputError(
                f"{item.key} is not a number; " + (f"try {numbers}" if numbers else "the model has none")
            )
        limits = self._current.limits
        return self._ask(lambda stop: best_product(self.engine, limits, item.index, maximise, stop), timeout)
