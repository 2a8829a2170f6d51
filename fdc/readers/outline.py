"""Turns indented lines into a tree, whether tabs, spaces or both indent them."""

from collections.abc import Callable, Sequence

from fdc.core.diagnostics import Span
from fdc.core.errors import Report

TOP = -1
_TAB_WIDTHS = (4, 8, 2, 3, 1)


def outline(
    indents: Sequence[str], fits: Callable[[int, int], bool], span_of: Callable[[int], Span], report: Report
) -> list[int]:
    """The position of each line's parent, or `TOP`.

    `fits(parent, line)` says whether the format allows one line under the other. It only serves to find the
    width of a tab where tabs and spaces are mixed, so the caller still has to check the tree.
    """
    kinds = set("".join(set(indents)))
    widths = _TAB_WIDTHS if "\t" in kinds and len(kinds) > 1 else _TAB_WIDTHS[:1]
    layouts = {width: _nest(indents, width) for width in widths}
    whole = {width: parents for width, parents in layouts.items() if len(parents) == len(indents)}
    hint = "indent with tabs only or with spaces only"
    if not whole:
        stray = span_of(max(map(len, layouts.values())))
        hint = hint if len(widths) > 1 else "indent it exactly as far as the lines that it stands beside"
        raise report.fatal(stray, "the indentation of this line matches no line above it", hint)
    if len(whole) > 1:
        sound = {w: parents for w, parents in whole.items() if all(map(fits, parents, range(len(parents))))}
        whole = sound or whole
    (width, parents), *others = whole.items()
    doubtful = [line for _, other in others for line, parent in enumerate(other) if parent != parents[line]]
    if doubtful:
        message = f"tabs and spaces are mixed, so a tab was taken to be {width} spaces wide"
        report.warning(span_of(min(doubtful)), message, hint)
    return parents


def _nest(indents: Sequence[str], tab: int) -> list[int]:
    """The parents, up to the first line that returns to a column at which no open line starts."""
    columns = {indent: len(indent.expandtabs(tab)) for indent in set(indents)}
    parents: list[int] = []
    open_lines = [(-1, TOP)]
    for line, indent in enumerate(indents):
        column = columns[indent]
        closed = column
        while open_lines[-1][0] >= column:
            closed = open_lines.pop()[0]
        if closed != column:
            break
        parents.append(open_lines[-1][1])
        open_lines.append((column, line))
    return parents
