"""One periodic axis, with the splines made orthonormal so that the mass matrix is the identity.

A smooth function's coefficients in that basis are its values at the nodes, up to the order 2 x degree + 2: twice the
order of the spline's own values. A field is held as their Fourier modes, and an operator as its symbol.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse import csr_array

from engine.arrays import Complexes, Floats, Integers
from engine.fem.torus.splines import spline_symbol, spline_values, spline_waves

_ALIASES = {1: 8, 3: 3}  # on each side, by degree; the rest change only the constant of the error
_READING_ORDER = 10  # of the spline through the nodes that gives values between them


@dataclass(frozen=True)
class Circle:
    """`cells` coarse cells, each cut into `ratio`. A `halved` axis omits the modes that are conjugates of others."""

    start: float
    length: float
    degree: int
    halved: bool
    cells: int
    ratio: int = 1

    @property
    def size(self) -> int:
        return self.cells * self.ratio

    @property
    def spacing(self) -> float:
        return self.length / self.size

    @property
    def nodes(self) -> Floats:
        return self.start + self.spacing * np.arange(self.size)

    @property
    def coarse_modes(self) -> int:
        return self.cells // 2 + 1 if self.halved else self.cells

    @cached_property
    def coarse(self) -> "Circle":
        return replace(self, ratio=1)

    @cached_property
    def modes(self) -> Integers:
        """In `ratio` runs. The modes at one place in each run are those that the coarse grid cannot tell apart."""
        return np.add.outer(self.cells * np.arange(self.ratio), np.arange(self.coarse_modes)).ravel()

    @cached_property
    def angles(self) -> Floats:
        """The phase that each mode gains from one node to the next, from -pi to pi."""
        return 2 * np.pi / self.size * np.where(2 * self.modes > self.size, self.modes - self.size, self.modes)

    @cached_property
    def multiplicity(self) -> Floats:
        """2 for a mode that also stands for its omitted conjugate."""
        return np.where(self.halved & (2 * self.modes % self.cells > 0), 2.0, 1.0)

    def derivative(self, order: int) -> Floats:
        """The Galerkin symbol of the second derivative, or that of the first over i."""
        return spline_symbol(2 * self.degree + 2, self.angles, order) / (self._mass * self.spacing**order)

    def galerkin(self, symbol: Callable[[Floats], Complexes]) -> Complexes:
        """The Galerkin symbol of the operator that multiplies exp(i w x) by symbol(w): a mean over the aliases."""
        reach = _ALIASES[self.degree]
        angles = np.add.outer(2 * np.pi * np.arange(-reach, reach + 1), self.angles)
        weights = np.sinc(angles / (2 * np.pi)) ** (2 * self.degree + 2)
        means: Complexes = (weights * symbol(angles / self.spacing)).sum(axis=0) / weights.sum(axis=0)
        return means

    def shifted_slopes(self, shifts: Floats) -> csr_array:
        """The stencil of u -> u'(x + shift), in a row for each shift."""
        centres, values = spline_values(2 * self.degree + 2, shifts / self.spacing, 1)
        starts = values.shape[1] * np.arange(len(shifts) + 1)
        return csr_array((values.ravel() / self.spacing, centres.ravel() % self.size, starts), (len(shifts), self.size))

    def symbols(self, stencils: Floats) -> Complexes:
        """Of the circulant matrices with these rows."""
        symbols: Complexes = fft.ifft(stencils, norm="forward")[..., self.modes] / self._mass
        return symbols

    @cached_property
    def transfer(self) -> Floats:
        """What each mode takes of its coarse one in a prolongation, and gives to it in an L2 projection."""
        turns = self.angles / (2 * np.pi)
        refinement = (np.sinc(self.ratio * turns) / np.sinc(turns)) ** (self.degree + 1)
        shares: Floats = refinement * np.sqrt(self._mass / np.tile(self.coarse._mass, self.ratio))
        return shares

    def coarsen(self, symbols: Complexes) -> Complexes:
        """The same Galerkin operators on the coarse grid."""
        weighted = symbols * self.transfer**2
        coarse: Complexes = weighted.reshape(*symbols.shape[:-1], self.ratio, self.coarse_modes).sum(axis=-2)
        return coarse

    def readers(self, points: Floats) -> Complexes:
        """Rows that read a field at each point, and last its slope at the first point."""
        places = (points - self.start) / self.spacing
        values = spline_waves(_READING_ORDER, self.angles, places)
        slope = spline_waves(_READING_ORDER, self.angles, places[:1], 1) / self.spacing
        return np.concatenate([values, slope]) * (self.multiplicity / spline_symbol(_READING_ORDER, self.angles))

    @cached_property
    def _mass(self) -> Floats:
        return spline_symbol(2 * self.degree + 2, self.angles)
