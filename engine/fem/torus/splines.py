"""B-splines on the integers, of even order: order 2 is the hat function, and order 4 the cubic."""

import math
from functools import cache

import numpy as np

from engine.arrays import Complexes, Floats, Integers


def spline_values(order: int, points: Floats, derivative: int = 0) -> tuple[Integers, Floats]:
    """The centres j of the splines B(x - j) that reach each point, and their values there: (points, order)."""
    cells = np.floor(points)
    centres = cells.astype(np.int64)[:, None] + order // 2 - np.arange(order)
    return centres, np.vander(points - cells, order - derivative, increasing=True) @ _pieces(order, derivative)


def spline_waves(order: int, angles: Floats, points: Floats, derivative: int = 0) -> Complexes:
    """The sum over j of exp(i angle j) B(x - j), at each point x: (points, angles)."""
    centres, values = spline_values(order, points, derivative)
    waves: Complexes = values @ np.exp(np.outer(np.arange(order), -1j * angles))
    waves *= np.exp(np.outer(centres[:, 0], 1j * angles))
    return waves


def spline_symbol(order: int, angles: Floats, derivative: int = 0) -> Floats:
    """That sum at x = 0, without the factor i that an odd derivative has."""
    centres, values = spline_values(order, np.zeros(1), derivative)
    phases = np.outer(centres, angles)
    waves = np.sin(phases) if derivative else np.cos(phases)
    if derivative == 2:  # cos - 1, since the values sum to zero, in a form that does not cancel
        waves = -2 * np.sin(phases / 2) ** 2
    symbol: Floats = values[0] @ waves
    return symbol


@cache
def _pieces(order: int, derivative: int) -> Floats:
    """The coefficients of each polynomial piece, (power, piece), from the sum of truncated powers."""
    degree = order - 1 - derivative

    def coefficient(power: int, piece: int) -> float:
        total = sum(
            (-1) ** knot * math.comb(order, knot) * (piece - knot) ** (degree - power) for knot in range(piece + 1)
        )
        return float(total * math.comb(degree, power) / math.factorial(degree))

    return np.array([[coefficient(power, piece) for piece in range(order)] for power in range(degree + 1)])
