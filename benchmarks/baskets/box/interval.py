"""Hat functions on a uniform mesh of (0, 1). Every matrix is Toeplitz."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh, solve, toeplitz

from engine.arrays import Floats


@dataclass(frozen=True)
class Interval:
    """Jumps of size z come at the rate |z|^(-1 - order), for an order between 0 and 2 other than 1."""

    cells: int
    order: float

    @property
    def nodes(self) -> Floats:
        return np.arange(1, self.cells) / self.cells

    @cached_property
    def mass(self) -> Floats:
        return self._tridiagonal(4, 1) / (6 * self.cells)

    @cached_property
    def stiffness(self) -> Floats:
        return self._tridiagonal(2, -1) * self.cells

    @cached_property
    def jumps(self) -> Floats:
        """A hat's second derivative is three point masses, so an entry is a fourth difference."""
        integrals = self.kernel_integral(4, np.arange(-2.0, self.cells + 1) / self.cells)
        matrix: Floats = toeplitz(-np.diff(integrals, 4) * self.cells**2)
        return matrix

    def kernel_integral(self, times: int, sizes: Floats) -> Floats:
        """The rate of jumps, integrated so many times."""
        scale = np.prod(np.arange(times) - self.order)
        integrals: Floats = np.sign(sizes) ** times * np.abs(sizes) ** (times - 1 - self.order) / scale
        return integrals

    @cached_property
    def operator(self) -> Floats:
        """With the inverse of the mass."""
        return self.over_mass(self.stiffness + self.jumps)

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Eigenvalues, and eigenvectors that are orthonormal in the mass."""
        values, vectors = eigh(self.stiffness + self.jumps, self.mass)
        return values, vectors

    @cached_property
    def local_modes(self) -> tuple[Floats, Floats]:
        """The same without the jumps: sines."""
        angles = np.pi * self.nodes
        masses = (2 + np.cos(angles)) / 3
        vectors = np.sin(np.outer(np.arange(1, self.cells), angles)) * np.sqrt(2 / masses)
        return (2 * self.cells * np.sin(angles / 2)) ** 2 / masses, vectors

    def prolongation(self, coarse: "Interval") -> Floats:
        hats: Floats = np.maximum(1 - coarse.cells * np.abs(np.subtract.outer(self.nodes, coarse.nodes)), 0.0)
        return hats

    def over_mass(self, loads: Floats) -> Floats:
        fields: Floats = solve(self.mass, loads, assume_a="tridiagonal")
        return fields

    def _tridiagonal(self, centre: float, side: float) -> Floats:
        size = self.cells - 1
        return centre * np.eye(size) + side * (np.eye(size, k=1) + np.eye(size, k=-1))
