"""Columns that chains of any layout may have, read as values."""

import re
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any

from app.files.clock import with_time
from app.files.contents import strike_and_right, ticker_of
from app.files.dates import date_readings
from app.files.expiries import Expiry, expiry_reader
from app.files.numbers import hundredth
from app.files.refusals import quoted, unsettled
from app.files.symbols import Symbol
from app.files.table import Columns, Table

PERCENT_ABOVE = 3.0  # a typical volatility over this is a percentage
_MARKET = ("spot", "spot_bid", "spot_ask", "future", "rate", "dividend_yield", "forward")
_IN_TICKS = re.compile(r"(\d*)['-](\d\d?)s?")


def as_decimals(table: Table, vols: list[float | None]) -> list[float | None]:
    if median([vol for vol in vols if vol] or [0]) <= PERCENT_ABOVE:
        return vols
    table.notes.add(f"Volatilities were read as percentages, as most are above {PERCENT_ABOVE:g}.")
    return [vol and hundredth(vol) for vol in vols]


def facts_in(table: Table, columns: Columns) -> list[dict[str, Any]]:
    """What each row says of the market and the underlying."""
    facts: dict[str, list[Any]] = {name: table.numbers(columns[name]) for name in _MARKET if name in columns}
    for name in ("root", "underlying"):
        if name in columns:
            facts[name] = [ticker or None for ticker in table.read(columns[name], lambda c, _: ticker_of(c) or "", "")]
    if dated := next((name for name in ("valuation_date", "traded_at") if name in columns), None):
        facts[dated] = table.read(columns[dated], table.moment_reader(columns[dated]), "a date")
        if "time_of_day" in columns:
            clocks = table.cells(columns["time_of_day"])
            facts[dated] = [day and with_time(day, clock) for day, clock in zip(facts[dated], clocks, strict=True)]
    return table.by_row(facts)


def amount_reader(table: Table, column: int, ticks: int | None) -> Callable[[str, str], float | None]:
    """Of prices and strikes, which may be in points and ticks, and may have a right after them."""
    read_number = table.number_reader(column, [strike_and_right(cell)[0] for cell in set(table.cells(column))])

    def read(cell: str, place: str) -> float | None:
        text = strike_and_right(cell)[0]
        if not (found := _IN_TICKS.fullmatch(text)) or cell.startswith("-"):
            return read_number(text, place)
        if not ticks or int(found[2]) >= ticks:
            raise unsettled("ticks", f"{quoted(cell)} {place} is in points and ticks", "the ticks in a point")
        return int(found[1] or 0) + int(found[2]) / ticks

    return read


def expiries_in(table: Table, column: int, meaning: str, symbols: Sequence[Symbol | None] = ()) -> list[Expiry | None]:
    """A row's symbol settles its 03/04/2026."""
    cells = table.cells(column)
    unit = table.unit_of_time(column, meaning)
    read = expiry_reader(table.date_order, table.decimal, cells, unit)
    hints = {cell: symbol.expiry for cell, symbol in zip(cells, symbols, strict=False) if symbol}

    def settled(cell: str, place: str) -> Expiry | None:
        days = set(date_readings(cell).values())
        return hints[cell] if len(days) > 1 and hints.get(cell) in days else read(cell, place)

    if not unit and all(map(str.isdigit, sample := table.sample(column))) and not any(map(date_readings, sample)):
        table.has_vague_years = True
        table.notes.add(f"The whole numbers under {quoted(table.header.cell(column))} were read as years.")
    return table.read(column, settled, "a date, a tenor or a number of years")
