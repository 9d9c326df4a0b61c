"""Where a line's vertices go."""

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.options.pde.local_vol.free_boundary import FreeBoundary

NARROWEST = 1e-7
MOST_FOCI = 24

_AT_START, _AT_END = 0.5, 0.2  # scales of an exercise boundary's foci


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
    width: float,
    travels: tuple[float, float],
    barriers: Floats,
    boundary: FreeBoundary,
    positions: Floats,
    scale: float,
) -> Floats:
    """Rows of `grading.Focus`: the strike, the paths on which drift and dividends carry it, barriers, the two ends
    of any exercise boundary's path, and the spots."""
    wanted = [(0.0, 0.5 * width)]
    for end in travels:
        count = int(min(abs(end) / width, MOST_FOCI))
        for stop in range(1, count + 1):
            wanted.append((end * stop / count, max(width, abs(end) / count) / 2))
    for barrier in barriers:
        wanted.append((barrier, 0.3 * width))
    if boundary.length:
        wanted.append((boundary.start, _AT_START * min(width, 1.0)))
        wanted.append((boundary.end, max(_AT_END * boundary.length, NARROWEST)))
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
