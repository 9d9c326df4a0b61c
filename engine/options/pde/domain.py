"""Cuts the domain where the error of doing so is provably small.

Only paths that get to a cut are valued wrongly, so the error is at most their chance times the largest value at stake.
Each end in x gets a third of the error allowed. The last third is for a cut in another factor, such as the variance.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.models.dynamics import Dynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.frame import Frame
from engine.options.pde.periods import Period, periods_of

# The orders of the moments that are tried lie below 0 and above 1, by these over the deviation.
_ORDERS = np.outer([-1, 1], 1.3 ** np.arange(-24.0, 8.0)).ravel()
_RISING = 1.0 * (_ORDERS > 0)
FINEST = 1e-11  # no tolerance below this, in units of the strike, is aimed at
LARGEST_CHANCE = 1e-4
_NARROWEST = 1e-7  # in x, so that elements stay far wider than rounding


class Domain(NamedTuple):
    frame: Frame
    periods: list[Period]
    chance: float  # that a path gets to any one cut
    error: float


def cut_domain(
    claim: Claim, model: Dynamics, spots: Floats, error: float, cuts: Iterable[float] = (), *, scales: bool = True
) -> Domain:
    """A domain around the spots. Only a model that `scales` with the spot may have a frame that moves.

    A period ends at each of the `cuts`, such as the times at which the model's coefficients jump.
    """
    expiry = claim.expiry
    times = [expiry, 0.0, *claim.rate.changes_before(expiry), *claim.dividend_yield.changes_before(expiry)]
    discounting = math.exp(-min(claim.rate.integral(time) for time in times))
    paid = sum(amount for _, amount in claim.dividends)
    capped_call = claim.payoff.slope > 0 and claim.upper < math.inf
    cash = claim.rebate + abs(claim.payoff.cash) + claim.event_cash
    at_stake = discounting * ((claim.upper if capped_call else 1 + paid) + cash)
    chance = min(float(error) / 3 / at_stake, LARGEST_CHANCE)

    # Growth is the forward over the spot: at expiry, and the least and the most on the way.
    growth, *earlier = (math.exp(claim.carry(time)) for time in times)
    least, most = min(growth, *earlier), max(growth, *earlier)
    fall, rise = _reach(model, expiry, chance)
    least_spot, greatest_spot = min(spots.tolist()), max(spots.tolist())
    lowest = least_spot * math.exp(-fall) - paid / least  # of the spot over its growth
    highest = greatest_spot * math.exp(rise)
    if claim.running_strike:  # what counts is the spot over that strike, and far above it the value is flat
        lowest /= claim.running_strike.highest
        highest = max(highest, math.exp(fall) / (least * most) + paid / least)
        highest *= 1.0 if scales and not paid else claim.running_strike.highest  # each layer is read near its strike
    # Whatever the chance of getting there, a spot this small is worth about the same as a spot of zero.
    floor = max(lowest, chance * min(1.0, least_spot) / most)

    periods = periods_of(
        claim, (max(floor * least, claim.lower), min(highest * most, claim.upper)), cuts, scales=scales
    )
    moving = scales and not (claim.is_path_dependent or any(period.constrained for period in periods))
    at_lower, at_upper = claim.lower > 0 and claim.lower >= lowest * least, claim.upper <= highest * most
    left = claim.lower if at_lower else floor * (growth if moving else least)
    right = claim.upper if at_upper else highest * (growth if moving else most)
    # Dividing by the spot would make cash unbounded towards zero, so a capped call with any keeps its own units.
    tilt = int(claim.payoff.slope > 0 and not (at_upper or (capped_call and claim.payoff.cash)))
    frame = Frame(claim, moving, tilt, math.log(left), math.log(right), at_lower, at_upper)
    return Domain(frame, periods, chance, (3 - at_lower - at_upper) * chance * at_stake)


def _reach(model: Dynamics, expiry: float, chance: float) -> tuple[float, float]:
    """How far the log-forward may fall and rise. By Doob's inequality, P(max X > d) <= E[exp(p X_T)] exp(-p d)."""
    if in_closed_form := getattr(model, "reach", None):
        fall, rise = in_closed_form(expiry, chance)
        return max(fall, _NARROWEST), max(rise, _NARROWEST)
    orders = _ORDERS / model.deviation(expiry) + _RISING
    fall, rise = _least_bounds(orders, model.log_moments(expiry, orders), -math.log(chance))
    return max(fall, _NARROWEST), max(min(rise, -math.log(chance)), _NARROWEST)


@kernel
def _least_bounds(orders: Floats, log_moments: Floats, log_odds: float) -> tuple[float, float]:
    fall = rise = math.inf
    for index, order in enumerate(orders):
        bound = (log_moments[index] + log_odds) / abs(order)
        fall, rise = (min(fall, bound), rise) if order < 0 else (fall, min(rise, bound))
    return fall, rise
