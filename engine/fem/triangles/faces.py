"""The shapes as seen from a set of edges."""

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.lobatto import gauss_rule
from engine.fem.triangles.equation import Equation
from engine.fem.triangles.reference import shape_slopes, shape_values, side_points
from engine.fem.triangles.space import Space


class Faces:
    """Edges that all have `sides` owners, at their Gauss points. The normal n points out of the first owner.

    `jumps` and `fluxes` are (edges, points, shapes), with the first owner's shapes before the second's.
    """

    def __init__(self, space: Space, equation: Equation, edges: Integers, sides: int) -> None:
        mesh, (along, weights) = space.mesh, gauss_rule(space.degree + 1)
        start, end = mesh.vertices[mesh.edges.ends[edges].T]
        self.cells, owned_sides = np.divmod(mesh.edges.owners[edges, :sides], 3)
        self.unknowns = space.unknowns[self.cells].reshape(len(edges), sides * 3 * space.degree)
        self.lengths = np.hypot(*(end - start).T)
        self.weights = self.lengths[:, None] * weights
        self.x, self.y = start.T[..., None] + (end - start).T[..., None] * along
        normals = (end - start)[:, ::-1] * [1, -1] / self.lengths[:, None]
        self.speeds: Floats = np.einsum("eqk,ek->eq", equation.velocities(self.x, self.y), normals)  # b . n
        conormals = np.einsum("eqkl,el->eqk", equation.diffusion_matrices(self.x, self.y), normals)
        values, fluxes = [], []
        for owner in range(sides):
            points, side = side_points(1 - along if owner else along), owned_sides[:, owner]
            directions = conormals @ mesh.slopes[self.cells[:, owner]].swapaxes(1, 2)
            values.append(shape_values(space.degree, points)[side])
            fluxes.append(np.einsum("eqsk,eqk->eqs", shape_slopes(space.degree, points)[side], directions))
        self.signs = np.repeat([1.0, -1.0][:sides], 3 * space.degree)
        self.jumps: Floats = np.concatenate(values, axis=2) * self.signs
        self.fluxes: Floats = np.concatenate(fluxes, axis=2)  # A grad(shape) . n

    @classmethod
    def interior(cls, space: Space, equation: Equation) -> "Faces":
        return cls(space, equation, np.flatnonzero(space.mesh.edges.owners[:, 1] >= 0), 2)

    @classmethod
    def boundary(cls, space: Space, equation: Equation) -> tuple["Faces", "Faces"]:
        """The Dirichlet edges, and the Neumann ones."""
        edges = space.mesh.boundary
        fixed = equation.is_dirichlet(*space.mesh.midpoints(edges).T)
        return cls(space, equation, edges[fixed], 1), cls(space, equation, edges[~fixed], 1)

    @property
    def sides(self) -> int:
        return int(self.cells.shape[1])
