"""Terms and sets of values on numpy arrays. Callers make sure that no number overflows its column."""

from collections.abc import Callable, Sequence
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdc.core.intset import EMPTY, IntSet
from fdc.engines.embedded.matching import matcher, spread
from fdc.ir.terms import COMPARISONS, Term

Array = NDArray[Any]

LARGEST = 2**61
FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "sum": np.add, "and": np.logical_and, "or": np.logical_or, "min": np.minimum, "max": np.maximum,
}  # fmt: skip
"""The operations with any number of arguments, which can be computed a few at a time."""


def compute(term: Term, args: Sequence[Any], dtype: type) -> Any:
    """The term's column from those of its arguments. A constant argument is a scalar."""
    op = term.op
    if op in COMPARISONS:
        return COMPARISONS[op](*args)
    if op == "not":
        return np.logical_not(args[0])
    if op == "implies":
        return np.logical_or(np.logical_not(args[0]), args[1])
    if op == "iff":
        return args[0] == args[1]
    if op == "in":
        return contained(args[0], term.value)
    if op == "table":
        return matcher(term.value).first(args) >= 0
    if op in ("and", "or"):
        return reduce(FOLDS[op], args)
    if op == "if" and term.is_bool:
        return np.where(*args)
    if (
        op == "sum"
        and len(args) > 4
        and len({np.shape(arg) for arg in args}) == 1
        and np.size(args[0]) < 5000
    ):
        return np.einsum("i,i...", np.array(term.value[0], dtype), np.array(args, dtype)) + term.value[1]
    numbers: list[Array] = [np.asarray(arg, dtype) for arg in args]
    if op == "sum":
        return sum((arg * weight for weight, arg in zip(term.value[0], numbers, strict=True)), term.value[1])
    if op in FOLDS:
        return reduce(FOLDS[op], numbers)
    if op == "if":
        return np.where(args[0], numbers[1], numbers[2])
    if op == "lookup":
        return np.array(term.value, dtype)[numbers[0]]
    if op == "abs":
        return np.abs(numbers[0])
    return numbers[0] * numbers[1] if op == "mul" else _divide(term, *numbers)


def _divide(term: Term, dividend: Array, divisor: Array) -> Any:
    size = np.maximum(np.abs(divisor), 1)
    if term.op == "mod":
        return np.fmod(dividend, size)
    if divisor.min() <= 0:
        dividend = dividend * np.sign(divisor)
    if term.value == "ceil":
        return -(-dividend // size)
    half = size // 2 if term.value == "round" else 0
    if term.value == "floor" or dividend.min(initial=0) >= 0:
        return (dividend + half) // size
    return (np.abs(dividend) + half) // size * np.sign(dividend)


def contained(column: Array, values: IntSet) -> Any:
    if values and not -LARGEST <= values.low <= values.high <= LARGEST:
        values &= IntSet.between(-LARGEST, LARGEST)
    if len(values.runs) == 1:
        low, high = values.runs[0]
        return column == low if low == high else (column >= low) & (column <= high)
    return np.searchsorted(_ends(values).ravel(), column, "right") & 1 == 1


def _ends(values: IntSet) -> Array:
    """For each run, its first value and the one after its last."""
    ends = np.fromiter(chain.from_iterable(values.runs), np.int64, 2 * len(values.runs)).reshape(-1, 2)
    ends[:, 1] += 1
    return ends


def as_array(values: IntSet, dtype: type = np.int64) -> Array:
    starts, ends = _ends(values).T
    return spread(starts, ends - starts)[1].astype(dtype, copy=False)


def as_set(ascending: Array) -> IntSet:
    """`ascending` has no repeats."""
    if len(ascending) < 2:
        return IntSet.single(int(ascending[0])) if len(ascending) else EMPTY
    ascending = ascending.astype(np.int64, copy=False)
    breaks = np.flatnonzero(np.diff(ascending) > 1)
    lows = [int(ascending[0]), *ascending[breaks + 1].tolist()]
    highs = [*ascending[breaks].tolist(), int(ascending[-1])]
    return IntSet(tuple(zip(lows, highs, strict=True)))
