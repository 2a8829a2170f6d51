"""Resolves and type-checks UVL constraints, and adds them as rules.

A constraint that names only features within one repeated feature, or stands in the braces of one, holds for
each of its instances. From outside, a name means that some instance has the feature, and a number is the sum
over the instances.
"""

import operator
import re
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product, takewhile

from fdc.core.diagnostics import Span
from fdc.core.limits import MAX_PLACES
from fdc.model.builder import ModelBuilder
from fdc.model.data import DataSum, Datum, is_number, subtree
from fdc.model.expr import COMPARISONS, TRUE, ZERO, Expr, apply, const
from fdc.model.names import quoted
from fdc.model.tree import Attribute, Feature
from fdc.readers.common import cut, suggestion
from fdc.readers.totals import Totals, with_defined
from fdc.readers.uvl.formulas import Formula
from fdc.readers.uvl.implied import add_texts, definitions, exact_places, string_feature
from fdc.readers.uvl.imports import Node, Scope, instances
from fdc.readers.uvl.tokens import Fault

_LOGIC = frozenset({"not", "and", "or", "implies", "iff"})
_ARITY = {"sum": (1, 2), "avg": (1, 2), "len": (1,), "floor": (1,), "ceil": (1,)}
_ROUNDED_PLACES = 4
_LONGEST_CHAIN = 20
_UNQUOTED = re.compile(r"[\w.+/*&-]+")


def add_constraints(scopes: Sequence[Scope], builder: ModelBuilder, totals: Totals) -> None:
    """Call this once the features of every node are in."""
    add_texts(scopes, builder)
    defined = _Defined(scopes, builder, totals)
    for node, name in defined.definitions:
        defined.attribute(node, name, node.copies[()][0])
    repeated = any(node.repeats for scope in scopes for node in scope.names.values())
    for scope in scopes:
        resolver = _Resolver(scope, defined)
        for (formula, span), owner in scope.constraints:
            if (scope, formula) in defined.equations:
                continue
            errors = builder.report.errors
            for instance in resolver.contexts(formula, owner) if repeated else [None]:
                expr, wording = resolver.condition(formula), ""
                if builder.report.errors > errors:
                    break
                if instance:
                    wording = f"{' '.join(span.text.split())} (in {instance.key})"
                    expr = resolver.if_present(expr)
                builder.rule("constraint", expr, span, resolver.copies(owner)[0] if owner else None, wording)


def _shared(ours: tuple[Node, ...], theirs: tuple[Node, ...]) -> tuple[Node, ...]:
    return tuple(
        node for node, _ in takewhile(lambda pair: pair[0] is pair[1], zip(ours, theirs, strict=False))
    )


def _joined(op: str, parts: Sequence[Expr]) -> Expr:
    return parts[0] if len(parts) == 1 else apply(op, *parts)


class _Defined:
    """The attributes that constraints define. Each is made when it is first needed."""

    def __init__(self, scopes: Sequence[Scope], builder: ModelBuilder, totals: Totals) -> None:
        self.builder = builder
        self.totals = totals
        self.definitions = definitions(scopes)
        self.equations = {(each.scope, each.equation) for each in self.definitions.values()}
        self.made: dict[tuple[Feature, str], Attribute] = {}
        self.open: list[tuple[Node, str]] = []
        for node, name in self.definitions:
            for feature in node.copies[()]:
                feature.data.pop(name, None)

    def attribute(self, node: Node, name: str, feature: Feature) -> Attribute:
        if (feature, name) not in self.made:
            definition = self.definitions[node, name]
            if (node, name) in self.open:
                raise self.builder.report.fatal(definition.span, f"{feature.key}.{name} is defined by itself")
            if len(self.open) >= _LONGEST_CHAIN:
                message = f"more than {_LONGEST_CHAIN} definitions each wait for a later one"
                raise self.builder.report.fatal(definition.span, message, "define each before its use")
            self.open.append((node, name))
            resolver = _Resolver(definition.scope, self)
            for numbers, copies in node.copies.items():
                if len(numbers) == len(node.repeats):
                    resolver.repeats, resolver.numbers = node.repeats, numbers
                    self._define(copies[0], name, resolver.number(definition.formula), definition.span)
            self.open.pop()
            if name not in node.declaration.data:
                message = f"{node.path[-1]} has no attribute '{name}', so this constraint defines it"
                hint = suggestion(name, feature.data, f"to say that this is meant, declare it as {{{name}}}")
                self.builder.report.warning(definition.span, message, hint)
        return self.made[feature, name]

    def _define(self, feature: Feature, name: str, formula: Expr, span: Span) -> None:
        key, places = f"{feature.key}.{name}", exact_places(formula)
        if places is None or places > MAX_PLACES:
            places = _ROUNDED_PLACES
            self.builder.report.warning(span, f"{key} is rounded to {places} decimal places")
        attribute = self.made[feature, name] = self.builder.attribute(
            name, span, feature, "decimal" if places else "int",
            key=key, spelling=f"{feature.spelling}.{quoted(name)}", places=places,
        )  # fmt: skip
        self.builder.define(attribute, formula, span, guard=True)
        self.builder.define(attribute, ZERO, span, False, f"{key} is 0 while {feature.key} is not selected")
        self.totals.defined.setdefault(name, []).append(attribute)

    def within(self, top: Feature, name: str) -> list[Attribute]:
        nodes = [node for node, other in self.definitions if other == name]
        inside = set(subtree(top)) if nodes else set()
        return [self.attribute(n, name, f) for n in nodes for f in n.copies[()] if f in inside]


class _Resolver:
    def __init__(self, scope: Scope, defined: _Defined) -> None:
        self.scope = scope
        self.defined = defined
        self.report = defined.builder.report
        self.repeats: tuple[Node, ...] = ()
        self.numbers: tuple[int, ...] = ()
        self.sums: dict[tuple[Feature, str], DataSum] = {}
        self.data_names: set[str] | None = None

    def contexts(self, formula: Formula, owner: Node | None) -> Iterator[Feature | None]:
        """Step through the instances for which the constraint holds. Yields None once if there are none."""
        named = []
        for part in formula.walk():
            if part.op == "path" and (found := self.scope.find(part.value)):
                named.append(found[0])
            elif part.op == "call" and part.value in ("sum", "avg") and len(part.args) == 1:
                named.append(self.scope.root)
        self.repeats = reduce(_shared, [node.repeats for node in named]) if named else ()
        own = (owner or self.scope.root).repeats
        if _shared(own, self.repeats) != own:
            self.repeats = own
        for numbers in product(*(range(1, instances(node.declaration) + 1) for node in self.repeats)):
            self.numbers = numbers
            yield self.copies(self.repeats[-1])[0] if self.repeats else None

    def if_present(self, expr: Expr) -> Expr:
        """A first instance is bound even when absent, like a feature that is not repeated. Others are not."""
        later = [node for node, number in zip(self.repeats, self.numbers, strict=True) if number > 1]
        return apply("implies", self.copies(later[-1])[0].expr, expr) if later else expr

    def copies(self, node: Node) -> list[Feature]:
        """The features that a node stands for, seen from the current instance."""
        return node.copies[self.numbers[: len(_shared(self.repeats, node.repeats))] if node.repeats else ()]

    def condition(self, formula: Formula) -> Expr:
        return self._checked(formula, True)

    def number(self, formula: Formula) -> Expr:
        return self._checked(formula, False)

    def _checked(self, formula: Formula, boolean: bool) -> Expr:
        """The formula as a Boolean or as a number. After an error, a stand-in of that type."""
        try:
            value = self._value(formula, boolean)
            if isinstance(value, Expr) and (value.type == "bool") == boolean:
                return value
            raise self._mismatch(formula, value, "a condition" if boolean else "a number")
        except Fault as fault:
            self.report.error(*fault.args)
            return const(False if boolean else 0)

    def _value(self, formula: Formula, boolean: bool = False) -> Expr | str:
        """A feature that has a value means its selection where a Boolean is wanted, and else that value."""
        op = formula.op
        if op == "path":
            return self._named(formula, boolean)
        if op in _LOGIC:
            return Expr(op, "bool", tuple([self._checked(arg, True) for arg in formula.args]))
        if op in COMPARISONS:
            return self._comparison(formula)
        if op == "call":
            return self._call(formula)
        if op in ("const", "text"):
            return const(formula.value) if op == "const" else str(formula.value)
        errors = self.report.errors
        expr = apply(op, *[self._checked(arg, False) for arg in formula.args])
        # `Wi-Fi` without quotes is a subtraction of unknown names, which have been reported.
        return const(False) if boolean and self.report.errors > errors else expr

    def _mismatch(self, formula: Formula, value: Expr | str, wanted: str) -> Fault:
        kind = "text" if isinstance(value, str) else "a condition" if value.type == "bool" else "a number"
        hint = "compare it with something" if wanted == "a condition" else ""
        if formula.op == "path" and kind == "a condition":
            hint = "a number is an attribute, as in Feature.Price, or a feature declared Integer or Real"
        message = f"expected {wanted}, but '{cut(formula.span.text)}' is {kind}"
        return Fault(formula.span, message, self._quoting_hint(formula) or hint)

    def _comparison(self, formula: Formula) -> Expr:
        op = formula.op
        if (self.scope, formula) in self.defined.equations:
            return TRUE
        for one, other in (formula.args, formula.args[::-1]) if op in ("eq", "ne") else ():
            if node := string_feature(self.scope, one):
                equal = self._has_text(node, other)
                return equal if op == "eq" else apply("not", equal)
        left, right = (self._value(arg) for arg in formula.args)
        if isinstance(left, str):
            if isinstance(right, str):
                return const(getattr(operator, op)(left, right))
            raise self._mismatch(formula.args[1], right, "text")
        if isinstance(right, Expr) and left.type == right.type == "bool" and op in ("eq", "ne"):
            return apply("iff", left, right if op == "eq" else apply("not", right))
        if left.type == "bool":
            raise self._mismatch(formula.args[0], left, "a number")
        if isinstance(right, str) or right.type == "bool":
            raise self._mismatch(formula.args[1], right, "a number")
        return apply(op, left, right)

    def _has_text(self, node: Node, formula: Formula) -> Expr:
        text = self._value(formula)
        if not isinstance(text, str):
            raise self._mismatch(formula, text, "text")
        enums = [feature.value for feature in self.copies(node) if feature.value]
        return _joined("or", [apply("among", value=(enum, (enum.members.index(text),))) for enum in enums])

    def _named(self, formula: Formula, boolean: bool) -> Expr | str:
        node, name = self.scope.find(formula.value) or self._unknown(formula)
        features = self.copies(node)
        first = features[0]
        if not name and (boolean or node.declaration.type in ("", "Boolean")):
            return _joined("or", [feature.expr for feature in features])
        if string_feature(self.scope, formula):
            message = f"the text of the String feature '{node.path[-1]}' can only be compared with a literal"
            raise Fault(formula.span, message, "use == or != and a text in single quotes")
        if (node, name) in self.defined.definitions:
            return _joined("add", [self.defined.attribute(node, name, feature).expr for feature in features])
        name = name if name in node.declaration.data or name == "value" else name.removesuffix(".value")
        if first.value and (not name or (name == "value" and name not in first.data)):
            return _joined("add", [feature.value.expr for feature in features if feature.value])
        data = first.data.get(name, node.declaration.data.get(name))
        if data is None:
            hint = self._quoting_hint(formula) or suggestion(name, first.data)
            raise Fault(formula.span, f"{node.path[-1]} has no attribute '{name}'", hint)
        if isinstance(data, str):
            return data
        if isinstance(data, bool):
            return _joined("or", [feature.expr for feature in features]) if data else const(False)
        if name not in first.data:
            return const(data)
        return _joined("add", [Datum(feature, name) for feature in features])

    def _unknown(self, formula: Formula) -> tuple[Node, str]:
        name = ".".join(formula.value)
        known = (item.key for item in subtree(self.scope.root.copies[()][0]))
        hint = self._quoting_hint(formula) or suggestion(name, known, "declare it in the tree")
        raise Fault(formula.span, f"unknown feature '{name}'", hint)

    def _quoting_hint(self, formula: Formula) -> str:
        source, start, end = formula.span
        for run in _UNQUOTED.finditer(source.text, max(start - 100, 0), end + 100):
            if run.start() <= start < run.end() and run[0] in self.scope.names and not run[0].isidentifier():
                return f'a name with signs needs double quotes: "{run[0]}"'
        return ""

    def _call(self, formula: Formula) -> Expr:
        function, args = formula.value, formula.args
        if function not in _ARITY:
            hint = "the functions are sum, avg, len, floor and ceil"
            raise Fault(formula.span, f"unknown function '{function}'", hint)
        if len(args) not in _ARITY[function]:
            counts = "one or two arguments" if 2 in _ARITY[function] else "one argument"
            raise Fault(formula.span, f"{function} takes {counts}")
        if function in ("floor", "ceil"):
            return apply(function, self._checked(args[0], False))
        if function == "len":
            text = self._value(args[0])
            if isinstance(text, Expr):
                raise self._mismatch(args[0], text, "text")
            return const(len(text))
        total, carriers = self._aggregate(args)
        return (
            total if function == "sum" else apply("ratio", total, apply("count", *[f.expr for f in carriers]))
        )

    def _aggregate(self, args: Sequence[Formula]) -> tuple[Expr, list[Feature]]:
        """The sum that `sum` and `avg` are about, and the features whose numbers are in it."""
        for arg in args:
            if arg.op != "path":
                raise Fault(arg.span, "expected the name of an attribute or a feature")
        what, *rest = args
        if rest and not (self._is_data(what) and self.scope.find(rest[0].value)):
            swap = self._is_data(rest[0]) or not (self._is_data(what) or self._valued(what))
            what, *rest = reversed(args) if swap and self.scope.find(what.value) else args
        top, attribute = self.scope.root, ""
        if rest:
            top, attribute = self.scope.find(rest[0].value) or self._unknown(rest[0])
        if attribute:
            raise Fault(rest[0].span, f"expected a feature, but '{cut(rest[0].span.text)}' is an attribute")
        name = ".".join(what.value)
        if self._is_data(what):
            name = name if name in (self.data_names or ()) else name.removesuffix(".value")
            sums = [
                (self._sum(each, name, what), self.defined.within(each, name)) for each in self.copies(top)
            ]
            carriers = [f for data, more in sums for f in (*data.carriers, *(each.parent for each in more))]
            return _joined("add", [with_defined(*parts) for parts in sums]), carriers
        if valued := self._valued(what):
            inside = {feature for copy in self.copies(top) for feature in subtree(copy)}
            carriers = [feature for feature in valued.copies[()] if feature in inside]
            return apply("add", *[feature.value.expr for feature in carriers if feature.value]), carriers
        raise Fault(
            what.span, f"no feature has the attribute '{name}'", suggestion(name, self.data_names or ())
        )

    def _is_data(self, formula: Formula) -> bool:
        if self.data_names is None:
            tops = self.scope.root.copies[()]
            self.data_names = {name for feature in subtree(tops[0]) for name in feature.data}
            self.data_names |= {name for _, name in self.defined.definitions}
        name = ".".join(formula.value)
        return name in self.data_names or name.removesuffix(".value") in self.data_names

    def _valued(self, formula: Formula) -> Node | None:
        found = self.scope.find(formula.value)
        return (
            found[0] if found and not found[1] and found[0].declaration.type in ("Integer", "Real") else None
        )

    def _sum(self, top: Feature, name: str, formula: Formula) -> DataSum:
        if (top, name) not in self.sums:
            carriers = [feature for feature in subtree(top) if name in feature.data]
            for feature in carriers:
                if not is_number(feature.data[name]):
                    message = f"cannot add up '{name}', because that of {feature.key} is not a number"
                    raise Fault(formula.span, message, "", (feature.span, "given here"))
            self.sums[top, name] = DataSum(top, name, carriers)
        return self.sums[top, name]
