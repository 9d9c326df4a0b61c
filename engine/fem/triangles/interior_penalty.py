"""The edge terms of discontinuous Galerkin, after Kozpinar, Uzunca and Karasozen, section 3. On each edge,

    penalty [u][w] - {A grad u . n}[w] + mu {A grad w . n}[u] + |b . n| [u] (the downstream side's part of [w]).

On a Dirichlet edge, [u] is u less the data.
"""

from collections.abc import Iterable
from typing import Literal

import numpy as np
from scipy.sparse import bsr_array, csr_array

from engine.arrays import Floats, Integers
from engine.fem.triangles.equation import Equation
from engine.fem.triangles.faces import Faces
from engine.fem.triangles.space import Space
from engine.jit import kernel

Form = Literal["symmetric", "nonsymmetric", "incomplete"]

_MU: dict[Form, float] = {"symmetric": -1.0, "nonsymmetric": 1.0, "incomplete": 0.0}
# The paper's d1 / d0 is infinite where the diffusion degenerates. Coercivity needs no more than a ratio of 1, as
# (A grad u . n)^2 <= d1 A grad u . grad u, and a large one costs conditioning.
LARGEST_RATIO = 2.0


def diffusion_bounds(space: Space, equation: Equation) -> tuple[Floats, Floats]:
    """d0 and d1: the least and the greatest eigenvalue of A at each triangle's corners."""
    x, y = space.mesh.points(np.eye(3))
    xx, xy, yy = np.broadcast_arrays(*equation.diffusion(x, y), x)[:3]
    mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return (mean - radius).min(axis=1), (mean + radius).max(axis=1)


def penalties(space: Space, equation: Equation) -> Floats:
    """Each triangle's 3 d1^2 / d0 k (k + 1) cot(theta), for degree k and its smallest angle theta."""
    least, most = diffusion_bounds(space, equation)
    slopes = space.mesh.slopes
    cotangents = -2 * space.mesh.areas * (slopes * np.roll(slopes, 1, axis=1)).sum(axis=2).min(axis=1)
    ratio = most / np.maximum(least, most / LARGEST_RATIO + 1e-300)
    by_triangle: Floats = 3 * most * ratio * space.degree * (space.degree + 1) * cotangents
    return by_triangle


def edge_penalties(faces: Faces, by_triangle: Floats) -> Floats:
    """The owners' mean over the edge's length, and twice that on the boundary."""
    on_edges: Floats = by_triangle[faces.cells].mean(axis=1) * (2 / faces.sides) / faces.lengths
    return on_edges


def jump_tests(faces: Faces, by_triangle: Floats, form: Form) -> Floats:
    """What multiplies [u] in the edge terms, with the quadrature's weights: (edges, points, shapes)."""
    upwinding = np.maximum(-faces.speeds[..., None] * faces.signs, 0.0)
    on_jumps = edge_penalties(faces, by_triangle)[:, None, None] + upwinding
    tests: Floats = faces.weights[..., None] * (on_jumps * faces.jumps + _MU[form] / faces.sides * faces.fluxes)
    return tests


def with_edge_terms(volume: csr_array, space: Space, terms: Iterable[tuple[Faces, Floats]]) -> csr_array:
    """The operator, from the triangles' part of it and each set of faces with its `jump_tests`."""
    mesh = space.mesh
    width = 3 * space.degree
    own = np.arange(len(space.mesh))
    owners = mesh.edges.owners[mesh.edges.of_sides] // 3
    coupled = np.column_stack([np.where(owners[..., 1] < 0, -1, owners.sum(axis=2) - own[:, None]), own])
    # Each triangle's row of blocks has its neighbours across sides 0 to 2 and itself, in rising order.
    starts = np.concatenate([[0], np.cumsum((coupled >= 0).sum(axis=1))])
    slots = starts[1:, None] - 4 + coupled.argsort(axis=1).argsort(axis=1)
    blocks = np.zeros((starts[-1], width, width))
    columns = np.sort(coupled, axis=1)
    blocks[slots[:, 3]] = volume.data.reshape(-1, width, width)
    for faces, tests in terms:
        _add_edges(tests, faces.jumps, faces.fluxes, faces.weights / faces.sides, faces.owners, slots, blocks)
    operator = bsr_array(
        (blocks, columns[columns >= 0].astype(np.int32), starts.astype(np.int32)), volume.shape
    ).tocsr()
    operator.eliminate_zeros()  # between the shapes that vanish on the edge
    return operator


@kernel
def _add_edges(
    tests: Floats, jumps: Floats, fluxes: Floats, weights: Floats, owners: Integers, slots: Integers, blocks: Floats
) -> None:
    width, sides = blocks.shape[1], owners.shape[1]
    for edge in range(len(owners)):
        for pair in range(sides * sides):
            tester, trier = pair // sides, pair % sides
            slot = slots[owners[edge, tester] // 3, 3 if tester == trier else owners[edge, tester] % 3]
            for point in range(tests.shape[1]):
                for test in range(width):
                    on_jump = tests[edge, point, tester * width + test]
                    on_flux = weights[edge, point] * jumps[edge, point, tester * width + test]
                    for trial in range(width):
                        shape = np.uint64(trier * width + trial)
                        blocks[slot, test, trial] += (
                            on_jump * jumps[edge, point, shape] - on_flux * fluxes[edge, point, shape]
                        )
