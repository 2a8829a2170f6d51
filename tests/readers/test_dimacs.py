import pytest

import fdc
from fdc.readers import dimacs
from tests.readers.support import read, selections, warnings


def test_names_and_clauses_over_several_lines():
    model = read("c made in 2024\nc 2024 was a year\nc 1 Wi-Fi 6\np cnf 3 2\n-1\n 2 0 -2 -3\n0\n", "dimacs")
    assert selections(model) == ["", "Wi-Fi 6 x2", "x2", "x3"]
    assert [rule.text for rule in model.rules[-2:]] == ['not "Wi-Fi 6" or x2', "not x2 or not x3"]
    assert [rule.span.line for rule in model.rules[-2:]] == [5, 6]
    assert not model.warnings


def test_made_up_names_never_clash():
    model = read("c 1 Root\nc 2 root_\nc 3 x4\np cnf 4 1\n-1 0\n", "cnf")
    assert model.root.synthetic
    assert list(model.by_key) == ["Root__", "Root", "root_", "x4", "x4_"]
    assert len(selections(model)) == 8


@pytest.mark.parametrize(
    ("text", "count", "words"),
    [
        ("p cnf 1 1\n1 2 0\n", 3, "says 1 variable, but there are 2"),
        ("c 2 B\np cnf 1 1\n1 0\n", 2, "says 1 variable, but there are 2"),
        ("p cnf 2 5\n1 2 0\n", 3, "says 5 clauses, but there are 1"),
        ("p cnf 2 1\n1 2", 3, "does not end in 0"),
        ("p cnf 2 1\n1 2 0\n%\n0\n", 3, ""),
        ("p cnf 2 1\n0\n", 0, ""),
        ("p cnf 0 0\n", 1, ""),
    ],
)
def test_counts_and_warnings(text, count, words):
    model = read(text, "dimacs")
    assert len(selections(model)) == count
    assert words in warnings(model) and bool(words) == bool(model.warnings)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("c 1 A\n", 1, "no header"),
        ("1 2 0\n", 1, "expected the header"),
        ("p wcnf 2 1 9\n", 1, "expected the header"),
        ("p cnf 2 1\n1 x 0\n", 2, "'x' is not a literal"),
        ("p cnf 2 3\n1 2 0\n-1", 3, "cut short"),
        ("p cnf 2 2\n1 0\n%\n2 0\n", 4, "after the end mark"),
        ("c 1 A\nc 2 A\np cnf 2 0\n", 2, "duplicate name"),
    ],
)
def test_errors(text, line, words):
    with pytest.raises(fdc.ModelError, match=words) as caught:
        read(text, "dimacs")
    assert caught.value.diagnostics[0].span.line == line


@pytest.mark.parametrize("stretch", [4, 9, 1000])
def test_lazy_rules_have_their_places_however_the_text_is_cut(stretch, monkeypatch):
    monkeypatch.setattr(dimacs, "LARGE", 0)
    monkeypatch.setattr(dimacs, "_STRETCH", stretch)
    model = read("p cnf 10 5\n1 -10 0 2\nc 0 x\n\n+3 00 c 1 0\n  -1\t-2 -3 -4 -5 0\n0\n10 \n", "dimacs")
    assert list(model.rules.literals) == [1, -10, 0, 2, 3, 0, -1, -2, -3, -4, -5, 0, 0, 10, 0]
    texts = ["1 -10 0", "2\nc 0 x\n\n+3 00", "-1\t-2 -3 -4 -5 0", "0", "10"]
    assert [rule.span.text for rule in model.rules[-5:]] == texts
    assert [rule.index for rule in model.rules] == list(range(len(model.rules)))
