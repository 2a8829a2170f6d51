"""Two models as terms over the same variables: their shared questions, then each one's own.

Computed values are replaced by their formulas. So a rule that an edit did not touch is the very same term on
both sides and needs no solver, and the addends of a price that did not change cancel out.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from fdc.analysis.intervals import Intervals
from fdc.core.intset import IntSet
from fdc.core.rows import Rows
from fdc.diff.formulas import gates, given_as_formulas
from fdc.diff.questions import comparable, share
from fdc.engines import EMBEDDED, open_engine
from fdc.engines.base import Engine, Stop
from fdc.engines.embedded.parts import Part, with_definitions
from fdc.ir import terms as t
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term
from fdc.model.decisions import all_values
from fdc.model.expr import TRUE
from fdc.model.tree import Attribute, Item, Limits, Product, Rule


class Joint:
    """Both problems must have a product."""

    def __init__(self, engines: Sequence[Engine], stop: Stop) -> None:
        problems = [engine.problem for engine in engines]
        old, new = ({item.key: item for item in p.model.keyed if item.question} for p in problems)
        pairs = [(item, new[key]) for key, item in old.items() if key in new and comparable(item, new[key])]
        self._model = problems[0].model
        self.variables = [t.var(0, True)]
        self.domains = [IntSet.single(1)]
        self.sides = [Side(engine) for engine in engines]
        self.overlap = True
        """Whether every shared question has a value in both models. If not, the sides have no constraints."""
        for items in pairs:
            variable, domain, readings = share(len(self.variables), items, problems)
            self.add(variable.is_bool, domain)
            self.overlap &= bool(domain)
            for side, item, reading in zip(self.sides, items, readings, strict=True):
                side.shared[item] = reading.raw
                side.outside[item] = reading.outside
        for side in self.sides if self.overlap else ():
            side.translate(self, stop)

    def add(self, is_bool: bool, domain: IntSet) -> Term:
        self.variables.append(t.var(len(self.variables), is_bool))
        self.domains.append(domain)
        return self.variables[-1]

    def problem(self, terms: Iterable[Term], computed: Term | None = None) -> Problem:
        """A problem over the variables, under a made-up model."""
        root, rule = self._model.root, Rule(0, "constraint", TRUE, self._model.root.span)
        items: list[Item] = [root]
        for variable in self.variables[1:]:
            name = f"variable {variable.value} of the comparison"
            item = Attribute(
                index=variable.value, name=name, key=name, spelling=name, span=root.span, parent=root
            )
            item.type, item.given = "bool" if variable.is_bool else "int", variable is computed
            items.append(item)
        model = replace(self._model, items=items, by_key={}, rules=[rule], price=None, lowered=None)
        return Problem(model, self.domains.copy(), [Constraint(term, rule) for term in terms])

    def find(self, terms: Iterable[Term], stop: Stop) -> Product | None:
        return self.sides[0].engine.sibling(self.problem(terms)).find({}, stop)

    def engine(self, terms: Iterable[Term], computed: Term) -> Engine:
        return open_engine(self.problem(terms, computed), EMBEDDED)


class Side:
    """One of the models."""

    def __init__(self, engine: Engine) -> None:
        self.engine, self.model = engine, engine.problem.model
        self.shared: dict[Item, Term] = {}
        self.outside: dict[Item, Term] = {}
        self.own: dict[int, Term] = {}
        """The variables of the items that are neither shared nor replaced by a formula, by index."""
        self.constraints: dict[Term, None] = {}
        self._memo: dict[Term, Term] = {}

    def translate(self, joint: Joint, stop: Stop) -> None:
        problem, items = self.engine.problem, self.model.items
        pieces = with_definitions(term for each in problem.constraints for term in given_as_formulas(each))
        pieces += gates(pieces, {item.index for item in self.shared})
        # A formula stands in for an enum only if it cannot leave the members.
        bounds = Intervals([all_values(item) for item in items])
        definitions = {
            index: definition
            for index, definition in Part({}, pieces).definitions.items()
            if items[index] not in self.shared
            if items[index].numeric or bounds.values(definition.args[1]) <= all_values(items[index])
        }
        fixed = {piece: t.TRUE for piece in pieces if piece.op == "var"}
        fixed |= {p.args[0]: p.args[1] for p in pieces if p.op == "eq" and p.args[1].op == "const"}
        for item in items:
            variable = problem.variable(item.index)
            if item in self.shared:
                self._memo[variable] = self.shared[item]
            elif variable in fixed:
                self._memo[variable] = fixed[variable]
            elif item.index not in definitions:
                self._memo[variable] = self.own[item.index] = joint.add(
                    item.binary, problem.domains[item.index]
                )
        for definition in definitions.values():
            self._memo[definition.args[0]] = self.term(definition.args[1])
        defining = set(definitions.values())
        for piece in pieces:
            stop.check()
            if piece not in defining:
                self.constraints[self.term(piece)] = None

    def term(self, term: Term) -> Term:
        """One of the model's terms over the joint variables."""
        result = self._memo.get(term)
        if result is None:
            args = [self.term(arg) for arg in term.args]
            result = self._memo[term] = _recoded(t.rebuild(term, args)) if args else term
        return result

    def limits(self, solution: Product, joint: Joint) -> Limits:
        """The answers to the shared questions in a solution, as the model's own raw values."""
        known = constants(joint.variables, solution)
        return {
            item.index: IntSet.single(t.substitute(raw, known).value) for item, raw in self.shared.items()
        }

    def answers(self, product: Product) -> dict[Term, Term]:
        """The model's own variables with their values in one of its products."""
        return constants(self.own.values(), [product[index] for index in self.own])


def constants(variables: Iterable[Term], values: Iterable[int]) -> dict[Term, Term]:
    return {
        v: (t.truth if v.is_bool else t.const)(value) for v, value in zip(variables, values, strict=False)
    }


def _recoded(term: Term) -> Term:
    """Look through the renumbering of an enum's members, and drop the rows of those that are not shared."""

    def positions(lookup: Term, values: IntSet) -> IntSet:
        return IntSet.of(at for at, value in enumerate(lookup.value) if value in values)

    if term.op == "table" and any(arg.op == "lookup" for arg in term.args):
        columns = []
        for arg, cells in zip(term.args, zip(*term.value.cells, strict=True), strict=True):
            moved = {cell: positions(arg, cell) if arg.op == "lookup" else cell for cell in set(cells)}
            columns.append(map(moved.__getitem__, cells))
        args = [arg.args[0] if arg.op == "lookup" else arg for arg in term.args]
        return t.table(args, Rows(filter(all, zip(*columns, strict=True))))
    if not term.args or (inner := term.args[0]).op != "lookup":
        return term
    if term.op == "lookup":
        return t.lookup(inner.args[0], [term.value[position] for position in inner.value])
    if term.op == "in" or (term.op == "eq" and term.args[1].op == "const"):
        return t.within(inner.args[0], positions(inner, term.value or IntSet.single(term.args[1].value)))
    return term
