"""Writes a problem as SMT-LIB 2, with one model for each product and no limit on its integers.

Each item is a constant named by its key that holds its raw value. The text grows linearly with the terms.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from fdc.analysis.simplify import Simplifier
from fdc.core.intset import IntSet
from fdc.core.limits import allow_deep_nesting
from fdc.core.nesting import deep
from fdc.core.text import printable
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.ir.terms import Term
from fdc.model.tree import Item

_OPERATORS = {
    "not": "not", "and": "and", "or": "or", "implies": "=>", "iff": "=", "eq": "=", "ne": "distinct",
    "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "mul": "*", "abs": "abs",
}  # fmt: skip
_SIGNED = "(ite (= b 0) 0 (ite (= (< a 0) (< b 0)) {} (- {})))"
_FUNCTIONS = {
    "trunc": _SIGNED.format(*["(div (abs a) (abs b))"] * 2),
    "round": _SIGNED.format(*["(div (+ (abs a) (div (abs b) 2)) (abs b))"] * 2),
    "floor": "(ite (= b 0) 0 (ite (< b 0) (div (- a) (- b)) (div a b)))",
    "ceil": "(ite (= b 0) 0 (- (ite (< b 0) (div a (- b)) (div (- a) b))))",
    "mod": "(ite (= b 0) 0 (ite (< a 0) (- (mod (- a) b)) (mod a b)))",
    "min": "(ite (< a b) a b)",
    "max": "(ite (< a b) b a)",
}
# Quoting a symbol does not make it another one, so the language's words and the usual solvers' are avoided.
_RESERVED = re.compile(
    r"true|false|not|and|x?or|ite|if|iff|implies|equals|equiv|distinct|div|mod|rem|abs|to_(int|real)|is_int|"
    r"divisible|let|forall|exists|match|par|as|lambda|assert|echo|exit|push|pop|reset|"
    r"BINARY|DECIMAL|HEXADECIMAL|NUMERAL|STRING|Int|Bool|[-+*/<=>!_^~]+|(fdc[-_]|[@.]).*"
)
_SIMPLE = re.compile(r"[A-Za-z_][A-Za-z0-9_.]*")
_LONGEST_REPEATED = 60
_LONGEST_COMMENT = 200


def write_smtlib(problem: Problem) -> str:
    allow_deep_nesting()
    model = problem.model
    lines = [_comment(f"{model.root.name}, written by fdc. Each model is one product.")]
    domains = [IntSet.between(0, 1)] * len(model.items) if problem.void else problem.domains
    simplify = Simplifier(domains)
    stated = [] if problem.void else [(simplify(term), rule) for term, rule in problem.constraints]
    stated = [(t.FALSE, problem.void)] if problem.void else [pair for pair in stated if pair[0] is not t.TRUE]
    printer = _Printer(_symbols(model.items), [term for term, _ in stated], simplify)
    body = []
    for item, domain in zip(model.items, domains, strict=True):
        variable, note = problem.variable(item.index), _legend(item, printer.symbols[item.index])
        sort = "Bool" if item.binary else "Int"
        body.append(f"(declare-const {printer(variable)} {sort})" + (note and f" {_comment(note)}"))
        if (range_ := t.within(variable, domain)) is not t.TRUE:
            body.append(f"(assert {printer(range_)})")
    for term, rule in stated:
        code = printer(term)
        body += ["", _comment(f"line {rule.span.line}: {rule.text}"), *printer.pending, f"(assert {code})"]
        printer.pending.clear()
    lines += [
        "(set-option :produce-models true)",
        f"(set-logic {'QF_LIA' if printer.linear else 'QF_NIA'})",
        "",
    ]
    for name in sorted(printer.functions):
        lines.append(f"(define-fun fdc-{name} ((a Int) (b Int)) Int {_FUNCTIONS[name]})")
    return "\n".join([*lines, *[""] * bool(printer.functions), *body, "", "(check-sat)", "(get-model)", ""])


def _comment(text: str) -> str:
    return "; " + printable(text if len(text) <= _LONGEST_COMMENT else f"{text[:_LONGEST_COMMENT]} ...")


def _symbols(items: Sequence[Item]) -> list[str]:
    """The keys, changed only where SMT-LIB cannot have them."""
    taken = {item.key for item in items}
    symbols = []
    for item in items:
        name = re.sub(r"[|\\]", "_", printable(item.key))
        if name != item.key or _RESERVED.fullmatch(name):
            name = f"item.{name}"
            while name in taken:
                name += "_"
            taken.add(name)
        symbols.append(name if _SIMPLE.fullmatch(name) else f"|{name}|")
    return symbols


def _legend(item: Item, symbol: str) -> str:
    """How to read the raw value."""
    notes = [] if symbol.strip("|") == item.key else [item.key]
    if item.members:
        notes.append(", ".join(f"{raw} = {member}" for raw, member in enumerate(item.members)))
    elif item.places:
        notes.append(f"in steps of 0.{1:0{item.places}}")
    if item.absent is not None:
        notes.append(f"{item.absent} = absent")
    return "; ".join(notes)


def _integer(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def _applied(operator: str, parts: Iterable[str], neutral: str = "", space: str = " ") -> str:
    """With a `neutral` result, the operator may have fewer than two arguments."""
    codes = list(parts)
    if neutral and len(codes) < 2:
        return codes[0] if codes else neutral
    return f"({space.join([operator, *codes])})"


class _Printer:
    def __init__(self, symbols: Sequence[str], roots: Sequence[Term], simplify: Simplifier) -> None:
        self.symbols = symbols
        self.functions: set[str] = set()
        self.pending: list[str] = []
        """Definitions that must come before the latest text."""
        self.linear = True
        self._bounds = simplify.bounds
        self._uses = Counter(arg for term in t.subterms(roots) for arg in term.args if arg.args)
        self._texts: dict[Term, str] = {}
        self._parts = 0

    @deep
    def __call__(self, term: Term, repeated: bool = False) -> str:
        code = self._texts.get(term) or self._compose(term)
        if term.args and len(code) > _LONGEST_REPEATED and (repeated or self._uses[term] > 1):
            self._parts += 1
            name = f"fdc-part-{self._parts}"
            self.pending.append(f"(define-fun {name} () {'Bool' if term.is_bool else 'Int'} {code})")
            code = name
        self._texts[term] = code
        return code

    def _number(self, term: Term, repeated: bool = False) -> str:
        return f"(ite {self(term, repeated)} 1 0)" if term.is_bool else self(term, repeated)

    def _compose(self, term: Term) -> str:
        op, args = term.op, term.args
        if op == "var":
            return self.symbols[int(term.value)]
        if op == "const":
            return str(bool(term.value)).lower() if term.is_bool else _integer(term.value)
        if op in ("not", "and", "or", "implies", "iff"):
            return _applied(_OPERATORS[op], map(self, args))
        if op == "if":
            return _applied("ite", [self(args[0]), *map(self if term.is_bool else self._number, args[1:])])
        if op == "in":
            return self._within(args[0], term.value)
        if op == "table":
            return _applied("or", (self._row(args, row) for row in term.value.cells), "false", "\n  ")
        if op == "lookup":
            return self._lookup(self._number(args[0], True), term.value, 0)
        if op == "sum":
            parts, constant = t.addends(term)
            return _applied(
                "+", [*(self._scaled(*part) for part in parts), *[_integer(constant)] * bool(constant)], "0"
            )
        if op in ("min", "max"):
            half = len(args) // 2
            return self._call(op, [t.extreme(op, args[:half]), t.extreme(op, args[half:])])
        self.linear &= op in t.COMPARISONS
        if op in ("div", "mod"):
            if self._bounds(args[0])[0] < 0 or self._bounds(args[1])[0] <= 0:
                return self._call(term.value or op, args)
            return _applied(op, map(self._number, [t.biased(args[0], args[1], term.value), args[1]]))
        return _applied(_OPERATORS[op], map(self._number, args))

    def _call(self, function: str, args: Sequence[Term]) -> str:
        self.functions.add(function)
        return _applied(f"fdc-{function}", map(self._number, args))

    def _scaled(self, weight: int, term: Term) -> str:
        if term.is_bool:
            return f"(ite {self(term)} {_integer(weight)} 0)"
        return self(term) if weight == 1 else f"(* {_integer(weight)} {self(term)})"

    def _within(self, term: Term, values: IntSet) -> str:
        code = self._number(term, True)
        tests = (
            f"(= {code} {_integer(low)})" if low == high else f"(<= {_integer(low)} {code} {_integer(high)})"
            for low, high in values.runs
        )
        return _applied("or", tests, "false")

    def _row(self, columns: Sequence[Term], cells: Sequence[IntSet]) -> str:
        domains = map(self._bounds.values, columns)
        tests = (
            self._within(column, cell & IntSet.between(domain.low, domain.high))
            for column, cell, domain in zip(columns, cells, domains, strict=True)
            if not domain <= cell
        )
        return _applied("and", tests, "true")

    def _lookup(self, position: str, entries: Sequence[int], start: int) -> str:
        """By halves, so that a long catalogue does not nest deeply."""
        if len(set(entries)) == 1:
            return _integer(entries[0])
        half = len(entries) // 2
        below = self._lookup(position, entries[:half], start)
        above = self._lookup(position, entries[half:], start + half)
        return f"(ite (< {position} {start + half}) {below} {above})"
