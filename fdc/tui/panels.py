"""The lines around the tree: title and totals, details, last step, status and side panel."""

import time
from itertools import islice
from pathlib import Path

from rich.console import Console
from rich.text import Text

from fdc.core.intset import IntSet
from fdc.core.text import listing, plural
from fdc.model.tree import Attribute, Feature, Group, Item
from fdc.session.display import data_words
from fdc.tui import offers, values
from fdc.tui.look import (
    BOLD,
    CROSS,
    CURSOR,
    DECIDED,
    ERROR,
    FOLLOWS,
    GREY,
    NOTICE,
    SUGGESTED,
    Part,
    clickable,
    fitted,
    heading,
    joined,
    line,
    spread,
    styled,
)  # fmt: skip
from fdc.tui.outline import Node
from fdc.tui.workspace import Workspace

_TOTAL_LINES = 2
_BAR = 10
_SPINNER = "◐◓◑◒"
_QUICK_SECONDS = 0.15
"""A job that ends sooner is not announced, which would only flicker."""

_LEGEND = joined(
    [("* decided", DECIDED), ("= follows", FOLLOWS), ("? so far", NOTICE), (f"{CROSS} impossible", GREY)]
)
_OFFER_LEGEND = joined(
    [("* decided", DECIDED), ("= follows", FOLLOWS), ("~ suggested", SUGGESTED), ("! to answer", NOTICE)]
)


def top(space: Workspace, width: int) -> list[Text]:
    name = Path(space.model.root.span.source.name).name
    file = f" · {Path(space.path).name}" if space.path else ""
    right = f"{plural(len(space.state.decisions), 'decision')}{', not saved' * space.unsaved} "
    title = line(" ", (name, BOLD), file, f" · {space.session.engine.name} solver")
    lines = [*offers.header(space, width), *_totals(space, width)]
    bar = styled(spread(title, clickable(line(right), key="d"), width), CURSOR)
    return [bar, *lines, line(("─" * width, GREY))] if lines else [bar]


def bottom(space: Workspace, console: Console, width: int, rows: int) -> list[Text]:
    """`rows` lines of details, the last step and the status. A long message takes from the details."""
    node = space.outline.node
    inner = max(width - 2, 1)
    facts = [part for text in details(space, node) for part in text[: inner * rows].wrap(console, inner)]
    news = list(space.message.wrap(console, inner))[:rows] if space.message else [_last_step(space, inner)]
    rows -= len(news) - 1
    if len(facts) > rows:
        facts[rows - 1] = spread(facts[rows - 1], clickable(line((" … i shows all", GREY)), key="i"), inner)
    facts = (facts + [line()] * rows)[:rows]
    return [
        heading(title_of(node), width),
        *(line(" ", text) for text in facts),
        line(("─" * width, GREY)),
        *(line(" ", text) for text in [*news, _status(space, inner)]),
    ]


def side(space: Workspace, width: int, height: int) -> list[Text]:
    state = space.state
    room = max(min(len(state.decisions), max(height // 2 - 2, height - len(space.changes) - 4)), 1)
    earlier = len(state.decisions) - room
    made = [clickable(line((f"* {d.text}", DECIDED)), item=d.item.index) for d in state.decisions[-room:]]
    if earlier > 0:
        made[0] = clickable(line((f"  {earlier + 1:,} earlier; d lists all", GREY)), key="d")
    lines = [heading("Your decisions", width - 2), *(made or [line(("  none yet", GREY))]), line()]
    if space.last_step:
        room = max(height - len(lines) - 1, 1)
        changed = [_change(space, item, width - 2) for item in _notable(space, room)]
        if len(space.changes) > room:
            more = f"  {len(space.changes) - room + 1:,} more; v lists all"
            changed[-1] = clickable(line((more, GREY)), key="v")
        lines += [heading("Changed by the last step", width - 2), *(changed or [line(("  nothing", GREY))])]
    return [line(("│ ", GREY), text) for text in (lines + [line()] * height)[:height]]


def title_of(node: Node) -> str:
    return f"A group in {node.parent.key}" if isinstance(node, Group) else node.key


def details(space: Workspace, node: Node) -> list[Text]:
    """All that there is to say about a node, the most useful first."""
    if isinstance(node, Group):
        members = listing([values.label(member) for member in node.members], most=20)
        return [line(f"With {values.label(node.parent)}, choose {values.group_words(node)}: {members}.")]
    state = space.state
    _, style, word = offers.standing(space, node)
    own = [d.text for d in state.decisions if d.item is node] if node in state.decided else []
    if space.pricing.missing(node):
        word = "must be answered, since only you can know it"
    elif own:
        word = f"you decided {listing(own)}"
    elif state.mark(node) == "consequence":
        word = f"{'follows from the rules' if word == 'follows' else word}; w shows why"
    elif node.question and (raw := offers.suggested(space, node)) is not None:
        shown = (
            ("out", "in")[raw]
            if isinstance(node, Feature)
            else values.amount(state, node, IntSet.single(raw))
        )
        word = f"open, and for now {shown}"
    elif values.pending(state, node):
        word = "more values may come" if state.running else "some values are not checked"
        if node.numeric and not node.question:
            word = "the values in between are not all checked"
    facts: list[Part] = [_kind(node), (word, style)]
    lines = [joined(facts, (" · ", GREY))]
    if node.description:
        lines.append(line(" ".join(node.description.split())))
    if isinstance(node, Feature):
        data = [f"{name} {text}" for name, text in data_words(state, node, space.data_totals)]
        groups = [f"choose {values.group_words(group)}" for group in node.groups]
        lines.append(joined([*data, *groups], (" · ", GREY)))
    elif isinstance(node, Attribute):
        if node.members or values.possible(state, node).only is None:
            lines.append(joined([values.domain(state, node, 12), values.ruled_out(state, node)]))
        rules = space.definitions.get(node, [])
        lines.append(line(("; ".join(rule.text for rule in rules), GREY)))
    return [text for text in lines if text]


def _kind(item: Item) -> str:
    if isinstance(item, Feature):
        if item.group:
            kind = f"Feature in a group ({values.group_words(item.group)})"
        else:
            kind = "Root feature" if not item.parent else "Mandatory" if item.mandatory else "Optional"
        return kind + ", abstract" * item.abstract
    kind = {"bool": "Yes or no", "enum": "Choice", "int": "Whole number", "decimal": "Decimal"}[item.type]
    return kind + ", computed" * (not item.question) + ", hidden from customers" * item.look.hidden


def _totals(space: Workspace, width: int) -> list[Text]:
    lines: list[Text] = []
    totals = [item for item in space.totals if item is not space.model.price]
    for at, item in enumerate(totals):
        text = clickable(
            line(" ", (item.look.label or item.key, BOLD), " ", values.bounds(space.state, item), "  "),
            item=item.index,
        )
        if lines and lines[-1].cell_len + text.cell_len <= width:
            lines[-1].append_text(text)
        elif len(lines) < _TOTAL_LINES:
            lines.append(text)
        else:
            lines[-1] = spread(lines[-1], line((f" +{len(totals) - at}", GREY)), width)
            break
    return lines


def _notable(space: Workspace, most: int) -> list[Item]:
    """The changes, led by the numbers if not all fit."""
    if len(space.changes) <= most:
        return list(space.changes)
    totals = [item for item in space.totals if item in space.changes]
    return list(dict.fromkeys([*totals, *islice(space.changes, most)]))[:most]


def _change(space: Workspace, item: Item, width: int) -> Text:
    sign, style, _ = values.standing(space.state, item)
    value = values.bounds(space.state, item)
    value.truncate(width // 2, overflow="ellipsis")
    return clickable(
        spread(line((sign, style), " ", values.path(item)), line(" ", value), width), item=item.index
    )


def _last_step(space: Workspace, width: int) -> Text:
    if space.before is None:
        return line(("Decide in any order: what is still offered always leads to a product.", GREY))
    decided = (space.before.decided, space.state.decided)
    others = [
        values.label(item) if space.pricing.wanted else item.key
        for item in _notable(space, 12)
        if not any(item in items for items in decided)
    ]
    text = line(space.last_step, (f" » {', '.join(others)}" if others else "", GREY))
    count = line(f"  {space.change_count}", (" (v)", GREY))
    return clickable(spread(text, count, width), key="v")


def _status(space: Workspace, width: int) -> Text:
    state, now, jobs = space.state, time.monotonic(), space.jobs.pending
    spinner = _SPINNER[int(now * 5) % len(_SPINNER)]
    total = len(state.known)
    if jobs and now - jobs[0].asked > _QUICK_SECONDS:
        waiting = f", {len(jobs) - 1} waiting" if len(jobs) > 1 else ""
        cancel = clickable(line(f"  {now - jobs[0].asked:.0f} s{waiting} · Esc cancels"), key="escape")
        return spread(line((f"{spinner} {jobs[0].label}…", NOTICE)), cancel, width)
    if state.error:
        return fitted(line((f"Incomplete: {state.error}", ERROR)), width)
    if state.running and not space.ready:
        filled = _BAR * space.settled // total
        text = line(
            (
                f"{spinner} {'█' * filled}{'░' * (_BAR - filled)} {space.settled:,} of {total:,} computed",
                NOTICE,
            )
        )
    elif not space.undecided:
        text = line(("✓ Product finished; e exports it" + ", p quotes it" * bool(space.model.price), DECIDED))
    else:
        unchecked = f", {total - space.settled:,} partly checked" * (not space.ready)
        text = line(f"{space.undecided:,} of {len(space.model.keyed):,} still open{unchecked}")
        text.append(f"  {spinner} pricing" * space.pricing.running, NOTICE)
    legend = _OFFER_LEGEND if space.pricing.wanted else _LEGEND
    return spread(text, legend, width) if text.cell_len + legend.cell_len < width else text
