"""Time steps for a split system. Fields are (1 + tangents, nodes), and tangents solve M t' = A t + dA u."""

import math
from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats
from engine.solvers.skyline.split_system import Resolvent

STAGES, ORDER = 10, 5
POLE = 0.105  # in steps. The step is A-stable for poles from 0.1 to 0.15, and most accurate at the low end
_TANGENT_LENIENCE = 30.0  # tangents are that much larger than the value, and need fewer digits


def rational_weights() -> Floats:
    """c such that the sum of c[k] / (1 - POLE z)^(k + 1) is exp(z) to ORDER.

    The first few are zero, so that the sum falls fast as z grows, and rough data are soon forgotten.
    """
    powers, stages = range(ORDER + 1), range(STAGES - ORDER - 1, STAGES)
    series = [[math.comb(stage + power, power) for stage in stages] for power in powers]
    weights = np.linalg.solve(series, [POLE**-power / math.factorial(power) for power in powers])
    return np.append(np.zeros(stages[0]), weights)


_WEIGHTS = rational_weights()


def rational_steps(
    resolvent: Resolvent, fields: Floats, length: float, steps: int, tolerance: float
) -> Iterator[tuple[Floats, Floats]]:
    """Equal steps of order five that share one factorisation. Yields the fields and u' after each stage.

    Only a step's last stage is a solution. With Z = (I - M^-1 A / shift)^-1, a step is a polynomial in Z.
    """
    shift = resolvent.set_shift(steps / (POLE * length))
    for _ in range(steps):
        stage = np.zeros_like(fields)
        for weight in _WEIGHTS[::-1]:
            history = stage + weight * fields
            stage = _implicit(resolvent, shift * history, history, None, tolerance / (STAGES * steps))
            yield stage, shift * (stage[0] - history[0])
        fields = stage


def doubling_steps(length: float, count: int, level: int) -> list[float]:
    """2 count 2^level steps that grow as the square root of time, in runs of one size, which share a factorisation."""
    first = length / 4 ** (level + 1) / count
    return [first] * count + [3 * first * 2**run for run in range(level + 1) for _ in range(count << run)]


def obstacle_steps(
    resolvent: Resolvent, fields: Floats, obstacles: Iterator[Floats], lengths: list[float], tolerance: float
) -> Iterator[tuple[Floats, Floats]]:
    """BDF2 above an obstacle, given at the start and after each step. Yields the fields and u' after each step.

    With w the ratio of a step dt to the last (0 at first: backward Euler), u' is taken as shift u - history:

        shift = (1 + 2w) / ((1 + w) dt),    history = ((1 + w) u_n - w^2 / (1 + w) u_{n-1}) / dt.
    """
    resolvent.pin(fields[0] <= next(obstacles) + tolerance)
    previous, last = fields, math.inf
    for length, obstacle in zip(lengths, obstacles, strict=False):
        ratio = length / last
        shift = (1 + 2 * ratio) / ((1 + ratio) * length)
        history = (1 + ratio) / length * fields - ratio**2 / ((1 + ratio) * length) * previous
        shift = resolvent.set_shift(shift)
        guess = fields + ratio * (fields - previous)
        previous, last = fields, length
        fields = _implicit(resolvent, history, guess, obstacle, tolerance / len(lengths))
        yield fields, shift * fields[0] - history[0]


def _implicit(
    resolvent: Resolvent, history: Floats, guess: Floats, obstacle: Floats | None, tolerance: float
) -> Floats:
    """(shift M - A) u = M history, and its tangents, which are zero at the pins."""
    system, fields = resolvent.system, np.empty_like(history)
    right_side = system.mass_product(history[0])
    if obstacle is None:
        fields[0] = resolvent.solve(right_side, guess[0], tolerance)
    else:
        fields[0] = resolvent.solve_above(obstacle, right_side, guess[0], tolerance)
    error = resolvent.error
    for tangent in range(1, len(fields)):
        right_side = system.mass_product(history[tangent]) + system.product(tangent, fields[0])
        start = np.where(resolvent.pinned, 0.0, guess[tangent])
        fields[tangent] = resolvent.solve(right_side, start, _TANGENT_LENIENCE * tolerance)
    resolvent.error = error  # the value's alone
    return fields
