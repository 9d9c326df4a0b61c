"""Turns the prices of quoted options into volatilities and back, under each one's own exercise."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.calibration import lattice
from engine.calibration.carry import Carry
from engine.calibration.quotes import Quotes, by_expiry
from engine.models import black


class Contracts:
    """The quotes' terms in one market."""

    def __init__(self, quotes: Quotes, carry: Carry) -> None:
        self.quotes, self.carry = quotes, carry
        self.forward = carry.forward(quotes.expiry)
        self.root_time: Floats = np.sqrt(quotes.expiry)
        self.log_strike = np.log(quotes.strike / self.forward)
        self.unit: Floats = carry.discount(quotes.expiry) * self.forward  # the money that a time value of 1 stands for
        self.side = np.where(quotes.side != 0, quotes.side, np.where(self.log_strike < 0, -1.0, 1.0))
        self.intrinsic: Floats = self.unit * np.maximum(-self.side * np.expm1(self.log_strike), 0.0)  # on the forward
        self.payoff: Floats = (
            np.maximum(self.side * (carry.spot - quotes.strike), 0.0) * quotes.american
        )  # of exercise today

    def prices(self, vols: Floats) -> Floats:
        european = self.intrinsic + self.unit * black.time_values(self.log_strike, vols * self.root_time)
        return np.maximum(european + self.premiums(vols), self.payoff)

    def premiums(self, vols: Floats) -> Floats:
        """What early exercise adds under Black-Scholes."""
        return self.unit * self._on_lattice(lattice.premiums, vols * self.root_time, np.zeros(len(vols)))

    def vols(self, prices: Floats) -> Floats:
        """A price at which the holder exercises today gets the highest volatility that would give it."""
        values = (np.maximum(prices, self.payoff * (1 + 1e-8)) - self.intrinsic) / self.unit
        deviations = black.deviations_of(self.log_strike, values)
        return self._on_lattice(lattice.american_deviations, values, deviations) / self.root_time

    def european_vols(self, prices: Floats) -> Floats:
        return black.deviations_of(self.log_strike, (prices - self.intrinsic) / self.unit) / self.root_time

    def quoted_vols(self) -> Floats:
        given = self.quotes.vol
        return np.where(np.isnan(given), self.vols(np.where(np.isnan(given), self.quotes.price, np.nan)), given)

    def quoted_prices(self) -> Floats:
        given = self.quotes.vol
        return np.where(np.isnan(given), self.quotes.price, self.prices(given))

    def vegas(self, vols: Floats) -> Floats:
        """Of the Europeans."""
        return self.unit * self.root_time * black.slopes(self.log_strike, vols * self.root_time)

    def _on_lattice(self, compute: Callable[..., Floats], given: Floats, european: Floats) -> Floats:
        """Overwrite the Americans' places in `european`."""
        americans = np.flatnonzero(self.quotes.american & ~np.isnan(given))
        for expiry, places in by_expiry(self.quotes.expiry[americans]):
            at = americans[places]
            european[at] = compute(lattice.path_to(expiry, self.carry), self.log_strike[at], self.side[at], given[at])
        return european
