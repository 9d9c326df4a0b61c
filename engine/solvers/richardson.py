"""Extrapolation of a second-order scheme, and the error that it leaves."""

from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel


class Margins(NamedTuple):
    """What makes an estimate of the differences between solves."""

    change: float  # times the change in the extrapolated value, which is 7 times its error at third order
    floor: float  # of the extrapolation's correction, in case that change vanishes by chance
    doubtful_steps: float  # at so few, the correction is as uncertain as it is large


def extrapolate(full: Floats, half: Floats) -> Floats:
    """From all the steps and from half as many."""
    return full + (full - half) / 3


@kernel
def worst_errors(full: Floats, half: Floats, quarter: Floats, steps: int, margins: Margins) -> Floats:
    """Of the extrapolated value: the worst over each row of probes."""
    errors, doubt = np.empty(len(full)), (margins.doubtful_steps / steps) ** 2
    for row in range(len(full)):
        change = size = 0.0
        for probe in range(full.shape[1]):
            correction = (full[row, probe] - half[row, probe]) / 3
            change = np.maximum(change, abs(4 * correction - (half[row, probe] - quarter[row, probe]) / 3))
            size = max(size, abs(correction))
        errors[row] = np.maximum(margins.change * change, doubt * size) + margins.floor * size
    return errors
