"""The errors of a mesh, read from solves that are coarser. The worst difference over a row of probes counts."""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.jit import kernel
from engine.options.pde.heston.mesh_tuning import Tuning

Values = Callable[[int, int, int], Floats]  # from the levels in x, v and time to a row of probes for each quantity


def in_each_direction(tuning: Tuning, values: Values, x: int, v: int, few: int, many: int) -> list[Floats]:
    """In x and in v, each from solves that differ in it alone. `few` and `many` are their levels in time."""
    in_x, in_v = tuning.in_x, tuning.in_v
    coarse_x, coarse_v = x - len(in_x), v - len(in_v)
    for_x = _worst(values(x, coarse_v, many), [values(x - 1 - gap, coarse_v, many) for gap in range(len(in_x))], in_x)
    for_v = _worst(values(x, v, few), [values(x, v - 1 - gap, few) for gap in range(len(in_v))], in_v)
    if tuning.earlier:
        earlier = _worst(values(coarse_x, coarse_v, few), [values(coarse_x, coarse_v - 1, few)], (tuning.earlier,))
        for_v = np.maximum(for_v, earlier)
    return [for_x, for_v]


def in_both_directions(tuning: Tuning, values: Values, x: int, v: int, time: int) -> Floats:
    """From solves that are coarser in x and v at once, which takes half as many."""
    safety = tuning.in_both
    return _worst(values(x, v, time), [values(x - gap, v - gap, time) for gap in range(1, len(safety) + 1)], safety)


def share_of_x(values: Values, x: int, v: int, time: int) -> Floats:
    """In that error, by one more solve."""
    between = values(x, v - 1, time)
    in_x, in_v = (_worst(between, [values(*levels, time)], (1.0,)) + 1e-300 for levels in ((x - 1, v - 1), (x, v)))
    share: Floats = in_x / (in_x + in_v)
    return share


@kernel
def in_norm(parts: Floats, norm: float) -> Floats:
    """Scaled in place, so that their sum over the directions, which are the rows, is their p-norm."""
    for column in range(parts.shape[1]):
        total, powers = 1e-300, 0.0
        for row in range(len(parts)):
            total += parts[row, column]
        for row in range(len(parts)):
            powers += (parts[row, column] / total) ** norm
        for row in range(len(parts)):
            parts[row, column] *= powers ** (1 / norm)
    return parts


def _worst(fine: Floats, coarser: list[Floats], safety: tuple[float, ...]) -> Floats:
    worst = np.zeros(len(fine))
    for coarse, factor in zip(coarser, safety, strict=True):
        _raise_to_differences(worst, factor, fine, coarse)
    return worst


@kernel
def _raise_to_differences(worst: Floats, factor: float, fine: Floats, coarse: Floats) -> None:
    for row in range(len(fine)):
        for probe in range(fine.shape[1]):
            worst[row] = np.maximum(worst[row], factor * abs(fine[row, probe] - coarse[row, probe]))
