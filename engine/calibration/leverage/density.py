"""The forward equation: the transpose of the system that prices, so that a fit and a price agree.

A price is m . u, where u has the value at the nodes and m the expectations of their shapes. If M u' = A u going
back, then m = M^T z with M^T z' = A^T z going forward. z is the density times L^2, which is smooth where L is not.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded

from engine.arrays import Floats
from engine.calibration.leverage.goal import Goal, dividend_at
from engine.fem.grading import Focus, graded_vertices
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine, Stretch
from engine.models.heston import HestonDynamics
from engine.models.leverage import Row
from engine.options.pde.heston.assembly import NO_TANGENTS, Equation
from engine.options.pde.leveraged.assembly import Across, matrices_along
from engine.solvers.kronecker.exponential import Exponential
from engine.solvers.simd.dense import padded

_DEGREE = 4
_VARIANCE_DEGREES = (11, 15, 23, 31, 39)
LEVELS = len(_VARIANCE_DEGREES)
_ELEMENTS = 3.0  # to a unit of graded length, at level 0
_FIRST_WIDTH = 0.3  # of the peak's, for the row that starts from a point
_FAR_VALUE = 1e-11  # the time value, over the spot, at the ends of the mesh
_WIDE = 5.0  # past this log of the spot, paths that leave the mesh may hold much of the forward, and miss its drift
_CHANCE = 1e-7  # that v gets to its ceiling
_KRYLOV = 1e-6  # what a step may leave in z, times the deviation


class Masses(NamedTuple):
    """Probabilities, on increasing points in the log of the spot and on lines in v: (points, lines)."""

    points: Floats
    variances: Floats
    masses: Floats


class Density(NamedTuple):
    """z, under a row of the leverage. Its end rows stand for the paths that have left the mesh."""

    line: Line
    variances: MappedLine
    row: Row
    field: Floats

    def masses(self, breaks: Floats, *, by_line: bool = True) -> Masses:
        """On a quadrature that is good for anything smooth between the breaks."""
        line = self.line
        points, weights = line.quadrature(line.degree + 1, np.concatenate([self.row.breaks, breaks]))
        field = self.field.copy() if by_line else self.field.sum(axis=1, keepdims=True)
        left_the_mesh = field[[0, -1]] * (line.widths[[0, -1]] * line.reference.weights[0])[:, None]
        field[[0, -1]] = 0.0
        masses = line.evaluate(field, points) * (weights / self.row.at(np.exp(points)) ** 2)[:, None]
        masses[[0, -1]] = left_the_mesh
        return Masses(points, self.variances.nodes, masses)

    def time_values(self, strikes: Floats, forward: float, dividend: float = 0.0) -> Floats:
        """Undiscounted, of the options that are out of the money, once any dividend is paid."""
        points, _, masses = self.masses(np.log(strikes + dividend), by_line=False)
        spots = np.maximum(np.exp(points) - dividend, 0.0)
        moments = np.array([masses[:, 0], masses[:, 0] * spots])
        below = np.pad(moments.cumsum(axis=1), ((0, 0), (1, 0)))[:, spots.searchsorted(strikes)]
        above = np.pad(moments[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0)))[:, len(spots) - spots.searchsorted(strikes)]
        if points[-1] > _WIDE:
            above[1] = forward - below[1]
        values: Floats = np.where(strikes < forward, strikes * below[0] - below[1], above[1] - strikes * above[0])
        return values


class Crossing:
    """From the density `before` a row's start to that at its end, under any leverage, on a mesh of its own."""

    def __init__(
        self, heston: HestonDynamics, goal: Goal, span: tuple[float, float], before: Density | None, level: int
    ) -> None:
        start, end = span
        self._length = end - start
        self._deviation = goal.at_the_money(end)
        self._line = _line(heston, goal, start, end, level)
        self._variances = variances_for(heston, end, _VARIANCE_DEGREES[level])
        drift = math.log(goal.growth(start, end)) / self._length
        self._across = Across(self._variances, Equation(heston.parameters, 0, drift, 0.0), NO_TANGENTS)
        masses = Masses(np.zeros(1), np.array([heston.v0], float), np.ones((1, 1)))
        if before is not None:
            dividend = dividend_at(goal.carry, start)
            masses = before.masses(np.log(np.exp(self._line.vertices) + dividend))
            masses = masses._replace(points=np.log(np.maximum(np.exp(masses.points) - dividend, 1e-300)))
        self._moments = self._moments_of(masses)

    def under(self, row: Row) -> Density:
        along = matrices_along(self._line, row, 0, lump=False)
        count = len(self._variances.nodes)
        fields = np.zeros((1, len(self._moments), padded(count)))
        fields[0, :, :count] = _with_moments(along[0], self._moments)
        exponential = Exponential(self._across.transposed_system(along), np.zeros(fields.shape[1:], bool))
        importance = np.zeros(fields.shape[1:])
        importance[1:-1] = (self._deviation / row.at(np.exp(self._line.nodes[1:-1])) ** 2)[:, None]
        (advanced,) = deque(exponential.advance(fields, self._length, importance, _KRYLOV), maxlen=1)
        return Density(self._line, self._variances, row, advanced.fields[0, :, :count].copy())

    def _moments_of(self, masses: Masses) -> Floats:
        line = self._line
        on_lines = masses.masses @ self._variances.interpolation(masses.variances.clip(max=self._variances.nodes[-1]))
        # `Line.moments` leaves out the end shapes, which also take the paths beyond the mesh.
        moments = line.moments(masses.points, np.ones(len(on_lines)), on_lines)
        moments[0] = line.evaluate(np.eye(len(moments), 1), masses.points).T @ on_lines
        moments[-1] = line.evaluate(np.eye(len(moments), 1, 1 - len(moments)), masses.points).T @ on_lines
        return moments


def variances_for(heston: HestonDynamics, time: float, degree: int) -> MappedLine:
    """Near v = 0 a feature is smoothed only by the variance that mean reversion brings in."""
    typical = heston.mean_variance(time)
    inflow = heston._replace(v0=0.0).mean_variance(time)
    scale = typical * max(inflow / typical, 1e-4) ** 0.25 * heston.peak_width(time) / heston.deviation(time)
    return MappedLine(Stretch(heston.variance_ceiling(time, _CHANCE), scale, float(heston.v0), 0.01), degree)


def _line(heston: HestonDynamics, goal: Goal, start: float, end: float, level: int) -> Line:
    """Gathered where the forward is at the row's start and at its end, as finely as the density's peak."""

    def peak_width(time: float) -> float:
        return goal.at_the_money(time) * math.sqrt(heston.peak_width(time) / heston.deviation(time))

    first = Focus(
        math.log(goal.forward(start)), peak_width(start) if start else _FIRST_WIDTH * peak_width(end), _ELEMENTS
    )
    last = Focus(math.log(goal.forward(start) * goal.growth(start, end)), peak_width(end), _ELEMENTS)
    low, high = goal.reach(end, _FAR_VALUE)
    margin = 3 * goal.at_the_money(end)
    anchors = [min(low, first.at - margin), first.at, max(high, first.at + margin, last.at + margin)]
    return Line(graded_vertices(anchors, [first, last], level), _DEGREE)


def _with_moments(mass: Floats, moments: Floats) -> Floats:
    """Solves M^T z = m. The inner rows of M are symmetric, and its end rows have their diagonals alone."""
    degree = mass.shape[1] - 1
    bands = np.zeros((degree + 1, len(moments)))
    for trial in range(degree + 1):
        bands[: degree + 1 - trial, trial : trial + degree * len(mass) : degree] += mass[:, trial:, trial].T
    field = np.empty_like(moments)
    field[1:-1] = solveh_banded(bands[:, 1:-1], moments[1:-1], lower=True, check_finite=False)
    field[0] = (moments[0] - mass[0, 1:, 0] @ field[1 : degree + 1]) / mass[0, 0, 0]
    field[-1] = (moments[-1] - mass[-1, :-1, -1] @ field[-1 - degree : -1]) / mass[-1, -1, -1]
    return field
