import datetime
import random
import zipfile
from fractions import Fraction as F

import openpyxl
import pytest
import xlsxwriter

from fdc.readers.sheets import Column
from tests.readers.sheets.reading import AT, COUNT, PRICE, catalogue, error, members, saved, table

CODE = Column("Code", "text")


def workbook(folder, *rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(folder / "list.xlsx")
    return folder / "list.xlsx"


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def formats(**wanted):
    def change(sheet):
        for cell, format in wanted.items():
            sheet[cell].number_format = format

    return change


def test_numbers_are_exact_and_need_no_settling(tmp_path):
    rows = [["Prices"], [], [None, "Name", "Price"], [None, "A", 0.1 + 0.2], [None, "B", 100.1 - 100]]
    rows += [[None, "C", 0.19], [None, "D", " 1.234,50 € "], [None, 8, 123456789.12]]
    found = members(workbook(tmp_path, *rows, change=formats(C6="0%")), PRICE)
    wanted = {"A": "0.3", "B": "0.1", "C": "0.19", "D": "1234.5", "8": "123456789.12"}
    assert found == {name: (F(price),) for name, price in wanted.items()}
    path = workbook(tmp_path, ["Name", "Price"], ["A", 1.234])
    assert members(path, Column("Price", "decimal", 3)) == {"A": (F("1.234"),)}


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (12.345, "more than 2"), ("1.200", "does not settle"), (None, "empty"), (True, "not a number"),
        ("#DIV/0!", "error #DIV/0!"), (datetime.date(2026, 5, 1), "date"), ("=B2*2", "formula's result"),
        (1e200, "limit"),
    ],
)  # fmt: skip
def test_a_doubtful_cell_is_refused(tmp_path, cell, words):
    path = workbook(
        tmp_path, ["Name", "Price"], ["A", 1.5], [], ["Big", cell, "x"], change=formats(B2="0.00")
    )
    found = error(path, PRICE)
    assert found.message.startswith("row 4, column B (Price): ")
    assert words in found.message
    assert str(found.span).endswith("list.xlsx:4:2")


def test_a_fault_in_a_column_that_is_not_read_does_no_harm(tmp_path):
    path = workbook(tmp_path, ["Name", "Price", "Code"], ["A", 2, "=A2"], ["B", 3, "#REF!"])
    assert members(path, PRICE) == {"A": (2,), "B": (3,)}
    assert catalogue(path, CODE)[1].errors == 2


def test_a_formula_gives_its_saved_result_unless_that_is_a_placeholder(tmp_path):
    path = tmp_path / "list.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Name", "Price"])
        sheet.write_row(1, 0, ["A", "=2*3"])
    assert "formula's result" in error(path, PRICE).message
    rewritten(rewritten(path, b' fullCalcOnLoad="1"', b""), b"</f><v>0<", b"</f><v>6<")
    assert members(path, PRICE) == {"A": (6,)}


def test_formatted_and_escaped_text_is_read_as_it_shows(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Name", "Two\r\nlines", "A_x0041_"])
        sheet.write_rich_string(3, 0, "Very ", book.add_format({"bold": True}), "bold")
    assert list(members(tmp_path / "list.xlsx")) == ["Two lines", "A_x0041_", "Very bold"]


def test_codes_keep_the_zeros_that_they_show(tmp_path):
    path = workbook(tmp_path, ["Name", "Code"], [1.5, 42], ["B", 7], change=formats(A2="0.00", B2="0000"))
    assert members(path, CODE) == {"1.50": ("0042",), "B": ("7",)}


def test_two_currencies_in_one_column(tmp_path):
    change = formats(B2="#,##0.00\\ [$€-407]", B3='#,##0.00 "€"', B4="[$$-409]#,##0.00")
    path = workbook(tmp_path, ["Name", "Price"], ["A", 1], ["B", 2], ["C", 3], change=change)
    assert error(path, PRICE).message.startswith("row 4")


def test_a_merged_cell_holds_for_all_that_it_covers(tmp_path):
    def merge(sheet):
        sheet.merge_cells("A1:B1")
        sheet.merge_cells("B3:B4")

    path = workbook(tmp_path, ["Price"], ["Count", "Price"], ["1..5", 9.5], [6], change=merge)
    rows, report = table(path, COUNT, PRICE)
    assert not report.diagnostics
    assert [row.cells[1].choices[0][0] for row in rows] == [F("9.5")] * 2
    assert rows[1].span.line == 4


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    def hide(sheet):
        sheet.row_dimensions[2].hidden = True

    found, report = catalogue(workbook(tmp_path, ["Name", "Price"], ["A", 1], ["B", 2], change=hide), PRICE)
    assert list(found) == ["A", "B"]
    assert "1 hidden row" in report.diagnostics[0].message


def test_the_sheet_is_the_first_that_shows_or_the_named_one(tmp_path):
    def more(sheet):
        sheet.sheet_state = "hidden"
        for title in ("Disks", "Fans"):
            other = sheet.parent.create_sheet(title)
            other.append(["Name"])
            other.append([title[:-1]])
        sheet.parent.active = 2

    path = workbook(tmp_path, ["Name"], ["Old"], change=more)
    assert list(members(path)) == ["Disk"]
    assert list(members(path, sheet="fans")) == ["Fan"]
    assert "'Disks' and 'Fans'" in error(path, sheet="Cpus").hint


def test_a_wrong_declared_size_loses_no_row(tmp_path):
    path = rewritten(
        workbook(tmp_path, ["Name", "Price"], ["A", 1], ["B", 2]), b'ref="A1:B3"', b'ref="A1:A2"'
    )
    assert members(path, PRICE) == {"A": (1,), "B": (2,)}


def test_a_file_that_unpacks_or_spreads_too_far_is_refused(tmp_path, monkeypatch):
    def spread(sheet):
        for row in range(2, 300):
            sheet.cell(row, 16384, 1)

    assert "cells" in error(workbook(tmp_path, ["Name"], change=spread)).message
    path = rewritten(workbook(tmp_path, ["Name"]), b"</row>", b"<c/>" * 7_000_000 + b"</row>")
    assert "too large" in error(path).message
    monkeypatch.setattr("fdc.readers.sheets.workbook._MOST_UNPACKED", 2**20)
    path = rewritten(workbook(tmp_path, ["Name"], ["A"]), b"<sheetData>", b"<sheetData>" + b" " * 2**21)
    assert "unpacks" in error(path).message


@pytest.mark.parametrize("data", [b"", b"Name,Price\nA,1\n", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_another_kind_of_file_is_refused(tmp_path, data):
    assert error(saved(tmp_path, data, "list.xlsx")).span == AT


def test_a_damaged_workbook_is_read_right_or_refused(tmp_path):
    good, chance = workbook(tmp_path, ["Name", "Price"], ["A", 1.5]).read_bytes(), random.Random(3)
    for _ in range(100):
        data = bytearray(good)
        data[chance.randrange(len(data))] ^= chance.randint(1, 255)
        found, report = catalogue(saved(tmp_path, bytes(data), "list.xlsx"), PRICE)
        assert report.errors or found == {"A": (F("1.5"),)}
