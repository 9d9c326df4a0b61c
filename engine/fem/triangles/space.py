"""Piecewise polynomials on a triangle mesh, continuous or not. A field holds their values at the nodes."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from engine.arrays import Floats, Integers
from engine.fem.triangles.equation import Values
from engine.fem.triangles.mesh import TriangleMesh
from engine.fem.triangles.reference import shape_values, triangle_rule


class Space:
    """`unknowns[t]` numbers the shapes of triangle t."""

    def __init__(self, mesh: TriangleMesh, degree: int, *, continuous: bool) -> None:
        self.mesh, self.degree, self.continuous = mesh, degree, continuous
        self._shared = mesh.triangles
        if degree == 2:
            self._shared = np.concatenate([mesh.triangles, len(mesh.vertices) + mesh.edges.of_sides], axis=1)
        self.unknowns = self._shared if continuous else np.arange(self._shared.size).reshape(self._shared.shape)
        self.size = int(self.unknowns.max()) + 1
        # Exact for the mass, and for coefficients of degree 2.
        self.rule_points, self.rule_weights = triangle_rule(degree + 1)

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        mesh = self.mesh
        points = mesh.vertices if self.degree == 1 else np.concatenate([mesh.vertices, mesh.midpoints()])
        x, y = (points if self.continuous else points[self._shared.ravel()]).T
        return x, y

    @cached_property
    def quadrature_points(self) -> tuple[Floats, Floats]:
        return self.mesh.points(self.rule_points)

    def moments(self, values: Values) -> Floats:
        """The integral against each shape of a function, from its values at the quadrature points."""
        weighted = self.mesh.areas[:, None] * self.rule_weights * values
        return self.gather(self.unknowns, weighted @ shape_values(self.degree, self.rule_points))

    def gather(self, unknowns: Integers, shares: Floats) -> Floats:
        """Add up the shares of each unknown."""
        return np.bincount(unknowns.ravel(), shares.ravel(), self.size).astype(float, copy=False)

    def on_edges(self, edges: Integers) -> Integers:
        """The unknowns of a continuous space that lie on these edges."""
        ends = self.mesh.edges.ends[edges].ravel()
        return ends if self.degree == 1 else np.concatenate([ends, len(self.mesh.vertices) + edges])

    def shapes_at(self, x: Floats, y: Floats) -> tuple[Integers, Floats]:
        """(points, shapes): the unknowns that count at each point, and their weights."""
        cells, coordinates = self.mesh.locate(x, y)
        return self.unknowns[cells], shape_values(self.degree, coordinates)

    def evaluation(self, x: Floats, y: Floats) -> csr_array:
        """The matrix from a field to its values at the points, flattened."""
        unknowns, weights = self.shapes_at(x, y)
        starts = np.arange(len(weights) + 1) * weights.shape[1]
        return csr_array((weights.ravel(), unknowns.ravel(), starts), shape=(len(weights), self.size))
