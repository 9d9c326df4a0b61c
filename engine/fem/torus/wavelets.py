"""Orthonormal spline wavelets on a circle (Battle and Lemarié's), with degree + 1 vanishing moments.

Level 0 holds the splines of the coarsest grid. Each later level holds what one more halving of the cells adds.
"""

import numpy as np
from scipy import fft
from scipy.linalg import circulant

from engine.arrays import Floats
from engine.fem.torus.circle import Circle


def wavelet_levels(cells: int, degree: int, depth: int) -> list[Floats]:
    """For each level up to `depth`, its functions in the splines of `cells` cells: (functions, cells).

    A level's rows are equal shifts of its first. Stacked, they are the inverse of the multiscale transform, and its
    transpose.
    """
    if depth == 0:
        return [np.eye(cells)]
    halving = Circle(0.0, 1.0, degree, halved=False, cells=cells // 2, ratio=2)
    low_pass = np.sqrt(2) * fft.ifft(halving.transfer).real
    high_pass = np.roll(low_pass * (-1.0) ** np.arange(cells), 1)
    splines = circulant(low_pass).T[::2]
    coarser = wavelet_levels(cells // 2, degree, depth - 1)
    return [*(level @ splines for level in coarser), circulant(high_pass).T[::2]]
