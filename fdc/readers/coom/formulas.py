"""Translates the formulas of one COOM rule into FdFeatures.

COOM's solver gives a rule its meaning thus, and so does this module:

- Each path stands for each of its instances, apart from every other path.
- A rule holds while one of its paths is absent, except that `+` and `-` pass over an absent operand.
"""

from collections.abc import Callable, Iterator
from itertools import product
from math import prod

from fdc.core.diagnostics import Span
from fdc.core.limits import MAX_VARIABLES
from fdc.readers.coom.expressions import TRIGONOMETRY
from fdc.readers.coom.paths import Context, Fault, Hop, Route, follow, spelled
from fdc.readers.coom.schema import Schema, word_of
from fdc.readers.coom.syntax import Node, Rule
from fdc.readers.coom.terms import (
    AND,
    ATOM,
    COMPARE,
    IMPLIES,
    OR,
    PRODUCT,
    SUM,
    Term,
    all_defined,
    compared,
    expect,
    is_whole,
    joined,
    negated,
)

_MOST_COPIES = 10_000
_MOST_TERMS = 100_000
_HIGHEST_POWER = 8
_MOST_DEFINES = 20


class Formulas:
    """`loops` and `guards` collect what the translated formulas need around them."""

    def __init__(self, rule: Rule, context: Context, schema: Schema, picks: tuple[int, ...] = ()) -> None:
        self._rule = rule
        self._context = context
        self._schema = schema
        self._picks = picks
        self._expanding: list[str] = []
        self._variables: list[str] = []
        self._spent = 0
        self._cases = 1
        self.choices: list[list[Route]] = []
        """The instances of each path that no loop can range over, as it must cover the absent ones too."""
        self.loops: list[str] = []
        self.guards: list[Term] = []

    def copies(self, build: Callable[["Formulas"], Term]) -> Iterator[Term]:
        """What `build` makes, once for each way to pick among `choices`."""
        yield build(self)
        if prod(map(len, self.choices)) > _MOST_COPIES:
            raise self._too_large()
        for picks in list(product(*(range(len(routes)) for routes in self.choices)))[1:]:
            yield build(Formulas(self._rule, self._context, self._schema, picks))

    def always(self, premises: list[Term], body: Term) -> Term:
        """That `body` holds wherever it is defined and the premises hold."""
        if self.guards or premises:
            gap = "" if body.text.startswith("\n") else " "
            body = Term(
                f"{joined(AND, [*self.guards, *premises]).text} ->{gap}{body.at(OR)}", "bool", IMPLIES
            )
        return self._looped("all", body)

    def ever(self, conditions: list[Term]) -> Term:
        """That the conditions are defined and hold for some instances."""
        return self._looped("any", joined(AND, [*self.guards, *conditions]))

    def _looped(self, quantifier: str, body: Term) -> Term:
        for loop in reversed(self.loops):
            body = Term(f"{quantifier}({loop}:{'' if body.text[0] == chr(10) else ' '}{body.text})")
        return body

    def route(self, node: Node) -> Route:
        return follow(node.value, self._context, self._schema)

    def condition(self, node: Node) -> Term:
        return expect(self.operand(node), "bool", node.span)

    def operand(self, node: Node, opposite: Term | None = None) -> Term:
        """A term without which the rule says nothing."""
        name = word_of(node)
        # As in COOM's solver, a capital marks an option where a feature has the same name.
        if opposite and name and name[0].isupper() and name in opposite.values:
            return Term(name, "word", constant=True)
        term = self.term(node)
        if term.defined and not term.extreme:
            self.guards.append(term.defined)
        return term

    def term(self, node: Node, needed: bool = True) -> Term:
        """`needed` is false under `+` and `-`."""
        self._spent += 1
        if self._spent > _MOST_TERMS and self._expanding:
            raise self._too_large()
        match node.op:
            case "number":
                return Term(node.value, "number", constant=True)
            case "path":
                return self._path(node, needed)
            case "and" | "or":
                return joined(AND if node.op == "and" else OR, map(self.condition, node.args))
            case "not":
                return negated(self.condition(node.args[0]))
            case "compare":
                left = self.operand(node.args[0])
                return compared(left, node.value, self.operand(node.args[1], left), node.span)
            case "call":
                return self._call(node, needed)
            case "power":
                return self._power(node, needed)
            case "neg":
                inner = self._number(node.args[0], needed)
                return Term(f"-{inner.at(ATOM)}", "number", PRODUCT, inner.defined, constant=inner.constant)
            case "sum":
                terms = [self._number(arg, False) for arg in node.args]
                parts = [f"{sign} {term.at(PRODUCT)}" for sign, term in zip(node.value, terms, strict=True)]
                conditions = [term.defined for term in terms if term.defined]
                defined = joined(OR, conditions) if len(conditions) == len(terms) else None
                return Term(" ".join(parts)[2:], "number", SUM, defined)
        return self._product(node, needed)

    def _number(self, node: Node, needed: bool) -> Term:
        term = expect(self.term(node, needed), "number", node.span)
        return self._zeroed(term, needed) if term.extreme else term

    def _zeroed(self, term: Term, needed: bool) -> Term:
        """For a term that would not read as 0 while it has no value."""
        if needed or term.defined is None:
            return term._replace(extreme="")
        return Term(f"(if {term.defined.text} then {term.text} else 0)", "number", ATOM, term.defined)

    def _product(self, node: Node, needed: bool) -> Term:
        terms = [self._number(arg, needed) for arg in node.args]
        text = terms[0].at(PRODUCT)
        for sign, term in zip(node.value[1:], terms[1:], strict=True):
            # COOM divides exactly, which FdFeatures does once an operand is a decimal.
            if sign == "*" or (term.constant and "." in term.text):
                text += f" {sign} {term.at(ATOM)}"
            else:
                text += f" / {term.text}.0" if is_whole(term.text) else f" * 1.0 / {term.at(ATOM)}"
        result = Term(text, "number", PRODUCT, all_defined(terms))
        return self._zeroed(result, needed) if "/" in node.value else result

    def _power(self, node: Node, needed: bool) -> Term:
        base, exponent = self._number(node.args[0], needed), self._number(node.args[1], needed)
        if not is_whole(exponent.text) or not 1 <= int(exponent.text) <= _HIGHEST_POWER:
            raise Fault(
                node.span, f"only the powers 1 to {_HIGHEST_POWER} are supported", "write it as a table"
            )
        if len(base.text) > _MOST_TERMS:
            raise self._too_large()
        return Term(" * ".join([base.at(ATOM)] * int(exponent.text)), "number", PRODUCT, base.defined)

    def _call(self, node: Node, needed: bool) -> Term:
        name, args = node.value, node.args
        if name in (*TRIGONOMETRY, "sqrt", "log", "ln", "delta"):
            what = f"trigonometry ('{name}')" if name in TRIGONOMETRY else f"'{name}'"
            hint = "fdc computes exactly: list the values that you need in `combinations`"
            raise Fault(
                Span(node.span.source, node.span.start, node.span.start + len(name)),
                f"{what} is not supported",
                hint,
            )
        wanted = {"ceil": 1, "floor": 1, "round": 1, "mod": 2, "pow": 2}.get(name)
        if wanted and len(args) != wanted:
            raise Fault(node.span, f"'{name}' takes {'one argument' if wanted == 1 else 'two arguments'}")
        if name == "pow":
            return self._power(node, needed)
        if wanted is None and len(args) == 1 and self._is_route(args[0]):
            return self._aggregate(name, self.route(args[0]), args[0].span)
        if name in ("count", "sum") or (wanted is None and len(args) == 1):
            raise Fault(node.span, f"'{name}' takes one path", f"as in {name}(bag.weight)")
        terms = [self._number(arg, needed) for arg in args]
        if name == "mod":
            text = f"({terms[0].at(ATOM)} mod {terms[1].at(ATOM)})"
        else:
            text = f"{name}({', '.join(term.text for term in terms)})"
        return self._zeroed(Term(text, "number", ATOM, all_defined(terms)), needed)

    def _is_route(self, node: Node) -> bool:
        return node.op == "path" and word_of(node) not in self._rule.defines

    def _aggregate(self, name: str, route: Route, span: Span) -> Term:
        depth = max((at + 1 for at, hop in enumerate(route.hops) if hop.many > 1 or not hop.sure), default=0)
        holders = spelled(route.hops[:depth])
        if name == "count":
            return Term(f"count({holders})" if holders else "1", "number")
        expect(Term("", route.type.kind), "number", span)
        presence = Term(route.presence) if route.presence else None
        if route.size == 1:
            text = route.text
        else:
            variable = self._variable(route.hops[depth - 1], keep=False)
            text = f"{name}({variable} in {holders}: {variable}.{spelled(route.hops[depth:])})"
            presence = presence and Term(f"count({holders}) > 0", "bool", COMPARE)
        return Term(text, "number") if name == "sum" else Term(text, "number", ATOM, presence, extreme=name)

    def _path(self, node: Node, needed: bool) -> Term:
        name, fields = word_of(node), self._schema.fields[self._context.definition]
        if name in self._rule.defines and name not in self._expanding:
            if len(self._expanding) == _MOST_DEFINES:
                raise self._too_large()
            self._expanding.append(name)
            term = self.term(self._rule.defines[name], needed)
            self._expanding.pop()
            return term
        if name is not None and name not in fields:
            return Term(name, "word", values=fields.keys(), constant=True)
        route = self.route(node)
        if route.size > 1:
            route = self._in_loops(route) if needed else self._picked(route)
        defined = Term(route.presence) if route.presence else None
        return Term(route.text, route.type.kind, ATOM, defined, self._schema.values[route.field])

    def _in_loops(self, route: Route) -> Route:
        self._cases *= route.size
        if self._cases > MAX_VARIABLES:
            raise self._too_large()
        hops: tuple[Hop, ...] = ()
        for hop in route.hops:
            hops = (*hops, hop)
            if hop.many > 1:
                variable = self._variable(hop)
                self.loops.append(f"{variable} in {spelled(hops)}")
                hops = (Hop(variable),)
        return route._replace(hops=hops)

    def _picked(self, route: Route) -> Route:
        if route.size > _MOST_COPIES:
            raise self._too_large()
        self.choices.append(route.each())
        return self.choices[-1][self._picks[len(self.choices) - 1] if self._picks else 0]

    def _variable(self, hop: Hop, keep: bool = True) -> str:
        initial = hop.text[0].lower()
        variable = self._schema.fresh(
            initial if initial.isascii() and initial.isalpha() else "x", self._variables
        )
        if keep:
            self._variables.append(variable)
        return variable

    def _too_large(self) -> Fault:
        return Fault(
            self._rule.span, "this rule has too many cases", "split it, or move it to a structure's behavior"
        )
