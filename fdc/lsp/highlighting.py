"""A Pygments lexer for FdFeatures, which Sphinx, MkDocs and `pygmentize` find as `fdf`."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from fdc.model.names import NAME_PATTERN, QUOTED_PATTERN
from fdc.readers.fdf.lexer import TERMINALS
from fdc.resolve.calls import AGGREGATES, UNARY
from fdc.resolve.scopes import COLLECTIONS

_NAME = f"{NAME_PATTERN}|{QUOTED_PATTERN}"


class FdfLexer(RegexLexer):  # type: ignore[misc]
    name = "FdFeatures"
    aliases = ("fdf", "fdfeatures")
    filenames = ("*.fdf",)
    tokens: ClassVar[dict[str, Any]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"///(?!/).*", String.Doc),
            (r"//.*", Comment.Single),
            (r"/\*[\s\S]*?(?:\*/|\Z)", Comment.Multiline),
            (rf"@{NAME_PATTERN}", Name.Decorator),
            (rf"(feature|part|type|catalogue)(\s+)({_NAME})", bygroups(Keyword, Whitespace, Name.Class)),
            (words(("int", "bool", "decimal", "text", "enum"), suffix=r"\b"), Keyword.Type),
            (words(("true", "false"), suffix=r"\b"), Keyword.Constant),
            (words((*AGGREGATES, *UNARY), suffix=r"(?=\s*\()"), Name.Builtin),
            (words(COLLECTIONS, suffix=r"\b"), Name.Builtin),
            (words([word for word in TERMINALS if word.isalpha()], suffix=r"\b"), Keyword),
            (NAME_PATTERN, Name),
            (rf'{QUOTED_PATTERN}|".*', String),
            (r"[0-9]+(?:\.[0-9]+)?%?", Number),
            (r"[-+*/<>=!|&%]+?|\.\.", Operator),
            (r"[;:,.{}\[\]()]", Punctuation),
        ]
    }
