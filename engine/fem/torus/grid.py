"""A product of periodic axes, and the equations that are diagonal on it.

A field has the shape (aliases, coarse modes), so that a coarse field broadcasts against a fine one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from engine.arrays import Complexes, Floats
from engine.fem.separable import Entry
from engine.fem.torus.circle import Circle


@dataclass(frozen=True)
class Torus:
    """Only the last circle is halved."""

    circles: tuple[Circle, ...]

    @cached_property
    def nodes(self) -> list[Floats]:
        return [circle.nodes for circle in self.circles]

    def transform(self, values: Floats) -> Complexes:
        """The field with these nodal values."""
        last = self.circles[-1]
        if last.ratio == 1:
            return self.fold(fft.rfftn(values, norm="forward"))
        return self.fold(fft.fftn(values, norm="forward").take(last.modes, axis=-1))

    def values(self, field: Complexes) -> Floats:
        """At the nodes."""
        last = self.circles[-1]
        shape = [circle.size for circle in self.circles]
        if last.ratio == 1:
            values: Floats = fft.irfftn(self._unfold(field), shape, norm="forward")
            return values
        spectrum = np.zeros(shape, np.complex128)
        spectrum[..., last.modes] = self._unfold(field) * last.multiplicity
        return np.ascontiguousarray(fft.ifftn(spectrum, norm="forward", overwrite_x=True).real)

    def read(self, field: Complexes, points: Sequence[Floats]) -> Floats:
        """The field on a product of points. Along each axis, one more entry holds the slope at the first point."""
        table = self._unfold(field)
        for circle, places in zip(self.circles, points, strict=True):
            table = np.tensordot(table, circle.readers(places), (0, 1))
        return table.real

    def fold(self, spectrum: NDArray[Entry]) -> NDArray[Entry]:
        """From an array with one axis for each circle's modes to the shape of a field."""
        count: int = len(self.circles)
        split = spectrum.reshape([length for circle in self.circles for length in (circle.ratio, circle.coarse_modes)])
        grouped = split.transpose([*range(0, 2 * count, 2), *range(1, 2 * count, 2)])
        return np.ascontiguousarray(grouped).reshape(math.prod(grouped.shape[:count]), -1)

    def transfer(self) -> Floats:
        """Between this grid and its coarse one."""
        shares: Floats = reduce(np.multiply.outer, [circle.transfer for circle in self.circles])
        return self.fold(shares)

    def _unfold(self, field: Complexes) -> Complexes:
        count = len(self.circles)
        split = field.reshape(
            *(circle.ratio for circle in self.circles), *(circle.coarse_modes for circle in self.circles)
        )
        paired = split.transpose([index for axis in range(count) for index in (axis, count + axis)])
        return paired.reshape([len(circle.modes) for circle in self.circles])


class TorusEquation:
    """(1 + weight A) u = f, from the folded symbols of A and of its local part."""

    def __init__(self, transfer: Floats, whole: Complexes, local: Complexes, weight: float) -> None:
        self._transfer, self._local, self._weight = transfer, local, weight
        self._symbol = 1 + weight * whole

    def apply(self, field: Complexes) -> Complexes:
        return self._symbol * field

    def solve(self, load: Complexes) -> Complexes:
        return self._inverse * load

    def solve_local(self, load: Complexes) -> Complexes:
        return self._local_inverse * load

    def prolong(self, coarse: Complexes) -> Complexes:
        return self._transfer * coarse

    def project(self, field: Complexes) -> Complexes:
        coarse: Complexes = (self._transfer * field).sum(axis=0, keepdims=True)
        return coarse

    @cached_property
    def _inverse(self) -> Complexes:
        return 1 / self._symbol

    @cached_property
    def _local_inverse(self) -> Complexes:
        return 1 / (1 + self._weight * self._local)
