"""Steps for BDF2 that follow an exercise boundary, yet need few factorisations."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from engine.arrays import Floats

_POWER = 1.7  # 2 would follow the boundary exactly, but leaves the last steps too long


@cache
def graded_times(steps: int) -> Floats:
    """From 0 to 1, growing about as a power of their number, since the boundary moves as the root of time.

    The steps come in octaves. Within one, each has the length that keeps BDF2's shift, 1 / dt + 1 / (dt + dt before),
    the same, so the factors away from the boundary serve them all.
    """
    ends = [steps]
    while ends[-1] > 0:
        ends.append(ends[-1] // 2)
    octaves = list(pairwise(ends[-2::-1]))
    shifts = [
        1.5 * (last - first) / (last**_POWER - first**_POWER) for first, last in octaves for _ in range(first, last)
    ]
    return _times_for(shifts)


@cache
def even_times(steps: int) -> Floats:
    """From 0 to 1, with one shift for all the steps. For a period that starts with nothing sharp."""
    return _times_for([1.0] * (steps - 1))


def _times_for(shifts: list[float]) -> Floats:
    """Of the steps after the first, which is backward Euler's with a shift of 1."""
    lengths = [1.0]
    for shift in shifts:
        before = shift * lengths[-1]
        lengths.append((2 - before + math.sqrt(4 + before**2)) / (2 * shift))
    times: Floats = np.cumsum([0.0, *lengths])
    return times / float(times[-1])
