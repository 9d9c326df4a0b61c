"""Finds the periods in which an American's holder loses provably little by waiting, so that they need no constraint.

Each bound is the most that exercise could gain, times the chance of getting to where it would. For a martingale M
that starts at 1, Doob's inequality gives P(M ever passes m) <= E[M_T^p] / m^p.
"""

import math
from dataclasses import replace

import numpy as np

from engine.arrays import Floats
from engine.models.dynamics import Dynamics
from engine.options.contracts.claim import Claim
from engine.options.contracts.events import Dividend
from engine.options.pde.periods import Period

_ORDERS = 1.3 ** np.arange(-2.0, 24.0)


def without_idle_constraints(
    claim: Claim, model: Dynamics, periods: list[Period], spots: Floats, allowed: float
) -> tuple[list[Period], float]:
    """The periods, of which some may be split in two, and a bound, within `allowed`, on the value that is given up."""
    if claim.is_path_dependent or any(period.rate <= 0 or period.dividend_yield < 0 for period in periods):
        return periods, 0.0
    kept, loss = [], 0.0
    for period in periods:
        since, bound = period.start, math.inf
        if period.constrained and claim.payoff.side > 0:
            bound = _call_loss(claim, model, period, float(spots.max()))
        elif period.constrained and (paid := sum(c.amount for c in period.events if isinstance(c, Dividend))):
            since = max(period.start, period.end - math.log1p(paid) / period.rate)
            bound = _put_loss(claim, model, replace(period, start=since), float(spots.min()))
        if not loss + bound <= allowed or since == period.end:
            kept.append(period)
            continue
        loss += bound
        kept.append(replace(period, start=since, constrained=False))
        if since > period.start:
            kept.append(replace(period, end=since, events=(), after_waiting=True))
    return kept, loss


def _call_loss(claim: Claim, model: Dynamics, period: Period, spot: float) -> float:
    """Exercise gains q S - r a year, and (S - b)+ <= S^p / (e (p - 1) b^(p - 1)) for p > 1."""
    highest = spot * math.exp(max(claim.carry(period.start), claim.carry(period.end)))
    level, orders = period.rate / period.dividend_yield, 1 + _ORDERS
    logs = model.log_moments(period.end, orders) + orders * math.log(highest / level) - np.log(math.e * _ORDERS)
    return period.length * period.rate * float(np.exp(logs.min()))


def _put_loss(claim: Claim, model: Dynamics, period: Period, spot: float) -> float:
    """The dividend at the period's end pays for the interest on the strike, unless the spot has fallen below that."""
    interest = math.expm1(period.rate * period.length)
    earlier = sum(amount * math.exp(-claim.carry(time)) for time, amount in claim.dividends if time < period.end)
    fall = math.log((interest * math.exp(-claim.carry(period.end)) + earlier) / spot)
    return interest * float(np.exp(min((model.log_moments(period.end, -_ORDERS) + _ORDERS * fall).min(), 0.0)))
