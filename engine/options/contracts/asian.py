"""Options on an arithmetic mean.

With m fixings to come and the strike k left for their mean, a put is worth V(S, k). A fixing at S leaves the strike
k' = (m k - S) / (m - 1), and so V(S, k) before it is (m - 1) / m V(S, k') after it. A call follows by parity.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.arrays import Floats, Integers
from engine.options.contracts.claim import CASH, NOTHING, Claim, Contract, Forward, Leg, RunningStrike
from engine.options.contracts.events import Rule
from engine.schema.base import years
from engine.schema.instruments import Asian
from engine.schema.instruments.schedule import in_years
from engine.schema.request import PriceRequest

_STENCIL = 4  # strikes
_JUST_BEFORE = 1 - 1e-9  # times a date


def contract(terms: Asian, request: PriceRequest) -> Contract:
    market = request.market
    expiry = years(terms.expiry)
    times = in_years(terms.fixing_times)
    bond = Claim.under(market, terms.scale, CASH, expiry)
    share = 1 / terms.fixings
    to_strike = terms.sum_to_strike / terms.scale
    if not times:
        gain = max(-to_strike if terms.right == "call" else to_strike, 0.0)
        return Contract([(share, Forward.under(market, gain, expiry))])
    put: Leg = (1.0, Forward.under(market, 0.0, expiry))
    if terms.is_open:
        fixings = tuple((time, Fixing(len(times) - index, is_first=index == 0)) for index, time in enumerate(times))
        put = (share * len(times), replace(bond, events=fixings, running_strike=RunningStrike(len(times))))
    if terms.right == "put":
        return Contract([put])
    forward = Forward.under(market, -to_strike, expiry, times)._replace(dividends=bond.dividends)
    return Contract([put, (share, forward), *_unpaid_dividends(bond, times, share)])


@dataclass(frozen=True)
class Fixing:
    left: int  # this one included
    is_first: bool  # before it, the strike is still today's

    @property
    def knots(self) -> tuple[float, ...]:
        return (1.0,) if self.left == 1 else ()

    def rule(self, spots: Floats, strikes: Floats) -> Rule:
        """Between the layers, V / k is interpolated at equal S / k, along which it changes little, if at all."""
        before = np.ones(1) if self.is_first else strikes
        rest = np.maximum(self.left * before[:, None, None] - spots, 0.0)  # for the sum of the later fixings
        if self.left == 1:  # the one layer after it is cash at expiry
            return Rule(np.zeros(1), rest, np.zeros(1, np.int64), spots)
        after = np.maximum(rest / (self.left - 1), 1e-100)
        sources, shares = _interpolation(np.log(strikes), np.log(after))
        stretch = strikes[sources] / after
        return Rule(np.zeros(1), shares * rest / (self.left * strikes[sources]), sources, spots * stretch)


def _interpolation(nodes: Floats, points: Floats) -> tuple[Integers, Floats]:
    """The nearest nodes and Lagrange's weights, along the middle axis of `points`. It is flat beyond the ends."""
    size = min(_STENCIL, len(nodes))
    points = points.clip(nodes[0], nodes[-1])
    sources = (nodes.searchsorted(points) - size // 2).clip(0, len(nodes) - size) + np.arange(size)[:, None]
    around, shares = nodes[sources], np.ones(sources.shape)
    for shift in range(1, size):
        other = np.roll(around, shift, axis=1)
        shares *= (points - other) / (around - other)
    return sources, shares


@dataclass(frozen=True)
class Shortfall:
    """Pays `weight` times what the spot lacks of a dividend."""

    dividend: float
    weight: float

    @property
    def knots(self) -> tuple[float, ...]:
        return (self.dividend,)

    def rule(self, spots: Floats, strikes: Floats) -> Rule:
        cash = self.weight * np.maximum(self.dividend - spots, 0.0)
        return Rule(cash, np.ones((1, 1, 1)), np.zeros(1, np.int64), spots)


def _unpaid_dividends(bond: Claim, times: tuple[float, ...], share: float) -> list[Leg]:
    """A forward takes each dividend as paid in full. This gives back what a spot that is too low cannot pay."""
    events = []
    for date, amount in bond.dividends:
        growth = sum(math.exp(bond.carry(time) - bond.carry(date)) for time in times if time >= date)
        discount = math.exp(bond.rate.integral(date) - bond.rate.integral(bond.expiry))
        if growth:
            events.append((_JUST_BEFORE * date, Shortfall(amount, share * growth * discount)))
    if not events:
        return []
    most = sum(event.weight * event.dividend for _, event in events)
    last, earlier = events[-1][0], bond.dividends[: len(events) - 1]
    return [(1.0, replace(bond, payoff=NOTHING, expiry=last, dividends=earlier, events=tuple(events), event_cash=most))]
