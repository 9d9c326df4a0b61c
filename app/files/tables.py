"""Finds the tables in files of any format."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from app.files.blocks import MOST_ROWS_ABOVE, IsHeader, Section, sections_in
from app.files.column_map import ColumnMap, spelt
from app.files.json_records import holds_json, json_document, json_sheet
from app.files.numbers import is_number
from app.files.options import ReadingOptions
from app.files.parquet import is_parquet, parquet_sheet
from app.files.refusals import quoted, unreadable, unsettled
from app.files.sheet import MAX_ROWS, File, Row, Sheet
from app.files.table import Notes, Table
from app.files.text import text_sheets
from app.files.titles import Titles
from app.files.workbook import is_workbook, workbook_sheets
from workers.problems import ProblemError, invalid


@dataclass(frozen=True)
class Wanted:
    """A kind of table."""

    description: str  # of its header
    layouts: Mapping[str, IsHeader]  # the surest first
    meanings: Collection[str]  # that the `columns` option may give
    draft: Callable[[Table], dict[str, int | None]]  # that option, as far as a table that was not understood fills it


def find_tables(files: Sequence[File], options: ReadingOptions, wanted: Wanted) -> list[tuple[Table, str]]:
    """Each with its layout. They share their notes."""
    mapped = ColumnMap(options.columns, wanted.meanings)
    notes = Notes()
    tables = []
    for file in files:
        name = file.name if len(files) > 1 else None
        try:
            found = _sections_of(file.data, options, wanted, mapped)
        except ProblemError as refusal:
            raise _naming(name, refusal) from None
        for sheet, layout, sections in found:
            parts = [f"sheet {sheet.name!r}" if len(found) > 1 else "", quoted(name) if name else ""]
            titles = Titles(
                replace(sheet, file=name, origin=" of ".join(filter(None, parts)) or None), sections, options
            )
            tables += [(Table(section, titles, notes), layout) for section in sections]
            if sheet.encoding and not (options.encoding or sheet.encoding.startswith("utf")):
                notes.add(f"The text is not Unicode, and was taken for {sheet.encoding}; `encoding` overrules that.")
        if sum(len(table.rows) for table, _ in tables) > MAX_ROWS:
            raise unreadable(f"has more than {MAX_ROWS:,} rows in all; keep those that are needed")
    return [(table, layout) for table, layout in tables if table.rows] or tables[:1]


def require_one_sheet(tables: Iterable[Table], cause: str = "several sheets hold such a table") -> None:
    if len(names := list(dict.fromkeys(table.sheet.name for table in tables))) > 1:
        raise unsettled("sheet", cause, " or ".join(map(repr, names)))


def _sheets(data: bytes, options: ReadingOptions) -> Iterable[Sheet]:
    """Text comes once for each separator that it may have."""
    if is_workbook(data):
        return workbook_sheets(data, options.sheet)
    if is_parquet(data):
        return [parquet_sheet(data)]
    return [json_sheet(json_document(data))] if holds_json(data) else text_sheets(data, options.encoding)


def _sections_of(
    data: bytes, options: ReadingOptions, wanted: Wanted, mapped: ColumnMap
) -> list[tuple[Sheet, str, list[Section]]]:
    found = []
    tried = []
    for sheet in _sheets(data, options):
        tried.append(sheet)
        for layout, is_header in wanted.layouts.items():
            if sections := sections_in(sheet, is_header, mapped):
                found.append((sheet, layout, sections))
                break
        if found and sheet.format == "text":
            break
    if absent := mapped.absent_from(row for sheet in tried for row in sheet.rows):
        raise unsettled("columns", f"no column is headed {quoted(absent[0])}", "headings as they are written")
    if not found:
        raise _not_understood(tried, options, wanted, mapped)
    return found


def _not_understood(sheets: list[Sheet], options: ReadingOptions, wanted: Wanted, mapped: ColumnMap) -> ProblemError:
    """Shows the row that is likeliest to be the header."""
    message = f"has no header row with {wanted.description}"
    tops = [(s, at) for s in sheets if s.separator != " " for at in range(min(len(s.rows), MOST_ROWS_ABOVE))]
    if not tops:
        return unreadable(message)

    def likeness(top: tuple[Sheet, int]) -> tuple[int, int]:
        cells = top[0].rows[top[1]].cells
        return sum(bool(cell) and not is_number(cell) for cell in cells), len(cells)

    sheet, at = max(tops, key=likeness)
    header, rows = sheet.rows[at], sheet.rows[at + 1 :]
    message += f"; line {header.line} has {', '.join(map(quoted, header.cells[:8]))}"
    if any(map(is_number, header.cells)):  # there is no header
        header, rows = Row(0, [""] * len(header.cells)), sheet.rows[at:]
    section = Section(header, mapped.headings(header), None, rows)
    draft = wanted.draft(Table(section, Titles(sheet, [section], options), Notes()))
    return unreadable(f"{message}; say what the columns mean: set columns (--columns) to {spelt(header, draft)}")


def _naming(file: str | None, refusal: ProblemError) -> ProblemError:
    if not file:
        return refusal
    errors = refusal.problem.errors
    return invalid(*(error.model_copy(update={"message": f"{quoted(file)}: {error.message}"}) for error in errors))
