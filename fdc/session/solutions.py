"""Products as the session hands them out."""

import csv
import io
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from fdc.core.errors import Conflict, NoAnswer
from fdc.engines.base import Engine, Stop
from fdc.model.tree import Item, Limits
from fdc.session.saved import Values, csv_cell
from fdc.session.state import Status


@dataclass
class Solutions:
    status: Status
    products: list[Values] = field(default_factory=list)
    optimal: bool | None = None
    """Whether the optimum is proved, if one was asked for."""
    error: str = ""
    """Why there are fewer products than were asked for, unless there are no more."""

    def as_dict(self) -> dict[str, Any]:
        """The object that `fdc solve --json` prints."""
        result: dict[str, Any] = {"status": self.status, "products": self.products}
        if self.optimal is not None:
            result["optimal"] = self.optimal
        return result | {"error": self.error} if self.error else result

    def as_csv(self) -> str:
        """A row of keys, then one row a product."""
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        writer.writerows(map(csv_cell, product) for product in self.products[:1])
        writer.writerows(map(csv_cell, product.values()) for product in self.products)
        return out.getvalue()


def list_products(
    engine: Engine,
    limits: Limits,
    limit: int | None,
    seed: int | None,
    each: Callable[[Values], None] | None,
    stop: Stop,
) -> Solutions:
    result = Solutions("void")
    try:
        with closing(engine.products(limits, stop, seed)) as products:
            for product in islice(products, limit):
                result.status = "ok"
                (each or result.products.append)(engine.problem.model.json(product))
    except NoAnswer as error:
        result.error = str(error)
        result.status = "ok" if result.status == "ok" else "unknown"
    return result


def best_product(engine: Engine, limits: Limits, item: Item, maximise: bool, stop: Stop) -> Solutions:
    """Among the products in which the number is present."""
    index = item.index
    if item.absent is not None:
        limits = {**limits, index: item.present(limits.get(index, engine.problem.domains[index]))}
    try:
        if item.absent is not None and not engine.feasible(limits, stop) and engine.feasible({}, stop):
            raise Conflict(f"{item.key} has no value, since its part is left out")
        best = engine.optimise(limits, index, maximise, stop)
    except NoAnswer as error:
        return Solutions("unknown", error=str(error))
    return (
        Solutions("ok", [engine.problem.model.json(best.product)], best.proved) if best else Solutions("void")
    )


def sample_products(engine: Engine, limits: Limits, size: int, seed: int | None, stop: Stop) -> Solutions:
    """A sample that is cut short might favour the products that are quick to draw, so none of it is given."""
    products: list[Values] = []
    try:
        for product in engine.census().sample(limits, size, seed, stop):
            stop.check()
            products.append(engine.problem.model.json(product))
    except NoAnswer as error:
        return Solutions("unknown", error=f"no uniform sample: {error}")
    return Solutions("ok" if products else "void", products)


def counts_by_value(engine: Engine, limits: Limits, stop: Stop) -> dict[str, dict[str, int]]:
    counts = engine.census().each(limits, stop)
    return {
        item.key: {
            item.show(raw): counts.get(item.index, {}).get(raw, 0) for raw in range(len(item.members) or 2)
        }
        for item in engine.problem.model.keyed
        if not item.numeric
    }
