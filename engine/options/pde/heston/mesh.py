"""A tensor mesh in x and v, and how to read across it."""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.line import Line
from engine.fem.mapped_line import MappedLine
from engine.jit import kernel
from engine.options.pde.heston.assembly import grid_of
from engine.options.pde.heston.problem import HestonProblem
from engine.options.pde.stepper import IN_EXPIRY, LEVEL, SHAPE, Mesh

_WINDOW_SHRINK = 0.92


class TensorMesh(Mesh):
    factors = 1

    def __init__(self, problem: HestonProblem, line: Line, variances: MappedLine, level: int) -> None:
        """`level` is the line's. The window shrinks with it, so that two levels differ by what it smooths away."""
        super().__init__(line)
        self.variances = variances
        self.grid = grid_of(problem, line, variances)
        self.size = len(line.widths), line.degree, len(variances.nodes)
        self._slope_at_v0 = variances.at_centre.dot(variances.slope)
        self.dilation = self.grid.dilation
        self.shear = float(self._slope_at_v0.dot(self.dilation)) if problem.dilation else 0.0
        self.alignment = problem.alignment
        self.vega_scale = 2 * math.sqrt(problem.model.v0)
        if problem.constrained:
            self.gamma_window = problem.tuning.gamma_window * problem.boundary_layer * _WINDOW_SHRINK**level

    def across(self, variances: Floats | None = None) -> Floats:
        return self.variances.at_centre[None] if variances is None else self.variances.interpolation(variances)

    def profile(self, layer: Floats, time_derivative: Floats) -> Floats:
        return _profile(layer, time_derivative, self.variances.nodes, self.variances.at_centre, self._slope_at_v0)


@kernel
def _profile(layer: Floats, time_derivative: Floats, variances: Floats, at_v0: Floats, slope_at_v0: Floats) -> Floats:
    """The payoff's kink lingers on the line v = 0. The shape interpolates v w, to which that adds nothing."""
    columns, total = np.zeros((len(layer), 3 + layer.shape[1])), 0.0
    for line in range(len(variances)):
        total += at_v0[line] * (variances[line] + variances[1])
    for node in range(len(layer)):
        for line in range(len(variances)):
            columns[node, SHAPE] += at_v0[line] * (variances[line] + variances[1]) / total * layer[node, 0, line]
            columns[node, IN_EXPIRY] += at_v0[line] * time_derivative[node, line]
            columns[node, LEVEL] += at_v0[line] * layer[node, 0, line]
            columns[node, LEVEL + 1] += slope_at_v0[line] * layer[node, 0, line]
            for tangent in range(1, layer.shape[1]):
                columns[node, LEVEL + 1 + tangent] += at_v0[line] * layer[node, tangent, line]
    return columns
