"""The matrices and products of `line_bdf`'s equation, on the vectors of `condensation`.

The elements are Lobatto's with the mass lumped. The two end nodes only decay.
"""

import math

import numpy as np

from engine.arrays import Floats
from engine.fem.lobatto import element
from engine.jit import inlined, kernel
from engine.solvers.line import condensation
from engine.solvers.line.condensation import ENTRIES, LEFT, RIGHT, SIZE, at, blocks_of
from engine.solvers.simd.intrinsics import LANES
from engine.solvers.simd.lanes import Vectors, if_less, vectors


def _reference_element(degree: int) -> Floats:
    """By place: the rows of the stiffness, the rows of the convection, and the masses."""
    own, places = element(degree), [LEFT, *range(degree - 1), RIGHT]
    matrices = np.zeros((2 * SIZE + 1, SIZE))
    matrices[np.ix_(places, places)], matrices[SIZE:][np.ix_(places, places)] = own.stiffness, own.convection
    matrices[-1], matrices[-1, places] = 1.0, own.weights
    return matrices


REFERENCES = np.array([_reference_element(max(degree, 1)) for degree in range(SIZE)])  # by degree


@kernel
def geometry(
    vertices: Floats, reference: Floats, held: tuple[bool, bool], variance_per_mass: float
) -> tuple[Vectors, Vectors, Vectors, Vectors]:
    """`mass`, `inner`, `narrowness` and `least_root`.

    Those are each place's mass, a 1 for all but the two ends, each element's reciprocal width, and each place's least
    s. A held end has no mass, so nothing ever pulls it off its floor.
    """
    elements, blocks = len(vertices) - 1, blocks_of(len(vertices) - 1)
    mass, inner, narrowness = vectors(blocks * SIZE), vectors(blocks * SIZE), vectors(blocks)
    for index in range(blocks * LANES):
        width = vertices[index + 1] - vertices[index] if index < elements else 1.0
        narrowness[0, index] = 1 / width
        for place in range(SIZE):
            is_end = (index == 0 and place == LEFT) or (index == elements - 1 and place == RIGHT)
            mass[at(index, place, SIZE)] = 0.0 if is_end and held[place - LEFT] else width * reference[-1, place]
            inner[at(index, place, SIZE)] = 0.0 if is_end or index >= elements else 1.0
    least_root = vectors(blocks * SIZE)
    for row in range(blocks * SIZE):
        least_root[row] = variance_per_mass * mass[row]
    condensation.add_at_vertices(least_root, elements)
    for index in range(blocks * SIZE * LANES):
        least_root[0, index] = math.sqrt(least_root[0, index])
    return mass, inner, narrowness, least_root


@inlined
def assemble(
    reference: Floats,
    narrowness: Vectors,
    mass: Vectors,
    inner: Vectors,
    free: Vectors,
    root: Vectors,
    lean: float,
    drift: float,
    shift: float,
    rows: int,
    matrices: Vectors,
) -> None:
    """`shift` times the mass, less the operator with s = `root`. Where `free` is 0, the row is the identity's."""
    for block in range(rows // SIZE):
        for test in range(SIZE):
            row = block * SIZE + test
            diffusion, acts = 0.5 * root[row] * root[row], inner[row] * free[row]
            stiff, carried = acts * diffusion * narrowness[block], acts * (lean * diffusion + drift)
            for trial in range(SIZE):
                matrices[row * SIZE + trial] = stiff * reference[test, trial] - carried * reference[SIZE + test, trial]
            matrices[block * ENTRIES + test * SIZE + test] += if_less(0.0, free[row], shift * mass[row], 1.0)


@inlined
def derivative_loads(
    reference: Floats,
    narrowness: Vectors,
    inner: Vectors,
    lean: float,
    u: Vectors,
    rows: int,
    bend: Vectors,
    slope: Vectors,
) -> None:
    """The loads of u_xx + lean u_x, and of u_x."""
    for block in range(rows // SIZE):
        own = block * SIZE
        for test in range(SIZE):
            stiff, carried = reference[test, 0] * u[own], reference[SIZE + test, 0] * u[own]
            for trial in range(1, SIZE):
                stiff += reference[test, trial] * u[own + trial]
                carried += reference[SIZE + test, trial] * u[own + trial]
            bend[own + test] = inner[own + test] * (lean * carried - narrowness[block] * stiff)
            slope[own + test] = inner[own + test] * carried
