"""Which quotes say nothing about volatility, and why."""

from collections import Counter

import numpy as np

from engine.arrays import Flags
from engine.calibration.contracts import Contracts
from engine.calibration.quotes import Quotes
from engine.models import black
from engine.schema.quotes import MAX_VOL

SHORTEST_EXPIRY = 1e-6  # half a minute
MOST_DEVIATION = 0.8 * black.MAX_DEVIATION  # sigma sqrt(T); beyond it, the price hardly moves
LEAST_TIME_VALUE = 1e-9  # of the forward; a model's price is good to about 1e-13
LEAST_OVER_EXERCISE = 1e-4  # of the spot: ten times the tolerance of the PDE

REASONS = {
    "expired": "It expires on or before the valuation date.",
    "zero_weight": "Its weight is 0.",
    "zero_bid": "It has no bid, so its price has no lower limit.",
    "crossed": "Its ask is missing or below its bid.",
    "zero_value": "Its price or implied volatility is 0.",
    "in_the_money": "It is in the money, and the option of the other right at its strike is quoted too.",
    "no_time_value": "Its price or bid is not above intrinsic value, so it implies no volatility.",
    "near_exercise": "Its price is so near the payoff of exercise today that volatility hardly moves it.",
    "too_dear": "Its price is beyond what any plausible volatility gives.",
    "too_far": f"Its time value is below {LEAST_TIME_VALUE:g} of the forward, too small to fix a volatility.",
}


class Screen:
    """The first reason that was found against each quote."""

    def __init__(self, quotes: Quotes) -> None:
        """Drop those that are of no use in any market."""
        self._quotes = quotes
        self.reasons: dict[int, str] = {}
        self._drop(quotes, "expired", quotes.expiry < SHORTEST_EXPIRY)
        self._drop(quotes, "zero_weight", quotes.weight == 0)
        from_mid = np.isnan(quotes.vol) & (quotes.price == (quotes.bid + quotes.ask) / 2)
        self._drop(quotes, "zero_bid", from_mid & (quotes.bid == 0))
        self._drop(quotes, "crossed", quotes.ask < quotes.bid)
        self._drop(quotes, "zero_value", np.where(np.isnan(quotes.vol), quotes.price, quotes.vol) == 0)
        self._from_mid = from_mid

    @property
    def kept(self) -> Quotes:
        return self._quotes[~np.isin(self._quotes.index, list(self.reasons))]

    def drop_in_the_money(self, contracts: Contracts, select: str) -> None:
        """Its spread is wider than its twin's. If the twin is too cheap to use, its time value is lost in it."""
        quotes, everything = contracts.quotes, self._quotes
        twins = everything.twins()[quotes.index]
        has_twin = (twins >= 0) & (everything.weight[twins] > 0) & ~(everything.ask < everything.bid)[twins]
        asked = ~np.isnan(quotes.bid) if select == "auto" else select == "out_of_the_money"
        in_the_money = np.where(quotes.side > 0, contracts.log_strike < 0, contracts.log_strike >= 0)
        self._drop(quotes, "in_the_money", asked & has_twin & in_the_money)

    def drop_without_volatility(self, contracts: Contracts) -> None:
        quotes, vols = contracts.quotes, contracts.quoted_vols()
        prices = contracts.quoted_prices()
        lowest = np.where(self._from_mid[quotes.index], quotes.bid, prices)
        floor = np.maximum(contracts.intrinsic, contracts.payoff)
        self._drop(quotes, "no_time_value", np.isnan(quotes.vol) & (lowest <= floor))
        near = prices - contracts.payoff < LEAST_OVER_EXERCISE * contracts.carry.spot
        self._drop(quotes, "near_exercise", near & (contracts.payoff > contracts.intrinsic))
        deviations = vols * contracts.root_time
        self._drop(quotes, "too_dear", (deviations > MOST_DEVIATION) | (vols > MAX_VOL))
        self._drop(quotes, "too_far", ~(black.time_values(contracts.log_strike, deviations) >= LEAST_TIME_VALUE))

    def tally(self) -> str:
        """Such as `12 zero_bid, 3 expired`."""
        return ", ".join(f"{count:,} {reason}" for reason, count in Counter(self.reasons.values()).most_common())

    def _drop(self, quotes: Quotes, reason: str, found: Flags) -> None:
        for index in quotes.index[found].tolist():
            self.reasons.setdefault(index, reason)
