"""Implicit steps of u' = L u for many columns at once, where L has five bands: `bands[row, 2 + column - row]`."""

import math

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel

_GAMMA = 1 - math.sqrt(0.5)


@kernel
def implicit_step(bands: Floats, span: float, order: int, transposed: bool, field: Floats) -> Floats:
    """Backward Euler (order 1), or the L-stable two-stage SDIRK scheme (order 2), on a field (rows, columns)."""
    factors = _factorise(bands, span if order == 1 else _GAMMA * span, transposed)
    stage = field.copy()
    _solve(factors, stage)
    if order == 2:
        later, earlier = stage.reshape(stage.size), field.reshape(field.size)
        for index in range(len(later)):
            later[index] = earlier[index] + (1 - _GAMMA) / _GAMMA * (later[index] - earlier[index])
        _solve(factors, stage)
    return stage


@kernel
def _factorise(bands: Floats, weight: float, transposed: bool) -> Floats:
    """LU of 1 - weight L with no pivoting, in the same layout. The diagonal holds the pivots' inverses."""
    size = len(bands)
    factors = np.zeros((size, 5))
    for row in range(size):
        for column in range(max(row - 2, 0), min(row + 3, size)):
            entry = bands[column, 2 + row - column] if transposed else bands[row, 2 + column - row]
            factors[row, 2 + column - row] = (row == column) - weight * entry
    for pivot in range(size):
        factors[pivot, 2] = 1 / factors[pivot, 2]
        for below in range(1, min(3, size - pivot)):
            factors[pivot + below, 2 - below] *= factors[pivot, 2]
            for right in range(1, 3):
                factors[pivot + below, 2 - below + right] -= (
                    factors[pivot + below, 2 - below] * factors[pivot, 2 + right]
                )
    return factors


@kernel
def _solve(factors: Floats, solution: Floats) -> None:
    """Overwrite the right sides with the solution."""
    size, columns = solution.shape
    for row in range(size):
        own = solution[row]
        for band in range(2):
            if factors[row, band] != 0:
                _subtract(own, factors[row, band], solution[row + band - 2])
    for row in range(size - 1, -1, -1):
        own, scale = solution[row], factors[row, 2]
        for band in range(3, 5):
            if factors[row, band] != 0:
                _subtract(own, factors[row, band], solution[row + band - 2])
        for column in range(columns):
            own[column] *= scale


@inlined
def _subtract(row: Floats, factor: float, other: Floats) -> None:
    for column in range(len(row)):
        row[column] -= factor * other[column]
