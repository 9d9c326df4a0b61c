"""Extrapolation of a second-order scheme, and the error that it leaves."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

_SAFETY = 0.4  # times the change in the extrapolated value, which is 7 times its error at third order
_FLOOR = 0.03  # of the extrapolation's correction, in case that change vanishes by chance
_DOUBTFUL_STEPS = 14  # at so few, the correction is as uncertain as it is large


def extrapolate(full: Floats, half: Floats) -> Floats:
    """From all the steps and from half as many."""
    return full + (full - half) / 3


def extrapolation_error(full: Floats, half: Floats, quarter: Floats, steps: int) -> Floats:
    """The worst over each row of probes."""
    full, half, quarter = map(np.ascontiguousarray, (full, half, quarter))
    return worst_errors(full, half, quarter, steps)


@kernel
def worst_errors(full: Floats, half: Floats, quarter: Floats, steps: int) -> Floats:
    errors, doubt = np.empty(len(full)), (_DOUBTFUL_STEPS / steps) ** 2
    for row in range(len(full)):
        change = size = 0.0
        for probe in range(full.shape[1]):
            correction = (full[row, probe] - half[row, probe]) / 3
            change = np.maximum(change, abs(4 * correction - (half[row, probe] - quarter[row, probe]) / 3))
            size = max(size, abs(correction))
        errors[row] = np.maximum(_SAFETY * change, doubt * size) + _FLOOR * size
    return errors
