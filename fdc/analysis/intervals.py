"""Interval arithmetic over terms. An interval always holds every value that its term can take."""

from collections.abc import Mapping, Sequence

from fdc.core.intset import IntSet
from fdc.ir.terms import Term, divide

Interval = tuple[int, int]
Box = Sequence[IntSet] | Mapping[int, IntSet]
"""A non-empty domain for each variable."""

_NO, _YES, _MAYBE = (0, 0), (1, 1), (0, 1)


class Intervals:
    """The interval of any term over one box, remembered for as long as this object lives."""

    def __init__(self, box: Box) -> None:
        self.box = box
        self._memo: dict[Term, Interval] = {}
        self._sets: dict[Term, IntSet] = {}

    def _of(self, term: Term) -> Interval:
        if term.op == "var":
            runs = self.box[term.value].runs
            return runs[0][0], runs[-1][1]
        if term.op == "const":
            return term.value, term.value
        found = self._memo.get(term)
        if found is None:
            found = self._memo[term] = self._compute(term)
        return found

    # Recursion uses the plain method: from Python 3.12, calling an instance nests in C, which has a limit.
    __call__ = _of

    def values(self, term: Term) -> IntSet:
        """Like the interval, but keeping the gaps that are cheap to keep."""
        if term.op == "var":
            return self.box[term.value]
        found = self._sets.get(term)
        if found is None:
            found = self._sets[term] = self._values(term)
        return found

    def _values(self, term: Term) -> IntSet:
        if term.op == "lookup":
            return IntSet.of(term.value[position] for position in self.values(term.args[0]))
        if term.op == "if":
            low, high = self._of(term.args[0])
            return self.values(term.args[2 - high]) | self.values(term.args[2 - low])
        if term.op == "sum" and len(term.args) == 1 and term.args[0].is_bool:
            return IntSet.of(self._of(term))
        if term.op == "mod" and (size := self.values(term.args[1]).only):
            return _remainders(self.values(term.args[0]), abs(size))
        if term.op == "sum" and len(term.args) == 1 and term.args[0].op == "lookup":
            return IntSet.of(term.value[0][0] * value + term.value[1] for value in self.values(term.args[0]))
        if term.op == "sum" and term.value[0] == (1,):
            shift, runs = term.value[1], self.values(term.args[0]).runs
            return IntSet(tuple((low + shift, high + shift) for low, high in runs))
        return IntSet.between(*self._of(term))

    def _compute(self, term: Term) -> Interval:
        op = term.op
        if op == "lookup" or (op == "mod" and self.values(term.args[1]).only):
            values = self.values(term)
            return values.low, values.high
        if op in ("in", "eq", "ne"):
            left = self.values(term.args[0])
            right = term.value if op == "in" else self.values(term.args[1])
            common = left & right
            certain = common == left and (op == "in" or (left.only is not None and left == right))
            low, high = int(certain), int(bool(common))
            return (1 - high, 1 - low) if op == "ne" else (low, high)
        if op == "table":
            domains = [self.values(arg) for arg in term.args]
            rows = term.value.within(domains)
            return int(rows.covers(domains)), int(bool(rows.cells))
        args = [self._of(arg) for arg in term.args]
        if op == "sum":
            low = high = term.value[1]
            for weight, (least, most) in zip(term.value[0], args, strict=True):
                low += weight * (least if weight > 0 else most)
                high += weight * (most if weight > 0 else least)
            return low, high
        if op in ("and", "min"):
            return min(low for low, _ in args), min(high for _, high in args)
        if op in ("or", "max"):
            return max(low for low, _ in args), max(high for _, high in args)
        if op == "if":
            branches = (args[2 - args[0][0]], args[2 - args[0][1]])
            return min(low for low, _ in branches), max(high for _, high in branches)
        a, b = args[0]
        if op == "not":
            return 1 - b, 1 - a
        if op == "abs":
            return max(a, -b, 0), max(-a, b)
        return _binary(term, a, b, *args[1])


def _binary(term: Term, a: int, b: int, c: int, d: int) -> Interval:
    op = term.op
    if op == "implies":
        return max(1 - b, c), max(1 - a, d)
    if op == "iff":
        return _MAYBE if a != b or c != d else _YES if a == c else _NO
    if op in ("gt", "ge"):
        a, b, c, d = c, d, a, b
    if op in ("lt", "gt"):
        return int(b < c), int(a < d)
    if op in ("le", "ge"):
        return int(b <= c), int(a <= d)
    if op == "mul":
        corners = [a * c, a * d, b * c, b * d]
        square = term.args[0] is term.args[1]
        return max(min(corners), 0) if square else min(corners), max(corners)
    if op == "div":
        divisors = [divisor for divisor in (c, d, -1, 0, 1) if c <= divisor <= d]
        corners = [divide(dividend, divisor, term.value) for dividend in (a, b) for divisor in divisors]
        return min(corners), max(corners)
    if a == b and c == d:
        rest = a - c * divide(a, c, "trunc") if c else 0
        return rest, rest
    size = max(-c, d, 1) - 1
    return min(max(a, -size), 0), max(min(b, size), 0)


def _remainders(dividends: IntSet, size: int) -> IntSet:
    found = set()
    for low, high in dividends.runs:
        for sign, least, most in ((1, max(low, 0), high), (-1, max(-high, 0), -low)):
            if least <= most:
                first, last = (0, size - 1) if most - least >= size else (least % size, most % size)
                for a, b in [(first, last)] if first <= last else [(first, size - 1), (0, last)]:
                    found.add((a, b) if sign > 0 else (-b, -a))
    return IntSet.of_runs(found)
