"""Computes a part forward on numpy columns, from the variables that no formula defines: its *inputs*.

An input that a table or a simple rule ties to other variables is adjusted to fit them. That only makes more
assignments solutions: each is still judged by every constraint.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from fdc.analysis.intervals import Intervals
from fdc.engines.base import Stop
from fdc.engines.embedded.columns import Array, compute, contained
from fdc.engines.embedded.matching import matcher
from fdc.engines.embedded.parts import Part
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits

_WIDEST_TABLE = 8
_MOST_ADJUSTED = 500

Results = dict[Term, Any]


class Circuit:
    """Assignments are the columns of a matrix with a row for each variable, the inputs first."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.inputs = [index for index in part.domains if index not in part.definitions]
        self.row = {index: at for at, index in enumerate([*self.inputs, *part.definitions])}
        self._variables = {index: part.variables.get(index) or t.var(index) for index in self.row}
        self._formulas = {each.args[0]: each.args[1] for each in part.definitions.values()}
        self._checks = set(part.checks)
        bounds = Intervals(part.domains)
        self._bounded = {
            variable: part.domains[variable.value]
            for variable, formula in self._formulas.items()
            if not bounds.values(formula) <= part.domains[variable.value]
        }
        """The variables whose formula may leave their domain."""
        self._sources = {index: self._variables[index] for index in self.inputs}
        """Where each input's value enters: the variable itself, or a stand-in from which it is adjusted."""
        domains = [part.domains[index] for index in self.inputs]
        self._lows, self._highs = (
            np.array([(d.low, d.high) for d in domains], np.int64).reshape(-1, 2).T[..., None]
        )
        self._gapped = [(row, domain) for row, domain in enumerate(domains) if len(domain.runs) > 1]
        self._adjust_inputs(bounds)
        self._plans: dict[object, tuple[list[tuple[Term, int]], list[Term]]] = {}
        self._terms = self._plan(self.row)

    @property
    def size(self) -> int:
        return len(self._terms)

    def evaluate(self, matrix: Array, limits: Limits, stop: Stop) -> Array:
        """Complete the matrix from its inputs. Returns which columns are solutions within the limits."""
        # A move may bring a value from an instance whose domain is wider.
        inputs = matrix[: len(self.inputs)]
        np.clip(inputs, self._lows, self._highs, out=inputs)
        for at, domain in self._gapped:
            inputs[at, ~contained(inputs[at], domain)] = domain.low
        results = {
            source: row.astype(bool) if source.is_bool else row
            for source, row in zip(self._sources.values(), matrix, strict=False)
        }
        valid = self._run(self._terms, results, matrix.shape[1], limits, stop)
        for variable in self._formulas:
            matrix[self.row[variable.value]] = results[variable]
        return valid

    def sweep(
        self, solution: Array, index: int, values: Array, wanted: Sequence[int], limits: Limits, stop: Stop
    ) -> dict[int, Array]:
        """Give one input of a solution each of the values. Returns what wanted variables then take."""
        key = index, frozenset(other for other in (*wanted, *limits) if other in self.part.definitions)
        if key not in self._plans:
            self._plans = dict(list(self._plans.items())[-200:]) | {key: self._sweep_plan(*key)}
        given, plan = self._plans[key]
        results = {
            term: solution[row : row + 1].astype(bool if term.is_bool else np.int64) for term, row in given
        }
        results[self._sources[index]] = values
        valid = self._run(plan, results, len(values), limits, stop)
        moved = (term for term in plan if term.op == "var" and term.value in wanted)
        return {term.value: results[term][valid] for term in moved}

    def _sweep_plan(self, index: int, limited: Collection[int]) -> tuple[list[tuple[Term, int]], list[Term]]:
        """The variables that keep their values, with their rows; and the terms to compute from them."""
        moved = {self._sources[index]}
        terms = self._plan(
            [index, *limited, *(term.value for term in self._formulas if term.value in self._sources)]
        )
        for term in terms:
            if not moved.isdisjoint(self._arguments(term)):
                moved.add(term)
        needed = set(moved)
        for term in reversed(terms):
            if term in needed and (term.op != "var" or term in moved):
                needed.update(self._arguments(term))
        rows = {term: self.row[i] for terms in (self._variables, self._sources) for i, term in terms.items()}
        given = {term: rows[term] for term in needed - moved if term.op == "var"}
        return list(given.items()), [term for term in terms if term in needed and term not in given]

    def _run(self, plan: list[Term], results: Results, width: int, limits: Limits, stop: Stop) -> Array:
        valid = np.ones(width, bool)
        checks = self._checks
        for at, term in enumerate(plan):
            if not at % 64:
                stop.check()
            if term.op == "var":
                if term in self._formulas:
                    column = np.asarray(results[self._formulas[term]], bool if term.is_bool else np.int64)
                    if column.shape != valid.shape:
                        column = np.broadcast_to(column, width)
                    if domain := self._bounded.get(term):
                        fits = contained(column, domain)
                        if not fits.all():
                            valid &= fits
                            # Other terms go on being computed from it, and must not overflow.
                            column = np.where(fits, column, column.dtype.type(domain.low))
                    results[term] = column
                if term.value in limits:
                    valid &= contained(results[term], limits[term.value])
            elif term.op == "const":
                results[term] = term.value
            elif term.op == "fitted":
                results[term] = matcher(term.value).fitted([results[arg] for arg in term.args])
            else:
                results[term] = compute(term, [results[arg] for arg in term.args], np.int64)
            if term in checks:
                valid &= np.asarray(results[term], bool)
        return valid

    def _arguments(self, term: Term) -> tuple[Term, ...]:
        return (self._formulas[term],) if term in self._formulas else term.args

    def _plan(self, wanted: Collection[int]) -> list[Term]:
        """The terms that judge an assignment or give the wanted variables, each after its arguments."""
        variables = (self._variables[index] for index in wanted if index in self.row)
        return self._ordered([*self.part.checks, *self._bounded, *variables])

    def _ordered(self, roots: list[Term]) -> list[Term]:
        done: dict[Term, None] = {}
        stack = [(root, False) for root in reversed(roots)]
        while stack:
            term, ready = stack.pop()
            if ready:
                done[term] = None
            elif term not in done:
                stack += [(term, True), *((arg, False) for arg in self._arguments(term) if arg not in done)]
        return list(done)

    def _adjust_inputs(self, bounds: Intervals) -> None:
        ties = (tie for check in self.part.checks for tie in _ties(check, bounds))
        for _, (variable, guard, fitted) in zip(range(_MOST_ADJUSTED), ties, strict=False):
            index = variable.value
            if index not in self._sources or variable.is_bool:
                continue
            source = self._sources[index] if variable in self._formulas else Term("var", False, (), None)
            before = self._formulas.get(variable, source)
            formula = t.if_(guard, _with(fitted, variable, before), before)
            if variable not in self._ordered([formula]):
                self._sources[index], self._formulas[variable] = source, formula
                self._bounded[variable] = self.part.domains[index]


def _ties(check: Term, bounds: Intervals) -> Iterator[tuple[Term, Term, Term]]:
    """Variables, each with a condition and the value that then makes the check hold."""
    guards = []
    while check.op == "implies":
        guards.append(check.args[0])
        check = check.args[1]
    guard = t.and_(guards)
    if check.op == "table" and len(check.args) <= _WIDEST_TABLE:
        for at, column in enumerate(check.args):
            if at and column.op == "var" and column not in t.subterms(check.args[:at]):
                yield column, guard, Term("fitted", False, check.args[: at + 1], check.value)
    elif check.args and check.args[0].op == "var":
        variable, other = check.args[0], check.args[-1]
        if check.op == "in" or (check.op in t.COMPARISONS and other.op == "const"):
            own = bounds.values(variable)
            allowed = check.value or t.satisfying(check.op, other.value, own.low, own.high)
            if own & allowed:
                yield variable, guard, t.if_(check, variable, t.const((own & allowed).low))
        elif check.op in ("eq", "le", "ge") and variable not in t.subterms([other]):
            yield variable, guard, t.if_(check, variable, other)


def _with(formula: Term, variable: Term, value: Term) -> Term:
    if formula.op == "fitted":
        return Term("fitted", False, (*formula.args[:-1], value), formula.value)
    return t.substitute(formula, {variable: value})
