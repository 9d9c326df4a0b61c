"""Extrapolation of a second-order scheme, and the error that it leaves."""

import numpy as np

from engine.arrays import Floats

_SAFETY = 0.4  # times the change in the extrapolated value, which is 7 times its error at third order
_FLOOR = 0.03  # of the extrapolation's correction, in case that change vanishes by chance
_DOUBTFUL_STEPS = 14  # at so few, the correction is as uncertain as it is large


def extrapolate(full: Floats, half: Floats) -> Floats:
    """From all the steps and from half as many."""
    return full + (full - half) / 3


def extrapolation_error(full: Floats, half: Floats, quarter: Floats, steps: int) -> Floats:
    """The worst over each row of probes."""
    correction = (full - half) / 3
    change, size = np.abs([4 * correction - (half - quarter) / 3, correction]).max(axis=2)
    error: Floats = np.maximum(_SAFETY * change, (_DOUBTFUL_STEPS / steps) ** 2 * size) + _FLOOR * size
    return error
