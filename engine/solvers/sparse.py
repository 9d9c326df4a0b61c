"""Sparse systems of ordinary differential equations, and their direct solver."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from engine.arrays import Flags, Floats, Integers

# Sparse work waits on memory. These are the dense operations that take as long.
FLOPS_PER_ENTRY = 50.0  # to multiply or substitute with one stored entry
FLOPS_PER_FACTOR_ENTRY = 2000.0  # to compute one entry of L or U


class SparseSystem(NamedTuple):
    """mass u' + operator u = load(t), except in the `fixed` rows, where u = fixed_values(t)."""

    mass: csr_array
    operator: csr_array
    load: Callable[[float], Floats]
    fixed: Flags
    fixed_values: Callable[[float], Floats | float]


class SparseLu:
    """The factors of a matrix without its pinned rows and columns.

    The matrices are a mass plus an elliptic operator, so diagonal pivots serve and keep the fill low. `order`, from
    an earlier factorisation with no more pins, spares finding that again.
    """

    def __init__(self, matrix: csr_array, pinned: Flags, order: Integers | None = None) -> None:
        self._free = np.flatnonzero(~pinned) if order is None else order[~pinned[order]]
        self._factors = splu(
            matrix[self._free][:, self._free].tocsc(),
            permc_spec="MMD_AT_PLUS_A" if order is None else "NATURAL",
            diag_pivot_thresh=0.0,
            relax=1,  # SuperLU's merged supernodes can pad these factors to many times their size
            panel_size=2,
            options={"SymmetricMode": True},
        )
        self.entries: int = self._factors.nnz

    @property
    def order(self) -> Integers:
        """The free unknowns, as they are eliminated."""
        return self._free[np.argsort(self._factors.perm_c)]

    @property
    def has_positive_pivots(self) -> bool:
        """For a symmetric matrix, whether it is positive definite."""
        return bool((self._factors.U.diagonal() > 0).all())

    def add_solution(self, right_side: Floats, total: Floats) -> None:
        total[self._free] += self._factors.solve(right_side[self._free])

    def solve(self, right_side: Floats) -> Floats:
        """With zero at the pins."""
        solution = np.zeros_like(right_side)
        self.add_solution(right_side, solution)
        return solution
