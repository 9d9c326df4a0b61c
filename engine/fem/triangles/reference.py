"""The reference triangle in barycentric coordinates: quadrature, and Lagrange shapes of degree 1 and 2.

The shapes are those of the three corners, then those of the midpoints of the three sides.
"""

from functools import cache

import numpy as np
from scipy.special import roots_jacobi

from engine.arrays import Floats
from engine.fem.lobatto import gauss_rule

_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


@cache
def triangle_rule(order: int) -> tuple[Floats, Floats]:
    """Stroud's conical rule: order^2 points with weights that sum to 1, exact below degree 2 x order."""
    roots, root_weights = roots_jacobi(order, 1, 0)
    along, along_weights = gauss_rule(order)
    first = np.repeat((1 + roots) / 2, order)
    second = (1 - first) * np.tile(along, order)
    return np.column_stack([first, second, 1 - first - second]), np.outer(root_weights / 2, along_weights).ravel()


def side_points(along: Floats) -> Floats:
    """(sides, points, 3): points at these fractions of each side, going counter-clockwise."""
    corners = np.eye(3)
    return corners[_NEXT, None] * (1 - along[:, None]) + corners[_LAST, None] * along[:, None]


def shape_values(degree: int, points: Floats) -> Floats:
    """(..., shapes) at barycentric points (..., 3)."""
    if degree == 1:
        return points
    return np.concatenate([points * (2 * points - 1), 4 * points[..., _NEXT] * points[..., _LAST]], axis=-1)


def shape_slopes(degree: int, points: Floats) -> Floats:
    """(..., shapes, 3): derivatives in the barycentric coordinates."""
    at_origin = np.eye(3) if degree == 1 else -np.eye(6, 3)
    slopes: Floats = at_origin + np.einsum("skl,...l->...sk", shape_bends(degree), points)
    return slopes


@cache
def shape_bends(degree: int) -> Floats:
    """(shapes, 3, 3): the second derivatives, which are constant."""
    bends = np.zeros((3 * degree, 3, 3))
    if degree == 2:
        corners = np.arange(3)
        bends[corners, corners, corners] = bends[corners + 3, _NEXT, _LAST] = bends[corners + 3, _LAST, _NEXT] = 4.0
    return bends
