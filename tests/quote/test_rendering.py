"""A quote in each format: the right figures, and texts that stay text."""

import csv
import io
import json
from dataclasses import replace

import pypdfium2
import pytest

import fdc
from fdc.quote import render
from fdc.quote.wording import Wording

NASTY = '=1+1 <script>alert(1)</script> #panic("x") *b* $a$ \\ ] // {{ 7 * 7 }}, Größe Ελλάδα Русь'


@pytest.fixture(scope="module")
def quote():
    text = json.dumps(NASTY, ensure_ascii=False)
    model = fdc.loads(f"""@label({text}) root part Desk {{
      @label({text}) @unit("mm") int Width in [1200..2000];
      @label("Drawer") feature Drawer [2..2] {{ @line @money("EUR") const decimal(2) Price = 49.50; }}
      @label({text}) @line(code: {text}, quantity: 2) @money("EUR") decimal(2) Top is Width * 1.10;
      @price @money("EUR") decimal(2) Total is Top + sum(selectedDescendants.Price);
      note {text} if Width > 0;
    }}""")
    with fdc.Session(model, "embedded", eager=False) as session:
        return session.quote()


def pdf_text(data):
    with pypdfium2.PdfDocument(data) as document:
        return " ".join(" ".join(page.get_textpage().get_text_range() for page in document).split())


def test_json_is_the_quote(quote):
    assert json.loads(render(quote, "json")) == quote.as_dict()
    assert [line.label for line in quote.lines] == ["Drawer 1", "Drawer 2", NASTY]


def test_csv_has_no_formula(quote):
    rows = list(csv.DictReader(io.StringIO(render(quote, "csv").decode())))
    (top,) = [row for row in rows if row["key"] == "Top"]
    assert (top["label"], top["code"], top["quantity"], top["value"]) == (
        f"'{NASTY}",
        f"'{NASTY}",
        "2",
        "1320.00",
    )
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_html_has_no_markup_of_the_models(quote):
    page = render(quote, "html", locale="de-AT").decode()
    assert "<script" not in page and page.count("&lt;script&gt;") == 6
    assert "Angebot" in page and "1.419,00" in page


def test_pdf_shows_texts_as_written(quote):
    text = pdf_text(render(quote, "pdf"))
    assert NASTY in text and "€1,419.00" in text and "1,200 mm" in text


def test_a_long_quote_runs_over_pages_and_an_empty_one_has_a_page(quote):
    assert pdf_text(render(replace(quote, lines=quote.lines[:1] * 120), "pdf")).count("Drawer 1") == 120
    empty = replace(quote, title="Bare", price=None, choices=[], lines=[], totals=[], notes=["\x00\x1b"])
    assert "Bare" in pdf_text(render(empty, "pdf"))


def test_a_character_without_a_font_is_refused(quote):
    with pytest.raises(fdc.InputError, match="install a font"):
        render(replace(quote, notes=["\U0005ffff"]), "pdf")


@pytest.mark.parametrize(
    ("locale", "amount", "currency", "text"),
    [
        ("en", "1234.5", "USD", "$1,234.50"),
        ("de", "-1234.50", "EUR", "-1.234,50 €"),
        ("en", "1234.50", "JPY", "¥1,235"),
        ("en", 12, "KWD", "KWD12.000"),
        ("en", "0.0350", "EUR", "€0.035"),
        ("en-IN", "1234567.50", None, "12,34,567.50"),
        ("en", "1" * 40 + ".25", "EUR", "€1" + ",111" * 13 + ".25"),
    ],
)
def test_money(locale, amount, currency, text):
    assert Wording(locale).money(amount, currency).replace("\xa0", " ") == text


def test_a_shop_replaces_or_extends_a_template(quote, tmp_path):
    (tmp_path / "quote.typ.j2").write_text(
        '{% extends "fdc/quote.typ.j2" %}{% block letterhead %}#image("logo.svg") Desks Ltd{% endblock %}'
    )
    (tmp_path / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    assert "Desks Ltd" in pdf_text(render(quote, "pdf", template=tmp_path))
    assert render(quote, "csv", template=tmp_path) == render(quote, "csv")
    (tmp_path / "own.j2").write_text("{{ money(quote.price, quote.currency) }}")
    assert render(quote, "html", template=tmp_path / "own.j2").decode() == "€1,419.00"


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        ("\n{% if %}", "html", "own.j2:2: "),
        ("\n\n{{ quote.prize }}", "csv", "own.j2:3: .*prize"),
        ("{% include 'gone' %}", "html", "no template gone"),
        ("#nonsense()", "pdf", "unknown variable"),
    ],
)
def test_a_broken_template_is_located(quote, tmp_path, text, format, message):
    (tmp_path / "own.j2").write_text(text)
    with pytest.raises(fdc.InputError, match=message):
        render(quote, format, template=tmp_path / "own.j2")


@pytest.mark.parametrize("locale", ["", "xx", "../en", "de_DE_x_y_z"])
def test_an_unknown_locale_is_refused(quote, locale):
    with pytest.raises(fdc.InputError, match="unknown locale"):
        render(quote, "html", locale=locale)
