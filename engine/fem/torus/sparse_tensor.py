"""The coarse equation of Algorithm 3.3: compressed, on the products of wavelets whose levels sum to at most a depth."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import gmres

from engine.arrays import Complexes, Floats
from engine.context import PricingError
from engine.fem.separable import along_axes
from engine.fem.torus.compression import compressed_matrix
from engine.fem.torus.grid import Torus
from engine.fem.torus.wavelets import wavelet_levels

_ENTRIES_A_ROW = 9  # at most, times the squared logarithm of an axis's cells

# What a solve misses is in the residual of the next, so a two-scale step errs by about the squares of these.
_THRESHOLD = 0.5  # over the squared cells of an axis, so that a finer grid is also compressed less
_RESIDUAL = 1e-5


def most_entries(cells: Sequence[int], depth: int) -> int:
    """Of the compressed matrix, so that its memory is known beforehand."""
    coarsest = math.prod(count >> depth for count in cells)
    multiples = (2 ** sum(max(level - 1, 0) for level in each) for each in _sparse_levels(len(cells), depth))
    return round(coarsest * sum(multiples) * _ENTRIES_A_ROW * math.log2(min(cells)) ** 2)


class WaveletEquation:
    """(1 + weight A) u = f, from the folded symbol of A. The cells along each axis can be halved `depth` times."""

    def __init__(self, torus: Torus, whole: Complexes, weight: float, depth: int, pause: Callable[[], None]) -> None:
        self._torus = torus
        cells = [circle.size for circle in torus.circles]
        by_axis = [wavelet_levels(circle.size, circle.degree, depth) for circle in torus.circles]
        self._analysis = [np.concatenate(levels) for levels in by_axis]

        # The sparse space, as places among all the products of wavelets.
        numbers = np.arange(math.prod(cells)).reshape(cells)
        spans = [np.split(np.arange(count), [count >> up for up in range(depth, 0, -1)]) for count in cells]
        chosen = _sparse_levels(len(cells), depth)
        self._places = np.concatenate([numbers[np.ix_(*map(list.__getitem__, spans, each))].ravel() for each in chosen])

        symbol = (1 + weight * whole).reshape([len(circle.modes) for circle in torus.circles])
        levels = [[axis[level] for axis, level in zip(by_axis, each, strict=True)] for each in chosen]
        threshold = _THRESHOLD / min(cells) ** 2
        self.matrix = compressed_matrix(symbol, levels, threshold, most_entries(cells, depth), pause)
        self._preconditioner = diags_array(1 / self.matrix.diagonal())

    def solve(self, load: Complexes) -> Complexes:
        """By GMRES, which the diagonal alone preconditions in a wavelet basis."""
        tested = self.to_wavelets(load)
        if not np.isfinite(tested).all():
            return load  # an overflow, which the caller reports
        amounts, unfinished = gmres(self.matrix, tested, rtol=_RESIDUAL, restart=40, maxiter=25, M=self._preconditioner)
        if unfinished:
            raise PricingError("GMRES stalled on the compressed matrix of the method wavelet; use the method auto.")
        return self.to_splines(amounts)

    def to_wavelets(self, field: Complexes) -> Floats:
        """The inverse multiscale transform, cut to the sparse space."""
        amounts: Floats = along_axes(self._analysis, self._torus.values(field)).ravel()[self._places]
        return amounts

    def to_splines(self, amounts: Floats) -> Complexes:
        """The multiscale transform."""
        every = np.zeros([len(matrix) for matrix in self._analysis])
        every.flat[self._places] = amounts
        return self._torus.transform(along_axes([matrix.T for matrix in self._analysis], every))


def _sparse_levels(axes: int, depth: int) -> list[tuple[int, ...]]:
    return [each for each in product(range(depth + 1), repeat=axes) if sum(each) <= depth]
