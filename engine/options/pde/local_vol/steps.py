"""Where a period's time steps end."""

import math

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import kernel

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
def dates_in(start: float, end: float, kinks: Floats) -> Floats:
    """A period's end, the kinks in time inside it, and its start."""
    dates, count = np.empty(len(kinks) + 2), 1
    dates[0] = end
    for index in range(len(kinks) - 1, -1, -1):
        if start + 1e-10 * end < kinks[index] < end - 1e-10 * end:
            dates[count] = kinks[index]
            count += 1
    dates[count] = start
    return dates[: count + 1]


@kernel
def counts_between(dates: Floats, vols: Floats, steps: float) -> Integers:
    """The steps between each two dates, at level 0. `vols` has a row for each date."""
    counts = np.empty(len(dates) - 1, np.int64)
    for index in range(len(counts)):
        span = math.sqrt(dates[0] - dates[index + 1]) - math.sqrt(dates[0] - dates[index])
        wanted = steps * span / math.sqrt(dates[0] - dates[-1])
        for column in range(vols.shape[1]):
            before, after = vols[index, column], vols[index + 1, column]
            if before != after:
                wanted = max(wanted, _STEPS_PER_CHANGE * abs(after - before) / max(after, before))
        counts[index] = max(math.ceil(wanted - 0.2), 1)
    return counts


@kernel
def times_of(dates: Floats, counts: Integers, level: int) -> Floats:
    """Counted back from the first date. Steps are even in the root of time, as a kink spreads. A level doubles them."""
    times, total = np.zeros((counts.sum() << level) + 1), 0
    for index in range(len(counts)):
        count = counts[index] << level
        before, after = math.sqrt(dates[0] - dates[index]), math.sqrt(dates[0] - dates[index + 1])
        for step in range(1, count):
            times[total + step] = (before + (after - before) * step / count) ** 2
        total += count
        times[total] = dates[0] - dates[index + 1]
    return times
