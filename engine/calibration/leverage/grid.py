"""The times and spots of a fitted leverage."""

import math
from itertools import pairwise

import numpy as np

from engine.arrays import Floats, Integers
from engine.calibration.leverage.goal import Goal
from engine.schema.models import MAX_LEVERAGE_TIMES

_AGEING = 1.6  # a smile flattens as the time grows by a factor, so no row lasts for more than this one
_FIRST_ROW = 0.4  # of the first expiry
_LONGEST_ROW = 0.5  # years
_ROWS_IN_A_LONG_LIFE = 20
_DRIFT = 0.5  # deviations: the most that the forward moves in a row
_SPOT_STEP = 0.07  # in asinh(log of the spot / the first expiry's deviation)
_KNOT_STEP = 0.12  # deviations: the least between the spots at which a row bends
_NEGLIGIBLE = 1e-8  # a time value, over the spot
_MOST_SPOTS = 300


def row_ends(goal: Goal, expiries: Floats) -> Floats:
    """Each expiry and each dividend ends a row."""
    dividend_times = goal.carry.dividend_times
    dates = np.union1d(expiries, dividend_times[dividend_times < expiries[-1]])
    longest = max(_LONGEST_ROW, expiries[-1] / _ROWS_IN_A_LONG_LIFE)
    ends = [_FIRST_ROW * dates[0]]
    for start, end in pairwise([ends[0], *dates.tolist()]):
        drift = min(abs(math.log(goal.growth(start, end))) / goal.at_the_money(end) / _DRIFT, _ROWS_IN_A_LONG_LIFE)
        count = math.ceil(max(math.log(end / start, _AGEING), (end - start) / longest, drift))
        ends += [*np.geomspace(start, end, count + 1)[1:-1].tolist(), end]
    return np.array(ends) if len(ends) <= MAX_LEVERAGE_TIMES else dates


def spots_for(goal: Goal, first: float, last: float) -> Floats:
    """Over today's spot. They are gathered as the `first` expiry needs, and reach as far as the `last` does."""
    scale = goal.at_the_money(first)
    reaches = np.array([*goal.reach(first, _NEGLIGIBLE), *goal.reach(last, _NEGLIGIBLE)])
    low, high = np.arcsinh(np.array([reaches.min(), reaches.max()]) / scale)
    step = max(_SPOT_STEP, (high - low) / _MOST_SPOTS)
    spots: Floats = np.exp(scale * np.sinh(step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)))
    return spots


def knots_among(spots: Floats, goal: Goal, time: float) -> Integers:
    """The places of the spots at which a row that ends then may bend."""
    logs = np.log(spots)
    low, high = goal.reach(time, _NEGLIGIBLE)
    first = max(int(logs.searchsorted(low)) - 1, 0)
    least = _KNOT_STEP * goal.at_the_money(time)
    knots = [first]
    for place in range(first + 1, min(int(logs.searchsorted(high)) + 1, len(spots))):
        if logs[place] - logs[knots[-1]] >= least:
            knots.append(place)
    return np.array(knots)
