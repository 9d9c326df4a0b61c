"""Lists of dates, and the rules that stand for them."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count
from typing import Annotated, Any, Literal, NamedTuple

from dateutil.relativedelta import relativedelta
from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationError

from engine.schema.base import AnyCase, FieldPath, Frozen, Time, fold_case, refuse
from engine.schema.market import DAYS_PER_YEAR, Market

MAX_DATES = 4000
SAME_TIME = 1e-8  # years; a schedule that was built by arithmetic, or rounded, may miss a date by this much

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "semiannual", "annual"]

_TENORS = {"daily": "1b", "weekly": "1w", "monthly": "1m", "quarterly": "3m", "semiannual": "6m", "annual": "1y"}
_TENOR = re.compile(r"([1-9]\d{0,3}) ?([bdwmy])")
_BUSINESS_DAYS_PER_YEAR = 252
_STUB = 1e-3  # of a step; a date nearer than that to the end is the end


def _checked_tenor(text: Any) -> str:
    tenor = fold_case(text)
    if not (isinstance(tenor, str) and _TENOR.fullmatch(_TENORS.get(tenor, tenor))):
        refuse((), f"must be one of {', '.join(_TENORS)}, or a count and a unit (B, D, W, M, Y), such as 3M", text)
    return tenor


class ScheduleRule(Frozen):
    """Dates at equal steps. Months and weekdays follow the calendar if the rule counts from a date."""

    every: Annotated[str, BeforeValidator(_checked_tenor)] = Field(
        description="`daily` (weekdays), `weekly`, `monthly`, `quarterly`, `semiannual` or `annual`; or a count of "
        "weekdays, days, weeks, months or years, such as `1B`, `10D`, `2W`, `3M` or `1Y`."
    )
    start: Time | None = Field(
        None, description="The first of them, in years or as a date. Without it they count back from the end to today."
    )
    end: Time | None = Field(None, description="The last of them, in years or as a date. The default is the expiry.")


def schedule_kind(value: Any) -> str:
    return "word" if isinstance(value, str) else "rule" if isinstance(value, dict | ScheduleRule) else "list"


Listed = Annotated[tuple[Time, ...], Field(max_length=MAX_DATES), Tag("list")]
Ruled = Annotated[ScheduleRule, Tag("rule")]
Schedule = Annotated[Listed | Ruled | Annotated[Frequency, AnyCase, Tag("word")], Discriminator(schedule_kind)]


class Dates(NamedTuple):
    """A schedule in years, in which a past date is negative."""

    times: tuple[float, ...]
    first: FieldPath  # the field that gave the earliest

    @property
    def past(self) -> int:
        return sum(time < 0 for time in self.times)

    @property
    def to_come(self) -> tuple[float, ...]:
        return self.times[self.past :]


def dates_of(schedule: Schedule, name: str, market: Market, expiry: float | date, *, any_order: bool = False) -> Dates:
    """Of the instrument's field `name`. Refuses dates that are out of order, or after expiry."""
    path = ("instrument", name)
    last = market.years_to(expiry, ("instrument", "expiry"))
    if not isinstance(schedule, tuple):
        rule = ScheduleRule(every=schedule) if isinstance(schedule, str) else schedule
        try:
            return Dates(_expanded(rule, path, market, expiry), (*path, "start"))
        except ValidationError:
            raise
        except (OverflowError, ValueError):
            refuse(path, "steps beyond the calendar's years 1 to 9999; take shorter steps", rule.every)
    times: list[float] = []
    for index, given in enumerate(schedule):
        time = market.years_to(given, (*path, index), may_be_past=True)
        if time > last + SAME_TIME:
            refuse((*path, index), f"must not be after expiry ({expiry})", str(given))
        time = last if time > last - SAME_TIME else time
        if times and time <= times[-1] and not any_order:
            refuse((*path, index), "must be later than the entry before it; sort the list", str(given))
        times.append(time)
    return Dates(tuple(sorted(times)), (*path, 0))


def in_years(schedule: Schedule | None) -> tuple[float, ...]:
    """Narrow a schedule that `PriceRequest.canonical` has resolved."""
    if not isinstance(schedule, tuple | None) or any(isinstance(time, date) for time in schedule or ()):
        raise TypeError("the schedule is not yet in years; call canonical() on the request first")
    return tuple(time for time in schedule or () if not isinstance(time, date))


def _expanded(rule: ScheduleRule, path: FieldPath, market: Market, expiry: float | date) -> tuple[float, ...]:
    end = expiry if rule.end is None else rule.end
    last = market.years_to(end, (*path, "end"), may_be_past=True)
    if last > market.years_to(expiry, path) + SAME_TIME:
        refuse((*path, "end"), f"must not be after expiry ({expiry})", str(end))
    last = min(last, market.years_to(expiry, path))
    if rule.start is not None and market.years_to(rule.start, (*path, "start"), may_be_past=True) > last:
        refuse((*path, "start"), f"must not be after the end ({end})", str(rule.start))
    tenor = _TENORS.get(rule.every, rule.every)
    steps, unit = int(tenor[:-1]), tenor[-1]
    anchor, direction = (end, -1) if rule.start is None else (rule.start, 1)
    days = DAYS_PER_YEAR[market.day_count]
    length = steps / {"b": _BUSINESS_DAYS_PER_YEAR, "d": days, "w": days / 7, "m": 12, "y": 1}[unit]
    times = [last]
    for given in _stepped(anchor, direction * steps, unit, direction * length):
        time = market.years_between(given) if isinstance(given, date) else given
        is_on_last_day = isinstance(given, date) and isinstance(end, date) and given.toordinal() == end.toordinal()
        if time > last + _STUB * length or (direction < 0 and time < _STUB * length):
            break
        if time < last - _STUB * length and not is_on_last_day:
            times.append(time)
        if len(times) > MAX_DATES:
            refuse(path, f"has more than {MAX_DATES:,} dates; take longer steps", rule.every, "too_large")
    return tuple(sorted(times))


def _stepped(anchor: float | date, steps: int, unit: str, length: float) -> Iterator[float | date]:
    """From the anchor on, for ever. Each is counted from the anchor, so that a 31st stays at the month's end."""
    if not isinstance(anchor, date):
        return (anchor + index * length for index in count())
    if unit == "b":
        days = (anchor + timedelta(days=index) for index in count(0, 1 if steps > 0 else -1))
        weekdays = (day for day in days if day.weekday() < 5)
        return (day for index, day in enumerate(weekdays) if index % steps == 0)
    step = relativedelta(days=steps * {"d": 1, "w": 7}.get(unit, 0), months=steps * {"m": 1, "y": 12}.get(unit, 0))
    return (anchor + step * index for index in count())
