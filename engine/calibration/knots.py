"""Where a smile's spline has its knots, in deviations from the money."""

import numpy as np

from engine.arrays import Floats

LOG_SPOT_RANGE = -27.6, 34.5  # of the spots and strikes that /price accepts

_WINGS = np.array([-3.0, -2.0, -1.2, -0.6, 0.0, 0.6, 1.2, 2.0, 3.0])


def knots_around(strikes: Floats, closest: float, most: int) -> Floats:
    """At the increasing strikes, and wherever they leave a gap. Far out, the knots thin with the distance."""
    wings = np.concatenate([_WINGS, [strikes[0] - 0.5, strikes[-1] + 0.5]])
    wings = np.unique(wings[np.abs(wings[:, None] - strikes).min(axis=1) > 0.3])
    knots = np.union1d(strikes, wings[spaced(wings, 0.3, len(wings))])
    return knots[spaced(2 * np.arcsinh(knots / 2), closest, most)]


def smoothed_vols(knots: Floats, strikes: Floats, vols: Floats) -> Floats:
    """At each knot, a mean of the quoted volatilities in which those within a deviation count the most."""
    nearness = 1 / (1 + (knots[:, None] - strikes) ** 2) ** 3
    means: Floats = nearness @ vols / nearness.sum(axis=1)
    return means


def spaced(points: Floats, gap: float, most: int) -> list[int]:
    """The places of at most `most` of the increasing points, at least `gap` apart. The last is always one."""
    while True:
        kept = [len(points) - 1]
        for place in range(len(points) - 2, -1, -1):
            if points[kept[-1]] - points[place] >= gap:
                kept.append(place)
        if len(kept) <= most:
            return kept[::-1]
        gap *= 1.15
