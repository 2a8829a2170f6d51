"""Expressions over the fixed data of imported features.

They are ordinary `if` and `add` expressions that also remember what they stand for, so that a writer can
name the data in place of repeating its numbers.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import TypeGuard

from fdc.model.expr import ZERO, Expr, Number, const
from fdc.model.tree import Data, Feature


class Datum(Expr):
    """The number `name` of a feature while that is selected, and 0 otherwise."""

    __slots__ = ("feature", "name")

    def __init__(self, feature: Feature, name: str) -> None:
        number = feature.data[name]
        assert is_number(number)
        amount = const(number.numerator if number.denominator == 1 else number)
        super().__init__("if", amount.type, (feature.expr, amount, ZERO))
        self.feature = feature
        self.name = name


class DataSum(Expr):
    """The number `name`, added up over the selected features in the subtree of `top`, itself included."""

    __slots__ = ("carriers", "name", "top")

    def __init__(self, top: Feature, name: str, carriers: Iterable[Feature]) -> None:
        """`carriers` are all the features of the subtree that have the number."""
        self.carriers = list(carriers)
        parts = tuple(Datum(feature, name) for feature in self.carriers)
        super().__init__("add", "decimal" if any(part.type == "decimal" for part in parts) else "int", parts)
        self.top = top
        self.name = name


def is_number(data: Data | None) -> TypeGuard[Number]:
    return isinstance(data, int | Fraction) and not isinstance(data, bool)


def places_of(number: Number) -> int | None:
    """How many decimal places write the number exactly, if any do."""
    denominator = number.denominator
    return next((p for p in range(denominator.bit_length()) if 10**p % denominator == 0), None)


def subtree(top: Feature) -> Iterator[Feature]:
    """`top` and everything under it, each feature before its children."""
    stack = [top]
    while stack:
        feature = stack.pop()
        yield feature
        stack.extend(reversed(feature.children))
