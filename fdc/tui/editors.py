"""Editors for numbers, enums and whole decisions. They show the valid values as those arrive."""

import asyncio
import re
from bisect import bisect_left
from contextlib import suppress

from rich.text import Text

from fdc.core.errors import InputError
from fdc.core.intset import EMPTY, IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, exactly
from fdc.model.names import QUOTED_PATTERN, quoted
from fdc.model.tree import Item
from fdc.session.session import Session
from fdc.session.state import State
from fdc.tui import steps, values
from fdc.tui.dialogs import CANCEL, Dialog
from fdc.tui.field import Field
from fdc.tui.look import CROSS, DECIDED, ERROR, FOLLOWS, GREY, NOTICE, PLAIN, Hint, line
from fdc.tui.workspace import Workspace, cause, name_of

DECIDE = Hint("Enter", "decide", "enter")

_LISTED_ONE_BY_ONE = 50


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
        return line((self._error, ERROR) if self._error else (examples, GREY))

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
        self._space.outline.reveal(wish.item)
        steps.decide(self._space, wish.text)

    def _wish(self) -> Decision:
        return self._space.session.reader.decision(self.field.text if self.field else "")


class _Editor(DecisionPrompt):
    """A new decision replaces the item's own, so the values shown are those that it has without them."""

    _examples = ""

    def __init__(self, space: Workspace, item: Item) -> None:
        super().__init__(space)
        self.title, self._item = item.key, item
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
        if self._error:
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

    def _wish(self) -> Decision:
        typed = self.field.text if self.field else ""
        if not typed.strip():
            raise InputError("type a value, a limit or a range, or pick one with the arrows")
        return self._space.session.reader.decision(decision_text(self._item, typed))

    def _readable(self) -> Decision | None:
        with suppress(InputError):
            return self._wish()
        return None

    def _values(self) -> tuple[IntSet, IntSet]:
        """The values found, and those not ruled out."""
        index, state = self._item.index, self._space.state
        if not self._own:
            return state.known[index], state.possible[index]
        if self._freed:
            return self._freed.known[index] | state.known[index], self._freed.possible[index]
        return state.known[index], self._space.session.engine.problem.domains[index]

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


class NumberEditor(_Editor):
    _examples = "Type a value (12), a limit (<= 12, >= 12, != 12) or a range (5..12)."

    def __init__(self, space: Workspace, item: Item, typed: str = "") -> None:
        super().__init__(space, item)
        self.field, self.at = Field(typed), -1
        self._listed = (EMPTY, EMPTY)
        self._runs: list[tuple[int, int, bool]] = []

    def body(self, width: int) -> list[Text]:
        item, (known, possible) = self._item, self._values()
        lines = [
            *super().body(width),
            line("Valid: ", values.amount(item, known) if known else "none found yet"),
        ]
        if pending := possible - known:
            lines.append(line((f"Not known yet: {values.amount(item, pending)}", GREY)))
        if possible.size > _LISTED_ONE_BY_ONE and (pending or len(known.runs) > 1):
            lines.append(self._gauge(known, possible, width))
        return lines

    def count(self) -> int:
        known, possible = both = self._values()
        if both != self._listed:
            self._listed = both
            runs = [(*run, True) for run in known.runs] + [(*run, False) for run in (possible - known).runs]
            if possible.size <= _LISTED_ONE_BY_ONE:
                runs = [(raw, raw, raw in known) for raw in possible]
            self._runs = sorted(runs)
        return len(self._runs)

    def row(self, at: int) -> Text:
        low, high, found = self._runs[at]
        text = values.amount(self._item, IntSet.between(low, high))
        return line(f"  {text}") if found else line((f"? {text}", GREY))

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


class EnumEditor(_Editor):
    _examples = "Type members (A, B), an exception (!= A) or a limit (<= 12)."

    def __init__(self, space: Workspace, item: Item) -> None:
        super().__init__(space, item)
        self.field = None
        allowed = space.state.known[item.index] or space.state.possible[item.index]
        self.at = allowed.low if allowed else 0
        self._numbered = item.numbers != tuple(range(len(item.members)))
        self._widest = min(max(map(len, item.members)), 40)

    def count(self) -> int:
        return len(self._item.members)

    def row(self, at: int) -> Text:
        item, (known, possible) = self._item, self._values()
        now = self._space.state.possible[item.index]
        if at not in possible:
            sign, word, style = CROSS, "impossible", GREY
        elif now.only == at:
            sign, style, word = values.standing(self._space.state, item)
        elif at not in known:
            sign, word, style = "?", "not known yet", GREY
        else:
            sign, word, style = " ", "excluded by you" if at not in now and now.only is None else "", PLAIN
        number = f" = {item.numbers[at]}" if self._numbered else ""
        name = f"{item.members[at]}{number}".ljust(self._widest + 8 * self._numbered)
        return line((f"{sign} {name}  {word}", style))

    def hints(self) -> list[Hint]:
        if self.field:
            return super().hints()
        retract = [Hint("x", "retract")] if self._own else []
        keys = [Hint("n", "exclude"), *retract, Hint("=", "type a limit"), Hint("w", "why")]
        return [Hint("Enter", "choose", "enter"), *keys, CANCEL]

    def press(self, key: str) -> None:
        item = self._item
        if self.field:
            super().press(key)
        elif key in ("=", "<", ">", "!", "{"):
            self.field, self.at = Field(key.strip("=")), -1
        elif key == "w":
            self.close()
            steps.why(self._space, exactly(item, self.at).text)
        elif key == "n":
            self.close()
            steps.decide(self._space, f"{item.spelling} != {quoted(item.members[self.at])}")
        elif key in ("x", "delete", "backspace") and self._own:
            self._retract()
        else:
            super().press("enter" if key in (" ", "y") else key)

    def move(self, rows: int) -> None:
        self.field, self._error = None, ""
        super().move(rows)

    def _wish(self) -> Decision:
        return super()._wish() if self.field else exactly(self._item, self.at)
