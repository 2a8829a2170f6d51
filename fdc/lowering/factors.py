"""Cancels the factors that integer terms share, since small numbers are what lets a solver hold a model.

A factor is found wherever the shape shows it: in weights, in constants, and in every branch of a choice.
The results keep their shape, so their intervals are as tight as before.
"""

import math
from collections.abc import Sequence

from fdc.ir import terms as t
from fdc.ir.terms import Term


def cancelled(terms: Sequence[Term]) -> Sequence[Term]:
    """The terms, all divided by one positive number."""
    factors = _Factors()
    factor = factors.shared(terms[::-1], 0)
    return [factors.without(term, factor) for term in terms] if factor > 1 else terms


class _Factors:
    """Remembers its results, because terms share their arguments."""

    def __init__(self) -> None:
        self._found: dict[tuple[Term, int], int] = {}
        self._divided: dict[tuple[Term, int], Term] = {}

    def shared(self, terms: Sequence[Term], within: int) -> int:
        """The greatest divisor of `within` that every term shows. Every number divides 0."""
        for term in terms:
            if within == 1 or term.op == "var" or term.is_bool:
                return 1
            if (term, within) not in self._found:
                self._found[term, within] = self._shown(term, within)
            within = self._found[term, within]
        return within

    def _shown(self, term: Term, within: int) -> int:
        op, args = term.op, term.args
        if op in ("const", "sum"):
            parts, constant = t.addends(term)
            within = math.gcd(within, constant)
            for weight, arg in parts:
                own = math.gcd(within, weight)
                within = own * self.shared([arg], within // own)
            return within
        if op == "mul":
            own = self.shared(args[:1], within)
            return own and own * self.shared(args[1:], within // own)
        if op in ("if", "min", "max", "abs"):
            return self.shared(args[op == "if" :], within)
        return 1

    def without(self, term: Term, factor: int) -> Term:
        """The term divided by a factor that it shows."""
        if factor == 1:
            return term
        if (term, factor) not in self._divided:
            self._divided[term, factor] = self._divide(term, factor)
        return self._divided[term, factor]

    def _divide(self, term: Term, factor: int) -> Term:
        op, args = term.op, term.args
        if op in ("const", "sum"):
            parts, constant = t.addends(term)
            owned = [(weight, math.gcd(factor, weight), arg) for weight, arg in parts]
            smaller = [(weight // own, self.without(arg, factor // own)) for weight, own, arg in owned]
            return t.linear(smaller, constant // factor)
        if op == "mul":
            own = self.shared(args[:1], factor)
            return t.mul(self.without(args[0], own), self.without(args[1], factor // own))
        return t.rebuild(term, [arg if arg.is_bool else self.without(arg, factor) for arg in args])
