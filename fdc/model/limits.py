"""Comparing and combining limits."""

from collections.abc import Mapping

from fdc.model.tree import Limits, Product


def differences(limits: Limits, bounds: Limits) -> list[int]:
    """The variables on which `limits` allow more than `bounds` do."""
    return [index for index, values in bounds.items() if index not in limits or not limits[index] <= values]


def inside(limits: Limits, bounds: Limits) -> bool:
    return all(index in limits and limits[index] <= values for index, values in bounds.items())


def together(limits: Limits, more: Limits) -> Limits | None:
    """Both at once, or None if that leaves a variable no value."""
    shared = {index: values & limits.get(index, values) for index, values in more.items()}
    return {**limits, **shared} if all(shared.values()) else None


def fits(product: Product | Mapping[int, int], limits: Limits) -> bool:
    return all(product[index] in values for index, values in limits.items())
