"""Interpolation along the inventory by parabolas whose curvature is limited, so that a kink causes no overshoot.

In cell k, value = field[k] + offset x slope[k] + offset x (offset - width) x bend[k].
"""

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel

_MOST_STRETCH = 3.0  # of a cell over its wider neighbour, beyond which their errors would be magnified


@kernel
def mesh_factors(nodes: Floats) -> Floats:
    """(3, nodes): one over each cell's width; one over that of the two cells at each node; the share of a bend kept."""
    factors, last = np.zeros((3, len(nodes))), len(nodes) - 1
    for node in range(last):
        factors[0, node] = 1 / (nodes[node + 1] - nodes[node])
        if node > 0:
            factors[1, node] = 1 / (nodes[node + 1] - nodes[node - 1])
        neighbour = max(nodes[node] - nodes[max(node - 1, 0)], nodes[min(node + 2, last)] - nodes[node + 1])
        factors[2, node] = min(_MOST_STRETCH * neighbour * factors[0, node], 1.0)
    return factors


@kernel
def fit(values: Floats, factors: Floats, curved: bool, slopes: Floats, bends: Floats, seconds: Floats) -> None:
    """Fill `slopes` and `bends`, which start as zeros. A bend is van Albada's mean of the second differences at the
    cell's ends: their mean if they are alike, the smaller if not, and zero if their signs differ.
    """
    cells = len(values) - 1
    for cell in range(cells):
        slopes[cell] = (values[cell + 1] - values[cell]) * factors[0, cell]
    if not curved or cells < 3:
        return
    for cell in range(cells - 1):
        seconds[cell + 1] = (slopes[cell + 1] - slopes[cell]) * factors[1, cell + 1]
    seconds[0], seconds[cells] = seconds[2], seconds[cells - 2]
    for cell in range(cells):
        left, right = seconds[cell], seconds[cell + 1]
        bends[cell] = (
            factors[2, cell] * max(left * right, 0.0) * (left + right) / (left * left + right * right + 1e-300)
        )


@inlined
def cell_of(nodes: Floats, point: float, cell: int) -> int:
    """The cell that holds a point, searching from `cell`."""
    while cell < len(nodes) - 2 and point >= nodes[cell + 1]:
        cell += 1
    while cell > 0 and point < nodes[cell]:
        cell -= 1
    return cell


@kernel
def sample(field: Floats, nodes: Floats, points: Floats) -> Floats:
    """(rows, points): each row of a field at points between the first node and the last."""
    values, factors, last = np.empty((len(field), len(points))), mesh_factors(nodes), len(nodes) - 1
    slopes, bends, seconds = np.zeros(len(nodes)), np.zeros(len(nodes)), np.zeros(len(nodes))
    for row in range(len(field)):
        fit(field[row], factors, True, slopes, bends, seconds)
        cell = 0
        for index in range(len(points)):
            cell = cell_of(nodes, points[index], cell)
            slope = slopes[cell] + (points[index] - nodes[min(cell + 1, last)]) * bends[cell]
            values[row, index] = field[row, cell] + (points[index] - nodes[cell]) * slope
    return values
