"""The periods over which gas is delivered: months, quarters, seasons, years and runs of months."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from app.files.dates import full_year, month_of
from app.files.listings import MONTH_CODES

_YEAR = r"(?P<year>(?:20)?\d\d)"
_TO_THE_NEXT = r"(?:[-/](?:20)?\d\d)?"  # as in Winter 26/27
_STRIPS = [  # the first month, unless it is a quarter's, and the length
    (re.compile(pattern), first, months)
    for pattern, first, months in (
        (rf"q(?P<quarter>[1-4])[-/]?{_YEAR}", 0, 3),
        (rf"(?P<quarter>[1-4])q[-/]?{_YEAR}", 0, 3),
        (rf"{_YEAR}[-/]?q(?P<quarter>[1-4])", 0, 3),
        (rf"(?:summer|sum|su|sommer)-?{_YEAR}", 4, 6),
        (rf"(?:winter|win|wi)-?{_YEAR}{_TO_THE_NEXT}", 10, 6),
        (rf"(?:gasyear|gasyr|gy)-?{_YEAR}{_TO_THE_NEXT}", 10, 12),
        (rf"(?:calendar(?:year)?|cal|cy|year|yr|y|(?=20\d\d$))-?{_YEAR}", 1, 12),
    )
]
_CONTRACT = re.compile(rf"/?[A-Z]{{0,4}} ?([{MONTH_CODES}])(?:20)?(\d\d)(?:[. ][A-Z]+| \(.*\))?")
PROMPT = re.compile(r"(?:w?da|wd|we|bo[mw]|wdnw|[dmqsy][-+]\d+|.*(?:dayahead|withinday|weekend|balance|spot|cash).*)")


class Period(NamedTuple):
    start: date
    end: date  # the first day after it

    @classmethod
    def of_months(cls, start: date, months: int = 1) -> "Period":
        first = start.replace(day=1)
        return cls(first, first + relativedelta(months=months))

    @property
    def days(self) -> list[date]:
        return [self.start + timedelta(days=count) for count in range((self.end - self.start).days)]

    def __str__(self) -> str:
        last = self.end - timedelta(days=1)
        spell = "%Y-%m" if self.start.day == self.end.day == 1 else "%Y-%m-%d"
        return " to ".join(dict.fromkeys(day.strftime(spell) for day in (self.start, last)))


@lru_cache(maxsize=4096)
def period_in(cell: str) -> Period | None:
    """Summer is April to September, and a winter or a gas year is named for the October in which it starts."""
    if month := month_of(cell):
        return Period.of_months(month)
    text = re.sub(r"[\s'_.]", "", cell[:60].lower())
    is_a_code = re.fullmatch(r"Q(?:20)?\d\d", cell)  # August's
    for pattern, first, months in () if is_a_code else _STRIPS:
        if found := pattern.fullmatch(text):
            first = first or 3 * int(found["quarter"]) - 2
            return Period.of_months(date(full_year(found["year"]), first, 1), months)
    if code := _CONTRACT.fullmatch(cell.upper()):
        return Period.of_months(date(2000 + int(code[2]), MONTH_CODES.index(code[1]) + 1, 1))
    for mark in re.finditer(r"\s*(?:[-/\u2013]|\bto\b)\s*", cell[:60]):
        start, last = month_of(cell[: mark.start()]), month_of(cell[mark.end() :])
        if start and last and start <= last:
            return Period(start, Period.of_months(last).end)
    name, _, rest = cell[:80].partition(" ")  # as in Dutch TTF Gas Q3 26
    is_a_name = (
        name.isalpha() and not re.match("(?i)bal|bo[mqs]|week|w[ek]|rest|end", name) and not month_of(f"{name} 26")
    )
    return period_in(rest) if is_a_name and not rest.isdigit() else None
