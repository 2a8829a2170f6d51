"""MiniZinc's lists and sets, laid out for reading."""

from collections.abc import Sequence

from fdc.core.intset import IntSet
from fdc.emitters.minizinc.names import Enum

# MiniZinc recurses over operators, so a long chain becomes a call on an array.
LONGEST_CHAIN = 8
# FlatZinc lists every member of a set with a gap, so a wide range must never get one.
WIDE = 200_000
_LINE = 100


def listed(entries: Sequence[str]) -> str:
    """The entries with commas between them, on several lines if they are long."""
    if sum(map(len, entries)) + 2 * len(entries) <= _LINE:
        return ", ".join(entries)
    lines = [""]
    for entry in entries:
        if lines[-1] and len(lines[-1]) + len(entry) > _LINE:
            lines.append("")
        lines[-1] += f" {entry},"
    return "".join(f"\n {line}" for line in lines)[:-1] + "\n"


def declarable(domain: IntSet) -> IntSet:
    """The domain, or its hull if it has gaps and too many values to list."""
    return domain if domain.size <= WIDE else IntSet.between(domain.low, domain.high)


def set_literal(values: IntSet, enum: Enum | None = None) -> str:
    if enum:
        whole = values.size == len(enum.members)
        return enum.name if whole else f"{{{listed([enum.members[raw] for raw in values])}}}"
    ranges = [f"{low}..{high}" for low, high in values.runs]
    if len(ranges) == values.size > LONGEST_CHAIN:
        step = values.runs[1][0] - values.low
        if all(value == values.low + step * at for at, value in enumerate(values)):
            return f"{{{values.low} + {step} * n | n in 0..{values.size - 1}}}"
    if len(ranges) > 1 and values.size <= 2 * len(ranges):
        return f"{{{listed([str(value) for value in values])}}}"
    return " union ".join(ranges) if len(ranges) <= LONGEST_CHAIN else f"array_union([{listed(ranges)}])"
