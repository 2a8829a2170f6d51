"""Prints terms as MiniZinc expressions with the same value, in text that grows linearly with the terms.

Long shared subterms get names, as do deep ones and those whose bounds MiniZinc would miss. Each name is
defined by a total function of the variables, so it adds no solutions.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fdc.analysis.intervals import Box, Intervals
from fdc.core.intset import IntSet
from fdc.emitters.minizinc.literals import LONGEST_CHAIN, WIDE, listed, set_literal
from fdc.emitters.minizinc.names import Enum
from fdc.emitters.minizinc.tables import data_of
from fdc.ir import terms as t
from fdc.ir.terms import Term
from fdc.model.tree import Item

_IFF, _IMPLIES, _OR, _AND, _COMPARE, _SUM, _QUOTIENT, _PRODUCT, _ATOM = range(9)
_SIGNS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_DIVISIONS = {"trunc": "fdc_div", "floor": "fdc_floor_div", "ceil": "fdc_ceil_div", "round": "fdc_round_div"}

# MiniZinc recurses over operators, so a deep term is split.
_DEEPEST = 24
_LONGEST_REPEATED = 70
# MiniZinc's own bounds for a large term may overflow, unless its operands are declared with ours.
_LARGE = 10**6


class Text(NamedTuple):
    code: str
    binding: int = _ATOM
    depth: int = 0


class Definition(NamedTuple):
    type: str
    name: str
    value: str


class Printer:
    """`enums` has the variables that are declared as enums. `roots` are searched for shared subterms.

    With `items`, the text is for people: absent values are named, and rows of tables are explained.
    """

    def __init__(
        self, domains: Box, names: Mapping[int, str], enums: Mapping[int, Enum], roots: Sequence[Term],
        items: Sequence[Item] = (),
    ) -> None:  # fmt: skip
        self.definitions: list[Definition] = []
        self.arrays: dict[str, Definition] = {}
        """Of a number for each member of an enum."""
        self.tables: list[Definition] = []
        self.functions: set[str] = set()
        """Those of the template's functions that the text calls."""
        self._bounds = Intervals(domains)
        self._names = names
        self._enums = enums
        self._items = items
        self.titles: dict[Term, str] = {}
        """Free identifiers for the data of lookups and tables."""
        self._array_names: dict[tuple[str, tuple[int, ...]], str] = {}
        self._uses = Counter(arg for term in t.subterms(roots) for arg in term.args if arg.args)
        self._texts: dict[Term, Text] = {}
        self._evident: dict[Term, bool] = {}

    def __call__(self, term: Term) -> str:
        return self._text(term).code

    def constraint(self, term: Term) -> str:
        """A term that must hold. An equation here is never negated, so it cannot leave a gap."""
        if term.op == "eq":
            return self._comparison(term, required=True).code
        if term.op == "iff" and not any(arg.args for arg in term.args):
            # MiniZinc 2.6 can crash on two Booleans that it has merged into one.
            left, right = map(self, term.args)
            return f"({left} -> {right}) /\\ ({right} -> {left})"
        guards, rest = [], term
        while rest.op == "implies":
            guards.append(rest.args[0])
            rest = rest.args[1]
        if rest.op == "table":
            return self._table(rest, t.and_(guards)).code
        if term.op == "implies" and term.args[1].op == "eq":
            return f"{self._operand(term.args[0], _OR)} -> {self.constraint(term.args[1])}"
        return self(term)

    def _text(self, term: Term) -> Text:
        text = self._texts.get(term)
        if text is None:
            if term.op in ("sum", "mul") and self._size(term) > _LARGE:
                for arg in term.args:
                    if not (arg.is_bool or self._is_evident(arg) or self._text(arg).depth == 0):
                        self._texts[arg] = self._define(arg, self(arg))
            text = self._compose(term)
            if term.args:
                depth = 1 + max(self._texts[arg].depth if arg in self._texts else 0 for arg in term.args)
                text = Text(text.code, text.binding, depth)
                repeated = len(text.code) > _LONGEST_REPEATED and self._uses[term] > 1
                narrow = term.op == "mod" and self._size(term) < self._size(term.args[1]) - 1
                if depth > _DEEPEST or repeated or narrow:
                    text = self._define(term, text.code)
            self._texts[term] = text
        return text

    def _size(self, term: Term) -> int:
        return max(map(abs, self._bounds(term)))

    def _define(self, term: Term, code: str) -> Text:
        name = f"part_{len(self.definitions) + 1}"
        values = "bool" if term.is_bool else set_literal(IntSet.between(*self._bounds(term)))
        self.definitions.append(Definition(f"var {values}", name, code))
        return Text(name)

    def _operand(self, term: Term, binding: int) -> str:
        text = self._text(term)
        if text.binding >= binding:
            return text.code
        if not term.is_bool:
            return f"({text.code})"
        self.functions.add("holds")
        return f"holds({text.code})"

    def _number(self, term: Term, binding: int = _IFF) -> str:
        if not term.is_bool:
            return self._operand(term, binding)
        if not term.args:
            return f"bool2int({self(term)})"
        self.functions.add("one_if")
        return f"one_if({self(term)})"

    def _call(self, function: str, args: Sequence[Term]) -> Text:
        if function.startswith("fdc_"):
            self.functions.add(function)
        return Text(f"{function}({', '.join([self._number(arg) for arg in args])})")

    def _enum(self, term: Term) -> Enum | None:
        return self._enums.get(term.value) if term.op == "var" else None

    def _item(self, term: Term) -> Item | None:
        return self._items[term.value] if self._items and term.op == "var" else None

    def _compose(self, term: Term) -> Text:
        op, args = term.op, term.args
        if op == "var":
            name = self._names[term.value]
            enum = self._enum(term)
            if not enum:
                return Text(name)
            # MiniZinc 2.6 has no enum2int, and 2.9 warns where it is left out.
            positions = f"[n | n in 0..{len(enum.members) - 1}]"
            array = Definition(f"array[{enum.name}] of int", f"position_in_{enum.name}", positions)
            return Text(f"{self.arrays.setdefault(array.name, array).name}[{name}]")
        if op == "const":
            if term.is_bool:
                return Text("true" if term.value else "false")
            return Text(str(term.value), _ATOM if term.value >= 0 else _SUM)
        if op == "not":
            return Text(f"not {self._operand(args[0], _ATOM)}", _COMPARE)
        if op in ("and", "or"):
            return self._junction(op, [self._operand(arg, _COMPARE) for arg in args])
        if op in ("implies", "iff"):
            arrow, binding = (" -> ", _IMPLIES) if op == "implies" else (" <-> ", _IFF)
            return Text(arrow.join([self._operand(arg, _OR) for arg in args]), binding)
        if op == "if":
            return self._choice(term)
        if op in _SIGNS:
            return self._comparison(term)
        if op == "in":
            return self._membership(args[0], term.value)
        if op == "table":
            return self._table(term, None)
        if op == "sum":
            return self._sum(term)
        if op == "mul":
            return Text(f"{self._number(args[0], _PRODUCT)} * {self._number(args[1], _ATOM)}", _PRODUCT)
        if op in ("div", "mod"):
            return self._division(term)
        if op == "lookup":
            return self._lookup(term)
        if len(args) > 2:
            return Text(f"{op}([{listed([self._number(arg) for arg in args])}])")
        return self._call(op, args)

    def _junction(self, op: str, parts: Sequence[str]) -> Text:
        if len(parts) > LONGEST_CHAIN:
            return Text(f"{'forall' if op == 'and' else 'exists'}([{listed(parts)}])", _OR)
        return Text(" /\\ ".join(parts), _AND) if op == "and" else Text(" \\/ ".join(parts), _OR)

    def _choice(self, term: Term) -> Text:
        test, *branches = term.args
        if self._is_wide(term):
            self.functions.add("fdc_if")
            return Text(f"fdc_if({self(test)}, {', '.join([self._number(arg) for arg in branches])})")
        then, otherwise = [
            self._operand(arg, _COMPARE) if term.is_bool else self._number(arg) for arg in branches
        ]
        return Text(f"if {self(test)} then {then} else {otherwise} endif", _IFF)

    def _is_wide(self, term: Term) -> bool:
        return not term.is_bool and self._bounds.values(term).size > WIDE

    def _comparison(self, term: Term, required: bool = False) -> Text:
        left, right = term.args
        sign = _SIGNS[term.op]
        ours, theirs = self._enum(left), self._enum(right)
        if ours and right.op == "const" and 0 <= right.value < len(ours.members):
            return Text(f"{self._names[left.value]} {sign} {ours.members[right.value]}", _COMPARE)
        if ours and ours is theirs:
            return Text(f"{self._names[left.value]} {sign} {self._names[right.value]}", _COMPARE)
        if term.op in ("eq", "ne"):
            item = self._item(left)
            if item and item.numeric and right.op == "const" and right.value == item.absent:
                return Text(f"{self(left)} {sign} absent_{self(left)}", _COMPARE)
            if theirs and left.op == "lookup":
                # Two enums with the same member, by name.
                pairs = [
                    t.and_([t.compare("eq", left.args[0], t.const(at)), t.compare("eq", right, t.const(raw))])
                    for at, raw in enumerate(left.value)
                    if 0 <= raw < len(theirs.members)
                ]
                return self._text(t.or_(pairs) if term.op == "eq" else t.not_(t.or_(pairs)))
            if not required and (self._is_wide(left) or self._is_wide(right)):
                return self._call("fdc_equal" if term.op == "eq" else "fdc_differ", term.args)
        return Text(f"{self._number(left, _SUM)} {sign} {self._number(right, _SUM)}", _COMPARE)

    def _membership(self, term: Term, values: IntSet) -> Text:
        enum = self._enum(term)
        if enum:
            values &= IntSet.between(0, len(enum.members) - 1)
            return Text(f"{self._names[term.value]} in {set_literal(values, enum)}", _COMPARE)
        # A range may have been written with ends far beyond what the solver holds.
        values &= IntSet.between(*self._bounds(term))
        if not values:
            return Text("false")
        subject = self._number(term, _SUM)
        if len(values.runs) == 1 or values.size <= WIDE:
            code = f"{subject} in {set_literal(values)}"
            if len(values.runs) > 1 and 0 not in values and 0 in self._bounds.values(term):
                # Chuffed 0.14 takes 0 for a member of any set with a gap, unless the test must hold.
                return Text(f"{code} /\\ {self(t.compare('ne', term, t.ZERO))}", _AND)
            return Text(code, _COMPARE)
        ranges = listed([f"{low}..{high}" for low, high in values.runs])
        self.functions.add("fdc_within")
        return Text(f"fdc_within({subject}, [{ranges}])")

    def _sum(self, term: Term) -> Text:
        parts, constant = t.addends(term)
        if (
            len(parts) > 1
            and not constant
            and all(w == 1 and arg.is_bool and not arg.args for w, arg in parts)
        ):
            return Text(f"sum([{listed([self(arg) for arg in term.args])}])")
        signed = [(weight < 0, self._scaled(weight, arg)) for weight, arg in parts]
        if constant:
            signed.insert(
                0 if signed[0][0] and constant > 0 else len(signed), (constant < 0, str(abs(constant)))
            )
        if len(signed) > LONGEST_CHAIN:
            return Text(f"sum([{listed([f'-{code}' if minus else code for minus, code in signed])}])")
        (negative, first), *rest = signed
        code = "-" * negative + first + "".join(f" {'-' if minus else '+'} {code}" for minus, code in rest)
        return Text(code, _SUM if negative or rest else _QUOTIENT)

    def _scaled(self, weight: int, term: Term) -> str:
        """An addend without its sign. Brackets keep a factor or a minus out of a dividend."""
        code = self._number(term, _QUOTIENT if weight == 1 else _PRODUCT)
        return code if abs(weight) == 1 else f"{abs(weight)} * {code}"

    def _division(self, term: Term) -> Text:
        if not self._is_plain(term):
            return self._call("fdc_mod" if term.op == "mod" else _DIVISIONS[term.value], term.args)
        if term.op == "mod":
            return self._call("fdc_rest", term.args)
        dividend, divisor = t.biased(term.args[0], term.args[1], term.value), term.args[1]
        return Text(f"{self._number(dividend, _PRODUCT)} div {self._number(divisor, _ATOM)}", _QUOTIENT)

    def _is_plain(self, division: Term) -> bool:
        """Whether MiniZinc's own `div` will do. Chuffed's is right only where it sees no negative number."""
        dividend, divisor = division.args
        positive = self._bounds(dividend)[0] >= 0 and self._bounds(divisor)[0] > 0
        simple = division.op == "div" or divisor.op == "const"
        return positive and simple and all(map(self._is_evident, division.args))

    def _is_evident(self, term: Term) -> bool:
        """Whether MiniZinc finds bounds for the term that are as tight as ours."""
        if term not in self._evident:
            if term.op in ("const", "var"):
                evident = True
            elif term.is_bool:
                evident = self._bounds(term) == (0, 1)
            elif term.op == "lookup":
                evident = self._bounds(term) == (min(term.value), max(term.value))
            elif term.op in ("div", "mod"):
                evident = self._is_plain(term)
            else:
                square = (
                    term.op == "mul" and term.args[0] is term.args[1] and self._bounds(term.args[0])[0] < 0
                )
                evident = not square and all(map(self._is_evident, term.args))
            self._evident[term] = evident
        return self._evident[term]

    def _lookup(self, term: Term) -> Text:
        (position,), enum = term.args, self._enum(term.args[0])
        entries = f"[{listed([str(entry) for entry in term.value])}]"
        if not enum:
            return Text(f"{entries}[{self._number(position, _SUM)} + 1]")
        name, key = self._names[position.value], (enum.name, term.value)
        if key not in self._array_names:
            title = self.titles.get(term, f"value_of_{name}")
            title = self._array_names[key] = f"value_{len(self.arrays)}" if title in self.arrays else title
            self.arrays[title] = Definition(f"array[{enum.name}] of int", title, entries)
        return Text(f"{self._array_names[key]}[{name}]")

    def _table(self, term: Term, guard: Term | None) -> Text:
        """A table that must hold wherever the guard does. Without one it may stand in any formula."""
        domains = [self._bounds.values(arg) for arg in term.args]
        data = data_of(term.value, domains, [not self._enum(arg) for arg in term.args])
        if not data.rows:
            return Text("false") if guard is None else self._text(t.not_(guard))
        columns = [self._number(arg) for arg in term.args]
        for at, (values, domain) in enumerate(zip(data.values, domains, strict=True)):
            if values is not domain:
                self.functions.add("fdc_band")
                columns[at] = f"fdc_band({columns[at]}, [{listed([str(start) for start in values])}])"
        kind, function, rows = "set of int", "fdc_matches", data.cell_lines
        if data.tuples and (guard or data.is_small):
            kind, function, rows = "int", "table", data.tuple_lines
        name = self.titles.pop(term, f"rows_{len(self.tables) + 1}")
        self.tables.append(
            Definition(f"array[int, int] of {kind}", name, rows(list(map(self._item, term.args))))
        )
        self.functions.add(function)
        arguments = f"[{listed(columns)}], {name}"
        if guard is None or guard is t.TRUE:
            return Text(f"{function}({arguments})")
        if function == "fdc_matches":
            return Text(f"{self._operand(guard, _OR)} -> {function}({arguments})", _IMPLIES)
        self.functions.add("fdc_table_if")
        return Text(f"fdc_table_if({self(guard)}, {arguments})")
