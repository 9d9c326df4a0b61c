"""When a chain's quotes were made."""

from collections.abc import Hashable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta

from app.files.clock import day_of, instant, years_between
from app.files.entries import Entry, keep, repeats
from app.files.expiries import Month
from app.files.listings import UNLISTED
from app.files.options import ChainOptions
from app.files.refusals import quoted, unsettled
from app.files.table import Notes
from app.files.venues import Venue
from workers.problems import ProblemError

_MATTERS = 0.005  # of the time to the nearest expiry: a quarter of a per cent of its volatility


def stated_date(entries: list[Entry], options: ChainOptions) -> date | None:
    """From the option, a column or a title. Quotes of several times are cut down to those of one."""
    _take_times_from_titles(entries, options)
    name = "valuation_date" if any("valuation_date" in entry.facts for entry in entries) else "traded_at"
    moments = {entry.facts[name] for entry in entries if name in entry.facts}
    is_history = any(first.facts.get(name) != later.facts.get(name) for first, later in repeats(entries))
    if name == "valuation_date" or (is_history and any(entry.expiry for entry in entries)):
        _keep_one_day(entries, name, {moment: _session(entries, moment) for moment in moments}, options)
        _keep_one_snapshot(entries, name, options)
        return options.valuation_date or _latest(entries, name)
    return options.valuation_date


def latest_trade(entries: list[Entry]) -> date | None:
    return _latest(entries, "traded_at")


def date_in_passing(entries: list[Entry]) -> date | None:
    """A date in a title that nothing explains is the day of the quotes, if it comes before their expiry."""
    first = entries[0]
    fact = first.table.titles.fact("first_date", first.row)
    if not fact or not isinstance(first.expiry, date) or isinstance(fact.value, Month):
        return None
    if day_of(fact.value) in {day_of(entry.expiry) for entry in entries if isinstance(entry.expiry, date)}:
        return None
    if day_of(fact.value) > day_of(first.expiry):
        return None
    first.table.notes.add(f"The valuation date is {fact.value}, from {fact.source}.")
    return _session(entries, fact.value)


def as_far_as_it_matters(today: date, entries: list[Entry]) -> date:
    """A file's time of day is kept only if it moves the time to the nearest expiry."""
    if not isinstance(today, datetime):
        return today
    day = day_of(today.astimezone(UTC) if today.tzinfo and not _venue(entries) else today)
    for listing, expiry in {(entry.listing or UNLISTED, entry.expiry) for entry in entries}:
        if isinstance(expiry, date):
            exact, rough = (years_between(now, listing.settlement(expiry, now)) for now in (today, day))
            if exact > 0 and abs(exact - rough) > _MATTERS * exact:
                _notes(entries).add(
                    f"The time of day counts, as an expiry is near: it is {today:%H:%M %Z}".strip() + "."
                )
                return today
    return day


def _take_times_from_titles(entries: list[Entry], options: ChainOptions) -> None:
    for entry in {entry.table.titles: entry for entry in reversed(entries)}.values():
        if (days := entry.title("days")) is not None and isinstance(expiry := entry.title("expiry"), date):
            entry.table.titles.likely_day = day_of(expiry) - timedelta(days=min(days, 36_500))
    if options.valuation_date and len({id(entry.table.titles) for entry in entries}) == 1 and not repeats(entries):
        return
    is_needed = not options.valuation_date and not all(isinstance(entry.expiry, float) for entry in entries)
    with suppress(*() if is_needed else (ProblemError,)):
        for entry in entries:
            if "valuation_date" not in entry.facts and (fact := entry.table.titles.fact("valuation_date", entry.row)):
                entry.facts |= {"valuation_date": fact.value, "saved": fact}
    if (fact := entries[0].facts.get("saved")) and not options.valuation_date:
        _notes(entries).add(f"The valuation date is {day_of(fact.value)}, from {fact.source}.")


def _keep_one_day(entries: list[Entry], name: str, sessions: dict[date, date], options: ChainOptions) -> None:
    days = sorted({day_of(session) for session in sessions.values()})
    if len(days) < 2:
        return
    wanted = options.valuation_date and day_of(options.valuation_date)
    if wanted not in days:
        cause = f"the quotes are of {len(days)} days"
        table = entries[0].table
        if name in table.used and not any(entry.expiry for entry in entries):
            heading = table.header.cell(table.used[name])
            cause += f", unless {quoted(heading)} holds their expiries (then set --columns 'expiry={heading}')"
        raise unsettled("valuation_date", cause, f"one, from {days[0]} to {days[-1]}")
    keep(entries, lambda entry: name in entry.facts and day_of(sessions[entry.facts[name]]) == wanted)
    _notes(entries).add(f"Of the file's {len(days)} days, only {wanted} was kept.")


def _keep_one_snapshot(entries: list[Entry], name: str, options: ChainOptions) -> None:
    """Of a contract that is quoted at several times of a day, the last quote up to the valuation time is kept."""
    if all(first.facts.get(name) == later.facts.get(name) for first, later in repeats(entries)):
        return
    timed = [entry for entry in entries if name in entry.facts]
    if isinstance(now := options.valuation_date, datetime):
        timed = [entry for entry in timed if years_between(now, entry.facts[name]) <= 0]
        if not timed:
            raise unsettled("valuation_date", f"every quote is later than {now}", "a later time")
    last: dict[Hashable, date] = {}
    for entry in sorted(timed, key=lambda entry: instant(entry.facts[name])):
        last[entry.contract] = entry.facts[name]
    keep(entries, lambda entry: entry.contract in last and entry.facts.get(name) == last[entry.contract])
    _notes(entries).add("Contracts are quoted at several times, and the last quote of each was kept.")


def _latest(entries: list[Entry], name: str) -> date | None:
    if not (moments := {entry.facts[name] for entry in entries if name in entry.facts}):
        return None
    saved: date = max(moments, key=instant)
    today = _session(entries, saved)
    if day_of(today) < day_of(saved) and name != "traded_at":
        _notes(entries).add(f"The market was closed then, so the quotes are of {day_of(today)}, the valuation date.")
    return today


def _session(entries: list[Entry], saved: date) -> date:
    """A column's bare date is taken at its word. Any other says when the file was saved."""
    venue = _venue(entries)
    is_a_columns = "valuation_date" in entries[0].facts and "saved" not in entries[0].facts
    return venue.quoted_at(saved) if venue and (isinstance(saved, datetime) or not is_a_columns) else saved


def _venue(entries: list[Entry]) -> Venue | None:
    return (entries[0].listing or UNLISTED).venue


def _notes(entries: list[Entry]) -> Notes:
    return entries[0].table.notes
