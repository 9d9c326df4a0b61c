"""The sparse complementarity problem B u >= f, u >= obstacle, with equality in one of them in each row."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Flags, Floats, Indices
from engine.jit import kernel
from engine.solvers.sparse.lu import SparseLu
from engine.solvers.sparse.system import NoConvergence, SparseSystem, Spend, uncounted

_FREE_ITERATIONS = 12
_MAX_ITERATIONS = 400


class ObstacleSolver(ABC):
    """The system's fixed rows keep their values. The obstacle is -inf where there is none, and `slack` is the error
    allowed. Each solve returns B times its solution, in the rows that are not fixed.
    """

    def __init__(
        self, matrix: csr_array, system: SparseSystem, obstacle: Floats, slack: float, spend: Spend = uncounted
    ) -> None:
        self._matrix, self._fixed, self._slack = matrix, system.fixed, slack
        self._obstacle = np.where(system.fixed, -np.inf, obstacle)
        self.pinned = system.fixed  # the fixed rows, and those on the obstacle after the latest solve
        self.iterations = self.sweeps = 0  # of the latest solve
        self.relaxation: float | None = None
        self._spend = spend

    @abstractmethod
    def solve(self, right_side: Floats, field: Floats) -> Floats:
        """Overwrite the guess in `field`."""

    @abstractmethod
    def solve_tangent(self, right_side: Floats, tangent: Floats) -> Floats:
        """Overwrite the guess with the solution of B t = right_side that is zero at the pins."""


class ActiveSet(ObstacleSolver):
    """Primal-dual: pin what is below the obstacle, release what it pulls on, and mend the factors if that changed.

    With no obstacle this is a direct solver with one factorisation.
    """

    def __init__(
        self, matrix: csr_array, system: SparseSystem, obstacle: Floats, slack: float, spend: Spend = uncounted
    ) -> None:
        super().__init__(matrix, system, obstacle, slack, spend)
        self._tree, self._is_constrained = system.tree, bool(np.isfinite(self._obstacle).any())
        self._factors: SparseLu | None = None
        self._diagonal = np.abs(matrix.diagonal()) if self._is_constrained else np.empty(0)

    def solve(self, right_side: Floats, field: Floats) -> Floats:
        """B is no M-matrix, so the set can cycle. Once the pins stop falling, the slack for a release doubles."""
        if not self._is_constrained:
            return self._complete(self._fixed, right_side, field)
        pinned = self._fixed | (field <= self._obstacle)
        fewest, stalled, slack = len(pinned), 0, 1e-3 * self._slack
        for self.iterations in range(1, _MAX_ITERATIONS + 1):
            np.copyto(field, self._obstacle, where=pinned & ~self._fixed)
            image = self._complete(pinned, right_side, field)
            count = int(np.count_nonzero(pinned))
            stalled = stalled + 1 if count >= fewest else 0
            fewest = min(fewest, count)
            if stalled > _FREE_ITERATIONS:
                slack *= 2
            stays = pinned & (right_side - image <= slack * self._diagonal)
            pinned = self._fixed | stays | (field < self._obstacle - self._slack)
            if np.array_equal(pinned, self.pinned):
                return image
        raise NoConvergence

    def solve_tangent(self, right_side: Floats, tangent: Floats) -> Floats:
        tangent[self.pinned] = 0.0
        return self._complete(self.pinned, right_side, tangent)

    def _complete(self, pinned: Flags, right_side: Floats, field: Floats) -> Floats:
        if self._factors is None:
            self._factors = SparseLu(self._matrix, pinned, self._tree, self._spend, will_change=self._is_constrained)
        elif pinned is not self.pinned:
            self._factors.repin(pinned)
        self.pinned = pinned
        self._factors.complete(right_side, field)
        if not self._is_constrained:
            return right_side
        return _image(self._matrix.indptr, self._matrix.indices, self._matrix.data, pinned, right_side, field)


@kernel
def _image(
    starts: Indices, columns: Indices, entries: Floats, pinned: Flags, right_side: Floats, field: Floats
) -> Floats:
    """B u, which is the right side but in the pinned rows."""
    image = right_side.copy()
    for row in range(len(field)):
        if pinned[row]:
            total = 0.0
            for slot in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                total += entries[slot] * field[np.uint32(columns[slot])]
            image[row] = total
    return image
