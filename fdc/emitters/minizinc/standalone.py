"""Lays a problem out as a MiniZinc model for people, with one solution for each product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from fdc.analysis.narrowing import Contradiction, narrow
from fdc.core.diagnostics import Diagnostic
from fdc.core.intset import TRUE, IntSet
from fdc.core.limits import allow_deep_nesting
from fdc.core.memory import building
from fdc.emitters.minizinc.expressions import Definition, Printer
from fdc.emitters.minizinc.literals import declarable, listed, set_literal
from fdc.emitters.minizinc.names import Names, comment, string
from fdc.emitters.minizinc.ranges import LARGEST, size
from fdc.emitters.minizinc.rendering import render
from fdc.emitters.minizinc.scope import scope_of
from fdc.ir import terms as t
from fdc.ir.problem import Constraint, Problem
from fdc.ir.terms import Term
from fdc.lowering import scaling
from fdc.model.decisions import Decision, limits_of
from fdc.model.tree import TREE_KINDS, Feature, Item, Model, Rule

_CLAUSE_KINDS = frozenset({"range", "definition", "maxdom"})
_MANY = 100_000


@dataclass(frozen=True)
class Emitted:
    text: str
    warnings: list[Diagnostic]


class Goal(NamedTuple):
    number: Item
    maximise: bool


class Line(NamedTuple):
    code: str
    notes: Sequence[str]


class _Void(Exception):
    def __init__(self, reason: str, warning: Diagnostic) -> None:
        self.reason = reason
        self.warning = warning


@building()
def emit(problem: Problem, decisions: Sequence[Decision] = (), goal: Goal | None = None) -> Emitted:
    """The products that the decisions leave. With a goal, those in which its number is present."""
    allow_deep_nesting()
    model = problem.model
    heading = {
        "title": comment(model.root.name),
        "source": comment(PurePath(model.root.span.source.name).name),
    }
    try:
        scope = scope_of(problem, _narrowed(problem, decisions, goal))
    except _Void as void:
        return Emitted(render("void.mzn.j2", **heading, reason=void.reason), [void.warning])
    domains, names = scope.domains, Names(model.items)
    terms = [constraint.term for constraint in scope.constraints]
    printer = Printer(domains, names.variables, names.enums, terms, model.items)
    printer.titles = _titles(scope.constraints, names) if model.attributes else {}
    sections = _sections(scope.constraints, model, printer)
    features: list[Line] = []
    attributes: list[Line] = []
    for item in model.items:
        lines = features if isinstance(item, Feature) else attributes
        lines += _declaration(item, domains[item.index], names, printer)
    outputs = [(string(item.key), _shown(item, domains[item.index], names, printer)) for item in model.keyed]
    aim, search = "satisfy", _search(model, domains, printer, goal)
    if goal and domains[goal.number.index].only is None:
        aim = f"{'maximize' if goal.maximise else 'minimize'} {names.variables[goal.number.index]}"
    text = render(
        "model.mzn.j2",
        **heading,
        **sections,
        solver=scope.solver,
        decisions=[comment(decision.text) for decision in decisions],
        warnings=[comment(warning.message) for warning in scope.warnings],
        enums=[(enum.name, listed(enum.members)) for enum in names.declared],
        features=features,
        attributes=attributes,
        arrays=printer.arrays.values(),
        tables=printer.tables,
        definitions=printer.definitions,
        functions=printer.functions,
        decimals=any(item.numeric and (item.places or item.shown_places) for item in model.items),
        goal=aim,
        search=search,
        outputs=outputs,
    )
    return Emitted(text, scope.warnings)


def _narrowed(problem: Problem, decisions: Sequence[Decision], goal: Goal | None) -> dict[int, IntSet]:
    model = problem.model

    def broken(rule: Rule, message: str) -> _Void:
        return _Void(_origin(rule, model), Diagnostic("warning", message, rule.span, "this rule cannot hold"))

    if problem.void:
        raise broken(problem.void, "the model has no product")
    domains = dict(enumerate(problem.domains))
    for feature in model.features:
        if feature.mandatory and (not feature.parent or domains[feature.parent.index] == TRUE):
            domains[feature.index] = domains[feature.index] & TRUE or domains[feature.index]
    limits = limits_of(decisions)
    if goal and goal.number.absent is not None:
        index = goal.number.index
        limits[index] = goal.number.present(limits.get(index, domains[index]))
    for index, values in limits.items():
        if not domains[index].meets(values):
            item = model.items[index]
            reason = f"{item.key} can only be {item.show_set(domains[index])}"
            raise _Void(
                comment(reason), Diagnostic("warning", "the decisions leave no product", item.span, reason)
            )
        domains[index] &= values
    if limits:
        try:
            narrow(domains, [constraint.term for constraint in problem.constraints])
        except Contradiction as error:
            raise broken(problem.constraints[error.position].rule, "the decisions leave no product") from None
    return domains


def _origin(rule: Rule, model: Model) -> str:
    source = rule.span.source
    place = "line" if source is model.root.span.source else f"{PurePath(source.name).name}, line"
    text = f"table {rule.name}" if rule.kind == "table" and rule.name else rule.text
    return comment(f"{place} {rule.span.line}: {text}")


def _titles(constraints: Sequence[Constraint], names: Names) -> dict[Term, str]:
    """The modeller's names for tables and for the columns of catalogues."""
    titles: dict[Term, str] = {}
    columns: dict[tuple[str, str], str] = {}
    for term, rule in constraints:
        if rule.kind == "table" and rule.name:
            tables = (part for part in t.subterms([term]) if part.op == "table")
            titles.update({table: names.fresh(f"{rule.name} Rows") for table in tables})
        for part in rule.expr.walk() if rule.kind not in TREE_KINDS else ():
            if part.op == "column":
                enum = part.args[0].value
                if (key := (names.enums[enum.index].name, part.value.name)) not in columns:
                    columns[key] = names.fresh(f"{part.value.name} of {enum.key}")
                titles[scaling.number(part).top] = columns[key]
    return titles


def _sections(constraints: Sequence[Constraint], model: Model, printer: Printer) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {"tree": [], "clauses": [], "constraints": []}
    for term, rule in constraints:
        line = Line("" if term is t.TRUE else printer.constraint(term), [_origin(rule, model)])
        if rule.kind in TREE_KINDS:
            sections["tree"].append(line)
        elif rule.kind in _CLAUSE_KINDS:
            sections["clauses"] += [line] if line.code else []
        else:
            described = [comment(text) for text in rule.description.splitlines()]
            sections["constraints"].append(Line(line.code, [*line.notes, *described]))
    return sections


def _search(model: Model, domains: Mapping[int, IntSet], printer: Printer, goal: Goal | None) -> str:
    """The questions first. Left to itself, a solver may creep through a price one step at a time."""
    if not goal and all(item.question or domains[item.index].size <= _MANY for item in model.attributes):
        return ""
    asked = [item for item in model.items if item.question and domains[item.index].only is None]
    columns = [printer(t.linear([(1, t.var(item.index, item.binary))])) for item in asked]
    way = (
        "anti_first_fail, indomain_reverse_split" if goal and goal.maximise else "first_fail, indomain_split"
    )
    return f"int_search([{listed(columns)}], {way})" if columns else ""


def _is_constant(domain: IntSet) -> bool:
    """Whether it is one value that Gecode could not hold, which then only the output mentions."""
    return domain.only is not None and size(domain) > LARGEST


def _declaration(item: Item, domain: IntSet, names: Names, printer: Printer) -> list[Line]:
    if _is_constant(domain):
        return []
    name = names.variables[item.index]
    notes = [] if name == item.key.replace(".", "_") else [item.key]
    if item.numeric and item.places:
        notes.append(f"in steps of 0.{1:0{item.places}}: {item.show_set(domain)}")
    if item.description:
        notes.append(" ".join(item.description.split()))
    notes = [comment("; ".join(notes))] if notes else []
    if item.binary:
        return [
            Line(f"var bool: {name}" + ("" if domain.only is None else f" = {item.show(domain.low)}"), notes)
        ]
    enum = names.enums.get(item.index)
    declared = domain if enum else declarable(domain)
    values, lines = set_literal(declared, enum), []
    if item.numeric and item.absent is not None:
        lines.append(Line(f"int: absent_{name} = {item.absent}", []))
        if item.absent in declared:
            present = item.present(declared)
            values = f"{{absent_{name}}}" + (f" union {set_literal(present)}" if present else "")
    lines.append(Line(f"var {values}: {name}", notes))
    if declared != domain:
        lines.append(Line(f"constraint {printer(t.within(t.var(item.index), domain))}", []))
    return lines


def _shown(item: Item, domain: IntSet, names: Names, printer: Printer) -> str:
    """The string expression that shows the value."""
    name, enum = names.variables[item.index], names.enums.get(item.index)
    if _is_constant(domain):
        return f'"{item.show(domain.low)}"'
    if enum:
        texts = [item.show(raw) for raw in range(len(enum.members))]
        if texts == enum.members:
            return f"show({name})"
        entries = listed([f'"{string(text)}"' for text in texts])
        array = Definition(f"array[{enum.name}] of string", f"text_of_{enum.name}", f"[{entries}]")
        return f"{printer.arrays.setdefault(array.name, array).name}[fix({name})]"
    shown, places = f"show({name})", max(item.places, item.shown_places)
    if places and item.numeric:
        factor = f" * {10 ** (places - item.places)}" if places > item.places else ""
        shown = f"fdc_decimal(fix({name}){factor}, {places})"
    if item.absent is None:
        return shown
    return f'if fix({name}) = absent_{name} then "{item.show(item.absent)}" else {shown} endif'
