"""The Pygments lexer and the TextMate grammar know the language's words."""

import json
import re

import pytest
from pygments.token import Error, Keyword, Name, Number, Operator, String

from fdc.lsp.highlighting import FdfLexer
from fdc.readers.fdf.lexer import TERMINALS
from fdc.resolve.calls import AGGREGATES, UNARY
from fdc.resolve.scopes import COLLECTIONS
from tests.conftest import ROOT
from tests.support import EXAMPLES


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.fdf")), ids=lambda path: path.name)
def test_the_lexer_loses_and_refuses_nothing(path):
    text = path.read_text(encoding="utf-8")
    tokens = list(FdfLexer().get_tokens(text))
    assert "".join(piece for _, piece in tokens) == text
    assert Error not in dict(tokens)


def test_kinds_of_token():
    tokens = FdfLexer().get_tokens('/// Big\n@unit("//") feature Größe { int intern is max(1..2.5%) }')
    assert {piece: kind for kind, piece in tokens}.items() >= {
        "/// Big": String.Doc, "@unit": Name.Decorator, '"//"': String, "feature": Keyword,
        "Größe": Name.Class, "int": Keyword.Type, "intern": Name, "max": Name.Builtin, "..": Operator,
        "2.5%": Number,
    }.items()  # fmt: skip


def test_the_textmate_grammar_has_every_word():
    grammar = json.loads((ROOT / "editors/vscode/fdf.tmLanguage.json").read_text())
    patterns = [re.compile(each["match"]) for each in grammar["patterns"] if "match" in each]
    words = [*filter(str.isalpha, TERMINALS), *COLLECTIONS, *AGGREGATES, *UNARY]
    assert [word for word in words if not any(each.match(f"{word}(") for each in patterns)] == []
    assert not any(each.search("interior Größe_2") for each in patterns)
