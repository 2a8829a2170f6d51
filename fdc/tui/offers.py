"""What the suggestion adds to the screen: its price, its values, and the figures beside the options."""

from decimal import Decimal
from itertools import islice

from rich.text import Text

from fdc.core.intset import IntSet
from fdc.core.text import listing, plural
from fdc.model.tree import Item
from fdc.session.display import change_text, money_text
from fdc.tui import values
from fdc.tui.look import BOLD, ERROR, GREY, NOTICE, SUGGESTED, Part, clickable, fitted, joined, line, spread
from fdc.tui.workspace import Workspace, cause

_MOST_OPTIONS = 12
_MOST_NOTES = 2


def standing(space: Workspace, item: Item) -> values.Standing:
    return values.STANDINGS["missing"] if space.pricing.missing(item) else values.standing(space.state, item)


def suggested(space: Workspace, item: Item) -> int | None:
    """The value that an open item has for now. A question that must be answered is never assumed."""
    is_open = values.possible(space.state, item).only is None
    return space.pricing.suggested(item) if is_open and not item.look.required else None


def figure(space: Workspace, item: Item, raw: int, *, brief: bool = False) -> str:
    """A `brief` one has no currency, and is left out if the price stays as it is."""
    change, suggestion = space.pricing.figure(item, raw), space.pricing.suggestion
    if change is None or suggestion is None or (brief and not Decimal(change)):
        return ""
    text = change_text(change, suggestion.currency)
    return text.partition(" ")[0] if brief else text


def switch_figures(space: Workspace, item: Item) -> Text:
    """What `y` and `n` would do to the price."""
    yes, no = (figure(space, item, raw) * bool(figure(space, item, raw, brief=True)) for raw in (1, 0))
    return joined([yes, no and f"no: {no}"])


def options(space: Workspace, item: Item) -> Text:
    """The domain of an attribute, led by the suggested value, with the figures that are known."""
    state, raw = space.state, suggested(space, item)
    first: Part = "" if raw is None else (f"~{values.amount(state, item, IntSet.single(raw))}", SUGGESTED)
    known = values.known(state, item)
    listed = known.only is None and known.size <= _MOST_OPTIONS and not values.pending(state, item)
    others = [other for other in islice(known, _MOST_OPTIONS) if other != raw] if listed else []
    figures = [figure(space, item, other, brief=True) for other in others]
    if not item.question:
        if not first:
            return values.domain(state, item)
        return joined([first, values.bounds(state, item) if values.has_lowest(state, item) else ""])
    if not (any(figures) or (others and first and not item.numeric)):
        return joined([first, values.domain(state, item)])
    parts = [
        line(values.amount(state, item, IntSet.single(other)), (f" {text}" * bool(text), BOLD))
        for other, text in zip(others, figures, strict=True)
    ]
    return joined([first, *parts], (", ", GREY))


def header(space: Workspace, width: int) -> list[Text]:
    """The price, which no label may push out of view, then what must be answered and the notes."""
    pricing, price, lines = space.pricing, space.model.price, []
    found = pricing.suggestion
    if price:
        amount = line(("…" if pricing.running else "not known", GREY))
        if found and found.price is not None and (pricing.fresh or pricing.running):
            text = f"{money_text(found.price, found.currency)} {price.look.unit}".rstrip()
            amount = line((text, BOLD) if pricing.fresh else (f"{text}…", GREY))
            amount.append(" (estimate)" * bool(found.missing), NOTICE)
        name = line(" ", values.label(price))
        name = fitted(name, min(name.cell_len, width - amount.cell_len - 3))
        shown = clickable(line(name, "  ", amount), key="p")
        lowest = clickable(line("  ", _lowest(space, price), " "), item=price.index)
        lines.append(spread(shown, lowest, width) if shown.cell_len + lowest.cell_len <= width else shown)
    if pricing.error:
        what = "Some figures are missing" if pricing.fresh else "No suggestion"
        lines.append(line((f" {what}: {cause(pricing.error)}", ERROR)))
    if found and found.missing:
        items = [space.model.by_key[key] for key in found.missing]
        names = listing([values.label(item) for item in items], most=8)
        lines.append(clickable(line((f" ! Still to be answered: {names}", NOTICE)), item=items[0].index))
    notes = [line((" Note: ", NOTICE), " ".join(note.split())) for note in found.notes] if found else []
    for at, note in enumerate(notes[:_MOST_NOTES], 1):
        more = len(notes) - at if at == _MOST_NOTES else 0
        if more or note.cell_len > width:
            rest = f" p shows {plural(more, 'more note') if more else 'all'} "
            note = spread(note, line((rest, GREY)), width)
        lines.append(clickable(note, key="p"))
    return lines


def _lowest(space: Workspace, price: Item) -> Text:
    state = space.state
    possible = values.possible(state, price)
    if possible.only is not None or not values.has_lowest(state, price):
        return line()
    return line((f"lowest {values.amount(state, price, IntSet.single(possible.low))}", GREY))
