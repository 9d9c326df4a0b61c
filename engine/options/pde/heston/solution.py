"""Reads prices and Greeks off today's finite element solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.arrays import Flags, Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.fem.recovery import recover, smoothed_derivatives
from engine.jit import kernel
from engine.options.pde.exercise_boundary import Snapshot
from engine.options.pde.greeks import exercise_rows, exercised_today, table_of
from engine.options.pde.heston.problem import Problem
from engine.options.query import COLUMNS, DELTA, GAMMA, RHO, THETA, VEGA
from engine.solvers.richardson import extrapolate
from engine.solvers.simd.vectors import dot

_GAMMA_WINDOW = 0.5  # in peak widths


@dataclass
class Solution:
    """Filled in by the march."""

    problem: Problem
    line: Line
    variances: MappedLine
    dilation: Floats  # at the nodes in v
    state: Floats = field(init=False)  # w: (nodes in x, 1 + tangents, nodes in v)
    rate: Floats = field(init=False)  # the derivative of w in the time to expiry: (nodes in x, nodes in v)
    pinned: Flags = field(init=False)  # today's exercise region at v0
    snapshots: list[Snapshot] = field(default_factory=list)  # at v0, whenever exercise was possible
    iteration_error: float = 0.0
    steps: int = 0
    work: float = 0.0

    @cached_property
    def boundary(self) -> Floats:
        """The x of each edge of today's exercise region at v0."""
        edges = (self.pinned[1:] != self.pinned[:-1]).nonzero()[0]
        boundary: Floats = (self.line.nodes[edges] + self.line.nodes[edges + 1]) / 2
        return boundary

    def near_boundary(self, positions: Floats, within: float) -> Flags:
        """Whether each position (a row) is `within` so many peak widths of each edge."""
        return np.abs(positions[:, None] - self.boundary) < within * self.problem.model.peak_width(self.problem.age)

    def table(self, spots: Floats, half: "Solution | None" = None) -> Floats:
        """The readings of `engine.options.query`, extrapolated from a solve with `half` the steps if there is one."""
        problem, frame = self.problem, self.problem.frame
        slope_at_v0, positions = self.variances.at_centre.dot(self.variances.slope), frame.positions(spots, 0.0)
        columns = _columns(self.state, self.rate, self.variances.nodes, self.variances.at_centre, slope_at_v0)
        shape = columns[:, 0].copy()  # gamma's error in time is less than the noise that extrapolation would add
        if half:
            rough = _columns(half.state, half.rate, self.variances.nodes, self.variances.at_centre, slope_at_v0)
            np.copyto(columns[:, :4], extrapolate(columns[:, :4], rough[:, :4]), where=~self.pinned[:, None])
        recovered = self._recover(columns, self.pinned, positions)
        (_, in_expiry, in_variance, value), tangents = recovered[0].T[:4], recovered[0, :, 4:]
        in_x, in_parameters = np.array([value, *recovered[1:, :, 0]]), tangents[:, int(problem.needs_rho_tangent) :]
        if problem.dilation:  # so far the derivative is at a fixed point of the mesh, whose x moves with v
            in_variance = in_variance - slope_at_v0.dot(self.dilation) * positions * recovered[1, :, 3]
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
        return table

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


@kernel
def _columns(state: Floats, rate: Floats, variances: Floats, at_v0: Floats, slope_at_v0: Floats) -> Floats:
    """Along x at v0: w for its derivatives in x, its derivatives in time and in v, then w itself and its tangents.

    The payoff's kink lingers on the line v = 0. The first column interpolates v w, to which that adds nothing.
    """
    columns, total = np.zeros((len(state), 3 + state.shape[1])), 0.0
    for line in range(len(variances)):
        total += at_v0[line] * (variances[line] + variances[1])
    for node in range(len(state)):
        for line in range(len(variances)):
            columns[node, 0] += at_v0[line] * (variances[line] + variances[1]) / total * state[node, 0, line]
            columns[node, 1] += at_v0[line] * rate[node, line]
            columns[node, 2] += slope_at_v0[line] * state[node, 0, line]
            for operator in range(state.shape[1]):
                columns[node, 3 + operator] += at_v0[line] * state[node, operator, line]
    return columns


def reader(problem: Problem, positions: Floats, variances: Floats) -> Callable[[Solution], Floats]:
    """From any solution to its values, (positions, variances)."""
    frame, claim = problem.frame, problem.claim
    at_v0 = len(variances) == 1 and variances[0] == problem.model.v0
    numeraire = frame.numeraire(positions)
    floor = claim.payoff(frame.spots(positions, 0.0)) if at_v0 and claim.exercisable_now else numeraire - np.inf

    def read(solution: Solution) -> Floats:
        weights = solution.variances.at_centre[None] if at_v0 else solution.variances.interpolation(variances)
        line, fences = solution.line, solution.pinned if at_v0 else np.zeros_like(solution.pinned)
        mesh = line.nodes, line.degree + 3, fences, solution.dilation
        return _read(*mesh, solution.state, weights, positions, numeraire, floor)

    return read


@kernel
def _read(
    nodes: Floats,
    stencil: int,
    fences: Flags,
    dilation: Floats,
    state: Floats,
    weights: Floats,
    positions: Floats,
    numeraire: Floats,
    floor: Floats,
) -> Floats:
    """A column for each row of `weights`, which interpolates in v."""
    values, points = np.empty((len(positions), len(weights))), np.empty(len(positions))
    for column in range(len(weights)):
        along, own_dilation = np.zeros((len(nodes), 1)), dot(weights[column], dilation)
        for node in range(len(nodes)):
            along[node, 0] = dot(weights[column], state[node, 0])
        for index in range(len(points)):
            points[index] = positions[index] / own_dilation
        recovered = recover(nodes, along, fences, points, stencil)
        for index in range(len(points)):
            values[index, column] = np.maximum(recovered[0, index, 0] * numeraire[index], floor[index])
    return values
