"""Writes a model as UVL that keeps to the published grammar."""

from functools import cache

from fdc.analysis.maxdom import is_own
from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS, MAX_FILE_BYTES, MAX_NESTING, MAXDOM_HIGH, MAXDOM_LOW
from fdc.core.nesting import deep
from fdc.core.text import plural
from fdc.emitters.exporting import filled, warn_of_extras, warn_once
from fdc.emitters.uvl_formulas import Inexpressible, Rewriter
from fdc.emitters.uvl_tree import UvlTree
from fdc.ir.problem import Problem
from fdc.model.expr import TRUE, Expr, apply
from fdc.model.printing import ATOM, COMPARISON, INFIX, NOT, PRODUCT, SUM, Text, numeral
from fdc.model.tree import Attribute, Model, Rule

_SYMBOLS = {"iff": "<=>", "implies": "=>", "or": "|", "and": "&", "eq": "=="}
_IMPLIED = ("root", "parent", "mandatory", "maxdom")


class _TooLong(Exception):
    """A constraint alone would take much of the limit on the size of a file."""


def write_uvl(model: Model, problem: Problem | None, report: Report) -> str:
    """`problem` is needed only if the model has numbers, to see that they fit UVL's features."""
    domains = problem.domains if problem and not problem.void else None
    tree = UvlTree(model, report)
    rewriter, printer = Rewriter(tree, domains), _Printer(tree.root.name)
    constraints = _constraints(model, rewriter, printer, report)
    numbers = [
        each for each in model.attributes if each.numeric and not (each.totals or each in tree.defined)
    ]
    for number in numbers:
        values = number.present(domains[number.index]) if domains else None
        if values and not is_own(values):
            report.error(number.span, f"UVL cannot express {number.key}: it is too large", "narrow its range")
        elif values and not MAXDOM_LOW <= values.low <= values.high <= MAXDOM_HIGH:
            # Without bounds of its own, it would be read as a number of 32 bits.
            constraints.append(f"\t{printer.write(rewriter.bounds(number)).text}")
    constraints += _unused_texts(model, rewriter, printer, "\n".join(constraints))

    decimals = [(number.key, number.span) for number in numbers if number.type == "decimal"]
    warn_once(
        report, "only fdc heeds the places of a Real, so other tools will allow more values for", decimals
    )
    warn_of_extras("UVL", model, report)
    units = [(total.totals, total.span) for total in model.attributes if total.unit]
    warn_once(report, "UVL leaves out the unit of", units)
    if tree.helpers:
        message = f"UVL needs {plural(tree.helpers, 'helper feature')} for this model's arithmetic"
        report.warning(
            model.root.span, message, "the other features decide them, so no product is added or lost"
        )
    lines = ["features", *tree.root.lines(), *(["", "constraints", *constraints] if constraints else [])]
    return "\n".join(lines) + "\n"


def _unused_texts(model: Model, rewriter: Rewriter, printer: "_Printer", written: str) -> list[str]:
    """A String feature has only the texts that constraints name, also those that rewriting has dropped."""
    enums = [feature.value for feature in model.features if feature.value and feature.value.members]
    tests = [apply("among", value=(enum, (at,))) for enum in enums for at in range(len(enum.members) - 1)]
    texts = [printer.write(rewriter.condition(test)).text for test in tests]
    return [f"\t{text} | !({text})" for text in texts if text not in written]


def _constraints(model: Model, rewriter: Rewriter, printer: "_Printer", report: Report) -> list[str]:
    lines: list[str] = []
    heading = ""
    for rule in model.rules:
        try:
            conditions = _conditions(rule, rewriter)
            if any(rewriter.depth(expr) > MAX_NESTING for expr in (*rewriter.definitions, *conditions)):
                report.error(rule.span, f"UVL cannot express this within {MAX_NESTING} levels of nesting")
            texts = [printer.write(e).text for e in (*rewriter.definitions, *conditions) if e is not TRUE]
        except Inexpressible:
            message = (
                "UVL cannot express this: it rounds a number that may be too large for an Integer feature"
            )
            report.error(rule.span, message, "narrow the ranges of its operands")
            continue
        except _TooLong:
            raise report.fatal(
                rule.span, "UVL cannot express this in a file of a size that can be read"
            ) from None
        finally:
            rewriter.definitions.clear()
        about = (
            ""
            if isinstance(rule.subject, Attribute)
            else ": ".join(filter(None, (rule.name, rule.description)))
        )
        if texts and about != heading:
            lines += filled((heading := about).split(), "\t// ", "\t// ")
        lines += [f"\t{text}" for text in texts]
    return lines


def _conditions(rule: Rule, rewriter: Rewriter) -> list[Expr]:
    """Nothing, if reading the tree gives the rule again. A group without members has no place in the tree."""
    subject, expr = rule.subject, rule.expr
    if rule.kind in _IMPLIED or (rule.kind == "group" and any(p.op == "ref" for p in expr.args[1].walk())):
        return []
    if isinstance(subject, Attribute):
        clause = next((c for c in subject.clauses if c.test is expr or c.test in expr.args[1:]), None)
        if subject in rewriter.tree.defined:
            return rewriter.definition(subject) if clause and clause.guard else []
        states_absence = (
            subject.absent is not None and clause in subject.clauses[: 1 if subject.numeric else 2]
        )
        if states_absence or rewriter.tree.is_built_in(subject):
            return []
    return [rewriter.condition(expr)]


class _Printer:
    def __init__(self, root: str) -> None:
        self.root = root
        self.write = cache(deep(self._write))

    def _write(self, expr: Expr) -> Text:
        op, args = expr.op, expr.args
        if op == "word":
            return Text(expr.value)
        if op == "text":
            return Text(expr.value, COMPARISON)
        if op == "const" and expr.type == "bool":
            # UVL's constraints have no `true`, but every product has the root.
            return Text(self.root) if expr.value else Text(f"!{self.root}", NOT)
        if op == "const":
            return numeral(expr.value, most=MAX_DIGITS)
        if op == "not":
            return Text(f"!{self.write(args[0]).at(ATOM)}", NOT)
        if op == "neg":
            return self._sum([expr])
        if op == "add":
            return self.write(args[0]) if len(args) == 1 else self._sum(list(args))
        symbol, level = INFIX[op]
        parts = [self.write(arg).at(level + 1) for arg in args]
        if level == PRODUCT:
            parts[0] = self.write(args[0]).at(level)
        if op == "ratio":
            # Other tools divide integers without a remainder, unless a decimal takes part.
            whole = [at for at, part in enumerate(parts) if part.removeprefix("-").isdigit()]
            if whole:
                parts[whole[-1]] += ".0"
            elif all(arg.op != "const" for arg in args):
                parts[0] = f"1.0 * {parts[0]}"
        return _joined(parts, f" {_SYMBOLS.get(op, symbol)} ", level)

    def _sum(self, args: list[Expr]) -> Text:
        # Only a literal can have a sign of its own.
        parts = ["0"] if not args or args[0].op == "neg" else [self.write(args.pop(0)).at(SUM)]
        for arg in args:
            negative = arg.op == "neg"
            parts.append(
                ("- " if negative else "+ ") + self.write(arg.args[0] if negative else arg).at(PRODUCT)
            )
        return _joined(parts, " ", SUM)


def _joined(parts: list[str], separator: str, level: int) -> Text:
    if sum(map(len, parts)) > MAX_FILE_BYTES // 8:
        raise _TooLong
    return Text(separator.join(parts), level)
