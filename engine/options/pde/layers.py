"""The strikes that the layers stand for, in a claim with a running strike."""

import math

import numpy as np

from engine.arrays import Floats
from engine.options.pde.problem import Problem

FIRST_LEVEL, MOST_LEVELS = 1, 7
GAIN = 3.0  # by which a level is expected to cut the error

_ONE_STRIKE = np.ones(1)
_STEP = 0.6  # at level 0, in the variable in which the strikes are even
_GROWTH = 1.4  # of their number, a level
_DEVIATIONS = 4.0  # below the lowest spot


def has_strike_grid(problem: Problem) -> bool:
    return problem.claim.running_strike is not None and not problem.scales


def strike_grid(problem: Problem, level: int) -> Floats:
    """Evenly spaced in the log within a deviation of today's strike, which is among them, and ever wider beyond."""
    running = problem.claim.running_strike
    if running is None or problem.scales:
        return _ONE_STRIKE
    deviation = min(max(problem.model.deviation(problem.claim.expiry), 0.02), 1.0)
    ends = min(float(problem.positions.min()), 0.0) - _DEVIATIONS * deviation, math.log(running.highest)
    step = _STEP / _GROWTH**level
    low, high = (math.asinh(end / deviation) / step for end in ends)
    strikes: Floats = np.exp(deviation * np.sinh(step * np.arange(math.floor(low), math.ceil(high) + 1)))
    return strikes
