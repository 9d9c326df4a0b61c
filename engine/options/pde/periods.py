"""Cuts a claim's life into periods of constant rates, with events between them. Knows no model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.contracts.claim import Claim
from engine.options.contracts.events import Dividend, Event, Exercise


@dataclass(frozen=True)
class Period:
    """Going back in time, the events apply in order at `end`, and then the equation runs to `start`."""

    start: float
    end: float
    rate: float
    dividend_yield: float
    events: tuple[Exercise | Dividend | Event, ...]
    constrained: bool  # whether an American's exercise can pay at some spot within reach
    after_waiting: bool = False  # whether, going back, it follows one in which exercise was not worth while

    @property
    def length(self) -> float:
        return self.end - self.start


def may_exercise(claim: Claim, rate: float, dividend_yield: float, spots: Floats) -> Flags:
    """Exercise can pay only in the money, where the discounted payoff drifts down."""
    payoff = claim.payoff
    return payoff.in_the_money(spots) & (dividend_yield * payoff.slope * spots + rate * payoff.level > 0)


def exercise_gain(claim: Claim, period: Period) -> float:
    """About the most that exercise earns in a year, in strikes: the interest on what it brings in."""
    return max(-claim.payoff.side * period.rate, claim.payoff.side * period.dividend_yield)


def age_of(periods: list[Period]) -> float:
    """The time to the next kink that may lie anywhere: an exercise, a dividend, or expiry."""
    kinked = (period for period in reversed(periods) if any(isinstance(e, Exercise | Dividend) for e in period.events))
    return next(kinked, periods[0]).end


def periods_of(
    claim: Claim, reach: tuple[float, float], cuts: Iterable[float] = (), *, scales: bool = True
) -> list[Period]:
    """From expiry back to today, for spots within `reach`. A period also ends at each of the `cuts`.

    If the model `scales` with the spot, and no barrier or constraint sees the path of the rates, only their means
    count, and pillars cut nothing.
    """
    times = [time for time in cuts if 0 < time < claim.expiry]
    pillars = claim.rate.changes_before(claim.expiry) + claim.dividend_yield.changes_before(claim.expiry)
    sees_the_path = claim.is_path_dependent or not scales
    periods = _cut(claim, reach, times + pillars if sees_the_path or claim.american else times)
    if claim.american and not sees_the_path and not any(period.constrained for period in periods):
        return [replace(period, constrained=False) for period in _cut(claim, reach, times)]
    return periods


def _cut(claim: Claim, reach: tuple[float, float], cuts: list[float]) -> list[Period]:
    events = _events_by_date(claim)
    times = sorted({0.0, claim.expiry, *events, *cuts}, reverse=True)
    extremes = np.array([*reach, min(max(1 - 1e-15, reach[0]), reach[1]), min(max(1 + 1e-15, reach[0]), reach[1])])
    periods = []
    for end, start in pairwise(times):
        rate, dividend_yield = claim.rate.average(start, end), claim.dividend_yield.average(start, end)
        constrained = claim.american and any(may_exercise(claim, rate, dividend_yield, extremes))
        periods.append(Period(start, end, rate, dividend_yield, tuple(events.get(end, ())), constrained))
    return periods


def _events_by_date(claim: Claim) -> dict[float, list[Exercise | Dividend | Event]]:
    """Going back. On one date the spot drops by the dividend, then the contract observes it, then the holder chooses.

    An American's holder may also exercise just before any of them. A plain put is worth more after a drop than that.
    """
    events: dict[float, list[Exercise | Dividend | Event]] = {time: [Exercise()] for time in claim.exercise_times}
    waits = claim.payoff.side < 0 and claim.is_vanilla
    dated: list[tuple[float, Event | Dividend]] = [(time, Dividend(amount)) for time, amount in claim.dividends]
    for time, event in [*claim.events, *dated]:
        events.setdefault(time, []).extend([event, Exercise()] if claim.american and not waits else [event])
    return events
