"""Lays a problem out as a MiniZinc model for people, with one solution for each product.

Where a range had to be cut to fit the solvers' integers there is a warning, and the products beyond the cut
are left out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import NamedTuple

from fdc.core.diagnostics import Diagnostic
from fdc.core.errors import ModelError
from fdc.core.intset import IntSet
from fdc.core.limits import allow_deep_nesting
from fdc.core.memory import building
from fdc.emitters.minizinc.expressions import Printer, declarable, listed, set_literal
from fdc.emitters.minizinc.names import Names, comment, string
from fdc.emitters.minizinc.ranges import LARGEST, Fitted, fit, size
from fdc.emitters.minizinc.rendering import render
from fdc.ir import terms as t
from fdc.ir.problem import Problem
from fdc.ir.terms import Term
from fdc.model.tree import TREE_KINDS, Feature, Item, Model, Rule

_CLAUSE_KINDS = frozenset({"range", "definition", "maxdom"})


@dataclass(frozen=True)
class Emitted:
    text: str
    warnings: list[Diagnostic]


class Line(NamedTuple):
    code: str
    notes: Sequence[str]


@building()
def emit(problem: Problem) -> Emitted:
    """Raises `ModelError` if the numbers cannot be brought within the solvers' range."""
    allow_deep_nesting()
    model = problem.model
    heading = {
        "title": comment(model.root.name),
        "source": comment(PurePath(model.root.span.source.name).name),
    }
    if problem.void:
        warning = Diagnostic(
            "warning", "the model has no product", problem.void.span, "this rule cannot hold"
        )
        return Emitted(render("void.mzn.j2", **heading, reason=_origin(problem.void, model)), [warning])
    stated = [constraint for constraint in problem.constraints if not constraint.declares]
    domains = dict(enumerate(problem.domains))
    fitted = fit(domains, [constraint.term for constraint in stated])
    if fitted.misfit is not None:
        raise ModelError([misfit_error(model.items[fitted.misfit], "MiniZinc's solvers", LARGEST)])
    warnings = cut_warnings(model, domains, fitted, "MiniZinc's solvers")
    names = Names(model.items)
    printer = Printer(fitted.domains, names.variables, names.enums, fitted.constraints)
    rules = dict(zip((constraint.rule for constraint in stated), fitted.constraints, strict=True))
    sections = _sections(rules, model, printer)
    features: list[Line] = []
    attributes: list[Line] = []
    for item in model.items:
        lines = features if isinstance(item, Feature) else attributes
        lines += _declaration(item, fitted.domains[item.index], names, printer)
    text = render(
        "model.mzn.j2",
        **heading,
        **sections,
        cuts=[comment(warning.message) for warning in warnings],
        enums=[(enum.name, listed(enum.members)) for enum in names.declared],
        features=features,
        attributes=attributes,
        tables=printer.tables.values(),
        definitions=printer.definitions,
        functions=printer.functions,
        decimals=any(item.places for item in model.items),
        outputs=[_output(item, fitted.domains[item.index], names) for item in model.keyed],
    )
    return Emitted(text, warnings)


def misfit_error(item: Item, solver: str, largest: int) -> Diagnostic:
    message = f"{item.key} needs numbers beyond ±{largest:,}, the limit of {solver}"
    return Diagnostic("error", message, item.span, "use larger units or fewer places, or the embedded solver")


def cut_warnings(
    model: Model, domains: Mapping[int, IntSet], fitted: Fitted, solver: str
) -> list[Diagnostic]:
    warnings = []
    for index in sorted(fitted.cut):
        item, kept = model.items[index], fitted.domains[index]
        if kept != domains[index]:
            message = f"{item.key} is cut to {item.show_set(kept)} to fit the integers of {solver}"
            hint = "products beyond the cut are not searched; give the attributes smaller ranges"
            warnings.append(Diagnostic("warning", message, item.span, hint))
    return warnings


def _origin(rule: Rule, model: Model) -> str:
    source = rule.span.source
    place = "line" if source is model.root.span.source else f"{PurePath(source.name).name}, line"
    return comment(f"{place} {rule.span.line}: {rule.text}")


def _sections(rules: Mapping[Rule, Term], model: Model, printer: Printer) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {"tree": [], "clauses": [], "constraints": []}
    for rule, term in rules.items():
        line = Line(printer.constraint(term), [_origin(rule, model)])
        if rule.kind in TREE_KINDS:
            sections["tree"].append(line)
        elif rule.kind in _CLAUSE_KINDS:
            # Such a rule is true as it stands if the declared range says it all.
            sections["clauses"] += [] if term is t.TRUE else [line]
        else:
            described = [comment(text) for text in rule.description.splitlines()]
            sections["constraints"].append(Line(line.code, [*line.notes, *described]))
    return sections


def _is_constant(domain: IntSet) -> bool:
    """Whether it is one value that no solver could hold, which then only the output mentions."""
    return size(domain) > LARGEST


def _declaration(item: Item, domain: IntSet, names: Names, printer: Printer) -> list[Line]:
    if _is_constant(domain):
        return []
    name = names.variables[item.index]
    notes = [] if name == item.key.replace(".", "_") else [item.key]
    if item.places:
        notes.append(f"in steps of {item.show(1)}: {item.show_set(domain)}")
    if item.description:
        notes.append(" ".join(item.description.split()))
    notes = [comment("; ".join(notes))] if notes else []
    if item.type == "bool":
        return [
            Line(f"var bool: {name}" + ("" if domain.only is None else f" = {item.show(domain.low)}"), notes)
        ]
    enum = names.enums.get(item.index)
    declared = domain if enum else declarable(domain)
    lines = [Line(f"var {set_literal(declared, enum)}: {name}", notes)]
    if declared != domain:
        lines.append(Line(f"constraint {printer(t.within(t.var(item.index), domain))}", []))
    return lines


def _output(item: Item, domain: IntSet, names: Names) -> tuple[str, str]:
    """The key, and the string expression that shows the value."""
    name = names.variables[item.index]
    if _is_constant(domain):
        return string(item.key), f'"{item.show(domain.low)}"'
    if item.members and tuple(names.enums[item.index].members) != item.members:
        spellings = ", ".join(f'"{string(member)}"' for member in item.members)
        return string(item.key), f"[{spellings}][fix({name})]"
    return string(item.key), f"fdc_decimal(fix({name}), {item.places})" if item.places else f"show({name})"
