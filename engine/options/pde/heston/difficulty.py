"""What tells in advance how hard a claim is. Each measure is near 0 for a usual one."""

import math
from typing import NamedTuple

from engine.models.dynamics import Dynamics
from engine.options.contracts.claim import Claim
from engine.options.pde.periods import Period, exercise_gain
from engine.options.query import Query

_USUAL_STAKE, _USUAL_SPREAD = 1800.0, 2e4  # in tolerances


class Difficulty(NamedTuple):
    stake: float  # the log of what exercise could gain over the life
    depth: float  # how many deviations the deepest spot is in the money
    tails: float  # the log of the deviation over the peak's width
    spread: float  # the log of the deviation


def difficulty_of(claim: Claim, model: Dynamics, periods: list[Period], query: Query, tolerance: float) -> Difficulty:
    """The tolerance is the least over its spot."""
    side, deviation, spots = claim.payoff.side, model.deviation(claim.expiry), query.spots.tolist()
    interest = sum(period.length * exercise_gain(claim, period) for period in periods if period.constrained)
    return Difficulty(
        stake=math.log(max(interest / tolerance, 1.0) / _USUAL_STAKE),
        depth=min(max(side * math.log(max(spots) if side > 0 else min(spots)) / deviation, -2.0), 1.2),
        tails=math.log(deviation / model.peak_width(claim.expiry)),
        spread=math.log(deviation / tolerance / _USUAL_SPREAD),
    )
