"""The sparse complementarity problem B u >= f, u >= obstacle, with equality in one of them in each row."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Flags, Floats
from engine.solvers.sparse import FLOPS_PER_ENTRY, FLOPS_PER_FACTOR_ENTRY, SparseLu

_FREE_ITERATIONS = 12
_MAX_ITERATIONS = 100


class NoConvergence(Exception):
    """An iteration did not settle."""


class ObstacleSolver(ABC):
    """`fixed` rows keep their values. The obstacle is -inf where there is none, and `slack` is the error allowed."""

    def __init__(self, matrix: csr_array, fixed: Flags, obstacle: Floats, slack: float) -> None:
        self._matrix, self._fixed, self._slack = matrix, fixed, slack
        self._obstacle = np.where(fixed, -np.inf, obstacle)
        self.pinned = fixed  # the fixed rows, and those on the obstacle after the latest solve
        self.iterations = self.sweeps = 0  # of the latest solve
        self.relaxation: float | None = None
        self.work = 0.0

    @abstractmethod
    def solve(self, right_side: Floats, field: Floats) -> None:
        """Overwrite the guess in `field`."""

    @abstractmethod
    def solve_tangent(self, right_side: Floats, tangent: Floats) -> None:
        """Overwrite the guess with the solution of B t = right_side that is zero at the pins."""


class ActiveSet(ObstacleSolver):
    """Primal-dual: pin what is below the obstacle, release what it pulls on, and factorise again if that changed.

    With no obstacle this is a direct solver with one factorisation.
    """

    def __init__(self, matrix: csr_array, fixed: Flags, obstacle: Floats, slack: float) -> None:
        super().__init__(matrix, fixed, obstacle, slack)
        self._factors, self._diagonal = SparseLu(matrix, fixed), np.abs(matrix.diagonal())
        self._order = self._factors.order
        self.work = FLOPS_PER_FACTOR_ENTRY * self._factors.entries

    def solve(self, right_side: Floats, field: Floats) -> None:
        """B is no M-matrix, so the set can cycle. The slack for a release doubles in late rounds, which ends that."""
        pinned = self._fixed | (field <= self._obstacle)
        for self.iterations in range(1, _MAX_ITERATIONS + 1):
            np.copyto(field, self._obstacle, where=pinned & ~self._fixed)
            self._correct(pinned, right_side, field)
            stays = pinned
            if (pinned != self._fixed).any():
                slack = 1e-3 * self._slack * 2.0 ** max(self.iterations - _FREE_ITERATIONS, 0)
                stays = pinned & (right_side - self._matrix @ field <= slack * self._diagonal)
            pinned = self._fixed | stays | (field < self._obstacle - self._slack)
            if np.array_equal(pinned, self.pinned):
                return
        raise NoConvergence

    def solve_tangent(self, right_side: Floats, tangent: Floats) -> None:
        tangent[self.pinned] = 0.0
        self._correct(self.pinned, right_side, tangent)

    def _correct(self, pinned: Flags, right_side: Floats, field: Floats) -> None:
        if not np.array_equal(pinned, self.pinned):
            del self._factors  # so that two are never held at once
            self._factors, self.pinned = SparseLu(self._matrix, pinned, self._order), pinned
            self.work += FLOPS_PER_FACTOR_ENTRY * self._factors.entries
        self._factors.add_solution(right_side - self._matrix @ field, field)
        self.work += FLOPS_PER_ENTRY * (self._factors.entries + 3 * self._matrix.nnz)
