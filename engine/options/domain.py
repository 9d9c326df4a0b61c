"""Cuts the domain where the error of doing so is provably small.

At a far end the equation loses its x-derivatives, and at its ceiling the variance loses its noise. Only paths that
get there are valued wrongly, so the error is at most their chance times the largest value at stake.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.models.heston import HestonDynamics
from engine.options.claim import Claim
from engine.options.frame import Frame
from engine.options.schedule import is_ever_constrained

_ORDERS = 1.3 ** np.arange(-24.0, 8.0)  # of the moments tried, over the reciprocal of the deviation
_NARROWEST = 1e-7  # in x, so that elements stay far wider than rounding


class Domain(NamedTuple):
    frame: Frame
    variance_ceiling: float
    error: float


def cut_domain(claim: Claim, model: HestonDynamics, spots: Floats, error: float) -> Domain:
    """A domain around the spots, for paths that start with a variance of up to the model's v0."""
    expiry = claim.expiry
    times = [0.0, expiry, *claim.rate.changes_before(expiry), *claim.dividend_yield.changes_before(expiry)]
    carries = [claim.carry(time) for time in times]
    discounting = math.exp(-min(claim.rate.integral(time) for time in times))
    paid = sum(amount for _, amount in claim.dividends)
    capped = claim.payoff.slope > 0 and claim.upper < math.inf
    at_stake = discounting * ((claim.upper if capped else 1 + paid) + claim.rebate + abs(claim.payoff.cash))
    chance = min(float(error) / 3 / at_stake, 1e-3)

    fall, rise = _reach(model, expiry, chance)
    moving = not (claim.has_barrier or is_ever_constrained(claim))
    least_offset, most_offset = (carries[1] - max(carries), carries[1] - min(carries)) if moving else (0.0, 0.0)
    shifts = (carries[1], carries[1]) if moving else (min(carries), max(carries))
    lowest = float(spots.min()) * math.exp(shifts[0] - fall) - paid * math.exp(
        most_offset + max(carries) - min(carries)
    )
    # Whatever the chance of getting there, a spot this small is worth about the same as a spot of zero.
    worthless = chance * math.exp(min(carries) - max(carries) + least_offset) * min(1.0, spots.min())
    left = math.log(max(lowest, worthless, claim.lower))
    right = math.log(spots.max()) + shifts[1] + rise
    left_is_barrier, right_is_barrier = claim.lower >= max(lowest, 1e-300), math.log(claim.upper) <= right
    if left_is_barrier:
        left = math.log(claim.lower)
    right = min(right, math.log(claim.upper))
    tilt = int(claim.payoff.slope > 0 and not (right_is_barrier or (capped and claim.payoff.cash)))
    frame = Frame(claim, moving, tilt, left, right, left_is_barrier, right_is_barrier)
    # Above theta the drift points inwards, so no boundary condition is needed. The other two terms keep the bulk of
    # the distribution clear of where the noise fades.
    ceiling = max(
        model.variance_ceiling(expiry, chance), 3 * model.v0, 5 * model.mean_variance(expiry), 1.1 * model.theta
    )
    return Domain(frame, ceiling, (3 - left_is_barrier - right_is_barrier) * chance * at_stake)


def _reach(model: HestonDynamics, expiry: float, chance: float) -> tuple[float, float]:
    """How far the log-forward may fall and rise. By Doob's inequality, P(max X > d) <= E[exp(p X_T)] exp(-p d)."""
    orders = _ORDERS / model.deviation(expiry)
    falling, rising = -orders, 1 + orders
    moments = model.log_moments(expiry, np.concatenate([falling, rising])) - math.log(chance)
    fall = (moments[: len(orders)] / orders).min()
    rise = min((moments[len(orders) :] / rising).min(), -math.log(chance))
    return max(float(fall), _NARROWEST), max(float(rise), _NARROWEST)
