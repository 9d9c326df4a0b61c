"""Interpolation along the inventory by parabolas whose curvature is limited, so that a kink causes no overshoot.

In cell k, value = field[k] + offset x slope[k] + offset x (offset - width) x bend[k].
Eight rows of a field are fitted at once, one in each lane.
"""

import numpy as np

from engine.arrays import Floats
from engine.jit import inlined, kernel
from engine.solvers.simd.intrinsics import LANES, entry
from engine.solvers.simd.lane_functions import greater
from engine.solvers.simd.lanes import Vectors, vectors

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
def into_lanes(field: Floats, first: int, values: Vectors) -> None:
    """values[node, lane] = field[first + lane, node], as far as the field has rows."""
    for lane in range(min(LANES, len(field) - first)):
        for node in range(field.shape[1]):
            values[node, lane] = entry(field, first + lane, node)


@kernel
def fit(values: Vectors, factors: Floats, curved: bool, slopes: Vectors, bends: Vectors) -> None:
    """Set each cell's slope, and if `curved` its bend. `factors` are the mesh's.

    A bend is van Albada's mean of the second differences at the cell's ends: their mean if they are alike, the smaller
    if not, and zero if their signs differ. An end of the mesh takes the second difference from two nodes in.
    """
    cells = factors.shape[1] - 1
    for cell in range(cells):
        slopes[cell] = (values[cell + 1] - values[cell]) * entry(factors, 0, cell)
    if not curved or cells < 3:
        return
    left = (slopes[2] - slopes[1]) * factors[1, 2]
    for cell in range(cells):
        node = cell + 1 if cell + 1 < cells else cells - 2
        right = (slopes[node] - slopes[node - 1]) * entry(factors, 1, node)
        mean = greater(left * right, 0.0) * (left + right) / (left * left + right * right + 1e-300)
        bends[cell] = entry(factors, 2, cell) * mean
        left = right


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
    sampled = np.empty((len(field), len(points)))
    factors = mesh_factors(nodes)
    values, slopes, bends = vectors(len(nodes)), vectors(len(nodes)), vectors(len(nodes))
    last = len(nodes) - 1
    for first in range(0, len(field), LANES):
        into_lanes(field, first, values)
        fit(values, factors, True, slopes, bends)
        cell = 0
        for index in range(len(points)):
            cell = cell_of(nodes, points[index], cell)
            for lane in range(min(LANES, len(field) - first)):
                slope = slopes[cell, lane] + (points[index] - nodes[min(cell + 1, last)]) * bends[cell, lane]
                sampled[first + lane, index] = values[cell, lane] + (points[index] - nodes[cell]) * slope
    return sampled
