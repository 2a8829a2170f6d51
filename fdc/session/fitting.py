"""Takes many decisions at once, with few questions to the engine."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from fdc.core.errors import InputError
from fdc.engines.base import Engine, Stop
from fdc.model.decisions import Decision, combined, limits_of
from fdc.model.tree import Item, Limits
from fdc.session.explain import Explainer
from fdc.session.reading import Reader
from fdc.session.saved import Loaded


def accepted_count(wishes: Sequence[Decision], feasible: Callable[[Limits], bool], stop: Stop) -> int:
    """How many of the decisions can be made in order before one is refused."""
    standing: tuple[Decision, ...] = ()

    def refused(end: int) -> bool:
        stop.check()
        return not feasible(limits_of(combined(standing, wishes[start : end + 1])))

    # Between two decisions that replace others the limits only get tighter, so one question covers them all.
    start = 0
    earlier: dict[Item, tuple[Decision, ...]] = {}
    for at, wish in enumerate([*wishes, None]):
        own = earlier.get(wish.item, ()) if wish else ()
        if wish is None or not all(decision.survives(wish) or decision == wish for decision in own):
            if start < at and refused(at - 1):
                return start + bisect_left(range(start, at), True, key=refused)
            standing, start = combined(standing, wishes[start:at]), at
        if wish:
            earlier[wish.item] = combined(own, [wish])
    return len(wishes)


def what_fits(
    engine: Engine, reader: Reader, texts: Sequence[str], stop: Stop
) -> tuple[tuple[Decision, ...], Loaded]:
    """For a model that may have changed: each decision is kept if it can be read and fits those before it."""
    loaded = Loaded()
    explainer = Explainer(engine)
    readable = []
    for text in texts:
        stop.check()
        try:
            readable.append(reader.decision(text))
        except InputError as error:
            loaded.dropped.append((text, str(error)))

    def fit(kept: tuple[Decision, ...], offered: Sequence[Decision]) -> tuple[Decision, ...]:
        together = combined(kept, offered)
        if not offered or engine.feasible(limits_of(together), stop):
            return together
        if len(offered) > 1:
            half = len(offered) // 2
            return fit(fit(kept, offered[:half]), offered[half:])
        reason = explainer.explain(together[:-1], offered[0], stop, advise=False).in_one_line()
        loaded.dropped.append((offered[0].text, reason))
        return kept

    decisions = fit((), readable)
    loaded.kept = [decision.text for decision in decisions]
    return decisions, loaded
