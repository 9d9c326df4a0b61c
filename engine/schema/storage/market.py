"""The gas market: the spot, the discount curve and the monthly forward curve."""

import calendar
import math
import re
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from engine.schema.base import Date, FieldPath, Frozen, PositiveMoney, Time, refuse, require_increasing
from engine.schema.market import Market, Rate

DAYS = 365  # in a year
INSTANT = 1e-9  # years; times this close are one time
LONGEST_MONTH = 31 / DAYS

_DAY_SLACK = 0.1  # days, so that 0.085 years is day 31


def _first_of_month(value: Any) -> Any:
    return f"{value.strip()}-01" if isinstance(value, str) and re.fullmatch(r"\s*\d{4}-\d\d\s*", value) else value


def whole_days(time: float) -> float:
    """The start of the first day that begins at or after `time`, in years."""
    return math.ceil(time * DAYS - _DAY_SLACK) / DAYS


class Forward(Frozen):
    """The forward price of one delivery month. It holds until the next entry's delivery; the last holds a month."""

    delivery: Annotated[Time, BeforeValidator(_first_of_month)] = Field(
        description="When delivery starts: a month (2026-09), a date or years."
    )
    price: PositiveMoney = Field(description="In the currency and unit of the spot.")


class StorageMarket(Frozen):
    """What is observed today. A year has 365 days."""

    spot: PositiveMoney = Field(description="Price of gas today, per price unit (such as MMBtu).")
    rate: Rate = Field(description="Risk-free rate: a continuously compounded decimal (0.05, not 5), or a curve.")
    forward_curve: tuple[Forward, ...] | None = Field(
        None,
        min_length=1,
        max_length=1200,
        description="For `log_mean_reverting`: delivery months in order, up to the horizon. "
        "The spot stands in until the first begins.",
    )
    valuation_date: Date | None = Field(
        None, description="Today; a time of day is ignored, as gas moves by the day. With it, any time may be a date."
    )

    @property
    def today(self) -> date | None:
        return self.valuation_date and date.fromordinal(self.valuation_date.toordinal())

    @property
    def _dated(self) -> Market:
        return Market.model_construct(spot=self.spot, rate=self.rate, valuation_date=self.today)

    def years_to(self, time: float | date, path: FieldPath, *, may_be_past: bool = False) -> float:
        """Years from today to `time`; `path` is the field to blame."""
        return self._dated.years_to(time, path, may_be_past=may_be_past)

    def date_at(self, time: float) -> date | None:
        """The day in which a time falls, if today's date is known."""
        if (today := self.today) is None:
            return None
        days = min(math.floor(time * DAYS + 1e-6), (date.max - today).days)
        return today + timedelta(days)

    def spell(self, time: float) -> str:
        """A time as a message names it."""
        return str(self.date_at(time) or f"{time:.4g} years (day {time * DAYS:.5g})")

    def in_years(self, horizon: float, *, daily: bool) -> "StorageMarket":
        """This market with times in years, and with only the forwards that bear on the time up to `horizon`."""
        curve = self.forward_curve and self._curve_in_years(self.forward_curve, horizon, daily)
        rate = self._dated.rate_in_years(self.rate, ("market", "rate"))
        return self.model_copy(update={"rate": rate, "forward_curve": curve})

    def _curve_in_years(self, curve: tuple[Forward, ...], horizon: float, daily: bool) -> tuple[Forward, ...]:
        path = ("market", "forward_curve")
        starts = [self.years_to(f.delivery, (*path, i, "delivery"), may_be_past=True) for i, f in enumerate(curve)]
        require_increasing(starts, path)
        last = curve[-1].delivery
        length = calendar.monthrange(last.year, last.month)[1] / DAYS if isinstance(last, date) else LONGEST_MONTH
        if daily:
            starts = [whole_days(start) for start in starts]
        if starts[-1] + length < horizon - INSTANT:
            ends = self.spell(max(starts[-1] + length, 0.0))
            message = f"runs out at {ends}, before the horizon of {self.spell(horizon)}; add months, or end sooner"
            refuse(path, message, str(last))
        prices: dict[float, float] = {}
        for start, forward in zip(starts, curve, strict=True):
            prices[max(start, 0.0)] = forward.price
            if start >= horizon - INSTANT:  # this one only marks the end of the month before
                break
        return tuple(Forward.model_construct(delivery=start, price=price) for start, price in prices.items())
