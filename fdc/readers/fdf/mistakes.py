"""Words a syntax error: what was expected, and what someone who knows another language probably meant."""

from collections.abc import Sequence
from typing import NamedTuple

from fdc.core.diagnostics import Span
from fdc.core.limits import MAX_DIGITS
from fdc.core.text import listing, nearest
from fdc.model.names import KEYWORDS
from fdc.readers.fdf.lexer import BAD, END, NUMBER, QUOTED, SYMBOL, TERMINALS, WORD, Tokens

DECLARATION = "a declaration (such as feature, int, enum or constraint)"
STATEMENTS = frozenset({
    "root", "feature", "part", "group", "int", "bool", "decimal", "enum", "const", "requires", "excludes",
    "constraint", "table", "default", "catalogue", "type", "include", "note", "test", "@",
})  # fmt: skip
NAMING = frozenset({"feature", "part", "type", "catalogue", "int", "bool", "enum", "text"})
"""The word after one of these is a name that is being declared."""
ROWS = ("allow", "forbid")
CHECKS = ("given", "expect", "complete")

_OPERAND = {"NUMBER", "NAME", "LPAR", "MINUS", "NOT", "IF", "TRUE", "FALSE", "THIS", "PARENT"}
_OPERATOR = {"OPERATOR", "EQ", "MINUS", "STAR", "IN", "IS", "DOT", "LSQB", "LPAR", "PERCENT"}
_PHRASES = (
    ("CONST", DECLARATION, {*(TERMINALS[word] for word in STATEMENTS), "SEMI"}),
    ("OPERATOR", "an operator", _OPERATOR),
    ("TRUE", "an expression", _OPERAND),
    ("NAME", "a name", {"NAME", "THIS", "PARENT", "AT"}),
    ("NUMBER", "a number", {"NUMBER"}),
    ("STRING", "a text in double quotes", {"STRING"}),
)
_SPELLINGS = {terminal: text for text, terminal in TERMINALS.items()}

_UNIT = 'write the bare number, and put the unit before the declaration: @unit("{}")'
_TEXT = 'choose among texts with an enum, as in enum Name in {"a", "b"}; a fixed text is a \'const text\''
_CASES = "write 'if ... then ... else ...', or a table that 'gives' the value"
_EVERY = "write all(x in Feature: condition), within a constraint"
FOREIGN_CONTROL = {
    "case": _CASES, "switch": _CASES, "match": _CASES,
    "forall": _EVERY, "forAll": _EVERY, "foreach": _EVERY, "for": _EVERY, "every": _EVERY,
    "exists": "write any(x in Feature: condition), within a constraint",
}  # fmt: skip
_FOREIGN_TYPES = {
    **dict.fromkeys(("string", "str", "text"), _TEXT),
    **dict.fromkeys(("float", "double", "real", "money"), "write decimal(2), with the places that you need"),
    **dict.fromkeys(("integer", "long", "number", "num"), "write 'int', or decimal(2) for two places"),
    "boolean": "write 'bool'",
}
_SIGNS = {"&": "write 'and' or '&&'", "|": "write 'or' or '||'", "#": "comments start with //"}
_SIGNS |= dict.fromkeys("'“”„‘’", 'names and texts take straight double quotes: "like this"')  # noqa: RUF001
_SIGNS |= dict.fromkeys("€$£¥", 'write the bare number, and put @money("EUR") before the declaration')


class Mistake(NamedTuple):
    """With `foreign`, the text that follows is probably in another language's form too."""

    span: Span
    message: str
    hint: str
    foreign: bool = False


class _Seen(NamedTuple):
    kind: int
    token: str
    value: str
    span: Span


def in_words(terminals: set[str]) -> list[str]:
    phrases = []
    for marker, phrase, covered in _PHRASES:
        if marker in terminals:
            phrases.append(phrase)
            terminals = terminals - covered
    return phrases + sorted(_SPELLINGS[terminal] for terminal in terminals)


def describe(tokens: Tokens, statement: int, expected: Sequence[str], hint: str) -> Mistake:
    """The mistake at the current token. `expected` holds tokens, and phrases, which have a space in them."""
    seen = _statement_so_far(tokens, statement)
    *earlier, found = seen
    for at, word in enumerate(seen):
        # As a name, the word would be followed by an operator, and would not start a statement.
        used = at == 0 or (word is not found and (at == len(seen) - 2 or seen[at + 1].token == "("))
        if used and word.token in FOREIGN_CONTROL and (at == 0 or seen[at - 1].token not in _DECLARING):
            return Mistake(word.span, f"FdFeatures has no '{word.token}'", FOREIGN_CONTROL[word.token], True)
    if found.kind == END:
        found = found._replace(span=earlier[-1].span if earlier else tokens.place(statement - 1, statement))
    if found.kind == BAD:
        span = tokens.place(tokens.start, tokens.start + 2) if found.value.startswith("/*") else found.span
        return Mistake(span, *_bad_token(found.value, [each.token for each in earlier]))
    if found.token.lower() in _FOREIGN_TYPES and (DECLARATION in expected or "int" in expected):
        if found.token == "text":
            return Mistake(found.span, "a text cannot be decided", _TEXT)
        advice = _FOREIGN_TYPES[found.token.lower()]
        advice = "write 'text'" if advice is _TEXT and "text" in expected else advice
        return Mistake(found.span, f"there is no type '{found.token}'", advice)
    previous = earlier[-1] if earlier else found
    measured = previous.kind == NUMBER or previous.token in ("]", "}")
    if earlier and measured and found.kind in (WORD, QUOTED) and not tokens.on_new_line:
        ends = tokens.peek()[1] in (";", "..", "]", "}", ",", ")", "/", "is")
        if ends and len(found.value) <= 12 and not nearest(found.value, _words(expected)):
            return Mistake(found.span, "a unit cannot stand here", _UNIT.format(found.value))
    shown = "the end of the file" if found.kind == END else f"'{found.value[:40]}'"
    wanted = listing([each if " " in each else f"'{each}'" for each in expected], "or")
    return Mistake(found.span, f"expected {wanted}, but found {shown}", hint or _hint(tokens, seen, expected))


_DECLARING = frozenset({"feature", "part", "int", "bool", "enum", "table", "type", "catalogue", "."})


def _statement_so_far(tokens: Tokens, statement: int) -> list[_Seen]:
    here, seen = tokens.start, []
    tokens.jump(statement)
    while True:
        seen.append(_Seen(tokens.kind, tokens.token, tokens.value, tokens.span))
        if tokens.start >= here:
            return seen
        tokens.advance()


def _words(expected: Sequence[str]) -> list[str]:
    return [*(each for each in expected if each.isalpha()), *(sorted(STATEMENTS) * (DECLARATION in expected))]


def _hint(tokens: Tokens, seen: list[_Seen], expected: Sequence[str]) -> str:
    found, previous = seen[-1], seen[-2] if len(seen) > 1 else None
    operand = "an expression" in expected
    if found.kind == END:
        return "a ';' or a '}' is missing"
    if found.token == "if" and operand:
        return "put the conditional in parentheses"
    if found.kind == WORD and found.token in KEYWORDS and (operand or "a name" in expected):
        return f'to use it as a name, write "{found.value}" in double quotes'
    if found.kind == WORD and (close := nearest(found.value, _words(expected))):
        return f"did you mean '{close[0]}'?"
    if previous and (advice := _advice(seen, expected)):
        return advice
    if previous is None:
        return "start with 'root feature'" if not tokens.before else "check the statement before this one"
    if "%" in (found.token, previous.token):
        return "'%' follows a number, as in 19%; for a remainder, write 'mod'"
    if ";" in expected and tokens.on_new_line:
        return f"is a ';' missing at the end of line {previous.span.line}?"
    if len(seen) > 2 and seen[-3].token in ("feature", "part"):
        return "a name with spaces or signs needs double quotes; modifiers follow a ':'"
    return f"check what follows '{previous.value[:40]}'"


def _advice(seen: list[_Seen], expected: Sequence[str]) -> str:
    found, previous = seen[-1], seen[-2]
    if [each.kind for each in seen[-3:]] == [NUMBER, SYMBOL, NUMBER] and previous.token == ",":
        return "a number has a decimal point and no other separator, as in 1250.50"
    if previous.token == "decimal":
        return "write decimal(2) for cents"
    if found.token == "=" and "ifIn" in expected:
        return "write 'is' for a formula, or start with 'const' for fixed data"
    if (found.token == ":" or found.kind != SYMBOL) and seen[0].token == "constraint" and "{" in expected:
        return "a named constraint has its rules in braces: constraint Name { ... }"
    if found.token == "," and ";" in expected and "(" in expected and "an operator" not in expected:
        return "each member of a catalogue ends with ';'"
    if found.kind == NUMBER and "a name" in expected and any(each.token == "enum" for each in seen):
        return "put the number in double quotes, or declare an int with this set"
    return "to compare with a value, write '='" if "selected" in expected else ""


def _bad_token(text: str, earlier: list[str]) -> tuple[str, str]:
    if text.startswith("/*"):
        return "this comment is never closed", "end it with */"
    if text[0] == '"':
        return "this quoted name is never closed", 'end it with " on the same line'
    if not text[0].isdigit():
        return f"unexpected character '{text}'", _SIGNS.get(
            text, "a name with such characters needs double quotes"
        )
    unit = text.lstrip("0123456789.")
    if not unit:
        return f"this number is over the limit of {MAX_DIGITS} digits", "use a larger unit"
    hint = "a name that starts with a digit needs double quotes"
    if unit.isalpha() and {"int", "decimal"}.intersection(earlier[:-1]):
        hint = _UNIT.format(unit[:12])
    return f"'{text[:40]}' is neither a number nor a name", hint
