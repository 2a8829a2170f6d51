"""Places a figure's tree. Each subtree has a strip of its own, so no box or line can meet another's.

Text is set in a monospaced font, whose widths are known without having the font.
"""

from typing import NamedTuple

from rich.cells import cell_len

from fdc.diagram.figure import Box, Fan, Figure

TITLE_SIZE, TITLE_HEIGHT = 13, 26
TEXT_SIZE, LINE_HEIGHT = 11, 15
PADDING = 8
STEM = 16
"""The straight end of each line, which holds its mark."""

_EM = 0.62
_WIDEST = 1800

Point = tuple[float, float]


class Frame(NamedTuple):
    x: float
    y: float
    width: float
    height: float


def text_width(text: str, size: float) -> float:
    return cell_len(text) * size * _EM


class Layout:
    """The tree grows downwards or, if it would be too wide to read, `sideways`."""

    def __init__(self, figure: Figure) -> None:
        self.frames: dict[Box | Fan, Frame] = {}
        self.sideways = False
        self._place(figure)
        if self.width > _WIDEST:
            self.sideways = True
            self._place(figure)

    @property
    def width(self) -> float:
        return max(frame.x + frame.width for frame in self.frames.values())

    @property
    def height(self) -> float:
        return max(frame.y + frame.height for frame in self.frames.values())

    def entry(self, node: Box | Fan, before: float = 0) -> Point:
        """Where the line from its parent arrives."""
        x, y, width, height = self.frames[node]
        return (x - before, y + height / 2) if self.sideways else (x + width / 2, y - before)

    def exit(self, node: Box | Fan) -> Point:
        x, y, width, height = self.frames[node]
        return (x + width, y + height / 2) if self.sideways else (x + width / 2, y + height)

    def _place(self, figure: Figure) -> None:
        nodes, gap = figure.nodes(), 8 if self.sideways else 14
        # Across and along the direction of growth. A node's middle counts from the start of its strip.
        sizes = {node: _size(node)[:: -1 if self.sideways else 1] for node in nodes}
        strips: dict[Box | Fan, float] = {}
        middles: dict[Box | Fan, float] = {}
        offsets: dict[Box | Fan, float] = {}
        for node in reversed(nodes):
            end, across = -gap * 1.0, sizes[node][0]
            for child in node.children:
                offsets[child] = end + gap
                end = offsets[child] + strips[child]
            ends = [offsets[child] + middles[child] for child in node.children[:1] + node.children[-1:]]
            middle = sum(ends) / 2
            middles[node] = max(middle, across / 2)
            for child in node.children:
                offsets[child] += middles[node] - middle
            strips[node] = max(end + middles[node] - middle, middles[node] + across / 2)
        corners: dict[Box | Fan, Point] = {figure.top: (0, 0)}
        for node in nodes:
            (start, level), (across, along) = corners[node], sizes[node]
            side = start + middles[node] - across / 2
            self.frames[node] = (
                Frame(level, side, along, across) if self.sideways else Frame(side, level, across, along)
            )
            reach = max((abs(offsets[c] + middles[c] - middles[node]) for c in node.children), default=0)
            # A wide fan needs more room for its lines to stay apart.
            drop = STEM + min(max(reach / 5, 36), 240)
            if len(node.children) == 1 and isinstance(only := node.children[0], Fan):
                drop = STEM if only.title else 0
            for child in node.children:
                corners[child] = start + offsets[child], level + along + drop


def _size(node: Box | Fan) -> Point:
    if isinstance(node, Fan):
        return (text_width(node.title, TEXT_SIZE) + PADDING, LINE_HEIGHT) if node.title else (0, 0)
    widths = [text_width(node.title, TITLE_SIZE), *(text_width(line, TEXT_SIZE) for line in node.lines)]
    return max(widths) + 2 * PADDING, TITLE_HEIGHT + (len(node.lines) * LINE_HEIGHT + 6 if node.lines else 0)
