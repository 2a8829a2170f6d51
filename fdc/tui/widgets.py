"""The two widgets: a block of ready lines, and the tree. Both draw only the lines in view."""

from collections.abc import Callable

from rich.style import Style
from rich.text import Text
from textual import events
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from fdc.model.tree import Item
from fdc.tui.look import fitted, highlighted, line
from fdc.tui.outline import Node
from fdc.tui.rows import BOX, FOLD, GUTTER, INDENT, tree_line
from fdc.tui.values import label
from fdc.tui.workspace import Workspace

_MARGIN = 2
_SAMPLE = 500


class Lines(Widget):
    def __init__(self, id: str) -> None:
        super().__init__(id=id)
        self._lines: list[Text] = []

    def show(self, lines: list[Text]) -> None:
        if len(lines) != len(self._lines):
            self.styles.height = len(lines)
        if lines != self._lines:
            self._lines = lines
            self.refresh()

    def render_line(self, y: int) -> Strip:
        return _strip(self, self._lines[y] if y < len(self._lines) else line(), self.size.width)


class TreeView(ScrollView, can_focus=False):
    def __init__(self, space: Workspace, press: Callable[[str | None], None]) -> None:
        super().__init__(id="tree")
        self._space, self._press = space, press
        self._rows: list[tuple[Node, int]] = []
        self._at = self._longest = self._shift = 0
        self._drawn: object = None
        self._seen: object = None
        self._strips: dict[int, Strip] = {}

    def show(self) -> None:
        """Follow the outline and the state. The view moves only when the cursor has."""
        space, outline, height = self._space, self._space.outline, self.size.height
        moved = outline.rows is not self._rows or outline.at != self._at or height != space.page + 1
        if outline.rows is not self._rows:
            self.virtual_size = Size(0, len(outline.rows))
            self._strips.clear()
            # The names near the cursor set the column, as measuring all of a large tree takes too long.
            near = outline.rows[max(outline.at - _SAMPLE, 0) : outline.at + _SAMPLE]
            self._longest = max(
                (INDENT * d + len(label(n)) for n, d in near if isinstance(n, Item)), default=0
            )
        self._rows, self._at, space.page = outline.rows, outline.at, height - 1
        # A deep branch slides to the left, so that its names stay in view.
        self._shift = max(0, outline.rows[outline.at][1] - self.size.width // (4 * INDENT))
        if moved and height:
            top, margin = round(self.scroll_y), min(_MARGIN, (height - 1) // 2)
            if not top - height <= self._at < top + 2 * height:
                top = self._at - height // 2
            top = max(min(top, self._at - margin), self._at + margin - height + 1)
            self.scroll_to(y=top, animate=False, force=True, immediate=True)
        if moved or (space.state, space.pricing.version) != self._drawn:
            self._drawn = (space.state, space.pricing.version)
            self.refresh()

    def render_line(self, y: int) -> Strip:
        space, width = self._space, self.scrollable_content_region.width
        at = y + round(self.scroll_y)
        if at >= len(self._rows):
            return _strip(self, line(), width)
        seen = (space.state, space.pricing.version, width, self._shift)
        if seen != self._seen or len(self._strips) > _SAMPLE:
            self._seen, self._strips = seen, {}
        if at == self._at:
            return _strip(self, highlighted(self._line(at, width), width), width)
        if at not in self._strips:
            self._strips[at] = _strip(self, self._line(at, width), width)
        return self._strips[at]

    def on_resize(self) -> None:
        self.show()

    def on_click(self, event: events.Click) -> None:
        """One click moves the cursor, and also works a fold, a box or a value. Two are Enter."""
        at, space = event.y + round(self.scroll_y), self._space
        if space.dialog or at >= len(self._rows) or self._rows is not space.outline.rows:
            return
        node, depth = self._rows[at]
        space.outline.at = self._at = at
        self.refresh()
        x = event.x - GUTTER - self._indent(depth)
        if 0 <= x < FOLD and space.outline.children(node):
            self._press("enter")
        elif isinstance(node, Item) and (
            FOLD <= x < FOLD + BOX - 1 if node.type == "bool" else event.x > self._column(self.size.width)
        ):
            self._press(" ")
        else:
            self._press("enter" if event.chain == 2 else None)

    def _line(self, at: int, width: int) -> Text:
        node, depth = self._rows[at]
        return tree_line(self._space, node, self._indent(depth), self._column(width), width)

    def _indent(self, depth: int) -> int:
        return min(INDENT * max(depth - self._shift, 0), self.size.width // 2)

    def _column(self, width: int) -> int:
        share = 0.42 if self._space.model.price else 0.55
        return min(GUTTER + FOLD + BOX + self._longest, int(width * share))


def _strip(widget: Widget, text: Text, width: int) -> Strip:
    base = widget.rich_style + Style(dim=False)
    return Strip(fitted(text, width).render(widget.app.console), width).apply_style(base)
