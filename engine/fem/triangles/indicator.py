"""The residual error indicator of Kozpinar, Uzunca and Karasozen, section 5.3. On a triangle K, its square is

    omega_K^2 |u_t - div(A grad u) + b . grad u + c u - f|^2 over K
    + omega_e / sqrt(eps) |[A grad u . n]|^2 + (penalty + r h_e + (b . n)^2 h_e / eps) |[u]|^2 over its edges e,

with omega = min(h / sqrt(eps), 1 / sqrt(r)), eps the largest diffusion on K, and r a rate of decay. An interior edge
is shared between its owners. The paper takes b . n as 1, which holds in one choice of units only.
"""

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.equation import Data, Equation, divergence, nothing, stacked
from engine.fem.triangles.faces import Faces
from engine.fem.triangles.interior_penalty import diffusion_bounds, edge_penalties, penalties
from engine.fem.triangles.mesh import batches
from engine.fem.triangles.reference import shape_bends, shape_slopes, shape_values
from engine.fem.triangles.space import Space
from engine.solvers.sparse.system import Spend, uncounted

_FLOPS_PER_TRIANGLE = 1e5


def squared_indicators(
    space: Space,
    equation: Equation,
    times: Floats,
    fields: Floats,
    rates: Floats,
    decay: float,
    spend: Spend = uncounted,
) -> Floats:
    """(triangles, times), from u and u_t as (unknowns, times)."""
    mesh = space.mesh
    diffusion = diffusion_bounds(space, equation)[1] + 1e-300
    step = difference_step(space)
    squares = np.empty((len(mesh), len(times)))
    weights = np.minimum(2 * mesh.areas / diffusion, 1 / decay) * mesh.areas
    for cells in batches(len(mesh)):
        sources = _sampled(equation.source, times, *mesh.points(space.rule_points, cells))
        residuals = _residuals(space, equation, cells, fields, rates, step) - sources
        squares[cells] = weights[cells, None] * (space.rule_weights @ residuals**2)
        spend(_FLOPS_PER_TRIANGLE * len(residuals) / 2)
    by_triangle = np.empty(0) if space.continuous else penalties(space, equation)

    def add(faces: Faces, weights: Floats, traces: Floats, data: Data) -> None:
        misfit = traces @ fields[faces.unknowns] - _sampled(data, times, faces.x, faces.y)
        integrals = np.einsum("eq,eqt->et", weights * faces.weights / faces.sides, misfit**2)
        np.add.at(squares, faces.cells, integrals[:, None])

    def add_fluxes(faces: Faces, data: Data) -> None:
        root = np.sqrt(diffusion[faces.cells].max(axis=1))
        add(faces, (np.minimum(faces.lengths / root, decay**-0.5) / root)[:, None], faces.fluxes * faces.signs, data)

    def add_jumps(faces: Faces, data: Data) -> None:
        convective = faces.speeds**2 / diffusion[faces.cells].max(axis=1, keepdims=True)
        weights = edge_penalties(faces, by_triangle)[:, None] + faces.lengths[:, None] * (decay + convective)
        add(faces, weights, faces.jumps, data)

    for faces in Faces.interior_batches(space, equation):
        add_fluxes(faces, nothing)
        if not space.continuous:
            add_jumps(faces, nothing)
        spend(_FLOPS_PER_TRIANGLE * len(faces.cells) / 3)
    add_fluxes(Faces.boundary(space, equation, dirichlet=False), equation.neumann)
    if not space.continuous:
        add_jumps(Faces.boundary(space, equation, dirichlet=True), equation.dirichlet)
    return squares


def difference_step(space: Space) -> float:
    """For derivatives of the coefficients: small beside any triangle, and large beside rounding."""
    return 1e-3 / float(np.abs(space.mesh.slopes).max())


def _residuals(space: Space, equation: Equation, cells: slice, fields: Floats, rates: Floats, step: float) -> Floats:
    """u_t - A : grad grad u + (b - div A) . grad u + c u, as (triangles, points, times)."""
    points, slopes, unknowns = space.rule_points, space.mesh.slopes[cells], space.unknowns[cells]
    x, y = space.mesh.points(points, cells)
    drift = equation.velocities(x, y) - divergence(equation.diffusion_matrices, x, y, step)
    diffusion = slopes[:, None] @ equation.diffusion_matrices(x, y) @ slopes[:, None].swapaxes(2, 3)
    values = shape_values(space.degree, points)
    operator = np.einsum("qsk,tqk->tqs", shape_slopes(space.degree, points), drift @ slopes.swapaxes(1, 2))
    operator -= np.tensordot(diffusion, shape_bends(space.degree), axes=([2, 3], [1, 2]))
    operator += stacked([equation.reaction(x, y)], x.shape) * values
    residuals: Floats = operator @ fields[unknowns] + values @ rates[unknowns]
    return residuals


def _sampled(data: Data, times: Floats, x: Floats, y: Floats) -> Floats:
    return stacked([data(time, x, y) for time in times], x.shape)
