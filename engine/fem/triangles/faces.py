"""The shapes as seen from a set of edges."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Floats, Integers
from engine.fem.lobatto import gauss_rule
from engine.fem.triangles.equation import Equation, stacked
from engine.fem.triangles.mesh import batches
from engine.fem.triangles.reference import shape_slopes, shape_values, side_points
from engine.fem.triangles.space import Space
from engine.jit import kernel


def boundary_edges(space: Space, equation: Equation, *, dirichlet: bool) -> Integers:
    """The Dirichlet edges, or the Neumann ones."""
    edges = space.mesh.boundary
    return np.compress(equation.is_dirichlet(*space.mesh.midpoints(edges).T) == dirichlet, edges)


class Faces:
    """Edges that all have `sides` owners, at their Gauss points. The normal n points out of the first owner.

    `jumps` and `fluxes` are (edges, points, shapes), with the first owner's shapes before the second's.
    """

    def __init__(self, space: Space, equation: Equation, edges: Integers, sides: int) -> None:
        mesh, (along, weights) = space.mesh, gauss_rule(space.degree + 1)
        start, end = mesh.vertices[mesh.edges.ends[edges].T]
        self.owners = np.ascontiguousarray(mesh.edges.owners[edges, :sides])
        self.cells, owned_sides = np.divmod(self.owners, 3)
        self.unknowns = space.unknowns[self.cells].reshape(len(edges), sides * 3 * space.degree)
        self.lengths = np.hypot(*(end - start).T)
        self.weights = self.lengths[:, None] * weights
        self.x, self.y = start.T[..., None] + (end - start).T[..., None] * along
        across, up = ((end - start)[:, ::-1] * [1, -1]).T[..., None] / self.lengths[:, None]  # n
        xx, xy, yy = equation.diffusion(self.x, self.y)
        along_x, along_y = equation.convection(self.x, self.y)
        self.speeds = stacked([along_x * across + along_y * up], self.x.shape)[..., 0]  # b . n
        conormals = stacked([xx * across + xy * up, xy * across + yy * up], self.x.shape)
        values, fluxes = [], []
        for owner in range(sides):
            points = side_points(1 - along if owner else along)
            side = owned_sides[:, owner]
            values.append(shape_values(space.degree, points)[side])
            fluxes.append(
                _derivatives(shape_slopes(space.degree, points), mesh.slopes, self.owners[:, owner].copy(), conormals)
            )
        self.signs = np.repeat([1.0, -1.0][:sides], 3 * space.degree)
        self.jumps: Floats = np.concatenate(values, axis=2) * self.signs
        self.fluxes: Floats = np.concatenate(fluxes, axis=2)  # A grad(shape) . n

    @classmethod
    def interior(cls, space: Space, equation: Equation) -> "Faces":
        return cls(space, equation, np.flatnonzero(space.mesh.edges.owners[:, 1] >= 0), 2)

    @classmethod
    def interior_batches(cls, space: Space, equation: Equation) -> Iterator["Faces"]:
        edges = np.flatnonzero(space.mesh.edges.owners[:, 1] >= 0)
        return (cls(space, equation, edges[batch], 2) for batch in batches(len(edges)))

    @classmethod
    def boundary(cls, space: Space, equation: Equation, *, dirichlet: bool) -> "Faces":
        return cls(space, equation, boundary_edges(space, equation, dirichlet=dirichlet), 1)

    @property
    def sides(self) -> int:
        return int(self.cells.shape[1])


@kernel
def _derivatives(shapes: Floats, slopes: Floats, owners: Integers, directions: Floats) -> Floats:
    """(edges, points, shapes): along each direction. `shapes` is (sides, points, shapes, 3), as from `shape_slopes`."""
    derivatives = np.empty((len(owners), shapes.shape[1], shapes.shape[2]))
    for edge in range(len(owners)):
        cell, side = owners[edge] // 3, owners[edge] % 3
        for point in range(shapes.shape[1]):
            x, y = directions[edge, point, 0], directions[edge, point, 1]
            first = x * slopes[cell, 1, 0] + y * slopes[cell, 1, 1]
            second = x * slopes[cell, 2, 0] + y * slopes[cell, 2, 1]
            for shape in range(shapes.shape[2]):
                base = shapes[side, point, shape, 0]
                derivatives[edge, point, shape] = first * (shapes[side, point, shape, 1] - base) + second * (
                    shapes[side, point, shape, 2] - base
                )
    return derivatives
