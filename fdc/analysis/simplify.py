"""Rewrites terms to what they are within given domains."""

from fdc.analysis.intervals import Box, Intervals
from fdc.ir import terms as t
from fdc.ir.terms import Term


class Simplifier:
    """Within the box, each result has the same value as its term."""

    def __init__(self, box: Box) -> None:
        self.bounds = Intervals(box)
        self._memo: dict[Term, Term] = {}

    def __call__(self, term: Term) -> Term:
        result = self._memo.get(term)
        if result is None:
            result = self._memo[term] = self._simplify(term)
        return result

    def _simplify(self, term: Term) -> Term:
        low, high = self.bounds(term)
        if low == high:
            return t.truth(low) if term.is_bool else t.const(low)
        args = tuple([self(arg) for arg in term.args])
        if term.op == "abs" and self.bounds(args[0])[0] >= 0:
            return args[0]
        return term if args == term.args else t.rebuild(term, args)
