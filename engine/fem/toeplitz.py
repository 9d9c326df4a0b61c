"""Galerkin products with a smooth convolution kernel, by FFT, for a line whose elements may be of any size.

The kernel k(y - x) is interpolated in x and in y from a uniform grid. The matrix is then P^T T P, where T is Toeplitz,
and P holds the moments of the shape functions against the grid's interpolating polynomials.
"""

import math

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from engine.arrays import Floats, Integers
from engine.fem.line import Line
from engine.fem.panels import Panels, monomials_of

STENCIL = 8  # grid points in each interpolation
_GRID_MONOMIALS = np.linalg.inv(np.vander(2.0 * np.arange(STENCIL) - STENCIL + 1, increasing=True))


class ToeplitzProduct:
    """`kernels` is (kernels, y < x or y > x, panels, points), and must reach STENCIL cells past the line's length."""

    def __init__(self, line: Line, cells: int, panels: Panels, kernels: Floats) -> None:
        left = line.vertices[0]
        spacing = (line.vertices[-1] - line.vertices[0]) / cells
        points, weights = line.quadrature((line.degree + STENCIL + 1) // 2, left + spacing * np.arange(1, cells))
        self._moments = csr_array(_stencils((points - left) / spacing, weights).T @ shapes_at(line, points))
        self._spread = csr_array(self._moments.T)
        self._size = fft.next_fast_len(2 * self._moments.shape[0], real=True)
        # A diagonal of T is a moment of the kernel, not its value, so that a spike between grid points still counts.
        lengths = Panels(np.union1d(panels.edges, spacing * np.arange(math.ceil(panels.edges[-1] / spacing))))
        stencils = _stencils(lengths.points.ravel() / spacing, lengths.weights.ravel() / spacing)
        moments = panels.evaluate(kernels, lengths.points.ravel()).reshape(2 * len(kernels), -1) @ stencils
        offsets = np.arange(min(moments.shape[1], self._size // 2)) - (STENCIL // 2 - 1)
        columns = np.zeros((len(kernels), self._size))
        columns[:, offsets] += moments[0::2, : len(offsets)]
        columns[:, -offsets] += moments[1::2, : len(offsets)]
        self._spectra = fft.rfft(columns)

    def __call__(self, kernel: int, field: Floats) -> Floats:
        """The integrals of v(x) k(y - x) u(y) over the line, for each shape function v and column u."""
        on_grid = fft.irfft(self._spectra[kernel] * fft.rfft((self._moments @ field).T, self._size), self._size).T
        product: Floats = self._spread @ on_grid[: self._moments.shape[0]]
        return product


def shapes_at(line: Line, points: Floats) -> csr_array:
    """(points, nodes)."""
    cells = line.vertices[1:-1].searchsorted(points)
    local = 2 * (points - line.vertices[cells]) / line.widths[cells] - 1
    return _rows(
        line.degree * cells, np.vander(local, line.degree + 1, increasing=True) @ monomials_of(line.reference.nodes)
    )


def _stencils(points: Floats, weights: Floats) -> csr_array:
    """Each weight shared out among the grid points around its point. Column 0 is STENCIL / 2 - 1 cells before 0."""
    cells = np.floor(points).astype(np.int64)
    return _rows(
        cells, weights[:, None] * (np.vander(2 * (points - cells) - 1, STENCIL, increasing=True) @ _GRID_MONOMIALS)
    )


def _rows(first_columns: Integers, values: Floats) -> csr_array:
    count, width = values.shape
    return csr_array(
        (values.ravel(), (first_columns[:, None] + np.arange(width)).ravel(), width * np.arange(count + 1))
    )
