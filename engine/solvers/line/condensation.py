"""Linear systems from elements on a line. Eight elements at a time lose their inner nodes, which leaves one equation
for each vertex, and those are tridiagonal.

An element has SIZE places: its inner nodes, any that a lower degree leaves unused, and then its two vertices. A field
has a vector for each place of each block of eight elements, so a vertex is held twice. The two copies of a solution
are equal, and those of a load add up. The size is a constant so that the loops unroll.
"""

import numpy as np

from engine.arrays import Floats, Integers
from engine.jit import inlined, kernel
from engine.solvers.simd.intrinsics import LANES
from engine.solvers.simd.lanes import Vectors

DEGREE = 5  # the highest
SIZE, LEFT, RIGHT = DEGREE + 1, DEGREE - 1, DEGREE
ENTRIES = SIZE * SIZE  # of an element's matrix, by rows


@inlined
def blocks_of(elements: int) -> int:
    return (elements + LANES - 1) // LANES


@inlined
def at(element: int, place: int, places: int) -> tuple[int, int]:
    """The row and the lane, where each block has so many `places`."""
    return (element >> 3) * places + place, element & (LANES - 1)


@kernel
def nodes_by_place(elements: int, degree: int) -> Integers:
    """For each lane of each row of a field in turn, its node counted along the line, or -1."""
    nodes = np.full(blocks_of(elements) * SIZE * LANES, -1)
    for element in range(elements):
        for local in range(degree + 1):
            row, lane = at(element, LEFT if local == 0 else RIGHT if local == degree else local - 1, SIZE)
            nodes[row * LANES + lane] = element * degree + local
    return nodes


@kernel
def gather(nodes: Integers, values: Floats, field: Vectors) -> None:
    for index, node in enumerate(nodes):
        field[0, index] = values[node] if node >= 0 else 0.0


@kernel
def scatter(nodes: Integers, field: Vectors, values: Floats) -> None:
    for index, node in enumerate(nodes):
        if node >= 0:
            values[node] = field[0, index]


@inlined
def add_at_vertices(load: Vectors, elements: int) -> None:
    """Give both copies of each vertex their sum."""
    for element in range(1, elements):
        before, after = at(element - 1, RIGHT, SIZE), at(element, LEFT, SIZE)
        load[before] = load[after] = load[before] + load[after]


@kernel
def factorise(matrices: Vectors, elements: int) -> None:
    """L and U in place, with the reciprocals of the pivots on the diagonal."""
    for block in range(blocks_of(elements)):
        for pivot in range(LEFT):
            source = block * ENTRIES + pivot * SIZE
            inverse = matrices[source + pivot] = 1.0 / matrices[source + pivot]
            for row in range(SIZE):  # constant bounds, with a test inside, are what LLVM unrolls
                if row > pivot:
                    target = block * ENTRIES + row * SIZE
                    multiplier = matrices[target + pivot] = matrices[target + pivot] * inverse
                    for column in range(SIZE):
                        if column > pivot:
                            matrices[target + column] -= multiplier * matrices[source + column]
    carried = 0.0
    for element in range(elements):
        left, lane = at(element, LEFT * SIZE, ENTRIES)
        right = left + SIZE
        inverse_pivot = matrices[left + LEFT, lane] = 1 / (carried + matrices[left + LEFT, lane])
        coupling = matrices[right + LEFT, lane] * matrices[left + RIGHT, lane]
        carried = matrices[right + RIGHT, lane] - coupling * inverse_pivot
        matrices[right + LEFT, lane] *= inverse_pivot
        matrices[left + RIGHT, lane] *= inverse_pivot
    matrices[at(elements - 1, ENTRIES - 1, ENTRIES)] = 1 / carried


@kernel
def solve(factors: Vectors, elements: int, field: Vectors) -> None:
    """From a load to its solution, in place."""
    for block in range(blocks_of(elements)):
        first, own = block * ENTRIES, block * SIZE
        for row in range(1, SIZE):
            value = field[own + row]
            for column in range(LEFT):
                if column < row:
                    value -= factors[first + row * SIZE + column] * field[own + column]
            field[own + row] = value
    carried = 0.0
    for element in range(elements):
        load = field[at(element, LEFT, SIZE)] = carried + field[at(element, LEFT, SIZE)]
        carried = field[at(element, RIGHT, SIZE)] - factors[at(element, RIGHT * SIZE + LEFT, ENTRIES)] * load
    carried *= factors[at(elements - 1, ENTRIES - 1, ENTRIES)]
    for element in range(elements - 1, -1, -1):
        left, lane = at(element, LEFT * SIZE, ENTRIES)
        field[at(element, RIGHT, SIZE)] = carried
        carried = factors[left + LEFT, lane] * field[at(element, LEFT, SIZE)] - factors[left + RIGHT, lane] * carried
        field[at(element, LEFT, SIZE)] = carried
    for block in range(blocks_of(elements)):
        first, own = block * ENTRIES, block * SIZE
        for row in range(LEFT - 1, -1, -1):
            value = field[own + row]
            for column in range(RIGHT, 0, -1):
                if column > row:
                    value -= factors[first + row * SIZE + column] * field[own + column]
            field[own + row] = value * factors[first + row * SIZE + row]
