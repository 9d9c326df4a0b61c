"""Reads prices and Greeks off today's solution on triangles."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.recovery import smoothed_derivatives
from engine.fem.triangles.space import Space
from engine.options.pde.greeks import exercise_rows, table_of
from engine.options.query import RHO, VEGA
from engine.options.triangles.exercise import ExerciseHistory
from engine.options.triangles.march import March, Stage
from engine.options.triangles.region import Region
from engine.schema.result import ComplementarityReport
from engine.solvers.sparse.theta import Step

_WINDOW = np.linspace(-1.0, 1.0, 25)
_WINDOW_RADIUS = {1: 3.0, 2: 2.0}  # in triangles, by degree
_LONGEST_HISTORY = 512  # steps; shorter ones move the exercise boundary too little to need a guess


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
    history: ExerciseHistory

    @classmethod
    def after(cls, march: March, stages: list[Stage], steps: Iterable[Step]) -> "Solution":
        """From the steps of a run through these stages."""
        problem = march.region.problem
        count = sum(stage.steps for stage in stages)
        rates: deque[Floats] = deque(maxlen=3)
        efforts, times, pins, report = [], [], [], None
        for step in steps:
            rates.append(step.rate)
            efforts.append((step.iterations, step.sweeps))
            if problem.constrained and count <= _LONGEST_HISTORY:
                times.append(step.time / problem.claim.expiry)
                pins.append(np.packbits(step.pinned))
        if problem.constrained:
            iterations, sweeps = map(fmean, zip(*efforts, strict=True))
            report = ComplementarityReport(
                solver=str(march.settings.complementarity),
                iterations_per_step=iterations,
                sweeps_per_step=sweeps or None,
                relaxation=step.relaxation,
            )
        rate = step.rate
        if stages[-1].steps >= 6:  # second order, and blind to the sawtooth that Crank-Nicolson leaves
            rate = rates[2] + (rates[1] - rates[0]) / 2
        history = ExerciseHistory(np.array(times), np.array(pins, np.uint8))
        return cls(march.region, march.space, step.field, rate, step.tangent, step.pinned, count, report, history)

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
        numeraire = frame.numeraire(positions)
        at_v0 = np.full_like(positions, v0)
        values, exercised = self._sample(positions, at_v0)
        places = zip(positions.tolist(), *self.cell_sizes(positions), strict=True)
        slope, bend, in_variance = np.array([self._derivatives(*place) for place in places]).T * numeraire
        evaluation = self.space.evaluation(positions, at_v0 / self.region.unit)
        in_x = np.array([values * numeraire, slope, bend])
        in_expiry = numeraire * (evaluation @ self.rate)
        table = table_of(frame, problem.periods[-1], spots, in_x, in_expiry, 0)
        table[:, VEGA] = 2 * math.sqrt(v0) * in_variance
        if problem.needs_rho_tangent:
            table[:, RHO] = numeraire * (evaluation @ self.tangent) if self.tangent.size else np.nan
        exercise_rows(table, problem.claim, spots, exercised)
        return table

    def _sample(self, positions: Floats, variances: Floats) -> tuple[Floats, Flags]:
        """w, and whether the holder exercises: every node that counts there is pinned, or w is below the payoff."""
        problem = self.region.problem
        unknowns, weights = self.space.shapes_at(positions, variances / self.region.unit)
        values = (weights * self.field[unknowns]).sum(axis=1)
        exercised = np.zeros(len(positions), bool)
        if problem.periods[-1].constrained:
            payoff = problem.frame.payoff(positions, 0.0)
            free = (np.abs(weights) * ~self.exercised[unknowns]).sum(axis=1)
            exercised = (payoff > 0) & ((values <= payoff) | (free < 1e-9))
        return values, exercised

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
