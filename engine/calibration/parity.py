"""Rates and yields from put-call parity: a call and a put with the same terms must imply the same volatility.

For Europeans that is C - P = D (F - K). For Americans each side also has its premium, which depends on the rates.
The strikes of one expiry fix its forward well but its discount factor badly, so all expiries are solved together,
with a prior that lets the forward rate wander only slowly.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.calibration.contracts import Contracts
from engine.calibration.quotes import Quotes, by_expiry
from engine.calibration.screening import LEAST_OVER_EXERCISE
from engine.context import Context, PricingError
from engine.models.carry import Carry
from engine.schema.chain import MAX_GROWTH, lack_of_pairs
from engine.schema.market import Curve
from engine.schema.quotes import QuotedMarket

_MOST_AMERICAN_PAIRS = 16  # of an expiry, as each costs lattices and PDE solves
_WANDER = 0.01  # of the forward rate, per root of a year
_VAGUE = 1.0  # the prior's deviation of the rate itself
_LEAST_NOISE = 0.3  # of the half-spreads; mids err together, so their scatter understates it
_PREMIUM_DOUBT = 1.0  # times the least noise: a premium is trusted to 30%
_OUTLIER = 2.0  # Huber's threshold, in deviations
_BUMP = 1e-4
_SETTLED = 1e-7  # in the log of any forward or discount factor
_SHARE_OF_ERROR = 0.03  # a step that is so small beside its standard error is as good as none
_FULL_STEPS, _MAX_ROUNDS = 6, 40  # later steps are halved, which ends a swing between two answers


class Parity:
    """`legs` holds the calls of the pairs, and then their puts."""

    def __init__(self, market: QuotedMarket, quotes: Quotes) -> None:
        self._market, self.names = market, market.implied
        calls, puts = _pairs(quotes, market.spot)
        self.legs, self._calls = quotes[np.concatenate([calls, puts])], quotes[calls]
        self._times, self._pillars, counts = np.unique(self._calls.expiry, return_inverse=True, return_counts=True)
        if counts.max(initial=0) < len(self.names):
            raise PricingError(f"market.{self.names[0]} {lack_of_pairs(self.names)}.")
        spreads = np.hypot(*np.split(self.legs.ask - self.legs.bid, 2)) / 2
        has_spreads = bool((spreads > 0).any())
        self._noise = np.where(spreads > 0, spreads, np.median(spreads[spreads > 0]) if has_spreads else market.spot)
        self._least_noise = _LEAST_NOISE if has_spreads else 1e-9
        self._zero_rates = np.zeros((len(self.names), len(self._times)))
        self.settled, self.rate_error = False, 0.0

    def imply(self, context: Context, shifts: Floats | None = None) -> Carry:
        """Gauss-Newton steps from the last answer. `shifts` is what the model adds to each leg's volatility."""
        if shifts is None:  # a start, from which the Americans' volatilities can be read
            for _ in range(2):
                self._step(np.full(len(self.legs), np.nan))
        gap = np.subtract(*np.split(shifts, 2)) if shifts is not None else 0.0
        for count in range(_MAX_ROUNDS):
            context.checkpoint(0.0)
            contracts = Contracts(self.legs, self._carry(self._zero_rates))
            out_of_the_money = (
                contracts.side * np.tile(np.where(np.split(contracts.log_strike, 2)[0] < 0, -1, 1), 2) > 0
            )
            call, put = np.split(contracts.vols(np.where(out_of_the_money, self.legs.price, np.nan)), 2)
            vols = np.concatenate([np.where(np.isnan(call), put + gap, call), np.where(np.isnan(put), call - gap, put)])
            vols = np.maximum(vols, 1e-4) if self.legs.american.any() else np.nan * vols
            self.settled = self._step(vols, 1.0 if count < _FULL_STEPS else 0.5)
            if self.settled:
                break
        return self._carry(self._zero_rates)

    def _step(self, vols: Floats, share: float = 1.0) -> bool:
        """Improve the zero rates; True if they hardly moved. With no vols, the pairs count as European."""
        self._require_plausible_rates()
        level = self._differences(self._zero_rates, vols)
        bumps = _BUMP * np.eye(len(self.names))[:, :, None]
        slopes = np.array([self._differences(self._zero_rates + bump, vols) - level for bump in bumps]) / _BUMP
        misses = np.subtract(*np.split(self.legs.price, 2)) - level
        # A premium is only as right as its model: real dividends, for one, come in lumps.
        premiums = np.add(*np.split(Contracts(self.legs, self._carry(self._zero_rates)).premiums(vols), 2))
        noise = np.hypot(self._noise, _PREMIUM_DOUBT * np.nan_to_num(premiums))
        step, errors = self._robust_step(slopes / noise, misses / noise)
        step /= max(1.0, 2 * np.abs(step * self._times).max())
        self._zero_rates += share * step
        self._require_plausible_rates()
        self.rate_error = float(errors[0, -1]) if "rate" in self.names else 0.0
        return bool((np.abs(step) < np.maximum(_SETTLED / self._times, _SHARE_OF_ERROR * errors)).all())

    def _differences(self, zero_rates: Floats, vols: Floats) -> Floats:
        """Each call less its put."""
        carry, calls = self._carry(zero_rates), self._calls
        european = carry.discount(calls.expiry) * (carry.forward(calls.expiry) - calls.strike)
        if np.isnan(vols).all():
            return european
        differences: Floats = np.subtract(*np.split(Contracts(self.legs, carry).prices(vols), 2))
        return np.where(np.isnan(differences), european, differences)

    def _robust_step(self, slopes: Floats, misses: Floats) -> tuple[Floats, Floats]:
        """Reweighted least squares, with standard errors. `slopes` is (names, pairs), each in its own pillar."""
        names, count = self._zero_rates.shape
        places = self._pillars + count * np.arange(names)[:, None]
        prior = self._prior()
        weights = np.full(len(misses), 1e-2 / self._least_noise**2)
        for _ in range(8):
            normal, pull = prior.copy(), -prior @ self._zero_rates.ravel()
            np.add.at(normal, (places[:, None], places[None]), weights * slopes[:, None] * slopes[None])
            np.add.at(pull, places, weights * slopes * misses)
            covariance = np.linalg.inv(normal + np.diag(1e-13 * normal.diagonal()))
            step = covariance @ pull
            left = np.abs(misses - (slopes * step[places]).sum(axis=0))
            noise = max(1.5 * float(np.median(left)), self._least_noise)
            weights = 1 / noise**2 / np.maximum(left / (_OUTLIER * noise), 1.0)
        return step.reshape(names, count), np.sqrt(np.abs(covariance.diagonal())).reshape(names, count)

    def _prior(self) -> Floats:
        """The precision of the zero rates. With the yield given, each forward fixes its own rate."""
        times, count = self._times, len(self._times)
        precision = 1e-6 * np.eye(self._zero_rates.size)
        if len(self.names) == 2:
            spans = np.diff(times, prepend=0.0)
            forwards = np.diff(np.diag(times), axis=0, prepend=0.0) / spans[:, None]
            changes = np.diff(forwards, axis=0) / (_WANDER * np.sqrt((spans[1:] + spans[:-1]) / 2))[:, None]
            precision[:count, :count] += changes.T @ changes + np.eye(count) / (count * _VAGUE**2)
        return precision

    def _carry(self, zero_rates: Floats) -> Carry:
        times = tuple(self._times.tolist())
        rows = zip(self.names, zero_rates.tolist(), strict=True)
        return Carry(self._market.filled(**{name: Curve(times=times, zero_rates=tuple(row)) for name, row in rows}))

    def _require_plausible_rates(self) -> None:
        if not (np.abs(self._zero_rates) * np.maximum(self._times, 0.6) < MAX_GROWTH).all():
            raise PricingError(
                "Put-call parity implies no plausible rates. Check market.spot and the quotes' rights and units, "
                "or give market.rate and market.dividend_yield."
            )


def settle_market(market: QuotedMarket, quotes: Quotes, context: Context) -> tuple[Carry, Parity | None]:
    """With whatever it leaves to the quotes filled in."""
    parity = Parity(market, quotes) if market.implied else None
    carry = parity.imply(context) if parity else Carry(market.filled())
    if (carry.forward(quotes.expiry) <= 0).any():
        raise PricingError("market.dividends take more than the whole spot before the last expiry. Check them.")
    return carry, parity


def _pairs(quotes: Quotes, spot: float) -> tuple[Integers, Integers]:
    """The places of the calls and of their puts. Parity says nothing where an American is as good as exercised."""
    over_payoff = np.fmin(quotes.bid, quotes.price) - np.maximum(quotes.side * (spot - quotes.strike), 0.0)
    in_the_money = quotes.side * (spot - quotes.strike) > 0
    usable = (quotes.price > 0) & ~(quotes.american & in_the_money & (over_payoff < LEAST_OVER_EXERCISE * spot))
    twins = quotes.twins()
    calls = np.flatnonzero((quotes.side > 0) & (twins >= 0) & usable & usable[twins])
    chosen = [calls[~quotes.american[calls]]]
    americans = calls[quotes.american[calls]]
    for _, places in by_expiry(quotes.expiry[americans]):
        found = americans[places]
        spreads = np.nan_to_num((quotes.ask - quotes.bid)[found] + (quotes.ask - quotes.bid)[twins[found]])
        found = found[spreads <= 5 * np.sort(spreads)[min(3, len(found) - 1)]]
        spaced = np.linspace(0, len(found) - 1, min(len(found), _MOST_AMERICAN_PAIRS)).round().astype(int)
        chosen.append(found[np.argsort(quotes.strike[found])][spaced])
    calls = np.concatenate(chosen)
    return calls, twins[calls]
