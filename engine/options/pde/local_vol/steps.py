"""Where a period's time steps end."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.models.local_vol import sample_surface

Surface = tuple[Floats, Floats, Floats, Floats]  # its times, spots and volatilities, and the times of its kinks

_SCALE = 0.16
# Of a volatility, as a share of itself. With fewer, the coarser solves are so far off that they can agree by chance.
_STEPS_PER_CHANGE = 5.0


@kernel
def coarsest_steps(deviation: float, tolerance: float) -> int:
    """Over the whole life, at level 0. The extrapolated error is of third order, and grows with the deviation."""
    return math.ceil(min(max(_SCALE * (deviation / tolerance) ** (1 / 3), 2), 6))


@kernel
def steps_in(length: float, expiry: float, rate: float, dividend_yield: float, coarsest: int) -> float:
    """Of one period, at level 0. The error grows as length / steps^2, and a step times a rate must stay small."""
    growth = length * max(abs(rate), abs(dividend_yield))
    return max(coarsest * math.sqrt(length / expiry), 5 * math.sqrt(growth), growth)


@kernel
def times_of(surface: Surface, start: float, end: float, steps: float, level: int) -> tuple[Floats, Floats, Floats]:
    """The dates of the period's ends and of the kinks inside it; the same counted back from its end; and the steps'.

    Steps are even in the root of time, as the payoff's kink spreads, and one ends on each date. A level doubles them.
    """
    grid_times, spots, vols, kinks = surface
    dates, knots, last = np.empty(len(kinks) + 2), np.zeros(len(kinks) + 2), 0
    dates[0] = end
    for index in range(len(kinks) - 1, -2, -1):
        if index < 0 or start + 1e-10 * end < kinks[index] < end - 1e-10 * end:
            last += 1
            dates[last] = start if index < 0 else kinks[index]
            knots[last] = end - dates[last]
    rows = sample_surface(grid_times, spots, vols, dates[: last + 1], spots)[0]
    counts, total = np.empty(last, np.int64), 0
    for index in range(last):
        wanted = steps * (math.sqrt(knots[index + 1]) - math.sqrt(knots[index])) / math.sqrt(end - start)
        for column in range(len(spots)):
            before, after = rows[index, column], rows[index + 1, column]
            if before != after:
                wanted = max(wanted, _STEPS_PER_CHANGE * abs(after - before) / max(after, before))
        counts[index] = max(math.ceil(wanted - 0.2), 1) << level
        total += counts[index]
    times, total = np.zeros(total + 1), 0
    for index in range(last):
        before, after = math.sqrt(knots[index]), math.sqrt(knots[index + 1])
        for step in range(1, counts[index]):
            times[total + step] = (before + (after - before) * step / counts[index]) ** 2
        total += counts[index]
        times[total] = knots[index + 1]
    return dates[: last + 1], knots[: last + 1], times
