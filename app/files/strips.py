"""Monthly prices from quotes for periods that may overlap."""

from collections import defaultdict
from datetime import date
from statistics import fmean
from typing import NamedTuple

from app.files.periods import Period
from app.files.refusals import unreadable
from app.files.table import Notes

_AGREES = 5e-4  # of the price, which allows for rounding and for averages by month


class Strip(NamedTuple):
    period: Period
    price: float
    name: str  # as written
    place: str


def monthly_prices(strips: list[Strip], notes: Notes) -> dict[date, float]:
    """The shortest periods come first. A longer one gives the days that are left the price that makes its average."""
    prices: dict[date, float] = {}
    filled = []
    overruled = []
    for strip in sorted(strips, key=lambda strip: (strip.period.end - strip.period.start, strip.period.start)):
        days = strip.period.days
        known = [prices[day] for day in days if day in prices]
        if len(known) < len(days):
            rest = (strip.price * len(days) - sum(known)) / (len(days) - len(known)) if known else strip.price
            if rest <= 0:
                raise unreadable(f"has {strip.name} {strip.place} at less than its parts already cost; correct it")
            prices |= {day: rest for day in days if day not in prices}
            if len(days) > 31:
                filled.append(strip.name)
        elif abs(fmean(known) - strip.price) > _AGREES * strip.price:
            overruled.append(f"{strip.name} ({strip.price:g} against {fmean(known):.6g})")
    if filled:
        notes.add(f"Months with no price of their own were filled in, to average by day to: {', '.join(filled)}.")
    if overruled:
        notes.add(f"These disagree with the finer prices within them, which were used: {', '.join(overruled)}.")
    months = defaultdict(list)
    for day in sorted(prices):
        months[day.replace(day=1)].append(prices[day])
    return {month: own[0] if len(set(own)) == 1 else fmean(own) for month, own in months.items()}
