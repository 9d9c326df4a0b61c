"""Days or years to expiry that stand beside a date. An entry's `count` is a number and its unit, if that is known."""

from datetime import date, timedelta
from typing import NamedTuple

from app.files.clock import day_of
from app.files.dates import in_years
from app.files.entries import Entry
from app.files.expiries import units_that_fit
from app.files.refusals import unsettled


class _Counted(NamedTuple):
    expiry: date
    number: float
    unit: str | None


def counted_from(entries: list[Entry]) -> date | None:
    """The day from which all the counts of days run, if there is one."""
    counts = _counts(entries)
    if not all(own.unit == "d" and own.number % 1 == 0 and 0 <= own.number < 36_500 for own in counts):
        return None
    days = {own.expiry - timedelta(days=own.number) for own in counts}
    return days.pop() if len(days) == 1 else None


def use_counts(entries: list[Entry]) -> bool:
    """In place of the dates, if every entry has one and their unit is sure."""
    counts = _counts(entries)
    if not counts or not all("count" in entry.facts for entry in entries):
        return False
    near, far = (pick(counts, key=lambda own: own.expiry) for pick in (min, max))
    units = units_that_fit(far.number - near.number, near.unit, (far.expiry - near.expiry).days)
    if len(units) > 1 and any(own.number % 1 for own in counts):
        units = [unit for unit in units if unit == "y"]
    if len(units) != 1:
        return False
    for entry in entries:
        entry.expiry = in_years(entry.facts.pop("count")[0], units[0])
    return True


def check_counts(entries: list[Entry], today: date, is_overruled: bool) -> None:
    for (expiry, number, unit), entry in _counts(entries).items():
        days = (expiry - day_of(today)).days
        if days >= 0 and not units_that_fit(number, unit, days):
            cause = f"time to expiry {entry.place} is {number:g}, but {expiry} is {days} days after {day_of(today)}"
            if not is_overruled:
                raise unsettled("valuation_date", f"the {cause}", "the day of the quotes")
            entry.table.notes.add(f"The {cause}. The dates were used.")
            return


def _counts(entries: list[Entry]) -> dict[_Counted, Entry]:
    """Each with the first entry that has it."""
    counts: dict[_Counted, Entry] = {}
    for entry in entries:
        if "count" in entry.facts and isinstance(entry.expiry, date):
            counts.setdefault(_Counted(day_of(entry.expiry), *entry.facts["count"]), entry)
    return counts
