"""Reads prices and Greeks off today's finite element solution."""

from dataclasses import dataclass, field

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.fem.recovery import recover, smoothed_derivatives
from engine.options.boundary import Snapshot
from engine.options.pde.problem import Problem
from engine.options.query import COLUMNS, D_VARIANCE, DELTA, GAMMA, RHO, THETA, VALUE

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

    def values(self, positions: Floats, variances: Floats) -> Floats:
        """(positions, variances). At v0 alone, these are the values of `table`."""
        at_v0 = len(variances) == 1 and variances[0] == self.problem.model.v0
        lines = self.state[:, 0] @ self.variances.interpolation(variances).T
        values: Floats = self._recover(lines, self.pinned & at_v0, positions)[0]
        if at_v0:
            exercised, payoff = self._exercised(positions, values[:, 0])
            values[exercised, 0] = payoff
        return values

    def table(self, spots: Floats) -> tuple[Floats, Flags]:
        """The readings of `engine.options.query`, and the spots at which the holder exercises today."""
        problem, frame, claim = self.problem, self.problem.frame, self.problem.claim
        at_v0 = self.variances.interpolation(np.array([problem.model.v0], float))[0]
        # The payoff's kink lingers on the line v = 0. Derivatives in x interpolate v w, to which that adds nothing.
        damped = at_v0 * (self.variances.nodes + self.variances.nodes[1])
        shape = self.state[:, 0] @ (damped / damped.sum())
        in_variance = self.state[:, 0] @ (at_v0 @ self.variances.slope)
        positions = frame.positions(spots, 0.0)
        columns = np.column_stack([shape, self.rate @ at_v0, in_variance, self.state @ at_v0])
        levels, slopes, bends = self._recover(columns, self.pinned, positions)
        (_, in_expiry, in_variance, value), tangents = levels.T[:4], levels[:, 4:]
        slope, bend = slopes[:, 0] + frame.tilt * value, bends[:, 0] + frame.tilt * (2 * slopes[:, 0] + value)
        rate, dividend_yield = claim.rate.forwards[0], claim.dividend_yield.forwards[0]
        table = np.empty((len(spots), COLUMNS + tangents.shape[1] - problem.needs_rho_tangent))
        table[:, VALUE], table[:, DELTA], table[:, D_VARIANCE] = value, slope / spots, in_variance
        table[:, GAMMA] = self._convexity(shape, positions, bend - slope) / spots**2
        # The last period ran on its mean rate, and a moving frame carries the spot along.
        drift = rate - dividend_yield if frame.moving else 0.0
        table[:, THETA] = (rate - problem.periods[-1].rate) * value - drift * slope - in_expiry
        table[:, RHO] = tangents[:, 0] if problem.needs_rho_tangent else claim.expiry * (slope - value)
        table[:, COLUMNS:] = tangents[:, int(problem.needs_rho_tangent) :]
        exercised, payoff = self._exercised(positions, value)
        table[exercised] = 0.0
        table[exercised, VALUE], table[exercised, DELTA] = payoff, claim.payoff.slope
        return table, exercised

    def _recover(self, columns: Floats, fences: Flags, positions: Floats) -> Floats:
        """w and its derivatives in x, each times the numeraire."""
        recovered = recover(self.line.nodes, columns, fences, positions, self.line.degree + 3)
        return recovered * self.problem.frame.numeraire(positions)[:, None] if self.problem.frame.tilt else recovered

    def _convexity(self, shape: Floats, positions: Floats, unsmoothed: Floats) -> Floats:
        """spot^2 x gamma. Each line in v leaves a ripple where it meets the exercise boundary; a fit removes them."""
        problem, frame = self.problem, self.problem.frame
        if not problem.constrained:
            return unsmoothed
        radius = _GAMMA_WINDOW * problem.model.peak_width(problem.age)
        slope, bend = smoothed_derivatives(self.line.nodes, shape, self.pinned, positions, radius)
        smoothed = (bend + (2 * frame.tilt - 1) * slope) * frame.numeraire(positions)
        return np.where(np.isfinite(smoothed), smoothed, unsmoothed)

    def _exercised(self, positions: Floats, values: Floats) -> tuple[Flags, Floats]:
        """Where exercise pays today, and the payoff there."""
        problem = self.problem
        if not (problem.periods[-1].constrained or problem.claim.exercise_times[:1] == (0.0,)):
            return np.zeros(len(positions), bool), np.empty(0)
        payoff = problem.claim.payoff(problem.frame.spots(positions, 0.0))
        after = self.line.nodes.searchsorted(positions).clip(1, len(self.pinned) - 1)
        exercised = (payoff > 0) & ((values <= payoff) | (self.pinned[after - 1] & self.pinned[after]))
        return exercised, payoff[exercised]
