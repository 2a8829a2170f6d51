"""What can be written at the cursor.

The statement there is seldom whole, so its tokens tell what is wanted, and the resolver what they name.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fdc.core.diagnostics import Source, Span
from fdc.model.names import KEYWORDS, quoted
from fdc.model.tree import Attribute, Feature
from fdc.readers.fdf.lexer import BAD, END, QUOTED, WORD, Tokens
from fdc.readers.fdf.mistakes import CHECKS, NAMING, ROWS, STATEMENTS
from fdc.readers.fdf.syntax import Block, FeatureDecl, Step, TypeDecl
from fdc.resolve.calls import AGGREGATES, UNARY
from fdc.resolve.inspection import Inspection
from fdc.resolve.looks import ANNOTATIONS
from fdc.resolve.scopes import COLLECTIONS, Constant, Scopes, lineage

_COMMENT = re.compile(r"/\*.*?\*/|(//[^\n]*\Z)|//[^\n]*", re.DOTALL)
_OPERATORS = ("and", "or", "xor", "mod", "in", "is", "if", "then", "else", "ifIn", "ifOut", "step")
_CLOSERS = {")": "(", "]": "[", "}": "{"}


class Offer(NamedTuple):
    text: str
    kind: str
    """A kind of symbol, or keyword, function or annotation."""
    description: str = ""


class _Word(NamedTuple):
    token: str
    step: Step | None
    """Set if it can stand in a path."""


def complete(model: Inspection, source: Source, offset: int) -> tuple[Span, list[Offer]]:
    """The text that an offer replaces, and the offers with the likeliest first."""
    tokens, typed = Tokens(source), source.span(offset, offset)
    headers: list[list[_Word]] = []
    words: list[_Word] = []
    sets = 0
    while tokens.kind != END and tokens.start < offset:
        token = tokens.token
        if tokens.end >= offset and (tokens.kind in (WORD, QUOTED) or tokens.value.startswith('"')):
            typed = source.span(tokens.start, offset if tokens.kind == BAD else tokens.end)
            break
        if tokens.kind == BAD and tokens.value.startswith("/*"):
            return typed, []
        if token == "{" and not (words and words[-1].token in ("in", "(", ",")):
            headers.append(words)
            words = []
        elif token == ";" or (token == "}" and not sets):
            words, sets, headers = [], 0, headers[:-1] if token == "}" else headers
        else:
            sets += (token == "{") - (token == "}")
            step = Step(tokens.value, tokens.span, keyword=token in ("this", "parent"))
            words.append(_Word(token, step if tokens.at_name or step.keyword else None))
        tokens.advance()
    if any(match[1] for match in _COMMENT.finditer(source.text[tokens.before : typed.start])):
        return typed, []
    if source.text.count("/*", tokens.before, typed.start) > source.text.count(
        "*/", tokens.before, typed.start
    ):
        return typed, []
    header = _unannotated(headers[-1]) if headers else []
    offers: dict[str, Offer] = {}
    for offer in _Context(model, source, offset).offers(header, words):
        offers.setdefault(offer.text, offer)
    return typed, list(offers.values())


def matching(offers: list[Offer], typed: str) -> list[Offer]:
    """Those that hold what was typed, and first those that start with it."""
    wanted = typed.removeprefix('"').casefold()
    found = [offer for offer in offers if wanted in offer.text.casefold()]
    return sorted(found, key=lambda offer: not offer.text.removeprefix('"').casefold().startswith(wanted))


def _unannotated(words: list[_Word]) -> list[_Word]:
    while len(words) > 1 and words[0].token == "@":
        rest = words[2:]
        if rest and rest[0].token == "(":
            end = next((at for at in range(1, len(rest) + 1) if not _open_brackets(rest[:at])), None)
            if end is None:
                return rest
            rest = rest[end:]
        words = rest
    return words


def _open_brackets(words: list[_Word]) -> list[int]:
    opened: list[int] = []
    for at, word in enumerate(words):
        if word.token in _CLOSERS.values():
            opened.append(at)
        elif word.token in _CLOSERS:
            del opened[-1:]
    return opened


def _cells(words: list[_Word]) -> list[list[_Word]]:
    """What stands between the commas of the outermost parentheses."""
    cells: list[list[_Word]] = []
    depth = 0
    for word in words:
        depth -= word.token in _CLOSERS
        if (depth, word.token) in ((0, "("), (1, ",")):
            cells.append([])
        elif depth > 0 and cells:
            cells[-1].append(word)
        depth += word.token in _CLOSERS.values()
    return cells


def _last_path(words: list[_Word]) -> list[Step]:
    """The path with which the words end, without its instances."""
    steps: list[Step] = []
    while words:
        if words[-1].token == "]":
            words = words[: (_open_brackets(words[:-1]) or [0])[-1]]
        if not (words and words[-1].step):
            break
        steps.insert(0, words[-1].step)
        words = words[:-2] if words[1:] and words[-2].token == "." else []
    return steps


def _keywords(words: Iterable[str], kind: str = "keyword") -> list[Offer]:
    return [Offer(word, kind) for word in words]


class _Context:
    def __init__(self, model: Inspection, source: Source, offset: int) -> None:
        self._model = model
        self._scopes: Scopes | None = model.names.scopes
        self._scope = self._feature_at(source, offset)
        self._variables: dict[str, list[Step]] = {}

    def offers(self, header: list[_Word], written: list[_Word]) -> Iterable[Offer]:
        words = _unannotated(written)
        said = [word.token for word in words if word.token != "root"]
        block = header[0].token if header else ""
        first, last = (said[0], said[-1]) if said else ("", "")
        for at in range(1, len(words) - 3):
            variable = words[at].step
            if variable and (words[at - 1].token, words[at + 1].token) == ("(", "in"):
                end = next((to for to in range(at, len(words)) if words[to].token == ":"), at)
                self._variables.update({variable.name: _last_path(words[:end])} if end > at else {})
        if last == "@":
            return _keywords(ANNOTATIONS, "annotation")
        if last == ".":
            return self._inside(_last_path(words[:-1]))
        if block == "constraint":
            return self._expression(words)
        if block == "table" and said:
            columns, at = _cells(header), len(_cells(words)) - 1
            return self._members(_last_path(columns[at])) if 0 <= at < len(columns) else []
        if not said:
            starts = {"table": ROWS, "test": CHECKS, "group": ("feature", "part"), "catalogue": ()}
            return _keywords(("feature", "part") if words else starts.get(block, sorted(STATEMENTS - {"@"})))
        if said == ["const"] or (first == "catalogue" and last in ("(", ",")):
            return _keywords(("int", "decimal", "bool", "text"))
        if said == ["group"]:
            return _keywords(("oneOf", "someOf", "allOf"))
        if first in ("feature", "part", "type") and len(said) > 1 and not _open_brackets(words):
            if last == "is":
                return self._declared("type")
            return _keywords(("optional", "mandatory", "abstract") if last in (":", ",") else ("is",))
        if first == "enum" and said[2:] == ["in"]:
            return self._declared("catalogue")
        if last in NAMING or first in ("include", "test", "catalogue") or said == ["note"]:
            return []
        if (first == "enum" and "{" in said and "}" not in said) or (said[-4:-2], last) == (
            ["decimal", "("],
            ")",
        ):
            return []
        extra = _keywords(("possible", "impossible") if said == ["expect"] else ())
        return [*extra, *self._expression(words)]

    def _feature_at(self, source: Source, offset: int) -> Feature | None:
        """In a type, a feature that uses it."""
        names = self._model.names
        features = [symbol for symbol in names.symbols.values() if symbol.kind == "feature"]
        around = [
            block
            for symbol in names.symbols.values()
            if isinstance(block := symbol.declaration, Block) and block.extent.source is source
            if block.extent.start < offset < block.extent.end
        ]
        inner = max(around, key=lambda block: block.extent.start, default=None)
        if isinstance(inner, TypeDecl):
            for symbol in features:
                base = symbol.declaration.base if isinstance(symbol.declaration, FeatureDecl) else None
                if base and base.name == inner.name:
                    return symbol.entities[0]  # type: ignore[no-any-return]
        found = [symbol for symbol in features if symbol.declaration is inner] or features
        if not found:
            return None
        feature: Feature = found[0].entities[0]
        return feature if found[0].declaration is inner else [*lineage(feature)][-1]

    def _declared(self, kind: str) -> list[Offer]:
        found = (symbol.declaration for symbol in self._model.names.symbols.values() if symbol.kind == kind)
        return [Offer(quoted(each.name), kind, each.description) for each in found]

    def _reach(self, steps: list[Step]) -> list[object]:
        if not (steps and self._scopes and self._scope):
            return []
        steps = self._variables.get(steps[0].name, steps[:1]) + steps[1:]
        return [target.entity for target in self._scopes.reach(steps, self._scope, True)]

    def _inside(self, steps: list[Step]) -> Iterator[Offer]:
        for owner in self._reach(steps):
            if isinstance(owner, Attribute):
                yield from (Offer(quoted(c.name), "column", c.description) for c in owner.columns.values())
            elif isinstance(owner, Feature) and self._scopes:
                yield from (_offer(quoted(name), each) for name, each in self._scopes.members(owner).items())
        yield from self._members(steps)
        if any(isinstance(owner, Feature) for owner in self._reach(steps)):
            yield from _keywords(COLLECTIONS)

    def _members(self, steps: list[Step]) -> Iterator[Offer]:
        for enum in self._reach(steps):
            if isinstance(enum, Attribute) and self._scopes:
                yield from (
                    Offer(quoted(m.name), "member", m.description) for m in self._scopes.choices[enum]
                )

    def _expression(self, words: list[_Word]) -> Iterator[Offer]:
        last = words[-1] if words else _Word("", None)
        opened = _open_brackets(words)
        if last.token in ("{", ",") and opened and words[opened[-1]].token == "{":
            yield from self._members(_last_path(words[: opened[-1] - 1]))
        elif last.token in ("=", "!="):
            yield from self._members(_last_path(words[:-1]))
        elif last.token == "is" and any(isinstance(e, Feature) for e in self._reach(_last_path(words[:-1]))):
            yield from _keywords(("selected", "deleted"))
        elif len(words) > 1 and (last.token in _CLOSERS or (last.step and last.token not in _OPERATORS)):
            yield from _keywords(_OPERATORS)
        yield from _keywords(self._variables, "variable")
        if self._scopes and self._scope:
            for feature in lineage(self._scope):
                yield from (
                    _offer(quoted(name), each) for name, each in self._scopes.members(feature).items()
                )
            for name, entities in self._scopes.anywhere.items():
                for each in entities:
                    whole = f"{each.parent.spelling}." if len(entities) > 1 and each.parent else ""
                    yield _offer(whole + quoted(name), each)
        yield from _keywords([*AGGREGATES, *UNARY], "function")
        yield from _keywords([*COLLECTIONS, *sorted(KEYWORDS - {"and", "or"})])


def _offer(text: str, entity: object) -> Offer:
    if isinstance(entity, Constant):
        return Offer(text, "constant", entity.declaration.description)
    kind = "attribute" if isinstance(entity, Attribute) else "feature"
    return Offer(text, kind, getattr(entity, "description", ""))
