"""A gas forward curve by month, as `market.forward_curve` of /price/storage takes it."""

import re
from collections import Counter
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

from app.files.column_map import spelt
from app.files.contents import any_of, columns_holding, mostly
from app.files.dates import date_readings, is_written_date
from app.files.headings import Vocabulary, key_of
from app.files.numbers import is_number
from app.files.options import ReadingOptions
from app.files.periods import PROMPT, Period, period_in
from app.files.refusals import unreadable, unsettled
from app.files.sheet import File, Row, is_blank
from app.files.source import reading_of
from app.files.strips import Strip, monthly_prices
from app.files.table import Table
from app.files.tables import Wanted, find_tables, require_one_sheet
from engine.schema.file_reading import FileReading

_VOCABULARY = Vocabulary(
    {
        "delivery": "deliverymonth delivery deliverystart deliverydate deliveryday deliveryperiod contractmonth "
        "month period strip marketstrip contract product symbol ticker code gasday startdate start from day date",
        "end": "deliveryend enddate end to",
        "price": "settle settlement settlementprice price forward forwardprice futuresprice mid",
        "bid": "bid bidprice",
        "ask": "ask askprice offer",
        "last": "last lastprice close priorsettle",
        "updated": "lastupdate lastupdated updated updatedat lasttradetime timestamp",
    }
)
_NO_DELIVERY = re.compile("exp|matur|trade|last")  # a future expires in the month before its delivery
_LONGEST_CLOSURE = 4  # days of a long weekend, for which a daily price holds


def read_forward_curve(data: bytes, options: ReadingOptions) -> tuple[list[dict[str, Any]], FileReading]:
    """The months in order, as JSON."""
    wanted = Wanted(
        "a delivery period (or a contract code) and a price", {"rows": _is_header}, _VOCABULARY.meanings, _draft
    )
    tables = [table for table, _ in find_tables([File("", data)], options, wanted)]
    require_one_sheet(tables)
    strips = [strip for table in tables for strip in _strips(table)]
    if not strips:
        raise unreadable(f"has no prices below line {tables[0].header.line}")
    first: dict[Period, tuple[Strip, int]] = {}
    for strip, row in strips:
        other, line = first.setdefault(strip.period, (strip, row.line))
        if other.price != strip.price:
            raise unreadable(f"has {strip.period} on lines {line} and {row.line}; give one price for each period")
    prices = monthly_prices([strip for strip, _ in first.values()], tables[0].notes)
    for month, later in pairwise(prices):
        if Period.of_months(month).end < later:
            tables[0].notes.add(f"Months are missing after {month:%Y-%m}, whose price holds until {later:%Y-%m}.")
    curve = [{"delivery": f"{month:%Y-%m}", "price": price} for month, price in prices.items()]
    return curve, reading_of(tables, "rows")


def _is_header(headings: list[str], below: list[Row]) -> bool:
    meanings = {_VOCABULARY.meaning(heading) for heading in headings if ":" not in heading}
    has_periods = any(period_in(cell) and not is_number(cell) for row in below[:1] for cell in row.cells)
    if meanings & {"price", "last", "ask"}:
        return "delivery" in meanings or has_periods
    is_wordy = not any(is_number(heading) or period_in(heading) for heading in headings)
    has_dates = "delivery" in meanings and any(is_written_date(cell) for row in below[:1] for cell in row.cells)
    return (has_periods or has_dates) and is_wordy and sum(map(bool, headings)) > 1


def _draft(table: Table) -> dict[str, int | None]:
    columns = _columns(table)
    return {name: columns.get(name) for name in ("delivery", "price")}


def _columns(table: Table) -> dict[str, int]:
    """A column of periods is the delivery whatever its heading, unless dates are headed as that."""
    is_a_time = any_of(lambda cell: period_in(cell) or date_readings(cell))
    columns = table.columns(_VOCABULARY, {"delivery": is_a_time, "end": is_a_time})
    named = columns_holding(table, mostly(lambda cell: period_in(cell) and not is_number(cell)), columns.values())
    named = [column for column in named if not _NO_DELIVERY.search(key_of(table.headings[column]))]
    is_vague = "delivery" not in columns or (
        key_of(table.headings[columns["delivery"]]) in ("date", "day") and not table.is_chosen(columns["delivery"])
    )
    if named and is_vague:
        columns["delivery"] = named[0]
    sources = [["price"], ["bid", "ask"], ["last"]]
    kept = next((names for names in sources if all(n in columns and table.sample(columns[n]) for n in names)), None)
    if kept is None and "price" not in columns:
        numbers = columns_holding(table, mostly(is_number), columns.values())
        if len(numbers) == 1 and not re.search("vol|interest|ch|size", key_of(table.headings[numbers[0]])):
            columns["price"] = numbers[0]
    unused = {"price", "bid", "ask", "last"} - set(kept or ["price"])
    return {name: column for name, column in columns.items() if name not in unused}


def _strips(table: Table) -> list[tuple[Strip, Row]]:
    columns = table.used = _columns(table)
    priced = [columns[name] for name in ("price", "bid", "ask", "last") if name in columns]
    if not table.rows:
        return []
    if not priced or "delivery" not in columns:
        lacking = "deliveries" if priced else "prices"
        raise unsettled("columns", f"no column is known to hold the {lacking}", spelt(table.header, _draft(table)))
    delivery = columns["delivery"]
    table.keep_rows([not is_blank(cell) for cell in table.cells(delivery)], "It has no delivery.")
    table.keep_rows(
        [not any(is_blank(row.cell(column)) for column in priced) for row in table.rows], "It has no price."
    )
    is_dated = [
        not PROMPT.fullmatch(re.sub(r"(?<=[a-z])[- /](?=[a-z])| ", "", cell.lower())) for cell in table.cells(delivery)
    ]
    table.keep_rows(is_dated, "Its delivery is counted from the day of the quotes, and has no date.")
    periods = _periods(table, columns)
    strips = []
    for row, period, *sides in zip(table.rows, periods, *map(table.numbers, priced), strict=True):
        if min(sides) <= 0:
            raise unreadable(f"has the price {min(sides):g} {table.sheet.at(row)}; prices must be positive, or blank")
        name = row.cell(delivery) if period_in(row.cell(delivery)) == period else str(period)
        strips.append((Strip(period, sum(sides) / len(sides), name, table.sheet.at(row)), row))
    if "updated" in columns:
        _note_stale_prices(table, periods, columns["updated"])
    return strips


def _periods(table: Table, columns: dict[str, int]) -> list[Period]:
    starts = _times(table, columns["delivery"])
    ends = _times(table, columns["end"]) if "end" in columns else [None] * len(starts)
    days = sorted({start for start, end in zip(starts, ends, strict=True) if isinstance(start, date) and end is None})
    is_daily = max(Counter(day.replace(day=1) for day in days).values(), default=0) > 1
    if is_daily:
        table.notes.add("Prices by the day were averaged to months. A day with none has that of the day before.")
    following = dict(pairwise(days))
    periods = []
    for row, start, end in zip(table.rows, starts, ends, strict=True):
        assert start is not None
        if end is not None:
            periods.append(_between(start, end, table.sheet.at(row)))
        elif isinstance(start, Period):
            periods.append(start)
        elif is_daily:
            gap = (following.get(start, start) - start).days
            periods.append(Period(start, start + timedelta(days=gap if 0 < gap <= _LONGEST_CLOSURE else 1)))
        else:
            periods.append(Period.of_months(start))
    return periods


def _between(start: Period | date, end: Period | date, place: str) -> Period:
    """The end may be the last day, or the first after it."""
    first = start.start if isinstance(start, Period) else start
    after = end.end if isinstance(end, Period) else end
    if after.day != 1 or after == first:
        after += timedelta(days=1)
    if not 0 < (after - first).days <= 3660:
        raise unreadable(f"has a delivery {place} that ends before it starts, or over ten years later; correct it")
    return Period(first, after)


def _times(table: Table, column: int) -> list[Period | date | None]:
    cells = table.cells(column)
    read_date = table.date_order.reader(cells)
    # A spreadsheet turns a month into its first day, which settles 01/09/2026.
    firsts = {
        cell: [day for day in date_readings(cell).values() if day.day == 1] for cell in cells if date_readings(cell)
    }
    are_months = all(firsts.values())

    def read(cell: str, place: str) -> Period | date | None:
        return period_in(cell) or (firsts[cell][0] if are_months and cell in firsts else read_date(cell, place))

    return table.read(column, read, "a period, such as 2026-09, Sep-26, NGU26, Q4 26, Winter 26 or Cal 27")


def _note_stale_prices(table: Table, periods: list[Period], column: int) -> None:
    """The times are only advice, so any that cannot be read for sure is passed over."""
    days = [set(date_readings(cell).values()) for cell in table.cells(column)]
    updated = {period: min(found) for period, found in zip(periods, days, strict=True) if len(found) == 1}
    latest = max(updated.values(), default=date.min)
    if stale := [str(period) for period in sorted(updated) if updated[period] < latest]:
        table.notes.add(f"These prices are older than {latest}, and may be stale: {', '.join(stale)}.")
