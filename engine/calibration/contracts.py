"""Turns the prices of quoted options into volatilities and back.

A volatility is the sigma at which `black_scholes` gives the price: with early exercise for an American, and with the
spot dropping at each cash dividend. A premium is what those two add to Black's formula on the forward.
"""

import numpy as np

from engine.arrays import Flags, Floats, Integers
from engine.calibration import lattice
from engine.calibration.quotes import Quotes, by_expiry
from engine.models import black
from engine.models.carry import Carry
from engine.options.analytic.boundary_integral import premium
from engine.schema.support import LEAST_BOUNDARY_SIGMA

_BOUNDARY_TOLERANCE = 1e-5  # of the strike; the error itself is far less
_MOST_SECANTS = 60
_SETTLED = 1e-7  # relative, in the time value or the deviation


class Contracts:
    """The quotes' terms in one market."""

    def __init__(self, quotes: Quotes, carry: Carry) -> None:
        self.quotes = quotes
        self.carry = carry
        self.forward = carry.forward(quotes.expiry)
        self.root_time: Floats = np.sqrt(quotes.expiry)
        self.log_strike = np.log(quotes.strike / self.forward)
        self.unit: Floats = carry.discount(quotes.expiry) * self.forward  # the money that a time value of 1 stands for
        self.side = np.where(quotes.side != 0, quotes.side, np.where(self.log_strike < 0, -1.0, 1.0))
        self.intrinsic: Floats = self.unit * np.maximum(-self.side * np.expm1(self.log_strike), 0.0)  # on the forward
        exercised_today = np.maximum(self.side * (carry.spot - quotes.strike), 0.0)
        self.payoff: Floats = exercised_today * quotes.american
        self.has_dividends: Flags = carry.paid(quotes.expiry) > 0
        self.has_premium: Flags = quotes.american | self.has_dividends
        self._paths: dict[float, lattice.Path] = {}

    def instrument(self, place: int) -> dict[str, object]:
        """As /price takes it."""
        return {
            "type": "vanilla",
            "right": "call" if self.side[place] > 0 else "put",
            "strike": self.quotes.strike.item(place),
            "expiry": self.quotes.expiry.item(place),
            "exercise": "american" if self.quotes.american[place] else "european",
        }

    def prices(self, vols: Floats) -> Floats:
        return np.maximum(self.european_prices(vols) + self.premiums(vols), self.payoff)

    def european_prices(self, vols: Floats) -> Floats:
        """By Black's formula on the forward."""
        return self.intrinsic + self.unit * black.time_values(self.log_strike, vols * self.root_time)

    def premiums(self, vols: Floats) -> Floats:
        """In money."""
        added = np.zeros(len(vols))
        places = np.flatnonzero(self.has_premium & ~np.isnan(vols))
        added[places] = self._premiums(places, (vols * self.root_time)[places])
        return self.unit * added

    def vols(self, prices: Floats) -> Floats:
        """A price at which the holder exercises today gets the highest volatility that would give it."""
        values = (np.maximum(prices, self.payoff * (1 + 1e-8)) - self.intrinsic) / self.unit
        deviations = black.deviations_of(self.log_strike, values)
        places = np.flatnonzero(self.has_premium & (deviations > 0))
        deviations[places] = self._with_premiums(places, values[places], deviations[places])
        return deviations / self.root_time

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

    def _with_premiums(self, places: Integers, values: Floats, guesses: Floats) -> Floats:
        """The deviations at which time value and premium add up to `values`, by secants inside a bracket."""
        deviations = guesses.copy()
        pending = np.arange(len(places))
        low = np.zeros(len(places))
        high = np.full(len(places), black.MAX_DEVIATION)
        before = excess_before = np.full(len(places), np.nan)
        for _ in range(_MOST_SECANTS):
            guess = deviations[pending]
            wanted = values[pending]
            log_strike = self.log_strike[places[pending]]
            added = self._premiums(places[pending], guess)
            excess = black.time_values(log_strike, guess) + added - wanted
            low = np.where(excess < 0, guess, low)
            high = np.where(excess < 0, high, guess)
            with np.errstate(all="ignore"):
                secant = guess - excess * (guess - before) / (excess - excess_before)
            proposal = np.where(np.isnan(before), black.deviations_of(log_strike, wanted - added), secant)
            proposal = np.where((low < proposal) & (proposal < high), proposal, (low + high) / 2)
            is_open = (np.abs(excess) > _SETTLED * wanted) & (high - low > _SETTLED * np.maximum(guess, 0.01))
            pending, low, high, before, excess_before = (each[is_open] for each in (pending, low, high, guess, excess))
            deviations[pending] = proposal[is_open]
            if not len(pending):
                break
        return deviations

    def _premiums(self, places: Integers, deviations: Floats) -> Floats:
        """In units of `unit`: by the boundary integral where it applies, and else on the lattice."""
        added = self._by_boundary_integral(places, deviations)
        left = np.flatnonzero(np.isnan(added))
        for expiry, own in by_expiry(self.quotes.expiry[places[left]]):
            if expiry not in self._paths:
                self._paths[expiry] = lattice.path_to(expiry, self.carry)
            at = places[left[own]]
            terms = self.log_strike[at], self.side[at], self.quotes.american[at]
            added[left[own]] = lattice.premiums(self._paths[expiry], *terms, deviations[left[own]])
        return added

    def _by_boundary_integral(self, places: Integers, deviations: Floats) -> Floats:
        """NaN where it does not apply. A call is the put with spot and strike swapped, and rate and yield."""
        added = np.full(len(places), np.nan)
        rates = self.carry.flat_rates
        if rates is None or min(rates) < 0:
            return added
        vols = deviations / self.root_time[places]
        applies = ~self.has_dividends[places] & (vols >= LEAST_BOUNDARY_SIGMA)
        at = places[applies]
        is_call = self.side[at] > 0
        strikes = np.where(is_call, self.carry.spot, self.quotes.strike[at])
        spots = np.where(is_call, self.quotes.strike[at], self.carry.spot)
        puts = np.column_stack([self.quotes.expiry[at], vols[applies], np.where(is_call[:, None], rates[::-1], rates)])
        added[applies] = premium.premiums(puts, spots / strikes, _BOUNDARY_TOLERANCE) * strikes / self.unit[at]
        return added
