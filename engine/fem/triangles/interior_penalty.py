"""The edge terms of discontinuous Galerkin, after Kozpinar, Uzunca and Karasozen, section 3. On each edge,

    penalty [u][w] - {A grad u . n}[w] + mu {A grad w . n}[u] + |b . n| [u] (the downstream side's part of [w]).

On a Dirichlet edge, [u] is u less the data.
"""

from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats
from engine.fem.triangles.assembly import Pattern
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


def edge_matrix(faces: Faces, tests: Floats, size: int) -> csr_array:
    blocks = _blocks(tests, faces.jumps, faces.fluxes, faces.weights / faces.sides)
    return Pattern(faces.unknowns, size).matrix(blocks)


@kernel
def _blocks(tests: Floats, jumps: Floats, fluxes: Floats, weights: Floats) -> Floats:
    edges, points, shapes = tests.shape
    blocks = np.zeros((edges, shapes, shapes))
    for edge in range(edges):
        for point in range(points):
            for test in range(shapes):
                on_jump, on_flux = tests[edge, point, test], weights[edge, point] * jumps[edge, point, test]
                for trial in range(shapes):
                    blocks[edge, test, trial] += (
                        on_jump * jumps[edge, point, trial] - on_flux * fluxes[edge, point, trial]
                    )
    return blocks
