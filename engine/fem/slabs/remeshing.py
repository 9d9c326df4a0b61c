"""New slabs from the errors of the old ones. Every cell and slab is a repeated halving of a fixed base interval, so
neighbouring meshes nest, and two halves merge again where they are not needed."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.arrays import Floats
from engine.fem.slabs.slab import Slab
from engine.jit import kernel

_FEWEST_PARTS, _MOST_PARTS = 0.55, 6.0  # into which one round cuts an interval
_ROUNDING = 1.35  # an interval is halved once it is this much longer than wanted
_GRADING = 1.8  # the most by which the wanted size grows from one interval to the next


def remeshed(
    slabs: Sequence[Slab],
    bases: tuple[Floats, Floats],
    errors: tuple[Sequence[Floats], Floats],
    factors: Sequence[float],
    time_order: int,
) -> list[Slab]:
    """The fewest cells that multiply the summed errors by `factors`. Each pair is for space, then for time."""
    times, counts = np.array([slabs[0].start, *(slab.end for slab in slabs)]), np.array([*map(len, errors[0])])
    copies = _parts(errors[1], counts, factors[1], time_order)
    parts = _parts(np.concatenate(errors[0]), np.repeat(copies, counts), factors[0], 2)
    wanted = [
        np.diff(slab.vertices) / own for slab, own in zip(slabs, np.split(parts, counts.cumsum()[:-1]), strict=True)
    ]
    new_slabs = []
    covered = range(0)
    vertices = bases[0]
    for start, end in pairwise(halved(bases[1], times, np.diff(times) / copies).tolist()):
        if covered != (covered := range(times.searchsorted(start, "right") - 1, times.searchsorted(end))):
            vertices = bases[0]
            for index in covered:
                vertices = halved(vertices, slabs[index].vertices, wanted[index])
        new_slabs.append(Slab(start, end, vertices))
    return new_slabs


def _parts(errors: Floats, costs: Floats, factor: float, order: int) -> Floats:
    """Cutting an interval into m leaves errors / m^order at a cost of costs x m. Lagrange's rule gives the best m."""
    errors = errors + 1e-300
    best = (errors / costs) ** (1 / (order + 1))
    scale = ((errors / best**order).sum() / (factor * errors.sum())) ** (1 / order)
    parts: Floats = np.clip(scale * best, _FEWEST_PARTS, _MOST_PARTS)
    return parts


@kernel
def halved(base: Floats, edges: Floats, wanted: Floats) -> Floats:
    """Halve the base's intervals until each is about as short as `wanted` asks, between any `edges` that it meets.

    An error that changes sign vanishes there by chance, so a finer neighbour can ask for one halving too.
    """
    asked = wanted.copy()
    for index in range(len(asked)):
        beside = _GRADING * min(wanted[max(index - 1, 0)], wanted[min(index + 1, len(asked) - 1)])
        asked[index] = min(wanted[index], max(beside, (edges[index + 1] - edges[index]) / 2))
    points, first = [base[0]], 0
    for end in base[1:]:
        pending = [end]
        while pending:
            left, right = points[-1], pending[-1]
            while first < len(wanted) - 1 and edges[first + 1] <= left:
                first += 1
            size, index = asked[first], first
            while index < len(wanted) and edges[index] < right:
                size, index = min(size, asked[index]), index + 1
            if right - left > max(_ROUNDING * size, 1e-11 * (abs(left) + abs(right)) + 1e-13):
                pending.append((left + right) / 2)
            else:
                points.append(pending.pop())
    return np.array(points)
