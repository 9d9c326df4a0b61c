"""Sparse matrices from the integrals over triangles."""

from functools import cache

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats, Indices, Integers
from engine.fem.triangles.equation import Equation
from engine.fem.triangles.mesh import batches
from engine.fem.triangles.reference import shape_slopes, shape_values, triangle_rule
from engine.fem.triangles.space import Space
from engine.jit import kernel


class Pattern:
    """The non-zeros of a sum of dense blocks, where block i couples the unknowns in `unknowns[i]`."""

    def __init__(self, unknowns: Integers, size: int) -> None:
        # Made here and not in the kernel, as NumPy asks for huge pages: small ones cost more to map than to fill.
        self._slots, columns = (np.empty((len(unknowns), unknowns.shape[1] ** 2), np.int32) for _ in range(2))
        self._starts = _pattern(np.ascontiguousarray(unknowns), size, columns.ravel(), self._slots.ravel())
        self._columns = columns.ravel()[: self._starts[-1]]
        self._shape = (size, size)

    def zeros(self) -> Floats:
        return np.zeros(len(self._columns))

    def add(self, entries: Floats, blocks: Floats, which: slice = slice(None)) -> None:
        """Blocks are indexed [block, test, trial]."""
        _add_up(self._slots[which].reshape(-1), blocks.reshape(-1), entries)

    def matrix(self, entries: Floats) -> csr_array:
        return csr_array((entries, self._columns.copy(), self._starts.copy()), shape=self._shape)


def volume_matrices(space: Space, equation: Equation) -> tuple[csr_array, csr_array]:
    """The mass, and the integral of A grad u . grad w + (b . grad u + c u) w."""
    mesh = space.mesh
    table = _reference_blocks(space.degree)
    pattern = Pattern(space.unknowns, space.size)
    mass = pattern.zeros()
    operator = pattern.zeros()
    unit_mass = table[:, -1].sum(axis=0).reshape(1, -1)
    for cells in batches(len(mesh)):
        x, y = mesh.points(space.rule_points, cells)
        coefficients = np.empty((6, *x.shape))
        for index, part in enumerate((*equation.diffusion(x, y), *equation.convection(x, y), equation.reaction(x, y))):
            coefficients[index] = part
        pulled_back = _pull_back(coefficients, mesh.slopes[cells], mesh.areas[cells]).reshape(len(x), -1)
        pattern.add(operator, pulled_back @ table.reshape(-1, unit_mass.size), cells)
        pattern.add(mass, mesh.areas[cells, None] * unit_mass, cells)
    return pattern.matrix(mass), pattern.matrix(operator)


@cache
def _reference_blocks(degree: int) -> Floats:
    """(points, 7, test, trial): what a unit of each pulled-back coefficient adds to a triangle's block."""
    points, weights = triangle_rule(degree + 1)
    values = shape_values(degree, points)
    slopes = shape_slopes(degree, points)
    first, second = slopes[..., 1] - slopes[..., 0], slopes[..., 2] - slopes[..., 0]
    tests = np.stack([first, first, second, second, values, values, values], axis=1)
    trials = np.stack([first, second, first, second, first, second, values], axis=1)
    blocks: Floats = np.einsum("q,qki,qkj->qkij", weights, tests, trials)
    return blocks


@kernel
def _pull_back(coefficients: Floats, slopes: Floats, areas: Floats) -> Floats:
    """(triangles, points, 7): area x (G A G^T, G b, c), where G holds the gradients of coordinates 1 and 2."""
    pulled = np.empty((len(areas), coefficients.shape[2], 7))
    for cell in range(len(areas)):
        area = areas[cell]
        x1, y1, x2, y2 = slopes[cell, 1, 0], slopes[cell, 1, 1], slopes[cell, 2, 0], slopes[cell, 2, 1]
        for point in range(pulled.shape[1]):
            xx, xy, yy = coefficients[0, cell, point], coefficients[1, cell, point], coefficients[2, cell, point]
            along_x, along_y = coefficients[3, cell, point], coefficients[4, cell, point]
            mixed = area * (xx * x1 * x2 + xy * (x1 * y2 + y1 * x2) + yy * y1 * y2)
            pulled[cell, point, 0] = area * (xx * x1 * x1 + 2 * xy * x1 * y1 + yy * y1 * y1)
            pulled[cell, point, 1] = pulled[cell, point, 2] = mixed
            pulled[cell, point, 3] = area * (xx * x2 * x2 + 2 * xy * x2 * y2 + yy * y2 * y2)
            pulled[cell, point, 4] = area * (along_x * x1 + along_y * y1)
            pulled[cell, point, 5] = area * (along_x * x2 + along_y * y2)
            pulled[cell, point, 6] = area * coefficients[5, cell, point]
    return pulled


@kernel
def _pattern(unknowns: Integers, size: int, columns: Indices, slots: Indices) -> Indices:
    """The row starts of a CSR matrix. Fills in its columns, and the slot in it of each entry of each block."""
    width, flat = unknowns.shape[1], unknowns.reshape(unknowns.size)
    heads, following = np.full(size, -1), np.empty(len(flat), np.int64)  # each row's list of the block rows in it
    for place in range(len(flat)):
        following[place], heads[flat[place]] = heads[flat[place]], place
    starts = np.zeros(size + 1, np.int32)
    latest_slot = np.full(size, -1)
    count = 0
    for row in range(size):
        place = heads[row]
        while place >= 0:
            block = place // width
            for trial in range(width):
                column = unknowns[block, trial]
                if latest_slot[column] < starts[row]:
                    latest_slot[column] = count
                    columns[count] = column
                    count = count + 1
                slots[place * width + trial] = latest_slot[column]
            place = following[place]
        starts[row + 1] = count
    return starts


@kernel
def _add_up(slots: Indices, shares: Floats, entries: Floats) -> None:
    for index in range(len(slots)):
        entries[np.uint32(slots[index])] += shares[index]
