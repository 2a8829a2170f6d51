"""One line of typed text, with the editing keys of a shell."""

import re

from rich.cells import cell_len
from rich.text import Text

from fdc.tui.look import CURSOR, KEY, line


class Field:
    def __init__(self, text: str = "", *, offered: bool = False) -> None:
        """Text that is `offered` gives way to the first thing typed."""
        self.text, self.at, self._offered = text, len(text), offered

    def insert(self, text: str) -> None:
        if self._offered:
            self._cut(0, len(self.text))
        self.text = self.text[: self.at] + text + self.text[self.at :]
        self.at += len(text)
        self._offered = False

    def press(self, key: str) -> bool:
        """Returns whether the key was one for the field."""
        at, end = self.at, len(self.text)
        moves = {"left": at - 1, "right": at + 1, "home": 0, "ctrl+a": 0, "end": end, "ctrl+e": end}
        word = re.match(r"\W*\w*", self.text[:at][::-1])
        cuts = {
            "backspace": (max(at - 1, 0), at),
            "delete": (at, at + 1),
            "ctrl+u": (0, at),
            "ctrl+k": (at, end),
            "ctrl+w": (at - (word.end() if word else 0), at),
        }
        if len(key) == 1:
            self.insert(key)
        elif key in moves:
            self.at = max(0, min(moves[key], end))
        elif key in cuts:
            self._cut(*cuts[key])
        else:
            return False
        self._offered = False
        return True

    def draw(self, width: int) -> Text:
        before, after = self.text[: self.at][-width:], self.text[self.at :] + " "
        while before and cell_len(before) > width - 4:
            before = before[1:]
        return line(("> ", KEY), (before, CURSOR) if self._offered else before, (after[0], CURSOR), after[1:])

    def _cut(self, start: int, end: int) -> None:
        self.text, self.at = self.text[:start] + self.text[end:], start
