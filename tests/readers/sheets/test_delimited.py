import csv
import io
import random
from fractions import Fraction as F

import pytest

from fdc.core.errors import Report
from fdc.readers.sheets import Column, read_catalogue
from tests.readers.sheets.reading import AT, COUNT, PRICE, catalogue, error, members, saved, table

LIST = {"Größe S": (F("1234.5"),), "Café, L": (F("7"),)}


@pytest.mark.parametrize(
    "text",
    [
        'Name,Price\nGröße S,1234.50\n"Café, L",7\n',
        'Name,Price\r\nGröße S,"1,234.50"\r\n"Café, L",7',
        "PRICE;Note;name\n1.234,50 €;a, b, c;Größe S\n7,00 €;d, e, f;Café, L\n",
        "sep=;\nName;Price\nGröße S;1234,5\nCafé, L;7,-\n",
        "Article\tPrice\rGröße S\t1 234,50\rCafé, L\t7\r",
        'Prices, 2026;;\n;;\n; Name ; Price \n\n;  Größe\u00a0S ; CHF 1\'234.50\n;;\n; "Café, L" ;7\n',
        "Price\n\nName|Price|\nGröße S|$1,234.5|\nCafé, L|USD 7|\n",
        'Name,Price\nGröße S,="1234.50",\n"Café,\nL",7.000000000000001,\n',
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(tmp_path, text):
    assert members(saved(tmp_path, text), PRICE) == LIST


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_western_encodings(tmp_path, encoding):
    data = "Name\tPrice\nGröße S\t1234.50\nCafé, L\t7\n".encode(encoding)
    assert members(saved(tmp_path, data), PRICE) == LIST


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Белая дверь без ручки", "Чёрное окно большое"]),
        ("cp932", ["白いドアと取っ手", "黒い大きな窓ガラス"]),
        ("gbk", ["白色的门和把手", "黑色的大窗户"]),
    ],
)
def test_another_code_page_is_guessed_with_a_warning(tmp_path, encoding, names):
    text = "Name;Price\n" + "".join(f"{name};5\n" for name in names)
    found, report = catalogue(saved(tmp_path, text.encode(encoding)), PRICE)
    assert list(found) == names
    assert [d.severity for d in report.diagnostics] == ["warning"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("-12.5", "-12.5"), ("\u221212,5", "-12.5"), ("(12.50)", "-12.5"), ("$ (12.50)", "-12.5"),
        ("12,50-", "-12.5"), ("-€ 3", "-3"), ("19%", "0.19"), ("19 %", "0.19"), (".5", "0.5"),
        ("1,234,567", "1234567"), ("1.234.567", "1234567"), ("12,34,567.50", "1234567.5"),
        ("0,120", "0.12"), ("1234.500", "1234.5"), ("1e-02", "0.01"), ("1e+16", "1e16"),
        ("0.30000000000000004", "0.3"), ("0.0999999999999943", "0.1"), ("\uff11\uff12", "12"),
    ],
)  # fmt: skip
def test_numbers(tmp_path, cell, value):
    assert members(saved(tmp_path, f"Name;Price\nA;{cell}\n"), PRICE) == {"A": (F(value),)}


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("", "empty"), ("1.200", "1.2 or 1200"), ("1,200", "1.2 or 1200"), ("1.2345", "more than 2"),
        ("0.00000001", "more than 2"), ("12.5%", "more than 2"), ("1.23E+11", "lost"), ("#N/A", "error"),
        *((cell, "not a number") for cell in [
            "-", "nan", "12k", "3 TB", "10²", "1.2.3", "12,34,5", "1 2", "5-7", "--5", "(5", "$5€", "50¢",
            "1.5.2026", "3/4", "1_000", "9" * 200,
        ]),
    ],
)  # fmt: skip
def test_a_doubtful_number_is_refused_at_its_cell(tmp_path, cell, words):
    found = error(saved(tmp_path, f"Title\n\nName;Price\nA;5\nB;{cell}\n"), PRICE)
    assert found.message.startswith("row 5, column B (Price): ")
    assert words in found.message
    assert str(found.span).endswith("list.csv:5:3")


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Name;Count;Price\nA;1.200;3,50\n", 1200),
        ("Name;Count;Price\nA;1,200;3.50\n", 1200),
        ("Name;Count;Price\nA;1.200;3.50\nB;1.000.000;4\n", 1200),
    ],
)
def test_other_numbers_settle_the_decimal_mark(tmp_path, text, count):
    assert members(saved(tmp_path, text), COUNT, PRICE)["A"][0] == count


def test_another_column_cannot_give_a_price_a_third_place(tmp_path):
    path = saved(tmp_path, "Name;Inch;Price\nA;3.5;1.200\n")
    assert "does not settle" in error(path, Column("Inch", "decimal", 1), PRICE).message


def test_commas_between_cells_settle_only_a_column_of_three_places(tmp_path):
    weight = Column("Price", "decimal", 3)
    path = saved(tmp_path, "Name,Price\nA,1.250\n")
    assert members(path, weight) == {"A": (F("1.25"),)}
    assert "does not settle" in error(path, PRICE).message
    assert "does not settle" in error(saved(tmp_path, 'Name,Price\nA,"1,250"\n'), weight).message


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Name;Price\nA;1,50\nB;1.50\nC;1.500\n", "does not settle"),
        ("Name,Price\nA,12,50\n", "more cells"),
        ("Name,Price,\nA,12,50\n", "more cells"),
        ("Name,Price,Note\nA,12,\nB,12,50,\n", "more cells"),
        ("Name,Price\nA,$5\nB,€5\n", "is in €"),
        ("Name,Price\nA,5\nA,6\n", "listed twice"),
        ("Name,Price\n,5\n", "no name"),
        ("Name,Price,price\nA,5,6\n", "columns B and C"),
        ("Name;Prise\nA;5\n", "no column 'Price'"),
        ('Name,Price\n"A,5\nB,6\n', "does not close"),
        ("Name,Price\n", "no rows"),
        ("\n\n", "is empty"),
    ],
)
def test_faults_of_a_file(tmp_path, text, words):
    assert words in error(saved(tmp_path, text), PRICE).message


def test_a_missing_file_or_sheet_is_reported_where_the_model_names_it(tmp_path):
    assert error(tmp_path / "none.csv").span == AT
    assert error(saved(tmp_path, "Name\nA\n"), sheet="Disks").span == AT


def test_a_row_of_sums_is_no_member(tmp_path):
    found, report = catalogue(saved(tmp_path, "Name,Price\nA,5\nB,6\nTotal,11\n"), PRICE)
    assert list(found) == ["A", "B"]
    assert "sums the rows" in report.diagnostics[0].message


@pytest.mark.parametrize(
    "text",
    [
        "Name\nRed, dark\nBlue\n",
        "Colours\n\nColour;Stock\nRed, dark;1\nBlue;2\n",
        'Colour\n"Red, dark"\nBlue',
    ],
)
def test_a_list_of_names_alone(tmp_path, text):
    assert list(members(saved(tmp_path, text))) == ["Red, dark", "Blue"]


def test_texts_truths_and_descriptions(tmp_path):
    path = saved(tmp_path, "Name,Item code,Stock,New,Description\nA,007,Yes,x,Small\nB,,FALSCH,,\n")
    columns = [Column("ItemCode", "text"), Column("Stock", "bool"), Column("New", "bool")]
    entries = read_catalogue(str(path), columns, AT, Report())
    assert [(e.description, *e.values) for e in entries] == [
        ("Small", "007", True, True),
        ("", "", False, False),
    ]


def test_cells_of_a_table(tmp_path):
    colour = Column("Frame.Colour", "enum", members=("Red", "Blue", "Red | White"))
    text = "Colour;Count;Price\nRed | Blue;2.000..2.500;1,5\n*;1 | [3..4] | 7…9;*\nRed | White;-3..-1;2\n"
    rows, report = table(saved(tmp_path, text), colour, COUNT, PRICE)
    assert not report.diagnostics
    assert [[cell.choices for cell in row.cells] for row in rows] == [
        [(("Red", "Red"), ("Blue", "Blue")), ((2000, 2500),), ((F("1.5"), F("1.5")),)],
        [None, ((1, 1), (3, 4), (7, 9)), None],
        [(("Red | White",) * 2,), ((-3, -1),), ((2, 2),)],
    ]
    assert (rows[2].span.line, rows[2].span.text) == (4, "Red | White;-3..-1;2")


@pytest.mark.parametrize(
    "row", ["Rot;1", ";1", "Red;", "Red;5..1", "Red;1..", "Red;1|", "Red;1..2..3", "Red;1-5"]
)
def test_a_bad_row_of_a_table_is_reported_and_dropped(tmp_path, row):
    path = saved(tmp_path, f"Colour;Count\n{row}\nRed;2\n")
    rows, report = table(path, Column("Colour", "enum", members=("Red",)), COUNT)
    assert [row.span.line for row in rows] == [3]
    assert [found.message[:5] for found in report.diagnostics] == ["row 2"]


def test_a_random_list_in_a_random_locale_is_read_right_or_refused(tmp_path):
    chance, read = random.Random(1), 0
    for _ in range(600):
        point, group = chance.choice([".,", ",.", ", ", ".'", ".\0", ",\0"])
        places, shown = chance.choice([(0, 0), (0, 2), (2, 2), (2, None), (2, 3), (3, 3)])
        prices = [
            F(chance.randrange(10 ** chance.randint(1, 7)), 10 ** chance.randint(0, places)) for _ in "AB"
        ]
        out = io.StringIO()
        writer = csv.writer(out, delimiter=(separator := chance.choice(",;\t|")))
        writer.writerow(["Name", "Price"])
        for name, price in zip("AB", prices, strict=True):
            text = (
                f"{float(price):,.{shown}f}" if shown is not None else f"{float(price):,}".removesuffix(".0")
            )
            writer.writerow([name, text.translate({44: group, 46: point}).replace("\0", "")])
        found, report = catalogue(saved(tmp_path, out.getvalue()), Column("Price", "decimal", places))
        if report.errors:
            assert all("does not settle" in d.message for d in report.diagnostics), (
                out.getvalue(),
                separator,
            )
        else:
            assert [values[0] for values in found.values()] == prices, out.getvalue()
            read += 1
    assert read > 500


def test_damaged_text_never_raises(tmp_path):
    chance = random.Random(2)
    good = b'Title\nName;Price;Count\n"A ""x""";1.234,50;1..3\nB;(7);2 | 4\n'
    for _ in range(300):
        data = bytearray(good)
        for _ in range(chance.randint(1, 6)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 4)] = bytes(chance.choices(b'";,.|\n\t-e9\xff\xc3\x81\0 ', k=3))
        path = saved(tmp_path, bytes(data))
        for found, report in (catalogue(path, PRICE), catalogue(path), table(path, PRICE, COUNT)):
            assert found or report.errors
            assert all(map(str, report.diagnostics))
