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
def fit(values: Floats, nodes: Floats, curved: bool) -> tuple[Floats, Floats]:
    """The slopes and the bends. Like the values they are (nodes, lanes), with a function in each lane.

    A bend is van Albada's mean of the second differences at the cell's ends: their mean if they are alike, the smaller
    if not, and zero if their signs differ.
    """
    cells, lanes = len(values) - 1, values.shape[1]
    factors = mesh_factors(nodes)
    slopes, bends, seconds = np.zeros(values.shape), np.zeros(values.shape), np.empty(values.shape)
    for cell in range(cells):
        scale = factors[0, cell]
        for lane in range(lanes):
            slopes[cell, lane] = (values[cell + 1, lane] - values[cell, lane]) * scale
    if not curved or cells < 3:
        return slopes, bends
    for cell in range(cells - 1):
        scale = factors[1, cell + 1]
        for lane in range(lanes):
            seconds[cell + 1, lane] = (slopes[cell + 1, lane] - slopes[cell, lane]) * scale
    for lane in range(lanes):
        seconds[0, lane] = seconds[2, lane]
        seconds[cells, lane] = seconds[cells - 2, lane]
    for cell in range(cells):
        kept = factors[2, cell]
        for lane in range(lanes):
            left, right = seconds[cell, lane], seconds[cell + 1, lane]
            bends[cell, lane] = kept * max(left * right, 0.0) * (left + right) / (left * left + right * right + 1e-300)
    return slopes, bends


@kernel
def transposed(field: Floats) -> Floats:
    """A copy whose rows are contiguous."""
    copy = np.empty((field.shape[1], field.shape[0]))
    for row in range(field.shape[0]):
        for column in range(field.shape[1]):
            copy[column, row] = field[row, column]
    return copy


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
    values = np.empty((len(field), len(points)))
    slopes, bends = fit(transposed(field), nodes, True)
    last = len(nodes) - 1
    cell = 0
    for index in range(len(points)):
        cell = cell_of(nodes, points[index], cell)
        for row in range(len(field)):
            slope = slopes[cell, row] + (points[index] - nodes[min(cell + 1, last)]) * bends[cell, row]
            values[row, index] = field[row, cell] + (points[index] - nodes[cell]) * slope
    return values
