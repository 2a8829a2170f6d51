"""Gives items, enums and members distinct MiniZinc identifiers that still look like their names.

Each is ASCII and starts with a capital, which keeps it clear of the keywords and of nearly all the library.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from fdc.core.text import printable
from fdc.model.tree import Item

_LONGEST = 80
_ABSENT = "(absent)"
_FOREIGN = re.compile(r"[^A-Za-z0-9]+")
_LETTERS = str.maketrans({"ß": "ss", "æ": "ae", "Æ": "Ae", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"})
# The capitalised names that the solvers' own libraries declare.
_LIBRARY = re.compile(
    r"(MIP_|MZN_|NEURON_|NT_|Quadr(Int|Float)|Orbi(sack|tope)|Use(CPLex|Cumulative|Orbi)"
    r"|CumulativeSolverConfig|MinMaxGeneral|PropBnd)"
)


class Enum(NamedTuple):
    name: str
    members: list[str]
    """One for each raw value, so the last may stand for absent."""


class Names:
    """Enum attributes with the same members share one MiniZinc enum. So do Booleans that can be absent."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._taken: dict[str, int] = {}
        self.variables = {item.index: self.fresh(item.key) for item in items}
        self.enums: dict[int, Enum] = {}
        choices = {item: _members(item) for item in items if not (item.numeric or item.binary)}
        uses = Counter(_spelling(member) for members in set(choices.values()) for member in members)
        declared: dict[tuple[str, ...], Enum] = {}
        for item, members in choices.items():
            if members not in declared:
                declared[members] = self._enum(item.name if item.members else "Flag", members, uses)
            self.enums[item.index] = declared[members]
        self.declared = list(declared.values())

    def fresh(self, text: str) -> str:
        name = stem = _spelling(text)
        while name in self._taken:
            self._taken[stem] += 1
            name = f"{stem}_{self._taken[stem]}"
        self._taken[name] = 1
        return name

    def _enum(self, name: str, members: Sequence[str], uses: Counter[str]) -> Enum:
        def is_bare(member: str) -> bool:
            return (
                member[:1].isalpha() and uses[_spelling(member)] == 1 and _spelling(member) not in self._taken
            )

        bare = all(is_bare(member) for member in members if member != _ABSENT)
        spelled = [member if bare and member != _ABSENT else f"{name} {member}" for member in members]
        names = list(map(self.fresh, spelled))
        return Enum(self.fresh(f"{name} Choice"), names)


def _members(item: Item) -> tuple[str, ...]:
    return (item.members or ("false", "true")) + (_ABSENT,) * (item.absent is not None)


def _spelling(text: str) -> str:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_LETTERS))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    # The end of a long path says the most.
    name = _FOREIGN.sub("_", text)[-_LONGEST:].strip("_")
    name = name[:1].upper() + name[1:]
    return name if name[:1].isalpha() and not _LIBRARY.match(name) else f"Item_{name}".rstrip("_")


def string(text: str) -> str:
    """What to write between double quotes so that MiniZinc prints `text` on one line."""
    return printable(text).replace("\\", "\\\\").replace('"', '\\"')


def comment(text: str, longest: int = 200) -> str:
    """`text` made safe for a line comment."""
    return printable(text if len(text) <= longest else f"{text[:longest]} ...")
