"""An equation on a space, as a system of ordinary differential equations."""

from itertools import chain

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.assembly import volume_matrices
from engine.fem.triangles.equation import Equation, Values, nothing
from engine.fem.triangles.faces import Faces, boundary_edges
from engine.fem.triangles.interior_penalty import Form, jump_tests, penalties, with_edge_terms
from engine.fem.triangles.ordering import fronts_of
from engine.fem.triangles.space import Space
from engine.solvers.sparse.elimination import FrontTree
from engine.solvers.sparse.lu import SparseLu
from engine.solvers.sparse.system import SparseSystem, Spend, uncounted

_FLOPS_PER_ENTRY = 2000.0  # to assemble


def discretise(
    space: Space, equation: Equation, form: Form = "symmetric", tree: FrontTree | None = None, spend: Spend = uncounted
) -> SparseSystem:
    """A continuous space has its Dirichlet nodes fixed. A discontinuous one takes the data weakly, in that `form`.

    The `tree` of another system on this space spares finding it again.
    """
    mass, operator = volume_matrices(space, equation)
    spend(_FLOPS_PER_ENTRY * operator.nnz)
    fixed, edge_data = np.zeros(space.size, bool), []
    if equation.neumann is not nothing:
        neumann = Faces.boundary(space, equation, dirichlet=False)
        edge_data.append((equation.neumann, neumann, neumann.weights[..., None] * neumann.jumps))
    if space.continuous:
        fixed[space.on_edges(boundary_edges(space, equation, dirichlet=True))] = True
    else:
        dirichlet = Faces.boundary(space, equation, dirichlet=True)
        by_triangle = penalties(space, equation)
        on_boundary = jump_tests(dirichlet, by_triangle, form)
        inner = ((faces, jump_tests(faces, by_triangle, form)) for faces in Faces.interior_batches(space, equation))
        operator = with_edge_terms(operator, space, chain(inner, [(dirichlet, on_boundary)]))
        spend(_FLOPS_PER_ENTRY * operator.nnz)
        edge_data.append((equation.dirichlet, dirichlet, on_boundary))
    fixed_x, fixed_y = (axis[fixed] for axis in space.nodes) if space.continuous else np.empty((2, 0))

    def load(time: float) -> Floats | float:
        total: Floats | float = 0.0
        if equation.source is not nothing:
            total = space.moments(equation.source(time, *space.quadrature_points))
        for data, faces, tests in edge_data:
            values = np.asarray(data(time, faces.x, faces.y))[..., None]
            total = total + space.gather(faces.unknowns, (values * tests).sum(axis=1))
        return total

    def fixed_values(time: float) -> Values:
        return equation.dirichlet(time, fixed_x, fixed_y) if len(fixed_x) else 0.0

    return SparseSystem(mass, operator, load, fixed, fixed_values, tree or fronts_of(space, mass))


def project(space: Space, system: SparseSystem, values: Values, time: float = 0.0, spend: Spend = uncounted) -> Floats:
    """The field nearest in L2 to `values` at the quadrature points, among those with the system's fixed values."""
    field, moments = np.zeros(space.size), space.moments(values)
    if not space.continuous:  # each triangle's mass is the first's, scaled by the area
        width, areas = 3 * space.degree, space.mesh.areas
        inverse = np.linalg.inv(system.mass.data[: width**2].reshape(width, width) / areas[0])
        return np.ravel(moments.reshape(-1, width) @ inverse / areas[:, None])
    field[system.fixed] = system.fixed_values(time)
    SparseLu(system.mass, system.fixed, system.tree, spend).complete(moments, field)
    return field
