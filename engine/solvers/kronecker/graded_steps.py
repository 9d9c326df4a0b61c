"""Steps for BDF2 that follow an exercise boundary, yet need few factorisations."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from engine.arrays import Floats

_POWER = 1.5  # 2 would follow the boundary exactly, but leaves the last steps too long
_RUN_GROWTH = 3  # of the steps taken, from the start of a run to its end


@cache
def graded_times(steps: int) -> Floats:
    """From 0 to 1, growing about as a power of their number, since the boundary moves as the root of time.

    The steps come in runs. Within one, each has the length that keeps BDF2's shift, 1 / dt + 1 / (dt + dt before),
    the same, so the factors away from the boundary serve them all.
    """
    ends = [steps]
    while ends[-1] > 0:
        ends.append(round(ends[-1] / _RUN_GROWTH))
    runs = pairwise(reversed(ends))
    shifts = [(last - first) / (last**_POWER - first**_POWER) for first, last in runs for _ in range(first, last)]
    return _times_for(shifts[1:])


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
