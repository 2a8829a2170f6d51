"""All that the screen shows: the latest state of a session, the cursor, the last step and the open dialogs.

Every method is called on the event loop and returns at once.
"""

import asyncio
import time
from collections.abc import Callable
from functools import cached_property

from rich.text import Text

from fdc.core.diagnostics import Span, folded
from fdc.core.errors import FdcError, ModelError
from fdc.core.text import plural
from fdc.engines.base import Stop
from fdc.engines.progress import is_ready
from fdc.model.tree import Item, Rule
from fdc.session.explain import Explanation
from fdc.session.guiding import totals
from fdc.session.session import Session
from fdc.session.state import State
from fdc.tui.dialogs import Dialog
from fdc.tui.jobs import Jobs
from fdc.tui.look import ERROR, NOTICE, line
from fdc.tui.outline import Outline
from fdc.tui.pricing import Pricing

_FRAME_SECONDS = 0.03
_REST = 5
"""After taking in a state, rest this many times as long, so that large models leave time for keys."""


class Workspace:
    def __init__(
        self,
        session: Session,
        timeout: float | None,
        redraw: Callable[[], None],
        leave: Callable[[Exception | None], None],
    ) -> None:
        self.session, self.model = session, session.model
        self.redraw, self.leave = redraw, leave
        self.outline = Outline(self.model)
        self.pricing = Pricing(session, timeout, redraw)
        self.jobs = Jobs(timeout, self.pricing.give_way, self.follow)
        self.message: Text | None = None
        """Shown until the next key."""
        self.path: str | None = None
        self.saved: list[str] = []
        self.warnings = [f"{self.place(w.span)}: {w.message}" for w in folded(self.model.warnings)]
        self.warnings += [warning.message for warning in session.engine.warnings]
        self.query = ""
        self.page = 0
        """How many rows PgDn moves."""
        attributes = self.model.attributes
        self.data_totals = {attribute.totals: attribute for attribute in attributes if attribute.totals}
        self.totals: list[Item] = [*totals(self.model)]
        self._price = self.totals[0] if self.totals else None
        self._in_parts = [attribute for attribute in attributes if attribute.absent is not None]
        self.last_step = ""
        self.before: State | None = None
        self._dialogs: list[Dialog] = []
        self._follower: asyncio.Task[None] | None = None
        self._focus_on(self._price)
        self._take(session.state)

    @property
    def item(self) -> Item | None:
        node = self.outline.node
        return node if isinstance(node, Item) else None

    @property
    def dialog(self) -> Dialog | None:
        self._dialogs = [dialog for dialog in self._dialogs if not dialog.done]
        return self._dialogs[-1] if self._dialogs else None

    @property
    def unsaved(self) -> bool:
        return any(job.changes for job in self.jobs.pending) or self.session.decisions != self.saved

    @property
    def change_count(self) -> str:
        """Only proved changes count, so there may be more unless the states on both sides are complete."""
        exact = self.state.complete and (self.before is None or self.before.complete)
        return f"{'' if exact else 'at least '}{plural(len(self.changes), 'change')}"

    @cached_property
    def spare(self) -> Session:
        """A second session, in which an editor sees the values that an item has without its own decisions."""
        return Session(self.model, self.session.engine.name, eager=False)

    @cached_property
    def definitions(self) -> dict[Item | None, list[Rule]]:
        """The formulas of each computed attribute."""
        found: dict[Item | None, list[Rule]] = {}
        for rule in self.model.rules:
            if rule.kind == "definition":
                found.setdefault(rule.subject, []).append(rule)
        return found

    def place(self, span: Span) -> str:
        return Explanation(False, "", source=self.model.root.span.source).place(span)

    def open(self, dialog: Dialog, *, late: bool = False) -> None:
        """A dialog that comes `late`, with an answer, waits behind any that the user is typing in."""
        self._dialogs.insert(0 if late else len(self._dialogs), dialog)

    def say(self, message: str) -> None:
        self.message = line((message, NOTICE))

    def complain(self, error: Exception) -> None:
        self.message = line((cause(error), ERROR))

    def step(
        self,
        label: str,
        change: Callable[[Stop], str],
        failed: Callable[[Exception], None] | None = None,
        then: Callable[[], None] | None = None,
    ) -> None:
        """Queue a change to the decisions, which returns what it did."""

        def work(stop: Stop) -> tuple[State, str, bool]:
            before = self.session.state
            self._focus_on(self._price)
            words = change(stop)
            return before, words, self.session.state.decisions != before.decisions

        def done(result: tuple[State, str, bool]) -> None:
            before, words, changed = result
            if changed:
                self.before, self.last_step, self.message = before, words, None
            else:
                self.say(words)
            self._take(self.session.state)
            if then:
                then()

        self.jobs.submit(label, work, done, failed or self.complain, changes=True)

    def follow(self) -> None:
        """Show the states of the session as they grow."""
        if self._follower:
            self._follower.cancel()
        self._follower = asyncio.create_task(self._follow())
        self.redraw()

    def focus(self) -> None:
        """The lowest price is computed before the item at the cursor, unless that is a choice."""
        item, state = self.item if self.item and self.item.parent else None, self.state
        unfinished = item and not item.numeric and state.known[item.index] != state.possible[item.index]
        if not any(job.changes for job in self.jobs.pending):
            self._focus_on(item if unfinished or self._has_lowest else self._price)

    def close(self) -> None:
        if self._follower:
            self._follower.cancel()
        while dialog := self.dialog:
            dialog.close()
        self.jobs.close()
        self.pricing.close()
        if "spare" in vars(self):
            self.spare.close()

    async def _follow(self) -> None:
        try:
            async for state in self.session.updates():
                start = time.thread_time()
                self._take(state)
                if self._has_lowest:
                    self.focus()
                self.redraw()
                await asyncio.sleep(max(_FRAME_SECONDS, _REST * (time.thread_time() - start)))
        except Exception as error:
            # The decisions are still there to be saved.
            self.complain(error)
            self.redraw()

    def _focus_on(self, item: Item | None) -> None:
        self.session.focus(name_of(item) if item else None)

    def _take(self, state: State) -> None:
        self.state = state
        self.pricing.notice(state.decisions)
        self.outline.leave_out(frozenset(filter(state.absent, self._in_parts)))
        price = self._price
        prices = price and price.present(state.possible[price.index])
        self._has_lowest = not (price and prices) or prices.low in state.known[price.index]
        self.ready = state.complete or (
            self._has_lowest and is_ready(self.model, None, state.known, state.possible)
        )
        self.undecided = sum(values.only is None for values in state.possible)
        self.settled = len(state.known) - len(state.unsettled)
        before = self.before
        changed = {*state.changes(before), *(state.decided ^ before.decided)} if before else set()
        self.changes = dict.fromkeys(sorted(changed - self.outline.absent, key=lambda item: item.index))


def name_of(item: Item) -> str:
    """The name by which a session finds just this item."""
    return item.key if item.key == item.key.strip() else item.spelling


def cause(error: Exception) -> str:
    """An error on one line."""
    if isinstance(error, ModelError):
        first, more = error.diagnostics[0], len(error.diagnostics) - 1
        return f"{first.span.source.name}: {first.message}" + (
            f" (and {plural(more, 'more error')})" * bool(more)
        )
    if isinstance(error, FdcError):
        return " ".join(str(error).split("\n"))
    return f"fdc failed with {type(error).__name__}: {error}"
