"""An equation on a space, as a system of ordinary differential equations."""

import numpy as np

from engine.arrays import Floats
from engine.fem.triangles.assembly import volume_matrices
from engine.fem.triangles.equation import Equation, Values, nothing
from engine.fem.triangles.faces import Faces
from engine.fem.triangles.interior_penalty import Form, edge_matrix, jump_tests, penalties
from engine.fem.triangles.space import Space
from engine.solvers.sparse import SparseLu, SparseSystem


def discretise(space: Space, equation: Equation, form: Form = "symmetric") -> SparseSystem:
    """A continuous space has its Dirichlet nodes fixed. A discontinuous one takes the data weakly, in that `form`."""
    mass, operator = volume_matrices(space, equation)
    dirichlet, neumann = Faces.boundary(space, equation)
    edge_data = [(equation.neumann, neumann, neumann.weights[..., None] * neumann.jumps)]
    fixed = np.zeros(space.size, bool)
    if space.continuous:
        fixed[dirichlet.unknowns[dirichlet.jumps.any(axis=1)]] = True
    else:
        interior, by_triangle = Faces.interior(space, equation), penalties(space, equation)
        on_boundary = jump_tests(dirichlet, by_triangle, form)
        operator += edge_matrix(interior, jump_tests(interior, by_triangle, form), space.size)
        operator += edge_matrix(dirichlet, on_boundary, space.size)
        edge_data.append((equation.dirichlet, dirichlet, on_boundary))
    fixed_x, fixed_y = (axis[fixed] for axis in space.nodes)

    def load(time: float) -> Floats:
        total = np.zeros(space.size)
        if equation.source is not nothing:
            total += space.moments(equation.source(time, *space.quadrature_points))
        for data, faces, tests in edge_data:
            if data is not nothing:
                values = np.broadcast_to(data(time, faces.x, faces.y), faces.x.shape)
                total += space.gather(faces.unknowns, np.einsum("eq,eqs->es", values, tests))
        return total

    return SparseSystem(mass, operator, load, fixed, lambda time: equation.dirichlet(time, fixed_x, fixed_y))


def project(space: Space, system: SparseSystem, values: Values, time: float = 0.0) -> Floats:
    """The field nearest in L2 to `values` at the quadrature points, among those with the system's fixed values."""
    field = np.zeros(space.size)
    field[system.fixed] = system.fixed_values(time)
    SparseLu(system.mass, system.fixed).add_solution(space.moments(values) - system.mass @ field, field)
    return field
