"""The clauses of a large CNF file, as data.

Objects for millions of clauses would take minutes and gigabytes, and valid domains need none of them.
"""

from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar, overload

from fdc.core.memory import building

T = TypeVar("T")
U = TypeVar("U")


class Clauses(Sequence[T]):
    """A model's rules, or their constraints, which are made when one of them is first read.

    `literals` says the same, given that item 0, the root, is selected. Each clause ends in 0, and a literal
    is an item's index, negated for "not selected".
    """

    def __init__(self, literals: "array[int]", length: int, make: Callable[[], list[T]]) -> None:
        self.literals = literals
        self._length = length
        self._make = make

    @cached_property
    def made(self) -> list[T]:
        with building():
            return self._make()

    def map(self, convert: Callable[[T], U]) -> "Clauses[U]":
        return Clauses(self.literals, self._length, lambda: list(map(convert, self.made)))

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[T]:
        return iter(self.made)

    @overload
    def __getitem__(self, at: int) -> T: ...
    @overload
    def __getitem__(self, at: slice) -> list[T]: ...
    def __getitem__(self, at: int | slice) -> T | list[T]:
        return self.made[at]
