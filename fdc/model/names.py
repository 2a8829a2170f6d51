"""How a name is written in FdFeatures and in decisions."""

import re
import unicodedata

KEYWORDS = frozenset({"and", "or", "not", "if", "true", "false", "this", "parent"})
"""The only words that need quotes to be names."""

# `\w` leaves out combining marks, which decomposed accents and the scripts of South Asia need.
_MARKS = (
    "\u0300-\u036f\u0591-\u05bd\u064b-\u065f\u0900-\u0963\u0981-\u0eff\u1ab0-\u1aff\u1dc0-\u1dff\u3099\u309a"
)
NAME_PATTERN = rf"[^\W\d][\w{_MARKS}]*"
QUOTED_PATTERN = r'"(?:[^"\\\n]|\\[^\n])*+"'

_PLAIN = re.compile(NAME_PATTERN)


def quoted(name: str) -> str:
    """`name`, in double quotes if it needs them."""
    if _PLAIN.fullmatch(name) and name not in KEYWORDS:
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def unquoted(text: str) -> str:
    """The name that `text` spells, in NFC."""
    if text.startswith('"'):
        text = re.sub(r'\\(["\\])', r"\1", text[1:-1]) if "\\" in text else text[1:-1]
    return unicodedata.normalize("NFC", text)
