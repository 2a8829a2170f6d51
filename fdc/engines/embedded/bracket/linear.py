"""Asks a linear program which values and rules matter where a limit is tight.

The answer only steers the bracket method. Nothing is concluded from it, so floats do no harm, and neither
does leaving out whatever is not linear.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ortools.linear_solver import pywraplp

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.engines.base import Stop
from fdc.engines.embedded.method import watching
from fdc.engines.embedded.parts import Part, is_logic, limited
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Limits


class Fractional(NamedTuple):
    values: dict[int, float]
    """A fractional solution that leaves as much room under the limits as it can."""
    costs: dict[Term, float]
    """The constraints that take some of that room, and how much."""


def fractional(part: Part, limits: Limits, stop: Stop) -> Fractional:
    """Both fields are empty if the program has no answer."""
    box = limited(part.domains, limits)
    bounds = Intervals(box)
    # The limits on a computed number become rules, so that they can be given room.
    rules = part.checks.copy()
    for index, definition in part.definitions.items():
        if not definition.args[0].is_bool and box[index]:
            whole = IntSet.between(*bounds(definition.args[1]))
            if box[index].high < whole.high:
                rules.append(t.compare("le", definition.args[0], t.const(box[index].high)))
            if box[index].low > whole.low:
                rules.append(t.compare("ge", definition.args[0], t.const(box[index].low)))
            box[index] = whole
    bounds = Intervals(box)
    solver: Any = pywraplp.Solver.CreateSolver("GLOP")
    columns = {index: solver.NumVar(float(d.low), float(d.high), "") for index, d in box.items()}
    room = solver.NumVar(-1, 1, "")
    rows = []
    for at, constraint in enumerate([*part.definitions.values(), *rules]):
        if not at % 128:
            stop.check()
        roomy = constraint.op in ("le", "lt", "ge", "gt") and not is_logic(t.subterms([constraint]))
        for term in _never_negative(constraint, t.ZERO, bounds):
            addends, constant = t.addends(term)
            if all(arg.op == "var" for _, arg in addends):
                row = solver.Constraint(float(-constant), solver.infinity())
                for weight, arg in addends:
                    row.SetCoefficient(columns[arg.value], float(weight))
                if roomy:
                    row.SetCoefficient(room, float(bounds(term)[0] - bounds(term)[1]))
                rows.append((constraint, row))
    solver.Maximize(room)
    with watching(stop, solver.InterruptSolve):
        solved = solver.Solve() == solver.OPTIMAL
    stop.check()
    if not solved:
        return Fractional({}, {})
    costs: dict[Term, float] = {}
    for constraint, row in rows:
        if cost := abs(row.dual_value()):
            costs[constraint] = costs.get(constraint, 0) + cost
    return Fractional({index: column.solution_value() for index, column in columns.items()}, costs)


def _never_negative(term: Term, excuses: Term, bounds: Intervals) -> Iterator[Term]:
    """Sums that are at least 0 if the term holds, or if `excuses`, a count, is at least 1."""
    op, args = term.op, term.args
    if op == "and":
        for arg in args:
            yield from _never_negative(arg, excuses, bounds)
    elif op == "implies":
        for cause in args[0].args if args[0].op == "or" else args[:1]:
            missing = [_number(t.not_(arg)) for arg in (cause.args if cause.op == "and" else (cause,))]
            yield from _never_negative(args[1], t.linear((1, each) for each in (excuses, *missing)), bounds)
    elif op == "iff":
        for one, other in (args, args[::-1]):
            yield from _never_negative(t.implies(one, other), excuses, bounds)
    elif op == "in" or op in t.COMPARISONS:
        number = args[0] if op == "in" else t.linear([(1, args[0]), (-1, args[1])])
        low, high = bounds(number)
        allowed = term.value if op == "in" else t.satisfying(op, 0, low, high)
        if allowed and allowed.low > low:
            yield t.linear([(1, number), (allowed.low - low, excuses)], -allowed.low)
        if allowed and allowed.high < high:
            yield t.linear([(-1, number), (high - allowed.high, excuses)], allowed.high)
    else:
        yield t.linear([(1, excuses), *((1, _number(arg)) for arg in (args if op == "or" else (term,)))], -1)


def _number(condition: Term) -> Term:
    return t.linear([(-1, condition.args[0])], 1) if condition.op == "not" else condition
