"""Where a line's vertices go."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel

NARROWEST = 1e-7
MOST_FOCI = 24

_BOUNDARY_AT, _BOUNDARY_SCALE = 1.2, 0.4  # in peak widths


@kernel
def anchors_of(left: float, right: float, width: float, wanted: Floats) -> Floats:
    """The ends, the strike, and the `wanted` in turn. One too near an earlier one would leave a sliver."""
    kept, count, gap = np.empty(len(wanted) + 3), 2, 1e-4 * min(width, right - left)
    kept[0], kept[1] = left, right
    for index in range(-1, len(wanted)):
        anchor, after = wanted[index] if index >= 0 else 0.0, count - 1
        while after > 1 and kept[after - 1] > anchor:
            after -= 1
        if kept[after - 1] + gap < anchor < kept[after] - gap:
            for later in range(count, after, -1):
                kept[later] = kept[later - 1]
            kept[after], count = anchor, count + 1
    return kept[:count]


@kernel
def foci_of(
    width: float, travels: tuple[float, float], barriers: Floats, exercise_side: float, positions: Floats, scale: float
) -> Floats:
    """Rows of `grading.Focus`: the strike, the paths on which drift and dividends carry it, barriers, where the
    exercise boundary usually ends up, and the spots. `exercise_side` is the payoff's, or 0 with no boundary."""
    wanted = [(0.0, 0.5 * width)]
    for end in travels:
        count = int(min(abs(end) / width, MOST_FOCI))
        for stop in range(1, count + 1):
            wanted.append((end * stop / count, max(width, abs(end) / count) / 2))
    for barrier in barriers:
        wanted.append((barrier, 0.3 * width))
    if exercise_side:
        wanted.append((exercise_side * _BOUNDARY_AT * width, _BOUNDARY_SCALE * width))
    for position in positions:
        wanted.append((position, scale))
    foci = np.ones((len(wanted), 3))
    for index, (at, size) in enumerate(wanted):
        foci[index, 0], foci[index, 1] = at, size
    return foci


@kernel
def scale_at_spots(peak_width: float, constrained: bool) -> float:
    """From the width to which the youngest kink has spread."""
    return max((0.4 if constrained else 0.7) * peak_width, NARROWEST)
