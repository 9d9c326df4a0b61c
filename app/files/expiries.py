"""Expiries, which come as dates, months, tenors, or numbers of years or days."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta

from app.files.clock import with_time
from app.files.convention import Convention
from app.files.dates import date_readings, dates_in, in_years, month_of, tenor_in_years
from app.files.options import DateOrder, Decimal
from app.files.refusals import quoted, unreadable

Expiry = float | date

_MOST_WHOLE_YEARS = 10  # whole numbers beyond this are as likely to be days or months


class Month(date):
    """The first day of a month, for an expiry whose day is not given."""

    def __str__(self) -> str:
        return self.strftime("%B %Y")

    def holds(self, day: date) -> bool:
        return (day.year, day.month) == (self.year, self.month)

    @property
    def third_friday(self) -> date:
        return date(self.year, self.month, 15) + timedelta(days=(4 - self.weekday()) % 7)


def named_month(cell: str) -> Month | None:
    """Not 2026.5 or 1.2026, which are numbers."""
    first = None if re.fullmatch(r"\d*\.\d*", cell) else month_of(cell)
    return Month(first.year, first.month, 1) if first else None


def unit_in(heading: str, meaning: str) -> str | None:
    """`d`, `w`, `m` or `y`, if the heading says so."""
    named = re.search(r"day|week|month|year|(?<=\()[dwmy](?=\))|yr", heading.lower())
    return named[0][0] if named else "d" if meaning == "days" else None


def expiry_reader(
    dates: Convention[DateOrder, date], numbers: Convention[Decimal, float], cells: Sequence[str], unit: str | None
) -> Callable[[str, str], Expiry | None]:
    """For the cells of one column. A bare number is in `unit`, or else in years."""
    read_date, read_number = dates.reader(cells), numbers.reader(cells)
    counts = [count for cell in set(cells) if not date_readings(cell) for count in numbers.readings(cell).values()]
    is_vague = not unit and all(count.is_integer() for count in counts)

    def read(cell: str, place: str) -> Expiry | None:
        if (found := tenor_in_years(cell)) is not None:
            return found
        text = cell if date_readings(cell) or len(inner := dates_in(cell)) != 1 else inner[0][0]  # 17 APR 26 (32)
        if date_readings(text):
            day = read_date(text, place)
            return day and with_time(day, text)
        if month := named_month(cell):
            return month
        number = read_number(cell, place)
        if number is not None and is_vague and number > _MOST_WHOLE_YEARS:
            raise unreadable(
                f"has the expiry {quoted(cell)} {place} which could be days, months or years; "
                f"put the unit in the heading, as in 'expiry (days)', or in each cell, as in {number:g}D"
            )
        return None if number is None else in_years(number, unit or "y")

    return read


def units_that_fit(count: float, unit: str | None, days: float) -> list[str]:
    """Those in which a count can be a span of calendar days. Days may be trading days, from a weekend or the like."""
    spans = {name: 365 * in_years(count, name) for name in unit or "dywm"}
    slack = {"d": 4, "y": 4, "w": 7, "m": 16}
    return [
        name
        for name, span in spans.items()
        if (0.66 if name == "d" else 0.96) * days - slack[name] <= span <= 1.04 * days + slack[name]
    ]


def is_expiry(cell: str) -> bool:
    """As far as a cell can show by itself."""
    return bool(dates_in(cell) or named_month(cell) or tenor_in_years(cell)) or (
        len(cell) == 8 and bool(date_readings(cell))
    )
