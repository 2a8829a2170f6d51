"""Rewrites terms to what they are within given domains."""

from fdc.analysis.intervals import Box, Intervals
from fdc.core.rows import Rows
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
        if term.op == "table":
            return self._table(args, term.value)
        if term.op in ("min", "max"):
            args = self._contenders(args, 1 if term.op == "max" else -1)
        return term if args == term.args else t.rebuild(term, args)

    def _contenders(self, args: tuple[Term, ...], sign: int) -> tuple[Term, ...]:
        """The arguments of `min` or `max` without those that another always equals or beats."""
        ends = {arg: sorted(sign * end for end in self.bounds(arg)) for arg in args}
        best = max(args, key=ends.__getitem__)
        return tuple(arg for arg in args if arg is best or ends[arg][1] > ends[best][0])

    def _table(self, args: tuple[Term, ...], rows: Rows) -> Term:
        """Without the dead rows, and without the columns that then say nothing."""
        domains = [self.bounds.values(arg) for arg in args]
        rows = rows.within(domains)
        kept = [
            t.const(domain.low) if rows.ignores(at, domain) else arg
            for at, (arg, domain) in enumerate(zip(args, domains, strict=True))
        ]
        return t.table(kept, rows)
