"""Market data: the spot, rate and yield curves, cash dividends and the calendar."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from engine.schema.base import (
    MAX_YEARS,
    AnyCase,
    Date,
    FieldPath,
    Frozen,
    Money,
    NotBoolean,
    PositiveMoney,
    Time,
    refuse,
    require_increasing,
)

DAYS_PER_YEAR = {"actual/365": 365, "actual/360": 360}

DayCount = Annotated[Literal["actual/365", "actual/360"], AnyCase]
ZeroRate = Annotated[float, Field(ge=-100, le=100), NotBoolean]


class Curve(Frozen):
    """Zero rates at pillars, with flat forward rates between the pillars and beyond them."""

    times: tuple[Time, ...] = Field(min_length=1, max_length=500, description="Pillars, increasing: years or dates.")
    zero_rates: tuple[ZeroRate, ...] = Field(
        min_length=1, max_length=500, description="Continuously compounded decimals, one for each pillar."
    )

    @model_validator(mode="after")
    def _one_rate_a_pillar(self) -> Self:
        if len(self.zero_rates) != len(self.times):
            refuse(("zero_rates",), f"must have one rate for each of the {len(self.times)} times", self.zero_rates)
        return self


def _rate_kind(value: Any) -> str:
    return "curve" if isinstance(value, dict | Curve) else "flat"


Rate = Annotated[Annotated[ZeroRate, Tag("flat")] | Annotated[Curve, Tag("curve")], Discriminator(_rate_kind)]


def largest_rate(rate: float | Curve) -> float:
    """The one furthest from zero, with its sign."""
    return max(rate.zero_rates, key=abs) if isinstance(rate, Curve) else rate


def require_growth_within(limit: int, rate: float | Curve, span: float, path: FieldPath, span_name: str) -> None:
    """Refuse a rate whose size times `span`, in years, passes the limit."""
    if abs(largest := largest_rate(rate)) * span > limit:
        refuse(path, f"times the {span_name} must be within ±{limit}; rates are decimals (0.05, not 5)", largest)


class Dividend(Frozen):
    """A cash dividend: the spot drops by the amount, never below zero."""

    time: Time = Field(
        description="Ex-dividend time: years, or a date (the start of that day). Ignored at time 0 and after expiry."
    )
    amount: Money = Field(description="In the currency of the spot.")


class Market(Frozen):
    """What is observed today."""

    spot: PositiveMoney = Field(description="Price of the asset today. Its currency is that of all money.")
    rate: Rate = Field(description="Risk-free rate: a continuously compounded decimal (0.05, not 5), or a curve.")
    dividend_yield: Rate = Field(0.0, description="Continuous yield or foreign rate: a decimal, or a curve.")
    dividends: tuple[Dividend, ...] = Field((), max_length=500, description="Cash dividends, in any order.")
    valuation_date: Date | None = Field(
        None, description="Today, or now with a time of day. With it, any time may be an ISO date, with or without one."
    )
    day_count: DayCount = Field("actual/365", description="How dates become years.")

    def years_to(self, time: float | date, path: FieldPath, *, may_be_past: bool = False) -> float:
        """Years from today to `time`; `path` is the field to blame."""
        if not isinstance(time, date):
            return time
        if self.valuation_date is None:
            refuse(path, "is a date, which needs market.valuation_date; add that, or give years", str(time))
        span = self.years_between(time)
        if span > MAX_YEARS or (span < 0 and not may_be_past):
            refuse(path, f"must be from {self.valuation_date} (the valuation date) to {MAX_YEARS} years on", str(time))
        return span

    def years_between(self, day: date) -> float:
        """From the valuation date, which there must be, however far and in either direction."""
        assert self.valuation_date is not None
        return _days_between(self.valuation_date, day) / DAYS_PER_YEAR[self.day_count]

    def in_years(self, expiry: float) -> "Market":
        """This market with no dates, and with the dividends of (0, expiry] alone, sorted and merged."""
        amounts: dict[float, float] = {}
        for index, dividend in enumerate(self.dividends):
            ex_time = _start_of(dividend.time) if isinstance(dividend.time, date) else dividend.time
            time = self.years_to(ex_time, ("market", "dividends", index, "time"), may_be_past=True)
            if 0 < time <= expiry and dividend.amount > 0:
                amounts[time] = amounts.get(time, 0.0) + dividend.amount
        return Market.model_construct(
            spot=self.spot,
            rate=self.rate_in_years(self.rate, ("market", "rate")),
            dividend_yield=self.rate_in_years(self.dividend_yield, ("market", "dividend_yield")),
            dividends=tuple(Dividend.model_construct(time=time, amount=amounts[time]) for time in sorted(amounts)),
            valuation_date=None,
            day_count="actual/365",
        )

    def rate_in_years(self, rate: float | Curve, path: FieldPath) -> float | Curve:
        if not isinstance(rate, Curve):
            return rate
        return rate.model_copy(update={"times": self.increasing_years(rate.times, (*path, "times"))})

    def increasing_years(self, times: Sequence[float | date], path: FieldPath) -> tuple[float, ...]:
        """Years to each of the times, which must be in order."""
        spans = tuple(self.years_to(time, (*path, index)) for index, time in enumerate(times))
        require_increasing(spans, path)
        return spans


def _start_of(day: date) -> datetime:
    return day if isinstance(day, datetime) else datetime(day.year, day.month, day.day)


def _days_between(valuation: date, later: date) -> float:
    """A bare `later` is a whole number of days away. Where only one has a time zone, the other is read in it."""
    if not isinstance(later, datetime):
        return later.toordinal() - valuation.toordinal()
    now = _start_of(valuation)
    span = later.replace(tzinfo=None) - now.replace(tzinfo=None)
    offset_now, offset_later = now.utcoffset(), later.utcoffset()
    if offset_now is not None and offset_later is not None:
        span -= offset_later - offset_now
    return span / timedelta(days=1)
