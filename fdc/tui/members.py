"""The editor of an enum: its members with their figures and data, and a search for long catalogues."""

from collections.abc import Sequence
from functools import cached_property

from rich.cells import cell_len
from rich.text import Text

from fdc.core.errors import InputError
from fdc.model.decisions import exactly
from fdc.model.names import quoted
from fdc.model.tree import Item
from fdc.session.display import data_amount, data_text
from fdc.tui import offers, steps, values
from fdc.tui.dialogs import CANCEL
from fdc.tui.editors import Editor
from fdc.tui.field import Field
from fdc.tui.look import CROSS, GREY, PLAIN, Hint, fitted, joined, line
from fdc.tui.workspace import Workspace

_WIDEST = 40
_FIGURE_WIDTH = 14
_FEW = 8


class EnumEditor(Editor):
    _examples = "Type members (A, B), an exception (!= A) or a limit (<= 12)."

    def __init__(self, space: Workspace, item: Item) -> None:
        super().__init__(space, item)
        self.field, self._searching = None, False
        self._shown: Sequence[int] = range(len(item.members))
        allowed = values.known(space.state, item) or values.possible(space.state, item)
        suggested = offers.suggested(space, item)
        self.at = suggested if suggested is not None else allowed.low if allowed else 0
        self.show_row(self.at)
        self._columns = [*getattr(item, "columns", {}).values()]
        # Beside a figure, a member's own number would read as another price.
        self._numbered = not space.model.price and item.numbers[: self.count()] != tuple(self._shown)
        self._widest = min(
            max(cell_len(self._name(raw)) for raw in self._shown[:: 1 + self.count() // 1000]), _WIDEST
        )

    def count(self) -> int:
        return len(self._shown)

    def row(self, at: int) -> Text:
        item, raw, (known, possible) = self._item, self._shown[at], self._values()
        now = values.possible(self._space.state, item)
        if raw not in possible:
            sign, word, style = CROSS, "impossible", GREY
        elif now.only == raw:
            sign, style, word = values.standing(self._space.state, item)
        elif raw not in known and not offers.figure(self._space, item, raw):
            sign, word, style = "?", "not known yet", GREY
        else:
            sign, word, style = " ", "excluded by you" if raw not in now and now.only is None else "", PLAIN
        name = line((f"{sign} {self._name(raw)}", style))
        offer = joined([line((word, style)), self._offer(raw) if now.only != raw else ""])
        if self._space.model.price:
            offer.pad_left(max(_FIGURE_WIDTH - offer.cell_len, 0))
        return joined(
            [fitted(name, max(self._widest + 2, name.cell_len)), offer, line((self._facts(raw), GREY))]
        )

    def note(self) -> Text:
        if not self._searching or self._error:
            return super().note()
        return line((f"{self.count():,} of {len(self._item.members):,} match", GREY))

    def hints(self) -> list[Hint]:
        choose = Hint("Enter", "choose", "enter")
        if self._searching:
            return [choose, Hint("↑↓", "pick", "down"), Hint("Tab", "keep the list", "tab"), CANCEL]
        if self.field:
            return super().hints()
        keys = [Hint("/", "search")] * (len(self._item.members) > _FEW) + [Hint("n", "exclude")]
        keys += [Hint("x", "retract")] * bool(self._own)
        return [choose, *keys, Hint("=", "type a limit"), Hint("w", "why"), CANCEL]

    def press(self, key: str) -> None:
        item = self._item
        if self._searching and key == "tab":
            if self._shown:
                self.field, self._searching = None, False
        elif self.field:
            super().press(key)
        elif key == "/":
            self.field, self._searching = Field(), True
            self.edited()
        elif key in ("=", "<", ">", "!", "{"):
            self.field, self.at = Field(key.strip("=")), -1
        elif key == "w":
            self.close()
            steps.why(self._space, self._text())
        elif key == "n":
            self.close()
            steps.decide(self._space, f"{item.spelling} != {quoted(item.members[self._shown[self.at]])}")
        elif key in ("x", "delete", "backspace") and self._own:
            self._retract()
        else:
            super().press("enter" if key in (" ", "y") else key)

    def edited(self) -> None:
        super().edited()
        if self._searching and self.field:
            found: Sequence[int] = range(len(self._item.members))
            for word in self.field.text.casefold().split():
                found = [raw for raw in found if word in self._index[raw]]
            self._shown, self.at = found, 0

    def move(self, rows: int) -> None:
        if not self._searching:
            self.field, self._error = None, ""
        super().move(rows)

    def _text(self) -> str:
        if self.field and not self._searching:
            return super()._text()
        if not self._shown:
            raise InputError("nothing matches")
        return exactly(self._item, self._shown[self.at]).text

    @cached_property
    def _index(self) -> list[str]:
        item = self._item
        texts = [item.members, *(column.values for column in self._columns if column.type == "text")]
        if looks := item.member_looks:
            texts += [tuple(look.label for look in looks), tuple(look.description for look in looks)]
        return [" ".join(map(str, words)).casefold() for words in zip(*texts, strict=False)]

    def _name(self, raw: int) -> str:
        number = f" = {data_text(self._item.numbers[raw])}" if self._numbered else ""
        return values.member(self._item, raw) + number

    def _facts(self, raw: int) -> str:
        """The member's description, and the columns of its catalogue that say something new."""
        item, state = self._item, self._space.state
        look = item.member_looks[raw] if item.member_looks else None
        said = (look.label, look.swatch, look.description) if look else ()
        facts = [" ".join(look.description[:200].split())] if look else []
        for column in self._columns:
            value = column.values[raw]
            picture = look and isinstance(value, str) and value and look.image.endswith(value)
            if not (column.look.hidden or value in said or picture):
                text = data_amount(state, column, value)
                facts.append(f"{column.look.label or column.name} {text}")
        return " · ".join(filter(None, facts))
