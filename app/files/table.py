"""A table's columns: which has each meaning, and their cells as numbers, dates and words."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from itertools import islice
from statistics import median
from typing import Any, TypeVar

from app.files.blocks import Section
from app.files.clock import with_time
from app.files.column_map import Chosen, spelt
from app.files.expiries import unit_in
from app.files.headings import Vocabulary, key_of, says_percent, unit_of
from app.files.numbers import has_a_number, hundredth, number_readings
from app.files.refusals import quoted, unreadable
from app.files.sheet import Row, is_blank
from app.files.titles import Titles

_SAMPLE = 200
_ROUNDABOUT_UNIT = re.compile(r"%|perc|pct|btc|eth|coin|contract|lot|tick|pip|cent|bp")

Value = TypeVar("Value")
Columns = dict[str, int]  # by meaning
Checks = Mapping[str, Callable[[list[str]], bool]]  # by meaning: whether a sample of a column's cells could have it


class Notes(list[str]):
    """What a reader inferred. Each is said once, however many tables it holds for."""

    def add(self, note: str) -> None:
        if note not in self:
            self.append(note)


class Table:
    """`header` is as written, and `headings` has the user's meanings in place of the headings that they are for."""

    def __init__(self, section: Section, titles: Titles, notes: Notes) -> None:
        self.header = section.header
        self.headings = section.headings
        self.above = section.above
        self.rows = list(section.rows)
        self.skipped = section.skipped
        self.titles = titles
        self.notes = notes
        self.sheet = titles.sheet
        self.decimal = titles.decimal
        self.date_order = titles.date_order
        self.used: dict[str, int] = {}  # the column of each meaning, for the account
        self.has_vague_years = False  # whole numbers with no unit were taken for years

    def skip(self, row: Row, reason: str) -> None:
        self.skipped.append((row, reason))

    def keep_rows(self, wanted: Sequence[object], reason: str) -> None:
        rows = self.rows
        self.rows = []
        for row, is_wanted in zip(rows, wanted, strict=True):
            if is_wanted:
                self.rows.append(row)
            else:
                self.skip(row, reason)

    def candidates(
        self, vocabulary: Vocabulary, checks: Checks, headings: Iterable[tuple[int, str]] | None = None
    ) -> dict[str, list[int]]:
        """For each meaning, the columns with the surest heading among those whose cells bear it out."""
        found = {}
        headed = enumerate(self.headings) if headings is None else headings
        for meaning, groups in vocabulary.candidates(headed, self._holds_numbers).items():
            check = checks.get(meaning, lambda _: True)
            fitting = [[c for c in group if self.is_chosen(c) or check(self.sample(c))] for group in groups]
            filled = [group for group in fitting if any(map(self.sample, group))]
            if best := next(filter(None, filled + fitting), None):
                found[meaning] = best
        return found

    def columns(self, vocabulary: Vocabulary, checks: Checks) -> dict[str, int]:
        return self.one_each(self.candidates(vocabulary, checks))

    def one_each(self, candidates: Mapping[str, list[int]]) -> dict[str, int]:
        return {meaning: self._only_column(meaning, columns) for meaning, columns in candidates.items()}

    def _only_column(self, meaning: str, columns: list[int]) -> int:
        """Two columns for one thing must agree, as they stand or in different units."""
        first, *others = sorted(columns, key=lambda c: bool(_ROUNDABOUT_UNIT.search(unit_of(self.header.cell(c)))))
        for other in others:
            heading, rival = self.header.cell(first), self.header.cell(other)
            if key_of(heading) != key_of(rival) or not self.sample(other):  # as bid_1545 and bid_eod
                continue
            if unit_of(heading) != unit_of(rival) and self.ratio(other, first):
                continue
            for row in self.rows:
                if row.cell(first) != row.cell(other):
                    remedy = f"remove one, or set columns (--columns) to {spelt(self.header, {meaning: first})}"
                    raise unreadable(
                        f"has two columns headed {quoted(heading)}, which differ {self.sheet.at(row)}; {remedy}"
                    )
        return first

    def ratio(self, column: int, other: int) -> float | None:
        """Of two columns of numbers, if one is the other in another unit."""
        for mark in ("point", "comma"):
            pairs = (
                (number_readings(row.cell(column)).get(mark), number_readings(row.cell(other)).get(mark))
                for row in self.rows[:_SAMPLE]
            )
            ratios = [top / bottom for top, bottom in pairs if top and bottom]
            if ratios and sum(abs(ratio / (median(ratios) or 1) - 1) < 0.05 for ratio in ratios) >= 0.8 * len(ratios):
                return median(ratios)
        return None

    def _holds_numbers(self, column: int) -> bool:
        return has_a_number(self.sample(column))

    def is_chosen(self, column: int) -> bool:
        return isinstance(self.headings[column], Chosen)

    def free_columns(self, taken: Iterable[int] = ()) -> list[int]:
        """Those that may be known by their contents."""
        return sorted({column for column in range(len(self.headings)) if not self.is_chosen(column)} - set(taken))

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Cells that are not blank, from all down the column."""
        spread = [row.cell(column) for row in self.rows[:: len(self.rows) // _SAMPLE | 1]]
        if filled := [cell for cell in spread if not is_blank(cell)]:
            return filled
        sparse = (cell for row in self.rows if (cell := row.cell(column)) and not is_blank(cell))
        return list(islice(sparse, _SAMPLE))

    def place(self, row: Row, column: int) -> str:
        heading = self.header.cell(column) if row is not self.header else ""
        return f"{self.sheet.at(row)}, " + (f"under {quoted(heading)}," if heading else f"in column {column + 1},")

    def read(self, column: int, convert: Callable[[str, str], Value | None], kind: str) -> list[Value | None]:
        """None for a blank. `convert` takes a cell and its place, and gives None for what is not `kind`."""
        known: dict[tuple[type, str], Value | None] = {}
        values: list[Value | None] = []
        for row in self.rows:
            cell = row.cell(column)
            key = type(cell), cell
            if key not in known:
                place = self.place(row, column)
                known[key] = None if is_blank(cell) else convert(cell, place)
                if known[key] is None and not is_blank(cell):
                    raise unreadable(f"has {quoted(cell)} {place} which is not {kind}; correct it or leave it blank")
            values.append(known[key])
        return values

    def by_row(self, columns: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
        """From columns that were read, each row's values that are not blank."""
        rows = range(len(self.rows))
        return [{name: values[at] for name, values in columns.items() if values[at] is not None} for at in rows]

    def number_reader(self, column: int, cells: Sequence[str] | None = None) -> Callable[[str, str], float | None]:
        """A percent sign in the heading counts for each cell that has none."""
        read = self.decimal.reader(self.cells(column) if cells is None else cells)
        in_percent = says_percent(self.header.cell(column))

        def number(cell: str, place: str) -> float | None:
            value = read(cell, place)
            return hundredth(value) if value and in_percent and "%" not in cell else value

        return number

    def numbers(self, column: int) -> list[float | None]:
        return self.read(column, self.number_reader(column), "a number")

    def unit_of_time(self, column: int, meaning: str) -> str | None:
        return unit_in(self.headings[column], meaning) or unit_in(self.header.cell(column), meaning)

    def moment_reader(self, column: int) -> Callable[[str, str], date | None]:
        """Of dates, each with its time of day if it has one."""
        read = self.date_order.reader(self.cells(column))
        return lambda cell, place: (day := read(cell, place)) and with_time(day, cell)

    def words(self, column: int, meanings: Mapping[str, str]) -> list[str | None]:
        return self.read(
            column, lambda cell, _: meanings.get(key_of(cell)), " or ".join(dict.fromkeys(meanings.values()))
        )
