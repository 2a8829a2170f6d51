"""Decisions as people type them."""

import pytest

import fdc
from fdc.session.reading import Reader
from fdc.session.typed import off_the_grid
from tests.support import model_of

READER = Reader(
    model_of(
        'int Width in [0..20000]; decimal(2) Price in [0..5000]; enum Ram in {"8", "16", "32"}; bool Wide;'
    )
)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("NOT Wide", "Wide = false"),
        ("Not (Width In [1..2])", "not Width in [1..2]"),
        ("Width ≤ 100", "Width <= 100"),
        ("Width≥1", "Width >= 1"),
        ("Width ≠ \u22121", "Width != -1"),
        ("Width <> 1", "Width != 1"),
        ("Width in 100..200", "Width in [100..200]"),
        ("100 <= Width", "Width >= 100"),
        ("not 2.5 > Price", "Price >= 2.5"),
        ('"16" = Ram', 'Ram = "16"'),
        ("100 <= Width ≤ 200", "Width in [100..200]"),
        ('Ram not in {"8"}', 'not Ram in {"8"}'),
        ("not Width NOT IN 1..2", "Width in [1..2]"),
        ("Width in {1,2,5..9}", "Width in {1, 2, 5..9}"),
        ("Width in {100,200}", "Width in {100, 200}"),
        ("Width in [1..3,5..9]", "Width in [1..3, 5..9]"),
        ("Ram = 16", 'Ram = "16"'),
        ("Price = 0.125", "Price = 0.125"),
    ],
)
def test_other_spellings_mean_the_plain_one(typed, plain):
    assert READER.decision(typed) == READER.decision(plain)
    assert READER.decision(typed).text == plain and READER.doubts(typed) == []


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("Width in [1,000..2,000]", "comma"),
        ("Price in [1,5..2,5]", "comma"),
        ("Price in 0..2,5", "comma"),
        ("Width in {1,000, 2,000}", "comma"),
        ("Width in {1,500..2,500}", "comma"),
        ("Width <= 1,000", "comma"),
        ("1,5 <= Price", "comma"),
        ("1 < Width < 5", r"Width in \[1..9\]"),
        ("100 <= Widht", "did you mean Width"),
    ],
)
def test_what_cannot_be_read_names_its_cause(typed, words):
    with pytest.raises(fdc.InputError, match=words):
        READER.decision(typed)


@pytest.mark.parametrize(
    ("typed", "values", "words"),
    [
        ("Width = 12.000", "12", "12.000 was read as 12,"),
        ("Price in [1..1.200]", "1.00..1.20", "1.200 was read as 1.2,"),
        ("Price in {1,5, 2,5}", "1.00, 2.00, 5.00", "every comma"),
        ("Ram = 2", "32", 'position: "8" is 0'),
        ("Ram <= 20", "8, 16, 32", "position"),
    ],
)
def test_what_may_be_a_mistake_is_read_with_a_warning(typed, values, words):
    decision = READER.decision(typed)
    assert decision.item.show_set(decision.values) == values
    (doubt,) = READER.doubts(typed)
    assert words in doubt


def test_too_many_places_are_named():
    assert off_the_grid(READER.decision("Price = 12.345")) == "Price has only 2 decimal places"
    assert "no decimal places" in off_the_grid(READER.decision("Width = 12.5"))
    assert off_the_grid(READER.decision("Price in [2.5..1.5]")) == off_the_grid(READER.decision("Wide")) == ""
