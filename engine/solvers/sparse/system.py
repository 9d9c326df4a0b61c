"""Sparse systems of ordinary differential equations, and how their solvers report work and failure."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Flags, Floats
from engine.solvers.sparse.elimination import FrontTree

FLOPS_PER_ENTRY = 50.0  # dense operations that take as long as multiplying with one stored entry, which waits on memory

Spend = Callable[[float], None]  # hears of operations as they are done, and may raise to stop the solve


class NoConvergence(Exception):
    """An iteration did not settle."""


def uncounted(work: float) -> None:
    """The `Spend` of a caller with no budget."""


class SparseSystem(NamedTuple):
    """mass u' + operator u = load(t), except in the `fixed` rows, where u = fixed_values(t)."""

    mass: csr_array
    operator: csr_array
    load: Callable[[float], Floats | float]
    fixed: Flags
    fixed_values: Callable[[float], Floats | float]
    tree: FrontTree  # for any sum of the two matrices

    def mass_plus(self, weight: float) -> csr_array:
        """mass + weight operator. SciPy would merge the two patterns even where they are the same."""
        mass, operator = self.mass, self.operator
        if np.array_equal(mass.indptr, operator.indptr) and np.array_equal(mass.indices, operator.indices):
            return csr_array((mass.data + weight * operator.data, mass.indices.copy(), mass.indptr.copy()), mass.shape)
        return mass + weight * operator
