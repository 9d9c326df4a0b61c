"""Expiries, which come as dates, tenors, or numbers of years or days."""

import re
from collections.abc import Callable, Sequence
from datetime import date

from app.files.dates import date_readings, in_years, tenor_in_years
from app.files.options import quoted, unreadable
from app.files.table import Table

Expiry = float | date

_MOST_WHOLE_YEARS = 10  # whole numbers beyond this are as likely to be days or months


def expiry_reader(
    table: Table, cells: Sequence[str], heading: str, meaning: str
) -> Callable[[str, str], Expiry | None]:
    """For cells under a heading whose `meaning` is expiry, years or days. A unit in the heading comes first."""
    named = re.search(r"day|week|month|year|(?<=\()[dwmy](?=\))|yr", heading.lower())
    unit = named[0][0] if named else {"years": "y", "days": "d"}.get(meaning)
    read_date, read_number = table.date_order.reader(cells), table.decimal.reader(cells)
    numbers = [number for cell in cells if not date_readings(cell) for number in table.decimal.readings(cell).values()]
    is_vague = not named and meaning != "days" and all(number.is_integer() for number in numbers)

    def read(cell: str, place: str) -> Expiry | None:
        if (found := tenor_in_years(cell)) is not None:
            return found
        if date_readings(cell):
            return read_date(cell, place)
        number = read_number(cell, place)
        if number is not None and is_vague and number > _MOST_WHOLE_YEARS:
            raise unreadable(
                f"has the expiry {quoted(cell)} {place} which could be days, months or years; "
                f"put the unit in the heading, as in 'expiry (days)', or in each cell, as in {number:g}D"
            )
        return None if number is None else in_years(number, unit or "y")

    return read


def expiries_in(table: Table, column: int, meaning: str, hints: Sequence[date | None]) -> list[Expiry | None]:
    """`hints` has each row's expiry from its symbol, which settles a date that could be read in two ways."""
    cells = table.cells(column)
    read = expiry_reader(table, cells, table.header.cell(column), meaning)
    readings = ((cell, hint, set(date_readings(cell).values())) for cell, hint in zip(cells, hints, strict=True))
    settled = {cell: hint for cell, hint, dates in readings if len(dates) > 1 and hint in dates}
    return table.read(column, lambda cell, place: settled.get(cell) or read(cell, place), "a date, a tenor or years")
