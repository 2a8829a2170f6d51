"""Pieces of an FdFeatures formula, and the comparisons between them."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.model.names import quoted
from fdc.readers.common import suggestion
from fdc.readers.coom.paths import Fault
from fdc.readers.coom.schema import TRUTHS

IMPLIES, OR, AND, NOT, COMPARE, SUM, PRODUCT, ATOM = range(8)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_KINDS = {
    "number": "a number", "bool": "a condition", "text": "a text", "word": "a name",
    "enumeration": "an option", "structure": "a structure",
}  # fmt: skip


class Term(NamedTuple):
    """`kind` is that of a type, or `word` for a bare name such as `Red`."""

    text: str
    kind: str = "bool"
    level: int = ATOM
    defined: "Term | None" = None
    """The condition under which it has a value, if there is one. Otherwise a number reads as 0."""
    values: Collection[str] = ()
    """The names that an enumeration or a text can be."""
    extreme: str = ""
    """`min` or `max`, if it is one of a path. Of nothing, these are infinite."""
    constant: bool = False

    def at(self, level: int) -> str:
        """Its text as an operand that must bind at least as tightly as `level`."""
        return self.text if self.level >= level else f"({self.text})"


def joined(level: int, terms: Iterable[Term], gap: str = " ") -> Term:
    """The `and` or the `or` of conditions."""
    distinct = list({term.text: term for term in terms}.values())
    if len(distinct) < 2:
        return distinct[0] if distinct else Term("true" if level == AND else "false")
    word = f"{gap}{'and' if level == AND else 'or'} "
    return Term(word.join(term.at(level) for term in distinct), "bool", level)


def negated(term: Term) -> Term:
    return Term(f"not {term.at(ATOM)}", "bool", NOT)


def all_defined(terms: Iterable[Term]) -> Term | None:
    conditions = [term.defined for term in terms if term.defined]
    return joined(AND, conditions) if conditions else None


def text_literal(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def expect(term: Term, kind: str, span: Span) -> Term:
    if term.kind == "word" and kind == "bool" and term.text in TRUTHS:
        return Term(TRUTHS[term.text], constant=True)
    if term.kind == "word":
        raise Fault(span, f"unknown name '{term.text}'", suggestion(term.text, term.values))
    if term.kind != kind:
        raise Fault(span, f"expected {_KINDS[kind]}, but this is {_KINDS[term.kind]}")
    return term


def literal(value: Term, other: Term, span: Span) -> str:
    """How a constant is written opposite `other`."""
    if other.kind in ("number", "bool"):
        return expect(value, other.kind, span).text
    if other.kind == "text":
        return text_literal(value.text)
    if other.kind != "enumeration":
        expect(other, "enumeration", span)
    if value.text not in other.values:
        hint = suggestion(value.text, [*other.values, *value.values])
        raise Fault(span, f"'{value.text}' is neither an option here nor a feature", hint)
    return quoted(value.text)


def compared(left: Term, operator: str, right: Term, span: Span) -> Term:
    if left.constant and (not right.constant or (left.kind == "word" and right.kind != "word")):
        left, operator, right = right, _MIRRORED.get(operator, operator), left
    if left.kind == "number":
        return _ordered(left, operator, expect(right, "number", span))
    if left.kind == "word":
        expect(left, "number", span)
    if left.kind == "structure" or operator not in ("=", "!="):
        raise Fault(span, f"'{operator}' cannot compare {_KINDS[left.kind]}", "compare a number that it has")
    equal = operator == "="
    if left.kind == "bool":
        right = expect(right, "bool", span)
        if right.constant:
            return Term(left.text, "bool", left.level) if (right.text == "true") == equal else negated(left)
        return Term(f"({left.at(COMPARE)} {'<->' if equal else 'xor'} {right.at(COMPARE)})")
    if right.constant:
        return Term(f"{left.text} {operator} {literal(right, left, span)}", "bool", COMPARE)
    if {left.kind, right.kind} == {"enumeration", "text"}:
        shared = [Term(name, "word", constant=True) for name in left.values if name in right.values]
        same = joined(
            OR, (joined(AND, (compared(side, "=", name, span) for side in (left, right))) for name in shared)
        )
        return same if equal else negated(same)
    if left.kind == right.kind == "enumeration" and right.text in left.values:
        right = right._replace(text=f"this.{right.text}")
    if left.kind == right.kind == "enumeration" and left.text in right.values:
        left = left._replace(text=f"this.{left.text}")
    return Term(f"{left.text} {operator} {expect(right, left.kind, span).text}", "bool", COMPARE)


def _ordered(left: Term, operator: str, right: Term) -> Term:
    plain = Term(f"{left.at(SUM)} {operator} {right.at(SUM)}", "bool", COMPARE)
    cases = [plain]
    for side, sign in ((left, operator), (right, _MIRRORED.get(operator, operator))):
        if side.extreme and side.defined:
            if sign == "!=" or sign[0] == (">" if side.extreme == "min" else "<"):
                cases.insert(0, negated(side.defined))
            else:
                cases[-1] = joined(AND, [side.defined, cases[-1]])
    return joined(OR, cases)


def is_whole(text: str) -> bool:
    return bool(re.fullmatch("[0-9]+", text))
