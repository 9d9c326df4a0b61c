"""Cuts a sheet into headers, data and titles. A header may come again, and titles may stand between blocks."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from app.files.column_map import ColumnMap
from app.files.dates import is_written_date, month_of, tenor_in_years
from app.files.headings import RIGHTS, key_of
from app.files.labels import is_label
from app.files.numbers import has_a_number, is_number
from app.files.periods import period_in
from app.files.refusals import quoted, unreadable
from app.files.sheet import Row, Sheet, is_blank
from app.files.symbols import symbol_in

MOST_ROWS_ABOVE = 200  # a header that has numbers in it is looked for no further down
_LOOK_AHEAD = 30
_TOTAL = re.compile(r"(?:grand |sub)?totals?\b.*|sum|summe|average|mean", re.IGNORECASE)
_UNIT = re.compile(r"[\[(].*[\])]|\W+|USD|EUR|BTC|ETH|days|years")
_DAMAGED_SYMBOL = re.compile(r"\W?[A-Z]+ *\d{4,} ?[CP]\d\S*")

IsHeader = Callable[[list[str], list[Row]], bool]  # from the headings, and the rows below them


@dataclass
class Section:
    """The rows under one header, or under its copies."""

    header: Row
    headings: list[str]
    above: Row | None
    rows: list[Row] = field(default_factory=list)
    skipped: list[tuple[Row, str]] = field(default_factory=list)


def sections_in(sheet: Sheet, is_header: IsHeader, mapped: ColumnMap) -> list[Section]:
    rows = [row for row in sheet.rows if not all(map(is_blank, row.cells))]
    sections: dict[tuple[str, ...], Section] = {}
    section = None
    is_foreign = False
    for at, row in enumerate(rows):
        has_values = _has_values(row)
        may_head = not has_values or (not section and at <= MOST_ROWS_ABOVE and not mapped.is_by_number)
        may_head &= not (section and _is_of_units(row))
        is_copy = section is not None and row.cells == section.header.cells
        if is_copy or (may_head and _heads(row, rows[at + 1 : at + _LOOK_AHEAD], is_header, mapped)):
            if section:
                _give_back_titles(section)
            key = tuple(key_of(cell) or cell for cell in _without_padding(row.cells))
            if key in sections and sheet.format != "json":
                sections[key].skipped.append((row, "It repeats the header."))
            section = sections.setdefault(key, Section(row, mapped.headings(row), rows[at - 1] if at else None))
            is_foreign = False
        elif section:
            is_foreign = _place_row(sheet, section, row, has_values, is_foreign)
    if not sections and mapped.is_by_number:
        return _without_a_header(rows, is_header, mapped)
    if section:
        _drop_a_row_cut_short(sheet, section)
    return list(sections.values())


def symbols_below(rows: list[Row]) -> bool:
    """Whether options' symbols come before any other header does."""
    for row in rows:
        if any(map(symbol_in, row.cells)):
            return True
        if _is_wordy(row):
            break
    return False


def _heads(row: Row, below: list[Row], is_header: IsHeader, mapped: ColumnMap) -> bool:
    if mapped.is_by_number and (len(row.cells) < mapped.width or not below or _is_wordy(below[0])):
        return False
    return is_header(mapped.headings(row), below)


def _without_a_header(rows: list[Row], is_header: IsHeader, mapped: ColumnMap) -> list[Section]:
    data = [row for row in rows if len(row.cells) >= mapped.width and _has_values(row)]
    header = Row(0, [""] * max((len(row.cells) for row in data), default=0))
    headings = mapped.headings(header)
    return [Section(header, headings, None, data)] if data and is_header(headings, data[:_LOOK_AHEAD]) else []


def _place_row(sheet: Sheet, section: Section, row: Row, has_values: bool, is_foreign: bool) -> bool:
    """Put a row among the data or the titles. Return whether the next may belong to some other table."""
    width = len(section.header.cells)
    filled = [cell for cell in row.cells if not is_blank(cell)]
    if "\n" in row.cells[-1] and row.cells[-1].count(sheet.separator or "\0") >= width - 1:
        raise unreadable(f"has a quotation mark {sheet.at(row)} that is never closed; close or remove it")
    if _is_title(filled, has_values, width):
        is_bare = len(filled) == 1 and period_in(filled[0])
        what = "It has no figures" if is_bare else "It is a note or a total"
        section.skipped.append((row, f"{what}: {quoted(filled[0])}."))
        return is_foreign or _is_wordy(row)
    if is_foreign and section.rows and not _is_like(row, section.rows[-1]):
        section.skipped.append((row, "It belongs to another table."))
        return True
    if sheet.separator and any(row.cells[width:]):
        raise unreadable(
            f"has {len(row.cells)} cells {sheet.at(row)}, and {width} in its header; "
            f"put quotation marks around any cell that holds {sheet.separator!r}"
        )
    section.rows.append(row)
    return False


def _is_title(filled: list[str], has_values: bool, width: int) -> bool:
    if filled[0].startswith(("# ", "//")) or _TOTAL.fullmatch(filled[0]) or is_label(filled[0]):
        return not any(map(symbol_in, filled))
    if len(filled) == 1:
        return not (symbol_in(filled[0]) or _DAMAGED_SYMBOL.fullmatch(filled[0]))
    if has_values:
        return False
    rights = {RIGHTS.get(key_of(cell)) for cell in filled} - {None}
    has_terms = len(rights) == 1 or any(_kind(cell) == "time" for cell in filled)
    return not has_terms or 2 * len(filled) < width


def _has_values(row: Row) -> bool:
    return has_a_number(row.cells) or any(map(symbol_in, row.cells))


def _is_wordy(row: Row) -> bool:
    """As a header is."""
    kinds = [_kind(cell) for cell in row.cells if not is_blank(cell)]
    return len(kinds) > 2 and set(kinds) == {"text"} and not _is_of_units(row)


def _is_of_units(row: Row) -> bool:
    return all(is_blank(cell) or _UNIT.fullmatch(cell) for cell in row.cells)


def _kind(cell: str) -> str:
    if is_number(cell):
        return "number"
    if is_written_date(cell) or month_of(cell) or tenor_in_years(cell):
        return "time"
    return "symbol" if symbol_in(cell) else "text"


def _is_like(row: Row, model: Row) -> bool:
    """Whether its cells are of the kinds that a row of data has in their columns."""
    pairs = [(cell, model.cell(column)) for column, cell in enumerate(row.cells) if not is_blank(cell)]
    kinds = [(_kind(own), _kind(other)) for own, other in pairs if not is_blank(other)]
    if ("symbol", "symbol") in kinds and row.cells[0] == model.cells[0]:
        return True
    clashes = sum(own != other for own, other in kinds)
    return 5 * clashes < len(kinds) and 2 * len(kinds) >= len(pairs) and not any(row.cells[len(model.cells) :])


def _give_back_titles(section: Section) -> None:
    """A title that has numbers, such as `XSP,100.00,+0.50`, shows itself by being short and just before a header."""
    while len(section.rows) > 1:
        last = section.rows[-1]
        first = section.rows[0]
        is_short = 2 * sum(map(bool, last.cells)) <= sum(map(bool, first.cells))
        if not is_short or _is_like(last, first) or any(map(symbol_in, last.cells)):
            return
        section.skipped.append((section.rows.pop(), "It is the title of the next block."))


def _drop_a_row_cut_short(sheet: Sheet, section: Section) -> None:
    is_short = [len(row.cells) < len(section.header.cells) for row in section.rows]
    if sheet.ends_mid_line and len(is_short) > 2 and is_short[-1] and not any(is_short[:-1]):
        section.skipped.append((section.rows.pop(), "The file ends in the middle of it."))


def _without_padding(cells: list[str]) -> list[str]:
    return cells[: max(column for column, cell in enumerate(cells) if cell) + 1]
