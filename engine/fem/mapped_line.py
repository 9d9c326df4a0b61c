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
        """With the nearest scale that does that, if there is one near enough."""
        return self._replace(scale=_scale_for_node(element(degree).nodes, *self))


class MappedLine:
    """The mass is lumped and divided out, so that a coefficient acts by scaling the rows of a derivative."""

    def __init__(self, stretch: Stretch, degree: int) -> None:
        reference = element(degree)
        self._stretch, self._unit_nodes = stretch, reference.nodes
        self.nodes, jacobian = _from_unit(reference.nodes, *stretch)
        self.slope = reference.derivative / jacobian[:, None]
        # At interior nodes this is the Galerkin matrix. At the ends the coefficient that it meets must vanish.
        self.curvature = self.slope @ self.slope
        # A boundary condition at the far end would make a layer, which spoils a polynomial everywhere. Instead,
        # noise is multiplied by this factor, which falls from 1 to 0 over the last few nodes.
        self.fade = _fade(degree)
        self.at_centre = self.interpolation(np.array([stretch.centre]))[0]
        self.nearest_to_centre = int(self.at_centre.argmax())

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
def _from_unit(unit_nodes: Floats, end: float, scale: float, centre: float, crowding: float) -> tuple[Floats, Floats]:
    """The points, and their derivatives in the unit coordinate."""
    first, last = _angle(0.0, end, scale, centre, crowding), _angle(end, end, scale, centre, crowding)
    width = math.log1p(end / scale) / crowding
    points, slopes = np.empty(len(unit_nodes)), np.empty(len(unit_nodes))
    for index, node in enumerate(unit_nodes):
        angle = first + (last - first) * node
        points[index] = scale * math.expm1(width * (math.sinh(angle) - math.sinh(first)))
        slopes[index] = (points[index] + scale) * width * math.cosh(angle) * (last - first)
    return points, slopes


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
    """By bisection for each node in reach: the centre's place in the element falls as the scale grows."""
    best, best_distance = scale, math.inf
    lowest = _to_unit(centre, end, scale * _SCALE_LEEWAY, centre, crowding)
    highest = _to_unit(centre, end, scale / _SCALE_LEEWAY, centre, crowding)
    for node in unit_nodes:
        if not lowest < node < highest:
            continue
        low, high = scale / _SCALE_LEEWAY, scale * _SCALE_LEEWAY
        for _ in range(36):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if _to_unit(centre, end, middle, centre, crowding) > node else (low, middle)
        if abs(math.log(low / scale)) < best_distance:
            best, best_distance = low, abs(math.log(low / scale))
    return best
