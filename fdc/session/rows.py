"""The rows of a table that bear on a refusal, as the modeller wrote them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache

from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.diagnostics import Span
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.ir.problem import Problem
from fdc.model.expr import Expr
from fdc.model.tree import Item, Limits, Rule, Table

MOST_ROWS = 12


def rows_that_matter(
    relaxed: Problem, rule: Rule, reason: Sequence[Rule], limits: Limits, wished: Item, stop: Stop
) -> list[Span]:
    """The forbidding rows that the rest of the `reason` runs into, and the closest allowing rows."""
    domains = [domain & limits.get(index, domain) for index, domain in enumerate(relaxed.domains)]
    if not all(domains):
        return []
    others = [relaxed.constraints[other.index].term for other in reason if other is not rule]
    with suppress(Contradiction):
        narrow(domains, others, check=stop.check)
    spans = []
    for table, allowing in _tables(rule.expr, True):
        distances = _distances(table, domains, limits, wished, stop)
        chosen = _closest(distances) if allowing else [at for at, own in enumerate(distances) if not any(own)]
        if len(chosen) > MOST_ROWS and allowing:
            # What the decisions allow may be a shorter story than what the wish needs.
            allowed = _closest([(decisions - wish, cells) for wish, decisions, cells in distances])
            chosen = min(chosen, allowed, key=len)
        spans += [table.written[at].span for at in chosen]
    return list(dict.fromkeys(spans))


def _closest(distances: Sequence[tuple[int, ...]]) -> list[int]:
    least = min(distances, default=None)
    return [at for at, distance in enumerate(distances) if distance == least]


def _tables(expr: Expr, allowing: bool) -> Iterator[tuple[Table, bool]]:
    if expr.op == "table":
        yield expr.value, allowing
    for arg in expr.args:
        yield from _tables(arg, allowing != (expr.op == "not"))


def _distances(
    table: Table, domains: Sequence[IntSet], limits: Limits, wished: Item, stop: Stop
) -> list[tuple[bool, int, int]]:
    """For each row: whether it lacks the wish, and how many of the limits and of its cells it misses."""
    misses = cache(lambda item, cell: not cell & domains[item.index])
    distances = []
    for row in table.written:
        stop.check()
        missed = [item for item, cell in zip(table.columns, row.cells, strict=True) if misses(item, cell)]
        distances.append((wished in missed, sum(item.index in limits for item in missed), len(missed)))
    return distances
