"""Styles, and the building of lines. All text passes through `line`, so none is markup or steers a terminal.

Only the terminal's own colours are used, and each has a sign or a word beside it that says the same.
"""

from collections.abc import Iterable
from typing import NamedTuple

from rich.cells import cell_len
from rich.style import Style
from rich.text import Text

from fdc.core.text import printable

PLAIN = Style()
BOLD = Style(bold=True)
GREY = Style(dim=True)
CURSOR = Style(reverse=True, dim=False)
DECIDED = Style(color="green", bold=True)
FOLLOWS = Style(color="cyan")
SUGGESTED = Style(color="magenta")
NOTICE = Style(color="yellow")
ERROR = Style(color="red", bold=True)
KEY = Style(color="cyan", bold=True)

CROSS = "\N{MULTIPLICATION SIGN}"
Part = str | Text | tuple[str, Style]

# No screen is wider, and a name or a description may be megabytes long.
_LONGEST = 4000


class Hint(NamedTuple):
    """A key as people read it, what it does, and its name in Textual if that differs."""

    label: str
    meaning: str
    key: str = ""


def line(*parts: Part) -> Text:
    text = Text(end="")
    for part in parts:
        if isinstance(part, Text):
            text.append_text(part)
        else:
            words, style = (part, None) if isinstance(part, str) else part
            text.append(printable(words[:_LONGEST]), style)
    return text


def joined(parts: Iterable[Part], between: Part = "  ") -> Text:
    return line(between).join(line(part) for part in parts if part)


def styled(text: Text, style: Style) -> Text:
    text.stylize(style)
    return text


def fitted(text: Text, width: int) -> Text:
    """Exactly `width` cells."""
    if width <= 0:
        return line()
    text = text.copy()
    text.truncate(width, overflow="ellipsis", pad=True)
    return text


def spread(left: Text, right: Text, width: int) -> Text:
    """One text at each end of a line. The left one gives way."""
    return line(fitted(left, width - right.cell_len), right)


def highlighted(text: Text, width: int) -> Text:
    """The line under a cursor: one even bar, whatever its colours were."""
    return line((fitted(text, width).plain, CURSOR))


def heading(title: str, width: int) -> Text:
    rest = max(0, width - cell_len(title) - 3)
    return fitted(line(("─ ", GREY), (title, BOLD), (" " + "─" * rest, GREY)), width)


def clickable(text: Text, **target: int | str) -> Text:
    """A click on the text presses a `key`, opens an `item` by its index, or picks a `row` of a dialog."""
    return styled(text, Style.from_meta(target))


def hint_line(hints: Iterable[Hint], width: int) -> Text:
    """As many of the hints as fit. The last two always stay."""
    parts = [clickable(line((h.label, KEY), " ", h.meaning), key=h.key or h.label) for h in hints]
    while len(parts) > 2 and sum(part.cell_len + 2 for part in parts) - 2 > width:
        del parts[-3]
    return joined(parts)
