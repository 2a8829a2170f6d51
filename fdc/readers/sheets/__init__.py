"""Reads price lists: the columns that a model asks for, from a CSV, TSV or .xlsx file, as exact values."""

from fdc.readers.sheets.lists import Cell, Entry, TableRow, read_catalogue, read_table
from fdc.readers.sheets.values import Column

__all__ = ["Cell", "Column", "Entry", "TableRow", "read_catalogue", "read_table"]
