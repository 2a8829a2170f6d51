"""Narrows domains by constraints, forward and backward, for a bounded number of rounds.

It never removes a value that some solution has.
"""

from collections.abc import Callable, Sequence

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.core.limits import MAX_RUNS
from fdc.ir.terms import MIRRORED, NEGATED, Term, variables

ROUNDS = 24

Domains = list[IntSet] | dict[int, IntSet]


class Contradiction(Exception):
    """The constraints have no solution. `position` is that of the one at which it showed."""

    position = 0


def narrow(
    domains: Domains,
    constraints: Sequence[Term],
    scopes: Sequence[Sequence[int]] | None = None,
    check: Callable[[], None] | None = None,
) -> None:
    """Narrow `domains` in place. `scopes` are the variables of each constraint; `check` may raise to stop."""
    scopes = scopes or [variables(constraint) for constraint in constraints]
    order = list(range(len(constraints)))
    changed: set[int] | None = None
    for _ in range(ROUNDS):
        narrower = _Narrower(domains)
        for position in order:
            scope = scopes[position]
            if changed is None or not (changed.isdisjoint(scope) and narrower.changed.isdisjoint(scope)):
                if check and not position % 256:
                    check()
                try:
                    narrower.bounds = Intervals(domains)
                    narrower.require(constraints[position], True)
                except Contradiction as contradiction:
                    contradiction.position = position
                    raise
        changed = narrower.changed
        if not changed:
            return
        # Going back and forth carries a bound along a whole chain in one round.
        order.reverse()


class _Narrower:
    def __init__(self, domains: Domains) -> None:
        self.domains = domains
        self.bounds = Intervals(domains)
        self.changed: set[int] = set()

    def require(self, term: Term, holds: bool) -> None:
        low, high = self.bounds(term)
        if low == high:
            if low != holds:
                raise Contradiction
            return
        op, args = term.op, term.args
        if op == "var":
            self.keep(term, IntSet.single(holds))
        elif op == "not":
            self.require(args[0], not holds)
        elif op in ("and", "or", "implies"):
            wanted = [(arg, holds != (op == "implies" and not at)) for at, arg in enumerate(args)]
            if holds != (op == "and"):
                wanted = [(arg, value) for arg, value in wanted if value in self.bounds(arg)]
                wanted = wanted if len(wanted) == 1 else []
            for arg, value in wanted:
                self.require(arg, value)
        elif op == "iff":
            for one, other in (args, args[::-1]):
                low, high = self.bounds(one)
                if low == high:
                    self.require(other, bool(low) == holds)
        elif op == "if":
            self._branch(term, IntSet.single(holds))
        elif op == "table":
            domains = [self.bounds.values(arg) for arg in args]
            rows = term.value.within(domains)
            for arg, values in zip(args, rows.columns if holds else rows.avoiding(domains), strict=True):
                self.keep(arg, values)
        elif op == "in":
            self.keep(args[0], term.value if holds else self.bounds.values(args[0]) - term.value)
        else:
            op = op if holds else NEGATED[op]
            self._compare(op, args[0], args[1])
            self._compare(MIRRORED[op], args[1], args[0])

    def keep(self, term: Term, allowed: IntSet) -> None:
        """The term has one of the allowed values."""
        current = self.bounds.values(term)
        values = current & allowed
        if not values:
            raise Contradiction
        if values == current:
            return
        op, args = term.op, term.args
        low, high = values.low, values.high
        if op == "var":
            self.domains[term.value] = values
            self.changed.add(term.value)
        elif term.is_bool:
            self.require(term, bool(low))
        elif op == "sum" and len(args) == 1:
            self.keep(args[0], _unscaled(values, term.value[0][0], term.value[1]))
        elif op == "sum":
            self._sum(term, low, high)
        elif op == "mod" and (size := self.bounds.values(args[1]).only):
            self._dividend(args[0], abs(size), values)
        elif op == "if":
            self._branch(term, values)
        elif op == "lookup":
            self.keep(args[0], IntSet.of(at for at, value in enumerate(term.value) if value in values))
        elif op == "abs":
            self.keep(args[0], IntSet.of_runs([(-high, -low), (low, high)]))
        elif op in ("min", "max"):
            for arg in args:
                least, most = self.bounds(arg)
                self.keep(arg, IntSet.between(low, most) if op == "min" else IntSet.between(least, high))
        elif op == "mul":
            self._factor(args[0], args[1], low, high)
            self._factor(args[1], args[0], low, high)
        elif op == "div" and 0 not in self.bounds.values(args[1]):
            # Whatever the rounding, the exact quotient is less than 1 away.
            corners = [q * d for q in (low - 1, high + 1) for d in self.bounds(args[1])]
            self.keep(args[0], IntSet.between(min(corners) + 1, max(corners) - 1))

    def _compare(self, op: str, left: Term, right: Term) -> None:
        ours, theirs = self.bounds.values(left), self.bounds.values(right)
        if op == "eq":
            self.keep(left, theirs)
        elif op in ("lt", "le"):
            self.keep(left, IntSet.between(ours.low, theirs.high - (op == "lt")))
        elif op in ("gt", "ge"):
            self.keep(left, IntSet.between(theirs.low + (op == "gt"), ours.high))
        elif theirs.only is not None:
            self.keep(left, ours - theirs)

    def _branch(self, term: Term, values: IntSet) -> None:
        test, *branches = term.args
        takes = [
            at for at in (0, 1) if 1 - at in self.bounds(test) and self.bounds.values(branches[at]) & values
        ]
        if not takes:
            raise Contradiction
        if len(takes) == 1:
            self.require(test, takes[0] == 0)
            self.keep(branches[takes[0]], values)

    def _sum(self, term: Term, low: int, high: int) -> None:
        weights, constant = term.value
        shares = [
            sorted(weight * end for end in self.bounds(arg))
            for weight, arg in zip(weights, term.args, strict=True)
        ]
        room_up = high - constant - sum(share[0] for share in shares)
        room_down = constant + sum(share[1] for share in shares) - low
        for weight, arg, (least, most) in zip(weights, term.args, shares, strict=True):
            if most - least > min(room_up, room_down):
                least, most = max(least, most - room_down), min(most, least + room_up)
                if weight < 0:
                    least, most, weight = -most, -least, -weight
                self.keep(arg, IntSet.between(-(-least // weight), most // weight))

    def _dividend(self, term: Term, size: int, remainders: IntSet) -> None:
        """Exact where the values can be listed."""
        low, high = self.bounds(term)
        if ((high - low) // size + 1) * len(remainders.runs) > MAX_RUNS:
            return
        runs = []
        for sign, least, most in ((1, max(low, 0), high), (-1, max(-high, 0), -low)):
            own = remainders & IntSet.between(*sorted((0, sign * size)))
            for start in range(least - least % size, most + 1, size):
                runs += [(sign * start + a, sign * start + b) for a, b in own.runs]
        self.keep(term, IntSet.of_runs(runs))

    def _factor(self, factor: Term, other: Term, low: int, high: int) -> None:
        least, most = self.bounds(other)
        if least <= 0 <= most and low <= 0 <= high:
            return
        divisors = [divisor for divisor in (least, most, -1, 1) if divisor and least <= divisor <= most]
        if not divisors:
            raise Contradiction
        pairs = [(end, divisor) for end in (low, high) for divisor in divisors]
        self.keep(factor, IntSet.between(min(-(-a // b) for a, b in pairs), max(a // b for a, b in pairs)))


def _unscaled(values: IntSet, weight: int, constant: int) -> IntSet:
    """The integers `x` for which `weight * x + constant` is one of the values."""
    ends = (run if weight > 0 else run[::-1] for run in values.runs)
    return IntSet.of_runs((-((constant - a) // weight), (b - constant) // weight) for a, b in ends)
