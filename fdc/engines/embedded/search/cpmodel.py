"""Terms to a CP-SAT model. A solution may come with several values of the helper variables."""

from collections.abc import Mapping
from typing import Any

from ortools.sat.python import cp_model

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.ir import terms as t
from fdc.ir.terms import Term

LARGEST = 2**53
"""CP-SAT holds 64 bits, but judges an objective in floating point."""

_SHORT_LIST = 64


def cp_domain(values: IntSet) -> Any:
    return cp_model.Domain.from_flat_intervals([end for run in values.runs for end in run])


def membership(term: Term, bounds: Intervals) -> tuple[Term, IntSet]:
    """A comparison or an `in`, as a number and the values that it may take."""
    if term.op == "in":
        return term.args[0], term.value
    difference = t.linear([(1, term.args[0]), (-1, term.args[1])])
    return difference, t.satisfying(term.op, 0, *bounds(difference))


class CpTranslation:
    """No number in the terms may exceed `LARGEST` within the domains."""

    def __init__(self, domains: Mapping[int, IntSet]) -> None:
        self.model: Any = cp_model.CpModel()
        self.variables = {
            index: self.model.new_int_var_from_domain(cp_domain(d), "") for index, d in domains.items()
        }
        self._bounds = Intervals(domains)
        self._picked: dict[Term, dict[int, Any]] = {}
        self._memo: dict[Term, Any] = {}

    def require(self, term: Term, given: tuple[Any, ...] = ()) -> None:
        """Make the term hold whenever all the given literals do."""
        op = term.op
        if op == "and":
            for arg in term.args:
                self.require(arg, given)
        elif op == "implies":
            self.require(term.args[1], (*given, self.value(term.args[0])))
        elif op == "table":
            self._table(term, given)
        elif op == "in" or op in t.COMPARISONS:
            self._within(*membership(term, self._bounds), *given)
        else:
            alternatives = term.args if op == "or" else (term,)
            self.model.add_bool_or([*map(self.value, alternatives), *(~literal for literal in given)])

    def value(self, term: Term) -> Any:
        """A literal for a Boolean, else a linear expression."""
        if term.op == "var":
            return self.variables[term.value]
        if term not in self._memo:
            self._memo[term] = self._boolean(term) if term.is_bool else self._number(term)
        return self._memo[term]

    def _within(self, number: Term, allowed: IntSet, *given: Any) -> None:
        whole = IntSet.between(*self._bounds(number))
        if not allowed & whole:
            self.model.add_bool_or([~literal for literal in given])
        elif not whole <= allowed:
            self.model.add_linear_expression_in_domain(
                self.value(number), cp_domain(allowed & whole)
            ).only_enforce_if(given)

    def _table(self, term: Term, given: tuple[Any, ...]) -> None:
        """One row is picked, and each cell holds if one of the rows that have it is."""
        picks = [self.model.new_bool_var("") for _ in term.value.cells]
        self.model.add_exactly_one([*picks, self._unless(given)])
        for at, arg in enumerate(term.args):
            rows: dict[IntSet, list[Any]] = {}
            for pick, row in zip(picks, term.value.cells, strict=True):
                rows.setdefault(row[at], []).append(pick)
            for cell, own in rows.items():
                if len(own) > 1:
                    anyone = self.model.new_bool_var("")
                    self.model.add_exactly_one([*own, ~anyone])
                self._within(arg, cell, anyone if len(own) > 1 else own[0])
            if not given and all(cell.only is not None for cell in rows):
                # This lets the linear relaxation see a price list.
                values = [row[at].low for row in term.value.cells]
                if max(map(abs, values)) * len(values) < LARGEST:
                    self.model.add(self.value(arg) == cp_model.LinearExpr.weighted_sum(picks, values))

    def _unless(self, given: tuple[Any, ...]) -> Any:
        """The literal that holds exactly when one of the given ones does not."""
        result = self.model.new_bool_var("")
        self.model.add_bool_and(given).only_enforce_if(~result)
        self.model.add_bool_or([~literal for literal in given]).only_enforce_if(result)
        return result

    def _boolean(self, term: Term) -> Any:
        model, op = self.model, term.op
        if op == "const":
            return model.new_constant(term.value)
        if op == "table":
            return self.value(t.spelled_out(term))
        if op == "not":
            return ~self.value(term.args[0])
        result = model.new_bool_var("")
        if op == "in" or op in t.COMPARISONS:
            number, allowed = membership(term, self._bounds)
            self._within(number, allowed, result)
            self._within(number, IntSet.between(*self._bounds(number)) - allowed, ~result)
            return result
        args = [self.value(arg) for arg in term.args]
        if op in ("if", "iff"):
            for test, branch in ((args[0], args[1]), (~args[0], args[2] if op == "if" else ~args[1])):
                model.add_bool_or([~test, ~branch, result])
                model.add_bool_or([~test, branch, ~result])
            return result
        anyone, literals = (~result, [~arg for arg in args]) if op == "and" else (result, args)
        if op == "implies":
            literals = [~args[0], args[1]]
        model.add_bool_or([~anyone, *literals])
        model.add_bool_and([~literal for literal in literals]).only_enforce_if(~anyone)
        return result

    def _number(self, term: Term) -> Any:
        model, op = self.model, term.op
        if op == "const":
            return term.value
        if op == "sum":
            return (
                cp_model.LinearExpr.weighted_sum([self.value(arg) for arg in term.args], term.value[0])
                + term.value[1]
            )
        if op in ("div", "mod"):
            return self._division(term)
        if op == "lookup" and len(term.value) > _SHORT_LIST:
            # CP-SAT's own expansion of a long `element` takes minutes.
            picks = self._picks(term.args[0])
            result = model.new_int_var(*self._bounds(term), "")
            model.add(
                result
                == cp_model.LinearExpr.weighted_sum([*picks.values()], [term.value[at] for at in picks])
            )
            return result
        result = model.new_int_var_from_domain(cp_domain(self._bounds.values(term)), "")
        if op == "if":
            test, then, otherwise = map(self.value, term.args)
            model.add(result == then).only_enforce_if(test)
            model.add(result == otherwise).only_enforce_if(~test)
        elif op == "lookup":
            model.add_element(self._variable(term.args[0]), term.value, result)
        elif op == "mul":
            model.add_multiplication_equality(result, [self._variable(arg) for arg in term.args])
        else:
            args = [self.value(arg) for arg in term.args]
            if op == "min":
                model.add_min_equality(result, args)
            else:
                model.add_max_equality(result, args if op == "max" else [args[0], -args[0]])
        return result

    def _picks(self, position: Term) -> dict[int, Any]:
        """For each value of the term, the literal that says it has that one."""
        if position not in self._picked:
            picks = self._picked[position] = {
                at: self.model.new_bool_var("") for at in self._bounds.values(position)
            }
            self.model.add_exactly_one(picks.values())
            self.model.add(
                self.value(position) == cp_model.LinearExpr.weighted_sum([*picks.values()], [*picks])
            )
        return self._picked[position]

    def _variable(self, term: Term) -> Any:
        if term.op == "var":
            return self.value(term)
        result = self.model.new_int_var(*self._bounds(term), "")
        self.model.add(result == self.value(term))
        return result

    def _division(self, term: Term) -> Any:
        """`dividend = size * quotient + rest`, where the rounding says which rests there can be."""
        model = self.model
        dividend, divisor = term.args
        rounding = term.value or "trunc"
        if self._bounds(divisor)[0] <= 0:
            if term.op == "div":
                negated = t.if_(t.compare("lt", divisor, t.ZERO), t.linear([(-1, dividend)]), t.ZERO)
                dividend = t.if_(t.compare("gt", divisor, t.ZERO), dividend, negated)
            divisor = t.extreme("max", [t.abs_(divisor), t.ONE])
        least, most = self._bounds(dividend)
        largest = self._bounds(divisor)[1]
        quotient = model.new_int_var(*self._bounds(t.div(dividend, divisor, rounding)), "")
        rest = model.new_int_var(1 - largest, largest - 1, "")
        if divisor.op == "const":
            size, multiple = divisor.value, divisor.value * quotient
        else:
            size, multiple = self._variable(divisor), model.new_int_var(least - largest, most + largest, "")
            model.add_multiplication_equality(multiple, [size, quotient])
        model.add(self.value(dividend) == multiple + rest)
        if rounding in ("floor", "ceil"):
            sides: list[tuple[int, list[Any]]] = [(1 if rounding == "floor" else -1, [])]
        elif least >= 0 or most <= 0:
            sides = [(1 if least >= 0 else -1, [])]
        else:
            positive = self.value(t.compare("ge", dividend, t.ZERO))
            sides = [(1, [positive]), (-1, [~positive])]
        for sign, given in sides:
            scaled = rest * (sign * 2 if rounding == "round" else sign)
            model.add(scaled >= (-size if rounding == "round" else 0)).only_enforce_if(given)
            model.add(scaled <= size - 1).only_enforce_if(given)
        return quotient if term.op == "div" else rest
