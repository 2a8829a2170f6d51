"""Editors for numbers and whole decisions. They show the valid values as those arrive."""

import asyncio
import re
from bisect import bisect_left
from contextlib import suppress

from rich.text import Text

from fdc.core.errors import InputError
from fdc.core.intset import EMPTY, IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import Decision
from fdc.model.names import QUOTED_PATTERN
from fdc.model.tree import Item
from fdc.session.session import Session
from fdc.session.state import State
from fdc.tui import offers, steps, values
from fdc.tui.dialogs import CANCEL, Dialog
from fdc.tui.field import Field
from fdc.tui.look import BOLD, CROSS, DECIDED, ERROR, FOLLOWS, GREY, NOTICE, SUGGESTED, Hint, line
from fdc.tui.workspace import Workspace, cause, name_of

DECIDE = Hint("Enter", "decide", "enter")

_LISTED_ONE_BY_ONE = 50
_MOST_WHILE_GROWING = 10_000


def decision_text(item: Item, typed: str) -> str:
    """Make a decision of `5`, `<= 5`, `5..9`, `5..`, `1, 2` or `{1, 2}`."""
    typed = typed.strip()
    bare = re.sub(QUOTED_PATTERN, "q", typed)
    if re.match(r"[<>=!]|in\s*[\[{]", bare):
        rest = typed
    elif bare.startswith(("[", "{")):
        rest = f"in {typed}"
    elif re.fullmatch(r"-?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?", bare):
        raise InputError("write a number without commas, or a list with a space after each comma")
    elif "," in bare:
        rest = f"in {{{typed}}}"
    elif bare.startswith(".."):
        rest = f"<= {typed[2:]}"
    elif bare.endswith(".."):
        rest = f">= {typed[:-2]}"
    else:
        rest = f"in [{typed}]" if ".." in bare else f"= {typed}"
    return f"{item.spelling} {rest}"


class DecisionPrompt(Dialog):
    """Takes any decision, in the words of the line session."""

    title = "Decide"

    def __init__(self, space: Workspace) -> None:
        self._space = space
        self._error = ""
        self.field = Field()

    def note(self) -> Text:
        examples = "Such as: Name   not Name   Name = Value   Name <= 900   Name in [1..9]"
        if self._error:
            return line((self._error, ERROR))
        return line((doubt, NOTICE) if (doubt := self._doubt()) else (examples, GREY))

    def hints(self) -> list[Hint]:
        return [DECIDE, CANCEL]

    def edited(self) -> None:
        self._error = ""

    def accept(self) -> None:
        try:
            wish = self._wish()
        except InputError as error:
            self._error = cause(error)
            return
        self.close()
        space, doubt = self._space, self._doubt()

        def decided() -> None:
            if space.item is shown:
                # An attribute that was absent has a row only now.
                space.outline.reveal(wish.item)
            if doubt:
                space.say(doubt)

        space.outline.reveal(wish.item)
        shown = space.item
        steps.decide(space, wish.text, then=decided)

    def _text(self) -> str:
        return self.field.text if self.field else ""

    def _wish(self) -> Decision:
        return self._space.session.reader.decision(self._text())

    def _doubt(self) -> str:
        """A warning if what is typed may mean something else than it seems to."""
        with suppress(InputError):
            return "; ".join(self._space.session.reader.doubts(self._text()))
        return ""


class Editor(DecisionPrompt):
    """A new decision replaces the item's own, so the values shown are those that it has without them."""

    _examples = ""

    def __init__(self, space: Workspace, item: Item) -> None:
        super().__init__(space)
        self.title, self._item = values.path(item), item
        self._own = [decision for decision in space.state.decisions if decision.item is item]
        self._freed: State | None = None
        self._follower: asyncio.Task[None] | None = None
        if self._own:
            others = [decision.text for decision in space.state.decisions if decision.item is not item]

            def prepare(stop: Stop) -> Session:
                space.spare.replace(others, timeout=stop)
                space.spare.focus(name_of(item))
                return space.spare

            self._job = space.jobs.submit("Finding the other values", prepare, self._prepared, self._failed)

    def body(self, width: int) -> list[Text]:
        lines = [line(" ".join(self._item.description.split()))] if self._item.description else []
        if self._own:
            lines.append(line("You decided: ", ("; ".join(decision.text for decision in self._own), DECIDED)))
        return lines

    def note(self) -> Text:
        if self._error or self._doubt():
            return super().note()
        wish = self._readable()
        if wish is None:
            return line((self._examples, GREY))
        wanted, (known, possible) = wish.values, self._values()
        for decision in self._own:
            if decision.survives(wish):
                wanted &= decision.values
        if wanted & known:
            return line((f"✓ {wish.text} is possible", FOLLOWS))
        if wanted & possible:
            return line((f"? {wish.text} is not known yet; Enter checks it", GREY))
        return line((f"{CROSS} {wish.text} is impossible; Enter shows why, and the ways out", NOTICE))

    def close(self) -> None:
        if self._own:
            self._job.stop.cancel()
        if self._follower:
            self._follower.cancel()
            self._space.spare.pause()
        super().close()

    def _text(self) -> str:
        typed = super()._text()
        if not typed.strip():
            raise InputError("type a value, a limit or a range, or pick one with the arrows")
        return decision_text(self._item, typed)

    def _readable(self) -> Decision | None:
        with suppress(InputError):
            return self._wish()
        return None

    def _values(self) -> tuple[IntSet, IntSet]:
        """The values found, and those not ruled out."""
        item, state = self._item, self._space.state
        known, possible = state.known[item.index], state.possible[item.index]
        if self._freed:
            known, possible = self._freed.known[item.index] | known, self._freed.possible[item.index]
        elif self._own:
            possible = self._space.session.engine.problem.domains[item.index]
        return item.present(known), item.present(possible)

    def _offer(self, raw: int) -> Text:
        """The figure of a value, and whether it is the suggested one."""
        suggested = offers.suggested(self._space, self._item) == raw
        return line(
            ("~ suggested", SUGGESTED) if suggested else (offers.figure(self._space, self._item, raw), BOLD)
        )

    def _retract(self) -> None:
        self.close()
        steps.retract(self._space, self._item)

    def _prepared(self, spare: Session) -> None:
        async def follow() -> None:
            async for self._freed in spare.updates():
                self._space.redraw()
                if not self._freed.open(self._item):
                    break
            spare.pause()

        if not self.done:
            self._follower = asyncio.create_task(follow())

    def _failed(self, error: Exception) -> None:
        if not self.done:
            self._space.complain(error)


class NumberEditor(Editor):
    _examples = "Type a value (12), a limit (<= 12, >= 12, != 12) or a range (5..12)."

    def __init__(self, space: Workspace, item: Item, typed: str = "") -> None:
        super().__init__(space, item)
        self.field, self.at = Field(typed), -1
        self._listed = (EMPTY, EMPTY)
        self._runs: list[tuple[int, int, bool]] = []

    def body(self, width: int) -> list[Text]:
        item, (known, possible) = self._item, self._values()
        if self._outlined(known, possible):
            ends = values.ends(self._space.state, item, possible)
            text = (
                ends
                if possible.high in known
                else f"from {values.ends(self._space.state, item, IntSet.single(known.low))}"
            )
            return [*super().body(width), line(f"Valid: {text}", ("; not every value is checked", GREY))]
        lines = [
            *super().body(width),
            line("Valid: ", values.amount(self._space.state, item, known) if known else "none found yet"),
        ]
        if pending := possible - known:
            lines.append(line((f"Not known yet: {values.amount(self._space.state, item, pending)}", GREY)))
        if possible.size > _LISTED_ONE_BY_ONE and (pending or 1 < len(known.runs) < known.size):
            lines.append(self._gauge(known, possible, width))
        return lines

    def count(self) -> int:
        known, possible = both = self._values()
        if self._outlined(known, possible):
            return 0
        if both != self._listed:
            self._listed = both
            runs = [(*run, True) for run in known.runs] + [(*run, False) for run in (possible - known).runs]
            if possible.size <= _LISTED_ONE_BY_ONE:
                runs = [(raw, raw, raw in known) for raw in possible]
            self._runs = sorted(runs)
        return len(self._runs)

    def row(self, at: int) -> Text:
        low, high, found = self._runs[at]
        text = values.amount(self._space.state, self._item, IntSet.between(low, high))
        shown = line(f"  {text:<12}") if found else line((f"? {text:<12}", GREY))
        return line(shown, "  ", self._offer(low)) if low == high else shown

    def hints(self) -> list[Hint]:
        retract = [Hint("x", "retract")] if self._own else []
        return [DECIDE, Hint("↑↓", "pick", "down"), *retract, CANCEL]

    def press(self, key: str) -> None:
        if key == "x" and self._own:
            self._retract()
        else:
            super().press({"j": "down", "k": "up", "q": "escape"}.get(key, key))

    def move(self, rows: int) -> None:
        if self.count():
            super().move(rows)
            low, high, _ = self._runs[self.at]
            self.field, self._error = Field(self._item.show_set(IntSet.between(low, high)), offered=True), ""

    def edited(self) -> None:
        """Bring the values near the typed one into view."""
        super().edited()
        wish = self._readable()
        self.at = -1
        if wish and wish.values and self.count():
            edge = wish.values.high if wish.kind == "upper" else wish.values.low
            self.show_row(bisect_left(self._runs, edge, key=lambda run: run[1]))

    def _outlined(self, known: IntSet, possible: IntSet) -> bool:
        """Whether it is a price with its lowest value, and too many others still coming to list them."""
        wide = not self._item.question and known != possible and possible.size > _MOST_WHILE_GROWING
        return wide and possible.low in known

    def _gauge(self, known: IntSet, possible: IntSet, width: int) -> Text:
        """Where the values lie between the ends: all valid, some valid, not known, or none."""
        low, high = self._item.show(possible.low), self._item.show(possible.high)
        span = possible.high - possible.low + 1
        cells = min(max(width - len(low) - len(high) - 2, 1), span)
        gauge = line(low, " ")
        for cell in range(cells):
            first, last = (possible.low + span * edge // cells for edge in (cell, cell + 1))
            if known and first <= known.closest((first + last - 1) // 2) < last:
                after = bisect_left(known.runs, first, key=lambda run: run[1])
                whole = known.runs[after][0] <= first and last - 1 <= known.runs[after][1]
                gauge.append("█" if whole else "▄", FOLLOWS)
            else:
                gauge.append("?" if first <= possible.closest((first + last - 1) // 2) < last else "·", GREY)
        return line(gauge, " ", high)
