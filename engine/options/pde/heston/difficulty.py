"""What tells in advance how hard a claim is. Each measure is near 0 for a usual one."""

import math
from typing import NamedTuple

from engine.models.heston import HestonDynamics
from engine.models.leverage import LeveragedDynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.periods import Period, exercise_gain
from engine.options.query import Query

_USUAL_STAKE, _USUAL_SPREAD = 1800.0, 2e4  # in tolerances
_USUAL_HASTE, _USUAL_SKEW = 0.0166, 0.6
_LEAST_HASTE, _MOST_HASTE = -2.5, 2.0


class Difficulty(NamedTuple):
    stake: float  # the log of what exercise could gain over the life
    depth: float  # how many deviations the deepest spot is in the money
    tails: float  # the log of the deviation over the peak's width
    spread: float  # the log of the deviation
    haste: float  # the log of the stake in deviations, discounted as the variance forgets today's value
    skew: float  # rho, with the sign that makes it positive where the variance rises into the money


def difficulty_of(
    claim: Claim, model: HestonDynamics | LeveragedDynamics, periods: list[Period], query: Query, tolerance: float
) -> Difficulty:
    """The tolerance is the least over its spot."""
    side, deviation, spots = claim.payoff.side, model.deviation(claim.expiry), query.spots.tolist()
    interest = sum(period.length * exercise_gain(claim, period) for period in periods if period.constrained)
    haste = interest / deviation / (1 + model.kappa * claim.expiry) ** 1.5
    return Difficulty(
        stake=math.log(max(interest / tolerance, 1.0) / _USUAL_STAKE),
        depth=min(max(side * math.log(max(spots) if side > 0 else min(spots)) / deviation, -2.0), 1.2),
        tails=math.log(deviation / model.peak_width(claim.expiry)),
        spread=math.log(deviation / tolerance / _USUAL_SPREAD),
        haste=min(math.log(max(haste / _USUAL_HASTE, math.exp(_LEAST_HASTE))), _MOST_HASTE),
        skew=side * model.rho - _USUAL_SKEW,
    )
