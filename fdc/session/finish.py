"""Finishes a product, and writes one as few decisions."""

from collections.abc import Sequence

from fdc.core.graph import strong_components
from fdc.core.intset import IntSet
from fdc.engines.base import Engine, Stop
from fdc.ir.problem import Problem
from fdc.ir.terms import variables
from fdc.model.decisions import Decision, exactly
from fdc.model.tree import Attribute, Feature, Limits, Product


def finished_product(engine: Engine, limits: Limits, stop: Stop) -> Product | None:
    """A product with the defaults, in source order and each only if still possible, and few features."""
    for default in sorted(engine.problem.model.defaults, key=lambda default: default.span.start):
        index = default.item.index
        tighter = {**limits, index: default.values & limits.get(index, default.values)}
        if engine.feasible(tighter, stop):
            limits = tighter
    return engine.find(limits, stop, lean=True)


def decisions_for(problem: Problem, product: Product, possible: Sequence[IntSet]) -> list[Decision]:
    """Decisions that leave only this product of the `possible` ones. What plainly follows is left out."""
    computed = _computed(problem)
    model = problem.model
    full = {
        group
        for feature in model.features
        for group in feature.groups
        if sum(product[member.index] for member in group.members) == group.high
    }
    decisions = []
    for item in model.items:
        raw = product[item.index]
        follows = possible[item.index].only is not None or item.index in computed
        if isinstance(item, Feature) and item.parent:
            follows |= item.mandatory or not product[item.parent.index] or (not raw and item.group in full)
        if not follows:
            decisions.append(exactly(item, raw))
    return decisions


def _computed(problem: Problem) -> set[int]:
    """The attributes that formulas compute from other items. An enum's formula may leave it a choice."""
    needs: dict[int, list[int]] = {}
    cyclic = set()
    for term, rule in problem.constraints:
        subject = rule.subject
        if (
            rule.kind == "definition"
            and isinstance(subject, Attribute)
            and subject.derived
            and not subject.members
        ):
            needs.setdefault(subject.index, []).extend(variables(term))
            if sum(part.value is subject for part in rule.expr.walk()) > 1:
                cyclic.add(subject.index)
    components = strong_components(needs, lambda index: needs.get(index, ()))
    return {index for index, *others in components if not others and index in needs} - cyclic
