"""How a name is written in FdFeatures and in decisions."""

KEYWORDS = frozenset(
    {"and", "or", "xor", "not", "if", "then", "else", "in", "is", "mod", "true", "false", "this", "parent"}
)


def quoted(name: str) -> str:
    """`name`, in double quotes if it needs them."""
    if name.isidentifier() and name.replace("_", "a").isalnum() and name not in KEYWORDS:
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'
