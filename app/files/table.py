"""Finds a table in a file by its header, and reads its columns as numbers, dates and words."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from typing import TypeVar

from app.files.convention import Convention
from app.files.dates import date_readings
from app.files.headings import Vocabulary, key_of, only_column
from app.files.numbers import hundredth, number_readings
from app.files.options import Decimal, ReadingOptions, quoted, unreadable, unsettled
from app.files.sheet import Row, Sheet, is_blank
from app.files.text import text_sheets
from app.files.workbook import is_workbook, workbook_sheets
from engine.schema.file_reading import FileReading, SkippedRow

MOST_ROWS_ABOVE = 200
_TOTAL = re.compile(r"(?:grand |sub)?totals?\b.*|sum|summe|average|mean", re.IGNORECASE)
_PERCENT = re.compile(r"%|percent|\bpct\b", re.IGNORECASE)

Value = TypeVar("Value")
IsHeader = Callable[[Row, Row], bool]  # from a row and the next


class Table:
    """`rows` holds the data. `aside` holds titles, notes and totals, from above the header and below it."""

    def __init__(self, sheet: Sheet, place: int, options: ReadingOptions) -> None:
        self.sheet, self.header, self.above = sheet, sheet.rows[place], sheet.rows[:place]
        self.notes: list[str] = []
        self.skipped: list[SkippedRow] = []
        self.aside, self.rows = list(self.above), list[Row]()
        usual: tuple[Decimal, ...] = ("point",) if sheet.separator == "," else ()
        self.decimal = Convention("decimal", number_readings, sheet, options.decimal, usual)
        self.date_order = Convention("date_order", date_readings, sheet, options.date_order)
        self._sort_rows(sheet.rows[place + 1 :])
        if sheet.encoding and not (options.encoding or sheet.encoding.startswith("utf")):
            self.notes.append(
                f"The text is not Unicode, and was taken for {sheet.encoding}; `encoding` overrules that."
            )

    def skip(self, row: Row, reason: str) -> None:
        self.skipped.append(SkippedRow(line=row.line, reason=reason))
        self.aside.append(row)

    def keep_rows(self, wanted: Sequence[object], reason: str) -> None:
        rows, self.rows = self.rows, []
        for row, is_wanted in zip(rows, wanted, strict=True):
            if is_wanted:
                self.rows.append(row)
            else:
                self.skip(row, reason)

    def columns(self, vocabulary: Vocabulary) -> dict[str, int]:
        """The column of each meaning that the header has."""
        found = vocabulary.columns_in(self.header)
        return {meaning: only_column(places, self.header, self.rows) for meaning, places in found.items()}

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def place(self, row: Row, column: int) -> str:
        heading = self.header.cell(column) if row is not self.header else ""
        return f"on line {row.line}, " + (f"under {quoted(heading)}," if heading else f"in column {column + 1},")

    def read(self, column: int, convert: Callable[[str, str], Value | None], kind: str) -> list[Value | None]:
        """None for a blank. `convert` takes a cell and its place, and gives None for what is not `kind`."""
        values: list[Value | None] = []
        for row in self.rows:
            cell, place = row.cell(column), self.place(row, column)
            values.append(None if is_blank(cell) else convert(cell, place))
            if values[-1] is None and not is_blank(cell):
                raise unreadable(f"has {quoted(cell)} {place} which is not {kind}; correct it or leave it blank")
        return values

    def number_reader(self, column: int) -> Callable[[str, str], float | None]:
        """A percent sign in the heading counts for each cell that has none."""
        read, in_percent = self.decimal.reader(self.cells(column)), _PERCENT.search(self.header.cell(column))

        def number(cell: str, place: str) -> float | None:
            value = read(cell, place)
            return hundredth(value) if value and in_percent and "%" not in cell else value

        return number

    def numbers(self, column: int) -> list[float | None]:
        return self.read(column, self.number_reader(column), "a number")

    def dates(self, column: int) -> list[date | None]:
        return self.read(column, self.date_order.reader(self.cells(column)), "a date")

    def words(self, column: int, meanings: Mapping[str, str]) -> list[str | None]:
        return self.read(
            column, lambda cell, _: meanings.get(key_of(cell)), " or ".join(dict.fromkeys(meanings.values()))
        )

    def reading(self, layout: str, columns: Mapping[str, int]) -> FileReading:
        sheet = self.sheet
        return FileReading(
            format="text" if sheet.name is None else "xlsx",
            encoding=sheet.encoding,
            separator=sheet.separator,
            sheet=sheet.name,
            layout=layout,
            header_line=self.header.line,
            columns={meaning: self.header.cell(column) for meaning, column in columns.items()},
            decimal=self.decimal.used or "point",
            date_order=self.date_order.used,
            notes=tuple(self.notes),
            skipped=tuple(sorted(self.skipped, key=lambda row: row.line)),
        )

    def _sort_rows(self, rows: list[Row]) -> None:
        width, headings = len(self.header.cells), [key_of(cell) for cell in self.header.cells if cell]
        for row in rows:
            filled = [cell for cell in row.cells if not is_blank(cell)]
            if not filled:
                continue
            if key_of(filled[0]) == headings[0] and [key_of(cell) for cell in row.cells if cell] == headings:
                self.skip(row, "It repeats the header.")
            elif "\n" in row.cells[-1] and row.cells[-1].count(self.sheet.separator or "\0") >= width - 1:
                raise unreadable(f"has a quotation mark on line {row.line} that is never closed; close or remove it")
            elif len(filled) == 1 or filled[0].startswith(("# ", "//")) or _TOTAL.fullmatch(filled[0]):
                self.skip(row, f"It is a note or a total: {quoted(filled[0])}.")
            elif self.sheet.separator and any(row.cells[width:]):
                raise unreadable(
                    f"has {len(row.cells)} cells on line {row.line}, and {width} in its header; "
                    f"put quotation marks around any cell that holds {self.sheet.separator!r}"
                )
            else:
                self.rows.append(row)
        is_short = [len(row.cells) < width for row in self.rows]
        if self.sheet.ends_mid_line and len(is_short) > 2 and is_short[-1] and not any(is_short[:-1]):
            self.skip(self.rows.pop(), "The file ends in the middle of it.")


def find_table(data: bytes, options: ReadingOptions, *tests: IsHeader, wanted: str) -> tuple[Table, IsHeader]:
    """The table under the first row that passes one of the tests, and that test. `wanted` describes such a row."""
    is_text, found, widest = not is_workbook(data), [], Row(0, [])
    for sheet in text_sheets(data, options.encoding) if is_text else workbook_sheets(data, options.sheet):
        top = [*sheet.rows[: MOST_ROWS_ABOVE + 1], Row(0, [])]
        headers = (
            (place, test) for test in tests for place in range(len(top) - 1) if test(top[place], _below(top, place))
        )
        if header := next(headers, None):
            found.append((sheet, *header))
            if is_text:
                break
        if sheet.separator != " ":
            widest = max(widest, *top, key=lambda row: len(row.cells))
    if not found:
        seen = f"; line {widest.line} has {', '.join(map(quoted, widest.cells[:8]))}" if widest.cells else ""
        raise unreadable(f"has no header row with {wanted}{seen}")
    if len(found) > 1:
        raise unsettled(
            "sheet", "several sheets hold such a table", " or ".join(repr(sheet.name) for sheet, *_ in found)
        )
    ((sheet, place, test),) = found
    return Table(sheet, place, options), test


def _below(rows: list[Row], place: int) -> Row:
    """The next row that is more than a rule of dashes."""
    return next((row for row in rows[place + 1 :] if not all(map(is_blank, row.cells))), rows[-1])
