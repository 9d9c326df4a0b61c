"""Arrays on a tensor grid that are sums of products of functions of one axis, and maps that are products."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.arrays import Floats

Entry = TypeVar("Entry", np.float64, np.complex128)


def add_products(total: NDArray[Entry], factors: Sequence[NDArray[Entry]], pause: Callable[[], None]) -> None:
    """total[i, j, ...] += the sum over q of factors[0][q, i] factors[1][q, j] ..., calling `pause` now and then."""
    first, second, *rest = factors
    if not rest:
        total += first.T @ second
        return
    for slab, column in zip(total, first.T, strict=True):
        pause()
        add_products(slab, [second * column[:, None], *rest], pause)


def along_axes(matrices: Sequence[Floats], field: Floats) -> Floats:
    """Apply the Kronecker product of a matrix for each axis."""
    for matrix in matrices:
        field = np.tensordot(field, matrix, (0, 1))
    return field
