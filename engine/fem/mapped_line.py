"""One Lobatto element of high degree on [0, end], stretched by a smooth map, as dense matrices."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.arrays import Floats
from engine.fem.lobatto import element, lagrange
from engine.jit import kernel

_SCALE_LEEWAY = 8.0


class Stretch(NamedTuple):
    """v maps to s = log(1 + v / scale) / log(1 + end / scale), and s to asinh(crowding (s - s at centre)).

    The logarithm follows solutions like sqrt(v + scale). Crowding above 1 gathers the nodes around the centre.
    """

    end: float
    scale: float
    centre: float
    crowding: float

    def with_node_at_centre(self, degree: int) -> "Stretch":
        """With the nearest scale that does that, if there is one near enough.

        A centre below the first inner node is left there. Otherwise that node would sit on it at one degree after
        another, and the error that it leaves would not show in their differences.
        """
        return Stretch(self.end, _scale_for_node(element(degree).nodes, *self), self.centre, self.crowding)


class MappedLine:
    """The mass is lumped and divided out, so that a coefficient acts by scaling the rows of a derivative."""

    def __init__(self, stretch: Stretch, degree: int) -> None:
        reference = element(degree)
        self._stretch, self._unit_nodes = stretch, reference.nodes
        self.nodes, self.slope, self.at_centre, self.nearest_to_centre = _lay_out(
            reference.nodes, reference.derivative, *stretch
        )
        # At interior nodes this is the Galerkin matrix. At the ends the coefficient that it meets must vanish.
        self.curvature = self.slope.dot(self.slope)
        # A boundary condition at the far end would make a layer, which spoils a polynomial everywhere. Instead,
        # noise is multiplied by this factor, which falls from 1 to 0 over the last few nodes.
        self.fade = _fade(degree)

    def interpolation(self, points: Floats) -> Floats:
        """The matrix from nodal values to values at the points."""
        return _interpolation(self._unit_nodes, points, *self._stretch)


@cache
def _fade(degree: int) -> Floats:
    return 1 - element(degree).nodes ** (degree + 4)


@kernel
def _angle(point: float, end: float, scale: float, centre: float, crowding: float) -> float:
    return math.asinh(crowding * (math.log1p(point / scale) - math.log1p(centre / scale)) / math.log1p(end / scale))


@kernel
def _to_unit(point: float, end: float, scale: float, centre: float, crowding: float) -> float:
    first = _angle(0.0, end, scale, centre, crowding)
    return (_angle(point, end, scale, centre, crowding) - first) / (_angle(end, end, scale, centre, crowding) - first)


@kernel
def _lay_out(
    unit_nodes: Floats, derivative: Floats, end: float, scale: float, centre: float, crowding: float
) -> tuple[Floats, Floats, Floats, int]:
    """The nodes, the matrix of the first derivative, the weights of a value at the centre, and the largest's index."""
    first, last = _angle(0.0, end, scale, centre, crowding), _angle(end, end, scale, centre, crowding)
    width, count = math.log1p(end / scale) / crowding, len(unit_nodes)
    points, slope, at_centre = np.empty(count), np.empty((count, count)), np.empty(count)
    for index, node in enumerate(unit_nodes):
        angle = first + (last - first) * node
        points[index] = scale * math.expm1(width * (math.sinh(angle) - math.sinh(first)))
        jacobian = (points[index] + scale) * width * math.cosh(angle) * (last - first)
        for other in range(count):
            slope[index, other] = derivative[index, other] / jacobian
    lagrange(unit_nodes, _to_unit(centre, end, scale, centre, crowding), at_centre)
    return points, slope, at_centre, int(at_centre.argmax())


@kernel
def _interpolation(
    unit_nodes: Floats, points: Floats, end: float, scale: float, centre: float, crowding: float
) -> Floats:
    matrix = np.empty((len(points), len(unit_nodes)))
    for row, point in enumerate(points):
        lagrange(unit_nodes, _to_unit(point, end, scale, centre, crowding), matrix[row])
    return matrix


@kernel
def _scale_for_node(unit_nodes: Floats, end: float, scale: float, centre: float, crowding: float) -> float:
    """By the secant rule in the log of the scale, for the node on each side: the centre's place falls as that grows."""
    best = math.log(_SCALE_LEEWAY)
    place = _to_unit(centre, end, scale, centre, crowding)
    above, found = int(np.searchsorted(unit_nodes, place)), 0.0
    if above <= 1:
        return scale
    for index in range(above - 1, min(above + 1, len(unit_nodes) - 1)):
        old = 0.0
        old_miss = place - unit_nodes[index]
        new = math.copysign(0.3, place - unit_nodes[index])
        for _ in range(12):
            miss = _to_unit(centre, end, scale * math.exp(new), centre, crowding) - unit_nodes[index]
            if abs(miss) < 1e-11 and abs(new) < best:
                best, found = abs(new), new
            if not abs(miss) >= 1e-11:
                break
            old, old_miss, new = new, miss, new - miss * (new - old) / (miss - old_miss)
    return scale * math.exp(found)
