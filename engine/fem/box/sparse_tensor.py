"""The coarse equation of Algorithm 3.3: compressed, on the products of wavelets whose levels sum to at most the top."""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import cg

from engine.arrays import Floats, Integers
from engine.fem.box.equation import BoxEquation
from engine.fem.box.interval import Interval, along_axes
from engine.fem.box.wavelets import block, multiscale_transform, worth_keeping

Levels = tuple[int, ...]
Entries = tuple[Integers, Integers, Floats]  # rows, columns and values

_ROUNDING = 1e-13  # of a matrix's largest entry, below which one is a true zero


class WaveletEquation:
    """(identity + weight A) u = f, with nodal values in and out. All the axes have the same power of two of cells."""

    def __init__(self, axes: Sequence[Interval], identity: float, weight: float) -> None:
        self._top = top = axes[0].cells.bit_length() - 2
        if any(axis.cells != 2 << top for axis in axes):
            raise ValueError("wavelets need the same power of two of cells along every axis")
        self._axes, self._transform = axes, multiscale_transform(top)
        self._full = BoxEquation(axes, axes, identity, weight)
        levels = [each for each in product(range(top + 1), repeat=len(axes)) if sum(each) <= top]
        numbers = np.arange((axes[0].cells - 1) ** len(axes)).reshape([axis.cells - 1 for axis in axes])
        self._places = np.concatenate(
            [numbers[tuple(slice(2**level - 1, 2 ** (level + 1) - 1) for level in each)].ravel() for each in levels]
        )
        self.matrix = self._assemble(levels, identity / len(axes), weight)

    def solve(self, load: Floats) -> Floats:
        """A local solve adds what the sparse space lacks of the coarse grid. Each fine grid would else add it anew."""
        sparse = self.solve_sparse(load)
        return sparse + self._full.solve_local(load - self._full.apply(sparse))

    def solve_sparse(self, load: Floats) -> Floats:
        """By conjugate gradients, which the diagonal alone preconditions in a wavelet basis."""
        transform = self._transform
        tested = along_axes([transform.T @ axis.mass for axis in self._axes], load).ravel()[self._places]
        amounts, unfinished = cg(self.matrix, tested, rtol=1e-11, M=diags_array(1 / self.matrix.diagonal()))
        if unfinished:
            raise ArithmeticError("conjugate gradients stalled; the compressed matrix is not positive definite")
        coefficients = np.zeros(load.size)
        coefficients[self._places] = amounts
        return along_axes([transform.toarray()] * load.ndim, coefficients.reshape(load.shape))

    def _assemble(self, levels: list[Levels], identity: float, weight: float) -> csr_array:
        """A block's accuracy along the axis of its jumps need only match the levels that the other axes leave over."""
        mass, stiffness = self._local(self._axes[0].mass), self._local(self._axes[0].stiffness)
        jumps = [self._transform.T @ axis.jumps @ self._transform for axis in self._axes]

        @cache
        def factor(row: int, column: int, axis: int | None = None, top: int = 0) -> Entries:
            values = block(mass, row, column)
            if axis is not None:
                kept = block(jumps[axis], row, column) * worth_keeping(row, column, top, self._axes[axis].order)
                values = identity * values + weight * (block(stiffness, row, column) + kept)
            rows, columns = np.nonzero(values)
            return rows, columns, values[rows, columns]

        starts = np.cumsum([0, *(2 ** sum(each) for each in levels)])
        pieces = []
        for (row_start, row), (column_start, column) in product(zip(starts, levels, strict=False), repeat=2):
            shared = list(map(min, row, column))
            for axis in range(len(row)):
                factors = list(map(factor, row, column))
                factors[axis] = factor(row[axis], column[axis], axis, self._top - sum(shared) + shared[axis])
                rows, columns, values = _kronecker(factors, row, column)
                pieces.append((row_start + rows, column_start + columns, values))
        rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
        return csr_array((values, (rows, columns)), shape=(starts[-1], starts[-1]))

    def _local(self, matrix: Floats) -> Floats:
        entries = self._transform.T @ matrix @ self._transform
        return np.where(np.abs(entries) > _ROUNDING * np.abs(entries).max(), entries, 0.0)


def _kronecker(factors: list[Entries], row_levels: Levels, column_levels: Levels) -> Entries:
    rows, columns, values = factors[0]
    for (down, across, scales), row, column in zip(factors[1:], row_levels[1:], column_levels[1:], strict=True):
        rows, columns = np.add.outer(rows << row, down).ravel(), np.add.outer(columns << column, across).ravel()
        values = np.outer(values, scales).ravel()
    return rows, columns, values
