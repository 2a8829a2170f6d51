"""Writes a product as few decisions."""

from collections.abc import Iterator, Sequence

from fdc.core.graph import strong_components
from fdc.core.intset import IntSet
from fdc.ir.problem import Problem
from fdc.ir.terms import variables
from fdc.model.decisions import Decision, exactly
from fdc.model.tree import Attribute, Feature, Item, Product, Rule


def decisions_for(problem: Problem, product: Product, possible: Sequence[IntSet]) -> list[Decision]:
    """Decisions that leave only this product of the `possible` ones. What plainly follows is left out."""
    following = computed(problem)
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
        follows = possible[item.index].only is not None or item.index in following or raw == item.absent
        if isinstance(item, Feature) and item.parent:
            follows |= item.mandatory or not product[item.parent.index] or (not raw and item.group in full)
        if not follows:
            decisions.append(exactly(item, raw))
    return decisions


def computed(problem: Problem) -> set[int]:
    """The attributes that formulas and tables compute from others. An enum's formula may leave a choice."""
    needs: dict[int, list[int]] = {}
    cyclic = set()
    for term, rule in problem.constraints if problem.model.attributes else ():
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
        for item, inputs in outputs(rule):
            # Outside a part, a table that does not bind leaves its outputs free.
            if rule.expr.op == "table" or (item.absent is not None and item.parent is subject):
                needs.setdefault(item.index, []).extend(column.index for column in inputs)
    components = strong_components(needs, lambda index: needs.get(index, ()))
    return {index for index, *others in components if not others and index in needs} - cyclic


def outputs(rule: Rule) -> Iterator[tuple[Item, Sequence[Item]]]:
    """Each item that the rule's table gives, with the columns from which it follows."""
    for part in rule.expr.walk() if rule.kind == "table" else ():
        if part.op == "table":
            inputs = part.value.columns[: len(part.value.columns) - part.value.gives]
            yield from ((item, inputs) for item in part.value.columns[len(inputs) :])
