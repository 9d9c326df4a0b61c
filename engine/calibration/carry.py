"""Discount factors and forwards at many times at once."""

import numpy as np

from engine.arrays import Floats
from engine.options.rates import TermStructure
from engine.schema.base import MAX_YEARS, years
from engine.schema.market import Curve, Market


class Carry:
    """What a market says about holding cash and the asset."""

    def __init__(self, market: Market) -> None:
        self.market, self.spot = market, market.spot
        in_years = market.in_years(MAX_YEARS)
        self._rate, self._yield = _tabulated(in_years.rate), _tabulated(in_years.dividend_yield)
        self.dividend_times = np.array([years(dividend.time) for dividend in in_years.dividends])
        amounts = np.array([dividend.amount for dividend in in_years.dividends])
        self._paid = np.concatenate([[0.0], np.cumsum(amounts / self.growth(self.dividend_times))])

    def discount(self, times: Floats) -> Floats:
        return np.exp(-np.interp(times, *self._rate))

    def growth(self, times: Floats) -> Floats:
        """The forward over the spot, cash dividends aside."""
        return np.exp(np.interp(times, *self._rate) - np.interp(times, *self._yield))

    def paid(self, times: Floats) -> Floats:
        """The part of today's spot that goes to the cash dividends up to each time."""
        return self._paid[self.dividend_times.searchsorted(times, side="right")]

    def forward(self, times: Floats) -> Floats:
        return (self.spot - self.paid(times)) * self.growth(times)


def _tabulated(rate: float | Curve) -> tuple[Floats, Floats]:
    """The integral of a rate is linear between these times."""
    curve = TermStructure(rate)
    times = [*curve.starts, MAX_YEARS + 1.0]
    return np.array(times), np.array([curve.integral(time) for time in times])
