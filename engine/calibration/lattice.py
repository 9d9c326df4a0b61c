"""What early exercise and cash dividends add to Black's formula, on a trinomial lattice.

Money is in units of the forward at expiry, and the spot is its forward times X, a martingale from 1. The option and
the plain European on the same forward are both rolled back, so that most of the lattice's error cancels.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel
from engine.models.black import time_value
from engine.models.carry import Carry

STEPS = 48  # of the coarser of two lattices
_REACH = 5.5  # deviations
_LEAST_DEVIATION = 1e-6
_WIDEST_STRETCH = 4.0
_SOON = 0.005  # of the expiry


class Path(NamedTuple):
    """The market at each of the finer lattice's times. Every second one, dividends included, is the coarser one's."""

    times: Floats
    forwards: Floats  # after any dividend
    dividends: Floats
    accruals: Floats  # what 1 grows to by expiry


def path_to(expiry: float, carry: Carry, steps: int = STEPS) -> Path:
    ends = np.unique([0.0, *carry.dividend_times[carry.dividend_times < expiry], expiry]).tolist()
    periods = [
        np.linspace(start, end, 2 * math.ceil((end - start) / expiry * steps) + 1) for start, end in pairwise(ends)
    ]
    times = np.concatenate([[0.0], *(period[1:] for period in periods)])
    growth = carry.growth(times)
    paid = carry.paid(times)
    discount = carry.discount(times)
    forwards = (carry.spot - paid) * growth
    dividends = np.diff(paid, prepend=0.0) * growth
    return Path(times, forwards / forwards[-1], dividends / forwards[-1], discount / discount[-1])


@kernel
def premiums(path: Path, log_strikes: Floats, sides: Floats, american: Flags, deviations: Floats) -> Floats:
    """Extrapolated from two lattices. An American's is at least enough for exercise today."""
    added = np.empty(len(sides))
    for index in range(len(sides)):
        strike = math.exp(log_strikes[index])
        side = sides[index]
        deviation = max(deviations[index], _LEAST_DEVIATION)
        fine = _on_lattice(path, strike, side, american[index], deviation, 1)
        coarse = _on_lattice(path, strike, side, american[index], deviation, 2) if fine != 0 else 0.0
        european = max(side * (1 - strike), 0.0) + time_value(log_strikes[index], deviation)
        today = side * (path.forwards[0] - strike) * path.accruals[0] if american[index] else 0.0
        added[index] = max(2 * fine - coarse, max(today, 0.0) - european)
    return added


@kernel
def _on_lattice(path: Path, strike: float, side: float, american: bool, deviation: float, stride: int) -> float:
    """The option less the plain European, on every `stride`th time."""
    last = len(path.times) - 1
    move = deviation * math.sqrt(1.5 * stride / STEPS)
    stretch = min(1 + path.dividends.sum(), _WIDEST_STRETCH)  # a drop widens the spot's spread about its forward
    centre = math.ceil((_REACH * stretch + deviation / 2) * deviation / move)
    levels = np.empty(2 * centre + 1)
    levels[0] = math.exp(-centre * move)
    rise = math.exp(move)
    for node in range(1, len(levels)):
        levels[node] = levels[node - 1] * rise
    plain = np.zeros(len(levels))
    take_if_more(plain, levels, side, -side * strike)
    values = plain.copy()
    spare = np.empty(len(levels))
    for step in range(last, 0, -stride):
        if path.dividends[step] > 0:
            before_dividend(values, levels, path, step, strike, side, american)
        moving = (path.times[step] - path.times[step - stride]) / path.times[last] * (deviation / move) ** 2
        _step_back(plain, spare, moving / (1 + rise), moving * rise / (1 + rise))
        plain, spare = spare, plain
        _step_back(values, spare, moving / (1 + rise), moving * rise / (1 + rise))
        values, spare = spare, values
        slope = side * path.forwards[step - stride] * path.accruals[step - stride]
        cash = -side * strike * path.accruals[step - stride]
        for node in range(len(levels) if american else 0):
            values[node] = max(values[node], slope * levels[node] + cash)
    return float(values[centre] - plain[centre])


@kernel
def _step_back(later: Floats, earlier: Floats, up: float, down: float) -> None:
    """The ends stay as they are, as anything linear in X does."""
    earlier[0] = later[0]
    earlier[-1] = later[-1]
    for node in range(len(later) - 2):
        earlier[node + 1] = down * later[node] + (1 - up - down) * later[node + 1] + up * later[node + 2]


@kernel
def take_if_more(values: Floats, levels: Floats, slope: float, cash: float) -> None:
    """Raise the values to slope X + cash. The kink's cell takes its mean, so its place among the nodes is no matter."""
    gain_below = slope * levels[0] + cash - values[0]
    for node in range(len(values)):
        gain = slope * levels[node] + cash - values[node]
        above = min(node + 1, len(values) - 1)
        half_rise = abs(slope * levels[above] + cash - values[above] - gain_below) / 4
        values[node] += (gain + half_rise) ** 2 / (4 * half_rise) if abs(gain) < half_rise else max(gain, 0.0)
        gain_below = gain


@kernel
def before_dividend(
    values: Floats, levels: Floats, path: Path, step: int, strike: float, side: float, american: bool
) -> None:
    """Move the values to just before the drop, by cubics in X, or by straight lines beyond the ends."""
    after = values.copy()
    with_dividend = path.forwards[step] + path.dividends[step]
    cell = 0
    for node in range(len(levels)):
        level = max(with_dividend * levels[node] - path.dividends[step], 0.0) / path.forwards[step]
        while cell < len(levels) - 2 and levels[cell + 1] < level:
            cell += 1
        first, count = (cell - 1, 4) if 0 < cell < len(levels) - 2 else (cell, 2)
        values[node] = 0.0
        for own in range(first, first + count):
            term = after[own]
            for other in range(first, first + count):
                term *= (level - levels[other]) / (levels[own] - levels[other]) if other != own else 1.0
            values[node] += term
    if american:
        # Just before expiry the values still have their own kink, which a second mean would count twice.
        exercised = np.zeros(len(values)) if path.times[step] > (1 - _SOON) * path.times[-1] else values
        accrual = path.accruals[step]
        take_if_more(exercised, levels, side * with_dividend * accrual, -side * strike * accrual)
        for node in range(len(values)):
            values[node] = max(values[node], exercised[node])
