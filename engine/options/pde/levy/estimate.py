"""The error estimate: each direction's error is read from solves that are coarser in that direction alone.

Two solves can agree at one point by chance, so they are compared at probes all around it, and the worst counts.
The figures were fitted on random sweeps against finer solves; benchmarks/levy.py checks them on fresh draws.
"""

from collections.abc import Callable

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.options.pde.levy.problem import Problem
from engine.solvers.richardson import extrapolate

Values = Callable[[int, int], Floats]  # (spots, probes), from the solve at a level in x and one in time

# The estimate in x over the difference between two meshes. Beside a step that nothing smooths, each level only
# narrows the blur, and so shows a small part of the error.
_SMOOTH_SAFETY, _CORNER_SAFETY, _KINK_SAFETY, _RIPPLE_SAFETY, _STEP_SAFETY = 1.5, 2.5, 1.2, 2.5, 6.0
_BEST_GAIN = 5.0  # the most that a level is believed to cut the error by
_TIME_SAFETY = 0.8  # times the change in BDF2's extrapolated value, which covers any order from 1.2 up
_TIME_FLOOR = 0.15  # of the extrapolation's correction, in case that change vanishes by chance
_DOUBTFUL_LEVEL = 2  # in time, at which the correction is as uncertain as it is large


def error_in_x(problem: Problem, values: Values, x: int, time: int, line: Line) -> Floats:
    if problem.rough or problem.ripple:  # errors fall slowly and unevenly, and depend on the steps
        change = np.maximum(*(_worst(values(x, time) - values(x - coarser, time)) for coarser in (1, 2)))
        errors: Floats = _rough_safety(problem) * change + (problem.ripple.hidden_by(line) if problem.ripple else 0.0)
        return errors
    fine, coarse, coarsest = (values(x - coarser, time - 1) for coarser in range(3))
    safety = _CORNER_SAFETY if problem.frame.barriers else _SMOOTH_SAFETY
    return np.maximum(safety * _worst(fine - coarse), _worst(coarse - coarsest) / _BEST_GAIN)


def error_in_time(problem: Problem, values: Values, x: int, time: int, steps: int) -> Floats:
    full, half = values(x, time), values(x, time - 1)
    errors = _worst(full - half)
    if problem.constrained:
        change = _worst(extrapolate(full, half) - extrapolate(half, values(x, time - 2)))
        doubt = max(3.0 ** (_DOUBTFUL_LEVEL - time), _TIME_FLOOR)
        errors = np.maximum(_TIME_SAFETY * change, doubt * _worst(extrapolate(full, half) - full))
    elif problem.rough:
        errors = np.maximum(errors, _worst(half - values(x, time - 2)) / _BEST_GAIN)
    if problem.ripple:
        errors += problem.ripple.hidden_by_steps(problem.distance, steps, second_order=problem.constrained)
    return errors


def _rough_safety(problem: Problem) -> float:
    if problem.claim.payoff.slope == 0 or (problem.frame.barriers and (problem.ripple or not problem.constrained)):
        return _STEP_SAFETY
    return _RIPPLE_SAFETY if problem.ripple else _KINK_SAFETY


def _worst(change: Floats) -> Floats:
    largest: Floats = np.abs(change).max(axis=1)
    return largest
