"""Dates, months and tenors as people spell them."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import ClassVar

from dateutil import parser

from app.files.options import DateOrder

ORDERS: tuple[DateOrder, ...] = ("day_first", "month_first", "year_first")

_CLOCK = re.compile(r"(?:(?<=\d)T|,?\s+(?:at\s+|@\s*)?)\d{1,2}:\d\d.*$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+", re.IGNORECASE)
_DIGITS = re.compile(r"(\d{1,4})\s*([-/.年])\s*(\d{1,2})\s*[-/.月]\s*(\d{1,4})[.日]?", re.ASCII)
_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)\s*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)", re.IGNORECASE)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)
_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1)


class _Months(parser.parserinfo):  # type: ignore[misc]
    """English, German, French, Spanish and Italian, without accents."""

    MONTHS: ClassVar = [
        tuple(names.split())
        for names in (
            "jan january januar janv janvier ene enero gen gennaio",
            "feb february februar fev fevr fevrier febrero febbraio",
            "mar march marz mrz mars marzo",
            "apr april avr avril abr abril aprile",
            "may mai mayo mag maggio",
            "jun june juni juin junio giu giugno",
            "jul july jly juli juil juillet julio lug luglio",
            "aug august aout ago agosto",
            "sep sept september septembre septiembre set settembre",
            "oct october okt oktober octobre octubre ott ottobre",
            "nov november novembre noviembre",
            "dec december dez dezember decembre dic diciembre dicembre",
        )
    ]


_MONTHS = _Months()
_MONTH = "(?:" + "|".join(name for names in _Months.MONTHS for name in names) + "|märz|févr|août|déc)(?![a-z])"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"'?(?:(?:19|20)\d\d|\d\d)(?![\d:]|\.\d)"
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.:/])(?:\d{4}([-/.])\d\d?\1\d\d?(?!\d)"
    rf"|\d\d?([-/.])\d\d?\2{_YEAR}"
    rf"|{_DAY}\.?[- ]?{_MONTH}\.?[-, ]*{_YEAR}"
    rf"|(?<![a-z]){_MONTH}\.?[- ]?{_DAY}[-, ]+{_YEAR})",
    re.IGNORECASE,
)


@lru_cache(maxsize=4096)
def date_readings(cell: str) -> dict[DateOrder, date]:
    """The cell's date under each order that it fits: none for other text, and two that differ for 03/04/2026."""
    text = _WEEKDAY.sub("", _CLOCK.sub("", _plain(cell)))
    if digits := _DIGITS.fullmatch(text):
        return _in_each_order(digits[1], digits[3], digits[4], digits[2])
    found = None
    with suppress(ValueError, OverflowError):
        if _NUMBER.fullmatch(text):
            found = _counted(int(re.split("[.,]", text)[0]))
        elif any(_MONTHS.month(word) for word in re.findall("[a-zA-Z]+", text)):
            # dateutil fills what is missing from a default, so two defaults show whether anything was.
            first, second = (
                parser.parse(text, _MONTHS, default=datetime(year, month, month), ignoretz=True).date()
                for year, month in ((2000, 1), (2004, 3))
            )
            found = first if first == second else None
    return dict.fromkeys(ORDERS, found) if found and 1900 < found.year < 2200 else {}


def is_written_date(cell: str) -> bool:
    """A date that could not as well be a strike or a volume."""
    return (len(cell) == 8 or not _NUMBER.fullmatch(cell)) and bool(date_readings(cell))


def dates_in(text: str) -> list[re.Match[str]]:
    """Those that stand among other words."""
    return [found for found in _DATE_IN_TEXT.finditer(text[:500]) if date_readings(found[0])]


@lru_cache(maxsize=4096)
def month_of(cell: str) -> date | None:
    """The first day of 2026-09, 09/2026, 202609, Sep-26 or September 2026."""
    text = _plain(cell)
    if found := re.fullmatch(r"(?P<year>(?:19|20)\d\d)(?:[-/.mM](?P<month>\d\d?)|(?P<packed>\d\d))", text):
        year, month = found["year"], int(found["month"] or found["packed"])
    elif found := re.fullmatch(r"(\d\d?)[-/.]((?:19|20)\d\d)", text):
        year, month = found[2], int(found[1])
    elif found := re.fullmatch(r"([a-zA-Z]+)[-/. ']*(\d\d|(?:19|20)\d\d)", text):
        year, month = found[2], _MONTHS.month(found[1]) or 0
    else:
        return None
    return date(full_year(year), month, 1) if 1 <= month <= 12 else None


def tenor_in_years(cell: str) -> float | None:
    found = _TENOR.fullmatch("1D" if cell.upper() in ("ON", "O/N") else cell[:40])  # overnight
    return in_years(float(found[1].replace(",", ".")), found[2][0].lower()) if found else None


def in_years(count: float, unit: str) -> float:
    """By division, so that 14 days are the very number that two dates 14 days apart give."""
    return {"d": count / 365, "w": 7 * count / 365, "m": count / 12, "y": count}[unit]


def _plain(cell: str) -> str:
    letters = unicodedata.normalize("NFKD", cell[:80]).replace("\u2013", "-").removeprefix("'")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _in_each_order(first: str, second: str, third: str, mark: str) -> dict[DateOrder, date]:
    """Dots go with the day first, and only dashes with a short year first."""
    layouts: dict[DateOrder, tuple[str, str, str]] = {"day_first": (third, second, first)}
    if len(first) == 4 or mark == ".":
        layouts = dict.fromkeys(ORDERS, (first, second, third) if len(first) == 4 else (third, second, first))
    else:
        layouts["month_first"] = third, first, second
        if mark == "-" and len(first) == len(third) == 2:
            layouts["year_first"] = first, second, third
    readings = {}
    for order, (year, month, day) in layouts.items():
        with suppress(ValueError):
            if len(year) in (2, 4) and 1900 < full_year(year) < 2200:
                readings[order] = date(full_year(year), int(month), int(day))
    return readings


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 80 else 1900)


def _counted(number: int) -> date | None:
    """A spreadsheet's serial number, YYYYMMDD, or Unix time."""
    if 20_000 < number < 80_000:
        return _EXCEL_EPOCH + timedelta(days=number)
    if 19_000_000 < number < 22_000_000:
        return date(number // 10_000, number // 100 % 100, number % 100)
    return _UNIX_EPOCH + timedelta(seconds=unix_seconds(number)) if number > 5e8 else None


def unix_seconds(number: int) -> int:
    """From seconds, or thousandths, millionths or billionths of one."""
    while number > 5e11:
        number //= 1000
    return number
