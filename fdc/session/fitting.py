"""Fits the decisions of a saved configuration to a model that may have changed since."""

from collections.abc import Sequence

from fdc.core.errors import InputError
from fdc.engines.base import Engine, Stop
from fdc.model.decisions import Decision, combined, limits_of
from fdc.session.explain import Explainer
from fdc.session.reading import Reader
from fdc.session.saved import Loaded


def what_fits(
    engine: Engine, reader: Reader, texts: Sequence[str], stop: Stop
) -> tuple[tuple[Decision, ...], Loaded]:
    """Each decision is kept if it can be read and fits those kept before it."""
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
