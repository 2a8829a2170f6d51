"""Bounds how far a formula can have moved from its earlier version, by walking both side by side.

No solver sees that a price cannot fall when a rate rose, if the rate is then multiplied and rounded over wide
ranges. Here that follows from each operation being monotone.
"""

from collections.abc import Callable

from fdc.analysis.intervals import Box, Interval, Intervals
from fdc.ir import terms as t
from fdc.ir.terms import Term


class Drift:
    def __init__(self, box: Box, solved: Callable[[Term], Interval | None]) -> None:
        """`solved` may bound a difference without products or quotients more tightly than intervals do."""
        self._bounds, self._solved = Intervals(box), solved
        self._memo: dict[tuple[Term, Term], Interval] = {}

    def __call__(self, old: Term, new: Term) -> Interval:
        """An interval that holds `new - old`."""
        if (old, new) not in self._memo:
            difference = t.linear([(1, new), (-1, old)])
            low, high = self._bounds(difference)
            if low < high:
                plain = not any(term.op in ("mul", "div", "mod") for term in t.subterms([difference]))
                least, most = (plain and self._solved(difference)) or self._alike(old, new) or (low, high)
                low, high = max(low, least), min(high, most)
            self._memo[old, new] = low, high
        return self._memo[old, new]

    def _alike(self, old: Term, new: Term) -> Interval | None:
        op, pairs = old.op, list(zip(old.args, new.args, strict=False))
        if op != new.op or len(old.args) != len(new.args):
            return None
        if op == "sum":
            parts = [(new.value[1] - old.value[1],) * 2]
            for (a, b), before, after in zip(pairs, old.value[0], new.value[0], strict=True):
                parts += [_times((after, after), self(a, b)), _times((after - before,) * 2, self._bounds(a))]
        elif op == "mul":
            (a, b), (c, d) = pairs
            parts = [_times(self(a, b), self._bounds(d)), _times(self._bounds(a), self(c, d))]
        elif op in ("min", "max") or (op == "if" and old.args[0] is new.args[0]):
            lows, highs = zip(*(self(a, b) for a, b in pairs[op == "if" :]), strict=True)
            return min(lows), max(highs)
        elif op == "div" and old.value == new.value and old.args[1] is new.args[1]:
            least, (low, high) = self._bounds(old.args[1])[0], self(*pairs[0])
            # Each rounding is monotone, and is off by less than 1.
            return (
                None
                if least < 1
                else (low // least - 1 if low < 0 else 0, high // least + 2 if high > 0 else 0)
            )
        else:
            return None
        return sum(low for low, _ in parts), sum(high for _, high in parts)


def _times(one: Interval, other: Interval) -> Interval:
    corners = [a * b for a in one for b in other]
    return min(corners), max(corners)
