"""Rewrites divisions and comparisons so that no number met on the way passes a solver's integers.

A price times a rate is often too large only until it is divided again. Such a dividend is written as
`step * whole + rest`, from the leading and the last digits of its factors, and is never computed itself.
Within the box, each result has the same value as its term. A term that cannot be made to fit stays whole.
"""

import math
from collections.abc import Iterator

from fdc.analysis.fitting import Sizes
from fdc.analysis.intervals import Box
from fdc.ir import terms as t
from fdc.ir.terms import ONE, ZERO, Term

_MOST_RUNS = 4
_MOST_STEPS = 60
_MOST_WORK = 20_000


class Splitter:
    def __init__(self, box: Box, largest: int, equations: bool = True) -> None:
        """An equation splits into two inequalities, which propagate badly. Without `equations` none does."""
        self._equations = equations
        self._sizes = Sizes(box)
        self._bounds = self._sizes.bounds
        self._largest = largest
        self._memo: dict[Term, Term] = {}
        self._work = 0

    def __call__(self, term: Term) -> Term:
        self._work = 0
        result = self._split(term)
        return result if self.fits(result) else term

    def fits(self, term: Term) -> bool:
        return self._sizes(term) <= self._largest

    def _split(self, term: Term) -> Term:
        if not term.args or self.fits(term):
            return term
        if term not in self._memo:
            result = t.rebuild(term, [self._split(arg) for arg in term.args])
            op, args = result.op, result.args
            if self.fits(result):
                pass
            elif op == "div" and self._bounds(args[1])[0] > 0:
                result = self._quotient(args[0], args[1], result.value)
            elif op == "mod" and self._bounds(args[0])[0] >= 0 < self._bounds(args[1])[0]:
                rest = self._parts(args[0], args[1], self._largest)[1]
                result = t.mod(rest, args[1]) if self._bounds(rest)[0] >= 0 else result
            elif op in t.COMPARISONS and (self._equations or op != "eq"):
                result = self._comparison(op, *args)
            elif op == "in" and len(result.value.runs) <= _MOST_RUNS:
                result = t.or_(
                    t.and_([self._at_least(args[0], t.const(low)), self._at_least(t.const(high), args[0])])
                    for low, high in result.value.runs
                )
            self._memo[term] = result
        return self._memo[term]

    def _comparison(self, op: str, left: Term, right: Term) -> Term:
        if op in ("ne", "lt", "gt"):
            return t.not_(self._comparison(t.NEGATED[op], left, right))
        pairs = [(left, right)] * (op != "le") + [(right, left)] * (op != "ge")
        return t.and_(self._at_least(*pair) for pair in pairs)

    def _at_least(self, left: Term, right: Term) -> Term:
        """Dividing a difference and rounding down keeps its sign."""
        difference = t.linear([(1, left), (-1, right)])
        low, high = self._bounds(difference)
        if low >= 0 or high < 0:
            return t.truth(low >= 0)
        scale = 1
        while 2 * self._sizes(difference) > scale * self._largest:
            scale *= 10
        return t.compare("ge", self._floor(difference, t.const(scale)), ZERO)

    def _quotient(self, top: Term, bottom: Term, rounding: str) -> Term:
        """`bottom` is positive."""
        whole = t.div(top, bottom, rounding)
        if self.fits(whole) or self._work > _MOST_WORK:
            return whole
        self._work += 1
        if top.op in ("if", "min", "max"):
            return t.rebuild(top, [a if a.is_bool else self._quotient(a, bottom, rounding) for a in top.args])
        if rounding in ("floor", "ceil"):
            return self._floor(t.biased(top, bottom, rounding), bottom)
        above, below = (
            t.linear([(sign, self._floor(t.biased(t.linear([(sign, top)]), bottom, rounding), bottom))])
            for sign in (1, -1)
        )
        return t.if_(self._at_least(top, ZERO), above, below)

    def _floor(self, top: Term, bottom: Term) -> Term:
        whole = t.div(top, bottom, "floor")
        if self.fits(whole):
            return whole
        for step, left in self._factorings(bottom):
            steps, rest = self._parts(top, step, self._largest // 2)
            if step.op == "const" and (debt := self._bounds(rest)[0] // step.value) < 0:
                # Solvers divide natural numbers best.
                steps, rest = t.linear([(1, steps)], debt), t.linear([(1, rest)], -debt * step.value)
            if self.fits(carry := t.div(rest, step, "floor")):
                return self._floor(t.linear([(1, steps), (1, carry)]), left)
        return whole

    def _factorings(self, term: Term) -> Iterator[tuple[Term, Term]]:
        """Pairs of positive terms whose product is this positive one. The first of each is to be tried."""
        addends, constant = t.addends(term)
        weight, rest = addends[0] if len(addends) == 1 and not constant else (1, term)
        if term.op == "const":
            weight, rest = constant, ONE
        else:
            yield term, ONE
        for step in _steps(weight) if weight > 0 else ():
            yield t.const(step), t.linear([(weight // step, rest)])
        if weight > 1 and rest is not ONE:
            yield rest, t.const(weight)
        if rest.op == "mul" and all(self._bounds(factor)[0] > 0 for factor in rest.args):
            for one, other in (rest.args, rest.args[::-1]):
                yield one, t.linear([(weight, other)])

    def _parts(self, term: Term, step: Term, room: int) -> tuple[Term, Term]:
        """`steps` and `rest` with `term = step * steps + rest`, and `rest` within `room` if it can be."""
        self._work += 1
        if self._work > _MOST_WORK or (self.fits(term) and self._size(term) <= room):
            return ZERO, term
        if self.fits(term) or (term.op == step.op == "const"):
            return t.div(term, step), t.mod(term, step)
        op, args = term.op, term.args
        if op == "sum":
            steps, rest = self._sum_parts(term, step, room)
        elif op == "mul":
            small, large = sorted(args, key=self._sizes)
            leading, last = self._parts(large, step, room // self._size(small))
            extra, small_rest = self._parts(small, step, room // self._size(last))
            steps, rest = (
                t.linear([(1, t.mul(leading, small)), (1, t.mul(last, extra))]),
                t.mul(last, small_rest),
            )
        elif op == "if":
            then, otherwise = (self._parts(arg, step, room) for arg in args[1:])
            steps, rest = (t.if_(args[0], *pair) for pair in zip(then, otherwise, strict=True))
        elif op in ("min", "max", "abs"):
            one = args[0]
            other = t.linear([(-1, one)]) if op == "abs" else t.extreme(op, args[1:])
            first = self._at_least(other, one) if op == "min" else self._at_least(one, other)
            return self._parts(t.if_(first, one, other), step, room)
        else:
            return ZERO, term
        if self._size(rest) > room and self.fits(rest):
            return t.linear([(1, steps), (1, t.div(rest, step))]), t.mod(rest, step)
        return steps, rest

    def _sum_parts(self, term: Term, step: Term, room: int) -> tuple[Term, Term]:
        addends, constant = t.addends(term)
        room //= len(addends) + bool(constant)
        steps, rests = ([(1, part)] for part in self._parts(t.const(constant), step, room))
        for weight, arg in addends:
            own, shared = step, 1
            if step.op == "const" and abs(weight) * self._sizes(arg) > room:
                steps.append((t.divide(weight, step.value, "trunc"), arg))
                weight = t.remainder(weight, step.value)
                shared = math.gcd(weight, step.value)
                own = t.const(step.value // shared)
            if weight:
                leading, last = self._parts(arg, own, room // abs(weight))
                steps.append((weight // shared, leading))
                rests.append((weight, last))
        return t.linear(steps), t.linear(rests)

    def _size(self, term: Term) -> int:
        low, high = self._bounds(term)
        return max(-low, high, 1)


def _steps(number: int) -> list[int]:
    """Divisors above 1 to divide by first: the number, then the round ones, then the large ones."""
    divisors, left = {1}, number
    for prime in range(2, 100):
        while not left % prime and len(divisors) < _MOST_STEPS**2:
            left //= prime
            divisors |= {divisor * prime for divisor in divisors}
    divisors |= {divisor * left for divisor in divisors}
    ranked = sorted(divisors - {1}, key=lambda d: (d != number, str(d).rstrip("0") != "1", -d))
    return ranked[:_MOST_STEPS]
