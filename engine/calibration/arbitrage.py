"""Static arbitrage among quotes: spreads that pay something today and can never cost anything later.

All is in terms of undiscounted European calls over their forwards, c(k) for k = strike / forward. With no arbitrage
c falls with a slope from -1 to 0, is convex, and rises with the expiry. A spread buys at the ask and sells at the bid.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from engine.arrays import Floats, Integers
from engine.calibration.contracts import Contracts
from engine.calibration.corrections import TOLERANCE
from engine.calibration.quotes import Quotes, by_expiry
from engine.models import black
from engine.schema.calibration_result import Arbitrage

_ROUNDING = 1e-8  # of the forward
_TICKS = (1.0, 0.5, 0.25, 0.1, 0.05, 0.01, 0.005, 1e-3, 1e-4, 1e-5, 1e-6)

Spreads = tuple[Literal["vertical", "butterfly", "calendar"], Floats, list[Integers]]  # gains; legs, the sold first


class _Calls(NamedTuple):
    strike: Floats
    bid: Floats
    ask: Floats

    def cover(self, left: Integers, right: Integers, sold: Integers) -> Floats:
        """The cost of the mix of two calls whose payoff is nowhere below that of the call between them."""
        share = (self.strike[sold] - self.strike[left]) / (self.strike[right] - self.strike[left])
        return (1 - share) * self.ask[left] + share * self.ask[right]


def find_arbitrage(contracts: Contracts, vols: Floats, half_spreads: Floats, shifts: Floats) -> list[Arbitrage]:
    """Among neighbours in strike and in expiry.

    An American counts as the European of its volatility less its shift. That depends on the model and on the PDE,
    so both count towards its spread.
    """
    strike = np.exp(contracts.log_strike)
    margins = np.nan_to_num(half_spreads) + np.abs(shifts)
    doubts = TOLERANCE * (contracts.quotes.american | (shifts != 0))
    rounding = _rounding(contracts.quotes) / contracts.unit
    bid, ask = (
        black.time_values(contracts.log_strike, np.maximum(vols - shifts + sign * margins, 0.0) * contracts.root_time)
        + np.maximum(1 - strike, 0.0)
        + sign * (doubts + rounding)
        for sign in (-1, 1)
    )
    found = []
    for kind, gains, legs in _spreads(_Calls(strike, bid, ask), contracts.quotes.expiry):
        # A put stands for a call by way of the forward, which comes from rounded prices too.
        mixes_rights = np.ptp([contracts.side[leg] for leg in legs], axis=0) > 0
        for place in np.flatnonzero(gains > _ROUNDING + 2 * rounding[legs[0]] * mixes_rights).tolist():
            quotes = sorted({int(contracts.quotes.index[leg[place]]) for leg in legs})
            found.append(
                Arbitrage(kind=kind, quotes=tuple(quotes), amount=gains[place] * contracts.unit[legs[0][place]])
            )
    return sorted(found, key=lambda arbitrage: -arbitrage.amount)


def _rounding(quotes: Quotes) -> Floats:
    """Half the tick to which prices with no spread were rounded. It takes many to show a tick above a cent."""
    is_rounded = np.isnan(quotes.vol) & np.isnan(quotes.bid)
    prices = np.unique(quotes.price[is_rounded])
    for tick in _TICKS:
        is_no_accident = tick <= 0.01 or len(prices) * np.log10(tick / 0.01) > 6
        if is_no_accident and np.allclose(prices / tick, np.round(prices / tick), rtol=0, atol=1e-6):
            return is_rounded * tick / 2
    return np.zeros(len(quotes))


def _spreads(calls: _Calls, expiries: Floats) -> Iterator[Spreads]:
    earlier = np.empty(0, np.int64)
    for _, places in by_expiry(expiries):
        places = places[np.argsort(calls.strike[places], kind="stable")]
        low, high = places[:-1], places[1:]
        yield "vertical", calls.bid[high] - calls.ask[low], [high, low]
        yield "vertical", calls.bid[low] - calls.ask[high] - (calls.strike[high] - calls.strike[low]), [low, high]
        places = places[np.diff(calls.strike[places], prepend=0.0) > 0]
        left, middle, right = places[:-2], places[1:-1], places[2:]
        yield "butterfly", calls.bid[middle] - calls.cover(left, right, middle), [middle, left, right]
        strikes = calls.strike[places]
        if len(places) > 1:
            sold = earlier[(calls.strike[earlier] >= strikes[0]) & (calls.strike[earlier] <= strikes[-1])]
            after = strikes.searchsorted(calls.strike[sold]).clip(1)
            left, right = places[after - 1], places[after]
            yield "calendar", calls.bid[sold] - calls.cover(left, right, sold), [sold, left, right]
        else:
            sold = earlier[calls.strike[earlier] >= strikes[0]]
            yield "calendar", calls.bid[sold] - calls.ask[places], [sold, places.repeat(len(sold))]
        earlier = places
