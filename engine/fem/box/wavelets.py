"""The linear wavelets of section 2.4 of Chen, Liu, Reich, Winter and Zhou, and the compression of matrices in them.

Level l has 2^l wavelets on cells of 2^-(l + 1), and they are numbered from 2^l - 1. Each has the values -1, 2, -1 at
three nodes in a row, and so two vanishing moments, except where an end of the interval cuts it short.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from engine.arrays import Flags, Floats


def multiscale_transform(top: int) -> csr_array:
    """From the coefficients of the levels up to `top` to the values at the nodes of that level."""
    transform = csr_array((0, 0))
    for level in range(top + 1):
        size = 2 ** (level + 1) - 1
        middle, sides = eye_array(size, format="csr"), (eye_array(size, k=1) + eye_array(size, k=-1)).tocsr()
        hats, wavelets = (middle + sides / 2)[:, 1::2], (2 * middle - sides)[:, ::2]
        transform = hstack([hats @ transform, wavelets * (3 * 2**level) ** 0.5 / 2], format="csr")
    return transform


def block(matrix: Floats, row_level: int, column_level: int) -> Floats:
    return matrix[2**row_level - 1 : 2 ** (row_level + 1) - 1, 2**column_level - 1 : 2 ** (column_level + 1) - 1]


def worth_keeping(row_level: int, column_level: int, top: int, order: float) -> Flags:
    """The entries of a block that keep the accuracy of level `top`, for a kernel like |z|^(-1 - order).

    The first compression drops wavelets that are far apart. The second drops a fine wavelet that lies where a coarse
    one is linear, far from its kinks. Either leaves a block of the order of 2^top entries.
    """
    fine, coarse = max(row_level, column_level), min(row_level, column_level)
    small, large = (np.arange(2**level) + 0.5 for level in (fine, coarse))
    offsets = np.abs(np.subtract.outer(small / 2**fine, large / 2**coarse))
    kinks = np.array([0, 0.5, 1]) / 2**coarse
    from_support = offsets - kinks[-1] - 2.0**-fine
    from_kinks = np.abs(offsets[..., None] - kinks).min(axis=-1) - 2.0**-fine
    budget = (4 - order) * top
    keep: Flags = from_support < max(2.0**-coarse, 2 ** ((budget - 4 * (fine + coarse)) / (4 + order)))
    keep &= from_kinks < max(2.0**-fine, 2 ** ((budget - 4 * fine - 2 * coarse) / (2 + order)))
    keep[[0, -1]] = True  # no vanishing moments
    return keep if row_level >= column_level else keep.T
