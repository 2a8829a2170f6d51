"""Dialogs that list items: the results of a search, the decisions, and what the last step changed."""

from rich.text import Text

from fdc.model.tree import Item
from fdc.tui import steps, values
from fdc.tui.dialogs import CLOSE, Dialog
from fdc.tui.field import Field
from fdc.tui.look import BOLD, DECIDED, GREY, Hint, line
from fdc.tui.workspace import Workspace, name_of

GO_TO = Hint("Enter", "go to", "enter")


class _ItemList(Dialog):
    def __init__(self, space: Workspace) -> None:
        self._space = space

    def item(self, at: int) -> Item:
        raise IndexError(at)

    def hints(self) -> list[Hint]:
        return [GO_TO, CLOSE] if self.count() else [CLOSE]

    def accept(self) -> None:
        self.close()
        if self.at < self.count():
            self._space.outline.reveal(self.item(self.at))


class Search(_ItemList):
    title = "Search"

    def __init__(self, space: Workspace) -> None:
        """It opens on the last search, at the result after the cursor."""
        super().__init__(space)
        self.field = Field(space.query, offered=True)
        self.edited()
        if space.query and space.item in self._found:
            self.at = (self._found.index(space.item) + 1) % len(self._found)

    def edited(self) -> None:
        query = self._space.query = self.field.text if self.field else ""
        self._found = self._space.outline.search(query) if query.strip() else []
        self.at = 0

    def note(self) -> Text:
        if not self._space.query.strip():
            return line(("Type words from a name, a description or a value.", GREY))
        return line((f"{len(self._found):,} found" if self._found else "Nothing matches.", GREY))

    def count(self) -> int:
        return len(self._found)

    def item(self, at: int) -> Item:
        return self._found[at]

    def row(self, at: int) -> Text:
        item = self._found[at]
        parent = item.parent if item.key == item.name and item.parent and item.parent.parent else None
        text = line(values.labelled(self._space.state, item), (f"  in {parent.name}" if parent else "", GREY))
        text.highlight_words(self._space.query.split(), "underline", case_sensitive=False)
        return text


class Decisions(_ItemList):
    title = "Your decisions"

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self.at = max(self.count() - 1, 0)

    def body(self, width: int) -> list[Text]:
        return [] if self.count() else [line("There are none yet.")]

    def count(self) -> int:
        return len(self._space.state.decisions)

    def item(self, at: int) -> Item:
        return self._space.state.decisions[at].item

    def row(self, at: int) -> Text:
        return line((f"{at + 1:>3} ", GREY), (self._space.state.decisions[at].text, DECIDED))

    def hints(self) -> list[Hint]:
        retract = [Hint("x", "retract")] if self.count() else []
        return [*retract, Hint("u", "undo"), Hint("r", "redo"), *super().hints()]

    def press(self, key: str) -> None:
        if key in ("x", "delete", "backspace") and self.count():
            steps.retract(self._space, self._space.state.decisions[min(self.at, self.count() - 1)])
        elif key in ("u", "r"):
            steps.travel(self._space, back=key == "u")
        else:
            super().press("escape" if key == "d" else key)


class Changes(_ItemList):
    title = "What the last step changed"

    def body(self, width: int) -> list[Text]:
        space = self._space
        if not space.last_step:
            return [line("There has been no step yet.")]
        return [line((space.last_step, BOLD), f": {space.change_count}.")]

    def count(self) -> int:
        return len(self._space.changes)

    def item(self, at: int) -> Item:
        return list(self._space.changes)[at]

    def row(self, at: int) -> Text:
        space, item = self._space, self.item(at)
        was = values.domain(space.before or space.state, item, 1).plain
        return line(values.labelled(space.state, item), (f"  was {was}", GREY))

    def hints(self) -> list[Hint]:
        return [Hint("w", "why")] * bool(self.count()) + super().hints()

    def press(self, key: str) -> None:
        if key == "w" and self.at < self.count():
            item = self.item(self.at)
            self.accept()
            steps.why(self._space, name_of(item))
        else:
            super().press("escape" if key == "v" else key)
