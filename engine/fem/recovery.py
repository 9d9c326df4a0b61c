"""Values and derivatives from a polynomial through the nearest nodes, across element boundaries.

A Galerkin solution is an order more accurate at the Lobatto nodes than between them. So this beats the element's
own polynomial, and its second derivative does not jump at vertices.
"""

import numpy as np

from engine.arrays import Flags, Floats
from engine.jit import kernel

_TERMS = 5
_FEWEST_NODES = 10


@kernel
def recover(nodes: Floats, field: Floats, fences: Flags, points: Floats, size: int) -> Floats:
    """Each column of `field` and its first two derivatives at the points: (3, points, columns).

    A stencil has at most `size` nodes, and stops at the first fence on each side: a node where the field has a kink.
    """
    recovered = np.zeros((3, len(points), field.shape[1]))
    for index, point in enumerate(points):
        last = min(max(np.searchsorted(nodes, point), 1), len(nodes) - 1)
        first = last - 1
        while last - first + 1 < size:
            left_open, right_open = first > 0 and not fences[first], last < len(nodes) - 1 and not fences[last]
            if left_open and (not right_open or point - nodes[first - 1] < nodes[last + 1] - point):
                first -= 1
            elif right_open:
                last += 1
            else:
                break
        for own in range(first, last + 1):
            shape, slope, bend = 1.0, 0.0, 0.0
            for other in range(first, last + 1):
                if other != own:
                    inverse = 1 / (nodes[own] - nodes[other])
                    factor = (point - nodes[other]) * inverse
                    shape, slope, bend = (
                        shape * factor,
                        slope * factor + shape * inverse,
                        bend * factor + 2 * slope * inverse,
                    )
            for column in range(field.shape[1]):
                recovered[0, index, column] += shape * field[own, column]
                recovered[1, index, column] += slope * field[own, column]
                recovered[2, index, column] += bend * field[own, column]
    return recovered


@kernel
def smoothed_derivatives(nodes: Floats, values: Floats, fences: Flags, points: Floats, radius: float) -> Floats:
    """The first and second derivatives, (2, points), of a quartic fitted by weighted least squares near each point.

    The window takes in at least _FEWEST_NODES, and no fence or node beyond one. Where too few are left, NaN.
    """
    derivatives = np.full((2, len(points)), np.nan)
    for index, point in enumerate(points):
        first = min(max(np.searchsorted(nodes, point), 1), len(nodes) - 1)
        last, reach = first - 1, 0.0
        while last - first + 1 < _FEWEST_NODES or reach < radius:
            left = point - nodes[first - 1] if first > 0 and not fences[first - 1] else np.inf
            right = nodes[last + 1] - point if last < len(nodes) - 1 and not fences[last + 1] else np.inf
            if min(left, right) == np.inf:
                break
            first, last, reach = (first - 1, last, left) if left < right else (first, last + 1, right)
        if last - first + 1 > _TERMS + 1:
            reach = reach if last - first + 1 == _FEWEST_NODES else radius
            fit = _fit(nodes, values, first, last, point, 1.05 * max(reach, radius))
            derivatives[0, index], derivatives[1, index] = fit
    return derivatives


@kernel
def _fit(nodes: Floats, values: Floats, first: int, last: int, point: float, reach: float) -> tuple[float, float]:
    """Gauss-Jordan on the normal equations. Weights fall smoothly to zero, so the fit is continuous in the point."""
    system = np.zeros((_TERMS, _TERMS + 1))
    for node in range(first, last + 1):
        offset = (nodes[node] - point) / reach
        weight = max(1 - offset**2, 0.0) ** 2 * (nodes[min(node + 1, len(nodes) - 1)] - nodes[max(node - 1, 0)])
        for row in range(_TERMS):
            system[row, _TERMS] += weight * offset**row * values[node]
            for column in range(_TERMS):
                system[row, column] += weight * offset ** (row + column)
    for pivot in range(_TERMS):
        for row in range(_TERMS):
            factor = 0.0 if row == pivot else system[row, pivot] / system[pivot, pivot]
            for column in range(_TERMS + 1):
                system[row, column] -= factor * system[pivot, column]
    return system[1, _TERMS] / system[1, 1] / reach, 2 * system[2, _TERMS] / system[2, 2] / reach**2
