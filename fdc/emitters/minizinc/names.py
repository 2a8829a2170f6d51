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


class Names:
    """Enum attributes with the same members share one MiniZinc enum."""

    def __init__(self, items: Sequence[Item]) -> None:
        self._taken: dict[str, int] = {}
        self.variables = {item.index: self.fresh(item.key) for item in items}
        self.enums: dict[int, Enum] = {}
        owners = {item.members: item for item in reversed(items) if item.members}
        uses = Counter(_spelling(member) for members in owners for member in members)
        declared: dict[tuple[str, ...], Enum] = {}
        for item in items:
            if item.members:
                if item.members not in declared:
                    declared[item.members] = self._enum(item, uses)
                self.enums[item.index] = declared[item.members]
        self.declared = list(declared.values())

    def fresh(self, text: str) -> str:
        name = stem = _spelling(text)
        while name in self._taken:
            self._taken[stem] += 1
            name = f"{stem}_{self._taken[stem]}"
        self._taken[name] = 1
        return name

    def _enum(self, item: Item, uses: Counter[str]) -> Enum:
        bare = all(
            member[:1].isalpha() and uses[_spelling(member)] == 1 and _spelling(member) not in self._taken
            for member in item.members
        )
        members = [self.fresh(member if bare else f"{item.name} {member}") for member in item.members]
        return Enum(self.fresh(f"{item.name} Choice"), members)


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
