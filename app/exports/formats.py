"""Tables as CSV or as a workbook. In both, a user's text stays text: a spreadsheet must never run it."""

import csv
import io

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from app.exports.tables import Cell, Table
from app.files.numbers import number_readings
from app.files.sheet import is_blank

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
_LEAST_WIDTH = 14


def as_csv(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_spelt, row) for row in (table.header, *table.rows))
    return text.getvalue()


def as_workbook(tables: dict[str, Table]) -> bytes:
    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.sheet_format.defaultColWidth = max(_LEAST_WIDTH, *map(len, table.header)) + 2
        for row in (table.header, *table.rows):
            sheet.append([_text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])
    packed = io.BytesIO()
    workbook.save(packed)
    return packed.getvalue()


def _spelt(cell: Cell) -> Cell:
    """An apostrophe keeps a cell that starts like a formula as text."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if not isinstance(cell, str):
        return cell
    is_formula = cell.startswith(("=", "+", "-", "@", "\t", "\r")) and not (number_readings(cell) or is_blank(cell))
    return f"'{cell}" if is_formula else cell


def _text_cell(sheet: object, text: str) -> object:
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text) or None)
    cell.data_type = "s"
    return cell
