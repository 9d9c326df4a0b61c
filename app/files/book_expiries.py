"""When a trade in a book expires."""

from datetime import date, datetime
from typing import Any

from pydantic import TypeAdapter, ValidationError

from app.files.book_fields import Body
from app.files.clock import day_of
from app.files.dates import in_years
from app.files.expiries import Month, units_that_fit
from app.files.listings import Listing
from app.files.symbols import Symbol
from app.files.table import Notes
from engine.schema.base import Date
from engine.schema.market import DAYS_PER_YEAR
from workers.problems import invalid_field

_DATE: TypeAdapter[date] = TypeAdapter(Date)
_STALEST = 31  # days between a book and the market in which it is priced


def expiry_of(row: Body, symbol: Symbol | None, market: Body, notes: Notes) -> Any:
    """A count of days or years must agree with a date beside it."""
    today = _today(market)
    count = row.get("years", row.get("days"))
    stated = row.get("expiry")
    if symbol and isinstance(stated, float):
        count = stated, None
    expiry = symbol.expiry if symbol and not isinstance(stated, datetime) and not isinstance(stated, str) else stated
    if not isinstance(count, tuple):
        expiry = count if expiry is None else expiry
    elif expiry is None or (today is None and isinstance(expiry, date)):
        if not count[1] and count[0].is_integer():
            raise invalid_field(
                "market.valuation_date", f"is required, as {count[0]:g} to expiry could be days or years"
            )
        return in_years(count[0], count[1] or "y")
    elif today and isinstance(expiry, date) and not isinstance(expiry, Month):
        days = (day_of(expiry) - day_of(today)).days
        if days >= 0 and not units_that_fit(count[0], count[1], days):
            cause = f"is {days} days after {day_of(today)}, but the row's time to expiry is {count[0]:g}"
            is_stale = any(units_that_fit(count[0], count[1], days + lag) for lag in range(-_STALEST, _STALEST))
            if "valuation_date" in row or not is_stale:
                raise invalid_field("instrument.expiry", f"{cause}; correct one of them")
            notes.add(f"The book's times to expiry are not counted from {day_of(today)}, the valuation date.")
    return expiry


def settlement_of(expiry: Any, listing: Listing, has_a_future: bool, market: Body, notes: Notes) -> Any:
    today = _today(market)
    if isinstance(expiry, Month):
        if listing.is_on_a_future or has_a_future:
            raise invalid_field(
                "instrument.expiry", "is only a month, and options on futures have no usual day; give the date"
            )
        notes.add("An expiry that is only a month was taken for its third Friday.")
        expiry = expiry.third_friday
    if not today or not isinstance(expiry, date) or (isinstance(expiry, datetime) and isinstance(today, datetime)):
        return expiry
    if day_of(expiry) == today:
        notes.add("What expires on the valuation date has no time left; give `valuation_date` a time of day.")
    if listing.settles_at_the_open:
        notes.add(f"{listing.root} options settle at the open, 6.5 hours before the close of their date.")
    return listing.settlement(expiry, today, DAYS_PER_YEAR.get(str(market.get("day_count")).lower(), 365))


def _today(market: Body) -> date | None:
    try:
        return _DATE.validate_python(market.get("valuation_date"))
    except ValidationError:
        return None
