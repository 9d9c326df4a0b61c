"""A monthly gas forward curve, as `market.forward_curve` of /price/storage takes it."""

import re
from datetime import date
from itertools import pairwise
from typing import Any

from app.files.dates import date_readings, month_of
from app.files.headings import Vocabulary
from app.files.options import ReadingOptions, unreadable
from app.files.sheet import Row, is_blank
from app.files.table import Table, find_table
from engine.schema.file_reading import FileReading

# A future's expiry is in the month before its delivery, so that heading is not among these.
_VOCABULARY = Vocabulary(
    {
        "delivery": "deliverymonth delivery deliverystart deliverydate deliveryperiod contractmonth month period "
        "contract symbol ticker code date",
        "price": "settle settlement settlementprice price forward forwardprice futuresprice mid last lastprice close "
        "priorsettle",
        "updated": "lastupdate lastupdated updated updatedat lasttradetime timestamp",
    }
)
_MONTH_CODES = "FGHJKMNQUVXZ"


def read_forward_curve(data: bytes, options: ReadingOptions) -> tuple[list[dict[str, Any]], FileReading]:
    """The months in order, as JSON."""
    table, _ = find_table(data, options, _is_header, wanted="a delivery month (or a contract code) and a price")
    columns = table.columns(_VOCABULARY)
    for meaning in ("delivery", "price"):
        table.keep_rows([not is_blank(cell) for cell in table.cells(columns[meaning])], f"It has no {meaning}.")
    if not table.rows:
        raise unreadable(f"has no prices below line {table.header.line}")
    months = _months(table, columns["delivery"])
    rows = sorted(zip(months, table.rows, table.numbers(columns["price"]), strict=True), key=lambda row: row[0])
    for (month, row, _), (later, later_row, _) in pairwise(rows):
        if later == month:
            raise unreadable(f"has {month:%Y-%m} on lines {row.line} and {later_row.line}; give one price a month")
        if 12 * (later.year - month.year) + later.month - month.month > 1:
            table.notes.append(f"Months are missing after {month:%Y-%m}, whose price holds until {later:%Y-%m}.")
    for _, row, price in rows:
        if not price or price < 0:
            raise unreadable(f"has the price {price:g} on line {row.line}; prices must be positive, or blank")
    if "updated" in columns:
        _note_stale_prices(table, months, columns["updated"])
    curve = [{"delivery": f"{month:%Y-%m}", "price": price} for month, _, price in rows]
    return curve, table.reading("rows", columns)


def _is_header(row: Row, _: Row) -> bool:
    return _VOCABULARY.columns_in(row).keys() >= {"delivery", "price"}


def _months(table: Table, column: int) -> list[date]:
    read_date = table.date_order.reader(table.cells(column))

    def read(cell: str, place: str) -> date | None:
        if month := month_of(cell):
            return month
        if code := re.fullmatch(rf"[A-Z]{{0,4}} ?([{_MONTH_CODES}])(?:20)?(\d\d)(?:[. ][A-Z]+)?", cell.upper()):
            return date(2000 + int(code[2]), _MONTH_CODES.index(code[1]) + 1, 1)
        # A spreadsheet turns a month into its first day, which settles 01/09/2026.
        day = next((day for day in date_readings(cell).values() if day.day == 1), None) or read_date(cell, place)
        return day and day.replace(day=1)

    return [month for month in table.read(column, read, "a month, such as 2026-09, Sep-26 or NGU26") if month]


def _note_stale_prices(table: Table, months: list[date], column: int) -> None:
    """The times are only advice, so any that cannot be read for sure is passed over."""
    days = [set(date_readings(cell).values()) for cell in table.cells(column)]
    updated = {month: min(found) for month, found in zip(months, days, strict=True) if len(found) == 1}
    latest = max(updated.values(), default=date.min)
    if stale := [f"{month:%Y-%m}" for month in sorted(updated) if updated[month] < latest]:
        table.notes.append(f"These prices are older than {latest}, and may be stale: {', '.join(stale)}.")
