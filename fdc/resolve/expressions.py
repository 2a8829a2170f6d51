"""Resolves and type-checks expressions.

A faulty expression is reported once and becomes `FAULTY`, which passes every later check.
"""

from collections.abc import Sequence
from fractions import Fraction

from fdc.core.limits import MAX_DIGITS, MAX_NESTING, MAX_NUMBER
from fdc.core.text import listing
from fdc.model.decisions import varies
from fdc.model.evaluate import Undefined, evaluate, round_half_away
from fdc.model.expr import COMPARISONS, OPEN, TRUE, ZERO, Expr, apply, const
from fdc.model.tree import Attribute, Data, Feature
from fdc.readers.fdf.syntax import DataType, Node
from fdc.resolve.calls import Calls
from fdc.resolve.presence import Presence
from fdc.resolve.record import Record
from fdc.resolve.scopes import ColumnOf, Constant, Member, Scopes, Target, Unresolved
from fdc.resolve.traps import Traps
from fdc.resolve.values import FAULTY, among, enums_in, is_text, numeric, same_text, text

_LOGIC = frozenset({"not", "and", "or", "xor", "implies", "iff"})
_MOST_LISTED = 5_000
"""A range with a step is a set up to this many values, and beyond that a range with a remainder."""


class Checker:
    def __init__(self, record: Record, damaged: set[str]) -> None:
        self.record = record
        self.scopes = Scopes(record, damaged, self.whole_number)
        self.presence = Presence()
        self.traps = Traps(record, self.scopes)
        self._calls = Calls(self)
        self._constants_pending = 0
        self._shared: dict[object, Expr] = {}

    def boolean(self, node: Node, scope: Feature) -> Expr:
        return self.as_boolean(self.any(node, scope), node)

    def number(self, node: Node, scope: Feature, enums: Sequence[Attribute] = ()) -> Expr:
        return self.as_number(self.any(node, scope, enums), node)

    def text(self, node: Node, scope: Feature) -> Expr:
        """Where a text is expected, a name in quotes is that text."""
        if node.name and node.name.quoted:
            return text(node.name.name)
        if node.op == "if":
            parts = (
                self.boolean(node.args[0], scope),
                self.text(node.args[1], scope),
                self.text(node.args[2], scope),
            )
            return FAULTY if FAULTY in parts else apply("if", *parts)
        if node.name and not self.scopes.knows(node.name):
            return self.fault(node, "expected a text", f'write it in double quotes: "{node.name.name}"')
        expr = self.any(node, scope)
        return (
            expr
            if expr is FAULTY or is_text(expr)
            else self.fault(node, "expected a text", "write it in double quotes")
        )

    def fixed(self, type: DataType, node: Node, scope: Feature) -> Data | None:
        """The exact value of a constant expression, or None after an error."""
        if node.op == "const" and isinstance(node.value, bool) == (type == "bool") and type != "text":
            return node.value  # type: ignore[no-any-return]
        if type == "text" and (step := node.name) and step.quoted:
            return step.name
        with self.presence.plainly():
            expr = {"bool": self.boolean, "text": self.text}.get(type, self.number)(node, scope)
        if any(part is FAULTY for part in expr.walk()):
            return None
        if varies(expr) or any(part.op == "text" and part.value.enum for part in expr.walk()):
            self.fault(node, "expected a constant", "only numbers and constants can stand here")
            return None
        if type == "decimal":
            self.traps.exact(expr)
        try:
            while type == "text" and expr.op == "if":
                expr = expr.args[1 if evaluate(expr.args[0], ()) else 2]
            value: Data = expr.value.texts[0] if type == "text" else evaluate(expr, ())
        except Undefined:
            self.fault(node, "this constant is undefined", "check for a zero divisor")
            return None
        if isinstance(value, str):
            return value
        if abs(value) >= MAX_NUMBER:
            self.fault(node, f"this number is over the limit of {MAX_DIGITS} digits", "use a larger unit")
            return None
        return Fraction(value) if expr.type == "decimal" else value

    def whole_number(self, node: Node, scope: Feature) -> int | None:
        """The value of a constant integer expression, or None after an error."""
        value = self.fixed("int", node, scope)
        if isinstance(value, Fraction):
            self.fault(node, "expected a whole number", "use floor(...) or ceil(...)")
        return value if isinstance(value, int) else None

    def constant(self, constant: Constant) -> Data | None:
        declaration = constant.declaration
        node = declaration.formula
        if constant.state == "pending":
            self.fault(node, f"the constant {constant.key} depends on itself", "give it a value")
        elif constant.state == "new":
            if self._constants_pending > MAX_NESTING:
                raise self.record.fatal(node.span, f"constants nest over the limit of {MAX_NESTING} levels")
            outside = self.record.use, self.scopes.variables
            self.record.use, self.scopes.variables, constant.state = constant.use, {}, "pending"
            self._constants_pending += 1
            value = self.fixed(declaration.type, node, constant.parent)
            self._constants_pending -= 1
            self.record.use, self.scopes.variables = outside
            if isinstance(value, int | Fraction) and declaration.type != "bool":
                value = value if isinstance(value, int) else round_half_away(value, declaration.places)
                value = Fraction(value) if declaration.type == "decimal" else value
            constant.value, constant.state = value, "done"
        return constant.value

    def equals(self, left: Expr, node: Node, scope: Feature) -> Expr:
        """`left = node`."""
        if not is_text(left):
            return self._equal(left, self.any(node, scope, enums_in(left)), node)
        right = self.text(node, scope)
        equal = TRUE if right is FAULTY else same_text(left, right)
        if equal.op == "among" and not equal.value[1]:
            self.record.warning(
                node.span, f"no member of {equal.value[0].key} has this text", "check its spelling"
            )
        return equal

    def within(self, left: Expr, choices: Sequence[Node], scope: Feature) -> Expr:
        """`left in {choices}`. For a number it is one `in`, or the `and` of one and a test of the steps."""
        if left is FAULTY:
            return FAULTY
        enums = enums_in(left)
        tests: list[Expr] = []
        numbers: list[Expr] = []
        stepped: dict[Expr, Expr] = {}
        for node in choices:
            if left.type == "bool" or is_text(left):
                tests.append(self.equals(left, node, scope))
            elif node.op == "range":
                numbers += self._range(left, node, scope, stepped)
            elif enums_in(choice := self.any(node, scope, enums)) and enums:
                tests.append(self._equal(left, choice, node))
            else:
                self.traps.position(left, node.span)
                numbers.append(self.as_number(choice, node))
        if len(tests) > 1 and all(
            test.op == "among" and test.value[0] is tests[0].value[0] for test in tests
        ):
            tests = [among(tests[0].value[0], sorted({at for test in tests for at in test.value[1]}))]
        if numbers or not (tests or left.type == "bool" or is_text(left)):
            left = numeric(left)
            if left.type == "decimal":
                self.traps.exact(*numbers)
            test = apply("in", left, *numbers)
            if stepped:
                plain = [apply("in", left, each) for each in numbers if each not in stepped]
                cases = [apply("and", apply("in", left, each), fits) for each, fits in stepped.items()]
                test = apply("and", test, apply("or", *plain, *cases) if numbers[1:] else stepped[numbers[0]])
            tests.append(test)
        return tests[0] if len(tests) == 1 else apply("or", *tests)

    def _range(self, left: Expr, node: Node, scope: Feature, stepped: dict[Expr, Expr]) -> list[Expr]:
        """The choices that a range stands for. If they are too many, `stepped` gets the test of its step."""
        ends = [OPEN if end.op == "open" else self.any(end, scope, enums_in(left)) for end in node.args[:2]]
        if not any(enums_in(end) for end in ends):
            self.traps.position(left, node.span)
        low, high = (self.as_number(end, written) for end, written in zip(ends, node.args, strict=False))
        whole = apply("range", low, high)
        step = self.fixed("int", node.args[2], scope) if len(node.args) > 2 else None
        if not isinstance(step, int | Fraction):
            return [whole]
        if step <= 0 or low is OPEN:
            self.fault(
                node.args[2], "a step is above 0, and counts from the lower end", "write [0..100 step 5]"
            )
            return [whole]
        if high is not OPEN and not varies(whole):
            try:
                least, most = evaluate(low, ()), evaluate(high, ())
            except Undefined:
                return [whole]
            if least <= most < least + step * _MOST_LISTED:
                return [const(least + step * at) for at in range((most - least) // step + 1)]
        offset = (
            numeric(left)
            if low.op == "const" and not low.value
            else apply("add", numeric(left), apply("neg", low))
        )
        stepped[whole] = apply("eq", apply("mod", offset, const(step)), ZERO)
        return [whole]

    def fault(self, node: Node, message: str, hint: str) -> Expr:
        self.record.error(node.span, message, hint)
        return FAULTY

    def as_boolean(self, expr: Expr, node: Node) -> Expr:
        if expr.type == "bool" or expr is FAULTY:
            return expr
        found = "an enum" if enums_in(expr) else "a text" if is_text(expr) else "a number"
        return self.fault(node, f"expected a condition, but this is {found}", "compare it with a value")

    def as_number(self, expr: Expr, node: Node, warn: bool = True) -> Expr:
        if expr.type == "bool":
            return self.fault(
                node, "expected a number, but this is a Boolean", "write (if ... then 1 else 0)"
            )
        if is_text(expr):
            return self.fault(node, "expected a number, but this is a text", "compare texts by = and != only")
        if warn:
            self.traps.position(expr, node.span)
        return numeric(expr)

    def arithmetic(self, op: str, *numbers: Expr) -> Expr:
        if any(number.type == "decimal" for number in numbers):
            self.traps.exact(*numbers)
        return apply(op, *numbers)

    def any(self, node: Node, scope: Feature, enums: Sequence[Attribute] = ()) -> Expr:
        """`enums` are those opposite the node: a bare name is first tried as their member."""
        op, args = node.op, node.args
        if op == "path":
            return self._path(node, scope, enums)
        if op == "const":
            return const(node.value)
        if op in _LOGIC:
            return self._logic(node, scope)
        if op in COMPARISONS:
            return self._comparison(node, scope)
        if op == "in":
            return self.within(self.any(args[0], scope), args[1].args, scope)
        if op == "if":
            return self._conditional(node, scope, enums)
        if op in ("call", "each"):
            return self._calls.call(node, scope)
        if op in ("selected", "deleted"):
            feature = self.any(args[0], scope)
            if feature is not FAULTY and not isinstance(feature.value, Feature):
                return self.fault(args[0], f"only a feature can be {op}", "compare an attribute with a value")
            return feature if op == "selected" else apply("not", feature)
        if op == "range":
            return self.fault(node, "only numbers and enums have ranges", "list the values")
        numbers = [self.number(arg, scope) for arg in args]
        if op == "divide":
            op = "ratio" if any(number.type == "decimal" for number in numbers) else "div"
        if op == "neg" and numbers[0].op == "const":
            return const(-numbers[0].value)
        result = self.arithmetic(op, *numbers)
        if op == "div":
            self.traps.division(result, node)
        return result

    def _logic(self, node: Node, scope: Feature) -> Expr:
        """The parser shares the operands of a long parenthesis that is repeated."""
        key = (node.op, node.args, scope) if len(node.args) > 4 and self.presence.is_usual else None
        expr = self._shared.get(key)
        if expr is None:
            expr = Expr(
                node.op, "bool", tuple([self.as_boolean(self.any(arg, scope), arg) for arg in node.args])
            )
            if key:
                self._shared[key] = expr
        return expr

    def read(self, target: Target, scope: Feature) -> Expr:
        entity = target.entity
        if isinstance(entity, Feature):
            return entity.expr
        if isinstance(entity, Attribute):
            return self.presence.attribute(entity, scope)
        if isinstance(entity, Member):
            return Expr("member", "int", (), entity)
        if isinstance(entity, ColumnOf):
            return self.presence.column(*entity)
        value = self.constant(entity)
        return FAULTY if value is None else self.presence.constant(value, entity.parent, scope)

    def _path(self, node: Node, scope: Feature, enums: Sequence[Attribute]) -> Expr:
        step = node.name if enums else None
        if step and (enum := _enum_with(node, enums)):
            return Expr("member", "int", (), self.scopes.member(enum, step))
        if step and not self.scopes.knows(step):
            members = list(enums[0].members)
            hint = self.record.offer(step.name, step.span, members, f"write {listing(members, 'or')}")
            hint = hint.replace("did you mean", "write").removesuffix("?")
            return self.fault(node, f"unknown name '{step.name}': {enums[0].key} has no such member", hint)
        try:
            return self.read(self.scopes.follow(node.value, scope)[0], scope)
        except Unresolved:
            # A name that was lost to an earlier error is not reported, but spoils its statement too.
            self.record.errors += 1
            return FAULTY

    def _peek(self, node: Node, scope: Feature) -> list[object]:
        """What the node, or each branch of it, names."""
        if node.op == "if":
            return self._peek(node.args[1], scope) + self._peek(node.args[2], scope)
        target = self.scopes.peek(node.value, scope) if node.op == "path" else None
        return [target.entity] if target else []

    def _comparison(self, node: Node, scope: Feature) -> Expr:
        first, second = node.args
        lefts, rights = self._peek(first, scope), self._peek(second, scope)
        left_enums, right_enums = _enums_among(lefts), _enums_among(rights)
        if not left_enums and not any(map(_holds_text, lefts)) and any(map(_holds_text, rights)):
            left = self.text(first, scope)
        else:
            left = self.any(first, scope, () if _enum_with(second, left_enums) else right_enums)
        if left is FAULTY and (step := second.name) and (step.quoted or self.scopes.is_member(step.name)):
            return FAULTY
        if node.op in ("eq", "ne"):
            equal = self.equals(left, second, scope)
            if equal.op == "iff":
                self.traps.equal_features(equal, node.span)
            if node.op == "eq":
                return equal
            # `!=` is false where a number is undefined, so it is not the negation of `=`.
            return apply("ne", *equal.args) if equal.op == "eq" else apply("not", equal)
        right = self.any(second, scope, left_enums)
        by_number = not (enums_in(left) and enums_in(right))
        left = self.as_number(left, first, by_number)
        return (
            FAULTY
            if left is FAULTY
            else self.arithmetic(node.op, left, self.as_number(right, second, by_number))
        )

    def _equal(self, left: Expr, right: Expr, node: Node) -> Expr:
        if FAULTY in (left, right):
            return TRUE
        if left.type == "bool":
            return apply("iff", left, self.as_boolean(right, node))
        if not (enums_in(left) and enums_in(right)):
            self.traps.position(left, node.span)
            return self.arithmetic("eq", numeric(left), self.as_number(right, node))
        if right.op == "if" or (left.op == "member" and right.op == "value"):
            left, right = right, left
        if left.op == "if":
            return apply(
                "if",
                left.args[0],
                self._equal(left.args[1], right, node),
                self._equal(left.args[2], right, node),
            )
        if left.op == "member":
            return const(left.value.name == right.value.name)
        enum: Attribute = left.value
        if right.op == "member":
            return among(
                enum, [enum.positions[right.value.name]] if right.value.name in enum.positions else []
            )
        if enum.positions.keys().isdisjoint(right.value.positions):
            message = f"{enum.key} and {right.value.key} have no member in common, so they are never equal"
            self.record.warning(node.span, message, "to compare their numbers, add 0 to one side")
        if self.record.names:
            self.record.names.compared.add((enum, right.value))
        return apply("same", value=(enum, right.value))

    def _conditional(self, node: Node, scope: Feature, enums: Sequence[Attribute]) -> Expr:
        if not enums and any(map(_holds_text, self._peek(node, scope))):
            return self.text(node, scope)
        return self._branches(node, scope, enums)

    def _branches(self, node: Node, scope: Feature, enums: Sequence[Attribute]) -> Expr:
        condition = self.boolean(node.args[0], scope)
        then, otherwise = [
            (self._branches if arg.op == "if" else self.any)(arg, scope, enums) for arg in node.args[1:]
        ]
        if FAULTY in (then, otherwise):
            return FAULTY
        if (then.type == "bool") != (otherwise.type == "bool") or is_text(then) != is_text(otherwise):
            what = "a Boolean" if "bool" in (then.type, otherwise.type) else "a text"
            return self.fault(node, f"one branch is {what} and the other is not", "give both the same type")
        return self.arithmetic("if", condition, then, otherwise)


def _enum_with(node: Node, enums: Sequence[Attribute]) -> Attribute | None:
    """The first of the enums of which the node names a member."""
    step = node.name
    return next((enum for enum in enums if step.name in enum.positions), None) if step else None


def _enums_among(entities: list[object]) -> list[Attribute]:
    return [entity for entity in entities if isinstance(entity, Attribute) and entity.members]


def _holds_text(entity: object) -> bool:
    if isinstance(entity, Constant):
        return entity.declaration.type == "text"
    return isinstance(entity, ColumnOf) and entity.column.type == "text"
