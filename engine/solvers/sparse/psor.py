"""Projected SOR with the norm preconditioner P = (B + B^T) / 2 of Kozpinar, Uzunca and Karasozen, section 4.

Their Algorithm 1 projects P^(1/2) u, which is another constraint. Here it stays on u, and no root is formed: each
outer iteration solves the complementarity problem for P with the right side P u + damping (f - B u), by PSOR.
With s the spectral radius of P^-1 (B - P), a damping of 1 / (1 + s^2) contracts by s / sqrt(1 + s^2) in P's norm,
and s hardly depends on the mesh.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Flags, Floats, Integers
from engine.jit import kernel
from engine.solvers.sparse.active_set import ObstacleSolver
from engine.solvers.sparse.lu import SparseLu
from engine.solvers.sparse.system import FLOPS_PER_ENTRY, NoConvergence, SparseSystem, Spend, uncounted

_POWER_ITERATIONS = 15
_INNER_REDUCTION = 0.05
_MAX_ITERATIONS = 2000
_MAX_SWEEPS = 20_000  # in one solve
_ENTRIES_AT_A_TIME = 30_000_000  # in a run of sweeps, which cannot be interrupted
_TANGENT_SLACK = 100.0


class Psor(ObstacleSolver):
    """Raises NoConvergence if P is not positive definite, which a shorter time step cures."""

    def __init__(
        self, matrix: csr_array, system: SparseSystem, obstacle: Floats, slack: float, spend: Spend = uncounted
    ) -> None:
        super().__init__(matrix, system, obstacle, slack, spend)
        symmetric = self._symmetric = ((matrix + matrix.T) / 2).tocsr()
        skew = matrix - symmetric
        factors = SparseLu(symmetric, system.fixed, system.tree, spend)
        if not factors.has_positive_pivots:
            raise NoConvergence
        self._diagonal = symmetric.diagonal()
        # Young's rule, with 1 - lambda_min(D^-1 P) for Jacobi's spectral radius: Jacobi itself diverges at degree 2.
        jacobi = 1 - 1 / self._largest_eigenvalue(lambda vector: factors.solve(self._diagonal * vector))
        self._omega = self.relaxation = 2 / (1 + math.sqrt(1 - jacobi**2))
        square = self._largest_eigenvalue(lambda vector: -factors.solve(skew @ factors.solve(skew @ vector)))
        self._damping = 1 / (1 + square)
        self._contraction = math.sqrt(square / (1 + square))
        self._rows = symmetric.indptr.astype(np.uint32), symmetric.indices.astype(np.uint32), symmetric.data

    def solve(self, right_side: Floats, field: Floats) -> Floats:
        np.maximum(field, self._obstacle, out=field)
        self.iterations, self.sweeps = self._iterate(right_side, field, self._fixed, self._obstacle, self._slack)
        self.pinned = self._fixed | (field <= self._obstacle)
        return np.asarray(self._matrix @ field)

    def solve_tangent(self, right_side: Floats, tangent: Floats) -> Floats:
        tangent[self.pinned] = 0.0
        self._iterate(right_side, tangent, self.pinned, np.full_like(tangent, -np.inf), _TANGENT_SLACK * self._slack)
        return np.asarray(self._matrix @ tangent)

    def _iterate(self, right_side: Floats, field: Floats, held: Flags, floor: Floats, slack: float) -> tuple[int, int]:
        """The outer iterations and the sweeps that it took."""
        entries = self._symmetric.nnz
        free = np.flatnonzero(~held)
        sweeps = 0
        enough, gains = slack * (1 - self._contraction), self._omega / self._diagonal
        run = min(1 + _ENTRIES_AT_A_TIME // entries, _MAX_SWEEPS)
        for iteration in range(1, _MAX_ITERATIONS + 1):
            residual = self._damping * (right_side - self._matrix @ field)
            change = np.zeros_like(field)
            room, settled = floor - field, False
            while not settled:
                if sweeps >= _MAX_SWEEPS:
                    raise NoConvergence
                done, settled = _sweep(*self._rows, gains, free, residual, room, change, self._omega, enough, run)
                sweeps += done
                self._spend(FLOPS_PER_ENTRY * entries * (done + 2))
            np.copyto(field, np.where(change <= room, floor, field + change))
            if np.abs(change).max() <= enough:
                return iteration, sweeps
        raise NoConvergence

    def _largest_eigenvalue(self, apply: Callable[[Floats], Floats]) -> float:
        """Of an operator that is symmetric and not negative in P's inner product, by the power method."""
        vector = np.random.default_rng(0).random(len(self._fixed)) * ~self._fixed
        growth = 1.0
        for _ in range(_POWER_ITERATIONS):
            vector = apply(vector / growth)
            growth = math.sqrt(vector @ (self._symmetric @ vector))
            if growth == 0:
                break
        return growth


@kernel
def _sweep(
    starts: Integers,
    columns: Integers,
    entries: Floats,
    gains: Floats,
    rows: Integers,
    right_side: Floats,
    floor: Floats,
    field: Floats,
    omega: float,
    enough: float,
    most: int,
) -> tuple[int, bool]:
    """PSOR on a CSR matrix: how many sweeps it made, and whether the error is small beside the field or `enough`.

    `gains` is omega over the diagonal. The error is about the last sweep's change over 2 - omega.
    """
    for sweep in range(1, most + 1):
        change, size = 0.0, 0.0
        for row in rows:
            residual = right_side[row]
            for slot in range(starts[row], starts[row + 1]):
                residual -= entries[slot] * field[columns[slot]]
            value = max(field[row] + gains[row] * residual, floor[row])
            change, size = max(change, abs(value - field[row])), max(size, abs(value))
            field[row] = value
        if change <= (2 - omega) * max(_INNER_REDUCTION * size, enough / 4):
            return sweep, True
    return most, False
