"""Reads prices and Greeks off today's solution on triangles."""

import math
from dataclasses import dataclass

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.recovery import smoothed_derivatives
from engine.fem.triangles.space import Space
from engine.options.query import RHO, VEGA
from engine.options.readings import exercise_rows, table_of
from engine.options.triangles.region import Region
from engine.schema.result import ComplementarityReport

_WINDOW = np.linspace(-1.0, 1.0, 25)
_WINDOW_RADIUS = {1: 3.0, 2: 2.0}  # in triangles, by degree


@dataclass(frozen=True)
class Solution:
    region: Region
    space: Space
    field: Floats  # w
    rate: Floats  # its derivative in the time to expiry
    tangent: Floats  # and in the rate, or empty
    exercised: Flags
    steps: int
    complementarity: ComplementarityReport | None

    def values(self, positions: Floats, variances: Floats) -> Floats:
        """At points given by two arrays that broadcast."""
        positions, variances = np.broadcast_arrays(positions, variances)
        values, exercised = self._sample(positions.ravel(), variances.ravel())
        np.copyto(values, self.region.problem.frame.payoff(positions.ravel(), 0.0), where=exercised)
        return values.reshape(positions.shape) * self.region.problem.frame.numeraire(positions)

    def cell_sizes(self, positions: Floats) -> tuple[Floats, Floats]:
        """The extents in x and in the variance of the triangles at these positions and v0."""
        mesh, unit = self.space.mesh, self.region.unit
        cells, _ = mesh.locate(positions, np.full_like(positions, self.region.problem.model.v0 / unit))
        width, height = np.ptp(mesh.vertices[mesh.triangles[cells]], axis=1).T
        return width, unit * height

    def table(self, spots: Floats) -> Floats:
        """The readings of `engine.options.query`. Derivatives come from fits across a few triangles."""
        problem, frame, v0 = self.region.problem, self.region.problem.frame, self.region.problem.model.v0
        positions = frame.positions(spots, 0.0)
        numeraire, at_v0 = frame.numeraire(positions), np.full_like(positions, v0)
        values, exercised = self._sample(positions, at_v0)
        places = zip(positions.tolist(), *self.cell_sizes(positions), strict=True)
        slope, bend, in_variance = np.array([self._derivatives(*place) for place in places]).T * numeraire
        evaluation = self.space.evaluation(positions, at_v0 / self.region.unit)
        in_x, in_expiry = np.array([values * numeraire, slope, bend]), numeraire * (evaluation @ self.rate)
        table = table_of(frame, problem.periods[-1], spots, in_x, in_expiry, 0)
        table[:, VEGA] = 2 * math.sqrt(v0) * in_variance
        if problem.needs_rho_tangent:
            table[:, RHO] = numeraire * (evaluation @ self.tangent)
        exercise_rows(table, problem.claim, spots, exercised)
        return table

    def _sample(self, positions: Floats, variances: Floats) -> tuple[Floats, Flags]:
        """w, and whether the holder exercises: every node that counts there is pinned, or w is below the payoff."""
        problem, evaluation = self.region.problem, self.space.evaluation(positions, variances / self.region.unit)
        values, payoff = evaluation @ self.field, problem.frame.payoff(positions, 0.0)
        exercised = (payoff > 0) & ((values <= payoff) | (abs(evaluation) @ ~self.exercised < 1e-9))
        return values, exercised & problem.periods[-1].constrained

    def _derivatives(self, position: float, width: float, height: float) -> tuple[float, float, float]:
        """w_x, w_xx and w_v."""
        frame, v0, radius = self.region.problem.frame, self.region.problem.model.v0, _WINDOW_RADIUS[self.space.degree]
        xs, vs = position + radius * width * _WINDOW, v0 + radius * height * _WINDOW
        xs, vs = xs[(xs >= frame.left) & (xs <= frame.right)], vs[(vs >= 0) & (vs <= self.region.top)]
        slope, bend = _fit(xs, *self._sample(xs, np.full_like(xs, v0)), position)
        return slope, bend, _fit(vs, *self._sample(np.full_like(vs, position), vs), v0)[0]


def _fit(points: Floats, values: Floats, exercised: Flags, at: float) -> tuple[float, float]:
    """Two derivatives, from the holding side of an exercise boundary if it has points enough."""
    for fences in (exercised, np.zeros_like(exercised)):
        slope, bend = smoothed_derivatives(points, values, fences, np.array([at], float), np.ptp(points))[:, 0]
        if np.isfinite(slope):
            return slope, bend
    return (values[-1] - values[0]) / np.ptp(points), 0.0
