"""Times of day as files spell them. A `date` here may be a `datetime`; midnight counts as no time at all."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from app.files.dates import unix_seconds
from engine.schema.market import Market

_ZONES = {
    name: zone
    for zone, names in {
        "UTC": "z utc gmt",
        "America/New_York": "et est edt",
        "America/Chicago": "ct cst cdt",
        "America/Denver": "mt mst mdt",
        "America/Los_Angeles": "pt pst pdt",
        "Europe/London": "bst",
        "Europe/Berlin": "cet cest mez mesz",
        "Asia/Kolkata": "ist",
        "Asia/Hong_Kong": "hkt",
        "Asia/Tokyo": "jst",
    }.items()
    for name in names.split()
}
CLOCK = re.compile(
    r"(?<![\d:+])(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"(?:\s*(?P<half>[ap])\.?m\b\.?)?"
    rf"(?:\s*(?P<zone>{'|'.join(_ZONES)})\b)?"
    r"(?:\s?(?P<sign>[-+])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?(?![\d.:]))?",
    re.IGNORECASE,
)


def with_time(day: date, text: str) -> date:
    """The day, at the time that the text gives, if it gives one."""
    clock = _counted_time(text) or time_in(text)
    return datetime.combine(day, clock) if clock and clock.replace(tzinfo=None) != time() else day


def day_of(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def instant(moment: date) -> datetime:
    """A key that orders any mixture of dates and times."""
    exact = moment if isinstance(moment, datetime) else datetime.combine(moment, time())
    return exact if exact.tzinfo else exact.replace(tzinfo=UTC)


@lru_cache(maxsize=4096)
def years_between(today: date | None, expiry: float | date) -> float:
    """As a request counts them. What it would refuse counts as 0 here, and is left for validation to name."""
    with suppress(ValidationError):
        return Market(spot=1, rate=0, valuation_date=today).years_to(expiry, (), may_be_past=True)
    return 0.0


def time_in(text: str) -> time | None:
    if not (found := CLOCK.search(text)):
        return None
    hour = int(found["hour"])
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"].lower() == "p" else 0)
    with suppress(ValueError):
        return time(hour, int(found["minute"]), int(found["second"] or 0), tzinfo=_zone(found))
    return None


def _zone(clock: re.Match[str]) -> tzinfo | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(-offset if clock["sign"] == "-" else offset)
    return ZoneInfo(_ZONES[clock["zone"].lower()]) if clock["zone"] else None


def _counted_time(text: str) -> time | None:
    """Of Unix time, or the fraction of a spreadsheet's serial number."""
    if found := re.fullmatch(r"(\d{9,19})(?:[.,]\d+)?", text, re.ASCII):
        return datetime.fromtimestamp(unix_seconds(int(found[1])) % 86_400, UTC).timetz()
    if found := re.fullmatch(r"\d{5}[.,](\d+)", text, re.ASCII):
        return (datetime.min + timedelta(seconds=round(86_400 * float(f"0.{found[1]}")))).time()
    return None
