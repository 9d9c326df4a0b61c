"""The expiries of quotes whose rows have no known heading or symbol for one."""

import re
from datetime import date, timedelta

from app.files.chain_cells import expiries_in
from app.files.clock import day_of
from app.files.column_map import IGNORE, spelt
from app.files.contents import all_of, columns_holding
from app.files.entries import Entry, repeats
from app.files.expiries import Expiry, Month, is_expiry
from app.files.refusals import quoted, unreadable, unsettled
from app.files.table import Table

_ABOUT_EXPIRIES = re.compile("exp|matur|tenor|term|seri|month|days|dte", re.IGNORECASE)
_OTHER_DATES = re.compile("div|earn|trade|updat|creat|list|issue|settle|deliver", re.IGNORECASE)


def take_from_titles(entries: list[Entry], name: str = "expiry", after: date | None = None) -> None:
    """A title's count of days, as in `17 APR 26 (32)`, is kept to be checked."""
    for entry in entries:
        titles = entry.table.titles
        notes = entry.table.notes
        if entry.expiry is None and "expiry" not in entry.table.used:
            fact = titles.fact(name, entry.row)
            if fact and (after is None or _is_after(fact.value, after)):
                entry.expiry = fact.value
                is_the_only_one = len(titles.values(name)) == 1
                source = f"expiry is {fact.value}, from {fact.source}" if is_the_only_one else "expiries are in titles"
                notes.add(f"The {source}.")
        if (days := entry.title("days")) is not None and entry.expiry == entry.title("expiry"):
            entry.facts.setdefault("count", (days, "d"))


def fill_expiries(entries: list[Entry], today: date | None, wanted: Expiry | None) -> None:
    """Dates that nothing explains are expiries if they are still to come. `wanted` stands in for a file's only one."""
    first = entries[0]
    for table in dict.fromkeys(entry.table for entry in entries if entry.expiry is None):
        _take_from_a_column(table, [entry for entry in entries if entry.table is table], today, wanted)
    if first.expiry is None and (earliest := today or first.title("first_date")):
        is_by_block = today is not None and len({entry.title("last_date") for entry in entries}) > 1
        take_from_titles(entries, "last_date", day_of(earliest) - timedelta(days=1 if is_by_block else 0))
    lacking = [entry for entry in entries if entry.expiry is None]
    if 0 < len(lacking) < len(entries):
        raise unreadable(f"has no expiry {lacking[0].place}; fill it in")
    _require_no_repeats(entries)
    if lacking:
        _require_no_unread_expiries(first.table, wanted)
    if wanted and len({entry.expiry for entry in entries}) == 1 and "expiry" not in first.table.used:
        for entry in entries:
            entry.expiry = wanted


def _take_from_a_column(table: Table, entries: list[Entry], today: date | None, wanted: Expiry | None) -> None:
    for column in _dated_columns(table) if "expiry" not in table.used else ():
        by_row = dict(zip(map(id, table.rows), expiries_in(table, column, "expiry"), strict=True))
        found = {expiry for expiry in by_row.values() if expiry is not None}
        yesterday = day_of(today) - timedelta(days=1) if today else date.max
        if wanted in found or (all(_is_after(expiry, yesterday) for expiry in found) and found != {today}):
            table.used["expiry"] = column
            table.notes.add(f"The expiries are under {quoted(table.header.cell(column))}, as its cells show.")
            for entry in entries:
                entry.expiry = by_row[id(entry.row)]
            return


def _dated_columns(table: Table) -> list[int]:
    found = columns_holding(table, all_of(is_expiry), table.used.values()) if table.used else []
    return [column for column in found if not _OTHER_DATES.search(table.header.cell(column))]


def _require_no_repeats(entries: list[Entry]) -> None:
    """One expiry must not be stamped on the quotes of several."""
    for first, later in repeats(entries):
        table = first.table
        if table.titles is later.table.titles and first.quote != later.quote:
            differing = [
                column
                for column in table.free_columns(table.used.values())
                if first.row.cell(column) != later.row.cell(column)
                and 2 * len(set(table.cells(column))) <= len(entries)
            ]
            likeliest = next(iter(_dated_columns(table) or differing), None)
            cause = f"one option is quoted {first.place} and {later.place}, and no heading or title tells the expiries"
            raise unsettled("columns", cause, spelt(table.header, {"expiry": likeliest}))


def _require_no_unread_expiries(table: Table, wanted: Expiry | None) -> None:
    """Only then is the option a safe remedy."""
    dated = _dated_columns(table)
    for column in table.free_columns(table.used.values()):
        heading = table.header.cell(column)
        varies = len(set(table.sample(column))) > 1
        if (varies and _ABOUT_EXPIRIES.search(heading)) or (column in dated and wanted is None):
            choices = " or ".join(spelt(table.header, {meaning: column}) for meaning in ("expiry", IGNORE))
            raise unsettled("columns", f"no column is headed expiry, but {quoted(heading)} may hold them", choices)
    if wanted is None:
        cause = "no column is headed expiry, maturity, days or years, and no symbol or title tells it"
        raise unsettled("expiry", cause)


def _is_after(expiry: Expiry, day: date) -> bool:
    if not isinstance(expiry, date):
        return True
    return (expiry.third_friday if isinstance(expiry, Month) else day_of(expiry)) > day
