"""Reads the names and decisions that people type. Whatever cannot be read raises `InputError`."""

import re
import unicodedata
from functools import cached_property

from fdc.core.errors import InputError
from fdc.core.text import listing, nearest
from fdc.model.decisions import Decision
from fdc.model.names import QUOTED_PATTERN, quoted
from fdc.model.tree import Item, Model
from fdc.session.typed import Typed, plain

_OPERATOR = re.compile(
    rf"""{QUOTED_PATTERN} | ( <= | >= | == | != | <> | [=<>\u2264\u2265\u2260]
        | \b(?:not\s+)?in(?= \s*[\[{{] | \s+\S+?\s*\.\. ) | \bis(?=\s+(?:selected|deleted)$) )""",
    re.VERBOSE | re.IGNORECASE,
)
_NEGATION = re.compile(r"(?:not\b|[!\u00ac])\s*(.+)", re.DOTALL | re.IGNORECASE)
_SPELLINGS = {"==": "=", "<>": "!=", "\u2260": "!=", "\u2264": "<=", "\u2265": ">="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_MOST_SPLITS = 8


class Reader:
    def __init__(self, model: Model) -> None:
        self.model = model

    def item(self, name: str) -> Item:
        """The item with this key, or the only one whose key ends so, in any letter case if need be."""
        name = unicodedata.normalize("NFC", name if name in self.model.by_key else name.strip())
        found = self._matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"'{name}' is ambiguous: write {listing([item.spelling for item in found], 'or')}"
            )
        path = plain(name)
        if any(path.rpartition(".")[2] in feature.data for feature in self.model.features):
            raise InputError(f"'{name}' is a constant, so it cannot be decided")
        spellings = {text: item.spelling for item in self.model.items for text in (item.name, item.key)}
        close = list(dict.fromkeys(spellings[text] for text in nearest(path, spellings)))
        hint = f"; did you mean {listing(close, 'or')}?" if close else ""
        raise InputError(f"unknown name '{name[:80]}'{hint}")

    def decision(self, text: str) -> Decision:
        return self._read(text, [])

    def doubts(self, text: str) -> list[str]:
        """Warnings on a decision that can be read, but may mean something else than it seems to."""
        found: list[str] = []
        try:
            self._read(text, found)
        except InputError:
            return []
        return list(dict.fromkeys(found))

    def _read(self, text: str, doubts: list[str]) -> Decision:
        text = unicodedata.normalize("NFC", text)
        if text not in self.model.by_key:
            text = text.strip()
        if text not in self.model.by_key:
            text = text.removesuffix(";").rstrip()
        if not text:
            raise InputError("the decision is empty; write a name, 'not NAME' or 'NAME = VALUE'")
        negated = False
        for _ in range(_MOST_SPLITS):
            # An imported name may look like anything, so whole names are tried first.
            if self._matches(text):
                break
            if negation := _NEGATION.fullmatch(text):
                text, negated = negation[1], not negated
            elif text[0] + text[-1] == "()" and text[1:-1].strip():
                text = text[1:-1].strip()
            elif splits := [match for match in _OPERATOR.finditer(text) if match[1] and match.start()]:
                return self._comparison(text, splits[:_MOST_SPLITS], negated, doubts)
            else:
                break
        item = self.item(text)
        if item.type != "bool":
            example = quoted(item.members[0]) if item.members and not item.look.secret else "VALUE"
            raise InputError(f"{item.key} needs a value, as in '{item.spelling} = {example}'")
        return Typed(item, doubts).switch(not negated)

    def _comparison(
        self, text: str, splits: list[re.Match[str]], negated: bool, doubts: list[str]
    ) -> Decision:
        def sides(split: re.Match[str]) -> tuple[str, str, str]:
            operator = " ".join(split[1].lower().split())
            return (
                text[: split.start()].strip(),
                _SPELLINGS.get(operator, operator),
                text[split.end() :].strip(),
            )

        readings = [sides(split) for split in splits]
        name, operator, value = next((r for r in readings if self._matches(r[0])), readings[0])
        if not self._matches(name) and operator in _MIRRORED:
            middle = text[splits[0].end() : splits[-1].start()].strip()
            if self._matches(value):
                name, operator, value = value, _MIRRORED[operator], name
            elif len(splits) == 2 and self._matches(middle):
                if (operator, readings[1][1]) != ("<=", "<="):
                    raise InputError(f"write a range as '{middle} in [1..9]', or make two decisions")
                name, operator, value = middle, "in", f"[{name}..{readings[1][2]}]"
            elif re.fullmatch(r"[-+]?[0-9.,]+", name):
                name = value
        if operator == "not in":
            operator, negated = "in", not negated
        return Typed(self.item(name), doubts).limit(operator, value, negated)

    @cached_property
    def _by_ending(self) -> dict[str, list[Item]]:
        index: dict[str, list[Item]] = {}
        for item in self.model.items:
            index.setdefault(item.key.casefold().rpartition(".")[2], []).append(item)
        return index

    @cached_property
    def _padded(self) -> dict[str, list[Item]]:
        """The items whose keys have spaces around them, which nobody sees or types."""
        index: dict[str, list[Item]] = {}
        for key, item in self.model.by_key.items():
            if key != key.strip():
                index.setdefault(key.strip(), []).append(item)
        return index

    def _matches(self, name: str) -> list[Item]:
        by_key = self.model.by_key
        path = plain(name)
        below_root = path.removeprefix(self.model.root.key + ".")
        for key in (name, path, below_root):
            if key in by_key:
                return [by_key[key]]
        for wanted in (below_root, below_root + "[1]"):
            folded = wanted.casefold()
            similar = [
                i for i in self._by_ending.get(folded.rpartition(".")[2], []) if len(folded) >= len(i.name)
            ]
            for found in (
                [item for item in similar if f".{item.key}".endswith(f".{wanted}")],
                [item for item in similar if item.key.casefold() == folded],
                [item for item in similar if item.key.casefold().endswith(f".{folded}")],
            ):
                if found:
                    return found
        return self._padded.get(path.strip(), [])
