"""Integer terms. Every operation is total, and a Boolean is the integer 0 or 1.

op                   args                   value
const                                       the integer
var                                         the variable's index
not and or           Booleans               (`and` and `or` have two or more)
implies iff          two Booleans
if                   condition, then, else
eq ne lt le gt ge    two integers
in                   an integer             an IntSet
sum                  integers, Booleans     (coefficients, constant); no argument is itself a sum
mul min max          two; two or more
abs                  an integer
div                  dividend, divisor      the rounding: trunc, floor, ceil, or round (half away from 0)
mod                  dividend, divisor      has the dividend's sign
lookup               a position from 0      the tuple of integers to look in
table                two or more integers   the Rows, of which one must match

`div` and `mod` by zero give 0; lowering guards the comparison around them. Terms are built only through the
functions here, which fold constants and share equal terms, so `is` compares them.
"""

import operator
from _weakref import _remove_dead_weakref  # type: ignore[attr-defined]
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from weakref import ref

from fdc.core.intset import IntSet
from fdc.core.rows import Rows

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    name: getattr(operator, name) for name in ("eq", "ne", "lt", "le", "gt", "ge")
}
NEGATED = {"eq": "ne", "ne": "eq", "lt": "ge", "ge": "lt", "le": "gt", "gt": "le"}
MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}


class Term:
    __slots__ = ("__weakref__", "args", "is_bool", "op", "value")

    def __init__(self, op: str, is_bool: bool, args: tuple["Term", ...], value: Any) -> None:
        self.op = op
        self.is_bool = is_bool
        self.args = args
        self.value = value

    def __repr__(self) -> str:
        if self.op in ("const", "var"):
            return f"{'v' if self.op == 'var' else ''}{self.value}"
        parts = [*self.args, *([] if self.value is None else [self.value])]
        return f"{self.op}({', '.join(map(repr, parts))})"


_shared: dict[tuple[Any, ...], ref[Term]] = {}
_sweep_at = 1024


def _term(op: str, is_bool: bool, args: tuple[Term, ...] = (), value: Any = None) -> Term:
    key = (op, is_bool, args, value)
    known = _shared.get(key)
    term = known() if known else None
    while term is None:
        # Each change to the table is one atomic call, so threads that race for a key get the same term.
        if known:
            _remove_dead_weakref(_shared, key)
        new = Term(op, is_bool, args, value)
        known = _shared.setdefault(key, ref(new))
        term = known()
        if len(_shared) > _sweep_at:
            _sweep()
    return term


def _sweep() -> None:
    """Forget the terms that are gone. A WeakValueDictionary would take a third of the time of lowering."""
    global _sweep_at
    keys = list(_shared)
    while keys:
        # The newest go first, since a key keeps the arguments of its term alive.
        _remove_dead_weakref(_shared, keys.pop())
    _sweep_at = 3 * len(_shared) + 1024


TRUE = _term("const", True, (), 1)
FALSE = _term("const", True, (), 0)


def const(value: int) -> Term:
    return _term("const", False, (), int(value))


def truth(value: object) -> Term:
    return TRUE if value else FALSE


def var(index: int, is_bool: bool = False) -> Term:
    return _term("var", is_bool, (), index)


ZERO = const(0)
ONE = const(1)


def not_(term: Term) -> Term:
    if term.op == "const":
        return truth(not term.value)
    if term.op in NEGATED:
        return _term(NEGATED[term.op], True, term.args)
    return term.args[0] if term.op == "not" else _term("not", True, (term,))


def _junction(op: str, terms: Iterable[Term], neutral: Term, decisive: Term) -> Term:
    args: dict[Term, None] = {}
    for term in terms:
        if term is decisive:
            return decisive
        if term.op == op:
            args.update(dict.fromkeys(term.args))
        elif term is not neutral:
            args[term] = None
    return _term(op, True, tuple(args)) if len(args) > 1 else next(iter(args), neutral)


def and_(terms: Iterable[Term]) -> Term:
    return _junction("and", terms, TRUE, FALSE)


def or_(terms: Iterable[Term]) -> Term:
    return _junction("or", terms, FALSE, TRUE)


def implies(left: Term, right: Term) -> Term:
    if left.op == "const" or right.op == "const":
        return or_((not_(left), right))
    return _term("implies", True, (left, right))


def iff(left: Term, right: Term) -> Term:
    if left.op == "const":
        left, right = right, left
    if right.op == "const":
        return left if right.value else not_(left)
    return TRUE if left is right else _term("iff", True, (left, right))


def if_(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition.op == "const":
        return then if condition.value else otherwise
    if then is otherwise:
        return then
    is_bool = then.is_bool and otherwise.is_bool
    if is_bool and then.op == "const":
        return or_((condition, otherwise)) if then.value else and_((not_(condition), otherwise))
    if is_bool and otherwise.op == "const":
        return implies(condition, then) if otherwise.value else and_((condition, then))
    if then.op == "const" and otherwise is ZERO:
        return linear([(then.value, condition)])
    return _term("if", is_bool, (condition, then, otherwise))


def compare(op: str, left: Term, right: Term) -> Term:
    if left is right:
        return truth(op in ("eq", "le", "ge"))
    if left.op == right.op == "const":
        return truth(COMPARISONS[op](left.value, right.value))
    return _term(op, True, (left, right))


def satisfying(op: str, bound: int, low: int, high: int) -> IntSet:
    """The integers from `low` to `high` for which `integer op bound` holds."""
    sides = [(low, min(bound - 1, high)), (max(bound, low), min(bound, high)), (max(bound + 1, low), high)]
    return IntSet.of_runs(run for side, run in enumerate(sides) if COMPARISONS[op](side, 1))


def within(term: Term, values: IntSet) -> Term:
    if term.op == "const" or not values:
        return truth(values and term.value in values)
    if term.is_bool:
        return if_(term, truth(1 in values), truth(0 in values))
    if values.only is not None:
        return compare("eq", term, const(values.only))
    return _term("in", True, (term,), values)


def linear(parts: Iterable[tuple[int, Term]], constant: int = 0) -> Term:
    """The sum of `coefficient * term` over the parts, plus the constant."""
    weights: dict[Term, int] = {}
    for factor, term in parts:
        if term.op == "const":
            constant += factor * term.value
        elif term.op == "sum":
            constant += factor * term.value[1]
            for weight, arg in zip(term.value[0], term.args, strict=True):
                weights[arg] = weights.get(arg, 0) + factor * weight
        else:
            weights[term] = weights.get(term, 0) + factor
    args = tuple(term for term, weight in weights.items() if weight)
    if not args:
        return const(constant)
    if len(args) == 1 and weights[args[0]] == 1 and not constant and not args[0].is_bool:
        return args[0]
    return _term("sum", False, args, (tuple(weights[arg] for arg in args), constant))


def addends(term: Term) -> tuple[list[tuple[int, Term]], int]:
    """Any term as the arguments of `linear`."""
    if term.op == "sum":
        return list(zip(term.value[0], term.args, strict=True)), term.value[1]
    return ([], term.value) if term.op == "const" else ([(1, term)], 0)


def mul(left: Term, right: Term) -> Term:
    if left.op == "const":
        return linear([(left.value, right)])
    if right.op == "const":
        return linear([(right.value, left)])
    return _term("mul", False, (left, right))


def divide(dividend: int, divisor: int, rounding: str) -> int:
    """What `div` computes."""
    if divisor == 0:
        return 0
    if rounding == "floor":
        return dividend // divisor
    if rounding == "ceil":
        return -(-dividend // divisor)
    size = (abs(dividend) + (abs(divisor) // 2 if rounding == "round" else 0)) // abs(divisor)
    return size if (dividend < 0) == (divisor < 0) else -size


def div(dividend: Term, divisor: Term, rounding: str = "trunc") -> Term:
    if divisor is ONE:
        return dividend
    if divisor is ZERO or dividend.op == divisor.op == "const":
        return ZERO if divisor is ZERO else const(divide(dividend.value, divisor.value, rounding))
    return _term("div", False, (dividend, divisor), rounding)


def biased(dividend: Term, divisor: Term, rounding: str) -> Term:
    """What to divide, rounding down, to get that rounding. `trunc` and `round` need it not negative."""
    if rounding == "ceil":
        return linear([(1, dividend), (1, divisor)], -1)
    if rounding != "round":
        return dividend
    parts, constant = addends(divisor)
    if any(weight % 2 for weight, _ in parts):
        return linear([(1, dividend), (1, div(divisor, const(2)))])
    return linear([(1, dividend), *((weight // 2, term) for weight, term in parts)], constant // 2)


def remainder(dividend: int, divisor: int) -> int:
    """What `mod` computes."""
    return dividend - divisor * divide(dividend, divisor, "trunc") if divisor else 0


def mod(dividend: Term, divisor: Term) -> Term:
    if divisor is ZERO or dividend.op == divisor.op == "const":
        return ZERO if divisor is ZERO else const(remainder(dividend.value, divisor.value))
    return _term("mod", False, (dividend, divisor))


def abs_(term: Term) -> Term:
    return const(abs(term.value)) if term.op == "const" else _term("abs", False, (term,))


def extreme(op: str, terms: Iterable[Term]) -> Term:
    """`min` or `max` of at least one term."""
    args = tuple(dict.fromkeys(terms))
    if all(arg.op == "const" for arg in args):
        return const((min if op == "min" else max)(arg.value for arg in args))
    return args[0] if len(args) == 1 else _term(op, False, args)


def lookup(position: Term, table: Sequence[int]) -> Term:
    if position.op == "const":
        return const(table[position.value])
    return _term("lookup", False, (position,), tuple(table))


def table(args: Sequence[Term], rows: Rows) -> Term:
    """Whether a row matches the arguments. The columns of constants are taken out."""
    kept = [at for at, arg in enumerate(args) if arg.op != "const"]
    if len(kept) < len(args):
        fixed = [IntSet.single(arg.value) if arg.op == "const" else None for arg in args]
        rows = rows.within(fixed).only(kept)
    if not (kept and rows.cells):
        return truth(rows.cells)
    if len(kept) == 1:
        return within(args[kept[0]], rows.columns[0])
    return _term("table", True, tuple(args[at] for at in kept), rows)


def spelled_out(term: Term) -> Term:
    """A table as a formula."""
    return or_(and_(map(within, term.args, row)) for row in term.value.cells)


def rebuild(term: Term, args: Sequence[Term]) -> Term:
    """The same operation on other arguments."""
    op = term.op
    if op == "sum":
        return linear(zip(term.value[0], args, strict=True), term.value[1])
    if op in ("and", "or"):
        return and_(args) if op == "and" else or_(args)
    if op in COMPARISONS:
        return compare(op, *args)
    if op in ("min", "max"):
        return extreme(op, args)
    if op == "table":
        return table(args, term.value)
    return _BUILDERS[op](*args) if term.value is None else _BUILDERS[op](*args, term.value)


_BUILDERS: dict[str, Callable[..., Term]] = {
    "not": not_, "implies": implies, "iff": iff, "if": if_, "in": within,
    "mul": mul, "div": div, "mod": mod, "abs": abs_, "lookup": lookup,
}  # fmt: skip


def subterms(roots: Iterable[Term]) -> list[Term]:
    """Every distinct term in the roots, each after its arguments."""
    seen: dict[Term, None] = {}
    _visit(roots, seen)
    return list(seen)


def _visit(terms: Iterable[Term], seen: dict[Term, None]) -> None:
    for term in terms:
        if term not in seen:
            if term.args:
                _visit(term.args, seen)
            seen[term] = None


def variables(term: Term) -> list[int]:
    """The indices of the variables in a term."""
    seen: dict[Term, None] = {}
    _visit(term.args or (term,), seen)
    return [part.value for part in seen if part.op == "var"]


def substitute(term: Term, replacements: dict[Term, Term]) -> Term:
    """`term` with the given subterms replaced. `replacements` also serves as the memo."""
    result = replacements.get(term)
    if result is None:
        if not term.args:
            return term
        args = tuple([substitute(arg, replacements) for arg in term.args])
        result = replacements[term] = term if args == term.args else rebuild(term, args)
    return result
