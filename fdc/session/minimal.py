"""Minimal conflicts and smallest repairs, over any test that stays true when elements are added."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from fdc.engines.base import Stop

T = TypeVar("T")

Clash = Callable[[list[T]], bool]


def minimal_conflict(elements: Sequence[T], clash: Clash[T]) -> list[T]:
    """A minimal subset that clashes, given that all the elements do. Early elements are preferred.

    This is Junker's QuickXplain, after doubling a prefix so that the tests stay small.
    """
    size = 0
    while size < len(elements) and not clash(list(elements[:size])):
        size = max(8, 4 * size)

    def shrink(kept: list[T], grew: bool, candidates: Sequence[T]) -> list[T]:
        if grew and clash(kept):
            return []
        if len(candidates) <= 1:
            return list(candidates)
        early, late = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        needed = shrink([*kept, *early], True, late)
        return shrink([*kept, *needed], bool(needed), early) + needed

    return shrink([], False, elements[:size])


def smallest_repairs(
    size: int, clash: Clash[int], most: int, effort: int, patience: Stop | None = None
) -> tuple[list[list[int]], bool]:
    """Minimal subsets of `range(size)` whose removal ends the clash, and whether none is smaller.

    A repair meets every conflict, so candidates are smallest hitting sets of the conflicts found so far.
    That can take exponentially many tests; after `effort` of them, repairs are only made minimal.
    Once the `patience` has run out, one repair is enough.
    """
    from pysat.examples.hitman import Hitman

    tests = 0

    def counted(kept: list[int]) -> bool:
        nonlocal tests
        tests += 1
        return clash(kept)

    def without(removed: Sequence[int]) -> list[int]:
        return sorted(set(range(size)).difference(removed))

    repairs: list[list[int]] = []
    candidate = None
    with Hitman(htype="sorted") as hitman:
        while len(repairs) < most and tests < effort:
            if repairs and patience and patience.stopped:
                return repairs, False
            candidate = hitman.get()
            if candidate is None:
                return repairs, True
            if not counted(without(candidate)):
                repairs.append(sorted(candidate))
                hitman.block(candidate)
            elif conflict := minimal_conflict(without(candidate), counted):
                hitman.hit(conflict)
            else:
                return [], True
    if len(repairs) == most:
        return repairs, True
    # What the last candidate would keep is offered first, in several rotations.
    order = without(candidate or []) + sorted(candidate or [])
    for turn in range(most):
        start = turn * size // most
        repair = without(_grow([], order[start:] + order[:start], clash))
        if repair not in repairs:
            repairs.append(repair)
    return sorted(repairs, key=len)[:most], False


def _grow(kept: list[int], offered: list[int], clash: Clash[int]) -> list[int]:
    """`kept` with as many of the offered elements as fit."""
    if not clash(kept + offered):
        return kept + offered
    if len(offered) == 1:
        return kept
    half = len(offered) // 2
    return _grow(_grow(kept, offered[:half], clash), offered[half:], clash)
