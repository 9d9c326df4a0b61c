"""The linear system under one row of the leverage.

The equation is divided by L^2 before it is tested, so that L is never differentiated and may be as rough as it likes:

    w_t / L^2 = v/2 (w_xx + (2 tilt - 1) w_x) + rho sigma v (w_x + tilt w)_v / L + (drift w_x + terms in v) / L^2.

Each term is a matrix in x times one in v, as under Heston's model.
"""

import numpy as np

from engine.arrays import Floats
from engine.fem.dilation import VV, XV, XX, V
from engine.fem.line import Line, with_still_ends
from engine.fem.mapped_line import MappedLine
from engine.fem.weighted import lumped, weighted_masses
from engine.models.heston_generator import coefficients
from engine.models.leverage import Row
from engine.options.pde.heston.assembly import Equation, Tangents
from engine.solvers.kronecker.system import Kronecker, combine

_MASS, _DRIFT, _DIFFUSION, _MIXED = range(4)  # the terms
_OF_SLOPE, _OF_VALUE = range(2)  # p and q of `kronecker.system`


def matrices_along(line: Line, row: Row, tilt: int, *, lump: bool) -> Floats:
    """The element matrices of the four terms. x is the log of the spot."""
    element = line.reference
    points, weights = line.quadrature(line.degree + 2, row.breaks)
    inverse = 1 / row.at(np.exp(points))
    inverses = np.array([inverse**2, inverse])
    masses = weighted_masses(line.vertices, element.nodes, points, weights * inverses)
    if lump:
        least = np.minimum.reduceat(inverses, points.searchsorted(line.vertices[:-1]), axis=1)
        masses = lumped(masses, np.outer(line.widths, element.weights), least)
    slopes = masses @ element.derivative / line.widths[:, None, None]
    diffusion = (2 * tilt - 1) * element.convection - element.stiffness / line.widths[:, None, None]
    along = np.array([masses[0], slopes[0], diffusion, slopes[1] + tilt * masses[1]])
    return with_still_ends(along, line.widths, element.weights)


def diagonal_of(along: Floats) -> Floats:
    """At each node, of a mass that is lumped."""
    own = np.diagonal(along[_MASS], axis1=1, axis2=2)
    diagonal = np.append(own[:, :-1], 0.0)
    diagonal[own.shape[1] - 1 :: own.shape[1] - 1] += own[:, -1]
    return diagonal


class Across:
    """The factors in v, which every row of the leverage shares."""

    def __init__(self, variances: MappedLine, equation: Equation, tangents: Tangents) -> None:
        of_model = coefficients(equation.parameters, variances.nodes, variances.fade, 0)
        own = np.concatenate([of_model[:1], 0 * of_model[: tangents.in_rate], of_model[1:] * tangents.in_parameters])
        scales = np.append(1.0, tangents.scales)
        own = own[: len(scales)] * scales[:, None, None]
        growths = np.zeros(len(own))
        drifts = np.zeros(len(own))
        growths[0] = equation.growth
        drifts[0] = equation.drift
        if tangents.in_rate:
            growths[1] = (equation.tilt - 1) * scales[1]
            drifts[1] = scales[1]
        self._slope = variances.slope
        self._first = own[:, VV, :, None] * variances.curvature + own[:, V, :, None] * variances.slope
        self._first += growths[:, None, None] * np.eye(len(variances.nodes))
        self._others = np.zeros((len(own), 3, 2, len(variances.nodes)))
        self._others[:, _DRIFT - 1, _OF_VALUE] = drifts[:, None]
        self._others[:, _DIFFUSION - 1, _OF_VALUE] = own[:, XX]
        self._others[:, _MIXED - 1, _OF_SLOPE] = own[:, XV]

    def system(self, along: Floats) -> Kronecker:
        return combine(along, self._first, self._slope, self._others)

    def transposed_system(self, along: Floats) -> Kronecker:
        """That of the forward equation, with no tangents. One term alone has D, so (diag(p) D)^T can stand for it."""
        others = self._others[:1].copy()
        mixed = others[0, _MIXED - 1, _OF_SLOPE]
        slope = np.ascontiguousarray(self._slope.T * mixed)
        mixed[:] = 1.0
        return combine(along.swapaxes(2, 3).copy(), self._first[:1].swapaxes(1, 2).copy(), slope, others)
