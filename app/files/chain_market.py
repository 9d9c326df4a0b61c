"""The market of an option chain: from the options, else from its columns, else from around its table."""

import math
from collections import defaultdict
from datetime import date, timedelta
from statistics import median
from typing import Any

from app.files.chain_rows import Entry
from app.files.options import ChainOptions, unreadable, unsettled
from app.files.preamble import date_outside, number_outside
from app.files.table import Table

_SPOT_SCATTER = 0.02
_FURTHEST_SPOT = 5.0  # times the highest strike, or under the lowest


def spot_of(table: Table, entries: list[Entry], options: ChainOptions) -> float:
    if options.spot:
        return options.spot
    if spots := [entry.market["spot"] for entry in entries if entry.market.get("spot", 0) > 0]:
        if max(spots) > (1 + _SPOT_SCATTER) * min(spots):
            raise unsettled("spot", f"the spot column runs from {min(spots):g} to {max(spots):g}")
        if max(spots) > min(spots):
            table.notes.append(f"The spot is {median(spots):g}, the median of its column.")
        return float(median(spots))
    if (spot := number_outside(table, "spot")) is None or spot <= 0:
        raise unsettled("spot", "the file does not give the price of the underlying")
    return spot


def require_strikes_near(spot: float, entries: list[Entry]) -> None:
    strikes = [entry.quote["strike"] for entry in entries]
    if min(strikes) > 0 and not min(strikes) / _FURTHEST_SPOT < spot < max(strikes) * _FURTHEST_SPOT:
        cause = f"the spot, {spot:g}, is far from the strikes, {min(strikes):g} to {max(strikes):g}"
        raise unsettled("spot", f"{cause}; give strikes in its unit (or as 90%, in a matrix), or else")


def valuation_date_of(table: Table, entries: list[Entry], options: ChainOptions) -> date | None:
    """A file of several days is cut down, in place, to the one that the options name."""
    days = sorted({entry.market["valuation_date"] for entry in entries if "valuation_date" in entry.market})
    if len(days) > 1:
        if options.valuation_date not in days:
            raise unsettled(
                "valuation_date", f"the quotes are of {len(days)} days", f"one, from {days[0]} to {days[-1]}"
            )
        entries[:] = [entry for entry in entries if entry.market.get("valuation_date") == options.valuation_date]
        table.notes.append(f"Of the file's {len(days)} days, only {options.valuation_date} was kept.")
    if options.valuation_date or days:
        return options.valuation_date or days[0]
    if not any(isinstance(entry.expiry, date) for entry in entries):
        return None
    if today := date_outside(table, "valuation_date"):
        if today.weekday() > 4 and any(entry.symbol for entry in entries):
            today -= timedelta(days=today.weekday() - 4)
            table.notes.append(f"That is a weekend, so the quotes are from the close of {today}, the valuation date.")
        return today
    if trades := [entry.market["traded_at"] for entry in entries if "traded_at" in entry.market]:
        table.notes.append(f"The valuation date is {max(trades)}, the day of the latest trade.")
        return date.fromordinal(max(trades).toordinal())
    raise unsettled("valuation_date", "the expiries are dates, but the file does not give the day of the quotes")


def rate_of(table: Table, entries: list[Entry], name: str, today: date | None) -> float | dict[str, Any] | None:
    """`rate` or `dividend_yield`. A column that varies with the expiry is a curve of zero rates."""
    by_expiry = _by_expiry(entries, name, today)
    if len(set(by_expiry.values())) > 1:
        return {"times": list(by_expiry), "zero_rates": list(by_expiry.values())}
    return next(iter(by_expiry.values())) if by_expiry else number_outside(table, name)


def yield_from_forwards(entries: list[Entry], spot: float, rate: object, today: date | None) -> dict[str, Any] | None:
    """The curve under which a column of forwards is right."""
    if not (forwards := _by_expiry(entries, "forward", today)):
        return None
    rates = _by_expiry(entries, "rate", today) if isinstance(rate, dict) else dict.fromkeys(forwards, rate)
    if min(forwards.values()) <= 0:
        raise unreadable(f"has the forward {min(forwards.values()):g}; forwards must be positive")
    yields = []
    for time, forward in forwards.items():
        if not isinstance(zero_rate := rates.get(time), int | float):
            raise unsettled("rate", "the file's forwards need a rate at each expiry", "a number")
        yields.append(zero_rate - math.log(forward / spot) / time)
    return {"times": list(forwards), "zero_rates": yields}


def years_to(entry: Entry, today: date | None) -> float:
    if isinstance(entry.expiry, date):
        return (entry.expiry - (today or entry.expiry)).days / 365
    return entry.expiry or 0.0


def _by_expiry(entries: list[Entry], name: str, today: date | None) -> dict[float, Any]:
    found = defaultdict(list)
    for entry in entries:
        if name in entry.market and years_to(entry, today) > 0:
            found[years_to(entry, today)].append(entry.market[name])
    return {time: median(found[time]) for time in sorted(found)}
