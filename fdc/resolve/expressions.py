"""Resolves and type-checks expressions.

A faulty expression is reported once and becomes `FAULTY`, which passes every later check.
"""

from collections.abc import Sequence
from fractions import Fraction

from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS, MAX_NESTING, MAX_NUMBER
from fdc.core.text import listing, nearest
from fdc.model.evaluate import Undefined, evaluate, round_half_away
from fdc.model.expr import COMPARISONS, OPEN, TRUE, ZERO, Expr, apply, const
from fdc.model.tree import Attribute, Feature
from fdc.readers.fdf.syntax import Node
from fdc.resolve.scopes import Constant, Member, Scopes, Target, Unresolved

FAULTY = Expr("faulty", "int")

_LOGIC = frozenset({"not", "and", "or", "xor", "implies", "iff"})
_AGGREGATES = ("sum", "count", "min", "max")
_UNARY = ("abs", "floor", "ceil")


class Checker:
    def __init__(self, report: Report, damaged: set[str]) -> None:
        self.report = report
        self.scopes = Scopes(report, damaged, self.whole_number)
        self._constants_pending = 0

    def boolean(self, node: Node, scope: Feature) -> Expr:
        return self._as_boolean(self._any(node, scope), node)

    def number(self, node: Node, scope: Feature, enums: Sequence[Attribute] = ()) -> Expr:
        return self._as_number(self._any(node, scope, enums), node)

    def whole_number(self, node: Node, scope: Feature) -> int | None:
        """The value of a constant integer expression, or None after an error."""
        value = self._fixed(self.number(node, scope), node)
        if value is not FAULTY and value.type != "int":
            self._fault(node, "expected a whole number", "use floor(...) or ceil(...)")
        return value.value if value.type == "int" else None

    def constant(self, constant: Constant) -> Expr:
        declaration = constant.declaration
        node = declaration.formula
        if constant.pending:
            return self._fault(node, f"the constant {constant.key} depends on itself", "give it a value")
        if constant.value is None:
            if self._constants_pending > MAX_NESTING:
                raise self.report.fatal(node.span, f"constants nest over the limit of {MAX_NESTING} levels")
            constant.pending = True
            self._constants_pending += 1
            check = self.boolean if declaration.type == "bool" else self.number
            value = self._fixed(check(node, constant.parent), node)
            self._constants_pending -= 1
            constant.pending = False
            if value is not FAULTY and declaration.type != "bool":
                whole = value.type == "int"
                rounded = value.value if whole else round_half_away(value.value, declaration.places)
                value = const(Fraction(rounded) if declaration.type == "decimal" else rounded)
            constant.value = value
        return constant.value

    def equals(self, left: Expr, node: Node, scope: Feature) -> Expr:
        """`left = node`."""
        return self._equal(left, self._any(node, scope, _enums_in(left)), node)

    def within(self, left: Expr, choices: Sequence[Node], scope: Feature) -> Expr:
        """`left in {choices}`. For a number the result is always one `in`."""
        enums = _enums_in(left)
        tests: list[Expr] = []
        numbers: list[Expr] = []
        for node in choices:
            if left.type == "bool":
                tests.append(self.equals(left, node, scope))
            elif node.op == "range":
                ends = (OPEN if end.op == "open" else self.number(end, scope, enums) for end in node.args)
                numbers.append(apply("range", *ends))
            elif _enums_in(choice := self._any(node, scope, enums)) and enums:
                tests.append(self._equal(left, choice, node))
            else:
                numbers.append(self._as_number(choice, node))
        if len(tests) > 1 and all(test.op == "among" and test.value[0] is left.value for test in tests):
            tests = [
                apply("among", value=(left.value, tuple(sorted({at for t in tests for at in t.value[1]}))))
            ]
        if numbers or not (tests or left.type == "bool"):
            tests.append(apply("in", _numeric(left), *numbers))
        return tests[0] if len(tests) == 1 else apply("or", *tests)

    def column(self, node: Node, scope: Feature) -> Expr:
        """An expression of any type, to pass to `within`."""
        return self._any(node, scope)

    def _fault(self, node: Node, message: str, hint: str) -> Expr:
        self.report.error(node.span, message, hint)
        return FAULTY

    def _as_boolean(self, expr: Expr, node: Node) -> Expr:
        if expr.type == "bool" or expr is FAULTY:
            return expr
        found = "an enum" if _enums_in(expr) else "a number"
        return self._fault(node, f"expected a condition, but this is {found}", "compare it with a value")

    def _as_number(self, expr: Expr, node: Node) -> Expr:
        if expr.type == "bool":
            return self._fault(
                node, "expected a number, but this is a Boolean", "write (if ... then 1 else 0)"
            )
        return _numeric(expr)

    def _fixed(self, expr: Expr, node: Node) -> Expr:
        if expr.op == "const":
            return expr
        ops = {part.op for part in expr.walk()}
        if "faulty" in ops:
            return FAULTY
        if ops & {"ref", "value", "among", "same"}:
            return self._fault(node, "expected a constant", "only numbers and constants can stand here")
        try:
            value = evaluate(expr, ())
        except Undefined:
            return self._fault(node, "this constant is undefined", "check for a zero divisor")
        if abs(value) >= MAX_NUMBER:
            return self._fault(
                node, f"this number is over the limit of {MAX_DIGITS} digits", "use a larger unit"
            )
        return const(Fraction(value) if expr.type == "decimal" else value)

    def _any(self, node: Node, scope: Feature, enums: Sequence[Attribute] = ()) -> Expr:
        """`enums` are those opposite the node: a bare name is first tried as their member."""
        op, args = node.op, node.args
        if op == "path":
            member = _member(node, enums)
            if enums and not member and len(node.value) == 1 and not self.scopes.knows(node.value[0]):
                name, enum = node.value[0].name, enums[0]
                hint = f"write {listing(nearest(name, enum.members) or enum.members, 'or')}"
                return self._fault(node, f"unknown name '{name}': {enum.key} has no such member", hint)
            try:
                return self._entity(Target(member) if member else self.scopes.follow(node.value, scope)[0])
            except Unresolved:
                return FAULTY
        if op == "const":
            return const(node.value)
        if op in _LOGIC:
            return apply(op, *[self.boolean(arg, scope) for arg in args])
        if op in COMPARISONS:
            return self._comparison(node, scope)
        if op == "in":
            return self.within(self._any(args[0], scope), args[1].args, scope)
        if op == "if":
            return self._conditional(node, scope, enums)
        if op == "call":
            return self._call(node, scope)
        if op in ("selected", "deleted"):
            feature = self._any(args[0], scope)
            if feature is not FAULTY and not isinstance(feature.value, Feature):
                return self._fault(
                    args[0], f"only a feature can be {op}", "compare an attribute with a value"
                )
            return feature if op == "selected" else apply("not", feature)
        if op == "range":
            return self._fault(node, "Booleans have no ranges", "write true or false")
        numbers = [self.number(arg, scope) for arg in args]
        if op == "divide":
            op = "ratio" if any(number.type == "decimal" for number in numbers) else "div"
        if op == "neg" and numbers[0].op == "const":
            return const(-numbers[0].value)
        return apply(op, *numbers)

    def _entity(self, target: Target) -> Expr:
        entity = target.entity
        if isinstance(entity, Member):
            return Expr("member", "int", (), entity)
        return self.constant(entity) if isinstance(entity, Constant) else entity.expr

    def _peek_enums(self, node: Node, scope: Feature) -> list[Attribute]:
        if node.op == "if":
            return self._peek_enums(node.args[1], scope) + self._peek_enums(node.args[2], scope)
        target = self.scopes.peek(node.value, scope) if node.op == "path" else None
        return (
            [target.entity]
            if target and isinstance(target.entity, Attribute) and target.entity.members
            else []
        )

    def _comparison(self, node: Node, scope: Feature) -> Expr:
        first, second = node.args
        left_enums = self._peek_enums(first, scope)
        left = self._any(first, scope, () if _member(second, left_enums) else self._peek_enums(second, scope))
        if node.op in ("eq", "ne"):
            equal = self.equals(left, second, scope)
            if node.op == "eq":
                return equal
            # `!=` is false where a number is undefined, so it is not the negation of `=`.
            return apply("ne", *equal.args) if equal.op == "eq" else apply("not", equal)
        return apply(node.op, self._as_number(left, first), self.number(second, scope, left_enums))

    def _equal(self, left: Expr, right: Expr, node: Node) -> Expr:
        if FAULTY in (left, right):
            return TRUE
        if left.type == "bool":
            return apply("iff", left, self._as_boolean(right, node))
        if not (_enums_in(left) and _enums_in(right)):
            return apply("eq", _numeric(left), self._as_number(right, node))
        if right.op == "if" or (left.op == "member" and right.op == "value"):
            left, right = right, left
        if left.op == "if":
            return apply("if", left.args[0], *(self._equal(branch, right, node) for branch in left.args[1:]))
        if left.op == "member":
            return const(left.value.name == right.value.name)
        enum: Attribute = left.value
        if right.op == "value":
            if set(enum.members).isdisjoint(right.value.members):
                message = (
                    f"{enum.key} and {right.value.key} have no member in common, so they are never equal"
                )
                self.report.warning(node.span, message, "to compare their numbers, add 0 to one side")
            return apply("same", value=(enum, right.value))
        return apply(
            "among",
            value=(enum, tuple(at for at, name in enumerate(enum.members) if name == right.value.name)),
        )

    def _conditional(self, node: Node, scope: Feature, enums: Sequence[Attribute]) -> Expr:
        condition = self.boolean(node.args[0], scope)
        then, otherwise = (self._any(arg, scope, enums) for arg in node.args[1:])
        if FAULTY in (then, otherwise):
            return FAULTY
        if (then.type == "bool") != (otherwise.type == "bool"):
            return self._fault(
                node, "one branch is a Boolean and the other is not", "give both the same type"
            )
        return apply("if", condition, then, otherwise)

    def _call(self, node: Node, scope: Feature) -> Expr:
        name = node.value
        if name in _UNARY:
            if len(node.args) != 1:
                return self._fault(node, f"{name} takes one number", f"write {name}(x)")
            return apply(name, self.number(node.args[0], scope))
        if name not in _AGGREGATES:
            return self._fault(
                node, f"unknown function '{name}'", f"there are {listing(_AGGREGATES + _UNARY)}"
            )
        parts = []
        for arg in node.args:
            for value, guard in self._collection(arg, scope):
                value = self._as_boolean(value, arg) if name == "count" else self._as_number(value, arg)
                if guard is None or guard.expr is value:
                    parts.append(value)
                elif name == "sum":
                    parts.append(apply("if", guard.expr, value, ZERO))
                else:
                    parts.append(apply("and" if name == "count" else "when", guard.expr, value))
        return apply("add" if name == "sum" else name, *parts)

    def _collection(self, node: Node, scope: Feature) -> list[tuple[Expr, Feature | None]]:
        if node.op != "path":
            return [(self._any(node, scope), None)]
        try:
            return [(self._entity(t), t.guard) for t in self.scopes.follow(node.value, scope, aggregate=True)]
        except Unresolved:
            return []


def _member(node: Node, enums: Sequence[Attribute]) -> Member | None:
    if node.op != "path" or len(node.value) > 1 or node.value[0].instance or node.value[0].keyword:
        return None
    name = node.value[0].name
    return next((Member(enum, name) for enum in enums if name in enum.members), None)


def _enums_in(expr: Expr) -> list[Attribute]:
    """The enums of which `expr` is a member, or none if it is not always a member."""
    if expr.op == "if":
        then, otherwise = _enums_in(expr.args[1]), _enums_in(expr.args[2])
        return then + otherwise if then and otherwise else []
    return [expr.value] if expr.op == "value" else [expr.value.enum] if expr.op == "member" else []


def _numeric(expr: Expr) -> Expr:
    """`expr` with members replaced by their numbers."""
    if expr.op == "member":
        enum, name = expr.value
        return const(enum.numbers[enum.members.index(name)])
    if expr.op == "if":
        return apply("if", expr.args[0], _numeric(expr.args[1]), _numeric(expr.args[2]))
    return expr
