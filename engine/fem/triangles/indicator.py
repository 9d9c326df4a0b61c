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
from engine.fem.triangles.reference import shape_bends, shape_slopes, shape_values
from engine.fem.triangles.space import Space


def squared_indicators(
    space: Space, equation: Equation, times: Floats, fields: Floats, rates: Floats, decay: float
) -> Floats:
    """(triangles, times), from u and u_t as (unknowns, times)."""
    mesh, diffusion = space.mesh, diffusion_bounds(space, equation)[1] + 1e-300
    residuals = _residuals(space, equation, fields, rates) - _sampled(equation.source, times, *space.quadrature_points)
    weights = np.minimum(2 * mesh.areas / diffusion, 1 / decay) * mesh.areas
    squares: Floats = weights[:, None] * (space.rule_weights @ residuals**2)
    interior, neumann = Faces.interior(space, equation), Faces.boundary(space, equation, dirichlet=False)

    def add(faces: Faces, weights: Floats, traces: Floats, data: Data) -> None:
        misfit = traces @ fields[faces.unknowns] - _sampled(data, times, faces.x, faces.y)
        integrals = np.einsum("eq,eqt->et", weights * faces.weights / faces.sides, misfit**2)
        np.add.at(squares, faces.cells, integrals[:, None])

    for faces, data in ((interior, nothing), (neumann, equation.neumann)):
        root = np.sqrt(diffusion[faces.cells].max(axis=1))
        add(faces, (np.minimum(faces.lengths / root, decay**-0.5) / root)[:, None], faces.fluxes * faces.signs, data)
    if not space.continuous:
        by_triangle, dirichlet = penalties(space, equation), Faces.boundary(space, equation, dirichlet=True)
        for faces, data in ((interior, nothing), (dirichlet, equation.dirichlet)):
            convective = faces.speeds**2 / diffusion[faces.cells].max(axis=1, keepdims=True)
            weights = edge_penalties(faces, by_triangle)[:, None] + faces.lengths[:, None] * (decay + convective)
            add(faces, weights, faces.jumps, data)
    return squares


def difference_step(space: Space) -> float:
    """For derivatives of the coefficients: small beside any triangle, and large beside rounding."""
    return 1e-3 / float(np.abs(space.mesh.slopes).max())


def _residuals(space: Space, equation: Equation, fields: Floats, rates: Floats) -> Floats:
    """u_t - A : grad grad u + (b - div A) . grad u + c u, as (triangles, points, times)."""
    (x, y), slopes, points = space.quadrature_points, space.mesh.slopes, space.rule_points
    drift = equation.velocities(x, y) - divergence(equation.diffusion_matrices, x, y, difference_step(space))
    diffusion = slopes[:, None] @ equation.diffusion_matrices(x, y) @ slopes[:, None].swapaxes(2, 3)
    values = shape_values(space.degree, points)
    operator = np.einsum("qsk,tqk->tqs", shape_slopes(space.degree, points), drift @ slopes.swapaxes(1, 2))
    operator -= np.tensordot(diffusion, shape_bends(space.degree), axes=([2, 3], [1, 2]))
    operator += stacked([equation.reaction(x, y)], x.shape) * values
    residuals: Floats = operator @ fields[space.unknowns] + values @ rates[space.unknowns]
    return residuals


def _sampled(data: Data, times: Floats, x: Floats, y: Floats) -> Floats:
    return stacked([data(time, x, y) for time in times], x.shape)
