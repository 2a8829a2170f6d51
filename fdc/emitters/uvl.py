"""Writes a model as UVL that keeps to the published grammar."""

from functools import cache

from fdc.core.errors import Report
from fdc.core.limits import MAX_DIGITS, MAX_FILE_BYTES, MAXDOM_HIGH, MAXDOM_LOW
from fdc.core.text import plural
from fdc.emitters.exporting import filled, warn_once
from fdc.emitters.uvl_formulas import Inexpressible, Rewriter
from fdc.emitters.uvl_tree import UvlTree, is_built_in
from fdc.ir.problem import Problem
from fdc.model.expr import TRUE, Expr
from fdc.model.printing import ATOM, INFIX, NOT, PRODUCT, SUM, Text, numeral
from fdc.model.tree import Attribute, Model, Rule

_SYMBOLS = {"iff": "<=>", "implies": "=>", "or": "|", "and": "&", "eq": "=="}
_IMPLIED = ("root", "parent", "mandatory", "maxdom")


class _TooLong(Exception):
    """A constraint alone would be over the limit on the size of a file."""


def write_uvl(model: Model, problem: Problem | None, report: Report) -> str:
    """`problem` is needed only if the model has numbers, to see that they fit UVL's features."""
    domains = problem.domains if problem and not problem.void else None
    numbers = [attribute for attribute in model.attributes if attribute.numeric and not attribute.totals]
    for number in numbers:
        if (
            domains
            and not MAXDOM_LOW <= domains[number.index].low <= domains[number.index].high <= MAXDOM_HIGH
        ):
            limits = f"{number.show(MAXDOM_LOW)}..{number.show(MAXDOM_HIGH)}"
            message = f"UVL cannot express {number.key}: it may lie outside the range of a feature, {limits}"
            report.error(number.span, message, "narrow its range")
    tree = UvlTree(model, report)
    constraints = _constraints(model, Rewriter(tree, domains), report)

    decimals = [(number.key, number.span) for number in numbers if number.type == "decimal"]
    warn_once(
        report, "only fdc heeds the places of a Real, so other tools will allow more values for", decimals
    )
    warn_once(
        report, "UVL leaves out the defaults", [(default.text, default.span) for default in model.defaults]
    )
    units = [(total.totals, total.span) for total in model.attributes if total.unit]
    warn_once(report, "UVL leaves out the unit of", units)
    if tree.helpers:
        message = f"UVL needs {plural(tree.helpers, 'helper feature')} for this model's arithmetic"
        report.warning(
            model.root.span, message, "the other features decide them, so no product is added or lost"
        )
    lines = ["features", *tree.root.lines(1), *(["", "constraints", *constraints] if constraints else [])]
    return "\n".join(lines) + "\n"


def _constraints(model: Model, rewriter: Rewriter, report: Report) -> list[str]:
    printer = _Printer(rewriter.tree.root.name)
    lines: list[str] = []
    heading = ""
    for rule in model.rules:
        if _is_implied(rule):
            continue
        try:
            condition = rewriter.condition(rule.expr)
            texts = [
                printer.write(expr).text for expr in (*rewriter.definitions, condition) if expr is not TRUE
            ]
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


def _is_implied(rule: Rule) -> bool:
    """Whether reading the tree gives the rule again. A group without members has no place in the tree."""
    if rule.kind == "group":
        return any(part.op == "ref" for part in rule.expr.args[1].walk())
    return rule.kind in _IMPLIED or (isinstance(rule.subject, Attribute) and is_built_in(rule.subject))


class _Printer:
    def __init__(self, root: str) -> None:
        self.root = root
        self.write = cache(self._write)

    def _write(self, expr: Expr) -> Text:
        op, args = expr.op, expr.args
        if op == "word":
            return Text(expr.value)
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
    if sum(map(len, parts)) > MAX_FILE_BYTES:
        raise _TooLong
    return Text(separator.join(parts), level)
