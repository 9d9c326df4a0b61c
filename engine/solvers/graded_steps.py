"""Steps for BDF2 that follow an exercise boundary, yet need few factorisations."""

import math
from functools import cache
from itertools import pairwise

import numpy as np

from engine.arrays import Floats


@cache
def graded_times(steps: int) -> Floats:
    """From 0 to 1, growing about as the square of their number, since the boundary moves as the root of time.

    The steps come in octaves. Within one, each has the length that keeps BDF2's shift, 1 / dt + 1 / (dt + dt before),
    the same, so the factors away from the boundary serve them all.
    """
    ends = [steps]
    while ends[-1] > 0:
        ends.append(ends[-1] // 2)
    lengths = [1.0]
    for first, last in pairwise(ends[-2::-1]):
        shift = 1.5 / (first + last)
        for _ in range(last - first):
            before = shift * lengths[-1]
            lengths.append((2 - before + math.sqrt(4 + before**2)) / (2 * shift))
    times: Floats = np.cumsum([0.0, *lengths])
    return times / float(times[-1])
