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
        self._rate, self._yield = tabulated(in_years.rate), tabulated(in_years.dividend_yield)
        self.dividend_times = np.array([years(dividend.time) for dividend in in_years.dividends])
        amounts = np.array([dividend.amount for dividend in in_years.dividends])
        self._paid = np.concatenate([[0.0], np.cumsum(amounts / self.growth(self.dividend_times))])

    @property
    def flat_rates(self) -> tuple[float, float] | None:
        """The rate and the yield, unless either is a curve."""
        rate, dividend_yield = self.market.rate, self.market.dividend_yield
        return None if isinstance(rate, Curve) or isinstance(dividend_yield, Curve) else (rate, dividend_yield)

    def discount(self, times: Floats) -> Floats:
        return np.exp(-np.interp(times, *self._rate))

    def growth(self, times: Floats) -> Floats:
        """The forward over the spot, cash dividends aside."""
        return np.exp(np.interp(times, *self._rate) - np.interp(times, *self._yield))

    def zero_rates(self, times: Floats) -> dict[str, Floats]:
        """The `rate` and the `dividend_yield` up to each time."""
        return {"rate": np.interp(times, *self._rate) / times, "dividend_yield": np.interp(times, *self._yield) / times}

    def paid(self, times: Floats) -> Floats:
        """The part of today's spot that goes to the cash dividends up to each time."""
        return self._paid[self.dividend_times.searchsorted(times, side="right")]

    def paid_early(self, times: Floats) -> Floats:
        """`paid`, with each dividend counted by the share of the time that is left after it.

        Black's formula prices as if the spot dropped, to first order, when this part comes off the spot and the rest
        goes onto the strike (Bos and Vandermark).
        """
        moments = np.concatenate([[0.0], np.cumsum(np.diff(self._paid) * self.dividend_times)])
        counts = self.dividend_times.searchsorted(times, side="right")
        early: Floats = self._paid[counts] - moments[counts] / np.maximum(times, 1e-300)
        return early

    def forward(self, times: Floats) -> Floats:
        return (self.spot - self.paid(times)) * self.growth(times)


def tabulated(rate: float | Curve) -> tuple[Floats, Floats]:
    """The integral of a rate is linear between these times."""
    curve = TermStructure(rate)
    times = [*curve.starts, MAX_YEARS + 1.0]
    return np.array(times), np.array([curve.integral(time) for time in times])
