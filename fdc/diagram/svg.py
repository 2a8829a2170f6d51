"""Writes a figure as one SVG file with no script, font or picture. Names stay text that can be searched."""

import math
import textwrap
from collections.abc import Iterator

from fdc.diagram.figure import COLOURS, Box, Fan, Figure
from fdc.diagram.layout import (
    LINE_HEIGHT,
    PADDING,
    STEM,
    TEXT_SIZE,
    TITLE_HEIGHT,
    TITLE_SIZE,
    Frame,
    Layout,
    Point,
    text_width,
)
from fdc.emitters.markup import escaped

_FONTS = "Menlo, Consolas, 'DejaVu Sans Mono', 'Liberation Mono', monospace"
_INK = "#33364a"
_MARGIN = 20
_RADIUS = 22
_NARROWEST_ARC = 0.35
_RULE_COLUMNS = 110


def to_svg(figure: Figure) -> str:
    layout, nodes = Layout(figure), figure.nodes()
    parts = [part for node in nodes for part in _lines(node, layout)]
    parts += [part for node in nodes for part in _node(node, layout)]
    width, y = layout.width, layout.height + 36
    x = 0.0
    for label, symbol in _legend(nodes):
        room = 36 + text_width(label, TEXT_SIZE) + 14
        if x + room > max(width, 600):
            x, y = 0, y + 24
        parts += [f'<g transform="translate({x:.1f} {y - 4:.1f})">{symbol}</g>', _text(x + 32, y, label)]
        x += room
        width = max(width, x)
    if figure.rules:
        y += 34
        parts.append(_text(0, y, "Rules", f' font-size="{TITLE_SIZE}" font-weight="bold"'))
    for rule in figure.rules:
        y += 4
        for line in textwrap.wrap(rule, _RULE_COLUMNS, subsequent_indent="    ", break_on_hyphens=False):
            y += LINE_HEIGHT
            parts.append(_text(0, y, line))
            width = max(width, text_width(line, TEXT_SIZE))
    size = math.ceil(width + 2 * _MARGIN), math.ceil(y + 2 * _MARGIN)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}"'
            f' viewBox="0 0 {size[0]} {size[1]}" font-family="{_FONTS}" font-size="{TEXT_SIZE}">',
            f"<title>{escaped(figure.top.title)}</title>",
            f'<rect width="{size[0]}" height="{size[1]}" fill="#ffffff"/>',
            f'<g transform="translate({_MARGIN} {_MARGIN})" fill="{_INK}">',
            *parts,
            "</g>\n</svg>\n",
        ]
    )


def _lines(node: Box | Fan, layout: Layout) -> Iterator[str]:
    start = layout.exit(node)
    # Only a mark needs a stem, and the members of a group have none.
    stem = 0 if isinstance(node, Fan) else STEM
    children = [child for child in node.children if layout.entry(child) != start]
    path = "".join(f"M{_at(start)}L{_at(layout.entry(c, stem))}L{_at(layout.entry(c))}" for c in children)
    if isinstance(node, Fan):
        ends = (layout.entry(child) for child in (children[0], children[-1]))
        yield _arc(start, sorted(math.atan2(y - start[1], x - start[0]) for x, y in ends), node.filled)
    if path:
        yield f'<path d="{path}" fill="none" stroke="{_INK}"/>'


def _arc(centre: Point, angles: list[float], filled: bool, radius: float = _RADIUS) -> str:
    lack = max(0, _NARROWEST_ARC - (angles[1] - angles[0]) / 2)
    first, last = (
        _at((centre[0] + radius * math.cos(angle), centre[1] + radius * math.sin(angle)))
        for angle in (angles[0] - lack, angles[1] + lack)
    )
    path, fill = f"M{_at(centre)}L{first}A{radius} {radius} 0 0 1 {last}Z", _INK if filled else "none"
    return f'<path class="{"or" if filled else "alternative"}" d="{path}" fill="{fill}" stroke="{_INK}"/>'


def _mark(centre: Point, mandatory: bool) -> str:
    kind, fill = ("mandatory", _INK) if mandatory else ("optional", "#ffffff")
    place = f'cx="{centre[0]:.1f}" cy="{centre[1]:.1f}"'
    return f'<circle class="{kind}" {place} r="4.5" fill="{fill}" stroke="{_INK}"/>'


def _node(node: Box | Fan, layout: Layout) -> Iterator[str]:
    x, y, width, _ = frame = layout.frames[node]
    if isinstance(node, Fan):
        yield from [_text(x + width / 2, y + 11, node.title, ' text-anchor="middle"')] if node.title else []
        return
    fill, border, ink = COLOURS[node.style]
    font = ' text-decoration="line-through"' if node.style in ("declined", "ruled out") else ""
    font += ' font-style="italic"' if node.style == "abstract" else ""
    yield f'<g class="feature {node.style.replace(" ", "-")}" fill="{ink}"><title>{escaped(node.key)}</title>'
    yield _rectangle(frame, fill, border)
    yield _text(x + width / 2, y + 17.5, node.title, f' font-size="{TITLE_SIZE}" text-anchor="middle"{font}')
    if node.lines:
        yield f'<path d="M{_at((x, y + TITLE_HEIGHT))}h{width:.1f}" stroke="{border}" stroke-opacity="0.4"/>'
    for row, line in enumerate(node.lines, 1):
        yield _text(x + PADDING, y + TITLE_HEIGHT + row * LINE_HEIGHT - 1, line)
    if node.mandatory is not None:
        yield _mark(layout.entry(node, 4.5), node.mandatory)
    yield "</g>"


def _legend(nodes: list[Box | Fan]) -> Iterator[tuple[str, str]]:
    """Only what the diagram has."""
    boxes = [node for node in nodes if isinstance(node, Box)]
    for label, mandatory in (("mandatory", True), ("optional", False)):
        if any(box.mandatory is mandatory for box in boxes):
            yield label, _mark((20, 0), mandatory)
    for label, filled in (("one of", False), ("some of", True)):
        if any(isinstance(node, Fan) and node.filled is filled for node in nodes):
            yield label, _arc((14, -7), [0.7, math.pi - 0.7], filled, 14)
    styles = {box.style for box in boxes} - {"concrete"}
    for style, (fill, border, _) in COLOURS.items():
        if style in styles:
            yield style, _rectangle(Frame(4, -7, 22, 14), fill, border)


def _rectangle(frame: Frame, fill: str, border: str) -> str:
    place = " ".join(f'{name}="{value:.1f}"' for name, value in frame._asdict().items())
    return f'<rect {place} rx="3" fill="{fill}" stroke="{border}"/>'


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    bare = text.lstrip(" ")
    x += text_width(text[: len(text) - len(bare)], TEXT_SIZE)
    return f'<text x="{x:.1f}" y="{y:.1f}"{attributes}>{escaped(bare)}</text>'


def _at(point: Point) -> str:
    return f"{point[0]:.1f} {point[1]:.1f}"
