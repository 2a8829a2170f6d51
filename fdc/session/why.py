"""Answers "why?" about a name or a decision, whichever way it is constrained."""

from collections.abc import Sequence

from fdc.core.errors import InputError
from fdc.core.intset import FALSE, IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, all_values, combined, exactly
from fdc.model.tree import Feature, Item
from fdc.session.explain import Explainer, Explanation
from fdc.session.reading import Reader
from fdc.session.state import State


def needs_domain(reader: Reader, question: str) -> Item | None:
    """The item whose valid domain the answer is about, if the question is the name of a number or an enum."""
    try:
        item = reader.item(question)
    except InputError:
        return None
    return None if item.type == "bool" else item


def why(explainer: Explainer, reader: Reader, question: str, state: State, stop: Stop) -> Explanation:
    decisions = state.decisions
    try:
        item = reader.item(question)
    except InputError:
        wish = reader.decision(question)
        refusal = explainer.explain(combined(decisions, [wish])[:-1], wish, stop)
        if not refusal.possible:
            return refusal
        return (
            _forced(explainer, decisions, wish.item, wish.values, f"{wish.text} always holds", stop)
            or refusal
        )
    if item.absent is not None and item.parent:
        summary = f"{item.key} has no value, since {item.parent.key} is left out"
        if found := _forced(explainer, decisions, item.parent, FALSE, summary, stop):
            return found
    if item.type == "bool":
        for raw in (0, 1):
            word = ("selected" if raw else "impossible") if isinstance(item, Feature) else item.show(raw)
            summary = f"{item.key} {'must be' if raw or not isinstance(item, Feature) else 'is'} {word}"
            if found := _forced(explainer, decisions, item, IntSet.single(raw), summary, stop):
                return found
        return Explanation(True, f"{item.key} is still open: it can be either")
    values = item.present(state.possible[item.index])
    if len(values.runs) > 6:
        # Each gap has a reason of its own, so only the ends are explained.
        values = IntSet.between(values.low, values.high)
    summary = f"{item.key} is limited to {item.show_set(values)}"
    found = _forced(explainer, decisions, item, values, summary, stop)
    return found or Explanation(True, f"{item.key} is still open: it can take every value")


def _forced(
    explainer: Explainer, decisions: Sequence[Decision], item: Item, values: IntSet, summary: str, stop: Stop
) -> Explanation | None:
    """Why the item can only take these values, or None if it can take others."""
    others = item.present(all_values(item)) - values
    if not others:
        return None
    wish = Decision(item, others, "") if others.only is None else exactly(item, others.only)
    found = explainer.explain(decisions, wish, stop, advise=bool(wish.text))
    found.summary, found.wish, found.needs = summary, wish.text or None, None
    return None if found.possible else found
