"""Few products that together show every possible pair of values."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdc.core.errors import Interrupted, NoAnswer
from fdc.engines import open_engine
from fdc.engines.base import Stop
from fdc.model.decisions import limits_of
from fdc.pairwise.covering import Covering
from fdc.pairwise.shrinking import shrink
from fdc.pairwise.space import Space
from fdc.session.session import Session
from fdc.session.solutions import Solutions

__all__ = ["PairwiseSample", "pairwise_sample"]

SHRINK_SECONDS = 10


@dataclass
class PairwiseSample(Solutions):
    pairs: int = 0
    """How many pairs of values the products show."""
    complete: bool = False
    """Whether those are all that are possible. If not, `error` says why."""

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"pairs": self.pairs, "complete": self.complete}


def pairwise_sample(
    session: Session,
    *,
    seed: int = 0,
    timeout: float | Stop | None = None,
    shrinking: float | None = SHRINK_SECONDS,
    progress: Callable[[str, int], None] = lambda stage, size: None,
) -> PairwiseSample:
    """A sample under the session's decisions. It covers every pair, then shrinks while that may help.

    `timeout` ends either stage. `shrinking` is the second, counted from the call, at which shrinking ends.
    `progress` is told the stage, "covering" or "shrinking", and the number of products.
    """
    stop = timeout if isinstance(timeout, Stop) else Stop(timeout)
    enough, rng = Stop(shrinking, stop), np.random.default_rng(abs(seed))
    result, limits = PairwiseSample("unknown"), limits_of(session.state.decisions)
    # The session's own engine may be at work on another thread.
    with closing(open_engine(session.engine.problem, session.engine.name)) as engine:
        covering = None
        try:
            if not engine.feasible(limits, stop):
                return PairwiseSample("void", complete=True)
            covering = Covering(Space(engine, limits, stop), stop)
            while covering.add(stop):
                progress("covering", len(covering.models))
            result.complete = True
            for models in shrink(covering.space, covering.models, rng, enough):
                covering.models = models
                progress("shrinking", len(models))
        except NoAnswer as error:
            if not result.complete:
                late = isinstance(error, Interrupted) and not stop.cancelled
                result.error = "the time ran out" if late else str(error)
        if covering and covering.models:
            result.status, result.pairs = "ok", covering.pairs()
            result.products = [session.model.json(covering.space.product(each)) for each in covering.models]
    return result
