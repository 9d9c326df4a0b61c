"""Reads prices and Greeks off today's finite element solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.fem.recovery import recover, smoothed_derivatives
from engine.options.boundary import Snapshot
from engine.options.pde.problem import Problem
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VEGA
from engine.options.readings import exercise_rows, exercised_today, table_of

_GAMMA_WINDOW = 0.5  # in peak widths


@dataclass
class Solution:
    """Filled in by the march."""

    problem: Problem
    line: Line
    variances: MappedLine
    state: Floats = field(init=False)  # w: (nodes in x, 1 + tangents, nodes in v)
    rate: Floats = field(init=False)  # the derivative of w in the time to expiry: (nodes in x, nodes in v)
    pinned: Flags = field(init=False)  # today's exercise region at v0
    snapshots: list[Snapshot] = field(default_factory=list)  # at v0, whenever exercise was possible
    iteration_error: float = 0.0
    steps: int = 0
    work: float = 0.0

    def table(self, spots: Floats) -> tuple[Floats, Flags]:
        """The readings of `engine.options.query`, and the spots at which the holder exercises today."""
        problem, frame = self.problem, self.problem.frame
        at_v0 = self.variances.at_centre
        # The payoff's kink lingers on the line v = 0. Derivatives in x interpolate v w, to which that adds nothing.
        damped = at_v0 * (self.variances.nodes + self.variances.nodes[1])
        shape = self.state[:, 0] @ (damped / damped.sum())
        in_variance = self.state[:, 0] @ (at_v0 @ self.variances.slope)
        positions = frame.positions(spots, 0.0)
        columns = np.column_stack([shape, self.rate @ at_v0, in_variance, self.state @ at_v0])
        recovered = self._recover(columns, self.pinned, positions)
        (_, in_expiry, in_variance, value), tangents = recovered[0].T[:4], recovered[0, :, 4:]
        in_x, in_parameters = np.array([value, *recovered[1:, :, 0]]), tangents[:, int(problem.needs_rho_tangent) :]
        if in_parameters.size:
            in_parameters = np.column_stack([in_variance, in_parameters])
        table = table_of(frame, problem.periods[-1], spots, in_x, in_expiry, in_parameters.shape[1])
        if problem.jumps:
            table[:, THETA] -= problem.jumps.frame_speed * spots * table[:, DELTA]
        table[:, VEGA], table[:, COLUMNS:] = 2 * math.sqrt(problem.model.v0) * in_variance, in_parameters
        if problem.needs_rho_tangent and tangents.size:
            table[:, RHO] = tangents[:, 0]
        if problem.constrained:
            smoothed = self._smoothed_convexity(shape, positions) / spots**2
            np.copyto(table[:, GAMMA], smoothed, where=np.isfinite(smoothed))
        exercised = exercised_today(frame, problem.periods[-1], self.line.nodes, self.pinned, positions, value)
        exercise_rows(table, problem.claim, spots, exercised)
        return table, exercised

    def _recover(self, columns: Floats, fences: Flags, positions: Floats) -> Floats:
        """w and its derivatives in x, each times the numeraire."""
        recovered = recover(self.line.nodes, columns, fences, positions, self.line.degree + 3)
        return recovered * self.problem.frame.numeraire(positions)[:, None] if self.problem.frame.tilt else recovered

    def _smoothed_convexity(self, shape: Floats, positions: Floats) -> Floats:
        """spot^2 x gamma. Each line in v leaves a ripple where it meets the exercise boundary; a fit removes them."""
        problem, frame = self.problem, self.problem.frame
        radius = _GAMMA_WINDOW * problem.model.peak_width(problem.age)
        slope, bend = smoothed_derivatives(self.line.nodes, shape, self.pinned, positions, radius)
        smoothed: Floats = (bend + (2 * frame.tilt - 1) * slope) * frame.numeraire(positions)
        return smoothed


def reader(problem: Problem, positions: Floats, variances: Floats) -> Callable[[Solution], Floats]:
    """From any solution to its values, (positions, variances)."""
    frame, claim = problem.frame, problem.claim
    at_v0 = len(variances) == 1 and variances[0] == problem.model.v0
    numeraire = frame.numeraire(positions)[:, None]
    floor = claim.payoff(frame.spots(positions, 0.0))[:, None] if at_v0 and claim.exercisable_now else None

    def read(solution: Solution) -> Floats:
        weights = solution.variances.at_centre[None] if at_v0 else solution.variances.interpolation(variances)
        line, fences = solution.line, solution.pinned & at_v0
        values: Floats = recover(line.nodes, solution.state[:, 0] @ weights.T, fences, positions, line.degree + 3)[0]
        return values * numeraire if floor is None else np.maximum(values * numeraire, floor)

    return read
