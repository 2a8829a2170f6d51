"""The session: a history of decisions, over an engine that works out their consequences in the background.

The decisions always leave a product. Methods may be called from any thread. A `timeout` is in seconds, or a
`Stop` with which another thread can cancel the call; when it runs out, a call that has no partial answer to
give raises `NoAnswer` and changes nothing.
"""

import weakref
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import partial
from typing import Literal, Self, get_args

from fdc.core.errors import Conflict, InputError, Interrupted
from fdc.core.files import StrPath
from fdc.core.intset import IntSet
from fdc.core.text import listing
from fdc.engines import open_engine
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, combined, limits_of
from fdc.model.limits import fits
from fdc.model.tree import Model, Product
from fdc.pipeline import lower
from fdc.session import anomalies, saved
from fdc.session.choosing import staying
from fdc.session.computation import Computation
from fdc.session.explain import Explainer, Explanation
from fdc.session.finish import decisions_for
from fdc.session.fitting import accepted_count, what_fits
from fdc.session.history import Decisions, History
from fdc.session.quote import Quote, quote_of
from fdc.session.reading import Reader
from fdc.session.scheduler import Scheduler
from fdc.session.scheduler import Timeout as Timeout
from fdc.session.solutions import Solutions, best_product, counts_by_value, list_products, sample_products
from fdc.session.state import State
from fdc.session.suggestion import Among, Suggester, Suggestion, Unanswered
from fdc.session.typed import off_the_grid
from fdc.session.why import needs_domain, why

Until = Literal["complete", "ready"]

_WHY_SECONDS = 2


class Session:
    def __init__(self, model: Model, solver: str | None = None, *, eager: bool = True) -> None:
        """Unless `eager`, the valid domains are computed only when they are asked for."""
        self.model = model
        self.reader = Reader(model)
        self.engine = open_engine(lower(model), solver)
        self._explainer = Explainer(self.engine)
        self._history = History()
        self._scheduler = Scheduler(self.engine, eager)
        self._suggester = Suggester(self.engine, self._scheduler.ground)
        self._ask = self._scheduler.ask
        self._close = weakref.finalize(self, self._scheduler.worker.close)
        self._scheduler.resume()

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
        with self._scheduler.turn(timeout) as stop:
            self._make(self._without(retracting), wish, stop)

    def choose(self, decision: str, *, timeout: Timeout = None) -> None:
        """`decide` as a form does it: a member of a oneOf group also replaces the choice of its rivals."""
        wish = self.reader.decision(decision)
        with self._scheduler.turn(timeout) as stop:
            self._make(staying(self._current.decisions, wish), wish, stop)

    def retract(self, name: str) -> None:
        """Take back every decision on a name."""
        with self._scheduler.turn(None):
            self._step(self._without([name]))

    def replace(self, decisions: Iterable[str], *, timeout: Timeout = None) -> None:
        """Make these the decisions, in one step, or raise `Conflict`."""
        after = combined((), map(self.reader.decision, decisions))
        with self._scheduler.turn(timeout) as stop:
            if after and not self._scheduler.feasible(limits_of(after), stop):
                raise Conflict("these decisions leave no product")
            self._step(after)

    def decide_all(self, decisions: Iterable[str], *, timeout: Timeout = None) -> Conflict | None:
        """Start afresh and make these decisions in order, in one step, up to the first that is refused."""
        wishes = [self.reader.decision(text) for text in decisions]
        with self._scheduler.turn(timeout) as stop:
            accepted = accepted_count(wishes, lambda limits: self._scheduler.feasible(limits, stop), stop)
            standing = combined((), wishes[:accepted])
            self._step(standing)
            if accepted == len(wishes):
                return None
            wish = wishes[accepted]
            return Conflict(self._refusal(wish, combined(standing, [wish])[:-1]), wish.text)

    def undo(self) -> bool:
        """Take back the last step. Returns whether there was one."""
        return self._travel(self._history.back)

    def redo(self) -> bool:
        return self._travel(self._history.forward)

    # Valid domains

    @property
    def state(self) -> State:
        """What is known right now. It never waits."""
        return self._current.state()

    def domains(self, timeout: Timeout = None, until: Until = "complete") -> State:
        """Wait until the computation ends, or `until` the state is "ready", or the time runs out."""
        if until not in get_args(Until):
            raise InputError(f"until must be 'complete' or 'ready', not {until!r}")
        return self._scheduler.wait(self._scheduler.stop(timeout), ready=until == "ready")

    def updates(self) -> AsyncIterator[State]:
        """Growing states, ending with the last one. After a new decision it goes on with the new states."""
        return self._scheduler.updates()

    def pause(self) -> None:
        """Stop computing the valid domains until they are next asked for."""
        self._current.pause()

    def focus(self, name: str | None) -> None:
        """Compute this item's domain before the others."""
        self._current.progress.focus = None if name is None else self.reader.item(name).index

    # Reasons

    def explain(self, decision: str, *, choosing: bool = False, timeout: Timeout = None) -> Explanation:
        """Whether a decision is possible; if not, why, and what to retract to allow it. See also `choose`."""
        wish = self.reader.decision(decision)
        decisions = self._current.decisions
        standing = staying(decisions, wish) if choosing else combined(decisions, [wish])[:-1]
        return self._ask(lambda stop: self._explainer.explain(standing, wish, stop), timeout)

    def why(self, question: str, *, timeout: Timeout = None) -> Explanation:
        """Why a decision is impossible or forced, or why a name has no other values."""
        stop = self._scheduler.stop(timeout)
        patience = min(_WHY_SECONDS, timeout / 2) if isinstance(timeout, int | float) else _WHY_SECONDS
        item = needs_domain(self.reader, question)
        until: Until = "ready" if item and item.question else "complete"
        state = self.domains(Stop(patience, stop), until) if item else self.state
        return self._ask(partial(why, self._explainer, self.reader, question, state), stop)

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
        return self._solutions(
            lambda stop: list_products(self.engine, limits, limit, seed, each, stop), timeout
        )

    def minimize(self, name: str, *, timeout: Timeout = None) -> Solutions:
        """The product with the least value of a number, or the best one so far at the time-out."""
        return self._optimise(name, False, timeout)

    def maximize(self, name: str, *, timeout: Timeout = None) -> Solutions:
        return self._optimise(name, True, timeout)

    def suggest(
        self,
        *,
        changes: bool = False,
        each: Callable[[Suggestion], None] | None = None,
        among: Among | None = None,
        timeout: Timeout = None,
    ) -> Suggestion:
        """The product that `complete` would decide, and with `changes` what each choice does to its price.

        `each` is called on the engine's thread with the one growing result, whenever there is news.
        `among(item, raw)` picks the values to work out figures for, as for one page of a long catalogue.
        """
        suggest = self._suggester.suggest
        return self._ask(lambda stop: suggest(self._current, changes, each, stop, among), timeout)

    def quote(self, *, estimate: bool = False, timeout: Timeout = None) -> Quote:
        """The suggestion, described for an order. Only an `estimate` may lack required answers."""
        current, product, missing = self._suggested(estimate, timeout)
        quote = quote_of(self.model, product, [decision.text for decision in current.decisions])
        quote.missing = list(missing)
        return quote

    def complete(self, *, timeout: Timeout = None) -> saved.Values:
        """Decide all the rest in one step, as `suggest` would. Returns the product."""
        with self._scheduler.turn(timeout) as stop:
            product = self._suggested(False, stop)[1]
            self._settle_on(product)
            return self.model.json(product)

    def adopt(self, product: saved.Values, *, timeout: Timeout = None) -> None:
        """Decide all the rest in one step, as in a product that `solve`, `minimize` or `maximize` gave."""
        raw = saved.raw_values(self.model, product)
        with self._scheduler.turn(timeout) as stop:
            current, whole = self._current, dict(enumerate(map(IntSet.single, raw)))
            if not (fits(raw, current.limits) and self._scheduler.feasible(whole, stop)):
                raise Conflict("that product does not fit the decisions")
            if missing := self._ask(lambda stop: self._suggester.missing(current, raw, stop), stop):
                raise Unanswered(missing)
            self._settle_on(raw)

    def count(self, *, features: bool = False, timeout: Timeout = None) -> int:
        """The exact number of products, or of distinct selections of `features`."""
        limits = self._current.limits
        return self._ask(lambda stop: self.engine.census().count(limits, features, stop), timeout)

    def count_each(self, *, timeout: Timeout = None) -> dict[str, dict[str, int]]:
        """For each value of each feature, Boolean and enum, as text: how many products have it."""
        limits = self._current.limits
        return self._ask(lambda stop: counts_by_value(self.engine, limits, stop), timeout)

    def sample(self, n: int, *, seed: int | None = None, timeout: Timeout = None) -> Solutions:
        """Independent draws in which every product is equally likely: all `n` or none."""
        if n < 1:
            raise InputError(f"a sample has at least one product, not {n}")
        limits = self._current.limits
        return self._solutions(lambda stop: sample_products(self.engine, limits, n, seed, stop), timeout)

    def check(self, *, reasons: bool = False, timeout: Timeout = None) -> anomalies.Findings:
        """The model's anomalies. Decisions play no part."""
        return self._ask(
            lambda stop: anomalies.check(self.engine, self._scheduler.ground.progress, stop, reasons), timeout
        )

    # Files

    def save(self, path: StrPath) -> None:
        saved.write_configuration(path, self.decisions)

    def load(self, path: StrPath, *, timeout: Timeout = None) -> saved.Loaded:
        """Replace the decisions, in one step, by those of a saved configuration that still fit the model."""
        return self.restore(saved.read_configuration(path, self.model), timeout=timeout)

    def restore(
        self,
        decisions: Sequence[str] | None = None,
        *,
        texts: Sequence[str] | None = None,
        timeout: Timeout = None,
    ) -> saved.Loaded:
        """`load` for decisions that are not in a file. `texts` is another name for `decisions`."""
        if (decisions is None) == (texts is None):
            raise TypeError("restore() takes the decisions once")
        wanted = decisions or texts or ()
        with self._scheduler.turn(timeout) as stop:
            after, loaded = self._ask(lambda stop: what_fits(self.engine, self.reader, wanted, stop), stop)
            self._step(after)
            return loaded

    @property
    def _current(self) -> Computation:
        return self._scheduler.current

    def _make(self, standing: Decisions, wish: Decision, timeout: Timeout) -> None:
        after = combined(standing, [wish])
        if not self._scheduler.feasible(limits_of(after), timeout):
            raise Conflict(self._refusal(wish, after[:-1]), wish.text)
        self._step(after)

    def _refusal(self, wish: Decision, standing: Decisions) -> str:
        if cause := off_the_grid(wish):
            return f"{wish.text} is impossible: {cause}"
        item = wish.item
        source = self._current if standing == self._current.decisions else self._scheduler.ground
        possible = source.progress.possible[item.index]
        if not possible:
            return f"{wish.text} is impossible: the model has no product"
        if not item.present(possible):
            return f"{wish.text} is impossible: {item.key} belongs to a part that is left out"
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
            self._history.leave(self._current.decisions)
            self._scheduler.switch(after)
        self._scheduler.resume()

    def _travel(self, move: Callable[[Decisions], Decisions | None]) -> bool:
        with self._scheduler.turn(None):
            after = move(self._current.decisions)
            if after is not None:
                self._scheduler.switch(after)
                self._scheduler.resume()
            return after is not None

    def _solutions(self, question: Callable[[Stop], Solutions], timeout: Timeout) -> Solutions:
        try:
            return self._ask(question, timeout)
        except Interrupted as error:
            return Solutions("unknown", error=str(error))

    def _suggested(self, estimate: bool, timeout: Timeout) -> tuple[Computation, Product, list[str]]:
        current = self._current
        found = self._ask(lambda stop: self._suggester.product(current, stop), timeout)
        if found is None:
            raise Conflict("the model has no product")
        if found[1] and not estimate:
            raise Unanswered(found[1])
        return current, *found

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
        return self._solutions(lambda stop: best_product(self.engine, limits, item, maximise, stop), timeout)
