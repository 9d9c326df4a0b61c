"""When a chain's options expire: from their rows, from titles or from the option, checked against each other."""

import re
from datetime import date, datetime, timedelta

from app.files.chain_dates import as_far_as_it_matters, date_in_passing, latest_trade, stated_date
from app.files.chain_rows import expiries_in
from app.files.clock import day_of
from app.files.column_map import IGNORE, spelt
from app.files.contents import all_of, columns_holding
from app.files.dates import in_years
from app.files.entries import Entry, keep, repeats
from app.files.expiries import Expiry, Month, is_expiry, units_that_fit
from app.files.listings import UNLISTED
from app.files.options import ChainOptions, quoted, unreadable, unsettled
from app.files.overrides import expiry_option
from app.files.table import Table
from app.files.venues import EUREX, UNITED_STATES

_ABOUT_EXPIRIES = re.compile("exp|matur|tenor|term|seri|month|days|dte", re.IGNORECASE)
_OTHER_DATES = re.compile("div|earn|trade|updat|creat|list|issue|settle|deliver", re.IGNORECASE)


def settle_times(entries: list[Entry], options: ChainOptions) -> date | None:
    """Give each entry its expiry, keep those of one time (and expiry, if asked), and return the valuation date."""
    wanted = expiry_option(options) if options.expiry else None
    is_in_rows = all(entry.expiry is not None for entry in entries)
    _take_from_titles(entries, "expiry")
    today = stated_date(entries, options)
    if any(entry.expiry is None for entry in entries):
        _find_the_rest(entries, today or latest_trade(entries), wanted)
    elif wanted and not is_in_rows and len({entry.expiry for entry in entries}) == 1:
        _give(entries, wanted)
    if not is_in_rows:
        _require_no_repeats(entries)
    _date_by_titles(entries, today)
    if wanted:
        _pick(entries, wanted)
    _date_the_months(entries, options)
    today = today or _inferred_date(entries)
    _check_counts(entries, today, is_overruled=bool(options.valuation_date))
    return options.valuation_date or (today and as_far_as_it_matters(today, entries))


def fix_settlements(entries: list[Entry], today: date | None, options: ChainOptions) -> None:
    """From the day of each expiry to its moment, as far as the valuation date is exact."""
    typed = expiry_option(options) if options.expiry else None
    if today is None or (isinstance(typed, datetime) and isinstance(today, datetime)):
        return
    notes = entries[0].table.notes
    terms = {(entry.listing or UNLISTED, entry.expiry) for entry in entries}
    moments = {(listing, day): listing.settlement(day, today) for listing, day in terms if isinstance(day, date)}
    for root in sorted({listing.root for listing, _ in moments if listing.settles_at_the_open}):
        notes.add(f"{root} options settle at the open, 6.5 hours before the close of their date.")
    if isinstance(today, datetime) and not all(isinstance(moment, datetime) for moment in moments.values()):
        notes.add("Nothing tells the time of day of the expiries, so they are whole days away.")
    elif isinstance(typed, datetime):
        notes.add("The expiry's time of day was not used, as the valuation date has none.")
    for entry in entries:
        if isinstance(entry.expiry, date):
            entry.expiry = moments[entry.listing or UNLISTED, entry.expiry]


def _take_from_titles(entries: list[Entry], name: str, after: date | None = None) -> None:
    for entry in entries:
        days = entry.title("days") if "count" not in entry.facts else None
        if (entry.expiry is None and "expiry" not in entry.table.used) or days is not None:
            fact = entry.table.titles.fact(name, entry.row)
            if fact and entry.expiry is None and (after is None or _is_after(fact.value, after)):
                entry.expiry = fact.value
                if len(entry.table.titles.values(name)) == 1:
                    entry.table.notes.add(f"The expiry is {_spelt(fact.value)}, from {fact.source}.")
                else:
                    entry.table.notes.add("The expiries are from the titles of their blocks.")
            if fact and days is not None and entry.expiry == fact.value:
                entry.facts["count"] = days, "d"


def _find_the_rest(entries: list[Entry], today: date | None, wanted: Expiry | None) -> None:
    """Dates that nothing explains are expiries if they are still to come."""
    for table in dict.fromkeys(entry.table for entry in entries if entry.expiry is None):
        _take_from_a_column(table, [entry for entry in entries if entry.table is table], today, wanted)
    first = entries[0]
    if first.expiry is None and (earliest := today or first.title("first_date")):
        _take_from_titles(entries, "last_date", day_of(earliest) - timedelta(days=_has_several_titles(entries, today)))
    if not (lacking := [entry for entry in entries if entry.expiry is None]):
        if wanted and len({entry.expiry for entry in entries}) == 1 and "expiry" not in first.table.used:
            _give(entries, wanted)
        return
    if len(lacking) < len(entries):
        raise unreadable(f"has no expiry {lacking[0].place}; fill it in")
    _require_no_repeats(entries)
    for column in first.table.free_columns(first.table.used.values()):
        heading = first.table.header.cell(column)
        if _ABOUT_EXPIRIES.search(heading) and len(set(first.table.sample(column))) > 1:
            cause = f"{quoted(heading)} seems to hold several expiries"
            raise unsettled(
                "columns", cause, " or ".join(spelt(first.table.header, {m: column}) for m in ("expiry", IGNORE))
            )
    if wanted is None and (dated := _dated_columns(first.table)):
        cause = f"no column is headed expiry, and {quoted(first.table.header.cell(dated[0]))} may not hold expiries"
        raise unsettled("columns", cause, f"{spelt(first.table.header, {'expiry': dated[0]})} if it does")
    if wanted is None:
        raise unsettled(
            "expiry", "no column is headed expiry, maturity, days or years, and no symbol or title tells it"
        )
    _give(entries, wanted)


def _has_several_titles(entries: list[Entry], today: date | None) -> bool:
    """Then each block is an expiry, and the first may be today's."""
    return today is not None and len({entry.title("last_date") for entry in entries}) > 1


def _take_from_a_column(table: Table, entries: list[Entry], today: date | None, wanted: Expiry | None) -> None:
    for column in _dated_columns(table) if "expiry" not in table.used else ():
        by_line = dict(zip((id(row) for row in table.rows), expiries_in(table, column, "expiry", []), strict=True))
        found = {expiry for expiry in by_line.values() if expiry is not None}
        is_to_come = [not isinstance(e, date) or (today and _is_after(e, today - timedelta(days=1))) for e in found]
        if wanted in found or (all(is_to_come) and found != {today}):
            table.used["expiry"] = column
            table.notes.add(f"The expiries are under {quoted(table.header.cell(column))}, as its cells show.")
            for entry in entries:
                entry.expiry = by_line[id(entry.row)]
            return


def _dated_columns(table: Table) -> list[int]:
    found = columns_holding(table, all_of(is_expiry), table.used.values()) if table.used else []
    return [column for column in found if not _OTHER_DATES.search(table.header.cell(column))]


def _require_no_repeats(entries: list[Entry]) -> None:
    """One expiry must not be stamped on the quotes of several."""
    for first, later in repeats(entries):
        if first.table.titles is later.table.titles and first.quote != later.quote:
            table = first.table
            differing = [
                column
                for column in table.free_columns(table.used.values())
                if first.row.cell(column) != later.row.cell(column)
                and 2 * len(set(table.cells(column))) <= len(entries)
            ]
            column = next(iter(_dated_columns(table) or differing), None)
            cause = f"one option is quoted {first.place} and {later.place}, so there seem to be several expiries"
            raise unsettled(
                "columns", f"{cause}, and no heading or title tells them", spelt(table.header, {"expiry": column})
            )


def _give(entries: list[Entry], expiry: Expiry) -> None:
    for entry in entries:
        entry.expiry = expiry


def _pick(entries: list[Entry], wanted: Expiry) -> None:
    def is_wanted(expiry: Expiry | None) -> bool:
        if isinstance(expiry, date) and isinstance(wanted, date):
            return expiry.holds(wanted) if isinstance(expiry, Month) else day_of(expiry) == day_of(wanted)
        return expiry == wanted

    found = list(dict.fromkeys(entry.expiry for entry in entries))
    if not any(map(is_wanted, found)):
        raise unsettled("expiry", f"no quote expires at {wanted}", f"one of the file's, such as {_spelt(found[0])}")
    keep(entries, lambda entry: is_wanted(entry.expiry))
    if isinstance(wanted, datetime) or isinstance(entries[0].expiry, Month):
        _give(entries, wanted)
    if len(found) > 1:
        entries[0].table.notes.add(f"Of the file's {len(found)} expiries, only {wanted} was kept.")


def _date_by_titles(entries: list[Entry], today: date | None) -> None:
    """`Apr 17` reads as a month of 2017, but may be a day whose year is in the title of its block."""
    for entry in entries:
        if isinstance(month := entry.expiry, Month):
            titled = entry.title("expiry") or entry.title("last_date")
            is_a_day = isinstance(titled, date) and not isinstance(titled, Month) and titled != today
            if is_a_day and titled.month == month.month and month.year in (titled.year, 2000 + titled.day):
                entry.expiry = titled
            elif today and month.year < today.year:
                raise unreadable(f"has an expiry {entry.place} with no year, or in {month:%B %Y}; write its whole date")


def _date_the_months(entries: list[Entry], options: ChainOptions) -> None:
    for entry in entries:
        if isinstance(month := entry.expiry, Month):
            listing = entry.listing or UNLISTED
            is_on_a_future = listing.is_on_a_future or options.underlying_type == "future" or "future" in entry.facts
            if is_on_a_future or listing.venue not in (None, UNITED_STATES, EUREX) or listing.underlying == "VIX":
                cause = f"the expiry {entry.place} is only a month, {month:%B %Y}, and these options have no usual day"
                raise unreadable(f"{cause}; write the dates, or set expiry (--expiry) to the one in that month")
            entry.expiry = listing.venue.session_up_to(month.third_friday) if listing.venue else month.third_friday
            entry.table.notes.add("An expiry that is only a month was taken for its third Friday.")


def _inferred_date(entries: list[Entry]) -> date | None:
    if not any(isinstance(entry.expiry, date) for entry in entries):
        return None
    if today := date_in_passing(entries):
        return today
    if today := latest_trade(entries):
        entries[0].table.notes.add(f"The valuation date is {day_of(today)}, the day of the latest trade or quote.")
        return today
    if len(days := {_counted_from(entry) for entry in entries}) == 1 and (today := days.pop()):
        entries[0].table.notes.add(f"The valuation date is {today}, from which the days to expiry are counted.")
        return today
    if _count_back(entries):
        return None
    raise unsettled("valuation_date", "the expiries are dates, but the file does not give the day of the quotes")


def _counted_from(entry: Entry) -> date | None:
    count, unit = entry.facts.get("count", (0, None))
    is_in_days = unit == "d" and 0 <= count < 36_500 and count % 1 == 0
    return day_of(entry.expiry) - timedelta(days=count) if is_in_days and isinstance(entry.expiry, date) else None


def _count_back(entries: list[Entry]) -> bool:
    """With no date for today, the counts of days or years serve as the expiries, if their unit is sure."""
    if not all("count" in entry.facts and isinstance(entry.expiry, date) for entry in entries):
        return False
    counts = {
        (day_of(e.expiry), e.facts["count"][0], e.facts["count"][1]) for e in entries if isinstance(e.expiry, date)
    }
    (near, least, unit), (far, most, _) = min(counts), max(counts)
    units = units_that_fit(most - least, unit, (far - near).days)
    if len(units) > 1 and not all(float(count).is_integer() for _, count, _ in counts):
        units = [name for name in units if name == "y"]
    if len(units) != 1:
        return False
    for entry in entries:
        entry.expiry = in_years(entry.facts.pop("count")[0], units[0])
    return True


def _check_counts(entries: list[Entry], today: date | None, is_overruled: bool) -> None:
    counted = {(entry.expiry, entry.facts["count"]): entry for entry in reversed(entries) if "count" in entry.facts}
    for (expiry, (count, unit)), entry in counted.items() if today else ():
        days = (day_of(expiry) - day_of(today)).days if today and isinstance(expiry, date) else -1
        if days >= 0 and not units_that_fit(count, unit, days):
            cause = f"the time to expiry {entry.place} is {count:g}, but {expiry} is {days} days after {today}"
            if not is_overruled:
                raise unsettled("valuation_date", cause, "the day of the quotes")
            entry.table.notes.add(f"{cause[0].upper()}{cause[1:]}. The dates were used.")
            return


def _is_after(expiry: Expiry, day: date) -> bool:
    return not isinstance(expiry, date) or (
        expiry.third_friday if isinstance(expiry, Month) else day_of(expiry)
    ) > day_of(day)


def _spelt(expiry: Expiry | None) -> str:
    return f"{expiry:%B %Y}" if isinstance(expiry, Month) else str(expiry)
