"""Skyline matrices on a line of elements."""

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.line import Line
from engine.jit import kernel
from engine.solvers.skyline import matrix as skyline


def profile_within(line: Line, reach: float) -> Integers:
    """Couples the nodes of elements that are less than `reach` apart."""
    vertices = line.vertices
    degree = line.degree
    cells = np.arange(len(line.widths))
    last_cell = np.maximum(vertices[:-1].searchsorted(vertices[1:] + reach) - 1, cells)
    first_cell = last_cell.searchsorted(cells)
    nodes = np.arange(len(line.nodes))
    first = degree * first_cell[np.maximum(nodes - 1, 0) // degree]
    return skyline.profile_of(first, degree * (last_cell[np.minimum(nodes // degree, cells[-1])] + 1) + 1)


@kernel
def add_blocks(profile: Integers, blocks: Floats, degree: int, values: Floats) -> None:
    """Add a square block at the first node of each element."""
    for cell in range(len(blocks)):
        for test in range(blocks.shape[1]):
            origin = profile[skyline.ORIGIN, cell * degree + test] + cell * degree
            for trial in range(blocks.shape[2]):
                values[origin + trial] += blocks[cell, test, trial]


def slope_jumps(line: Line) -> Floats:
    """The jump in u' at each inner vertex, from the nodes of its two elements: (vertices, 2 degree + 1)."""
    degree, slopes = line.degree, line.reference.derivative
    jumps = np.zeros((len(line.widths) - 1, 2 * degree + 1))
    jumps[:, : degree + 1] -= slopes[-1] / line.widths[:-1, None]
    jumps[:, degree:] += slopes[0] / line.widths[1:, None]
    return jumps
