"""A chain's valuation date and expiries, settled together, as each may tell the other."""

from datetime import date, datetime

from app.files.chain_counts import check_counts, counted_from, use_counts
from app.files.chain_dates import as_far_as_it_matters, date_in_passing, latest_trade, stated_date
from app.files.chain_expiries import fill_expiries, take_from_titles
from app.files.clock import day_of
from app.files.entries import Entry, keep
from app.files.expiries import Expiry, Month
from app.files.listings import UNLISTED
from app.files.options import ChainOptions
from app.files.overrides import expiry_option
from app.files.refusals import unreadable, unsettled
from app.files.venues import EUREX, UNITED_STATES


def settle_times(entries: list[Entry], options: ChainOptions) -> date | None:
    """Give each entry its expiry, keep those of one time (and expiry, if asked), and return the valuation date."""
    wanted = expiry_option(options) if options.expiry else None
    is_in_rows = all(entry.expiry is not None for entry in entries)
    take_from_titles(entries)
    today = stated_date(entries, options)
    if not is_in_rows:
        fill_expiries(entries, today or latest_trade(entries), wanted)
    _date_by_titles(entries, today)
    if wanted:
        _pick(entries, wanted)
    _date_the_months(entries, options)
    if not (today := today or _inferred_date(entries)):
        return None
    check_counts(entries, today, is_overruled=bool(options.valuation_date))
    return options.valuation_date or as_far_as_it_matters(today, entries)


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


def _pick(entries: list[Entry], wanted: Expiry) -> None:
    def is_wanted(expiry: Expiry | None) -> bool:
        if isinstance(expiry, date) and isinstance(wanted, date):
            return expiry.holds(wanted) if isinstance(expiry, Month) else day_of(expiry) == day_of(wanted)
        return expiry == wanted

    found = list(dict.fromkeys(entry.expiry for entry in entries))
    if not any(map(is_wanted, found)):
        raise unsettled("expiry", f"no quote expires at {wanted}", f"one of the file's, such as {found[0]}")
    keep(entries, lambda entry: is_wanted(entry.expiry))
    for entry in entries:
        if isinstance(wanted, datetime) or isinstance(entry.expiry, Month):
            entry.expiry = wanted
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
                raise unreadable(f"has an expiry {entry.place} with no year, or in {month}; write its whole date")


def _date_the_months(entries: list[Entry], options: ChainOptions) -> None:
    for entry in entries:
        if isinstance(month := entry.expiry, Month):
            listing = entry.listing or UNLISTED
            is_on_a_future = listing.is_on_a_future or options.underlying_type == "future" or "future" in entry.facts
            if is_on_a_future or listing.venue not in (None, UNITED_STATES, EUREX) or listing.underlying == "VIX":
                cause = f"has only a month, {month}, as the expiry {entry.place}, and these options have no usual day"
                raise unreadable(f"{cause}; write the dates, or set expiry (--expiry) to the one in that month")
            entry.expiry = listing.venue.session_up_to(month.third_friday) if listing.venue else month.third_friday
            entry.table.notes.add("An expiry that is only a month was taken for its third Friday.")


def _inferred_date(entries: list[Entry]) -> date | None:
    notes = entries[0].table.notes
    if not any(isinstance(entry.expiry, date) for entry in entries):
        return None
    if today := date_in_passing(entries):
        return today
    if today := latest_trade(entries):
        notes.add(f"The valuation date is {day_of(today)}, the day of the latest trade or quote.")
    elif today := counted_from(entries):
        notes.add(f"The valuation date is {today}, from which the days to expiry are counted.")
    elif not use_counts(entries):
        raise unsettled("valuation_date", "the expiries are dates, but the file does not give the day of the quotes")
    return today
