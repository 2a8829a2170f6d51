"""Answers "why?" about a name or a decision, whichever way it is constrained."""

from collections.abc import Sequence

from fdc.core.errors import InputError
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.model.decisions import Decision, all_values, combined, exactly
from fdc.model.tree import Feature, Item
from fdc.session.explain import Explainer, Explanation
from fdc.session.reading import Reader


def why(
    explainer: Explainer,
    reader: Reader,
    question: str,
    decisions: Sequence[Decision],
    possible: Sequence[IntSet],
    stop: Stop,
) -> Explanation:
    """`possible` holds the valid domains under the decisions, and perhaps more."""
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
    if item.type == "bool":
        for raw in (0, 1):
            state = ("selected" if raw else "impossible") if isinstance(item, Feature) else item.show(raw)
            summary = f"{item.key} {'must be' if raw or not isinstance(item, Feature) else 'is'} {state}"
            if found := _forced(explainer, decisions, item, IntSet.single(raw), summary, stop):
                return found
        return Explanation(True, f"{item.key} is still open: it can be either")
    values = possible[item.index]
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
    others = all_values(item) - values
    if not others:
        return None
    wish = Decision(item, others, "") if others.only is None else exactly(item, others.only)
    found = explainer.explain(decisions, wish, stop, advise=bool(wish.text))
    found.summary, found.wish = summary, wish.text or None
    return None if found.possible else found
