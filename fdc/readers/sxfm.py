"""Reads SXFM, the format of the SPLOT collection: an indented tree and clauses, inside XML."""

import re
from collections import Counter
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.errors import Report
from fdc.core.limits import MAX_NESTING
from fdc.model.builder import ModelBuilder
from fdc.model.expr import Expr, apply
from fdc.model.printing import show
from fdc.model.tree import Feature, Group, Model
from fdc.readers.common import cut, normal, read_bounds, suggestion, too_deep
from fdc.readers.markup import Element, paragraph
from fdc.readers.outline import TOP, outline

_MARK = re.compile(r":([rmog]?)(?:\s+|(?=[\[(]))")
_ID = re.compile(r"\(([^()]+)\)$")
_BOUNDS = re.compile(r"\[\s*([0-9]+)\s*,\s*([0-9]+|\*|-1)\s*\]")
_OR = re.compile(r"(?<!\S)or(?!\S)", re.IGNORECASE)


class _Line(NamedTuple):
    indent: str
    mark: str
    """`r`, `m`, `o`, `g`, or nothing for a member of a group."""
    name: str
    id: str
    span: Span


def read_sxfm(top: Element, report: Report) -> Model:
    sections: dict[str, list[tuple[str, Span]]] = {"feature_tree": [], "constraints": []}
    description = ""
    for section in top.children:
        if section.tag == "meta":
            about = (data for data in section.children if data.attributes.get("name") == "description")
            description = "".join(paragraph(data.text) for data in about)
            continue
        sections.get(section.tag, []).extend(section.lines())
        for stranger in section.children if section.tag in sections else [section]:
            report.error(stranger.span, f"<{stranger.tag}> is not supported here in SXFM")
    for text, span in top.lines()[:1]:
        report.error(span, f"stray text '{cut(text.strip())}' outside <feature_tree> and <constraints>")
    lines = [line for text, span in sections["feature_tree"] if (line := _line(text, span, report))]
    report.raise_errors()
    if not lines:
        raise report.fatal(top.span, "the model has no features", "start <feature_tree> with ':r Name'")
    builder = ModelBuilder("sxfm", report)
    known = _build_tree(lines, _parents(lines, report), builder)
    builder.items[0].description = description
    for text, span in sections["constraints"]:
        _clause(text, span, known, builder)
    return builder.finish()


def _line(text: str, span: Span, report: Report) -> _Line | None:
    words = text.lstrip()
    indent, mark = text[: len(text) - len(words)], _MARK.match(words)
    if not mark:
        hint = "a line starts with :r, :m, :o, :g or a colon alone, then a space and a name"
        report.error(span, f"expected a feature or a group, found '{cut(words)}'", hint)
        return None
    name, id = normal(words[mark.end() :]), ""
    if mark[1] != "g" and (given := _ID.search(name)):
        name, id = name[: given.start()].strip(), given[1].strip()
    if not (name or id):
        report.error(span, "the feature has no name")
    return _Line(indent, mark[1], name or id, id, span)


def _parents(lines: list[_Line], report: Report) -> list[int]:
    def fault(parent: int, position: int) -> str:
        mark = lines[position].mark
        if position == 0:
            return "" if mark == "r" else "the tree must start with its root, ':r'"
        if parent == TOP or mark == "r":
            return (
                "the model has a second root" if mark == "r" else "this line is not indented under the root"
            )
        return "a group cannot be a member of a group" if lines[parent].mark == mark == "g" else ""

    def doubt(parent: int, position: int) -> str:
        """The published collection has a few of these, and FeatureIDE reads them so."""
        mark, grouped = lines[position].mark, parent != TOP and lines[parent].mark == "g"
        if grouped and mark:
            return f"':{mark}' stands in a group, so the feature was read as a plain member of it"
        return "" if grouped or mark else "a colon alone stands outside a group, so it was read as optional"

    indents = [line.indent for line in lines]
    parents = outline(indents, lambda *at: not (fault(*at) or doubt(*at)), lambda at: lines[at].span, report)
    filled = set(parents)
    for position, line in enumerate(lines):
        if message := fault(parents[position], position):
            report.error(line.span, message)
        elif message := doubt(parents[position], position):
            report.warning(line.span, message, "a colon alone marks the members of a ':g', and only them")
        elif line.mark == "g" and position not in filled:
            report.error(line.span, "the group has no members", "indent them under it")
    report.raise_errors()
    return parents


def _keys(lines: list[_Line], parents: list[int]) -> dict[int, str]:
    """A feature's key is its name. Where names repeat it is the id, or else the parent's name comes first."""
    features = {position: line for position, line in enumerate(lines) if line.mark != "g"}
    uses = Counter(line.name for line in features.values())
    without_id = Counter(line.name for line in features.values() if not line.id)
    keys = {
        position: line.name
        for position, line in features.items()
        if uses[line.name] == 1 or (not line.id and without_id[line.name] == 1)
    }
    taken = Counter(keys.values())
    for position, line in features.items():
        if position in keys:
            continue
        parent = parents[position]
        owner = features.get(parent if parent in features or parent == TOP else parents[parent])
        key = wanted = line.id or (f"{owner.name}.{line.name}" if owner else line.name)
        while key in taken:
            taken[wanted] += 1
            key = f"{wanted}_{taken[wanted]}"
        keys[position] = key
        taken[key] = 1
    return keys


def _build_tree(lines: list[_Line], parents: list[int], builder: ModelBuilder) -> dict[str, list[Feature]]:
    """The features that each id stands for in a clause, and each name that is not also an id."""
    report, keys = builder.report, _keys(lines, parents)
    by_id: dict[str, list[Feature]] = {}
    by_name: dict[str, list[Feature]] = {}
    places: dict[int, tuple[Feature | None, Group | None, int]] = {TOP: (None, None, 0)}
    for position, line in enumerate(lines):
        parent, group, depth = places[parents[position]]
        if line.mark == "g":
            assert parent
            bounds = _BOUNDS.search(line.name)
            if not bounds:
                raise report.fatal(line.span, "the group has no bounds", "write them like [1,1] or [1,*]")
            low, high = read_bounds(bounds[1], bounds[2].replace("-1", "*"), line.span, report)
            places[position] = (parent, builder.group(parent, low, high, line.span), depth)
            continue
        if depth >= MAX_NESTING:
            raise too_deep(line.span, report)
        mandatory = line.mark in ("r", "m") and not group
        feature = builder.feature(
            line.name, line.span, parent, key=keys[position], mandatory=mandatory, group=group
        )
        places[position] = (feature, None, depth + 1)
        by_name.setdefault(line.name, []).append(feature)
        first = by_id.setdefault(line.id, [feature])[0] if line.id else feature
        if first is not feature:
            hint = "give one of them another id"
            report.error(line.span, f"duplicate id '{line.id}'", hint, (first.span, "first used here"))
    return by_name | by_id


def _literal(text: str, known: dict[str, list[Feature]]) -> tuple[str, bool]:
    """The name and whether it is negated. Brackets mean nothing in a clause, unless `~` covers an `or`."""
    negated = False
    for _ in range(MAX_NESTING):
        if text in known:
            break
        if text.startswith("~"):
            text, negated = text[1:].lstrip(), not negated
            if text.count("(") > text.count(")") and text not in known:
                return "~" + text, negated
        elif text.startswith("("):
            text = text[1:].lstrip()
        elif text.endswith(")"):
            text = text[:-1].rstrip()
        else:
            break
    return text, negated


def _clause(text: str, span: Span, known: dict[str, list[Feature]], builder: ModelBuilder) -> None:
    label, colon, clause = normal(text).partition(":")
    literals: list[Expr] = []
    for literal in _OR.split(clause if colon else label):
        name, negated = _literal(literal.strip(), known)
        features = known.get(name, [])
        if len(features) == 1:
            literals.append(apply("not", features[0].expr) if negated else features[0].expr)
        elif features:
            places = [(feature.span, "it could be this one") for feature in features[:5]]
            builder.report.error(span, f"several features are called '{name}'", "use an id", *places)
        else:
            form = "a clause looks like 'c1: ~first or second'"
            message = f"unknown feature '{cut(name)}'" if name else "a feature is missing from the clause"
            builder.report.error(span, message, suggestion(name, known, form))
    expr = literals[0] if len(literals) == 1 else apply("or", *literals)
    builder.rule("constraint", expr, span, wording=show(expr), name=label.strip() if colon else "")
