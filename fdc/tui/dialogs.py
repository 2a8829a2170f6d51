"""Dialogs: some text, perhaps a field, and perhaps a list, in a frame over the tree.

They are plain objects and take each key as it comes, so keys typed ahead never reach the wrong place.
Only the rows in view are drawn.
"""

from collections.abc import Callable, Sequence

from rich.console import Console
from rich.text import Text

from fdc.tui.field import Field
from fdc.tui.look import BOLD, GREY, Hint, clickable, fitted, highlighted, hint_line, joined, line

CLOSE = Hint("Esc", "close", "escape")
CANCEL = Hint("Esc", "cancel", "escape")

_LEAST_ROWS = 6
_FAR = 10**9


class Dialog:
    title = ""
    field: Field | None = None
    done = False
    at = 0
    """The row under the cursor, or -1 for none."""
    _first_row = _first_line = _hidden_lines = 0
    _page = 10

    def body(self, width: int) -> list[Text]:
        """Paragraphs, which are wrapped, and scroll if there are many."""
        return []

    def note(self) -> Text:
        """The line under the field."""
        return line()

    def count(self) -> int:
        return 0

    def row(self, at: int) -> Text:
        raise IndexError(at)

    def hints(self) -> list[Hint]:
        return [CLOSE]

    def accept(self) -> None:
        """Enter, or a click on a row."""
        self.close()

    def edited(self) -> None:
        """The text of the field has changed."""

    def close(self) -> None:
        self.done = True

    def press(self, key: str) -> None:
        typed = self.field and self.field.text
        page = self._page
        moves = {"up": -1, "k": -1, "down": 1, "j": 1, "home": -_FAR, "g": -_FAR, "end": _FAR, "G": _FAR}
        if self.field and self.field.press(key):
            if self.field.text != typed:
                self.edited()
        elif key in ("escape", "q"):
            self.close()
        elif key == "enter":
            self.accept()
        elif key in ("pageup", "pagedown"):
            self.scroll(page if key == "pagedown" else -page)
        elif key in moves:
            (self.move if self.count() else self.scroll)(moves[key])

    def paste(self, text: str) -> None:
        if self.field:
            self.field.insert(" ".join(text.strip().splitlines()))
            self.edited()

    def pick(self, at: int) -> None:
        if at < self.count():
            self.at = at
            self.move(0)
            self.accept()

    def move(self, rows: int) -> None:
        self.at = max(0, min(self._first_row if self.at < 0 else self.at + rows, self.count() - 1))

    def show_row(self, at: int) -> None:
        self._first_row = max(at - self._page // 2, 0)

    def scroll(self, lines: int) -> None:
        if self._hidden_lines:
            self._first_line = max(0, min(self._first_line + lines, self._hidden_lines))
        elif self.count():
            self.move(lines)

    def draw(self, console: Console, width: int, height: int) -> list[Text]:
        inner, count = max(width - 4, 8), self.count()
        body = [part for text in self.body(inner) for part in _wrapped(console, text, inner)]
        entry = [self.field.draw(inner), *self.note().wrap(console, inner)[:3]] if self.field else []
        room = height - 4 - len(entry) - bool(body and (count or entry))
        rows = min(count, max(room - len(body), min(_LEAST_ROWS, room // 2), 1))
        lines = self._window(body, max(room - rows, 2))
        if lines and (count or entry):
            lines.append(line())
        lines += [*entry, *self._rows(rows, inner), line(), hint_line(self.hints(), inner)]
        if not self._hidden_lines:
            self._page = max(rows - 1, 1)
        place = (
            f" {(self._first_row if self.at < 0 else self.at) + 1:,} of {count:,} " if rows < count else ""
        )
        title = line((f" {self.title} ", BOLD))
        title.truncate(inner, overflow="ellipsis")
        return [
            line("╭─", title, "─" * (inner - title.cell_len), "─╮"),
            *(line("│ ", fitted(text, inner), " │") for text in lines),
            line("╰─", place.rjust(inner, "─"), "─╯"),
        ]

    def _window(self, body: list[Text], room: int) -> list[Text]:
        if len(body) <= room:
            self._hidden_lines = 0
            return body
        self._page = room - 1
        self._hidden_lines = len(body) - self._page
        first = self._first_line = min(self._first_line, self._hidden_lines)
        below = self._hidden_lines - first
        more = [f"↑ {first} more (PgUp)" if first else "", f"↓ {below} more (PgDn)" if below else ""]
        return [*body[first : first + self._page], line((joined(more).plain, GREY))]

    def _rows(self, rows: int, width: int) -> list[Text]:
        self.at = min(self.at, max(self.count() - 1, 0))
        first = min(self._first_row, self.count() - rows)
        first = self._first_row = max(first if self.at < 0 else min(first, self.at), self.at - rows + 1, 0)
        return [
            clickable((highlighted if at == self.at else fitted)(self.row(at), width), row=at)
            for at in range(first, first + rows)
        ]


class Notice(Dialog):
    def __init__(self, title: str, paragraphs: Sequence[Text]) -> None:
        self.title, self._paragraphs = title, list(paragraphs)

    def body(self, width: int) -> list[Text]:
        return self._paragraphs


class Question(Notice):
    """Each answer is a key. Enter is none of them, so that nothing is lost by habit."""

    def __init__(self, title: str, question: str, answers: dict[Hint, Callable[[], None]]) -> None:
        super().__init__(title, [line(question)])
        self._answers = answers

    def hints(self) -> list[Hint]:
        return [*self._answers, CANCEL]

    def press(self, key: str) -> None:
        for hint, answer in self._answers.items():
            if key.lower() == hint.label:
                self.close()
                answer()
        if key == "escape":
            self.close()


def _wrapped(console: Console, text: Text, width: int) -> list[Text]:
    """Later lines keep the indentation of the first."""
    if text.cell_len <= width:
        return [text]
    indent = min(len(text.plain) - len(text.plain.lstrip(" ")), width // 2)
    return [line(" " * indent, part) for part in text[indent:].wrap(console, width - indent)]
