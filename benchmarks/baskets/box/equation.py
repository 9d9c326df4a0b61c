"""A Galerkin equation on one grid of the box, solved in the eigenvectors of its axes."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from benchmarks.baskets.box.interval import Interval
from engine.arrays import Floats
from engine.fem.separable import along_axes


class BoxEquation:
    """(identity + weight A) u = f on the nodal values, with the transfers to a coarse grid that this one refines."""

    def __init__(self, axes: Sequence[Interval], coarse: Sequence[Interval], identity: float, weight: float) -> None:
        self.axes, self._identity, self._weight = axes, identity, weight
        self._prolongations = list(map(Interval.prolongation, axes, coarse))
        self._projections = [
            few.over_mass(prolongation.T @ many.mass)
            for few, many, prolongation in zip(coarse, axes, self._prolongations, strict=True)
        ]

    def apply(self, field: Floats) -> Floats:
        total = self._identity * field
        for index, axis in enumerate(self.axes):
            total += self._weight * np.moveaxis(np.tensordot(axis.operator, field, (1, index)), 0, index)
        return total

    def solve(self, load: Floats) -> Floats:
        return self._invert([axis.modes for axis in self.axes], load)

    def solve_local(self, load: Floats) -> Floats:
        return self._invert([axis.local_modes for axis in self.axes], load)

    def prolong(self, coarse: Floats) -> Floats:
        return along_axes(self._prolongations, coarse)

    def project(self, field: Floats) -> Floats:
        return along_axes(self._projections, field)

    def _invert(self, modes: list[tuple[Floats, Floats]], load: Floats) -> Floats:
        values, vectors = zip(*modes, strict=True)
        amounts = along_axes([basis.T for basis in vectors], along_axes([axis.mass for axis in self.axes], load))
        return along_axes(vectors, amounts / (self._identity + self._weight * reduce(np.add.outer, values)))
