"""A step and a ramp, with the frequencies that a grid cannot carry taken out. Distances are in cells.

The filter is exp(-(w / 4)^8). It is flat to eighth order at w = 0, and vanishes at 2 pi, whose waves sampling would
turn into constants. A product of such filters along the axes of a grid is the same filter across a slanted kink, with
the 8-norm of the kink's rise per cell along each axis as its cell.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from engine.arrays import Floats

REACH = 20  # cells, beyond which the filter changes less than 1e-10
_CUT_OFF = 4.0
_TABLE_ENTRIES = 2048  # to a cell


def smooth_step(distances: Floats) -> Floats:
    """The filtered indicator of distance > 0."""
    steps: Floats = 0.5 + np.sign(distances) * _look_up(_tables()[0], distances)
    return steps


def ramp_excess(distances: Floats) -> Floats:
    """The filtered max(distance, 0), less the plain one."""
    return _look_up(_tables()[1], distances)


def slanted_cell(rises: Iterable[Floats]) -> Floats:
    """The 8-norm, by squares and roots, which are much faster than powers."""
    total = sum(np.square(np.square(np.square(rise))) for rise in rises)
    norms: Floats = np.sqrt(np.sqrt(np.sqrt(total + 1e-300)))
    return norms


def _look_up(table: Floats, distances: Floats) -> Floats:
    places = np.fmin(np.abs(distances), REACH) * _TABLE_ENTRIES
    below = places.astype(np.int64)
    values: Floats = table[0].take(below) + table[1].take(below) * (places - below)
    return values


@cache
def _tables() -> tuple[Floats, Floats]:
    """Values and differences, for distances from 0 to REACH, by the midpoint rule on the inverse transforms."""
    step = 0.1
    frequencies = np.arange(step / 2, 2 * np.pi, step)
    distances = np.linspace(0, REACH, 128 * REACH + 1)
    powers = (frequencies / _CUT_OFF) ** 8
    phases = np.outer(distances, frequencies)
    weights = step / np.pi * np.exp(-powers) / frequencies
    rises = np.sin(phases) @ weights
    excesses = distances * (rises - 0.5) + np.cos(phases) @ (8 * powers * weights / frequencies)
    rises[-1], excesses[-1] = 0.5, 0.0
    fine = CubicSpline(distances, [rises, excesses], axis=1)(np.linspace(0, REACH, _TABLE_ENTRIES * REACH + 1))
    fine[:, -1] = rises[-1], excesses[-1]
    first, second = (np.array([values, np.diff(values, append=values[-1])]) for values in fine)
    return first, second
