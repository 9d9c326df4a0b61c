"""What the titles around a sheet's tables say. A title holds for the rows below it, until another says otherwise."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import Any, NamedTuple

from app.files.blocks import MOST_ROWS_ABOVE, Section
from app.files.clock import day_of, instant, with_time
from app.files.convention import Convention
from app.files.dates import date_readings, dates_in, tenor_in_years
from app.files.expiries import named_month
from app.files.free_text import Phrase, phrases_in, ticker_in
from app.files.headings import EXERCISES, key_of
from app.files.labels import mentions
from app.files.numbers import number_readings
from app.files.options import Decimal, ReadingOptions
from app.files.refusals import quoted, unsettled
from app.files.sheet import Row, Sheet

_UNLABELLED = 100  # the rank of a fact in free text
_LABELLED = ("spot", "future", "valuation_date", "expiry", "rate", "dividend_yield", "forward", "ticker", "exercise")
# The option that settles each fact, where two titles disagree on it.
_OPTIONS = {name: name for name in ("spot", "valuation_date", "expiry", "rate", "dividend_yield")} | {"future": "spot"}


class Fact(NamedTuple):
    value: Any
    source: str  # its text and place, for a message
    rank: int

    @property
    def is_labelled(self) -> bool:
        return self.rank < _UNLABELLED


class Titles:
    """Also holds the sheet's decimal mark and order of dates, which its tables and titles share."""

    def __init__(self, sheet: Sheet, sections: list[Section], options: ReadingOptions) -> None:
        self.sheet = sheet
        usual: tuple[Decimal, ...] = ("point",) if sheet.separator == "," or sheet.format == "json" else ()
        self.decimal = Convention("decimal", number_readings, sheet, options.decimal, usual)
        self.date_order = Convention("date_order", date_readings, sheet, options.date_order)
        self.likely_day: date | None = None  # of the quotes, which settles a title's 11/8/23
        data = {id(row) for section in sections for row in section.rows}
        headers = {tuple(section.header.cells) for section in sections}
        self._groups: list[list[Row]] = [[]]  # the titles above each block of data, and then those below the last
        self._starts: list[int] = []  # the first line of each block
        for row in sheet.rows:
            if id(row) not in data:
                if tuple(row.cells) not in headers and len(self._groups[-1]) < 2 * MOST_ROWS_ABOVE:
                    self._groups[-1].append(row)
            elif self._groups[-1] or not self._starts:
                self._starts.append(row.line)
                self._groups.append([])
        self._facts: dict[str, list[Fact | None]] = {}
        self._values: dict[str, set[Any]] = {}

    def block_of(self, row: Row) -> int:
        return bisect_right(self._starts, row.line) - 1

    def above(self, row: Row) -> list[Row]:
        return self._groups[self.block_of(row)]

    def text_of(self, row: Row) -> str:
        return (" " if self.sheet.separator == " " else ", ").join(filter(None, row.cells))[:500]

    def fact(self, name: str, row: Row) -> Fact | None:
        """What the titles say of a row of data. A fact is read only when asked for, so no other can be in doubt."""
        return self._of_each_block(name)[self.block_of(row)]

    def values(self, name: str) -> set[Any]:
        """All that the titles say of a fact, anywhere in the sheet."""
        if name not in self._values:
            self._values[name] = {fact.value for fact in self._of_each_block(name) if fact}
        return self._values[name]

    def _of_each_block(self, name: str) -> list[Fact | None]:
        if name not in self._facts:
            self._facts[name] = self._by_block(name) or [None]
        return self._facts[name]

    def _by_block(self, name: str) -> list[Fact | None]:
        found = [self._in_group(name, group) for group in self._groups]
        surest = min((fact.rank for fact in found if fact), default=0)
        if name not in ("expiry", "days", "right"):
            found = [fact if fact and fact.rank == surest else None for fact in found]
        footer = found.pop()
        held = self._in_the_name(name) or (footer if name not in ("days", "right", "last_date") else None)
        facts = []
        for fact in found:
            held = fact or (held if name not in ("days", "forward") else None)
            facts.append(held)
        return facts

    def _in_the_name(self, name: str) -> Fact | None:
        """A sheet, or one of several files, may be named for its right or its expiry."""
        for title in filter(None, (self.sheet.name, self.sheet.file)):
            text = re.sub(r"\.\w+$|_", " ", title)
            for phrase in phrases_in(text, is_name=True):
                if phrase.fact == name and name in ("right", "last_date"):
                    return self._fact(name, phrase.text, phrase.context, f"in the name {quoted(title)}", _UNLABELLED)
        return None

    def _in_group(self, name: str, rows: list[Row]) -> Fact | None:
        facts = [*self._labelled(name, rows)] or [*self._unlabelled(name, rows)]
        surest = [fact for fact in facts if fact.rank == min(fact.rank for fact in facts)]
        if name in ("first_date", "last_date"):
            return (min if name == "first_date" else max)(surest, key=lambda fact: instant(fact.value), default=None)
        for other in surest[1:]:
            values = [day_of(fact.value) if isinstance(fact.value, date) else fact.value for fact in (surest[0], other)]
            if values[0] != values[1] and name in _OPTIONS and other.is_labelled:
                cause = f"the file gives both {surest[0].source} and {other.source} as the {name.replace('_', ' ')}"
                raise unsettled(_OPTIONS[name], cause)
            if values[0] != values[1]:
                return surest[-1] if name in ("right", "expiry", "days") else None
        return surest[0] if surest else None

    def _labelled(self, name: str, rows: list[Row]) -> Iterator[Fact]:
        if name not in _LABELLED or (self.sheet.format == "json" and name in ("rate", "dividend_yield")):
            return  # in JSON, no sign tells 0.5% from 0.5
        for rank, row, texts in mentions(rows, name):
            read = partial(self._fact, name, context=self.text_of(row), place=self.sheet.at(row), rank=rank)
            if fact := next(filter(None, map(read, texts)), None):
                yield fact

    def _unlabelled(self, name: str, rows: list[Row]) -> Iterator[Fact]:
        for row in rows:
            is_pair = self.sheet.format == "json" and len(row.cells) == 2
            phrases: list[Phrase] = [] if is_pair else phrases_in(self.text_of(row))
            for phrase in phrases:
                if phrase.fact == name and (
                    fact := self._fact(name, phrase.text, phrase.context, self.sheet.at(row), _UNLABELLED)
                ):
                    yield fact

    def _fact(self, name: str, text: str, context: str, place: str, rank: int) -> Fact | None:
        readers: dict[str, Callable[[], Any]] = {
            "valuation_date": lambda: self._moment(text, context, place),
            "first_date": lambda: self._moment(text, "", place),
            "last_date": lambda: self._moment(text, "", place) or named_month(text),
            "expiry": lambda: self._moment(text, "", place) or tenor_in_years(text) or named_month(text),
            "ticker": lambda: ticker_in(text),
            "exercise": lambda: EXERCISES.get(key_of(text)),
            "right": lambda: text,
        }
        value = readers[name]() if name in readers else self.decimal.reader(())(text, place)
        return None if value is None else Fact(value, f"{quoted(text)} {place}", rank)

    def _moment(self, text: str, context: str, place: str) -> date | None:
        """`context` may have the time of day, if the text does not."""
        if not date_readings(text) and re.match(r"\d\d?:\d\d", text) and (inner := dates_in(text)):
            context, text = text, inner[0][0]  # the time comes first
        near = {day for day in date_readings(text).values() if self.likely_day and abs(day - self.likely_day).days < 5}
        day = near.pop() if len(near) == 1 else self.date_order.reader(())(text, place)
        if day is None:
            return None
        moment = with_time(day, text)
        return with_time(day, f" {context}") if moment is day else moment
