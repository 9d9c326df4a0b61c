"""Cuts a claim's life into periods of constant rates, with conditions between them. Knows no model."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from engine.arrays import Flags, Floats
from engine.options.contracts.claim import Claim
from engine.options.pde.events import Dividend, Exercise


@dataclass(frozen=True)
class Period:
    """Going back in time, the conditions apply in order at `end`, and then the equation runs to `start`."""

    start: float
    end: float
    rate: float
    dividend_yield: float
    conditions: tuple[Exercise | Dividend, ...]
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
    """The time to the next kink in the solution: a condition or expiry."""
    return next((period.end for period in reversed(periods) if period.conditions), periods[0].end)


def periods_of(claim: Claim, reach: tuple[float, float], *, scales: bool = True) -> list[Period]:
    """From expiry back to today, for spots within `reach`.

    If the model `scales` with the spot, and no barrier or constraint sees the path of the rates, only their means
    count, and pillars cut nothing.
    """
    sees_the_path = claim.has_barrier or not scales
    periods = _cut(claim, reach, at_pillars=sees_the_path or claim.american)
    if claim.american and not sees_the_path and not any(period.constrained for period in periods):
        return [replace(period, constrained=False) for period in _cut(claim, reach, at_pillars=False)]
    return periods


def _cut(claim: Claim, reach: tuple[float, float], *, at_pillars: bool) -> list[Period]:
    """Exercise on a dividend's date is on the spot after the drop, as at expiry."""
    dividends, exercise_times = dict(claim.dividends), set(claim.exercise_times)
    times = {0.0, claim.expiry, *dividends, *exercise_times}
    if at_pillars:
        for curve in (claim.rate, claim.dividend_yield):
            times.update(curve.changes_before(claim.expiry))
    extremes = np.array([*reach, min(max(1 - 1e-15, reach[0]), reach[1]), min(max(1 + 1e-15, reach[0]), reach[1])])
    periods = []
    for end, start in pairwise(sorted(times, reverse=True)):
        conditions: list[Exercise | Dividend] = [Exercise(end)] if end in exercise_times else []
        if end in dividends:
            conditions.append(Dividend(end, dividends[end]))
            if claim.american:  # just before the drop
                conditions.append(Exercise(end))
        rate, dividend_yield = claim.rate.average(start, end), claim.dividend_yield.average(start, end)
        constrained = claim.american and any(may_exercise(claim, rate, dividend_yield, extremes))
        periods.append(Period(start, end, rate, dividend_yield, tuple(conditions), constrained))
    return periods
