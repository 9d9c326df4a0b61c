"""The visible sheets of an xlsx workbook."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any
from zipfile import ZipFile

from app.files.refusals import unreadable, unsettled
from app.files.sheet import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Row, Sheet, Stored, cell_of
from workers.problems import ProblemError

_MAX_UNPACKED = 100 * 2**20
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def workbook_sheets(data: bytes, wanted: str | None) -> list[Sheet]:
    if data.startswith(_OLD_EXCEL):
        raise unreadable("is an old xls workbook, or has a password; save it as a plain xlsx or as CSV")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            return list(_sheets(data, wanted))
    except ProblemError:
        raise
    except Exception:  # a damaged archive can fail in any of the layers below openpyxl
        raise unreadable("is a zip archive, but no whole xlsx workbook; save it again as xlsx or CSV") from None


def _sheets(data: bytes, wanted: str | None) -> Iterator[Sheet]:
    from openpyxl import load_workbook  # slow to import, and most files are text

    with ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED:
            raise unreadable(f"unpacks to more than {_MAX_UNPACKED // 2**20} MiB; save the one sheet as CSV")
        has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    if wanted is None:
        chosen = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
    elif not (chosen := [sheet for sheet in values.worksheets if sheet.title.casefold() == wanted.casefold()]):
        raise unsettled("sheet", f"the workbook has no sheet {wanted!r}", " or ".join(map(repr, values.sheetnames)))
    for sheet in chosen:
        rows = _cells(sheet)
        if formulas:  # one that was never calculated has no value, and stays as its text
            for cells, written in zip(rows, _cells(formulas[sheet.title]), strict=True):
                cells[:] = [cell or formula for cell, formula in zip(cells, written, strict=True)]
        filled = [Row(line, cells) for line, cells in enumerate(rows, start=1) if any(cells)]
        yield Sheet(filled, name=sheet.title, format="xlsx")


def _cells(sheet: Any) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = []
    count = 0
    for row in islice(sheet.iter_rows(), 2**20):
        rows.append([_text(cell) for cell in row[:MAX_COLUMNS]])
        count += len(rows[-1])
        if count > MAX_CELLS or (len(rows) > MAX_ROWS and any(rows[-1])):
            raise unreadable(f"has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells in sheet {sheet.title!r}")
    return rows


def _text(cell: Any) -> str:
    text = cell_of(cell.value)
    is_a_percentage = isinstance(text, Stored) and "%" in (cell.number_format or "")
    return Stored(f"{100 * cell.value:.15g}%") if is_a_percentage else text
