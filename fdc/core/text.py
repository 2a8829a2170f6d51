"""Helpers for putting users' text into messages."""

import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` on one line, with whatever could steer a terminal written as an escape."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def listing(words: Sequence[str], joiner: str = "and", most: int = 8) -> str:
    """`A, B and C`, cut after `most` words."""
    if len(words) > most:
        return f"{', '.join(words[: most - 1])} {joiner} {len(words) - most + 1} more"
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}"


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def nearest(name: str, names: Iterable[str]) -> list[str]:
    """Up to three of `names` that `name` may be a misspelling of."""
    import difflib
    import heapq

    wanted = name[:100].casefold()
    pairs = {wanted[i : i + 2] for i in range(len(wanted))}
    folded = {other.casefold(): other for other in names}
    # difflib is slow on tens of thousands of names, so shared letter pairs pick its candidates.
    likely = heapq.nlargest(200, folded, key=lambda other: sum(pair in other for pair in pairs))
    return [folded[match] for match in difflib.get_close_matches(wanted, likely, 3, 0.6)]
